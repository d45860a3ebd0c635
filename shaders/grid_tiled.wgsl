// The paper's stencil, tiled across workgroups. The twin of src/engine/cpu/grid/paper.rs.

// Nodes along a tile of a droplet's patch.
const PATCH_TILE = 64u;

// G's factors along x, then along y.
var<workgroup> profiles: array<f32, 2u * PATCH_TILE>;

fn values_around(start: u32, node: vec2<u32>) -> vec4<f32> {
    let at = start + around(node);
    return vec4(fields[at.x], fields[at.y], fields[at.z], fields[at.w]);
}

fn sense_thread(me: Invocation, group: vec3<u32>) {
    let droplet = patch_owner(group);
    let tile = vec2(group.x % run.tiles, group.x / run.tiles);
    if droplet >= run.droplets {
        return;
    }
    let box_index = droplet / run.per_box;
    let anchor = states[droplet].anchor;
    let offset = states[droplet].offset;
    let start = field_start(box_index, span.first * constants[droplet].substeps);
    // A wall cuts the patch; a periodic box wraps it.
    let cut = run.periodic == 0u;
    let lowest = select(anchor - i32(run.reach), max(anchor - i32(run.reach), vec2(0)), cut);
    let highest = select(anchor + i32(run.reach), min(anchor + i32(run.reach), vec2(i32(run.nodes) - 1)), cut);
    let corner = lowest + vec2<i32>(tile * PATCH_TILE);
    if me.thread < 2u * PATCH_TILE {
        let apart = corner - anchor + i32(me.thread % PATCH_TILE);
        profiles[me.thread] = select(gaussian(apart.x, offset.x), gaussian(apart.y, offset.y), me.thread >= PATCH_TILE);
    }
    workgroupBarrier();
    var sum = vec2(0.0);
    let column = me.thread % PATCH_TILE;
    let x = corner.x + i32(column);
    for (var row = me.thread / PATCH_TILE; row < PATCH_TILE; row += THREADS / PATCH_TILE) {
        let y = corner.y + i32(row);
        // With no `break`, every thread is sure to be present for the subgroup sum below.
        if x <= highest.x && y <= highest.y {
            let node = vec2(wrapped(x), wrapped(y));
            let g = profiles[column] * profiles[PATCH_TILE + row];
            let others = values_around(start, node);
            sum += g * trapezoid_weight(node) * (others.yw - others.xz);
            deposit(droplet, box_index, node, g);
        }
    }
    add_to_subtotals(me, sum);
    if me.thread == 0u {
        sensed[droplet * run.tiles * run.tiles + group.x] = total_of_subtotals(me);
    }
    prove_loops_ran();
}

fn curvature_at(start: u32, node: vec2<u32>, c: f32) -> f32 {
    return rise_to(values_around(start, node), c);
}
