//! All the trail that the camera saw, as point sources that can be found by place and time.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use crate::fit::hull::Hull;
use crate::fit::paths::{Path, square};
use crate::model::Position;
use crate::tracks::displacement;

/// Radii of path between sources. Fresh trail is √2 wide, so their sum is smooth to 10⁻¹⁴.
pub(super) const SPACING: f64 = 1.1;
/// Radii, for the side of a cell.
const CELL: f64 = 8.0;
/// No chemical crosses a wall, so trail within this many radii of the outline has a mirror image beyond it.
const MIRRORED: f64 = 16.0;
/// A trail goes on behind its track's first point, and would pass for a stronger oldest trail. So it is drawn back by
/// this many sources, along the chord of the first `LEAD` radii.
const UNSEEN: i32 = 6;
const LEAD: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Source {
    pub place: Position,
    /// In the recording's frames.
    pub time: f64,
    pub path: u32,
    pub is_image: bool,
}

/// A dish's number, and a column and a row of cells in it.
type Cell = (usize, [i64; 2]);

pub(super) struct Sources {
    /// Cell by cell, and within each in the order of time.
    all: Vec<Source>,
    cells: HashMap<Cell, Range<usize>>,
    /// Each dish's first and last frame.
    pub spans: Vec<[f64; 2]>,
    /// The frames that one source stands for.
    pub weight: f64,
}

fn cell_of(place: Position) -> [i64; 2] {
    place.map(|at| (at / CELL).floor() as i64)
}

impl Sources {
    pub fn new(paths: &[Path], outlines: &[Hull], speed: f64) -> Self {
        let weight = SPACING / speed;
        let laid_by = |(number, path): (usize, &Path)| {
            let mut laid = Vec::new();
            let lead = ((LEAD / speed).ceil() as usize).min(path.frames() - 1);
            let unseen = if lead as f64 * speed >= LEAD { UNSEEN } else { 0 };
            let times = (-unseen..).map(|count| (f64::from(count) + 0.5) * weight);
            for time in times.take_while(|&time| time < (path.frames() - 1) as f64) {
                let (frame, lag) = if time < 0.0 { (0, lead) } else { (time as usize, 1) };
                let (from, way) = (path.points[frame], path.chord(frame, lag));
                let share = (time - frame as f64) / lag as f64;
                let place = [0, 1].map(|axis| from[axis] + share * way[axis]);
                if time < 0.0 && outlines[path.region].depth(place) < 0.0 {
                    continue;
                }
                let time = path.first_frame as f64 + time;
                let source = Source { place, time, path: number as u32, is_image: false };
                let images = outlines[path.region].images(place, MIRRORED);
                laid.push(source);
                laid.extend(images.map(|place| Source { place, is_image: true, ..source }));
            }
            laid
        };
        let mut all: Vec<Source> = paths.par_iter().enumerate().flat_map_iter(laid_by).collect();
        let cell = |source: &Source| (paths[source.path as usize].dish, cell_of(source.place));
        all.par_sort_by(|a, b| cell(a).cmp(&cell(b)).then(a.time.total_cmp(&b.time)));
        let (mut cells, mut start) = (HashMap::new(), 0);
        for members in all.chunk_by(|a, b| cell(a) == cell(b)) {
            cells.insert(cell(&members[0]), start..start + members.len());
            start += members.len();
        }
        let dishes = paths.iter().map(|path| path.dish + 1).max().unwrap_or(0);
        let mut spans = vec![[f64::INFINITY, f64::NEG_INFINITY]; dishes];
        for path in paths {
            let [first, last] = &mut spans[path.dish];
            *first = first.min(path.first_frame as f64);
            *last = last.max(path.first_frame as f64 + (path.frames() - 1) as f64);
        }
        Self { all, cells, spans, weight }
    }

    pub fn all(&self) -> &[Source] {
        &self.all
    }

    /// Visits the sources of a dish that lie within `reach` of `centre`, and were laid between these times.
    pub fn visit(
        &self,
        dish: usize,
        (centre, reach): (Position, f64),
        [from, to]: [f64; 2],
        mut visit: impl FnMut(&Source),
    ) {
        let [low, high] = [-reach, reach].map(|shift| cell_of(centre.map(|at| at + shift)));
        for column in low[0]..=high[0] {
            for row in low[1]..=high[1] {
                let Some(members) = self.cells.get(&(dish, [column, row])) else { continue };
                let members = &self.all[members.clone()];
                members[members.partition_point(|source| source.time < from)..]
                    .iter()
                    .take_while(|source| source.time <= to)
                    .filter(|source| square(displacement(centre, source.place)) < reach * reach)
                    .for_each(&mut visit);
            }
        }
    }
}
