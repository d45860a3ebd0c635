//! From any format's cells to rows of numbers.

use std::collections::VecDeque;

use csv::ByteRecord;

use super::body;
use super::cells::{CellRows, push_number};
use super::columns::Role;
use super::head::{HEAD_ROWS, Head, NO_DELIMITER};
use super::layout::{self, Layout};
use super::options::{MAX_ROWS, ReadOptions};
use crate::Result;
use crate::error::refuse;
use crate::model::Position;
use crate::tracks::Rows;

/// The cause for a source that yields no [`Parsed`].
pub(super) const NO_ROWS: &str = "it is empty, or has only a header: no row holds two numbers";
const HEAD_CELLS: usize = 1 << 20;

/// The warning for this many of Icy's virtual detections.
pub(super) fn left_out_virtual(count: usize) -> Option<String> {
    (count > 0)
        .then(|| format!("left out virtual detections, which the tracker filled in: {count}"))
}

/// A simulation's box, as seen along z.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lattice {
    pub origin: Position,
    pub edges: [Position; 3],
    pub is_periodic: bool,
}

pub(super) struct Parsed {
    pub layout: Layout,
    pub rows: Rows,
    /// Seconds between frames, if the file says so outside its table.
    pub frame_seconds: Option<f64>,
    /// The periodic box, if the positions may have been wrapped into it and nothing says how often.
    pub wrapped_in: Option<Lattice>,
}

impl Parsed {
    /// `cells` starts at the table's first line.
    pub fn new(layout: Layout, cells: impl CellRows, options: &ReadOptions) -> Result<Self> {
        let least = options.min_likelihood;
        let rows = match (&layout.wide, &layout.blocks) {
            (Some(wide), _) => body::read(wide.spots(cells), &layout, least, MAX_ROWS)?,
            (_, Some(blocks)) => {
                let mut spots = blocks.spots(cells);
                let each = |cells: &mut ByteRecord| spots.next(cells);
                let mut rows = body::read(each, &layout, least, MAX_ROWS)?;
                rows.warnings.extend(left_out_virtual(spots.virtual_rows));
                rows
            }
            _ => body::read(cells, &layout, least, MAX_ROWS)?,
        };
        Ok(Self { layout, rows, frame_seconds: None, wrapped_in: None })
    }

    /// A grid of cells, such as a sheet, whose layout is yet to be found. `None` if it has no rows of data.
    pub fn from_grid(mut grid: impl CellRows, options: &ReadOptions) -> Result<Option<Self>> {
        let (mut first, mut row, mut held) = (VecDeque::new(), ByteRecord::new(), 0);
        while first.len() < HEAD_ROWS && held < HEAD_CELLS {
            let Some(line) = grid.next(&mut row)? else { break };
            // Empty rows above a table would use up the head.
            if !(first.is_empty() && row.as_slice().is_empty()) {
                held += row.len() + row.as_slice().len() / 16;
                first.push_back((line, row.clone()));
            }
        }
        if first.is_empty() {
            return Ok(None);
        }
        let replay = |rows: &mut VecDeque<(u64, ByteRecord)>, cells: &mut ByteRecord| {
            rows.pop_front().map(|(line, row)| {
                *cells = row;
                line
            })
        };
        let mut copy = first.clone();
        let head = Head::read(|cells: &mut ByteRecord| Ok(replay(&mut copy, cells)), NO_DELIMITER)?;
        let all = |cells: &mut ByteRecord| {
            replay(&mut first, cells).map_or_else(|| grid.next(cells), |line| Ok(Some(line)))
        };
        layout::detect(&[head], options)?.map(|layout| Self::new(layout, all, options)).transpose()
    }

    /// Spots of a format that fixes its own columns: a line, or 0 for none; a track; and a number for each of
    /// `columns`, where `None` is one that this file lacks.
    pub fn from_spots<const N: usize>(
        columns: [Option<(Role, String)>; N],
        mut spots: impl Iterator<Item = Result<(u64, impl AsRef<str>, [f64; N])>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let choice = options.columns.clone().unwrap_or_default();
        let is_dropped =
            |role| [Role::Time, Role::Z, Role::Likelihood].contains(&role) && choice.drops(role);
        let chooses =
            Role::ALL.into_iter().any(|role| choice.of(role).is_some() && !is_dropped(role));
        if chooses || options.body_part.is_some() {
            refuse!(
                "this form fixes its own columns: leave out --body-part, and all of --columns but time=none, z=none and likelihood=none"
            );
        }
        let columns = columns.map(|column| column.filter(|(role, _)| !is_dropped(*role)));
        let kept = columns.each_ref().map(Option::is_some);
        let named =
            std::iter::once((Role::Id, "track".into())).chain(columns.into_iter().flatten());
        let mut text = String::new();
        let rows = |cells: &mut ByteRecord| {
            Ok(spots.next().transpose()?.map(|(line, track, numbers)| {
                cells.push_field(track.as_ref().as_bytes());
                let numbers = numbers.into_iter().zip(kept).filter(|(_, kept)| *kept);
                numbers.for_each(|(number, _)| push_number(cells, number, &mut text));
                line
            }))
        };
        Self::new(Layout::given(&named.collect::<Vec<_>>()), rows, options)
    }
}
