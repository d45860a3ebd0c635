//! Colours that stay distinct under the common kinds of colour blindness.

use std::fmt;

use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Colour(pub [u8; 3]);

pub(crate) const BLACK: Colour = Colour([0, 0, 0]);
pub(crate) const GREY: Colour = Colour([90, 90, 90]);
pub(crate) const WHITE: Colour = Colour([255, 255, 255]);

/// Okabe and Ito's colours, without the yellow that is faint on white.
pub(crate) fn palette(index: usize) -> Colour {
    const COLOURS: [[u8; 3]; 7] = [
        [0, 114, 178],
        [213, 94, 0],
        [0, 158, 115],
        [204, 121, 167],
        [86, 180, 233],
        [230, 159, 0],
        [0, 0, 0],
    ];
    Colour(COLOURS[index % COLOURS.len()])
}

impl fmt::Display for Colour {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(out, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// Maps a range of values onto viridis, whose lightness rises steadily.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct ColourScale(pub [f64; 2]);

impl ColourScale {
    /// The scale that spans the finite `values`.
    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let [low, high] = finite
            .fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
        Self(match high - low {
            ..0.0 => [0.0, 1.0],
            0.0 => [low, low + low.abs().max(1.0)],
            _ => [low, high],
        })
    }

    pub fn at(self, value: f64) -> Colour {
        #[rustfmt::skip]
        const STOPS: [[u8; 3]; 9] = [
            [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
            [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37],
        ];
        if value.is_nan() {
            return BLACK;
        }
        let place = ((value - self.0[0]) / (self.0[1] - self.0[0])).clamp(0.0, 1.0) * 8.0;
        let stop = (place as usize).min(7);
        Colour(std::array::from_fn(|channel| {
            let [from, to] = [stop, stop + 1].map(|stop| f64::from(STOPS[stop][channel]));
            (from + (to - from) * (place - stop as f64)).round() as u8
        }))
    }
}
