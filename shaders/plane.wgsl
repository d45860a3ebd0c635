// The domain of the trail model and the ABP: the plane, with or without the wall.

fn reflect_in_walls(state: ptr<function, DropletState>, start: vec2<f32>) {
    if WALL {
        let image = mirrored((*state).offset, wall_from((*state).anchor)).y;
        // Seen from the mirrored point, the step had the mirrored drift.
        if (HEUN || IMPLICIT) && image > (*state).offset.y {
            (*state).drift.y = -(*state).drift.y;
        }
        (*state).offset.y = max((*state).offset.y, image);
    }
}

// What is left in the plane of trail that is `age` steps old: exp(−k·age)/a^(d/2 − 1).
fn surviving(halvings: f32, vertical_ageing: f32, age: f32) -> f32 {
    if !FADES {
        return 1.0;
    }
    // Nothing is rounded for a point of a sweep that has neither term, so it keeps the bits that it has alone.
    let decayed = select(exp2(max(-halvings * age, -100.0)), 1.0, halvings == 0.0);
    return decayed * select(inverseSqrt(1.0 + vertical_ageing * age), 1.0, vertical_ageing == 0.0);
}
