//! Seeded properties of arenas that are drawn at random, from shapes and from pictures.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::shapes::tests::{drawn, only};
use crate::shapes::{Shape, distance, outline};

fn of_text(text: &str, clearance: f64) -> Option<(Shape, Arena)> {
    let shape = only(text);
    // A config refuses these.
    if shape.polygons().iter().any(|corners| crossing(&[corners.to_vec()]).is_some()) {
        return None;
    }
    let pieces =
        outline(&shape, Domain::Plane).filter(|pieces| shape.is_bounded() && !pieces.is_empty())?;
    let arena = Arena::of_shape(&shape, &pieces, clearance);
    Some((shape, arena))
}

fn random_arenas(random: &mut Random, count: usize) -> Vec<(String, Shape, Arena)> {
    let arena = || {
        let (text, clearance) = (drawn(random, 3), [0.0, 0.0, 0.1, 0.6][random.random_range(0..4)]);
        of_text(&text, clearance).map(|(shape, arena)| (text, shape, arena))
    };
    std::iter::repeat_with(arena).flatten().take(count).collect()
}

fn random_point(random: &mut Random, arena: &Arena) -> Position {
    arena.bounds().at([(); 2].map(|()| random.random()))
}

/// Which of the liquid's parts holds a point: the least ring that goes round it.
fn part_of(rings: &[(f64, rings::Rings)], at: Position) -> Option<f64> {
    rings.iter().filter(|(_, ring)| ring.contain(at)).map(|(area, _)| *area).reduce(f64::min)
}

/// Steps from a thousandth of a radius to a hundred, some of them along the axes and diagonals that corners lie on.
fn assert_steps_stay_in_the_liquid(random: &mut Random, name: &str, arena: Arena) -> usize {
    let alone =
        |ring: &Ring| (rings::signed_area(ring).abs(), rings::Rings::new(vec![ring.clone()]));
    let parts: Vec<_> = arena.rings.all.iter().map(alone).collect();
    let points: Vec<Position> =
        (0..50).map(|_| random_point(random, &arena).map(|at| (at * 4.0).round() / 4.0)).collect();
    let geometry = Geometry::Arena(Arc::new(arena));
    let mut mirrored = 0;
    for start in points.into_iter().filter(|&at| geometry.admits(at)).take(5) {
        let mut at = start;
        for _ in 0..60 {
            let eighths = if random.random() {
                random.random_range(0.0..8.0)
            } else {
                random.random_range(0..8).into()
            };
            let (length, (sin, cos)) = (
                10f64.powf(random.random_range(-3.0..2.0)),
                f64::sin_cos(eighths * std::f64::consts::FRAC_PI_4),
            );
            let (from, to) = (at, [at[0] + length * cos, at[1] + length * sin]);
            at = geometry.step_end(from, to);
            assert!(geometry.admits(at), "{name}: {from:?} to {to:?} ends at {at:?}");
            assert_eq!(part_of(&parts, at), part_of(&parts, start), "{name}: {from:?} to {to:?}");
            assert!(distance(from, at) <= length + 1e-4, "{name}: {from:?} to {to:?}");
            mirrored += usize::from(distance(at, to) > 1e-9);
        }
    }
    mirrored
}

#[test]
fn no_step_ends_in_a_wall_or_passes_through_one() {
    let random = &mut Random::seed_from_u64(1);
    let arenas = random_arenas(random, 300).into_iter();
    let mirrored: usize =
        arenas.map(|(text, _, arena)| assert_steps_stay_in_the_liquid(random, &text, arena)).sum();
    assert!(mirrored > 20_000, "{mirrored}");
}

#[test]
fn a_wall_thinner_than_a_step_is_not_jumped() {
    let (_, arena) = of_text("rect(-2,-9,2,9) - rect(0,-8,0.001,8)", 0.0).unwrap();
    for length in [0.6, 1.0, 3.7, 20.0] {
        assert!(arena.mirrors.step_end([-0.5, 0.0], [length - 0.5, 1.0])[0] < 0.0);
    }
}

#[test]
fn a_pillar_may_touch_the_middle_of_a_wall() {
    for pillar in ["disc(0,3,2)", "disc(0,-3,2)", "disc(3,0,2)", "disc(-3,0,2)"] {
        let (_, arena) = of_text(&format!("rect(-5,-5,5,5) - {pillar}"), 0.0).unwrap();
        let area = 100.0 - 4.0 * std::f64::consts::PI;
        assert!((arena.area - area).abs() < rings::SAGITTA * arena.perimeter, "{pillar}");
    }
}

#[test]
fn a_square_mirrors_as_the_box_does() {
    let random = &mut Random::seed_from_u64(2);
    let (_, arena) = of_text("rect(-3,-3,3,3)", 0.0).unwrap();
    let side = 6.0 - 2.0 * arena.clearance;
    let plain = Geometry::Plain(Domain::Box { side, boundary: crate::model::Boundary::Reflecting });
    for _ in 0..2000 {
        let [from, to] =
            [2.99, 30.0].map(|reach| [(); 2].map(|()| random.random_range(-reach..reach)));
        assert!(distance(arena.mirrors.step_end(from, to), plain.step_end(from, to)) < 1e-9);
    }
}

#[test]
fn rings_and_cells_hold_the_liquid_that_the_shape_does() {
    let random = &mut Random::seed_from_u64(3);
    for (text, shape, arena) in random_arenas(random, 300) {
        for at in (0..100).map(|_| random_point(random, &arena)) {
            assert!(
                arena.rings.contain(at) == shape.contains(at)
                    || arena.rings.distance(at, 1.0) < 1e-4,
                "{text} at {at:?}"
            );
        }
        let cell = [0.25, 0.4, 0.5][random.random_range(0..3)];
        let cells = Cells::new(&arena, Lattice::covering(arena.bounds(), cell), Vec::new());
        let area = cells.share.iter().map(|&share| f64::from(share)).sum::<f64>() * cell * cell;
        // A share is rounded by up to 10⁻⁴, and only along the walls.
        assert!(
            (area - arena.area).abs() < 1e-4 * cell * arena.perimeter,
            "{text}: {area}, not {}",
            arena.area
        );
        for (node, &share) in cells.share.iter().enumerate() {
            let (at, faces) =
                (cells.lattice.position(node), cells.around(node).map(|(_, face)| face));
            assert!(
                faces.iter().sum::<f32>() <= 4.00001 * share,
                "{text}: a sliver at {at:?} would shorten the step"
            );
            if arena.rings.distance(at, 2.0 * cell) == 2.0 * cell {
                // The node itself may lie on a seam between two parts.
                let beside = [at[0] + 0.013, at[1] + 0.007];
                assert_eq!(
                    (share, faces),
                    (f32::from(shape.contains(beside)), [share; 4]),
                    "{text} at {at:?}"
                );
            }
        }
    }
}

#[test]
fn any_picture_gives_outlines_that_keep_each_pixel_on_its_side() {
    let random = &mut Random::seed_from_u64(4);
    for round in 0..300 {
        let (columns, rows, side) =
            (random.random_range(1..14), random.random_range(1..14), [0.3, 2.0][round % 2]);
        let liquid = random.random_range(0.3..0.9);
        let value = |_| {
            if round % 3 == 0 { random.random() } else { f32::from(random.random_bool(liquid)) }
        };
        let mask = Mask { columns, values: (0..columns * rows).map(value).collect() };
        let rings = mask.rings(side).unwrap();
        let name = format!("{columns} columns of {:?}", mask.values);
        assert_eq!(crossing(&rings), None, "{name}");
        if rings.is_empty() {
            continue;
        }
        let arena = Arena::of_rings(rings, 0.0);
        for (pixel, &value) in mask.values.iter().enumerate() {
            let at = [
                (pixel % columns) as f64 + 0.5 - columns as f64 / 2.0,
                rows as f64 / 2.0 - (pixel / columns) as f64 - 0.5,
            ];
            assert_eq!(
                arena.rings.contain(at.map(|along| along * side)),
                value > 0.5,
                "{name}: {pixel}"
            );
        }
        assert_steps_stay_in_the_liquid(random, &name, arena);
    }
}

/// Stairs would be 4/π times as long as the circle.
#[test]
fn a_picture_of_a_disc_is_round() {
    for (softness, most_off) in [(1e-6, 0.5), (1.0, 0.2)] {
        let radius =
            |pixel: i32| (f64::from(pixel % 100) - 49.5).hypot(f64::from(pixel / 100) - 49.5);
        let value = |pixel| (0.5 + (40.0 - radius(pixel)) / softness).clamp(0.0, 1.0) as f32;
        let arena = Arena::of_rings(
            Mask { columns: 100, values: (0..10_000).map(value).collect() }.rings(0.1).unwrap(),
            0.0,
        );
        assert!(
            arena.rings.all[0]
                .iter()
                .all(|&at| (distance(at, [0.0; 2]) - 4.0).abs() <= 0.1 * most_off)
        );
        assert!(
            (arena.perimeter / (8.0 * std::f64::consts::PI) - 1.0).abs() < 0.015,
            "{}",
            arena.perimeter
        );
    }
}

/// With narrowed faces, the flux along such a wall would be short by a share of a cell.
#[test]
fn a_wall_along_the_diagonal_keeps_its_faces_whole() {
    let (_, arena) = of_text("polygon(-5.1,0, 0,-5.1, 5.1,0, 0,5.1)", 0.0).unwrap();
    let cells = Cells::new(&arena, Lattice::covering(arena.bounds(), 0.25), Vec::new());
    let columns = cells.lattice.shape[0];
    for column in 0..columns {
        let x = (cells.lattice.coordinate(0, column) + 0.125).abs();
        let open: f32 = cells.faces[0].iter().skip(column).step_by(columns).sum();
        let chord = 2.0 * (5.1 - x);
        assert!(!(1.0..4.0).contains(&x) || (0.25 * f64::from(open) - chord).abs() < 1e-4, "{x}");
    }
}

/// Round a reservoir at the middle of a channel of half length L, c = cosh((L − x)/ℓ)/cosh(L/ℓ), with ℓ² = μ/k.
#[test]
fn the_steady_field_solves_its_equation_and_leaves_a_pocket_empty() {
    let (_, arena) = of_text("rect(-10,-1.1,10,1.1) + disc(0,5,1)", 0.0).unwrap();
    let reservoir = Reservoir { shape: only("rect(-0.01,-2,0.01,2)"), value: 3.0 };
    let cells = Cells::new(&arena, Lattice::covering(arena.bounds(), 0.25), vec![reservoir]);
    let field = cells.steady_field(1.0 / 16.0);
    for node in (0..field.len()).filter(|&node| cells.share[node] > 0.0) {
        let [x, y] = cells.lattice.position(node);
        let exact =
            if y > 3.0 { 0.0 } else { 3.0 * ((10.0 - x.abs()) / 4.0).cosh() / 2.5f64.cosh() };
        // The stencil's error is (h/ℓ)²/24 for each ℓ, and the walls' slivers add as much.
        assert!(
            (field[node] - exact).abs() <= 0.005 * exact,
            "{x},{y}: {}, not {exact}",
            field[node]
        );
    }
    assert!(cells.steady_field(0.0).iter().all(|&c| c == 0.0 || (c - 3.0).abs() < 1e-8));
}
