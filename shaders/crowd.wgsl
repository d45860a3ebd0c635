// A thread for each droplet: its contacts and its step. The twin of src/engine/cpu/grid/contacts.rs and droplets.rs.
//
// `enlist` copies each droplet into a linked list for its cell, which holds any number. `swim` reads only those
// copies, so it can move droplets in place. After a box's deposits come the lists' heads, for even steps and then
// for odd ones, and then a record for each droplet. Links count from 1, and 0 ends a list.

// A record: the anchor within the box, the offset, the link to the next, and the link to its head.
const RECORD = 6u;
// An overlap is summed in 2²² parts of a diameter, as two halves of 11 bits, so a million of them cannot overflow.
const PARTS = 4194304.0;
// The most droplets along the second axis of a dispatch of `sense`. More are shared evenly along the third.
const PATCH_ROW = 32768u;

// Each box's counters: Σ G at each node in fixed point, and then its cell list.
@group(0) @binding(7) var<storage, read_write> counters: array<atomic<u32>>;
// Each patch tile's part of its droplet's sum.
@group(0) @binding(8) var<storage, read_write> sensed: array<vec2<f32>>;

fn patch_owner(group: vec3<u32>) -> u32 {
    return group.y * ((run.droplets + PATCH_ROW - 1u) / PATCH_ROW) + group.z;
}

fn heads_of(box_index: u32) -> u32 {
    return box_index * run.counters + run.deposits;
}

fn record_of(box_index: u32, member: u32) -> u32 {
    return heads_of(box_index) + 2u * run.list_cells * run.list_cells + RECORD * member;
}

fn cells_a_side() -> i32 {
    return i32(run.nodes - 1u + run.periodic);
}

fn anchor_in_box(state: DropletState) -> vec2<i32> {
    return vec2<i32>(vec2(wrapped(state.anchor.x), wrapped(state.anchor.y)));
}

fn list_cell(state: DropletState) -> vec2<i32> {
    let last = vec2(i32(run.list_cells) - 1);
    let share = (vec2<f32>(anchor_in_box(state)) + state.offset / run.unit) / f32(cells_a_side());
    let within = select(share, share - floor(share), run.periodic != 0u);
    return clamp(vec2<i32>(within * f32(run.list_cells)), vec2(0), last);
}

fn head_of(cell: vec2<i32>) -> u32 {
    return ((span.first % 2u) * run.list_cells + u32(cell.y)) * run.list_cells + u32(cell.x);
}

@compute @workgroup_size(64)
fn enlist(@builtin(global_invocation_id) place: vec3<u32>) {
    if place.x >= run.droplets {
        return;
    }
    let state = states[place.x];
    let heads = heads_of(place.x / run.per_box);
    let member = place.x % run.per_box;
    let entry = record_of(place.x / run.per_box, member);
    let head = head_of(list_cell(state));
    // The last step's list is emptied for the next.
    let earlier = atomicExchange(&counters[entry + 5u], head + 1u);
    if earlier != 0u {
        atomicStore(&counters[heads + earlier - 1u], 0u);
    }
    if is_absent(place.x) {
        atomicStore(&counters[entry + 5u], 0u);
        return;
    }
    let anchor = anchor_in_box(state);
    atomicStore(&counters[entry], u32(anchor.x));
    atomicStore(&counters[entry + 1u], u32(anchor.y));
    atomicStore(&counters[entry + 2u], bitcast<u32>(state.offset.x));
    atomicStore(&counters[entry + 3u], bitcast<u32>(state.offset.y));
    atomicStore(&counters[entry + 4u], atomicExchange(&counters[heads + head], member + 1u));
}

fn pair_at(index: u32) -> vec2<u32> {
    return vec2(atomicLoad(&counters[index]), atomicLoad(&counters[index + 1u]));
}

// (σ − r) r̂/σ from the nearest image of a listed droplet. One at the very same place gives no direction.
fn overlap_with(entry: u32, anchor: vec2<i32>, offset: vec2<f32>) -> vec2<f32> {
    let nodes = anchor - vec2<i32>(pair_at(entry));
    let within = offset - bitcast<vec2<f32>>(pair_at(entry + 2u));
    let images = round((vec2<f32>(nodes) + within / run.unit) / f32(cells_a_side())) * f32(run.periodic);
    let apart = vec2<f32>(nodes - vec2<i32>(images) * cells_a_side()) * run.unit + within;
    let r = length(apart);
    if r >= run.diameter || r < 1e-18 {
        return vec2(0.0);
    }
    return apart / r * (1.0 - r / run.diameter);
}

// Σ (σ − r) r̂ over the droplets that this one touches. A list's order is chance, so the sum is in integers.
fn overlap(box_index: u32, state: DropletState) -> vec2<f32> {
    let across = i32(run.list_cells);
    let own_cell = list_cell(state);
    let anchor = anchor_in_box(state);
    var high = vec2(0);
    var low = vec2(0);
    for (var neighbour = 0; neighbour < 9; neighbour++) {
        var cell = own_cell + vec2(neighbour % 3, neighbour / 3) - 1;
        if run.periodic != 0u && across > 1 {
            cell = (cell + across) % across;
        }
        var link = 0u;
        if all(cell >= vec2(0)) && all(cell < vec2(across)) {
            link = atomicLoad(&counters[heads_of(box_index) + head_of(cell)]);
        }
        // The count ends a list that dropped work has tied in a circle.
        for (var count = 0u; link != 0u && count < run.per_box; count++) {
            let entry = record_of(box_index, link - 1u);
            let parts = vec2<i32>(round(overlap_with(entry, anchor, state.offset) * PARTS));
            high += parts >> vec2(11u);
            low += parts & vec2(2047);
            link = atomicLoad(&counters[entry + 4u]);
        }
    }
    return (vec2<f32>(high + (low >> vec2(11u))) * 2048.0 + vec2<f32>(low & vec2(2047))) * (run.diameter / PARTS);
}

@compute @workgroup_size(64)
fn swim(@builtin(global_invocation_id) place: vec3<u32>) {
    let droplet = place.x;
    if droplet >= run.droplets {
        return;
    }
    let own = constants[droplet];
    var state = states[droplet];
    if span.first < entry_of(droplet) {
        record(droplet, own.trace, span.first, frame_from(span.first), Step(state.anchor, state.offset, vec2(0.0), vec2(0.0), 0u));
        states[droplet].done++;
        return;
    }
    var sum = vec2(0.0);
    for (var tile = 0u; tile < run.tiles * run.tiles && !is_absent(droplet); tile++) {
        sum += sensed[droplet * run.tiles * run.tiles + tile];
    }
    let kick = launched(own.coefficients.kick * kick_at(span.first, own.trajectory, droplet % run.per_box), own.launch, span.first - entry_of(droplet));
    let turn = own.coefficients.turn * turn_at(span.first, own.trajectory, droplet % run.per_box);
    var contacts = ALONE;
    if run.list_cells > 0u && own.coefficients.repulsion > 0.0 && !is_absent(droplet) {
        contacts = Contacts(true, overlap(droplet / run.per_box, state));
    }
    let taken = move_droplet(&state, own.coefficients, sum, kick, turn, contacts);
    record(droplet, own.trace, span.first, frame_from(span.first), taken);
    state.earlier_base = state.tally;
    states[droplet] = state;
    prove_loops_ran();
}
