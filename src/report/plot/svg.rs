//! Draws a figure as SVG that stands alone or sits in a page. It has no ids, so figures cannot clash.

use super::scale::Scale;
use super::{Axis, Colour, ColourScale, Field, Figure, Panel, Series, Style, Xy, png};

const WIDTH: f64 = 440.0;
const LEFT: f64 = 74.0;
const RIGHT: f64 = 18.0;
const TOP: f64 = 32.0;
const BELOW: f64 = 48.0;
const COLOUR_BAR: f64 = 72.0;
const LEGEND_ROW: f64 = 17.0;
/// A generous width for a letter of the legend, since the font is the reader's.
const LETTER: f64 = 6.9;
/// The bold letters that fit over a panel.
const TITLE_LETTERS: usize = 50;
const TICK_SIZE: usize = 12;
/// The letters that fit between the y axis and its name. Longer ticks are set smaller.
const TICK_LETTERS: usize = 6;
const FONTS: &str = "Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif";

/// Text as XML, with no character that XML forbids.
fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(letter)),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => " ".into(),
        _ => letter.into(),
    };
    text.chars().map(escape).collect()
}

fn text([x, y]: Xy, attributes: &str, words: &str) -> String {
    let mut shown: String = words.chars().take(60).collect();
    if shown.len() < words.len() {
        shown.push('…');
    }
    format!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escaped(&shown))
}

/// One line, or two smaller ones, each broken at a comma if it has one.
fn title([x, y]: Xy, words: &str) -> String {
    if words.chars().count() <= TITLE_LETTERS {
        return text([x, y], r#"font-weight="bold""#, words);
    }
    let off_centre = |&(at, _): &(usize, &str)| at.abs_diff(words.len() / 2);
    let breaks = words.match_indices(", ").min_by_key(off_centre);
    let breaks = breaks.or_else(|| words.match_indices(' ').min_by_key(off_centre));
    let (first, second) = words.split_at(breaks.map_or(0, |(at, mark)| at + mark.len()));
    let small = r#"font-weight="bold" font-size="11""#;
    text([x, y - 9.0], small, first) + &text([x, y + 4.0], small, second)
}

fn tick([x, y]: Xy, anchor: &str, size: usize, label: &str) -> String {
    let raised = |(base, power)| format!(r#"{base}<tspan dy="-5" font-size="9">{power}</tspan>"#);
    let label = label.split_once('^').map_or(label.to_owned(), raised);
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" font-size="{size}">{label}</text>"#
    )
}

fn upright([x, y]: Xy, words: &str) -> String {
    text([x, y], &format!(r#"text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#), words)
}

/// Path data through `pixels`, with the pen lifted at each one that is not finite.
fn through(pixels: impl IntoIterator<Item = Xy>) -> String {
    let (mut data, mut command) = (String::new(), 'M');
    for [x, y] in pixels {
        if x.is_finite() && y.is_finite() {
            data += &format!("{command}{:.1} {:.1}", x.clamp(-1e5, 1e5), y.clamp(-1e5, 1e5));
        }
        command = if x.is_finite() && y.is_finite() { 'L' } else { 'M' };
    }
    data
}

fn stroke(data: &str, style: Style, colour: Colour) -> String {
    let pen = match style {
        Style::Dashed => r#"stroke-width="1.4" stroke-dasharray="6 4""#,
        Style::Dotted => r#"stroke-width="1.7" stroke-dasharray="0.1 4""#,
        Style::Halo => r#"stroke-width="7" stroke-opacity="0.55""#,
        Style::Trace | Style::Solid | Style::Dots | Style::Rings => r#"stroke-width="1""#,
        Style::Line => r#"stroke-width="1.7""#,
    };
    if data.is_empty() {
        String::new()
    } else if style == Style::Solid {
        format!(r##"<path d="{data}" fill="{colour}" stroke="#555" stroke-width="0.7"/>"##)
    } else {
        format!(r#"<path d="{data}" fill="none" stroke="{colour}" {pen}/>"#)
    }
}

fn marker([x, y]: Xy, style: Style, colour: Colour, radius: f64) -> String {
    // A ring is wide enough to show around a dot at the same place.
    let (fill, radius) = if style == Style::Rings {
        ("none".into(), radius + 2.0)
    } else {
        (colour.to_string(), radius)
    };
    format!(
        r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{fill}" stroke="{colour}" stroke-width="1.2"/>"#
    )
}

/// Its rim tells it from one that it touches, and from any colour of a field.
fn disc([x, y]: Xy, colour: Colour, radius: f64) -> String {
    format!(
        r##"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" fill="{colour}" stroke="#fff" stroke-width="0.5"/>"##
    )
}

impl Figure {
    pub fn svg(&self) -> String {
        let (mut body, mut top) = (String::new(), 0.0);
        for row in self.panels.chunks(self.columns) {
            let mut row_height = 0.0f64;
            for (column, panel) in row.iter().enumerate() {
                let (drawing, height) = Canvas::new(panel).draw();
                body += &format!(
                    r#"<g transform="translate({} {top})">{drawing}</g>"#,
                    column as f64 * WIDTH
                );
                row_height = row_height.max(height);
            }
            top += row_height;
        }
        let (width, name) = (WIDTH * self.columns as f64, escaped(&self.caption));
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{name}" width="{width}" height="{top}" viewBox="0 0 {width} {top}" font-family="{FONTS}" font-size="13" fill="#1a1a1a" stroke-linecap="round" stroke-linejoin="round"><rect width="{width}" height="{top}" fill="#fff"/>{body}</svg>"##
        )
    }
}

/// One panel with its scales.
struct Canvas<'a> {
    panel: &'a Panel,
    x: Scale,
    y: Scale,
}

impl<'a> Canvas<'a> {
    fn new(panel: &'a Panel) -> Self {
        let right = WIDTH - RIGHT - if panel.colour_bar.is_some() { COLOUR_BAR } else { 0.0 };
        let bottom = TOP + if panel.is_map { right - LEFT } else { 260.0 };
        let data = || panel.series.iter().filter(|series| !series.is_guide);
        let xs =
            data().flat_map(|series| &series.points).filter(|at| at[1].is_finite()).map(|at| at[0]);
        let ys = data().flat_map(|series| {
            series.points.iter().enumerate().flat_map(|(index, &[_, y])| {
                let error = series.errors.get(index).copied().unwrap_or(0.0);
                // On a log axis, a bar that nears zero must not squash everything else.
                [y, y + error, if panel.y.is_log { (y - error).max(y / 2.0) } else { y - error }]
            })
        });
        let (mut x, mut y) =
            (Scale::new(&panel.x, xs, [LEFT, right]), Scale::new(&panel.y, ys, [bottom, TOP]));
        if panel.is_map {
            let per_pixel = x.per_pixel().abs().max(y.per_pixel().abs());
            x.zoom_out_to(per_pixel);
            y.zoom_out_to(per_pixel);
        }
        Self { panel, x, y }
    }

    fn pixel(&self, [x, y]: Xy) -> Xy {
        [self.x.pixel(x), self.y.pixel(y)]
    }

    /// The drawing and its height.
    fn draw(&self) -> (String, f64) {
        let ([left, right], [bottom, top]) = (self.x.pixels, self.y.pixels);
        if self.panel.is_empty() {
            let nothing = text([left, top + 12.0], "", "The data give no values to show.");
            return (title([left, top - 10.0], &self.panel.title) + &nothing, top + 24.0);
        }
        let area =
            format!(r#"x="{left}" y="{top}" width="{}" height="{}""#, right - left, bottom - top);
        let mut out = title([left, top - 10.0], &self.panel.title) + &self.axes();
        // An inner svg element cuts off what lies outside it.
        out += &format!(r#"<svg {area} viewBox="{left} {top} {} {}">"#, right - left, bottom - top);
        if let (Some(field), Some((_, scale))) = (&self.panel.field, &self.panel.colour_bar) {
            out += &self.field(field, *scale);
        }
        out.extend(self.panel.series.iter().map(|series| self.errors(series)));
        out.extend(self.panel.series.iter().map(|series| self.series(series)));
        out += &format!(r##"</svg><rect {area} fill="none" stroke="#444"/>"##);
        out.extend(
            self.panel.colour_bar.iter().map(|(label, scale)| self.colour_bar(label, *scale)),
        );
        let (legend, rows) = self.legend(bottom + BELOW + 8.0);
        (out + &legend, bottom + BELOW + rows * LEGEND_ROW + 10.0)
    }

    fn axes(&self) -> String {
        let ([left, right], [bottom, top]) = (self.x.pixels, self.y.pixels);
        let (mut grid, mut labels) = (String::new(), String::new());
        for (value, label) in self.x.ticks() {
            let x = self.x.pixel(value);
            grid += &through([[x, top], [x, bottom + 4.0]]);
            labels += &tick([x, bottom + 18.0], "middle", TICK_SIZE, &label);
        }
        let ticks = self.y.ticks();
        let plain = ticks.iter().filter(|(_, label)| !label.contains('^'));
        let letters = plain.map(|(_, label)| label.chars().count()).fold(TICK_LETTERS, usize::max);
        for (value, label) in ticks {
            let y = self.y.pixel(value);
            grid += &through([[left - 4.0, y], [right, y]]);
            labels +=
                &tick([left - 7.0, y + 4.0], "end", TICK_SIZE * TICK_LETTERS / letters, &label);
        }
        stroke(&grid, Style::Trace, Colour([228; 3]))
            + &labels
            + &text(
                [(left + right) / 2.0, bottom + 36.0],
                r#"text-anchor="middle""#,
                &self.panel.x.label,
            )
            + &upright([15.0, (top + bottom) / 2.0], &self.panel.y.label)
    }

    fn errors(&self, series: &Series) -> String {
        let ends = |(&[x, y], &error): (&Xy, &f64)| {
            let ([x, high], low) = (self.pixel([x, y + error]), self.y.pixel(y - error));
            // Below zero on a log axis, the bar runs off the bottom.
            [[x, high], [x, if low.is_finite() { low } else { self.y.pixels[0] }]]
        };
        let bars: Vec<[Xy; 2]> = series.points.iter().zip(&series.errors).map(ends).collect();
        let runs =
            bars.split(|[[x, high], _]| !(x + high).is_finite()).filter(|run| !run.is_empty());
        if series.style.is_marker() {
            return stroke(
                &runs.flatten().map(|&bar| through(bar)).collect::<String>(),
                series.style,
                series.colour,
            );
        }
        let band = |run: &[[Xy; 2]]| {
            let outline =
                through(run.iter().map(|bar| bar[0]).chain(run.iter().rev().map(|bar| bar[1])));
            format!(
                r#"<path class="band" d="{outline}Z" fill="{}" fill-opacity="0.25"/>"#,
                series.colour
            )
        };
        runs.map(band).collect()
    }

    fn series(&self, series: &Series) -> String {
        let pixels = series.points.iter().map(|&point| self.pixel(point));
        if !series.style.is_marker() {
            // Measured curves join up over lags that have no pairs.
            let joins = !series.errors.is_empty();
            let data = through(pixels.filter(|[x, y]| !joins || (x + y).is_finite()));
            return stroke(&data, series.style, series.colour);
        }
        let is_dense = series.points.len() > if self.panel.is_map { 100 } else { 25 };
        let usual = if is_dense { 1.8 } else { 3.0 };
        let mark = |(index, pixel)| match (
            series.shades.get(index),
            &self.panel.colour_bar,
            series.radius,
        ) {
            (Some(&shade), Some((_, scale)), _) => {
                marker(pixel, series.style, scale.at(shade), 5.0)
            }
            (.., Some(radius)) => {
                disc(pixel, series.colour, (radius / self.x.per_pixel()).max(usual))
            }
            _ => marker(pixel, series.style, series.colour, usual),
        };
        pixels.enumerate().filter(|(_, [x, y])| (x + y).is_finite()).map(mark).collect()
    }

    fn field(&self, field: &Field, scale: ColourScale) -> String {
        let [[left, bottom], [right, top]] = field.extent;
        image(self.pixel([left, top]), self.pixel([right, bottom]), field, scale)
    }

    fn colour_bar(&self, label: &str, colours: ColourScale) -> String {
        let (left, [bottom, top], [low, high]) =
            (self.x.pixels[1] + 10.0, self.y.pixels, colours.0);
        let values = (0..32 * 32).map(|at| low + (high - low) * (f64::from(at / 32) + 0.5) / 32.0);
        let ramp = Field { values: values.collect(), columns: 32, extent: [[low; 2], [high; 2]] };
        let mut out = image([left, top], [left + 12.0, bottom], &ramp, colours);
        let scale =
            Scale::new(&Axis::default().within(low, high), std::iter::empty(), self.y.pixels);
        for (value, label) in scale.ticks() {
            out += &tick([left + 16.0, scale.pixel(value) + 4.0], "start", TICK_SIZE, &label);
        }
        out + &upright([WIDTH - 10.0, (top + bottom) / 2.0], label)
    }

    /// The legend, which sits under the axes so that it hides no data, and its number of rows.
    fn legend(&self, top: f64) -> (String, f64) {
        let entries = self
            .panel
            .series
            .iter()
            .filter_map(|series| Some((series.legend.as_ref()?, series.style, series.colour)));
        let entries = entries
            .chain(self.panel.key.iter().map(|(name, style, colour)| (name, *style, *colour)));
        let (mut out, mut x, mut rows) = (String::new(), WIDTH, 0.0);
        for (name, style, colour) in entries {
            let width = 42.0 + LETTER * name.chars().count() as f64;
            if x + width > WIDTH {
                (x, rows) = (LEFT - 38.0, rows + 1.0);
            }
            let y = top + (rows - 1.0) * LEGEND_ROW;
            out += &match style.is_marker() {
                true => marker([x + 10.0, y - 4.0], style, colour, 3.0),
                false => stroke(&through([[x, y - 4.0], [x + 20.0, y - 4.0]]), style, colour),
            };
            out += &text([x + 26.0, y], r#"font-size="12""#, name);
            x += width;
        }
        (out, rows)
    }
}

fn image([left, top]: Xy, [right, bottom]: Xy, field: &Field, scale: ColourScale) -> String {
    let (width, height) = (right - left, bottom - top);
    png::embedded(field, scale).map_or_else(String::new, |data| {
        format!(r#"<image x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" preserveAspectRatio="none" href="{data}"/>"#)
    })
}
