// Large fields and many droplets, tiled across workgroups. A step is one dispatch of `sense`, one
// of `diffuse` for each sub-step, and one of `swim`.

// Nodes along a tile of a droplet's patch, and along a tile of the field.
const PATCH_TILE = 64u;
const FIELD_TILE = 16u;

// Σ G at each node in fixed point. Integer sums commute, so the order of droplets cannot matter.
@group(0) @binding(7) var<storage, read_write> deposits: array<atomic<u32>>;
// Each patch tile's part of 2∫G∇c dy/cell.
@group(0) @binding(8) var<storage, read_write> sensed: array<vec2<f32>>;

// G's factors along x, then along y.
var<workgroup> profiles: array<f32, 2u * PATCH_TILE>;

// A box has two copies of its field, and each sub-step reads one and writes the other.
fn field_start(box_index: u32, substeps_done: u32) -> u32 {
    return (2u * box_index + substeps_done % 2u) * run.nodes * run.nodes;
}

fn values_around(start: u32, node: vec2<u32>) -> vec4<f32> {
    let at = start + around(node);
    return vec4(fields[at.x], fields[at.y], fields[at.z], fields[at.w]);
}

@compute @workgroup_size(THREADS)
fn sense(me: Invocation, @builtin(workgroup_id) group: vec3<u32>) {
    let droplet = group.z;
    let box_index = droplet / run.per_box;
    let anchor = states[droplet].anchor;
    let offset = states[droplet].offset;
    let start = field_start(box_index, span.first * constants[droplet].substeps);
    // A wall cuts the patch; a periodic box wraps it.
    let cut = run.periodic == 0u;
    let lowest = select(anchor - i32(run.reach), max(anchor - i32(run.reach), vec2(0)), cut);
    let highest = select(anchor + i32(run.reach), min(anchor + i32(run.reach), vec2(i32(run.nodes) - 1)), cut);
    let corner = lowest + vec2<i32>(group.xy * PATCH_TILE);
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
            let counts = u32(round(g * run.deposit_scale));
            if counts > 0u {
                atomicAdd(&deposits[(box_index * run.nodes + node.y) * run.nodes + node.x], counts);
            }
        }
    }
    let total = workgroup_sum(me, sum);
    if me.thread == 0u {
        sensed[(droplet * run.tiles + group.y) * run.tiles + group.x] = total;
    }
    prove_loops_ran();
}

@compute @workgroup_size(FIELD_TILE, FIELD_TILE)
fn diffuse(@builtin(global_invocation_id) place: vec3<u32>) {
    let own = constants[place.z * run.per_box];
    if place.x >= run.nodes || place.y >= run.nodes || span.substep >= own.substeps {
        return;
    }
    let done = span.first * own.substeps + span.substep;
    let start = field_start(place.z, done);
    let index = place.y * run.nodes + place.x;
    let deposit = &deposits[place.z * run.nodes * run.nodes + index];
    let counts = atomicLoad(deposit);
    if counts > 0u && span.substep + 1u == own.substeps {
        atomicStore(deposit, 0u);
    }
    let quanta = select(0.0, quanta_to_shed(span.first, fields[start], own), span.substep == 0u);
    if index == 0u && span.substep == 0u {
        states[place.z * run.per_box].base += i32(quanta);
    }
    var base = 0;
    if FADES && span.substep == 0u {
        base = states[place.z * run.per_box].earlier_base;
    } else if FADES {
        base = states[place.z * run.per_box].base;
    }
    let next = diffused(fields[start + index], values_around(start, place.xy), f32(counts) / run.deposit_scale, own, span.first, base);
    fields[field_start(place.z, done + 1u) + index] = next - quanta * own.quantum;
}

@compute @workgroup_size(64)
fn swim(@builtin(global_invocation_id) place: vec3<u32>) {
    let droplet = place.x;
    if droplet >= run.droplets {
        return;
    }
    let own = constants[droplet];
    var state = states[droplet];
    var sum = vec2(0.0);
    for (var tile = 0u; tile < run.tiles * run.tiles; tile++) {
        sum += sensed[droplet * run.tiles * run.tiles + tile];
    }
    let kick = own.coefficients.kick * kick_at(span.first, own.trajectory, droplet % run.per_box);
    let turn = own.coefficients.turn * turn_at(span.first, own.trajectory, droplet % run.per_box);
    record(droplet, own.trace, span.first, frame_from(span.first), move_droplet(&state, own.coefficients, sum, kick, turn));
    state.earlier_base = state.base;
    states[droplet] = state;
    prove_loops_ran();
}
