// The binary tree over time, as one ring of segments for each level.
// The twin of src/engine/cpu/tree/segments.rs.

// Trajectories in a workgroup.
const WIDTH = 16u;
const LEVELS = 32u;

struct Level {
    age: u32,
    first_slot: u32,
    capacity: u32,
    deviation: f32,
}

// One workgroup's trajectories and their schedule.
struct Plan {
    block: u32,
    window: u32,
    leaf_level: u32,
    cutoff: f32,
    reach: f32,
    width: u32,
    first_segment: u32,
    spare: u32,
    members: array<u32, WIDTH>,
    levels: array<Level, LEVELS>,
}

struct Segment {
    anchor: vec2<i32>,
    offset: vec2<f32>,
    // cov(position, time)/σₜ: from the mean to the later of the two sources.
    to_later: vec2<f32>,
    // The variance of position that is left unexplained.
    blur: f32,
    radius: f32,
}

// Where and when a trajectory looks at its trail from.
struct View {
    anchor: vec2<i32>,
    centre: vec2<f32>,
    // a is taken at `now` + `later` steps.
    now: u32,
    later: f32,
    ageing: f32,
}

// [slot][trajectory], so that neighbouring threads read neighbouring segments.
@group(0) @binding(6) var<storage, read_write> segments: array<Segment>;
@group(0) @binding(9) var<storage, read> plans: array<Plan>;

var<private> pack: u32;
var<private> lane: u32;

fn address(level: u32, index: u32) -> u32 {
    let ring = plans[pack].levels[level];
    return plans[pack].first_segment + (ring.first_slot + index % ring.capacity) * plans[pack].width + lane;
}

// At step `now`, this many segments of a level are old enough to be used.
fn usable(level: u32, now: u32) -> u32 {
    return (now - min(now, plans[pack].levels[level].age)) >> level;
}

// At step `now`, samples before this one are in the tree.
fn tree_end(now: u32) -> u32 {
    return (now - min(now, plans[pack].window)) >> plans[pack].leaf_level << plans[pack].leaf_level;
}

fn merged(earlier: Segment, later: Segment, level: u32) -> Segment {
    let apart = 0.5 * (later.offset - seen_from(later.anchor, earlier.anchor, earlier.offset));
    // cov = (cov₁ + cov₂)/2 + apart · samples/2.
    let covariance = (earlier.to_later + later.to_later) * plans[pack].levels[level].deviation + apart * f32(1u << level);
    let to_later = covariance * (0.5 / plans[pack].levels[level + 1u].deviation);
    let variances = earlier.blur + later.blur + dot(earlier.to_later, earlier.to_later) + dot(later.to_later, later.to_later);
    let blur = max(0.5 * variances + dot(apart, apart) - dot(to_later, to_later), 0.0);
    return Segment(later.anchor, later.offset - apart, to_later, blur, max(earlier.radius, later.radius) + length(apart));
}

// Stores a leaf, and each ancestor that it completes.
fn append(leaf: Segment, leaf_index: u32) {
    var segment = leaf;
    var index = leaf_index;
    for (var level = plans[pack].leaf_level; level < LEVELS - 1u; level++) {
        segments[address(level, index)] = segment;
        if index % 2u == 0u {
            break;
        }
        segment = merged(segments[address(level, index - 1u)], segment, level);
        index /= 2u;
    }
}

// Whether a segment's bounding circle comes within the cutoff during this block.
fn is_near(segment: Segment, first_sample: u32, view: View) -> bool {
    let oldest_a = 1.0 + view.ageing * (f32(view.now - first_sample) + 2.0 * view.later);
    let range = sqrt(plans[pack].cutoff * oldest_a) + segment.radius + plans[pack].reach;
    let apart = seen_from(view.anchor, segment.anchor, segment.offset) - view.centre;
    return dot(apart, apart) < range * range;
}

// Adds a point source, and its image in the wall.
fn add_point(m: ptr<function, Expansion>, view: View, position: vec2<f32>, a: f32, weight: f32) {
    var source = position;
    for (var image = 0u; image <= job.wall; image++) {
        add_source(m, source - view.centre, 1.0 / a, weight);
        source = mirrored(source, wall_from(view.anchor));
    }
}

// Adds a segment as two point sources: the earlier one is the wider.
fn add_segment(m: ptr<function, Expansion>, view: View, segment: Segment, level: u32, index: u32) {
    let count = f32(1u << level);
    let age = f32(bitcast<i32>(view.now - ((index + 1u) << level))) + (count + 1.0) / 2.0 + view.later;
    // A Gaussian blur of total variance v widens a by v/4.
    let a = 1.0 + view.ageing * age + 0.25 * segment.blur;
    let spread = view.ageing * plans[pack].levels[level].deviation;
    let mean = seen_from(view.anchor, segment.anchor, segment.offset);
    add_point(m, view, mean - segment.to_later, a + spread, count / 2.0);
    add_point(m, view, mean + segment.to_later, a - spread, count / 2.0);
}

// The tree counts every sample whole, but the trapezoid rule gives the first only half.
fn halve_first_sample(m: ptr<function, Expansion>, view: View) {
    let a = 1.0 + view.ageing * (f32(view.now) + view.later);
    add_point(m, view, seen_from(view.anchor, vec2(0), vec2(0.0)), a, -0.5);
}
