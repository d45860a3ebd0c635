// An arena's field, in flux form. The twin of src/engine/cpu/grid/arena.rs.
//
// Droplets count their G into deposits at every step, and the concentration is the field plus those. The first sweep of a
// stride takes them in. Its threads read their neighbours' too, so the next stride has a second set, which that sweep empties.

// Nodes along a tile of a sweep.
const TILE = 8u;

struct ArenaHead {
    // The nodes along x and along y, and likewise the mirrors' bins, whose corner is measured from the first node.
    shape: vec2<u32>,
    bin_shape: vec2<u32>,
    bin_corner: vec2<f32>,
    bin: f32,
    depth: f32,
    // The entry at which each part of the table begins. Before them come the nodes, each with w along x, w along y, and 1/a
    // if it can change.
    mirrors: u32,
    starts: u32,
    listed: u32,
    tiles: u32,
    // The tiles that have liquid.
    tile_count: u32,
    // The node whose value is moved out of the field, or NEVER.
    gauge: u32,
    padding: vec2<u32>,
}

struct ArenaTable {
    head: ArenaHead,
    entries: array<vec4<u32>>,
}

@group(0) @binding(9) var<storage, read> arena: ArenaTable;

// From a part of the table that is a list of words.
fn word_at(part: u32, index: u32) -> u32 {
    return arena.entries[part + index / 4u][index % 4u];
}

fn cell_at(node: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(arena.entries[node]);
}

// Where a box's field and its deposits begin, and what one count of those adds.
struct Copies {
    field: u32,
    deposits: u32,
    count: f32,
}

// The steps before this one that had a sweep.
fn swept_before(step: u32, own: Constants) -> u32 {
    return (step + (own.sweep_stride - 1u) / 2u) / own.sweep_stride;
}

// After so many sweeps of this step.
fn copies_of(box_index: u32, own: Constants, sweeps: u32) -> Copies {
    let swept = swept_before(span.first, own);
    let nodes = arena.head.shape.x * arena.head.shape.y;
    let field = (2u * box_index + (swept * own.substeps + sweeps) % 2u) * nodes;
    return Copies(field, box_index * run.counters + (swept + min(sweeps, 1u)) % 2u * nodes, own.coefficients.emission / own.deposit_scale);
}

// The field's value at a node, and what the deposits add. Apart, each keeps its digits in a difference.
fn parts_at(copies: Copies, node: u32) -> vec2<f32> {
    return vec2(fields[copies.field + node], f32(atomicLoad(&counters[copies.deposits + node])) * copies.count);
}

// w (c′ − c), through a face that may be shut, or past the last node.
fn inflow(copies: Copies, node: u32, own: vec2<f32>, other: u32, face: f32) -> f32 {
    let rise = parts_at(copies, select(node, other, face > 0.0)) - own;
    return face * (rise.x + rise.y);
}

// The nodes that a droplet reaches: the first, and how many along each axis.
struct Reached {
    corner: vec2<u32>,
    shape: vec2<u32>,
}

fn reached_from(anchor: vec2<i32>) -> Reached {
    let highest = vec2<u32>(clamp(anchor + i32(run.reach), vec2(0), vec2<i32>(arena.head.shape) - 1));
    let corner = min(vec2<u32>(max(anchor - i32(run.reach), vec2(0))), highest);
    return Reached(corner, highest - corner + 1u);
}

fn factors(node: vec2<u32>, anchor: vec2<i32>, offset: vec2<f32>) -> vec2<f32> {
    let apart = vec2<i32>(node) - anchor;
    return vec2(gaussian(apart.x, offset.x), gaussian(apart.y, offset.y));
}

// Σ G w (c′ − c) over the faces along each axis. A workgroup has one droplet.
fn sense_thread(me: Invocation, group: vec3<u32>) {
    let droplet = patch_owner(group);
    if droplet >= run.droplets {
        return;
    }
    let anchor = states[droplet].anchor;
    let offset = states[droplet].offset;
    let copies = copies_of(droplet / run.per_box, constants[droplet], 0u);
    let reached = reached_from(anchor);
    var sum = vec2(0.0);
    for (var index = me.thread; index < select(reached.shape.x * reached.shape.y, 0u, is_absent(droplet)); index += THREADS) {
        let place = reached.corner + vec2(index % reached.shape.x, index / reached.shape.x);
        let node = place.y * arena.head.shape.x + place.x;
        let faces = cell_at(node).xy;
        if any(faces > vec2(0.0)) {
            let own = parts_at(copies, node);
            let inflows = vec2(inflow(copies, node, own, node + 1u, faces.x), inflow(copies, node, own, node + arena.head.shape.x, faces.y));
            sum += factors(place, anchor, offset - 0.5 * run.unit) * factors(place, anchor, offset).yx * inflows;
        }
    }
    add_to_subtotals(me, sum);
    if me.thread == 0u {
        sensed[droplet] = total_of_subtotals(me);
    }
    prove_loops_ran();
}

// Integer sums commute, so the order of droplets cannot matter.
@compute @workgroup_size(THREADS)
fn deposit(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) group: vec3<u32>) {
    let droplet = patch_owner(group);
    if droplet >= run.droplets || is_absent(droplet) {
        return;
    }
    let anchor = states[droplet].anchor;
    let offset = states[droplet].offset;
    let own = constants[droplet];
    let copies = copies_of(droplet / run.per_box, own, u32(span.first % own.sweep_stride == own.sweep_stride / 2u));
    let reached = reached_from(anchor);
    for (var index = thread; index < reached.shape.x * reached.shape.y; index += THREADS) {
        let place = reached.corner + vec2(index % reached.shape.x, index / reached.shape.x);
        let node = place.y * arena.head.shape.x + place.x;
        let g = factors(place, anchor, offset);
        let counts = u32(round(g.x * g.y * own.deposit_scale));
        if counts > 0u && cell_at(node).z > 0.0 {
            atomicAdd(&counters[copies.deposits + node], counts);
        }
    }
    prove_loops_ran();
}

@compute @workgroup_size(TILE, TILE)
fn diffuse(@builtin(local_invocation_id) within: vec3<u32>, @builtin(workgroup_id) group: vec3<u32>) {
    let own = constants[group.z * run.per_box];
    let number = group.x * ((arena.head.tile_count + PATCH_ROW - 1u) / PATCH_ROW) + group.y;
    if number >= arena.head.tile_count || span.substep >= own.substeps || span.first % own.sweep_stride != own.sweep_stride / 2u {
        return;
    }
    let tile = word_at(arena.head.tiles, number);
    let across = (arena.head.shape.x + TILE - 1u) / TILE;
    let place = vec2(tile % across, tile / across) * TILE + within.xy;
    if any(place >= arena.head.shape) {
        return;
    }
    let node = place.y * arena.head.shape.x + place.x;
    let before = copies_of(group.z, own, span.substep);
    let after = copies_of(group.z, own, span.substep + 1u);
    let swept = swept_before(span.first, own);
    var rebased = 0.0;
    var base = 0;
    if span.substep == 0u {
        atomicStore(&counters[after.deposits + node], 0u);
        if arena.head.gauge != NEVER {
            rebased = units_to_rebase(swept, fields[before.field + arena.head.gauge], own);
        }
        if node == arena.head.gauge {
            states[group.z * run.per_box].tally += i32(rebased);
        }
        base = states[group.z * run.per_box].earlier_base;
    } else {
        base = states[group.z * run.per_box].tally;
    }
    let cell = cell_at(node);
    let parts = parts_at(before, node);
    var next = parts.x;
    if cell.z > 0.0 {
        let left = select(node, node - 1u, place.x > 0u);
        let below = select(node, node - arena.head.shape.x, place.y > 0u);
        let sideways = inflow(before, node, parts, left, cell_at(left).x) + inflow(before, node, parts, node + 1u, cell.x);
        let vertical = inflow(before, node, parts, below, cell_at(below).y) + inflow(before, node, parts, node + arena.head.shape.x, cell.y);
        next = diffused(parts.x + parts.y, cell.z * (sideways + vertical), 0.0, own, swept, base) - rebased * own.base_unit;
    }
    fields[after.field + node] = next;
}
