// A sum over the workgroup's THREADS, in a fixed order, on any adapter.

// WGSL takes a whole struct as non-uniform if any member is, so the workgroup's id is no part of this.
struct Invocation {
    thread: u32,
}

// The entry point of a kernel that sums. The host puts the kernel's name in.
@compute @workgroup_size(THREADS)
fn KERNEL(@builtin(local_invocation_index) thread: u32, @builtin(workgroup_id) group: vec3<u32>) {
    KERNEL_thread(Invocation(thread), group);
}

var<workgroup> terms: array<vec2<f32>, THREADS>;
var<workgroup> subtotals: array<vec2<f32>, 16>;

// The first half of a sum. It passes a workgroup barrier, and may be called again at once.
fn add_to_subtotals(me: Invocation, term: vec2<f32>) {
    terms[me.thread] = term;
    workgroupBarrier();
    if me.thread < 16u {
        var subtotal = vec2(0.0);
        for (var row = 0u; row < THREADS; row += 16u) {
            subtotal += terms[row + me.thread];
        }
        subtotals[me.thread] = subtotal;
    }
    workgroupBarrier();
}

// The second half, for each thread that needs the total.
fn total_of_subtotals(me: Invocation) -> vec2<f32> {
    var total = vec2(0.0);
    for (var column = 0u; column < 16u; column++) {
        total += subtotals[column];
    }
    return total;
}
