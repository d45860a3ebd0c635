// The one function that moves a droplet on the GPU. The twin of src/engine/cpu/motion.rs.

// Zero in place of a force that is out of bounds, with a mark. NaN is indeterminate in WGSL, so
// the test is on the bits, where it sorts above every number.
fn checked(state: ptr<function, DropletState>, step: u32, force: vec2<f32>) -> vec2<f32> {
    if bitcast<u32>(dot(force, force)) <= bitcast<u32>(run.drift_limit * run.drift_limit) {
        return force;
    }
    (*state).diverged_at = min((*state).diverged_at, step);
    return vec2(0.0);
}

fn drift_of(own: Coefficients, chemical: vec2<f32>, heading: u32) -> vec2<f32> {
    if MOTOR {
        return chemical + own.propulsion * direction(heading) - vec2(0.0, own.gravity);
    }
    return chemical - vec2(0.0, own.gravity);
}

// χ (n × f), in turns a unit of time.
fn turning_of(own: Coefficients, sensed: vec2<f32>, heading: u32) -> f32 {
    let n = direction(heading);
    return own.steering * (n.x * sensed.y - n.y * sensed.x);
}

// Turns as 2³² parts of one, which wrap without loss.
fn as_angle(turns: f32) -> u32 {
    return bitcast<u32>(i32((turns - round(turns)) * 2147483648.0)) * 2u;
}

// A step's kick, with the push that launches a droplet.
fn launched(kick: vec2<f32>, launch: Launch, step: u32) -> vec2<f32> {
    if !LAUNCHES {
        return kick;
    }
    let x = (ln(f32(step) + 0.5) - launch.middle) * launch.scale;
    let twice = 2.0 * clamp(x, -1.0, 1.0);
    let b6 = launch.terms[6] + twice * launch.terms[7];
    let b5 = launch.terms[5] + twice * b6 - launch.terms[7];
    let b4 = launch.terms[4] + twice * b5 - b6;
    let b3 = launch.terms[3] + twice * b4 - b5;
    let b2 = launch.terms[2] + twice * b3 - b4;
    let b1 = launch.terms[1] + twice * b2 - b3;
    return kick + vec2(launch.x, launch.y) * select(exp(-exp(launch.terms[0] + 0.5 * twice * b1 - b2)), 0.0, x > 1.0);
}

// Σ (σ − r) r̂ over the droplets that one touches, if it can touch any.
struct Contacts {
    can_touch: bool,
    overlap: vec2<f32>,
}

const ALONE = Contacts(false, vec2(0.0));

// One Euler–Maruyama step: Y ← Y + [ν f + v₀ n + K overlap − (0, g)] dt + √ε ΔB, mirrored in the walls, and
// θ ← θ + χ (n × f) dt + ΔW/√τ. `sensed` is the kernel's sum, which is f but for a factor, and `turn`
// is ΔW/√τ in turns. Each domain has its own `reflect_in_walls`, which is told where the step began.
fn move_droplet(state: ptr<function, DropletState>, own: Coefficients, sensed: vec2<f32>, kick: vec2<f32>, turn: f32, contacts: Contacts) -> Step {
    (*state).drift = drift_of(own, checked(state, (*state).done, own.gain * sensed), (*state).heading);
    var taken = Step((*state).anchor, (*state).offset, own.push * sensed, (*state).drift, select(0u, (*state).heading, MOTOR));
    // Added apart, so that a step with no contacts rounds as a lone droplet's does.
    if contacts.can_touch {
        let contact = checked(state, (*state).done, own.repulsion * contacts.overlap);
        (*state).offset += contact * run.dt;
        taken.drift += contact;
    }
    (*state).offset += (*state).drift * run.dt + kick;
    if MOTOR {
        (*state).turning = turning_of(own, sensed, (*state).heading);
        (*state).heading += as_angle((*state).turning * run.dt + turn);
    }
    (*state).done++;
    reflect_in_walls(state, taken.offset);
    return taken;
}

// Heun's correction (F(Ỹ) − Fₙ) dt/2, from what is sensed at Ỹ. It corrects θ likewise.
fn correction(state: ptr<function, DropletState>, own: Coefficients, sensed: vec2<f32>) -> vec2<f32> {
    let drift = drift_of(own, checked(state, (*state).done, own.gain * sensed), (*state).heading);
    if MOTOR {
        (*state).heading += as_angle((turning_of(own, sensed, (*state).heading) - (*state).turning) * (0.5 * run.dt));
    }
    return (drift - (*state).drift) * (0.5 * run.dt);
}

fn correct(state: ptr<function, DropletState>, own: Coefficients, sensed: vec2<f32>) {
    let shift = correction(state, own, sensed);
    (*state).offset += shift;
    reflect_in_walls(state, (*state).offset - shift);
}
