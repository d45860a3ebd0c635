// The trail model in tree mode. The twin of src/engine/cpu/tree/mod.rs.
//
// A workgroup has WIDTH trajectories, each with a TEAM of threads. The team draws a block's noise
// and expands the tree. Its first thread, the leader, then takes the block's steps. The leaders are
// threads 0 to 15, so the serial part occupies one wave and the other waves wait at a barrier.

const TEAM = 16u;
const ROUND = 4u * TEAM;
// Runs of segments are ruled out by their ancestors this many levels up.
const NEAR_ANCESTOR = 7u;
const FAR_ANCESTOR = 10u;

// All are [slot][trajectory], which is free of bank conflicts.
var<workgroup> kicks: array<vec2<f32>, ROUND * WIDTH>;
var<workgroup> newest: array<vec2<f32>, WINDOW_SLOTS * WIDTH>;
// It carries the sums to the leader, and then the turns of a motor.
var<workgroup> exchange: array<vec4<f32>, TEAM * WIDTH>;
// The leaders keep their droplets here between turns, which frees registers for the expansion.
var<workgroup> held: array<DropletState, WIDTH>;
var<workgroup> centres: array<vec2<f32>, WIDTH>;

fn draw_kicks(helper: u32, first: u32, own: Constants) {
    for (var step = 2u * helper; step < ROUND; step += 2u * TEAM) {
        let two_steps = own.coefficients.kick * normals(TRANSLATION, (first + step) / 2u, own.trajectory, 0u);
        kicks[step * WIDTH + lane] = launched(two_steps.xy, own.launch, first + step);
        kicks[(step + 1u) * WIDTH + lane] = launched(two_steps.zw, own.launch, first + step + 1u);
    }
}

// This helper's four steps of the round, if the block has any of them.
fn draw_turns(thread: u32, now: u32, own: Constants) {
    let first = now - now % ROUND + 4u * (thread / WIDTH);
    if first + 4u > now && first < now + schedule.block {
        exchange[thread] = own.coefficients.turn * normals(ROTATION, first / 4u, own.trajectory, 0u);
    }
}

// Moves the anchor to the droplet, and tells the team the mean of where the block will lead.
fn announce_block(now: u32) {
    var state = held[lane];
    let moved = reanchor(&state);
    for (var slot = 0u; slot < now - tree_end(now); slot++) {
        newest[slot * WIDTH + lane] -= moved;
    }
    let block = schedule.block;
    var total = vec2(0.0);
    for (var step = 0u; step + 1u < block; step++) {
        total += f32(block - 1u - step) * kicks[(now % ROUND + step) * WIDTH + lane];
    }
    var centre = state.offset + state.drift * (f32(block - 1u) / 2.0 * run.dt) + total / f32(block);
    if WALL {
        centre.y = max(centre.y, mirrored(centre, wall_from(state.anchor)).y);
    }
    held[lane] = state;
    centres[lane] = centre;
}

// The segments from `index` that an ancestor rules out. An ancestor is tested when a helper enters
// it, and only if it lies whole within the level's segments in use.
fn ruled_out(level: u32, index: u32, end: u32, cutoff: f32, view: View) -> u32 {
    var skipped = 0u;
    var up = select(NEAR_ANCESTOR, FAR_ANCESTOR, index % (1u << FAR_ANCESTOR) < TEAM);
    while up >= NEAR_ANCESTOR && skipped == 0u {
        let first = index >> up << up;
        let last = first + (1u << up);
        if last <= end && !is_near(load(address(plans[pack].levels[level + up], index >> up)), first << level, cutoff, view) {
            skipped = last - index;
        }
        up -= FAR_ANCESTOR - NEAR_ANCESTOR;
    }
    return skipped;
}

// Adds both sources, and then their images in the wall.
// The count is hidden from the compiler, because unrolled the loop takes a GCN chip past 64 registers.
fn add_sources(m: ptr<function, Expansion>, view: View, sources: Sources) {
    for (var which = 0u; which < select(1u, 2u, WALL) * run.two; which++) {
        let side = select(-1.0, 1.0, which % 2u == 1u);
        let source = sources.mean + side * sources.to_later;
        let placed = select(source, mirrored(source, wall_from(view.anchor)), which >= 2u);
        let age = sources.age - side * sources.deviation;
        let weight = sources.weight * surviving(view.halvings, view.vertical_ageing, age);
        let vertical = -0.5 * view.vertical_ageing / (1.0 + view.vertical_ageing * age);
        add_source(m, placed - view.centre, 1.0 / (sources.a - side * sources.spread), weight, vertical);
    }
}

// This helper's share of the tree: every sixteenth segment of those that cover the trail.
fn expand(helper: u32, view: View) -> Expansion {
    var m = Expansion();
    var level = max(firstLeadingBit(view.now | 1u), schedule.leaf_level);
    var ring = plans[pack].levels[level];
    var end = usable(ring, level, view.now);
    var index = helper;
    var sources = first_sample_excess(view);
    var found = helper == TEAM - 1u && tree_end(view.now) > 0u;
    loop {
        // Threads search on their own, and meet again for the dear part.
        while !found {
            while index >= end && level > schedule.leaf_level {
                // The next level starts at segment 2·end, and the overshoot carries into it.
                index += end;
                level--;
                ring = plans[pack].levels[level];
                end = usable(ring, level, view.now);
            }
            if index >= end {
                break;
            }
            var skipped = 0u;
            if index % (1u << NEAR_ANCESTOR) < TEAM {
                skipped = ruled_out(level, index, end, ring.cutoff, view);
            }
            if skipped == 0u {
                let segment = load(address(ring, index));
                found = is_near(segment, index << level, ring.cutoff, view);
                sources = sources_of(segment, level, index, ring.deviation, view);
            }
            index += (max(skipped, 1u) + TEAM - 1u) / TEAM * TEAM;
        }
        if !found {
            break;
        }
        add_sources(&m, view, sources);
        found = false;
    }
    return m;
}

// The team's total, for the leader.
fn team_sum(thread: u32, share: vec4<f32>) -> vec4<f32> {
    exchange[thread] = share;
    workgroupBarrier();
    var total = share;
    if thread < WIDTH {
        for (var helper = 1u; helper < TEAM; helper++) {
            total += exchange[helper * WIDTH + thread];
        }
    }
    workgroupBarrier();
    return total;
}

fn push_of(r: vec2<f32>, inverse_a: f32) -> vec2<f32> {
    return r * (exp2(dot(r, r) * inverse_a * (-LOG2_E / 4.0)) * inverse_a * inverse_a);
}

// The trapezoid sum of r exp(−|r|²/4a) w over the window.
fn window_sum(position: vec2<f32>, step: u32, filled: u32, view: View) -> vec2<f32> {
    let wall = wall_from(view.anchor);
    var sum = vec2(0.0);
    for (var slot = 0u; slot < filled; slot++) {
        let source = newest[slot * WIDTH + lane];
        let inverse_a = 1.0 / (1.0 + view.ageing * f32(filled - slot));
        var push = push_of(position - source, inverse_a);
        if WALL {
            push += push_of(position - mirrored(source, wall), inverse_a);
        }
        sum += select(1.0, 0.5, filled - slot == step) * surviving(view.halvings, view.vertical_ageing, f32(filled - slot)) * push;
    }
    // The newest sample is at r = 0, but its image is not. At step 0 there is no interval yet.
    if WALL && step > 0u {
        sum += 0.5 * push_of(position - mirrored(position, wall), 1.0);
    }
    return sum;
}

// Takes the window's oldest samples out of it, as a leaf.
fn retire_leaf(anchor: vec2<i32>, deviation: f32) -> Segment {
    let count = 1u << schedule.leaf_level;
    var mean = vec2(0.0);
    for (var slot = 0u; slot < count; slot++) {
        mean += newest[slot * WIDTH + lane];
    }
    mean /= f32(count);
    var covariance = vec2(0.0);
    var variance = 0.0;
    var farthest = 0.0;
    for (var slot = 0u; slot < count; slot++) {
        let r = newest[slot * WIDTH + lane] - mean;
        covariance += r * (f32(slot) - f32(count - 1u) / 2.0);
        variance += dot(r, r);
        farthest = max(farthest, dot(r, r));
    }
    for (var slot = 0u; slot < schedule.window; slot++) {
        newest[slot * WIDTH + lane] = newest[(slot + count) * WIDTH + lane];
    }
    let to_later = covariance / (f32(count) * deviation);
    return Segment(anchor, mean, to_later, max(variance / f32(count) - dot(to_later, to_later), 0.0), sqrt(farthest));
}

fn sense(m: Expansion, view: View, position: vec2<f32>, step: u32, oldest: u32) -> vec2<f32> {
    let elapsed = f32(step - view.now) - view.later;
    var older = gradient(m, position - view.centre, view.ageing * elapsed);
    if IS_3D {
        older += sunk_gradient(m, position - view.centre, view.ageing * elapsed, elapsed);
    }
    older *= surviving(view.halvings, 0.0, elapsed);
    return window_sum(position, step, step - oldest, view) - 2.0 * older;
}

// The steps up to `end`, while the window starts at sample `oldest`.
fn take_steps(m: Expansion, view: View, droplet: u32, oldest: u32, end: u32) {
    let own = constants[droplet];
    var state = held[lane];
    var frame = frame_from(state.done);
    while state.done < end {
        let step = state.done;
        if HEUN && schedule.block > 1u && step > 0u {
            correct(&state, own.coefficients, sense(m, view, state.offset, step, oldest));
        }
        let sensed = sense(m, view, state.offset, step, oldest);
        newest[(step - oldest) * WIDTH + lane] = state.offset;
        var turn = 0.0;
        if MOTOR {
            turn = exchange[step % ROUND / 4u * WIDTH + lane][step % 4u];
        }
        let taken = move_droplet(&state, own.coefficients, sensed, kicks[step % ROUND * WIDTH + lane], turn, ALONE);
        frame = record(droplet, own.trace, step, frame, taken);
    }
    held[lane].offset = state.offset;
    held[lane].drift = state.drift;
    held[lane].done = state.done;
    held[lane].diverged_at = state.diverged_at;
    if MOTOR {
        held[lane].heading = state.heading;
        held[lane].turning = state.turning;
    }
}

// The steps of one block. Each leaf that fills joins the tree and the expansion.
fn swim(m: ptr<function, Expansion>, view: View, droplet: u32) {
    let ring = plans[pack].levels[schedule.leaf_level];
    let end = min(view.now + schedule.block, span.end);
    for (var oldest = tree_end(view.now); ; oldest += 1u << schedule.leaf_level) {
        let leaf_full = oldest + schedule.window + (1u << schedule.leaf_level);
        take_steps(*m, view, droplet, oldest, min(end, leaf_full));
        if end < leaf_full {
            break;
        }
        let index = oldest >> schedule.leaf_level;
        append(retire_leaf(view.anchor, ring.deviation), index);
        if end == leaf_full {
            break;
        }
        var sources = sources_of(load(address(ring, index)), schedule.leaf_level, index, ring.deviation, view);
        for (var left = select(1u, 2u, index == 0u); left > 0u; left--) {
            add_sources(m, view, sources);
            sources = first_sample_excess(view);
        }
    }
}

@compute @workgroup_size(WIDTH * TEAM)
fn tree(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) group: vec3<u32>) {
    if EXITS {
        var have_left = true;
        for (var member = 0u; member < WIDTH && thread == 0u; member++) {
            have_left = have_left && has_left(plans[group.x].members[member]);
        }
        if is_idle(thread, have_left) {
            return;
        }
    }
    pack = group.x;
    lane = thread % WIDTH;
    schedule = plans[group.x].schedule;
    bank = schedule.bank;
    let helper = thread / WIDTH;
    let present = lane < schedule.width;
    let leader = present && helper == 0u;
    let droplet = plans[group.x].members[lane];
    // Read apart from `schedule`, so that compilers see that the barriers are in uniform flow.
    let block = plans[group.x].schedule.block;
    if leader {
        held[lane] = states[droplet];
    }
    for (var slot = thread; slot < WINDOW_SLOTS * WIDTH; slot += WIDTH * TEAM) {
        newest[slot] = windows[group.x * WINDOW_SLOTS * WIDTH + slot];
    }
    // A block of one step is for a force that changes too fast to expand. So Heun's corrector, which
    // moves the droplet, then has a turn and an expansion of its own.
    let takes_turns = HEUN && block == 1u;
    var corrects = takes_turns && span.first > 0u;
    for (var now = span.first; now < span.end; now += block) {
        if now % ROUND == 0u {
            draw_kicks(helper, now, constants[droplet]);
        }
        workgroupBarrier();
        if leader {
            announce_block(now);
        }
        workgroupBarrier();
        // Metal's compiler can move a load above the barrier if it sees that one thread has just stored
        // to the same address (wgpu issues 3181 and 4500). It cannot see that this is `lane`.
        let own = lane + run.two - 2u;
        let law = constants[droplet].coefficients;
        let view = View(held[own].anchor, centres[own], now, f32(block - 1u) / 2.0, law.ageing, law.vertical_ageing, law.halvings);
        var m = Expansion();
        if present {
            m = expand(helper, view);
        }
        // The leader is about to reuse ring slots that its helpers have just read.
        storageBarrier();
        m.along_x = team_sum(thread, m.along_x);
        m.along_y = team_sum(thread, m.along_y);
        m.once_x = team_sum(thread, m.once_x);
        m.twice_x = team_sum(thread, m.twice_x);
        m.rest = team_sum(thread, m.rest);
        if IS_3D {
            m.vertical_low = team_sum(thread, m.vertical_low);
            m.vertical_high = team_sum(thread, m.vertical_high);
            m.vertical_rest = team_sum(thread, vec4(m.vertical_rest, 0.0)).xyz;
        }
        if MOTOR {
            draw_turns(thread, now, constants[droplet]);
            workgroupBarrier();
        }
        if leader && corrects {
            var state = held[lane];
            correct(&state, constants[droplet].coefficients, sense(m, view, state.offset, now, tree_end(now)));
            held[lane] = state;
        } else if leader {
            swim(&m, view, droplet);
        }
        workgroupBarrier();
        storageBarrier();
        now -= u32(corrects);
        corrects = takes_turns && !corrects;
    }
    for (var slot = thread; slot < WINDOW_SLOTS * WIDTH; slot += WIDTH * TEAM) {
        windows[group.x * WINDOW_SLOTS * WIDTH + slot] = newest[slot];
    }
    if leader {
        states[droplet] = held[lane];
    }
    prove_loops_ran();
}
