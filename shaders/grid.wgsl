// What the grid kernels share. A droplet's anchor is its nearest node, unwrapped if periodic.

const THREADS = 256u;
// Steps between moves of the mean out of the field, where it would cost the gradient digits.
const REBASE = 64u;
const GAUSSIAN_REACH = 6.0;

@group(0) @binding(6) var<storage, read_write> fields: array<f32>;

// G's factor along one axis, `nodes` past the anchor.
fn gaussian(nodes: i32, offset: f32) -> f32 {
    let r = f32(nodes) * run.unit - offset;
    return select(0.0, exp2(r * r * (-LOG2_E / 2.0)), abs(r) < GAUSSIAN_REACH);
}

// The nodes before and after. No flux through a wall means that c is mirrored in it.
fn neighbours(node: u32) -> vec2<u32> {
    let last = run.nodes - 1u;
    let past_edges = select(vec2(1u, last - 1u), vec2(last, 0u), run.periodic != 0u);
    return select(vec2(node - 1u, node + 1u), past_edges, vec2(node == 0u, node == last));
}

fn trapezoid_weight(node: vec2<u32>) -> f32 {
    let on_wall = (node == vec2(0u)) | (node == vec2(run.nodes - 1u));
    let weights = select(vec2(1.0), vec2(0.5), on_wall & vec2(run.periodic == 0u));
    return weights.x * weights.y;
}

// The indices of the nodes to the left, right, below and above.
fn around(node: vec2<u32>) -> vec4<u32> {
    return vec4(node.y * run.nodes + neighbours(node.x), neighbours(node.y) * run.nodes + node.x);
}

// Σ others − 4c. Differences come first: they are exact for close values.
fn rise_to(others: vec4<f32>, c: f32) -> f32 {
    let rise = others - c;
    return (rise.x + rise.y) + (rise.z + rise.w);
}

// One forward sub-step: c + λ cell² Δc + s dt G − k dt c. The field holds c less `base` times `base_unit`.
fn diffused(c: f32, curvature: f32, source: f32, own: Constants, step: u32, base: i32) -> f32 {
    if FADES && own.coefficients.loss > 0.0 && step % own.decay_stride == own.decay_stride / 2u {
        // Summed apart, so that a box with no decay is rounded as it is in a run of its own.
        let level = c + (run.first_base + f32(base) * own.base_unit);
        return c + dot(vec3(own.coefficients.mixing, own.coefficients.emission, -own.coefficients.loss), vec3(curvature, source, level));
    }
    return c + (own.coefficients.mixing * curvature + own.coefficients.emission * source);
}

// The whole base units to move out of a field whose first node holds `corner`.
fn units_to_rebase(step: u32, corner: f32, own: Constants) -> f32 {
    return select(0.0, round(corner / own.base_unit), step % REBASE == 0u);
}
