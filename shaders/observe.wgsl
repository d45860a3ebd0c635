// The sums of a run that keeps few paths. The twin of src/statistics/correlator.rs.
//
// `follow` puts each droplet's frames into its rings, and gathers those that are kept. `correlate` sums the terms that end
// in one block of one level. Its workgroup has one lag of 64 droplets, and adds them up before it touches the storage.

const MOST_AGES = 16u;
const HISTOGRAMS = MOST_AGES * CELL_WORDS;
const HELD_WORDS = HISTOGRAMS + 4u * RADIAL_BINS;

// The cells of each age, and then the histograms of each coarse age, for the group of the workgroup's first droplet.
// A thread adds to a limb once, so 24 bits have room to spare.
var<workgroup> held: array<atomic<i32>, HELD_WORDS>;
var<private> own_group: u32;
var<private> is_held: bool;
var<private> own_lag: u32;

fn frames_before(step: u32) -> u32 {
    return (step + table.all.stride - 1u) / table.all.stride;
}

// The frames of a droplet that are real.
fn frames_present(watch: Watch) -> u32 {
    return select(watch.left_at / table.all.stride, table.all.last_frame, watch.left_at == NEVER) + 1u;
}

fn samples_before(level: u32, frame: u32) -> u32 {
    let first = table.all.first_frames[level];
    return (max(frame, first) - first + table.all.spacings[level] - 1u) / table.all.spacings[level];
}

fn ring_of(droplet: u32, level: u32) -> u32 {
    return droplet * table.all.slots + table.all.first_slots[level];
}

fn cells_of(lag: u32) -> u32 {
    return table.all.cells + lag * (table.all.age_count + 1u) * CELL_WORDS;
}

fn add_from_first_frame(group: u32, lag: u32, square: f32) {
    let cell = cells_of(lag) + table.all.age_count * CELL_WORDS;
    for (var power = 0u; power < 2u; power++) {
        let digits = digits_of(group, select(square, square * square, power == 1u));
        add_to_word(group, cell + power * LIMBS + digits.limb, digits.amounts.x);
        add_to_word(group, cell + power * LIMBS + digits.limb + 1u, digits.amounts.y);
    }
    add_to_word(group, cell + COUNTS, 1);
}

fn add_visit(group: u32, frame: u32, now: Place) {
    let share = (position_of(now) - table.all.corner) / table.all.sides;
    let within = select(share, share - floor(share), run.periodic != 0u);
    let cell = min(vec2<u32>(max(within, vec2(0.0)) * f32(MAP_CELLS)), vec2(MAP_CELLS - 1u));
    add_to_word(group, table.all.maps + (coarse_age(frame) * MAP_CELLS + cell.y) * MAP_CELLS + cell.x, 1);
}

// The kept positions follow a submission's traces, and their forces follow them.
fn keep_frame(column: u32, frame: u32, recorded: u32) {
    let first = frames_before(span.trace_first);
    let at = span.trace_base + 2u * table.all.traced * span.trace_length + (frame - first) * table.all.kept + column;
    samples[at] = samples[recorded];
    if run.saved_force != 0u {
        let frames = frames_before(span.trace_first + span.trace_length) - first;
        samples[at + frames * table.all.kept] = samples[span.force_base + recorded];
    }
}

@compute @workgroup_size(THREADS)
fn follow(@builtin(global_invocation_id) place: vec3<u32>) {
    let droplet = place.x;
    if droplet >= run.droplets {
        return;
    }
    let member = table.members[droplet];
    var watch = watches[droplet];
    let first = frames_before(span.first);
    var lag = 0u;
    while lag < table.all.lag_count && table.all.lags[lag].frames < first {
        lag++;
    }
    for (var frame = first; frame < min(frames_before(span.end), frames_present(watch)); frame++) {
        let recorded = (frame * (table.all.stride / run.stride) - span.first_frame) * run.droplets + droplet;
        let now = samples[recorded];
        if member.column != NEVER {
            keep_frame(member.column, frame, recorded);
        }
        if frame == 0u {
            watch.at_first_frame = now;
            watch.at_last_frame = now;
        }
        if lag < table.all.lag_count && table.all.lags[lag].frames == frame {
            let moved = apart(watch.at_first_frame, now);
            add_from_first_frame(member.group, lag, dot(moved, moved));
            lag++;
        }
        if table.all.maps != NEVER {
            add_visit(member.group, frame, now);
        }
        for (var level = 0u; level < table.all.level_count && frame % table.all.spacings[level] == table.all.first_frames[level]; level++) {
            rings[ring_of(droplet, level) + ((frame / table.all.spacings[level]) & table.all.slot_masks[level])] = Sample(now, apart(watch.at_last_frame, now));
        }
        watch.at_last_frame = now;
    }
    if watch.done == span.first && (states[droplet].done >= span.end || states[droplet].diverged_at == LEFT) {
        watch.done = span.end;
    }
    watches[droplet] = watch;
    prove_loops_ran();
}

// Where one of the held words lies among its group's.
fn word_of(index: u32) -> u32 {
    return select(cells_of(own_lag) + index, table.all.lags[own_lag].histogram + (index - HISTOGRAMS), index >= HISTOGRAMS);
}

fn add(index: u32, amount: i32) {
    if amount != 0 && is_held {
        atomicAdd(&held[index], amount);
    } else if amount != 0 {
        add_to_word(own_group, word_of(index), amount);
    }
}

fn add_exactly(age: u32, sum: u32, term: f32) {
    let digits = digits_of(own_group, term);
    add(age * CELL_WORDS + sum * LIMBS + digits.limb, digits.amounts.x);
    add(age * CELL_WORDS + sum * LIMBS + digits.limb + 1u, digits.amounts.y);
}

// The first sample on which a term ends, and the one past the last, if it starts in `starts`, spans `back` samples, and
// ends a multiple of `pace` before the run does.
fn ends_of(level: u32, starts: vec2<u32>, block: vec2<u32>, back: u32, pace: u32) -> vec2<u32> {
    let last = table.all.last_frame / table.all.spacings[level];
    let first = max(block.x, starts.x + back);
    return vec2(first + (max(last, first) - first) % pace, min(block.y, starts.y + back));
}

fn sum_age(ring: u32, lag: Lag, age: u32, block: vec2<u32>) {
    let starts = vec2(samples_before(lag.level, table.all.ages[age]), samples_before(lag.level, table.all.ages[age + 1u]));
    let mask = table.all.slot_masks[lag.level];
    let counts = age * CELL_WORDS + COUNTS;
    let histogram = HISTOGRAMS + coarse_age(table.all.ages[age]) * RADIAL_BINS;
    // Σ r², Σ r⁴ and Σ of the steps' products, and then the counts of pairs and of products.
    var pairs = vec3(0.0);
    var counted = vec2(0);
    var ends = ends_of(lag.level, starts, block, lag.reach, lag.pace);
    for (var end = ends.x; end < ends.y; end += lag.pace) {
        let earlier = rings[ring + ((end - lag.reach) & mask)];
        let later = rings[ring + (end & mask)];
        let moved = apart(earlier.place, later.place);
        let square = dot(moved, moved);
        pairs += vec3(square, square * square, dot(earlier.step, later.step));
        // No step ends on the first frame.
        counted += vec2(1, i32(end > lag.reach || table.all.first_frames[lag.level] > 0u));
    }
    var disjoint = vec3(0.0);
    ends = ends_of(lag.level, starts, block, lag.reach, lag.reach);
    for (var end = ends.x; end < ends.y; end += lag.reach) {
        let moved = apart(rings[ring + ((end - lag.reach) & mask)].place, rings[ring + (end & mask)].place);
        let square = dot(moved, moved);
        disjoint += vec3(square, square * square, 1.0);
        if lag.histogram != NEVER {
            add(histogram + min(max(bitcast<u32>(square) >> 20u, lag.lowest) - lag.lowest, RADIAL_BINS - 1u), 1);
        }
    }
    var cosines = vec2(0.0);
    ends = ends_of(lag.level, starts, block, 2u * lag.reach, lag.reach);
    for (var end = ends.x; end < ends.y; end += lag.reach) {
        let corner = rings[ring + ((end - lag.reach) & mask)].place;
        let before = apart(rings[ring + ((end - 2u * lag.reach) & mask)].place, corner);
        let after = apart(corner, rings[ring + (end & mask)].place);
        let squares = dot(before, before) * dot(after, after);
        // A chord of no length has no angle.
        if squares > 0.0 {
            cosines += vec2(dot(before, after) / sqrt(squares), 1.0);
        }
    }
    var terms = array(pairs.x, pairs.y, disjoint.x, disjoint.y, cosines.x, pairs.z);
    for (var sum = 0u; sum < 6u; sum++) {
        add_exactly(age, sum, terms[sum]);
    }
    add(counts, counted.x);
    add(counts + 1u, i32(disjoint.z));
    add(counts + 2u, i32(cosines.y));
    add(counts + 3u, counted.y);
}

// The span is of samples, and its sub-step is the level.
@compute @workgroup_size(THREADS)
fn correlate(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) group: vec3<u32>) {
    let lag = table.all.lags[group.y];
    if lag.level != span.substep {
        return;
    }
    for (var index = thread; index < HELD_WORDS; index += THREADS) {
        atomicStore(&held[index], 0);
    }
    workgroupBarrier();
    let droplet = group.x * THREADS + thread;
    let held_group = table.members[group.x * THREADS].group;
    own_lag = group.y;
    if droplet < run.droplets && watches[droplet].is_closed == 0u {
        own_group = table.members[droplet].group;
        is_held = own_group == held_group;
        let block = vec2(span.first, min(span.end, samples_before(lag.level, frames_present(watches[droplet]))));
        for (var age = 0u; age < table.all.age_count && block.x < block.y; age++) {
            let starts_in_time = samples_before(lag.level, table.all.ages[age]) + lag.reach < block.y;
            if starts_in_time && samples_before(lag.level, table.all.ages[age + 1u]) + 2u * lag.reach > block.x {
                sum_age(ring_of(droplet, lag.level), lag, age, block);
            }
        }
    }
    workgroupBarrier();
    for (var index = thread; index < HELD_WORDS; index += THREADS) {
        let amount = atomicLoad(&held[index]);
        if amount != 0 {
            add_to_word(held_group, word_of(index), amount);
        }
    }
    prove_loops_ran();
}
