// The binary tree over time, as one ring of segments for each level.
// The twin of src/engine/cpu/tree/segments.rs.

// Trajectories that share a plan.
const WIDTH = 16u;
const LEVELS = 32u;
const WINDOW_SLOTS = 24u;

struct Level {
    age: u32,
    first_slot: u32,
    capacity: u32,
    deviation: f32,
    cutoff: f32,
}

struct Schedule {
    block: u32,
    window: u32,
    leaf_level: u32,
    reach: f32,
    width: u32,
    first_segment: u32,
    bank: u32,
}

struct Plan {
    schedule: Schedule,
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
    vertical_ageing: f32,
    halvings: f32,
}

// The host's `load` and `store` reach them, as [slot][trajectory], so that neighbouring threads read
// neighbouring segments.
alias Stored = Segment;
// The samples that are not yet in the tree, between dispatches, as [plan][slot][trajectory].
@group(0) @binding(7) var<storage, read_write> windows: array<vec2<f32>>;
@group(0) @binding(9) var<storage, read> plans: array<Plan>;

var<private> pack: u32;
var<private> lane: u32;
var<private> schedule: Schedule;

fn address(ring: Level, index: u32) -> u32 {
    return schedule.first_segment + (ring.first_slot + index % ring.capacity) * schedule.width + lane;
}

// At step `now`, this many segments of a level are old enough to be used.
fn usable(ring: Level, level: u32, now: u32) -> u32 {
    return (now - min(now, ring.age)) >> level;
}

// At step `now`, samples before this one are in the tree.
fn tree_end(now: u32) -> u32 {
    return (now - min(now, schedule.window)) >> schedule.leaf_level << schedule.leaf_level;
}

// The exact moments of two neighbours of this level together.
fn merged(earlier: Segment, later: Segment, level: u32, deviation: f32) -> Segment {
    let apart = 0.5 * (later.offset - seen_from(later.anchor, earlier.anchor, earlier.offset));
    // cov = (cov₁ + cov₂)/2 + apart · samples/2, and σₜ² grows by (samples/2)².
    let count = f32(1u << level);
    let to_later = ((earlier.to_later + later.to_later) * deviation + apart * count) * inverseSqrt(4.0 * deviation * deviation + count * count);
    let variances = earlier.blur + later.blur + dot(earlier.to_later, earlier.to_later) + dot(later.to_later, later.to_later);
    let blur = max(0.5 * variances + dot(apart, apart) - dot(to_later, to_later), 0.0);
    return Segment(later.anchor, later.offset - apart, to_later, blur, max(earlier.radius, later.radius) + length(apart));
}

// Stores a leaf, and each ancestor that it completes.
fn append(leaf: Segment, leaf_index: u32) {
    var segment = leaf;
    var index = leaf_index;
    for (var level = schedule.leaf_level; level < LEVELS - 1u; level++) {
        let ring = plans[pack].levels[level];
        store(address(ring, index), segment);
        if index % 2u == 0u {
            break;
        }
        segment = merged(load(address(ring, index - 1u)), segment, level, ring.deviation);
        index /= 2u;
    }
}

// Whether a segment's bounding circle comes within the cutoff during this block.
fn is_near(segment: Segment, first_sample: u32, cutoff: f32, view: View) -> bool {
    let oldest_a = 1.0 + view.ageing * (f32(view.now - first_sample) + 2.0 * view.later);
    let range = sqrt(cutoff * oldest_a) + segment.radius + schedule.reach;
    let apart = seen_from(view.anchor, segment.anchor, segment.offset) - view.centre;
    return dot(apart, apart) < range * range;
}

// Two point sources, at mean ∓ to_later with a ± spread: the earlier one is the wider.
struct Sources {
    mean: vec2<f32>,
    to_later: vec2<f32>,
    a: f32,
    spread: f32,
    // Of each, in samples.
    weight: f32,
    // Their mean age and its spread, in steps.
    age: f32,
    deviation: f32,
}

fn sources_of(segment: Segment, level: u32, index: u32, deviation: f32, view: View) -> Sources {
    let count = f32(1u << level);
    let age = f32(bitcast<i32>(view.now - ((index + 1u) << level))) + (count + 1.0) / 2.0 + view.later;
    // A Gaussian blur of total variance v widens a by v/4.
    let a = 1.0 + view.ageing * age + 0.25 * segment.blur;
    return Sources(seen_from(view.anchor, segment.anchor, segment.offset), segment.to_later, a, view.ageing * deviation, count / 2.0, age, deviation);
}

// The tree counts every sample whole, but the trapezoid rule gives the first only half.
fn first_sample_excess(view: View) -> Sources {
    let a = 1.0 + view.ageing * (f32(view.now) + view.later);
    return Sources(seen_from(view.anchor, vec2(0), vec2(0.0)), vec2(0.0), a, 0.0, -0.25, f32(view.now) + view.later, 0.0);
}
