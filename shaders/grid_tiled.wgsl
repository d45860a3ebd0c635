// Large fields and many droplets, tiled across workgroups. A step is one dispatch of `sense`, one
// of `diffuse` for each sub-step, and one of `swim`.

// Nodes along a tile of a droplet's patch, and along a tile of the field.
const PATCH_TILE = 64u;
const FIELD_TILE = 16u;

// Σ G at each node in fixed point. Integer sums commute, so the order of droplets cannot matter.
@group(0) @binding(7) var<storage, read_write> deposits: array<atomic<u32>>;
// Each patch tile's part of 2∫G∇c dy/cell.
@group(0) @binding(8) var<storage, read_write> sensed: array<vec2<f32>>;

// G's factors along x, then along y.
var<workgroup> profiles: array<f32, 2u * PATCH_TILE>;

// A box has two copies of its field, and each sub-step reads one and writes the other.
fn field_start(box_index: u32, substeps_done: u32) -> u32 {
    return (2u * box_index + substeps_done % 2u) * job.nodes * job.nodes;
}

fn values_around(start: u32, node: vec2<u32>) -> vec4<f32> {
    let at = start + around(node);
    return vec4(fields[at.x], fields[at.y], fields[at.z], fields[at.w]);
}

@compute @workgroup_size(THREADS)
fn sense(me: Invocation) {
    let droplet = me.group.z;
    let box_index = droplet / job.per_box;
    let anchor = walkers[droplet].anchor;
    let offset = walkers[droplet].offset;
    let start = field_start(box_index, span.first * constants[droplet].substeps);
    // A wall cuts the patch; a periodic box wraps it.
    let cut = job.periodic == 0u;
    let lowest = select(anchor - i32(job.reach), max(anchor - i32(job.reach), vec2(0)), cut);
    let highest = select(anchor + i32(job.reach), min(anchor + i32(job.reach), vec2(i32(job.nodes) - 1)), cut);
    let corner = lowest + vec2<i32>(me.group.xy * PATCH_TILE);
    if me.thread < 2u * PATCH_TILE {
        let apart = corner - anchor + i32(me.thread % PATCH_TILE);
        profiles[me.thread] = select(gaussian(apart.x, offset.x), gaussian(apart.y, offset.y), me.thread >= PATCH_TILE);
    }
    workgroupBarrier();
    var sum = vec2(0.0);
    let column = me.thread % PATCH_TILE;
    let x = corner.x + i32(column);
    for (var row = me.thread / PATCH_TILE; row < PATCH_TILE; row += THREADS / PATCH_TILE) {
        let y = corner.y + i32(row);
        if x > highest.x || y > highest.y {
            break;
        }
        let node = vec2(wrapped(x), wrapped(y));
        let g = profiles[column] * profiles[PATCH_TILE + row];
        let others = values_around(start, node);
        sum += g * trapezoid_weight(node) * (others.yw - others.xz);
        let counts = u32(round(g * job.deposit_scale));
        if counts > 0u {
            atomicAdd(&deposits[(box_index * job.nodes + node.y) * job.nodes + node.x], counts);
        }
    }
    let total = workgroup_sum(me, sum);
    if me.thread == 0u {
        sensed[(droplet * job.tiles + me.group.y) * job.tiles + me.group.x] = total;
    }
    prove_loops_ran();
}

@compute @workgroup_size(FIELD_TILE, FIELD_TILE)
fn diffuse(@builtin(global_invocation_id) place: vec3<u32>) {
    let own = constants[place.z * job.per_box];
    if place.x >= job.nodes || place.y >= job.nodes || span.substep >= own.substeps {
        return;
    }
    let done = span.first * own.substeps + span.substep;
    let start = field_start(place.z, done);
    let index = place.y * job.nodes + place.x;
    let deposit = &deposits[place.z * job.nodes * job.nodes + index];
    let counts = atomicLoad(deposit);
    if counts > 0u && span.substep + 1u == own.substeps {
        atomicStore(deposit, 0u);
    }
    let quanta = select(0.0, quanta_to_shed(span.first, fields[start], own), span.substep == 0u);
    if index == 0u {
        walkers[place.z * job.per_box].base += i32(quanta);
    }
    let next = diffused(fields[start + index], values_around(start, place.xy), f32(counts) / job.deposit_scale, own);
    fields[field_start(place.z, done + 1u) + index] = next - quanta * own.quantum;
}

@compute @workgroup_size(64)
fn swim(@builtin(global_invocation_id) place: vec3<u32>) {
    let droplet = place.x;
    if droplet >= job.droplets {
        return;
    }
    let own = constants[droplet];
    var walker = walkers[droplet];
    var sum = vec2(0.0);
    for (var tile = 0u; tile < job.tiles * job.tiles; tile++) {
        sum += sensed[droplet * job.tiles * job.tiles + tile];
    }
    let drift = checked(&walker, span.first, own.gain * sum) - vec2(0.0, own.gravity);
    record(droplet, own.trace, span.first, frame_from(span.first), Sample(walker.anchor, walker.offset, drift));
    take_step(&walker, drift * job.dt + own.kick * kick_at(span.first, own.trajectory, droplet % job.per_box));
    walkers[droplet] = walker;
    prove_loops_ran();
}
