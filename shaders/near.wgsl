// The trail model's tree at the implicit scheme's long steps: a thread to a trajectory, and no barrier.
//
// An expansion would serve only one such step, so all trail in range is summed directly. A step sums the wake, and
// walks the tree of older trail from its oldest sample. A leaf is two samples, which its two sources hold exactly.

const THREADS = 64u;
// A ring of the samples that are not yet in the tree, as [slot][thread], which is free of bank conflicts.
const RING = 16u;
var<workgroup> wake: array<vec2<f32>, RING * THREADS>;
var<private> thread: u32;

fn wake_slot(sample: u32) -> u32 {
    return sample % RING * THREADS + thread;
}

// The trapezoid sum over the wake, with Gregory's weights.
fn add_wake(sums: ptr<function, Linearised>, state: DropletState, own: Coefficients) {
    for (var lag = state.done - tree_end(state.done); lag > 0u; lag--) {
        let weight = (1.0 + end_correction(own, lag)) * surviving(own.halvings, own.vertical_ageing, f32(lag));
        add_with_image(sums, state, wake[wake_slot(state.done - lag)], 1.0 + own.ageing * f32(lag), weight);
    }
}

fn add_side(sums: ptr<function, Linearised>, state: DropletState, view: View, sources: Sources, side: f32) {
    let weight = sources.weight * surviving(view.halvings, view.vertical_ageing, sources.age - side * sources.deviation);
    add_with_image(sums, state, sources.mean + side * sources.to_later, sources.a - side * sources.spread, weight);
}

// Takes the largest node that starts at each sample. It passes over one that is out of range, sums one that is old
// enough, and otherwise looks at its earlier half. An image is never nearer than the trail itself.
fn add_tree(sums: ptr<function, Linearised>, state: DropletState, view: View) {
    let end = tree_end(view.now);
    // The youngest trail has the widest cutoff.
    let widest = plans[pack].levels[1].cutoff;
    var first = 0u;
    var level = firstLeadingBit(end);
    while first < end {
        let ring = plans[pack].levels[level];
        let index = first >> level;
        let segment = load(address(ring, index));
        let is_usable = level == 1u || index < usable(ring, level, view.now);
        if is_near(segment, first, select(widest, ring.cutoff, is_usable), view) {
            if !is_usable {
                level--;
                continue;
            }
            let sources = sources_of(segment, level, index, ring.deviation, view);
            add_side(sums, state, view, sources, -1.0);
            add_side(sums, state, view, sources, 1.0);
        }
        first += 1u << level;
        level = min(firstTrailingBit(first), firstLeadingBit(end - first));
    }
}

fn sense(state: DropletState, own: Coefficients) -> Linearised {
    let view = View(state.anchor, state.offset, state.done, 0.0, own.ageing, own.vertical_ageing, own.halvings);
    var sums = own_image(state, own);
    var excess = first_sample_excess(view);
    excess.weight *= 2.0;
    add_side(&sums, state, view, excess, 0.0);
    add_wake(&sums, state, own);
    add_tree(&sums, state, view);
    return sums;
}

// Before step `now`, moves a pair of samples that has left the wake into the tree.
fn retire_pair(anchor: vec2<i32>, now: u32) {
    let end = tree_end(now);
    if end > tree_end(now - 1u) {
        let later = wake[wake_slot(end - 1u)];
        let to_later = 0.5 * (later - wake[wake_slot(end - 2u)]);
        append(Segment(anchor, later - to_later, to_later, 0.0, length(to_later)), end / 2u - 1u);
    }
}

@compute @workgroup_size(THREADS)
fn near_sum(@builtin(local_invocation_index) local: u32, @builtin(workgroup_id) group: vec3<u32>) {
    thread = local;
    pack = (group.x * THREADS + local) / WIDTH;
    lane = local % WIDTH;
    // The last plan is an empty one.
    schedule = plans[min(pack, arrayLength(&plans) - 1u)].schedule;
    if lane >= schedule.width {
        return;
    }
    bank = schedule.bank;
    let droplet = plans[pack].members[lane];
    if has_left(droplet) {
        return;
    }
    let own = constants[droplet];
    var state = states[droplet];
    for (var slot = 0u; slot < RING; slot++) {
        wake[wake_slot(slot)] = windows[(pack * WINDOW_SLOTS + slot) * WIDTH + lane];
    }
    var frame = frame_from(span.first);
    var kicks = normals(TRANSLATION, span.first / 2u, own.trajectory, 0u);
    var is_predicted = true;
    var used = vec2(0.0);
    // A step whose force is wanted takes a second turn, so that the sum is compiled once.
    while state.done < span.end {
        let step = state.done;
        var exact = vec2(0.0);
        if step > 0u {
            let sensed = sense(state, own.coefficients);
            exact = sensed.sum;
            if is_predicted {
                used = solve(&state, own.coefficients, sensed);
                exact = used;
                is_predicted = !wants_force(own.trace, step, frame);
                if !is_predicted {
                    continue;
                }
            }
        }
        is_predicted = true;
        wake[wake_slot(step)] = state.offset;
        let kick = launched(own.coefficients.kick * select(kicks.xy, kicks.zw, step % 2u == 1u), own.launch, step);
        let taken = move_droplet(&state, own.coefficients, used, kick, own.coefficients.turn * turn_at(step, own.trajectory, 0u), ALONE);
        frame = record(droplet, own.trace, step, frame, reported(taken, own.coefficients, exact, used));
        retire_pair(state.anchor, state.done);
        if state.done % 2u == 0u {
            kicks = normals(TRANSLATION, state.done / 2u, own.trajectory, 0u);
        }
        if state.done % RING == 0u {
            let moved = reanchor(&state);
            for (var slot = 0u; slot < RING; slot++) {
                wake[wake_slot(slot)] -= moved;
            }
        }
    }
    for (var slot = 0u; slot < RING; slot++) {
        windows[(pack * WINDOW_SLOTS + slot) * WIDTH + lane] = wake[wake_slot(slot)];
    }
    states[droplet] = state;
    prove_loops_ran();
}
