// What the observer's passes share: its table, each droplet's state, and the exact sums.
// src/statistics/layout.rs explains the words of a group, and src/statistics/exact.rs their limbs.

const THREADS = 64u;
const LIMBS = 10u;
const CELL_WORDS = 64u;
const COUNTS = 60u;
const RADIAL_BINS = 256u;
const MAP_CELLS = 32u;
const UNSOUND = 2u;

struct Lag {
    frames: u32,
    level: u32,
    reach: u32,
    pace: u32,
    // The first word of its histograms, or NEVER, and the leading bits of the r² of their first bin.
    histogram: u32,
    lowest: u32,
}

// A segment or an arc of an exit's outline, measured from the origin. src/shapes/outline.rs explains the fields.
struct Piece {
    first: vec2<f32>,
    last: vec2<f32>,
    middle: vec2<f32>,
    pole: vec2<f32>,
    reach: f32,
    radius: f32,
    exit: u32,
    padding: u32,
}

struct Observing {
    // The walls along x and along y, measured from the origin. One that is absent is very far.
    lower_walls: vec2<f32>,
    upper_walls: vec2<f32>,
    // The lower left corner and the sides of a box, or of the rectangle round an arena. Zero with neither.
    corner: vec2<f32>,
    sides: vec2<f32>,
    // Steps between frames. The kernels' own stride is 1 if there are exits.
    stride: u32,
    last_frame: u32,
    // Droplets whose frames go back to the host, and whose every step does.
    kept: u32,
    traced: u32,
    lag_count: u32,
    age_count: u32,
    coarse_count: u32,
    level_count: u32,
    piece_count: u32,
    // A group's words, where its cells begin, and where its maps do, or NEVER.
    words: u32,
    cells: u32,
    maps: u32,
    // The samples in all the rings of one droplet.
    slots: u32,
    padding: u32,
    // The frame at which each bin of age begins, and then the end of the last.
    ages: array<u32, 16>,
    coarse_ages: array<u32, 4>,
    // For each level: where its ring begins, its length less one, its first frame, and the frames between its samples.
    first_slots: array<u32, 10>,
    slot_masks: array<u32, 10>,
    first_frames: array<u32, 10>,
    spacings: array<u32, 10>,
    lags: array<Lag, 256>,
    pieces: array<Piece, 512>,
}

struct Member {
    // Among the kept droplets, or NEVER.
    column: u32,
    group: u32,
}

struct Table {
    all: Observing,
    members: array<Member>,
}

struct Watch {
    at_first_frame: Place,
    at_last_frame: Place,
    at_last_step: Place,
    // The step that led there, as it was before any wall mirrored it.
    last_move: vec2<f32>,
    // The step after which it left, or NEVER, and then its part of that step times 256, plus its exit.
    left_at: u32,
    left_by: u32,
    // Steps that were made and seen. The host checks it.
    done: u32,
    // Whether all of its terms are summed, though the run has frames to come.
    is_closed: u32,
}

struct Sample {
    place: Place,
    // The step that ends on it.
    step: vec2<f32>,
}

@group(0) @binding(6) var<storage, read_write> watches: array<Watch>;
@group(0) @binding(7) var<storage, read_write> rings: array<Sample>;
// Each word is its low half and then its high half.
@group(0) @binding(8) var<storage, read_write> sums: array<atomic<u32>>;
@group(0) @binding(9) var<storage, read> table: Table;

fn apart(earlier: Place, later: Place) -> vec2<f32> {
    return vec2<f32>(later.anchor - earlier.anchor) * run.unit + (later.offset - earlier.offset);
}

// Measured from the origin, and in a periodic box folded into it.
fn position_of(place: Place) -> vec2<f32> {
    var anchor = place.anchor;
    if run.periodic != 0u {
        anchor = vec2<i32>(vec2(wrapped(anchor.x), wrapped(anchor.y)));
    }
    return vec2<f32>(anchor) * run.unit + place.offset;
}

fn add_to_word(group: u32, word: u32, amount: i32) {
    let at = 2u * (group * table.all.words + word);
    let low = bitcast<u32>(amount);
    let before = atomicAdd(&sums[at], low);
    let high = u32(before + low < before) - u32(amount < 0);
    if high != 0u {
        atomicAdd(&sums[at + 1u], high);
    }
}

// What a term adds to one limb and to the next.
struct Digits {
    limb: u32,
    amounts: vec2<i32>,
}

fn digits_of(group: u32, term: f32) -> Digits {
    let bits = bitcast<u32>(term);
    let exponent = (bits >> 23u) & 0xffu;
    if exponent >= 246u {
        add_to_word(group, UNSOUND, 1);
    }
    if exponent < 30u || exponent >= 246u {
        return Digits(0u, vec2(0));
    }
    let mantissa = (bits & 0x7fffffu) | 0x800000u;
    let shift = (exponent - 30u) % 24u;
    let amounts = vec2<i32>(vec2((mantissa << shift) & 0xffffffu, mantissa >> (24u - shift)));
    return Digits((exponent - 30u) / 24u, select(amounts, -amounts, term < 0.0));
}

fn coarse_age(frame: u32) -> u32 {
    var age = 0u;
    for (var later = 1u; later < table.all.coarse_count; later++) {
        age += u32(table.all.coarse_ages[later] <= frame);
    }
    return age;
}
