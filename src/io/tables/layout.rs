//! Works out the header and the first row of data from the head of a table.

use csv::ByteRecord;

use super::cells::{CellRows, is_comment, shown, trimmed};
use super::columns::{ColumnChoice, Columns, Role};
use super::number::{is_missing, is_number};
use crate::Result;
use crate::error::refuse;

/// Rows of the head that are looked at.
const HEAD_ROWS: usize = 2000;
/// Rows of names and units that may follow the header, as in TrackMate's tables.
const EXTRA_HEADERS: usize = 4;

pub(super) struct Layout {
    pub delimiter: u8,
    pub columns: Columns,
    /// The line of the header, or of the first row if there is none.
    pub top: u64,
    pub first_line: u64,
    pub title: Option<String>,
}

struct Line {
    number: u64,
    cells: Vec<String>,
}

impl Line {
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_number(cell.as_bytes())).count()
    }

    fn is_comment(&self) -> bool {
        is_comment(self.cells[0].as_bytes())
    }

    /// The cells up to the last that is not empty.
    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    fn is_text(&self) -> bool {
        self.numbers() == 0 && !self.cells.iter().all(|cell| is_missing(cell.as_bytes()))
    }

    /// The cells as column names: without a comment sign, and with "x (µm)" kept whole.
    fn names(&self, delimiter: u8) -> Vec<String> {
        let mut names = self.cells.clone();
        if self.is_comment() {
            names[0] = names[0].trim_start_matches(['#', '%', '/', ' ']).to_owned();
        }
        if delimiter == b' ' {
            names.retain(|name| !name.is_empty());
            names.dedup_by(|unit, name| {
                let is_unit = unit.starts_with(['(', '[']) && !name.starts_with(['(', '[']);
                is_unit.then(|| *name = format!("{name} {unit}")).is_some()
            });
        }
        names
    }
}

/// The first rows of a table, cut into cells in one way.
pub(super) struct Head {
    /// A space means that a cell cannot be empty, and that a name may be cut in two.
    delimiter: u8,
    lines: Vec<Line>,
}

impl Head {
    pub fn read(mut rows: impl CellRows, delimiter: u8) -> Result<Self> {
        let (mut cells, mut lines) = (ByteRecord::new(), Vec::new());
        while let Some(number) = rows.next(&mut cells)?.filter(|_| lines.len() < HEAD_ROWS) {
            let cells: Vec<String> = cells.iter().map(|cell| shown(trimmed(cell))).collect();
            if cells.iter().any(|cell| !cell.is_empty()) {
                lines.push(Line { number, cells });
            }
        }
        Ok(Self { delimiter, lines })
    }
}

/// Takes the first of `heads` that reads best as a table.
pub(super) fn detect(heads: &[Head], choice: &ColumnChoice) -> Result<Layout> {
    let headers = heads.iter().filter_map(|head| named(&head.lines, head.delimiter, choice));
    let found =
        headers.min_by_key(|found| !found.fits).map_or_else(|| unnamed(heads, choice), Ok)?;
    let Found { delimiter, top, first_line, columns, .. } = found;
    if let (Some(x), Some(y)) = (columns.unit(Role::X), columns.unit(Role::Y))
        && x.to_lowercase() != y.to_lowercase()
    {
        refuse!(
            "line {top}: x is in {x} but y is in {y}. Choose two columns of one unit with --columns"
        );
    }
    Ok(Layout { delimiter, columns, top, first_line, title: None })
}

struct Found {
    delimiter: u8,
    /// The line of the header, or of the first row if there is none.
    top: u64,
    first_line: u64,
    columns: Columns,
    /// Whether the first row is as wide as the header.
    fits: bool,
}

/// The line that names the most roles, x and y among them, and has data below it.
fn named(lines: &[Line], delimiter: u8, choice: &ColumnChoice) -> Option<Found> {
    let (mut best, mut data_line): (Option<(usize, Found)>, _) = (None, u64::MAX);
    for (index, line) in lines.iter().enumerate() {
        if line.numbers() * 2 > line.cells.len() || line.numbers() >= 2 && line.is_comment() {
            continue;
        }
        // Rows of data with many text cells, and the headers of later tables, are no candidates.
        if line.number >= data_line {
            break;
        }
        let Ok(mut columns) = Columns::find(&line.names(delimiter), choice) else { continue };
        let is_named = |role| {
            columns.places(role).first().is_some_and(|&at| {
                !is_number(columns.name(at).as_bytes()) && !is_missing(columns.name(at).as_bytes())
            })
        };
        if !is_named(Role::X) || !is_named(Role::Y) {
            continue;
        }
        let (mut first_line, width) = (line.number + 1, columns.width());
        let is_row =
            |line: &&Line| !line.is_comment() || line.cells.len() == width && line.numbers() >= 2;
        let mut below = lines[index + 1..].iter().filter(is_row).peekable();
        for _ in 0..EXTRA_HEADERS {
            if let Some(extra) = below.next_if(|line| line.numbers() == 0) {
                columns.add_units(&extra.cells);
                first_line = extra.number + 1;
            }
        }
        let Some(data) = below.next() else { continue };
        let fits = (data.width()..=data.cells.len()).contains(&width);
        // Any sentence about x and y would pass for a header that is split at spaces.
        if data.numbers() == 0 || data.cells.len() < 2 || delimiter == b' ' && !fits {
            continue;
        }
        if fits {
            data_line = data.number;
        }
        let score =
            100 * usize::from(fits) + 2 * columns.used().len() + usize::from(!line.is_comment());
        if best.as_ref().is_none_or(|(best, _)| score > *best) {
            best = Some((score, Found { delimiter, top: line.number, first_line, columns, fits }));
        }
    }
    best.map(|(_, found)| found)
}

/// A table with no header that we know.
fn unnamed(heads: &[Head], choice: &ColumnChoice) -> Result<Found> {
    // The right delimiter cuts the later rows into two numbers or more, with the least left over.
    let score = |lines: &[Line]| -> usize {
        let numeric = lines[lines.len() / 2..].iter().filter(|line| line.numbers() >= 2);
        numeric.map(|line| 1000 + 1000 * line.numbers() / line.cells.len()).sum::<usize>()
            / lines.len().div_ceil(2).max(1)
    };
    let best = heads.iter().min_by_key(|head| std::cmp::Reverse(score(&head.lines)));
    let Some(&Head { delimiter, ref lines }) = best.filter(|head| score(&head.lines) > 0) else {
        refuse!("no row holds two numbers, so it is neither a table of tracks nor a dropwake run");
    };
    let is_data = |line: &Line| !line.is_comment() && line.numbers() >= 2;
    let is_all_data = |line: &Line| is_data(line) && line.numbers() + 1 >= line.width().min(4);
    let first = lines.iter().position(is_all_data).or_else(|| lines.iter().position(is_data));
    let Some(mut first) = first else { refuse!("it has only comments, and no rows of numbers") };
    let rows = lines[first..].iter().filter(|line| is_data(line)).take(20);
    let width = rows.map(Line::width).max().unwrap_or(0);
    // A row with one bad cell is no title: it must be read, to be counted or refused.
    let is_damaged_row =
        |line: &Line| !line.is_comment() && line.numbers() > 0 && line.cells.len() == width;
    first -= lines[..first].iter().rev().take_while(|line| is_damaged_row(line)).count();
    let line = lines[first].number;
    let above = lines[..first].last().filter(|above| above.is_text() && !above.is_comment());
    if let Some(header) =
        above.filter(|above| (2..=width).contains(&above.width()) && above.cells.len() >= width)
    {
        let columns = Columns::find(&header.names(delimiter), choice)?;
        refuse!(
            "line {}: found no x and y among the columns {}. Name them, as in --columns x=NAME,y=NAME",
            header.number,
            columns.list(0..width, ", ")
        );
    }
    let columns = Columns::unnamed(width, choice)?;
    if !columns.has(Role::X) || !columns.has(Role::Y) {
        refuse!(
            "line {line}: no header names the x and y among these {width} columns. Give their \
             numbers, as in --columns id=1,frame=2,x=3,y=4"
        );
    }
    Ok(Found { delimiter, top: line, first_line: line, columns, fits: true })
}
