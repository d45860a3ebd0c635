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
    let lane = thread % WIDTH;
    let helper = thread / WIDTH;
    let present = group.x * WIDTH + lane < run.droplets;
    let droplet = min(group.x * WIDTH + lane, run.droplets - 1u);
    let own = constants[droplet];
    var state = states[droplet];
    for (var start = span.first; start < span.end; start += ROUND) {
        let first = start + 4u * helper;
        let turns = own.coefficients.turn * normals(ROTATION, first / 4u, own.trajectory, 0u);
        let parts = bitcast<vec4<u32>>(vec4<i32>((turns - round(turns)) * 2147483648.0)) * 2u;
        turned[thread] = parts.x + parts.y + parts.z + parts.w;
        workgroupBarrier();
        var heading = 0u;
        for (var other = 0u; other < TEAM; other++) {
            heading = select(heading, state.heading, other == helper);
            state.heading += turned[other * WIDTH + lane];
        }
        let headings = mat4x2(
            direction(heading),
            direction(heading + parts.x),
            direction(heading + parts.x + parts.y),
            direction(heading + parts.x + parts.y + parts.z),
        );
        let next_heading = direction(heading + parts.x + parts.y + parts.z + parts.w);
        let early = normals(TRANSLATION, first / 2u, own.trajectory, 0u);
        let late = normals(TRANSLATION, first / 2u + 1u, own.trajectory, 0u);
        let kicks = mat4x2(early.xy, early.zw, late.xy, late.zw) * own.coefficients.kick;
        var moves = mat4x2<f32>();
        var drifts = mat4x2<f32>();
        for (var later = 0u; later < 4u; later++) {
            // Each step is taken from the origin, and the prefix sums put it in its place.
            var alone = DropletState();
            drifts[later] = move_droplet(&alone, own.coefficients, vec2(0.0), headings[later], kicks[later]).drift;
            if HEUN {
                correct(&alone, own.coefficients, vec2(0.0), select(headings[(later + 1u) % 4u], next_heading, later == 3u));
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
                frame = record(droplet, own.trace, first + later, frame, Step(state.anchor, position, vec2(0.0), drifts[later]));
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
