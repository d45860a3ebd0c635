//! XYZ and extended XYZ, as ASE, OVITO, LAMMPS and `dropwake export` write them.

use std::io::BufRead;

use super::columns::Role;
use super::options::{MAX_COLUMNS, ReadOptions};
use super::parsed::{Lattice, Parsed};
use super::snapshots::{self, Header, Lines, Places};
use crate::Result;
use crate::error::refuse;

/// The columns of a file that names none.
const PLAIN: &str = "species:S:1:pos:R:3";
const IDS: [&str; 4] = ["id", "ids", "identifier", "particle_identifier"];
const IMAGES: [&str; 4] = ["map_shift", "periodic_image", "image", "images"];

/// Whether a text that starts so is XYZ, and no table whose title is a number.
pub(super) fn is_xyz(head: &[u8], options: &ReadOptions) -> bool {
    let text = String::from_utf8_lossy(head);
    let mut lines = text.trim().lines().map(str::trim);
    let is_count = |line: &str| line.parse::<usize>().is_ok();
    let Some(count) = lines.next().and_then(|line| line.parse::<usize>().ok()) else {
        return false;
    };
    if lines.next().is_some_and(|comment| value(comment, "properties").is_some()) {
        return true;
    }
    let is_particle = |line: &str| {
        let numbers = line.split_whitespace().skip(1).take(3);
        numbers.filter(|word| word.parse::<f64>().is_ok()).count() == 3
    };
    let mut lines = lines.filter(|line| !line.is_empty()).peekable();
    let has_symbol = lines.peek().is_some_and(|line| line.starts_with(char::is_alphabetic));
    let names_columns = options.columns.as_ref().is_some_and(|choice| choice.of(Role::X).is_some());
    // The first frame may be all there is, or longer than the head.
    let may_end = !names_columns && (has_symbol || text.contains("Timestep"));
    count > 0
        && lines.by_ref().take(count).all(is_particle)
        && lines.next().map_or(may_end, is_count)
}

pub(super) fn read(source: impl BufRead, options: &ReadOptions) -> Result<Option<Parsed>> {
    snapshots::read(source, next_header, options)
}

/// What follows `key=`, `key = ` or `key: ` in a frame's comment, in any letter case and without its quotes.
fn value<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let lower = comment.to_ascii_lowercase();
    let starts_word = |at: usize| at == 0 || lower[..at].ends_with([' ', '\t', ',', ';']);
    let rest =
        lower.match_indices(key).filter(|(at, _)| starts_word(*at)).find_map(|(at, _)| {
            let rest = comment[at + key.len()..].trim_start();
            rest.strip_prefix('=').or(rest.strip_prefix(':'))
        })?;
    let rest = rest.trim_start();
    match rest.strip_prefix(['"', '\'']) {
        Some(quoted) => quoted.split(['"', '\'']).next(),
        None => rest.split([' ', '\t', ',', ';']).next(),
    }
}

fn next_header<R: BufRead>(lines: &mut Lines<R>) -> Result<Option<Header>> {
    if !lines.advance()? {
        return Ok(None);
    }
    let count = lines.count()?;
    lines.advance_one()?;
    let comment = &lines.text;
    let numbers = |key: &str, count: usize| {
        let Some(text) = value(comment, key) else { return Ok(None) };
        let numbers = text.split_whitespace().map(|word| word.parse::<f64>().ok());
        match numbers.collect::<Option<Vec<f64>>>().filter(|numbers| numbers.len() == count) {
            None => Err(lines.unexpected(&format!("a comment with a sound {key}"))),
            numbers => Ok(numbers),
        }
    };
    let number = |key: &str| value(comment, key)?.parse::<f64>().ok();
    let edges = numbers("lattice", 9)?;
    let Some(places) = places_of(value(comment, "properties").unwrap_or(PLAIN)) else {
        return Err(
            lines.unexpected(&format!("a comment whose properties include pos, as in {PLAIN}"))
        );
    };
    if places.image[0].is_some() && edges.is_none() {
        refuse!(
            "line {}: the particles have periodic images, but the frame has no Lattice",
            lines.number
        );
    }
    let wraps = |flags: &str| {
        flags.split_whitespace().take(2).any(|flag| flag.starts_with(['T', 't', '1']))
    };
    let lattice = edges.map_or(Lattice::default(), |edges| Lattice {
        origin: [0.0; 2],
        edges: [0, 3, 6].map(|start| [edges[start], edges[start + 1]]),
        is_periodic: value(comment, "pbc").is_none_or(wraps),
    });
    let (step, time) = (number("timestep"), number("time"));
    Ok(Some(Header {
        count,
        step,
        time,
        lattice,
        places,
        names: ["x", "y"].map(String::from),
        units: None,
    }))
}

/// From a list of name:type:count.
fn places_of(properties: &str) -> Option<Places> {
    let mut places = Places::default();
    let properties = properties.to_lowercase();
    for property in properties.split(':').collect::<Vec<_>>().chunks(3) {
        let [name, _, count] = property else { return None };
        let count = count.parse().ok().filter(|count| (1..=MAX_COLUMNS).contains(count))?;
        let axes = [0, 1, 2].map(|axis| (axis < count).then_some(places.width + axis));
        match *name {
            "pos" | "position" | "positions" => places.position = axes,
            "species" | "type" => places.kind = axes[0],
            name if IDS.contains(&name) => places.id = axes[0],
            name if IMAGES.contains(&name) && count > 1 => places.image = axes,
            _ => {}
        }
        places.width += count;
    }
    places.position[1].map(|_| places)
}
