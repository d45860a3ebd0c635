// The active Brownian particle: dY = V(cos θ, sin θ) dt + √ε dB, dθ = dW/√τ.
//
// With no memory, heading and position are running sums. So sixteen threads share a particle, each
// takes four steps of a round of 64, and two prefix sums join them.

const WIDTH = 16u;
const TEAM = 16u;
const ROUND = 4u * TEAM;

var<workgroup> turned: array<u32, WIDTH * TEAM>;
var<workgroup> walked: array<vec2<f32>, WIDTH * TEAM>;

@compute @workgroup_size(WIDTH * TEAM)
fn abp(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) group: vec3<u32>) {
    if EXITS {
        var have_left = true;
        for (var member = 0u; member < WIDTH && thread == 0u; member++) {
            have_left = have_left && has_left(min(group.x * WIDTH + member, run.droplets - 1u));
        }
        if is_idle(thread, have_left) {
            return;
        }
    }
    let lane = thread % WIDTH;
    let helper = thread / WIDTH;
    let present = group.x * WIDTH + lane < run.droplets;
    let droplet = min(group.x * WIDTH + lane, run.droplets - 1u);
    let own = constants[droplet];
    var state = states[droplet];
    for (var start = span.first; start < span.end; start += ROUND) {
        let first = start + 4u * helper;
        let turns = own.coefficients.turn * normals(ROTATION, first / 4u, own.trajectory, 0u);
        let parts = vec4(as_angle(turns.x), as_angle(turns.y), as_angle(turns.z), as_angle(turns.w));
        turned[thread] = parts.x + parts.y + parts.z + parts.w;
        workgroupBarrier();
        var heading = 0u;
        for (var other = 0u; other < TEAM; other++) {
            heading = select(heading, state.heading, other == helper);
            state.heading += turned[other * WIDTH + lane];
        }
        let headings = vec4(heading, heading + parts.x, heading + parts.x + parts.y, heading + parts.x + parts.y + parts.z);
        let early = normals(TRANSLATION, first / 2u, own.trajectory, 0u);
        let late = normals(TRANSLATION, first / 2u + 1u, own.trajectory, 0u);
        let kicks = mat4x2(early.xy, early.zw, late.xy, late.zw) * own.coefficients.kick;
        var moves = mat4x2<f32>();
        var drifts = mat4x2<f32>();
        for (var later = 0u; later < 4u; later++) {
            // Each step is taken from the origin, and the prefix sums put it in its place.
            var alone = DropletState();
            alone.heading = headings[later];
            drifts[later] = move_droplet(&alone, own.coefficients, vec2(0.0), kicks[later], 0.0, ALONE).drift;
            // With no chemical, the implicit step is Heun's.
            if HEUN || IMPLICIT {
                alone.heading = headings[later] + parts[later];
                correct(&alone, own.coefficients, vec2(0.0));
            }
            moves[later] = alone.offset;
        }
        walked[thread] = (moves[0] + moves[1]) + (moves[2] + moves[3]);
        workgroupBarrier();
        var position = vec2(0.0);
        for (var other = 0u; other < TEAM; other++) {
            position = select(position, state.offset, other == helper);
            state.offset += walked[other * WIDTH + lane];
        }
        var frame = frame_from(first);
        for (var later = 0u; later < 4u; later++) {
            if present && first + later < span.end {
                frame = record(droplet, own.trace, first + later, frame, Step(state.anchor, position, vec2(0.0), drifts[later], 0u));
            }
            position += moves[later];
        }
        reanchor(&state);
        state.done += min(ROUND, span.end - start);
    }
    // Every thread has read the state before one of them replaces it.
    storageBarrier();
    if present && helper == 0u {
        states[droplet] = state;
    }
    prove_loops_ran();
}
