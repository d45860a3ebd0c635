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
use crate::tracks::Rows;

const HEAD_CELLS: usize = 1 << 20;

pub(super) struct Parsed {
    pub layout: Layout,
    pub rows: Rows,
    /// Seconds between frames, if the file says so outside its table.
    pub frame_seconds: Option<f64>,
}

impl Parsed {
    /// `cells` starts at the table's first line.
    pub fn new(layout: Layout, cells: impl CellRows) -> Result<Self> {
        let rows = match &layout.wide {
            Some(wide) => body::read(wide.spots(cells), &layout, MAX_ROWS),
            None => body::read(cells, &layout, MAX_ROWS),
        }?;
        Ok(Self { layout, rows, frame_seconds: None })
    }

    /// A grid of cells, such as a sheet, whose layout is yet to be found. `None` if it is empty.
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
        Self::new(layout::detect(&[head], options)?, all).map(Some)
    }

    /// Spots of a format that fixes its own columns: a line, or 0 for none; a track; and a number for each of `columns`.
    pub fn from_spots<const N: usize>(
        columns: [(Role, String); N],
        mut spots: impl Iterator<Item = (u64, impl AsRef<str>, [f64; N])>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let choice = options.columns.clone().unwrap_or_default();
        let is_dropped =
            |role| [Role::Time, Role::Z].contains(&role) && choice.of(role) == Some("none");
        let chooses =
            Role::ALL.into_iter().any(|role| choice.of(role).is_some() && !is_dropped(role));
        if chooses || options.body_part.is_some() {
            refuse!(
                "this form fixes its own columns: leave out --body-part, and all of --columns but time=none and z=none"
            );
        }
        let kept = columns.each_ref().map(|(role, _)| !is_dropped(*role));
        let named = std::iter::once((Role::Id, "track".into()))
            .chain(columns.into_iter().filter(|(role, _)| !is_dropped(*role)));
        let mut text = String::new();
        Self::new(Layout::given(&named.collect::<Vec<_>>()), |cells: &mut ByteRecord| {
            Ok(spots.next().map(|(line, track, numbers)| {
                cells.push_field(track.as_ref().as_bytes());
                let numbers = numbers.into_iter().zip(kept).filter(|(_, kept)| *kept);
                numbers.for_each(|(number, _)| push_number(cells, number, &mut text));
                line
            }))
        })
    }
}
