// sum_baseline.wgsl for adapters with subgroup operations.

struct Invocation {
    @builtin(local_invocation_index) thread: u32,
    @builtin(subgroup_id) subgroup: u32,
    @builtin(num_subgroups) subgroups: u32,
    @builtin(subgroup_invocation_id) lane: u32,
}

// A subgroup has at least four lanes.
var<workgroup> subtotals: array<vec2<f32>, THREADS / 4u>;

fn workgroup_sum(me: Invocation, term: vec2<f32>) -> vec2<f32> {
    let subtotal = subgroupAdd(term);
    // The last call's readers must be done.
    workgroupBarrier();
    if me.lane == 0u {
        subtotals[me.subgroup] = subtotal;
    }
    workgroupBarrier();
    var total = vec2(0.0);
    for (var subgroup = 0u; subgroup < me.subgroups; subgroup++) {
        total += subtotals[subgroup];
    }
    return total;
}
