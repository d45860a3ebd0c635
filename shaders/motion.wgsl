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

fn drift_of(own: Coefficients, chemical: vec2<f32>, heading: vec2<f32>) -> vec2<f32> {
    return chemical + own.propulsion * heading - vec2(0.0, own.gravity);
}

// One Euler–Maruyama step: Y ← Y + [gain·sensed + V n − (0, g)] dt + √ε ΔB, mirrored in the walls.
// `sensed` is the kernel's sum, and `heading` is n. Each domain has its own `reflect_in_walls`.
fn move_droplet(state: ptr<function, DropletState>, own: Coefficients, sensed: vec2<f32>, heading: vec2<f32>, kick: vec2<f32>) -> Step {
    let chemical = checked(state, (*state).done, own.gain * sensed);
    (*state).drift = drift_of(own, chemical, heading);
    let taken = Step((*state).anchor, (*state).offset, chemical, (*state).drift);
    (*state).offset += (*state).drift * run.dt + kick;
    (*state).done++;
    reflect_in_walls(state);
    return taken;
}

// Heun's corrector: Y ← Ỹ + (F(Ỹ) − Fₙ) dt/2, from what is sensed at Ỹ.
fn correct(state: ptr<function, DropletState>, own: Coefficients, sensed: vec2<f32>, heading: vec2<f32>) {
    let drift = drift_of(own, checked(state, (*state).done, own.gain * sensed), heading);
    (*state).offset += (drift - (*state).drift) * (0.5 * run.dt);
    reflect_in_walls(state);
}
