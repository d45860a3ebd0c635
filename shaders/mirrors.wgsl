// Where a step ends among an arena's walls. The twin of src/geometry/mirrors.rs, which explains it.

const MOST_LEGS = 256u;
const UNMET = 1e30;

// Seen from a droplet's anchor.
struct Mirror {
    middle: vec2<f32>,
    normal: vec2<f32>,
    curvature: f32,
    reach: f32,
}

fn mirror_from(anchor: vec2<i32>, number: u32) -> Mirror {
    let place = arena.entries[arena.head.mirrors + 2u * number];
    let form = bitcast<vec4<f32>>(arena.entries[arena.head.mirrors + 2u * number + 1u]);
    return Mirror(seen_from(anchor, bitcast<vec2<i32>>(place.xy), bitcast<vec2<f32>>(place.zw)), form.xy, form.z, form.w);
}

fn level_of(mirror: Mirror, apart: vec2<f32>) -> f32 {
    return dot(mirror.normal, apart) + 0.5 * mirror.curvature * dot(apart, apart);
}

// How far a ray goes before it meets a mirror, or UNMET.
fn meeting(mirror: Mirror, origin: vec2<f32>, heading: vec2<f32>) -> f32 {
    let apart = origin - mirror.middle;
    let start = dot(apart, heading);
    let nearest = apart - start * heading;
    let squared = mirror.reach * mirror.reach - dot(nearest, nearest);
    let last = sqrt(max(squared, 0.0));
    let first = max(start, -last);
    let a = level_of(mirror, nearest);
    let b = dot(mirror.normal, heading);
    let discriminant = b * b - 2.0 * mirror.curvature * a;
    if squared < 0.0 || (mirror.curvature >= 0.0 && (discriminant < 0.0 || b + mirror.curvature * first >= 0.0)) {
        return UNMET;
    }
    let root = sqrt(max(discriminant, 0.0));
    var s = 2.0 * a / max(root - b, 1e-30);
    if (b >= 0.0 || root == 0.0) && mirror.curvature != 0.0 {
        s = -(b + root) / mirror.curvature;
    }
    s = max(s, first);
    if s > last {
        return UNMET;
    }
    return select(UNMET, s - start, a + s * (b + 0.5 * mirror.curvature * s) > -arena.head.depth);
}

// The range of the list that holds the mirrors near a droplet.
fn listed_near(state: DropletState) -> vec2<u32> {
    let place = (seen_from(vec2(0), state.anchor, state.offset) - arena.head.bin_corner) / arena.head.bin;
    let bin = min(vec2<u32>(max(place, vec2(0.0))), arena.head.bin_shape - 1u);
    let index = bin.y * arena.head.bin_shape.x + bin.x;
    return vec2(word_at(arena.head.starts, index), word_at(arena.head.starts, index + 1u));
}

// Follows the step from the offset `start` to the state's own, and moves the anchor to the node that is nearest to its end.
fn reflect_in_walls(state: ptr<function, DropletState>, start: vec2<f32>) {
    let end = (*state).offset;
    var rest = distance(start, end);
    var heading = (end - start) / max(rest, 1e-30);
    (*state).offset = start;
    for (var leg = 0u; leg < MOST_LEGS && rest > 0.0; leg++) {
        var reach = min(rest, 0.5 * arena.head.bin);
        var met = NEVER;
        let near = listed_near(*state);
        for (var index = near.x; index < near.y; index++) {
            let number = word_at(arena.head.listed, index);
            let way = meeting(mirror_from((*state).anchor, number), (*state).offset, heading);
            met = select(met, number, way < reach);
            reach = min(reach, way);
        }
        (*state).offset = select((*state).offset + reach * heading, end, leg == 0u && reach == rest);
        rest -= reach;
        if met != NEVER {
            let mirror = mirror_from((*state).anchor, met);
            let apart = (*state).offset - mirror.middle;
            let normal = normalize(mirror.normal + mirror.curvature * apart);
            (*state).offset -= min(level_of(mirror, apart), 0.0) * normal;
            heading = normalize(heading - 2.0 * min(dot(heading, normal), 0.0) * normal);
        }
        reanchor(state);
    }
}
