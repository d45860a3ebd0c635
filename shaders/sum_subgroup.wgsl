// sum_baseline.wgsl for adapters with subgroup operations.

struct Invocation {
    thread: u32,
    subgroup: u32,
    subgroups: u32,
    lane: u32,
}

// naga's HLSL fills the subgroup's built-ins only where they are direct arguments.
@compute @workgroup_size(THREADS)
fn KERNEL(
    @builtin(local_invocation_index) thread: u32,
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(subgroup_id) subgroup: u32,
    @builtin(num_subgroups) subgroups: u32,
    @builtin(subgroup_invocation_id) lane: u32,
) {
    KERNEL_thread(Invocation(thread, subgroup, subgroups, lane), group);
}

// A subgroup has at least four lanes.
var<workgroup> subtotals: array<vec2<f32>, THREADS / 4u>;

fn add_to_subtotals(me: Invocation, term: vec2<f32>) {
    let subtotal = subgroupAdd(term);
    // The last call's readers must be done.
    workgroupBarrier();
    if me.lane == 0u {
        subtotals[me.subgroup] = subtotal;
    }
    workgroupBarrier();
}

fn total_of_subtotals(me: Invocation) -> vec2<f32> {
    var total = vec2(0.0);
    for (var subgroup = 0u; subgroup < me.subgroups; subgroup++) {
        total += subtotals[subgroup];
    }
    return total;
}
