// Small boxes with one droplet: a workgroup keeps one field in its memory for many steps.

// Eight nodes a thread.
const MOST_NODES = 8u * THREADS;
const MOST_A_SIDE = 48u;
const ROUND = 64u;

var<workgroup> field: array<f32, MOST_NODES>;
// G's factors along x, then along y.
var<workgroup> profiles: array<f32, 2u * MOST_A_SIDE>;
var<workgroup> kicks: array<vec2<f32>, ROUND>;
var<workgroup> turns: array<f32, ROUND>;

fn profile(node: u32, anchor: i32, offset: f32) -> f32 {
    if run.periodic == 0u {
        return gaussian(i32(node) - anchor, offset);
    }
    // Every image of the node within reach, from the lowest.
    var sum = 0.0;
    let reach = i32(run.reach);
    for (var apart = i32(wrapped(i32(node) - anchor + reach)) - reach; apart <= reach; apart += i32(run.nodes)) {
        sum += gaussian(apart, offset);
    }
    return sum;
}

// A node's next value. Adds its term of 2∫G∇c dy/cell to `sensed`.
fn next_value(index: u32, own: Constants, step: u32, base: i32, sensed: ptr<function, vec2<f32>>) -> f32 {
    if index >= run.nodes * run.nodes {
        return 0.0;
    }
    // Cheaper than integer division, and exact for so few nodes.
    let row = u32((f32(index) + 0.5) / f32(run.nodes));
    let node = vec2(index - row * run.nodes, row);
    let at = around(node);
    let others = vec4(field[at.x], field[at.y], field[at.z], field[at.w]);
    let g = profiles[node.x] * profiles[MOST_A_SIDE + node.y];
    *sensed += g * trapezoid_weight(node) * (others.yw - others.xz);
    return diffused(field[index], rise_to(others, field[index]), g, own, step, base);
}

fn grid_box_thread(me: Invocation, group: vec3<u32>) {
    let droplet = group.x;
    if EXITS {
        if is_idle(me.thread, has_left(droplet)) {
            return;
        }
    }
    let own = constants[droplet];
    var state = states[droplet];
    let count = run.nodes * run.nodes;
    for (var index = me.thread; index < count; index += THREADS) {
        field[index] = fields[droplet * count + index];
    }
    var frame = frame_from(span.first);
    var step = span.first;
    var substep = 0u;
    var total = vec2(0.0);
    while step < span.end {
        if substep == 0u && me.thread < 2u * MOST_A_SIDE {
            let along_y = me.thread >= MOST_A_SIDE;
            let anchor = select(state.anchor.x, state.anchor.y, along_y);
            profiles[me.thread] = profile(me.thread % MOST_A_SIDE, anchor, select(state.offset.x, state.offset.y, along_y));
        }
        workgroupBarrier();
        // Drawn here, between barriers, where no thread reads a kick.
        if substep == 0u && me.thread < ROUND && (step % ROUND == 0u || step == span.first) {
            kicks[me.thread] = kick_at(step - step % ROUND + me.thread, own.trajectory, 0u);
            if MOTOR {
                turns[me.thread] = own.coefficients.turn * turn_at(step - step % ROUND + me.thread, own.trajectory, 0u);
            }
        }
        let rebased = select(0.0, units_to_rebase(step, field[0], own), substep == 0u);
        // The next values wait in registers until every thread has read the old ones.
        var sensed = vec2(0.0);
        var next: array<f32, 8>;
        for (var turn = 0u; turn < 8u; turn++) {
            next[turn] = next_value(turn * THREADS + me.thread, own, step, state.tally, &sensed) - rebased * own.base_unit;
        }
        state.tally += i32(rebased);
        if substep == 0u {
            add_to_subtotals(me, sensed);
            total = total_of_subtotals(me);
        } else {
            workgroupBarrier();
        }
        for (var turn = 0u; turn < 8u; turn++) {
            field[turn * THREADS + me.thread] = next[turn];
        }
        substep++;
        if substep == own.substeps {
            var turn = 0.0;
            if MOTOR {
                turn = turns[step % ROUND];
            }
            let taken = move_droplet(&state, own.coefficients, total, launched(own.coefficients.kick * kicks[step % ROUND], own.launch, step), turn, ALONE);
            if me.thread == 0u {
                frame = record(droplet, own.trace, step, frame, taken);
            }
            step++;
            substep = 0u;
        }
    }
    for (var index = me.thread; index < count; index += THREADS) {
        fields[droplet * count + index] = field[index];
    }
    // Every thread has read the state before one of them replaces it.
    storageBarrier();
    if me.thread == 0u {
        states[droplet] = state;
    }
    prove_loops_ran();
}
