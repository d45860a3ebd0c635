// The plain history sum, for `window` and `full` memory: one workgroup to a trajectory.
//
// The newest samples stay in workgroup memory. Older ones come from a ring in storage, in
// coalesced tiles of one sample a thread. Thread t always takes lags t, t + THREADS, …, so the
// bits do not depend on where a dispatch begins.

const THREADS = 128u;
const RESIDENT = 384u;
// A sample is first read from the ring RESIDENT steps after it is written, and is overwritten this many
// steps after it is last read. So one storage barrier in this many steps orders both.
const RING_SLACK = 128u;

// The host's `load` and `store` reach the rings.
alias Stored = Place;

var<workgroup> newest: array<Place, RESIDENT>;

// Simpson's rule pairs intervals from the newest. An odd one left over is a trapezoid.
fn quadrature_weight(lag: u32, intervals: u32) -> f32 {
    let paired = (intervals & ~1u) * run.simpson;
    let in_pair = select(1.0 / 3.0, 2.0 / 3.0, lag % 2u == 1u);
    let from_newer = select(0.0, select(0.5, in_pair, lag <= paired), lag > 0u);
    return from_newer + select(0.0, select(0.5, in_pair, lag < paired), lag < intervals);
}

// r exp(−|r|²/4a) w, for the sample and its image.
fn push_of(state: DropletState, source: Place, own: Coefficients, lag: u32) -> vec2<f32> {
    let a = 1.0 + own.ageing * f32(lag);
    let position = seen_from(state.anchor, source.anchor, source.offset);
    let inverse = 1.0 / a;
    let r = state.offset - position;
    var push = r * exp2(dot(r, r) * inverse * (-LOG2_E / 4.0));
    if WALL {
        let image = state.offset - mirrored(position, wall_from(state.anchor));
        push += image * exp2(dot(image, image) * inverse * (-LOG2_E / 4.0));
    }
    return push * surviving(own.halvings, own.vertical_ageing, f32(lag)) * inverse * inverse;
}

fn add_sample(sums: ptr<function, Linearised>, state: DropletState, source: Place, own: Coefficients, lag: u32, intervals: u32) {
    let weight = quadrature_weight(lag, intervals);
    if !IMPLICIT {
        (*sums).sum += weight * push_of(state, source, own, lag);
    } else if lag > 0u {
        let left = surviving(own.halvings, own.vertical_ageing, f32(lag));
        add_with_image(sums, state, seen_from(state.anchor, source.anchor, source.offset), 1.0 + own.ageing * f32(lag), (weight + end_correction(own, lag)) * left);
    } else if intervals > 0u {
        *sums = own_image(state, own);
    }
}

fn total_of(me: Invocation, term: vec2<f32>) -> vec2<f32> {
    add_to_subtotals(me, term);
    return total_of_subtotals(me);
}

fn window_thread(me: Invocation, group: vec3<u32>) {
    let droplet = group.x;
    if EXITS {
        if is_idle(me.thread, has_left(droplet)) {
            return;
        }
    }
    let own = constants[droplet];
    var state = states[droplet];
    let slots = run.window + 1u + RING_SLACK;
    let ring = droplet % run.per_bank * slots;
    bank = droplet / run.per_bank;
    for (var lag = me.thread + 1u; lag <= min(min(span.first, run.window), RESIDENT - 1u); lag += THREADS) {
        newest[(span.first - lag) % RESIDENT] = load(ring + (span.first - lag) % slots);
    }
    var frame = frame_from(span.first);
    var step = span.first;
    // Heun's scheme sums twice in a step, first at the predicted position. The implicit one does if its force is wanted.
    var is_predicted = (HEUN || IMPLICIT) && step > 0u;
    var used = vec2(0.0);
    while step < span.end {
        let intervals = min(step, run.window);
        let now = step % slots;
        if step % RING_SLACK == 0u {
            storageBarrier();
        }
        if me.thread == 0u {
            newest[step % RESIDENT] = Place(state.anchor, state.offset);
            store(ring + now, Place(state.anchor, state.offset));
        }
        workgroupBarrier();
        var sums = Linearised();
        var lag = me.thread;
        for (; lag <= min(intervals, RESIDENT - 1u); lag += THREADS) {
            add_sample(&sums, state, newest[(step - lag) % RESIDENT], own.coefficients, lag, intervals);
        }
        for (; lag <= intervals; lag += THREADS) {
            let slot = select(now, now + slots, lag > now) - lag;
            add_sample(&sums, state, load(ring + slot), own.coefficients, lag, intervals);
        }
        var sensed = total_of(me, sums.sum);
        var moves = !is_predicted;
        if IMPLICIT && is_predicted {
            let slope = vec3(total_of(me, sums.slope.xy), total_of(me, sums.slope.zz).x);
            used = solve(&state, own.coefficients, Linearised(sensed, slope));
            sensed = used;
            moves = !wants_force(own.trace, step, frame_from(step));
            if me.thread == 0u {
                newest[step % RESIDENT] = Place(state.anchor, state.offset);
                store(ring + now, Place(state.anchor, state.offset));
            }
        } else if is_predicted {
            correct(&state, own.coefficients, sensed);
        }
        if moves {
            let kick = launched(own.coefficients.kick * kick_at(step, own.trajectory, 0u), own.launch, step);
            var taken = move_droplet(&state, own.coefficients, select(sensed, used, IMPLICIT), kick, own.coefficients.turn * turn_at(step, own.trajectory, 0u), ALONE);
            if IMPLICIT {
                taken = reported(taken, own.coefficients, sensed, used);
            }
            if me.thread == 0u {
                frame = record(droplet, own.trace, step, frame, taken);
            }
            reanchor(&state);
            step++;
        }
        is_predicted = (HEUN || IMPLICIT) && moves;
    }
    // Every thread has read the state before one of them replaces it.
    storageBarrier();
    if me.thread == 0u {
        states[droplet] = state;
    }
    prove_loops_ran();
}
