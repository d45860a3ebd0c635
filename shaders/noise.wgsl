// Threefry-4x32-20 and Box–Muller: the twin of src/engine/noise.rs and src/engine/cpu/noise.rs.
// WGSL promises little of log, sin and cos, so these are the CPU's polynomials.

const TRANSLATION = 0u;
const ROTATION = 1u;

// Words 0 and 2 take the sums; 1 and 3 are rotated, and swap partners for the next round.
fn threefry_round(x: vec4<u32>, bits: vec2<u32>) -> vec4<u32> {
    let sums = x.xz + x.yw;
    let turned = ((x.yw << bits) | (x.yw >> (vec2(32u) - bits))) ^ sums;
    return vec4(sums.x, turned.y, sums.y, turned.x);
}

fn rounds_0_to_3(x: vec4<u32>) -> vec4<u32> {
    let y = threefry_round(threefry_round(x, vec2(10u, 26u)), vec2(11u, 21u));
    return threefry_round(threefry_round(y, vec2(13u, 27u)), vec2(23u, 5u));
}

fn rounds_4_to_7(x: vec4<u32>) -> vec4<u32> {
    let y = threefry_round(threefry_round(x, vec2(6u, 20u)), vec2(17u, 11u));
    return threefry_round(threefry_round(y, vec2(25u, 10u)), vec2(18u, 20u));
}

fn threefry(counter: vec4<u32>, key: vec4<u32>) -> vec4<u32> {
    let parity = 0x1bd11bdau ^ key.x ^ key.y ^ key.z ^ key.w;
    var x = rounds_0_to_3(counter + key) + vec4(key.yzw, parity + 1u);
    x = rounds_4_to_7(x) + vec4(key.zw, parity, key.x + 2u);
    x = rounds_0_to_3(x) + vec4(key.w, parity, key.x, key.y + 3u);
    x = rounds_4_to_7(x) + vec4(parity, key.xy, key.z + 4u);
    return rounds_0_to_3(x) + vec4(key.xyz, key.w + 5u);
}

// x = 2ᵉ(1 + f), with 1 + f between 1/√2 and √2.
fn ln(x: f32) -> f32 {
    let exponent = (bitcast<i32>(x) - 0x3f3504f3) >> 23u;
    let f = bitcast<f32>(bitcast<i32>(x) - exponent * 0x800000) - 1.0;
    let high = 0.19898565 + f * (-0.17247014 + f * (0.1623419 - f * 0.10134057));
    let ratio = 0.99999994 + f * (-0.50000364 + f * (0.33335114 + f * (-0.24970071 + f * high)));
    return f32(exponent) * 0.6931472 + f * ratio;
}

// (cos θ, sin θ), with θ in 2³² parts of a turn: θ = πu + kπ, and an odd k turns the vector round.
fn direction(angle: u32) -> vec2<f32> {
    let u = f32(bitcast<i32>(angle << 1u)) * (1.0 / 4294967296.0);
    let s = u * u;
    let cosine = 0.99999994 + s * (-4.934793 + s * (4.058411 + s * (-1.3318765 + s * 0.21968961)));
    let sine = u * (3.1415927 + s * (-5.1677103 + s * (2.5500774 + s * (-0.5982913 + s * 0.07765766))));
    return select(1.0, -1.0, angle + 0x40000000u >= 0x80000000u) * vec2(cosine, sine);
}

fn normal_pair(words: vec2<u32>) -> vec2<f32> {
    let u = (f32(words.x >> 1u) + 0.5) * (1.0 / 2147483648.0);
    return sqrt(max(-2.0 * ln(u), 0.0)) * direction(words.y);
}

fn normals(stream: u32, draw: u32, trajectory: u32, droplet: u32) -> vec4<f32> {
    let words = threefry(vec4(draw, trajectory, droplet, 0u), vec4(run.seed, stream, 0u));
    return vec4(normal_pair(words.xy), normal_pair(words.zw));
}

// ΔB/√dt of one step.
fn kick_at(step: u32, trajectory: u32, droplet: u32) -> vec2<f32> {
    let words = threefry(vec4(step / 2u, trajectory, droplet, 0u), vec4(run.seed, TRANSLATION, 0u));
    return normal_pair(select(words.xy, words.zw, step % 2u == 1u));
}

// ΔW/√dt of one step, if there is a motor to turn.
fn turn_at(step: u32, trajectory: u32, droplet: u32) -> f32 {
    if !MOTOR {
        return 0.0;
    }
    let words = threefry(vec4(step / 4u, trajectory, droplet, 0u), vec4(run.seed, ROTATION, 0u));
    let pair = normal_pair(select(words.xy, words.zw, step % 4u >= 2u));
    return select(pair.x, pair.y, step % 2u == 1u);
}
