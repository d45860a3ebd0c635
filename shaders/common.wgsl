// What every kernel shares: the run, the droplets, the output and the proof of work.
// The host puts the constants of its `Variant` before this, so that a run carries only the code that it
// needs, and `struct Coefficients`, which src/model/coefficients.rs explains.
// A test keeps these structs in step with src/engine/gpu/layout.rs.

struct RunConstants {
    seed: vec2<u32>,
    stride: u32,
    droplets: u32,
    dt: f32,
    // Position = origin + anchor·unit + offset. On a grid the unit is the cell.
    unit: f32,
    drift_limit: f32,
    // Always 2, where no compiler can see it.
    two: u32,
    wall_anchor: i32,
    wall_offset: f32,
    window: u32,
    simpson: u32,
    nodes: u32,
    periodic: u32,
    per_box: u32,
    // The nodes that a droplet reaches on each side, and the tiles along that patch.
    reach: u32,
    tiles: u32,
    // Integer counts for one unit of deposited G.
    deposit_scale: f32,
    // Frames hold no force (0), the whole drift (1), or the sensed push (2).
    saved_force: u32,
    // The window kernel's trajectories in each buffer.
    per_bank: u32,
    // What the host took out of the initial field.
    first_base: f32,
    // The counters of a box, and how many of them are deposits.
    counters: u32,
    deposits: u32,
    // Cells along a side of the contacts' list, or 0 with no contacts.
    list_cells: u32,
    diameter: f32,
    // The steps from one droplet's entry into a box to the next one's.
    release_stride: u32,
}

// One dispatch, and where its submission keeps frames and traces.
struct Span {
    first: u32,
    end: u32,
    substep: u32,
    first_frame: u32,
    trace_first: u32,
    trace_length: u32,
    trace_base: u32,
    force_base: u32,
}

struct DropletState {
    anchor: vec2<i32>,
    offset: vec2<f32>,
    drift: vec2<f32>,
    // Steps done so far. The host checks it after every submission.
    done: u32,
    // A step, NEVER, or LEFT.
    diverged_at: u32,
    // In 2³² parts of a turn.
    heading: u32,
    // The last step's χ (n × f), in turns a unit of time.
    turning: f32,
    // On a grid, the base units moved out of the box's field, kept by its first droplet. On the plane, the implicit
    // steps in which the guard acted.
    tally: i32,
    // A grid's as the step began, for the threads that read it while one adds to it.
    earlier_base: i32,
}

struct Constants {
    trajectory: u32,
    trace: u32,
    substeps: u32,
    // The amount in which the mean is moved out of a field.
    base_unit: f32,
    // The field decays in one sweep of this many.
    decay_stride: u32,
    // An arena's field is swept in one step of this many, and has this many counts for one unit of deposited G.
    sweep_stride: u32,
    deposit_scale: f32,
    coefficients: Coefficients,
    launch: Launch,
}

// The push of src/model/missing_trail.rs, with its direction.
struct Launch {
    x: f32,
    y: f32,
    middle: f32,
    scale: f32,
    terms: array<f32, 8>,
}

// A position, or a force whose anchor holds the heading.
struct Place {
    anchor: vec2<i32>,
    offset: vec2<f32>,
}

// A droplet before a step, and what moved it.
struct Step {
    anchor: vec2<i32>,
    offset: vec2<f32>,
    push: vec2<f32>,
    drift: vec2<f32>,
    heading: u32,
}

const NEVER = 0xffffffffu;
// The observer marks a droplet so once it has taken an exit. What it does then is never read.
const LEFT = 0xfffffffeu;
const LOG2_E = 1.442695;

@group(0) @binding(0) var<uniform> run: RunConstants;
@group(0) @binding(1) var<uniform> span: Span;
@group(0) @binding(2) var<storage, read> constants: array<Constants>;
@group(0) @binding(3) var<storage, read_write> states: array<DropletState>;
@group(0) @binding(4) var<storage, read_write> samples: array<Place>;
@group(0) @binding(5) var<storage, read_write> loops_were_cut: atomic<u32>;

// The first saved frame at or after a step.
fn frame_from(step: u32) -> u32 {
    return (step + run.stride - 1u) / run.stride;
}

// Stores a sample if its step is `frame`'s, or if the droplet is traced. Returns the next frame.
fn record(droplet: u32, trace: u32, step: u32, frame: u32, taken: Step) -> u32 {
    if trace != NEVER {
        let at = span.trace_base + 2u * (trace * span.trace_length + (step - span.trace_first));
        samples[at] = Place(taken.anchor, taken.offset);
        samples[at + 1u] = Place(vec2(0), taken.push);
    }
    if step != frame * run.stride {
        return frame;
    }
    let at = (frame - span.first_frame) * run.droplets + droplet;
    samples[at] = Place(taken.anchor, taken.offset);
    if run.saved_force != 0u {
        samples[span.force_base + at] = Place(vec2(bitcast<i32>(taken.heading), 0), select(taken.drift, taken.push, run.saved_force == 2u));
    }
    return frame + 1u;
}

// Moves the whole units of the offset into the anchor, and returns the distance moved.
fn reanchor(state: ptr<function, DropletState>) -> vec2<f32> {
    let units = round((*state).offset / run.unit);
    (*state).anchor += vec2<i32>(units);
    (*state).offset -= units * run.unit;
    return units * run.unit;
}

fn seen_from(viewer: vec2<i32>, anchor: vec2<i32>, offset: vec2<f32>) -> vec2<f32> {
    return vec2<f32>(anchor - viewer) * run.unit + offset;
}

// Drivers disagree on the remainder of a negative number, so none is taken.
fn wrapped(node: i32) -> u32 {
    return select(u32(node) % run.nodes, run.nodes - 1u - u32(~node) % run.nodes, node < 0);
}

var<workgroup> workgroup_is_idle: u32;

// Whether the first thread finds that all of a workgroup's droplets have left, in a form that barriers may depend on.
fn is_idle(thread: u32, have_left: bool) -> bool {
    if thread == 0u {
        workgroup_is_idle = u32(have_left);
    }
    return workgroupUniformLoad(&workgroup_is_idle) != 0u;
}

fn has_left(droplet: u32) -> bool {
    return EXITS && states[droplet].diverged_at == LEFT;
}

// The step at which a droplet enters its box.
fn entry_of(droplet: u32) -> u32 {
    return droplet % max(run.per_box, 1u) * run.release_stride;
}

// Whether it neither emits nor touches, in a kernel that takes one step.
fn is_absent(droplet: u32) -> bool {
    return has_left(droplet) || span.first < entry_of(droplet);
}

fn wall_from(viewer: vec2<i32>) -> f32 {
    return f32(run.wall_anchor - viewer.y) * run.unit + run.wall_offset;
}

fn mirrored(position: vec2<f32>, wall: f32) -> vec2<f32> {
    return vec2(position.x, wall + wall - position.y);
}

// A driver that caps an invocation's loop iterations ends every later loop after one pass. So if
// this last loop runs to its end, no loop before it was cut, inner or outer.
fn prove_loops_ran() {
    // The squaring has no closed form that a compiler could put in place of the loop.
    var witness = run.two;
    for (var turn = 0u; turn <= run.two; turn++) {
        witness = witness * witness + 1u;
    }
    if witness != 677u {
        atomicStore(&loops_were_cut, 1u);
    }
}
