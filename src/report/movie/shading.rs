//! From concentrations to a movie's colours.

use super::canvas::{Rgb, field_colour};
use crate::number_format::tidy;

/// A view is filled with chemical once its least is this share of its most.
const FILLED: f32 = 0.1;

/// What the colours mean. It holds for a whole movie, so that pictures can be compared.
#[derive(Clone, Copy)]
pub(super) struct Shading {
    pub name: &'static str,
    /// At the last colour. The first is at 0.
    pub highest: f64,
    is_root: bool,
}

impl Shading {
    /// The pictures from which the range is found.
    pub const SAMPLED: usize = 12;

    /// From the least and the most in some pictures. On the open plane the colours may follow √c, which brings out old, faint trail.
    pub fn spanning(ranges: &[[f32; 2]], is_open: bool) -> Self {
        // Where chemical fills the view, only its differences show a trail.
        let is_root = is_open && ranges.iter().all(|&[least, most]| least <= FILLED * most);
        let widest = ranges
            .iter()
            .map(|&[least, most]| if is_root { most } else { most - least })
            .fold(0.0, f32::max);
        let widest = if widest > 1e-30 { f64::from(widest) } else { 1.0 };
        let second_digit = 10f64.powf(widest.log10().floor() - 1.0);
        let highest = tidy((widest / second_digit).ceil() * second_digit);
        Self { name: if is_root { "c" } else { "c − min c" }, highest, is_root }
    }

    /// The place among the colours of each value of this field.
    pub fn levels(self, field: &[f32]) -> impl Fn(f32) -> f32 + use<> {
        let floor = if self.is_root { 0.0 } else { least_and_most(field)[0] };
        move |value| self.level((value - floor) / self.highest as f32)
    }

    fn level(self, share: f32) -> f32 {
        if self.is_root { share.sqrt() } else { share }
    }

    /// At this share of the highest value.
    pub fn colour(self, share: f64) -> Rgb {
        field_colour(self.level(share as f32).into())
    }
}

pub(super) fn least_and_most(field: &[f32]) -> [f32; 2] {
    let liquid = || field.iter().copied().filter(|value| value.is_finite());
    [liquid().fold(f32::MAX, f32::min), liquid().fold(f32::MIN, f32::max)]
}
