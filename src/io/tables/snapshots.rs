//! What the files of particle simulations share: a header for each frame, and then a line for each particle.

use std::collections::HashSet;
use std::io::BufRead;

use super::cells::shown;
use super::columns::Role;
use super::options::{MAX_ROWS, ReadOptions};
use super::parsed::{Lattice, Parsed};
use crate::error::refuse;
use crate::number_format::listed;
use crate::{Error, Result};

/// The kinds of particle that a warning can name.
const MOST_KINDS: usize = 100;

/// A text's lines, of which blank ones are passed over unless they are asked for.
pub(super) struct Lines<R> {
    source: R,
    bytes: Vec<u8>,
    /// The line that was read last, and its number.
    pub text: String,
    pub number: u64,
}

impl<R: BufRead> Lines<R> {
    /// Whether there was another line, blank or not.
    pub fn advance_one(&mut self) -> Result<bool> {
        self.bytes.clear();
        let count = self.source.read_until(b'\n', &mut self.bytes);
        let count = count.map_err(|cause| Error::input(cause.to_string()))?;
        self.text.clear();
        self.text.push_str(String::from_utf8_lossy(&self.bytes).trim());
        self.number += u64::from(count > 0);
        Ok(count > 0)
    }

    /// Whether there was another line with text.
    pub fn advance(&mut self) -> Result<bool> {
        while self.advance_one()? {
            if !self.text.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to a line that the frame still needs.
    pub fn require(&mut self) -> Result<&str> {
        if !self.advance()? {
            refuse!(
                "line {}: it ends within a frame. Remove that frame, or copy the file again",
                self.number
            );
        }
        Ok(&self.text)
    }

    /// The error for this line, where `wanted` is due.
    pub fn unexpected(&self, wanted: &str) -> Error {
        Error::input(format!(
            "line {}: \"{}\" is not {wanted}. Mend that line, or write the file again",
            self.number,
            shown(self.text.as_bytes())
        ))
    }

    /// This line, as the number of particles in a frame.
    pub fn count(&self) -> Result<usize> {
        let count = self.text.parse().map_err(|_| self.unexpected("a number of particles"))?;
        if count > MAX_ROWS {
            refuse!(
                "line {}: {count} particles are over the limit of {MAX_ROWS} rows",
                self.number
            );
        }
        Ok(count)
    }
}

/// Which word of a particle's line holds what.
#[derive(Debug, Clone, Default)]
pub(super) struct Places {
    pub width: usize,
    /// With no id, a particle is known by its place in the frame.
    pub id: Option<usize>,
    pub kind: Option<usize>,
    pub position: [Option<usize>; 3],
    /// How often the particle has crossed the box along each edge.
    pub image: [Option<usize>; 3],
    /// Whether the position is in shares of the box's edges.
    pub is_scaled: bool,
    pub is_unwrapped: bool,
}

/// All that comes before a frame's particles.
#[derive(Debug, Clone, Default)]
pub(super) struct Header {
    pub count: usize,
    pub step: Option<f64>,
    pub time: Option<f64>,
    pub lattice: Lattice,
    pub places: Places,
    /// The columns' names for x and y.
    pub names: [String; 2],
    /// Of length and time.
    pub units: Option<[&'static str; 2]>,
}

impl Header {
    /// x, y and z, with any images added.
    fn position(&self, number: impl Fn(usize) -> Result<f64>) -> Result<[f64; 3]> {
        let Self { lattice, places, .. } = self;
        let (mut given, mut shares) = ([0.0; 3], [0.0; 3]);
        for axis in 0..3 {
            given[axis] = places.position[axis].map_or(Ok(0.0), &number)?;
            shares[axis] = places.image[axis].map_or(Ok(0.0), &number)?
                + if places.is_scaled { given[axis] } else { 0.0 };
        }
        let [x, y] = [0, 1].map(|axis| {
            let start = if places.is_scaled { lattice.origin[axis] } else { given[axis] };
            start + (0..3).map(|edge| shares[edge] * lattice.edges[edge][axis]).sum::<f64>()
        });
        Ok([x, y, given[2]])
    }
}

/// `next_header` reads up to a frame's first particle, and gives `None` at the end of the file.
pub(super) fn read<R: BufRead>(
    source: R,
    mut next_header: impl FnMut(&mut Lines<R>) -> Result<Option<Header>>,
    options: &ReadOptions,
) -> Result<Option<Parsed>> {
    let mut lines = Lines { source, bytes: Vec::new(), text: String::new(), number: 0 };
    let Some(first) = next_header(&mut lines)? else { return Ok(None) };
    let drops_time = options.columns.as_ref().is_some_and(|choice| choice.drops(Role::Time));
    let (mut header, mut frames, mut taken) = (first.clone(), 1, 0);
    let mut kinds = HashSet::new();
    let mut next_spot = || {
        while taken == header.count {
            let Some(next) = next_header(&mut lines)? else { return Ok(None) };
            check_alike(&first, &next, lines.number)?;
            (header, frames, taken) = (next, frames + 1, 0);
        }
        taken += 1;
        lines.require()?;
        let words: Vec<&str> = lines.text.split_whitespace().collect();
        let places = &header.places;
        let unexpected = || {
            let (count, width) = (header.count, places.width);
            lines.unexpected(&format!("particle {taken} of {count}, with its {width} values"))
        };
        if words.len() < places.width {
            return Err(unexpected());
        }
        let [x, y, z] = header.position(|place| words[place].parse().map_err(|_| unexpected()))?;
        let kind = places.kind.map(|place| words[place]);
        if let Some(kind) = kind.filter(|kind| kinds.len() < MOST_KINDS && !kinds.contains(*kind)) {
            kinds.insert(kind.to_owned());
        }
        let id = places.id.map_or_else(|| taken.to_string(), |place| words[place].into());
        let frame = header.step.unwrap_or((frames - 1) as f64);
        Ok(Some((lines.number, id, [frame, header.time.unwrap_or(f64::NAN), x, y, z])))
    };
    let with = |name: &str, kind: usize| {
        first.units.map_or(name.into(), |units| format!("{name} ({})", units[kind]))
    };
    let columns = [
        match first.step {
            Some(_) => Some((Role::Frame, "time step".into())),
            // Times alone also show which frames are missing.
            None => (first.time.is_none() || drops_time).then(|| (Role::Frame, "frame".into())),
        },
        first.time.map(|_| (Role::Time, with("time", 1))),
        Some((Role::X, with(&first.names[0], 0))),
        Some((Role::Y, with(&first.names[1], 0))),
        Some((Role::Z, "z".into())),
    ];
    let spots = std::iter::from_fn(|| next_spot().transpose());
    let mut parsed = Parsed::from_spots(columns, spots, options)?;
    if frames == 1 {
        refuse!(
            "it has a single frame. If each frame has a file of its own, join them in their order, as with cat"
        );
    }
    let mut kinds: Vec<String> = kinds.iter().map(|kind| shown(kind.as_bytes())).collect();
    kinds.sort();
    let warnings = [
        (kinds.len() > 1).then(|| {
            format!("particles of the types {} are pooled. If some do not swim, write the file without them", listed(&kinds))
        }),
        (first.step.is_some() && first.time.is_none()).then(|| {
            "its frames are numbered by time step, so --frame-time is the length of one step, and not the time between two frames".into()
        }),
    ];
    parsed.rows.warnings.extend(warnings.into_iter().flatten());
    let is_wrapped = !first.places.is_unwrapped && first.places.image[..2].contains(&None);
    parsed.wrapped_in = Some(first.lattice).filter(|lattice| lattice.is_periodic && is_wrapped);
    Ok(Some(parsed))
}

fn check_alike(first: &Header, next: &Header, line: u64) -> Result<()> {
    let has = |header: &Header| {
        let Header { step, time, places, .. } = header;
        let has_images = places.image.map(|place| place.is_some());
        (step.is_some(), time.is_some(), places.id.is_some(), places.is_unwrapped, has_images)
    };
    if has(first) != has(next) {
        refuse!(
            "line {line}: this frame gives its time, ids or positions in another way than the first. Put each kind in a file of its own"
        );
    }
    if next.places.id.is_none() && next.count != first.count {
        refuse!(
            "line {line}: this frame has {} particles and the first has {}, and no id says which are which. Write it with ids",
            next.count,
            first.count
        );
    }
    Ok(())
}
