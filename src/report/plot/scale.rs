//! From values to places on an axis, and its ticks.

use super::Axis;
use crate::number_format::rounded;

/// `range` holds values, or their logarithms on a log axis. `pixels` are the places of its ends.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    pub range: [f64; 2],
    pub pixels: [f64; 2],
    pub is_log: bool,
}

impl Scale {
    /// The axis's own range, or one that holds all of `values` with a margin.
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>, pixels: [f64; 2]) -> Self {
        let mut scale = Self { range: [0.0, 1.0], pixels, is_log: axis.is_log };
        let finite = values.map(|value| scale.coordinate(value)).filter(|value| value.is_finite());
        let [low, high] =
            finite.fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at), high.max(at)]);
        if let Some(range) = axis.range {
            scale.range = range.map(|value| scale.coordinate(value));
        } else if low <= high {
            let is_flat = high - low <= 1e-9 * high.abs();
            let margin = if is_flat { 0.1 * high.abs().max(1.0) } else { 0.04 * (high - low) };
            scale.range = [low - margin, high + margin];
        }
        scale
    }

    fn coordinate(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }

    /// Not finite for a value that the axis cannot show.
    pub fn pixel(&self, value: f64) -> f64 {
        self.pixels[0] + (self.coordinate(value) - self.range[0]) / self.per_pixel()
    }

    pub fn per_pixel(&self) -> f64 {
        (self.range[1] - self.range[0]) / (self.pixels[1] - self.pixels[0])
    }

    /// Widens the range about its middle.
    pub fn zoom_out_to(&mut self, per_pixel: f64) {
        let middle = (self.range[0] + self.range[1]) / 2.0;
        let half = per_pixel * (self.pixels[1] - self.pixels[0]).abs() / 2.0;
        self.range = [middle - half, middle + half];
    }

    /// Round values within the range, with their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        let slack = 1e-9 * (high - low);
        let inside = |value: &f64| (low - slack..=high + slack).contains(&self.coordinate(*value));
        let values: Vec<f64> = if self.is_log && high - low > 0.8 {
            let stride = ((high - low) / 7.0).ceil() as i32;
            let leads: &[f64] = if high - low < 2.2 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let powers =
                (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
            powers
                .flat_map(|power| leads.iter().map(move |lead| lead * 10f64.powi(power)))
                .collect()
        } else {
            let [low, high] =
                if self.is_log { [low, high].map(|power| 10f64.powf(power)) } else { [low, high] };
            // Long labels need more room.
            let count = if low.abs().max(high.abs()) > 200.0 * (high - low) { 3.5 } else { 6.5 };
            let unit = 10f64.powf(((high - low) / count).log10().floor());
            let mut steps = [1.0, 2.0, 5.0].into_iter().map(|lead| lead * unit);
            let step = steps.find(|step| (high - low) / step <= count).unwrap_or(10.0 * unit);
            (0..9).map(|index| ((low / step).floor() + f64::from(index)) * step).collect()
        };
        let values: Vec<f64> =
            values.into_iter().filter(inside).map(|value| rounded(value, 12) + 0.0).collect();
        // One axis keeps to one notation.
        let plain = 1e-3..if self.is_log { 1e5 } else { 1e6 };
        let is_plain = values.iter().all(|&value| value == 0.0 || plain.contains(&value.abs()));
        values.into_iter().map(|value| (value, label(value, is_plain))).collect()
    }
}

/// A caret comes before an exponent.
fn label(value: f64, is_plain: bool) -> String {
    let text = match is_plain || value == 0.0 {
        true => value.to_string(),
        false => format!("{value:e}").replace('e', "×10^"),
    };
    text.strip_prefix("1×").unwrap_or(&text).replace('-', "−")
}
