// The wide stencil: a thread for each node of a droplet's patch. The twin of src/engine/cpu/grid/wide.rs.

const PATCH_TILE = 16u;

// G's source, weight and slope along x, then along y.
var<workgroup> profiles: array<vec3<f32>, 2u * PATCH_TILE>;

// The node that one past an edge stands for. No flux through a wall means that c is mirrored in it.
fn inside(node: i32) -> u32 {
    let nodes = i32(run.nodes);
    let round_edge = node + select(0, nodes, node < 0) - select(0, nodes, node >= nodes);
    return u32(select(min(abs(node), 2 * (nodes - 1) - node), round_edge, run.periodic != 0u));
}

fn ring(start: u32, node: vec2<u32>, apart: i32) -> vec4<f32> {
    let at = vec2<i32>(node);
    let row = start + node.y * run.nodes;
    let column = start + node.x;
    return vec4(
        fields[row + inside(at.x - apart)], fields[row + inside(at.x + apart)],
        fields[column + inside(at.y - apart) * run.nodes], fields[column + inside(at.y + apart) * run.nodes],
    );
}

// cell² Δc, to eighth order.
fn curvature_at(start: u32, node: vec2<u32>, c: f32) -> f32 {
    let near = 8.0 / 5.0 * rise_to(ring(start, node, 1), c) - 1.0 / 5.0 * rise_to(ring(start, node, 2), c);
    return near + (8.0 / 315.0 * rise_to(ring(start, node, 3), c) - 1.0 / 560.0 * rise_to(ring(start, node, 4), c));
}

// The slope is g′, which gives f = ∫ c ∇G dy by parts. A wall cuts G, so its node takes Euler and Maclaurin's end
// correction, u/2 + h u′/12 − h³u‴/720 with derivatives inwards, and the slope also the boundary term g/h.
fn profile(node: i32, anchor: i32, offset: f32) -> vec3<f32> {
    let h = run.unit;
    let r = f32(node - anchor) * h - offset;
    let g = gaussian(node - anchor, offset);
    if run.periodic != 0u || (node != 0 && node != i32(run.nodes) - 1) {
        return vec3(g, g, -r * g);
    }
    let inwards = select(-1.0, 1.0, node == 0);
    let x = inwards * r;
    let third = h * h * h / 720.0;
    let weight = 0.5 + x * ((x * x - 3.0) * third - h / 12.0);
    let slope = 1.0 / h - 0.5 * x + (x * x - 1.0) * h / 12.0 - (x * x * (x * x - 6.0) + 3.0) * third;
    return g * vec3(2.0 * weight, weight, inwards * slope);
}

fn sense_thread(me: Invocation, group: vec3<u32>) {
    let droplet = patch_owner(group);
    if droplet >= run.droplets {
        return;
    }
    let box_index = droplet / run.per_box;
    let anchor = states[droplet].anchor;
    let offset = states[droplet].offset;
    let start = field_start(box_index, span.first * constants[droplet].substeps);
    let cut = run.periodic == 0u;
    let lowest = anchor + vec2<i32>(offset >= vec2(0.0)) - i32(run.tiles * PATCH_TILE / 2u);
    let corner = select(lowest, max(lowest, vec2(0)), cut) + vec2<i32>(vec2(group.x % run.tiles, group.x / run.tiles) * PATCH_TILE);
    if me.thread < 2u * PATCH_TILE {
        let along_y = me.thread >= PATCH_TILE;
        let node = select(corner.x, corner.y, along_y) + i32(me.thread % PATCH_TILE);
        profiles[me.thread] = profile(node, select(anchor.x, anchor.y, along_y), select(offset.x, offset.y, along_y));
    }
    workgroupBarrier();
    let place = vec2(me.thread % PATCH_TILE, me.thread / PATCH_TILE);
    let at = corner + vec2<i32>(place);
    var term = vec2(0.0);
    if !cut || all(at < vec2(i32(run.nodes))) {
        let node = vec2(wrapped(at.x), wrapped(at.y));
        let x = profiles[place.x];
        let y = profiles[PATCH_TILE + place.y];
        // Taken from its nearest value, a level field pushes not at all.
        let c = fields[start + node.y * run.nodes + node.x] - fields[start + wrapped(anchor.y) * run.nodes + wrapped(anchor.x)];
        term = c * vec2(x.z * y.y, x.y * y.z);
        deposit(droplet, box_index, node, x.x * y.x);
    }
    add_to_subtotals(me, term);
    if me.thread == 0u {
        sensed[droplet * run.tiles * run.tiles + group.x] = total_of_subtotals(me);
    }
    prove_loops_ran();
}
