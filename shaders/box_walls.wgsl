// The edges of an empty box.

// Moves the anchor to the nearest node, and mirrors a step that crossed a wall.
fn reflect_in_walls(state: ptr<function, DropletState>, start: vec2<f32>) {
    reanchor(state);
    if run.periodic == 0u {
        let last = vec2(run.nodes - 1u);
        let folded = vec2<u32>(abs((*state).anchor)) % (2u * last);
        let anchor = min(folded, 2u * last - folded);
        let offset = select((*state).offset, -(*state).offset, ((*state).anchor < vec2(0)) != (folded > last));
        (*state).anchor = vec2<i32>(anchor);
        (*state).offset = select(select(offset, abs(offset), anchor == vec2(0u)), -abs(offset), anchor == last);
    }
}
