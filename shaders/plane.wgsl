// The domain of the trail model and the ABP: the plane, with or without the wall.

fn reflect_in_walls(state: ptr<function, DropletState>) {
    if WALL {
        let image = mirrored((*state).offset, wall_from((*state).anchor)).y;
        // Seen from the mirrored point, the step had the mirrored drift.
        if HEUN && image > (*state).offset.y {
            (*state).drift.y = -(*state).drift.y;
        }
        (*state).offset.y = max((*state).offset.y, image);
    }
}
