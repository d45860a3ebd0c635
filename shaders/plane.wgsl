// The domain of the trail model and the ABP: the plane, with or without the wall.

fn reflect_in_walls(state: ptr<function, DropletState>) {
    if WALL {
        (*state).offset.y = max((*state).offset.y, mirrored((*state).offset, wall_from((*state).anchor)).y);
    }
}
