// A field in storage, for either stencil. A step is one dispatch of the stencil's `sense`, and one of
// `diffuse` for each sub-step.

// Nodes along a tile of the field.
const FIELD_TILE = 16u;

// A box has two copies of its field, and each sub-step reads one and writes the other.
fn field_start(box_index: u32, substeps_done: u32) -> u32 {
    return (2u * box_index + substeps_done % 2u) * run.nodes * run.nodes;
}

// Integer sums commute, so the order of droplets cannot matter.
fn deposit(droplet: u32, box_index: u32, node: vec2<u32>, g: f32) {
    let counts = u32(round(g * run.deposit_scale));
    if counts > 0u && !is_absent(droplet) {
        atomicAdd(&counters[box_index * run.counters + node.y * run.nodes + node.x], counts);
    }
}

@compute @workgroup_size(FIELD_TILE, FIELD_TILE)
fn diffuse(@builtin(global_invocation_id) place: vec3<u32>) {
    let own = constants[place.z * run.per_box];
    if place.x >= run.nodes || place.y >= run.nodes || span.substep >= own.substeps {
        return;
    }
    let done = span.first * own.substeps + span.substep;
    let start = field_start(place.z, done);
    let index = place.y * run.nodes + place.x;
    let deposited = &counters[place.z * run.counters + index];
    let counts = atomicLoad(deposited);
    if counts > 0u && span.substep + 1u == own.substeps {
        atomicStore(deposited, 0u);
    }
    let rebased = select(0.0, units_to_rebase(span.first, fields[start], own), span.substep == 0u);
    if index == 0u && span.substep == 0u {
        states[place.z * run.per_box].tally += i32(rebased);
    }
    var base = 0;
    if FADES && span.substep == 0u {
        base = states[place.z * run.per_box].earlier_base;
    } else if FADES {
        base = states[place.z * run.per_box].tally;
    }
    let c = fields[start + index];
    let next = diffused(c, curvature_at(start, place.xy, c), f32(counts) / run.deposit_scale, own, span.first, base);
    fields[field_start(place.z, done + 1u) + index] = next - rebased * own.base_unit;
}
