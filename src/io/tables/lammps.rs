//! The text dumps of LAMMPS, in the styles atom and custom.

use std::io::BufRead;

use super::options::ReadOptions;
use super::parsed::{Lattice, Parsed};
use super::snapshots::{self, Header, Lines, Places};
use crate::Result;
use crate::error::refuse;
use crate::number_format::counted;

/// The units of length and time in each style. The style lj has none.
const UNITS: [(&str, [&str; 2]); 7] = [
    ("real", ["Å", "fs"]),
    ("metal", ["Å", "ps"]),
    ("si", ["m", "s"]),
    ("cgs", ["cm", "s"]),
    ("electron", ["bohr", "fs"]),
    ("micro", ["µm", "µs"]),
    ("nano", ["nm", "ns"]),
];
/// What may follow x and y in a column's name, the best first: u is unwrapped, and s scaled.
const ENDINGS: [&str; 4] = ["u", "su", "", "s"];

/// Whether a text that starts so is a dump.
pub(super) fn is_dump(head: &[u8]) -> bool {
    let mut lines = head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    lines.find(|line| !line.is_empty()).is_some_and(|line| {
        [&b"ITEM: TIME"[..], b"ITEM: UNITS"].iter().any(|item| line.starts_with(item))
    })
}

pub(super) fn read(source: impl BufRead, options: &ReadOptions) -> Result<Option<Parsed>> {
    snapshots::read(source, next_header, options)
}

fn next_header<R: BufRead>(lines: &mut Lines<R>) -> Result<Option<Header>> {
    if !lines.advance()? {
        return Ok(None);
    }
    let (mut header, mut count, mut lattice) = (Header::default(), None, None);
    loop {
        let item = lines.text.clone();
        match item.split_whitespace().collect::<Vec<_>>()[..] {
            ["ITEM:", "UNITS"] => {
                let style = lines.require()?;
                header.units =
                    UNITS.iter().find(|(name, _)| *name == style).map(|(_, units)| *units);
            }
            ["ITEM:", "TIME"] => header.time = Some(numbers(lines, 1)?[0]),
            ["ITEM:", "TIMESTEP"] => header.step = Some(numbers(lines, 1)?[0]),
            ["ITEM:", "NUMBER", "OF", "ATOMS"] => {
                lines.require()?;
                count = Some(lines.count()?);
            }
            ["ITEM:", "BOX", "BOUNDS", ref kind @ ..] => lattice = Some(read_box(lines, kind)?),
            ["ITEM:", "ATOMS", ref names @ ..] => {
                let (Some(count), Some(lattice), Some(_)) = (count, lattice, header.step) else {
                    return Err(lines
                        .unexpected("due before the time step, the number of atoms and the box"));
                };
                let (places, names) = places_of(names, lines.number)?;
                return Ok(Some(Header { count, lattice, places, names, ..header }));
            }
            _ => return Err(lines.unexpected("an ITEM of a dump of atoms")),
        }
        lines.require()?;
    }
}

/// The first `count` numbers of the next line.
fn numbers<R: BufRead>(lines: &mut Lines<R>, count: usize) -> Result<Vec<f64>> {
    let words = lines.require()?.split_whitespace().take(count);
    let numbers: Vec<f64> = words
        .filter_map(|word| word.parse().ok().filter(|number: &f64| number.is_finite()))
        .collect();
    match numbers.len() == count {
        true => Ok(numbers),
        false => Err(lines.unexpected(&counted(count, "number"))),
    }
}

/// `kind` has any names of tilts or edges, and then each axis's boundaries.
fn read_box<R: BufRead>(lines: &mut Lines<R>, kind: &[&str]) -> Result<Lattice> {
    let (width, boundaries) = match kind {
        ["abc", "origin", rest @ ..] => (4, rest),
        ["xy", "xz", "yz", rest @ ..] => (3, rest),
        _ => (2, kind),
    };
    let is_periodic = boundaries.iter().take(2).any(|boundary| *boundary == "pp");
    let rows = [numbers(lines, width)?, numbers(lines, width)?, numbers(lines, width)?];
    if width == 4 {
        let edges = rows.each_ref().map(|row| [row[0], row[1]]);
        return Ok(Lattice { origin: [rows[0][3], rows[1][3]], edges, is_periodic });
    }
    // The bounds are those of the upright box that encloses the tilted one.
    let [xy, xz, yz] = rows.each_ref().map(|row| row.get(2).copied().unwrap_or(0.0));
    let origin = [rows[0][0] - xy.min(0.0) - xz.min(0.0), rows[1][0] - yz.min(0.0)];
    let end = [rows[0][1] - xy.max(0.0) - xz.max(0.0), rows[1][1] - yz.max(0.0)];
    let edges = [[end[0] - origin[0], 0.0], [xy, end[1] - origin[1]], [xz, yz]];
    Ok(Lattice { origin, edges, is_periodic })
}

/// The places of the columns, and the names of those for x and y.
fn places_of(names: &[&str], line: u64) -> Result<(Places, [String; 2])> {
    let place = |wanted: &str| names.iter().position(|name| *name == wanted);
    let axes = |ending: &str| ["x", "y", "z"].map(|axis| place(&format!("{axis}{ending}")));
    let Some(ending) = ENDINGS.into_iter().find(|ending| !axes(ending)[..2].contains(&None)) else {
        refuse!("line {line}: the atoms have no x and y: dump id xu yu");
    };
    if place("id").is_none() {
        refuse!("line {line}: the atoms have no id, and their order may change: dump id xu yu");
    }
    let is_unwrapped = ending.ends_with('u');
    let is_scaled = ending.starts_with('s');
    let mut position = axes(ending);
    // An unscaled z serves only to see that it is constant, so any kind will do.
    position[2] =
        position[2].or(ENDINGS.iter().find_map(|ending| axes(ending)[2]).filter(|_| !is_scaled));
    let places = Places {
        width: names.len(),
        id: place("id"),
        kind: place("type"),
        position,
        image: ["ix", "iy", "iz"].map(|name| place(name).filter(|_| !is_unwrapped)),
        is_scaled,
        is_unwrapped,
    };
    Ok((places, ["x", "y"].map(|axis| format!("{axis}{ending}"))))
}
