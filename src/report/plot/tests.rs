use resvg::tiny_skia::Pixmap;

use super::scale::Scale;
use super::*;

fn labels(axis: Axis) -> Vec<String> {
    Scale::new(&axis, std::iter::empty(), [0.0, 100.0])
        .ticks()
        .into_iter()
        .map(|tick| tick.1)
        .collect()
}

#[test]
fn ticks_fall_on_round_numbers() {
    assert_eq!(
        labels(Axis::linear("").within(-0.25, 0.35)),
        ["−0.2", "−0.1", "0", "0.1", "0.2", "0.3"]
    );
    assert_eq!(labels(Axis::log("").within(0.9, 12.0)), ["1", "2", "5", "10"]);
    assert_eq!(
        labels(Axis::log("").within(1e-6, 1e4)),
        ["10^−6", "10^−4", "10^−2", "10^0", "10^2", "10^4"]
    );
}

#[test]
fn a_point_is_drawn_where_it_belongs_whatever_the_text_and_the_other_values() {
    let hostile = "</text><script>\u{1}&";
    let mut panel = Panel::new(
        hostile,
        Axis::log(hostile).within(1.0, 100.0),
        Axis::linear("y").within(0.0, 4.0),
    );
    let odd = [[f64::NAN, 1.0], [0.0, 1.0], [-1.0, f64::INFINITY]];
    panel.add(Series::new(hostile, Style::Line, BLACK, odd).listed());
    panel.add(Series::new("", Style::Dots, palette(1), [[10.0, 3.0]]));
    let svg = Figure::new("test", hostile, 2, vec![panel, Panel::map("empty", "m")]).svg();
    assert!(!svg.contains("<script") && !svg.contains("NaN") && !svg.contains("inf"));

    let png = Rasteriser::new().png(&svg).unwrap();
    // Half way along the axis from 74 to 422, and a quarter down the one from 32 to 292, at zoom 3.
    let pixel = Pixmap::decode_png(&png).unwrap().pixel(3 * 248, 3 * 97).unwrap();
    assert_eq!([pixel.red(), pixel.green(), pixel.blue()], palette(1).0);
}
