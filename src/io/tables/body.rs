//! Streams the body of a table into rows of numbers.

use std::collections::HashMap;

use csv::ByteRecord;

use super::cells::{CellRows, UNCOMPUTED, is_comment, shown, trimmed};
use super::clock::Clock;
use super::columns::{Columns, Role};
use super::head::NO_DELIMITER;
use super::layout::Layout;
use super::likelihood::Likelihoods;
use super::number::{Numbers, is_missing, is_number};
use super::units::Kind;
use crate::Result;
use crate::error::refuse;
use crate::tracks::{Dating, Row, Rows, Skipped, TrackId};

/// Lines of one doubtful kind: how many, and the first.
#[derive(Default)]
struct Seen(usize, u64);

impl Seen {
    fn add(&mut self, line: u64) {
        *self = Self(self.0 + 1, if self.0 == 0 { line } else { self.1 });
    }

    fn warning(&self, what: &str) -> Option<String> {
        (self.0 > 0).then(|| format!("{what}: {}, the first at line {}", self.0, self.1))
    }
}

struct Parser<'a> {
    layout: &'a Layout,
    numbers: Numbers,
    clock: Clock,
    likelihoods: Likelihoods,
    /// The first cell in the column of units, and its line.
    unit: Option<(Vec<u8>, u64)>,
    rows: Vec<Row>,
    ids: HashMap<Vec<u8>, u32>,
    /// The id of this row, and that of the last with its track.
    id: Vec<u8>,
    last: (Vec<u8>, u32),
    /// For each track, its first z and the line of that.
    heights: Vec<(f64, u64)>,
    skipped: Skipped,
    /// Whether the first column holds ids such as "#3", which are then no comments.
    ids_look_like_comments: Option<bool>,
    commented_out: Seen,
    short: Seen,
    empty: Seen,
}

pub(super) fn read(
    mut records: impl CellRows,
    layout: &Layout,
    min_likelihood: Option<f64>,
    max_rows: usize,
) -> Result<Rows> {
    let mut cells = ByteRecord::new();
    let mut parser = Parser {
        layout,
        numbers: Numbers::default(),
        clock: Clock::default(),
        likelihoods: Likelihoods::new(min_likelihood),
        unit: None,
        rows: Vec::new(),
        ids: HashMap::new(),
        id: Vec::new(),
        last: (Vec::new(), 0),
        heights: Vec::new(),
        skipped: Skipped::default(),
        ids_look_like_comments: None,
        commented_out: Seen::default(),
        short: Seen::default(),
        empty: Seen::default(),
    };
    while let Some(line) = records.next(&mut cells)? {
        if line >= layout.first_line && parser.is_data(&cells, line)? {
            parser.add(&cells, line)?;
        }
        if parser.rows.len() > max_rows {
            refuse!(
                "line {line}: the table is over the limit of {max_rows} rows. Split it by track"
            );
        }
    }
    parser.finish()
}

fn cell(cells: &ByteRecord, place: usize) -> &[u8] {
    trimmed(cells.get(place).unwrap_or_default())
}

impl Parser<'_> {
    fn columns(&self) -> &Columns {
        &self.layout.columns
    }

    /// Passes over empty rows, comments and repeats of the header, and refuses a row out of shape.
    fn is_data(&mut self, cells: &ByteRecord, line: u64) -> Result<bool> {
        let columns = &self.layout.columns;
        let (width, x) = (columns.width(), columns.places(Role::X)[0]);
        if cells.as_slice().contains(&b'\n') {
            let delimiters =
                |cell: &[u8]| cell.iter().filter(|&&byte| byte == self.layout.delimiter).count();
            if cells.iter().any(|cell| cell.contains(&b'\n') && delimiters(cell) + 1 >= width) {
                refuse!(
                    "line {line}: a quote opens here and takes in the rows below. Close or remove it"
                );
            }
        }
        if cells.iter().all(|cell| trimmed(cell).is_empty()) {
            // With nothing but its place to date a row, an empty one may be a frame with no position.
            let undated =
                [Role::Id, Role::Frame, Role::Time].iter().all(|&role| !columns.has(role));
            let is_gap = undated && cells.len() >= width && !self.rows.is_empty();
            if is_gap {
                self.empty.add(line);
            }
            return Ok(is_gap);
        }
        if is_comment(&cells[0]) && !is_missing(cell(cells, 0)) {
            let has_data = cells.len() == width && is_number(cell(cells, x));
            let may_be_id = has_data
                && ![Role::Frame, Role::Time, Role::X, Role::Y]
                    .iter()
                    .any(|&role| columns.places(role).contains(&0));
            if !(may_be_id && *self.ids_look_like_comments.get_or_insert(true)) {
                if has_data {
                    self.commented_out.add(line);
                }
                return Ok(false);
            }
        }
        self.ids_look_like_comments.get_or_insert(false);
        if columns.has_header && cell(cells, x) == columns.name(x).as_bytes() {
            let repeats = (0..width).all(|at| shown(cell(cells, at)) == columns.name(at));
            if !repeats || !(columns.has(Role::Frame) || columns.has(Role::Time)) {
                refuse!("line {line}: a second table starts here. Put each in a file of its own");
            }
            return Ok(false);
        }
        let overflows = cells.iter().skip(width).any(|cell| !trimmed(cell).is_empty());
        if overflows || cells.len() < width && self.layout.delimiter == b' ' {
            let hint = match self.layout.delimiter {
                b',' => "With decimal commas, quote the numbers or separate them with semicolons",
                b' ' => "Between spaces, write a missing value as NaN",
                _ => "Give every column a name",
            };
            refuse!(
                "line {line} has {} cells, but the table has {width} columns. {hint}",
                cells.len()
            );
        }
        if cells.len() < width {
            self.short.add(line);
        }
        Ok(true)
    }

    fn number(&mut self, cells: &ByteRecord, role: Role, line: u64) -> Result<f64> {
        let columns = &self.layout.columns;
        let [first, twins @ ..] = columns.places(role) else { return Ok(f64::NAN) };
        let is_position = matches!(role, Role::X | Role::Y);
        let mut read = |at: usize| match cell(cells, at) {
            time if role == Role::Time && Clock::is_time(time) => {
                self.clock.read(&shown(time), line)
            }
            number => self.numbers.read(number, line, columns.name(at), is_position),
        };
        let value = read(*first)?;
        for &twin in twins {
            if read(twin)?.total_cmp(&value).is_ne() {
                let (names, role) = (columns.list([*first, twin], " and "), role.name());
                refuse!(
                    "line {line}: the columns {names} differ, and either could be {role}. Choose \
                     one, as in --columns {role}={}",
                    twin + 1
                );
            }
        }
        Ok(value)
    }

    /// The row's track, or `None` if it has no id.
    fn track(&mut self, cells: &ByteRecord) -> Option<u32> {
        self.id.clear();
        let places = self.layout.columns.places(Role::Id);
        for (index, &place) in places.iter().enumerate() {
            let part = cell(cells, place);
            if is_missing(part) && index + 1 == places.len() {
                return None;
            }
            let before = places[index.saturating_sub(1)];
            if index > self.layout.columns.recording_parts
                && part == cell(cells, before)
                && self.layout.columns.are_twins(before, place)
            {
                continue;
            }
            match std::str::from_utf8(part) {
                Ok(text) if !text.is_ascii() => self.id.extend(text.replace('\u{a0}', " ").bytes()),
                _ => self.id.extend(without_zero_decimals(part)),
            }
            self.id.push(0);
        }
        if self.heights.is_empty() || self.id != self.last.0 {
            let known = self.ids.get(&self.id).copied();
            self.last.1 = known.unwrap_or(self.heights.len() as u32);
            self.last.0.clone_from(&self.id);
            if known.is_none() {
                self.ids.insert(self.id.clone(), self.last.1);
                self.heights.push((f64::NAN, 0));
            }
        }
        Some(self.last.1)
    }

    /// Refuses a formula with no value in a column that is used, and a change of unit.
    fn check_cells(&mut self, cells: &ByteRecord, line: u64) -> Result<()> {
        let Layout { columns, unit_place, delimiter, .. } = self.layout;
        let mut used = Role::ALL.iter().flat_map(|&role| columns.places(role));
        if *delimiter == NO_DELIMITER
            && let Some(&place) =
                used.find(|&&place| cells.get(place) == Some(UNCOMPUTED.as_bytes()))
        {
            refuse!(
                "line {line}: column {} has a formula that was saved without its value. Open the file in a spreadsheet program, recalculate it and save it",
                columns.name(place)
            );
        }
        let Some(unit) = unit_place.map(|place| cell(cells, place)).filter(|unit| !unit.is_empty())
        else {
            return Ok(());
        };
        let (first, first_line) = self.unit.get_or_insert_with(|| (unit.to_vec(), line));
        if unit != first && Kind::Length.factor(&shown(unit), &shown(first)) != Some(1.0) {
            refuse!(
                "line {line} is in {} but line {first_line} is in {}. Save the table in one unit",
                shown(unit),
                shown(first)
            );
        }
        Ok(())
    }

    fn add(&mut self, cells: &ByteRecord, line: u64) -> Result<()> {
        self.check_cells(cells, line)?;
        let Some(track) = self.track(cells) else {
            self.skipped.without_id += 1;
            return Ok(());
        };
        let mut row = Row {
            track,
            line: line.try_into().unwrap_or(u32::MAX),
            frame: self.number(cells, Role::Frame, line)?,
            time: self.number(cells, Role::Time, line)?,
            point: [self.number(cells, Role::X, line)?, self.number(cells, Role::Y, line)?],
        };
        let z = self.number(cells, Role::Z, line)?;
        let (first, first_line) = &mut self.heights[track as usize];
        if row.is_placed() && first.is_nan() {
            (*first, *first_line) = (z, line);
        } else if row.is_placed() && z.is_finite() && z != *first {
            refuse!(
                "line {line}: z varies, from {first} at line {first_line} to {z}, but the analysis \
                 is two-dimensional. To use the projection on x and y, give --columns z=none"
            );
        }
        let (role, date) = match self.columns().has(Role::Frame) {
            true => (Role::Frame, row.frame),
            false => (Role::Time, row.time),
        };
        if date.is_finite() || !self.columns().has(role) {
            if let [place] = *self.layout.columns.places(Role::Likelihood) {
                self.likelihoods.judge(&mut row, cell(cells, place));
            }
            self.rows.push(row);
        } else if row.is_placed() {
            refuse!("line {line}: the row has a position but no {}", role.name());
        } else {
            self.skipped.without_position += 1;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Rows> {
        self.numbers.finish()?;
        let has_clock = self.clock.finish(&mut self.rows);
        let mut ids: Vec<(Vec<u8>, u32)> = self.ids.into_iter().collect();
        ids.sort_unstable_by(|a, b| (a.0.len(), &a.0).cmp(&(b.0.len(), &b.0)));
        let mut ranks = vec![0; ids.len()];
        (0..).zip(&ids).for_each(|(rank, (_, track))| ranks[*track as usize] = rank);
        self.rows.iter_mut().for_each(|row| row.track = ranks[row.track as usize]);
        let name = |(id, _): (Vec<u8>, u32)| {
            let mut parts: Vec<String> = id
                .strip_suffix(&[0])
                .unwrap_or_default()
                .split(|&byte| byte == 0)
                .map(shown)
                .collect();
            let name = parts.split_off(self.layout.columns.recording_parts.min(parts.len()));
            // With no id column, the rows are the one and only track.
            let name = Some(name.join("/")).filter(|name| !name.is_empty()).unwrap_or("1".into());
            TrackId { name, recording: parts.join("/") }
        };
        let ids: Vec<TrackId> = ids.into_iter().map(name).collect();
        let warnings = [
            self.commented_out.warning("rows left out as comments"),
            self.short
                .warning("rows with fewer cells than columns, whose last cells count as empty"),
            self.empty.warning("rows of empty cells, each taken as a frame with no position"),
            ids.iter().any(|id| id.recording.is_empty() && id.name == "-1").then(|| {
                "the id -1 is read as a track: if it marks unlinked spots, remove those rows".into()
            }),
        ];
        let warnings = warnings.into_iter().flatten().collect();
        let columns = &self.layout.columns;
        let [has_frames, has_times, has_ids] =
            [Role::Frame, Role::Time, Role::Id].map(|role| columns.has(role));
        let is_padded = self.layout.wide.is_some();
        let dating = Dating {
            has_frames,
            has_times,
            has_ids,
            has_clock,
            is_padded,
            is_guessed: !columns.has_header,
        };
        let rated = columns.list(columns.places(Role::Likelihood).iter().copied(), "");
        let ratings = self.likelihoods.finish(&rated, &ranks, &ids)?;
        Ok(Rows { rows: self.rows, ids, dating, skipped: self.skipped, ratings, warnings })
    }
}

/// The id 3.0 is the id 3: pandas writes whole numbers so once a column has a gap.
fn without_zero_decimals(id: &[u8]) -> &[u8] {
    match id.split_at(id.iter().take_while(|byte| byte.is_ascii_digit()).count()) {
        (whole @ [_, ..], [b'.' | b',', zeros @ ..]) if zeros.iter().all(|&byte| byte == b'0') => {
            whole
        }
        _ => id,
    }
}
