// The linearly implicit corrector, and the sums that it needs. The twin of src/engine/cpu/implicit.rs.
// src/model/implicit.rs explains the constants.

const LEAST_EIGENVALUE = 0.25;
const LINEAR_RANGE = 1.0;
const AUDITED_STRIDE = 7u;

// A kernel's sum Σ k r, with k = w exp(−|r|²/4a), and its derivative Σ k (I − r rᵀ/2a) as xx, xy and yy.
struct Linearised {
    sum: vec2<f32>,
    slope: vec3<f32>,
}

// What Gregory's rule adds to the trapezoid's weight.
fn end_correction(own: Coefficients, lag: u32) -> f32 {
    let first = select(select(0.0, 1.0 / 12.0, lag == 1u), -1.0 / 12.0, lag == 0u);
    return first + own.second_share * select(select(0.0, -1.0 / 24.0, lag <= 2u), 1.0 / 12.0, lag == 1u);
}

fn add_term(sums: ptr<function, Linearised>, r: vec2<f32>, inverse_a: f32, weight: f32) {
    let k = weight * inverse_a * inverse_a * exp2(dot(r, r) * inverse_a * (-LOG2_E / 4.0));
    (*sums).sum += k * r;
    (*sums).slope += vec3(k, 0.0, k) - (k * r).xxy * (0.5 * inverse_a * r).xyy;
}

// Adds a source that is measured from the droplet's anchor, and its image in the wall.
fn add_with_image(sums: ptr<function, Linearised>, state: DropletState, source: vec2<f32>, a: f32, weight: f32) {
    let inverse_a = 1.0 / a;
    add_term(sums, state.offset - source, inverse_a, weight);
    if WALL {
        add_term(sums, state.offset - mirrored(source, wall_from(state.anchor)), inverse_a, weight);
    }
}

// The newest sample is at r = 0, but its image is not. That image moves too, so it keeps its x and doubles the slope.
fn own_image(state: DropletState, own: Coefficients) -> Linearised {
    if !WALL {
        return Linearised();
    }
    let height = state.offset.y - wall_from(state.anchor);
    let twice_k = (1.0 + 2.0 * end_correction(own, 0u)) * exp2(-LOG2_E * height * height);
    return Linearised(vec2(0.0, twice_k * height), vec3(0.0, 0.0, twice_k * (1.0 - 2.0 * height * height)));
}

// Moves Ỹ by δ = (I − J dt/2)⁻¹ (F̃ − Fₙ) dt/2, and returns the kernel's sum there.
fn solve(state: ptr<function, DropletState>, own: Coefficients, sensed: Linearised) -> vec2<f32> {
    let heuns = correction(state, own, sensed.sum);
    // I − J dt/2, as xx, xy and yy.
    var m = vec3(1.0, 0.0, 1.0) - 0.5 * run.dt * own.gain * sensed.slope;
    let shortfall = LEAST_EIGENVALUE - 0.5 * (m.x + m.z) + length(vec2(0.5 * (m.x - m.z), m.y));
    m += vec3(1.0, 0.0, 1.0) * max(shortfall, 0.0);
    let predicted = (*state).offset;
    let determinant = max(m.x * m.z - m.y * m.y, LEAST_EIGENVALUE * LEAST_EIGENVALUE);
    (*state).offset += (m.zx * heuns - m.y * heuns.yx) / determinant;
    reflect_in_walls(state, predicted);
    var shift = (*state).offset - predicted;
    let share = length(shift) / LINEAR_RANGE;
    shift /= max(share, 1.0);
    (*state).tally += i32(shortfall > 0.0 || share > 1.0);
    return sensed.sum + sensed.slope.xy * shift.x + sensed.slope.yz * shift.y;
}

// Whether this step's force is stored or audited. It is then summed again, at the droplet itself.
fn wants_force(trace: u32, step: u32, frame: u32) -> bool {
    return (trace != NEVER && step % AUDITED_STRIDE == 1u) || (run.saved_force != 0u && step == frame * run.stride);
}

// The step as it is reported: with that sum, in place of the one that was used.
fn reported(taken: Step, own: Coefficients, exact: vec2<f32>, used: vec2<f32>) -> Step {
    return Step(taken.anchor, taken.offset, own.push * exact, taken.drift + own.gain * (exact - used), taken.heading);
}
