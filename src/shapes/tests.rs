//! Seeded properties of the parser and of outlines, on shapes drawn at random.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::model::{Boundary, Domain};

/// Whole coordinates make edges that coincide, touch and end on each other.
pub(crate) fn drawn(random: &mut Xoshiro256PlusPlus, depth: u32) -> String {
    let mut numbers = |count: usize| {
        (0..count).map(|_| random.random_range(-4..=4).to_string()).collect::<Vec<_>>().join(", ")
    };
    let (centre, corners, line) = (numbers(2), numbers(8), numbers(6));
    let [x, y, size] = [-4..2, -4..2, 1..4].map(|range| random.random_range(range));
    let kind = random.random_range(0..if depth == 0 { 4 } else { 9 });
    let mut inner = || drawn(random, depth - 1);
    match kind {
        0 => format!("disc({centre},{size})"),
        1 => format!("rect({x},{y},{},{})", x + size, y + 2),
        2 => format!("polygon({corners})"),
        3 => format!("channel({size}, {line})"),
        4 => format!("outside({})", inner()),
        5 | 6 => format!("({} + {})", inner(), inner()),
        _ => format!("({} - {})", inner(), inner()),
    }
}

pub(crate) fn only(text: &str) -> Shape {
    parse_list(text).unwrap().remove(0).shape
}

#[test]
fn a_path_changes_side_only_across_the_outline_and_every_piece_has_two_sides() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let boxed = |boundary| Domain::Box { side: 6.0, boundary };
    let domains =
        [Domain::Plane, Domain::AboveWall, boxed(Boundary::Reflecting), boxed(Boundary::Periodic)];
    let mut crossings = 0;
    for domain in domains.into_iter().cycle().take(400) {
        let text = drawn(&mut random, 3);
        let shape = only(&text);
        let pieces = outline(&shape, domain).unwrap();
        let is_inside = |at| shape.contains(domain.folded(at));
        for _ in 0..1000 {
            let from =
                domain.folded(domain.clamp([(); 2].map(|()| random.random_range(-6.0..6.0))));
            let to = domain.clamp(from.map(|at| at + random.random_range(-0.02..0.02)));
            let is_on_wall = |at: Position| match domain.confining_side() {
                Some(side) => at.iter().any(|along| along.abs() == side / 2.0),
                None => at[1] == 0.0,
            };
            if is_inside(from) != is_inside(to) && !is_on_wall(from) && !is_on_wall(to) {
                // A path over a periodic edge meets the rest of the outline from the far side.
                let shift = [0, 1].map(|axis| to[axis] - domain.folded(to)[axis]);
                let is_crossed = |piece: &Piece| {
                    piece.is_crossed(from, to) || piece.shifted(shift).is_crossed(from, to)
                };
                assert!(pieces.iter().any(is_crossed), "{text} in {domain:?}, {from:?} to {to:?}");
                crossings += 1;
            }
        }
        for piece in &pieces {
            // Not its middle, where another edge may touch it.
            let at =
                piece.points().nth(17).unwrap_or(between(piece.ends[0], piece.ends[1], 0.3719));
            let around = (0..64).map(|turn| (f64::from(turn) / 10.0).sin_cos());
            let inside = around.filter(|(y, x)| is_inside([at[0] + 1e-5 * x, at[1] + 1e-5 * y]));
            assert!((1..64).contains(&inside.count()), "{text} in {domain:?}: {piece:?}");
        }
    }
    assert!(crossings > 300, "{crossings}");
}

#[test]
fn a_seam_between_two_parts_is_no_edge() {
    let pieces = outline(&only("outside(rect(0,0,1,1) + rect(1,0,2,1))"), Domain::Plane).unwrap();
    let nearest = pieces.iter().map(|piece| piece.distance([1.0, 0.5])).fold(f64::MAX, f64::min);
    assert_eq!(nearest, 0.5);
}

#[test]
fn sums_are_taken_from_left_to_right_unless_brackets_say_otherwise() {
    let holds_centre = |text: &str| only(text).contains([0.0; 2]);
    assert!(holds_centre("disc(0,0,3) - disc(0,0,2) + disc(0,0,1)"));
    assert!(!holds_centre("disc(0,0,3) − (disc(0,0,2) + DISC(0, 0, 1e0))"));
}

#[test]
fn mangled_text_is_read_or_refused_at_a_place_within_it() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut refused = 0;
    for _ in 0..3000 {
        let mut letters: Vec<char> = drawn(&mut random, 2).chars().collect();
        let place = random.random_range(0..letters.len());
        let spare = ['(', ')', ',', ';', '-', 'e', '.', '9', 'µ', '\n', '\0'];
        match random.random_range(0..3) {
            0 => letters.truncate(place),
            1 => drop(letters.remove(place)),
            _ => letters.insert(place, spare[random.random_range(0..spare.len())]),
        }
        let text = String::from_iter(&letters);
        match parse_list(&text) {
            Ok(list) => {
                assert!(list.iter().all(|written| only(&written.text) == written.shape), "{text}")
            }
            Err(message) => {
                let number = message["at character ".len()..].split(',').next().unwrap();
                assert!(number.parse::<usize>().unwrap() <= letters.len() + 1, "{message}");
                assert!(message.lines().count() == 3 && message.ends_with('^'), "{message}");
                refused += 1;
            }
        }
    }
    assert!(refused > 1500, "{refused}");
}

#[test]
fn an_error_points_at_its_place_and_limits_are_kept() {
    let refusal = |text: &str| parse_list(text).unwrap_err();
    assert!(refusal("disc(0,0,1); dsic(1,1,1)").ends_with("\n               ^"));
    assert!(refusal("disc(0,nan,1)").starts_with("at character 8, a number"));
    assert!(refusal(&"(".repeat(10_000)).contains("nested over 32"));
    assert!(refusal(&" ".repeat(1 << 20)).contains("100000 characters"));
    assert!(refusal(&"disc(0,0,1)+".repeat(3000)).contains("8192 numbers"));
}
