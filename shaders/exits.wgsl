// Whether a droplet meets an exit within a step: a thread for each droplet. The twin of src/engine/crossing.rs.

const BRIDGE = 3u;
const PARTS = 16u;
const HALVINGS = 4u;
const STRAYING = 3.0;

// The rounding of f32 near a piece.
fn slack(piece: Piece) -> f32 {
    return 1e-6 * (length(piece.middle) + piece.reach + piece.radius);
}

// The signed distance from its whole line or circle, and 1 if the nearest point of that is on the piece.
fn side_of(piece: Piece, at: vec2<f32>) -> vec2<f32> {
    var side = dot(at - piece.middle, piece.pole);
    var foot = at - side * piece.pole;
    if piece.radius > 0.0 {
        let from_centre = distance(at, piece.pole);
        side = from_centre - piece.radius;
        foot = piece.pole + (at - piece.pole) * (piece.radius / max(from_centre, 1e-20));
    }
    return vec2(side, f32(distance(foot, piece.middle) <= piece.reach + slack(piece)));
}

fn distance_to(piece: Piece, at: vec2<f32>) -> f32 {
    let side = side_of(piece, at);
    return select(min(distance(at, piece.first), distance(at, piece.last)), abs(side.x), side.y > 0.0);
}

fn meets(piece: Piece, a: vec2<f32>, b: vec2<f32>) -> bool {
    let before = side_of(piece, a).x;
    let after = side_of(piece, b).x;
    return before * after <= 0.0 && side_of(piece, mix(a, b, abs(before) / max(abs(before - after), 1e-30))).y > 0.0;
}

fn is_crossed(piece: Piece, a: vec2<f32>, b: vec2<f32>) -> bool {
    var deepest = b;
    if piece.radius > 0.0 {
        deepest = mix(a, b, saturate(dot(piece.pole - a, b - a) / max(dot(b - a, b - a), 1e-30)));
    }
    return meets(piece, a, deepest) || meets(piece, deepest, b);
}

// A point, and a distance that the nearest outline is no nearer than.
fn located(at: vec2<f32>) -> vec3<f32> {
    var nearest = 1e30;
    for (var index = 0u; index < table.all.piece_count; index++) {
        let piece = table.all.pieces[index];
        nearest = min(nearest, distance_to(piece, at) - slack(piece));
    }
    return vec3(at, nearest);
}

// The exit that a part touches, or NEVER. `draw` is uniform from 0 to 1.
fn touched(a: vec2<f32>, b: vec2<f32>, spread: f32, draw: f32) -> u32 {
    var best = 1e30;
    var taken = 0u;
    for (var index = 0u; index < table.all.piece_count; index++) {
        let piece = table.all.pieces[index];
        let before = distance_to(piece, a);
        let rank = select(before * distance_to(piece, b), -1.0 / (1.0 + before), is_crossed(piece, a, b));
        taken = select(taken, piece.exit, rank < best);
        best = min(best, rank);
    }
    let exponent = min(2.0 * best / max(spread * spread, 1e-20), 80.0);
    return select(NEVER, taken, best <= 0.0 || draw < exp2(-LOG2_E * max(exponent, 0.0)) - 1e-30);
}

// The part of the step times 256, plus the exit, or NEVER. `counter` lacks only its place on the bridge.
fn exit_within(start: vec3<f32>, end: vec3<f32>, kick: f32, counter: vec3<u32>) -> u32 {
    var ends = array(end, end, end, end, end);
    var near = start;
    var depth = 0u;
    var part = 0u;
    while part < PARTS {
        let far = ends[depth];
        let parts = PARTS >> depth;
        let spread = kick * sqrt(f32(parts) / f32(PARTS));
        if near.z + far.z <= 1.001 * distance(near.xy, far.xy) + 2.0 * STRAYING * spread {
            let place = select(PARTS + part, part + parts / 2u, depth < HALVINGS);
            let words = threefry(vec4(counter, place), vec4(run.seed, BRIDGE, 0u));
            if depth < HALVINGS {
                depth++;
                ends[depth] = located(0.5 * (near.xy + far.xy) + 0.5 * spread * normal_pair(words.xy));
                continue;
            }
            let exit = touched(near.xy, far.xy, spread, f32(words.x) / 4294967296.0);
            if exit != NEVER {
                return part * 256u + exit;
            }
        }
        near = far;
        part += parts;
        depth = HALVINGS - firstTrailingBit(part);
        ends[depth] = ends[max(depth, 1u) - 1u];
    }
    return NEVER;
}

// What to add to a step's end to undo its mirroring in a wall. The step ended there or at its image, whichever is nearer
// to where its kick and the last step's drift lead.
fn unfolding(start: vec2<f32>, end: vec2<f32>, last_move: vec2<f32>, kick: f32, counter: vec3<u32>) -> vec2<f32> {
    let is_lower = start + end - 2.0 * table.all.lower_walls < 2.0 * table.all.upper_walls - start - end;
    let image = 2.0 * select(table.all.upper_walls, table.all.lower_walls, is_lower) - end;
    let is_near = abs(image - start) <= 2.0 * abs(last_move) + 14.0 * kick;
    if !any(is_near) {
        return vec2(0.0);
    }
    let last_kick = f32(counter.x > 0u) * kick_at(counter.x - 1u, counter.y, counter.z);
    let expected = start + last_move + kick * (kick_at(counter.x, counter.y, counter.z) - last_kick);
    return select(vec2(0.0), image - end, is_near & (abs(image - expected) < abs(end - expected)));
}

// Tells the kernels that a droplet has left, unless it had diverged by then.
fn take_out(droplet: u32, left_at: u32) {
    if left_at != NEVER && states[droplet].diverged_at > left_at + 1u {
        states[droplet].diverged_at = LEFT;
    }
}

@compute @workgroup_size(THREADS)
fn leave(@builtin(global_invocation_id) place: vec3<u32>) {
    let droplet = place.x;
    if droplet >= run.droplets {
        return;
    }
    let own = constants[droplet];
    var watch = watches[droplet];
    var clearance = 0.0;
    for (var step = span.first; step < span.end && watch.left_at == NEVER; step++) {
        let now = samples[(step - span.first_frame) * run.droplets + droplet];
        if step <= entry_of(droplet) {
            watch.at_last_step = now;
            watch.last_move = vec2(0.0, -own.coefficients.gravity * run.dt);
            continue;
        }
        let start = position_of(watch.at_last_step);
        let counter = vec3(step - 1u, own.trajectory, droplet % max(run.per_box, 1u));
        let unfolded = unfolding(start, position_of(now), watch.last_move, own.coefficients.kick, counter);
        let moved = apart(watch.at_last_step, now) + unfolded;
        clearance -= length(moved);
        if clearance <= 1.001 * length(moved) + STRAYING * own.coefficients.kick {
            let end = located(select(position_of(now) + unfolded, start + moved, run.periodic != 0u));
            watch.left_by = exit_within(located(start), end, own.coefficients.kick, counter);
            watch.left_at = select(NEVER, step - 1u, watch.left_by != NEVER);
            clearance = select(end.z, min(end.z, table.all.sides.x / 8.0), table.all.sides.x > 0.0);
        }
        watch.last_move = moved;
        watch.at_last_step = now;
    }
    watches[droplet] = watch;
    // The audit reads every step of a traced droplet.
    if own.trace == NEVER {
        take_out(droplet, watch.left_at);
    }
    prove_loops_ran();
}

// Once every droplet has left, and the last blocks are summed.
@compute @workgroup_size(THREADS)
fn close(@builtin(global_invocation_id) place: vec3<u32>) {
    if place.x < run.droplets {
        watches[place.x].is_closed = 1u;
        take_out(place.x, watches[place.x].left_at);
    }
}
