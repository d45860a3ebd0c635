// The older trail's force near one point and time, as a polynomial.
// The twin of src/engine/cpu/tree/expansion.rs, which has the derivation.

// Mᵢⱼ = ∂ₓⁱ∂ᵧʲΦ for 1 ≤ i + j ≤ 5, with Φ = Σ w exp(−|r|²/4a)/a.
struct Expansion {
    // M₁₀ … M₄₀.
    along_x: vec4<f32>,
    // M₀₁ … M₀₄.
    along_y: vec4<f32>,
    // M₁₁ … M₁₄.
    once_x: vec4<f32>,
    // M₂₁, M₂₂, M₂₃, M₀₅.
    twice_x: vec4<f32>,
    // M₃₁, M₃₂, M₄₁, M₅₀.
    rest: vec4<f32>,
    // In three dimensions, the rates of change a step that spreading out of the plane adds. Those of M₁₀, M₀₁, M₂₀, M₀₂.
    vertical_low: vec4<f32>,
    // Those of M₃₀, M₀₃, M₂₁, M₁₂.
    vertical_high: vec4<f32>,
    // Half the second rates of M₁₀ and M₀₁, then the rate of M₁₁.
    vertical_rest: vec3<f32>,
}

// `towards` goes from the expansion's centre to the source. `vertical` is d ln(weight)/d(step) from a^(−1/2).
fn add_source(m: ptr<function, Expansion>, towards: vec2<f32>, inverse_a: f32, weight: f32, vertical: f32) {
    let exponent = dot(towards, towards) * inverse_a * (-LOG2_E / 4.0);
    // A far source must vanish outright, because its powers of r are huge.
    if exponent < -40.0 {
        return;
    }
    let potential = exp2(exponent) * weight * inverse_a;
    // gₙ₊₁ = g₁gₙ − nq gₙ₋₁, along both axes at once.
    let q = inverse_a * 0.5;
    let g1 = towards * q;
    let g2 = g1 * g1 - q;
    let g3 = g1 * (g2 - 2.0 * q);
    let g4 = g1 * g3 - 3.0 * q * g2;
    let g5 = g1 * g4 - 4.0 * q * g3;
    let x = potential * vec4(g1.x, g2.x, g3.x, g4.x);
    let y = vec4(g1.y, g2.y, g3.y, g4.y);
    (*m).along_x += x;
    (*m).along_y += potential * y;
    (*m).once_x += x.x * y;
    (*m).twice_x += vec4(x.y * y.xyz, potential * g5.y);
    (*m).rest += vec4(x.z * y.xy, x.w * y.x, potential * g5.x);
    if IS_3D {
        let rate = potential * vertical;
        (*m).vertical_low += rate * vec4(g1, g2);
        (*m).vertical_high += rate * vec4(g3, g2.x * g1.y, g1.x * g2.y);
        (*m).vertical_rest += rate * vec3(1.5 * vertical * g1, g1.x * g1.y);
    }
}

// ∇Φ at δ from the centre, when μ δt is h.
fn gradient(m: Expansion, delta: vec2<f32>, h: f32) -> vec2<f32> {
    // The heat polynomials P₁ … P₄.
    let square = delta * delta;
    let p2 = square * 0.5 + h;
    let p3 = delta * (square * (1.0 / 6.0) + h);
    let p4 = square * (square * (1.0 / 24.0) + h * 0.5) + h * h * 0.5;
    let x = vec4(delta.x, p2.x, p3.x, p4.x);
    let y = vec4(delta.y, p2.y, p3.y, p4.y);
    let rows_x = vec4(
        m.along_x.y + dot(m.twice_x.xyz, y.xyz),
        m.along_x.z + dot(m.rest.xy, y.xy),
        m.along_x.w + m.rest.z * y.x,
        m.rest.w,
    );
    let rows_y = vec4(
        m.once_x.x + dot(m.once_x.yzw, y.xyz),
        m.twice_x.x + dot(m.twice_x.yz, y.xy),
        m.rest.x + m.rest.y * y.x,
        m.rest.z,
    );
    return vec2(
        m.along_x.x + dot(m.once_x, y) + dot(rows_x, x),
        m.along_y.x + dot(vec4(m.along_y.yzw, m.twice_x.w), y) + dot(rows_y, x),
    );
}

// What spreading out of the plane adds to ∇Φ, `elapsed` steps on.
fn sunk_gradient(m: Expansion, delta: vec2<f32>, h: f32, elapsed: f32) -> vec2<f32> {
    let p2 = delta * delta * 0.5 + h;
    let along = m.vertical_low.xy + m.vertical_low.zw * delta + m.vertical_high.xy * p2;
    let across = m.vertical_rest.z * delta.yx + m.vertical_high.zw * (delta.x * delta.y) + m.vertical_high.wz * p2.yx;
    return elapsed * (along + across + elapsed * m.vertical_rest.xy);
}
