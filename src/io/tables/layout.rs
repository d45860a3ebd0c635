//! Works out the header and the first row of data from the head of a table.

use super::blocks::{self, Blocks};
use super::body_part::sleap_columns;
use super::columns::{ColumnChoice, Columns, Role};
use super::head::{EXTRA_HEADERS, Head, Line, NO_DELIMITER};
use super::number::{is_missing, is_number, value_of};
use super::options::ReadOptions;
use super::units::Kind;
use super::wide::{self, Wide};
use crate::Result;
use crate::config::shortened;
use crate::error::refuse;
use crate::number_format::listed;

pub(super) struct Layout {
    pub delimiter: u8,
    pub columns: Columns,
    /// The line of the header, or of the first row if there is none.
    pub top: u64,
    pub first_line: u64,
    pub title: Option<String>,
    /// Present if each track has columns of its own. `columns` then describes the rows made from them.
    pub wide: Option<Wide>,
    /// Present if each track has a block of rows.
    pub blocks: Option<Blocks>,
    /// The column that gives the positions' unit in every row, as in Imaris's tables.
    pub unit_place: Option<usize>,
}

impl Layout {
    /// For rows that a format makes itself, with these columns in order.
    pub fn given(columns: &[(Role, String)]) -> Self {
        Self {
            delimiter: NO_DELIMITER,
            columns: Columns::given(columns),
            top: 0,
            first_line: 0,
            title: None,
            wide: None,
            blocks: None,
            unit_place: None,
        }
    }
}

/// Takes the first of `heads` that reads best as a table. `None` if it has no rows.
pub(super) fn detect(heads: &[Head], options: &ReadOptions) -> Result<Option<Layout>> {
    let own_choice = options.columns.clone().unwrap_or_default();
    let sleaps =
        heads.iter().find_map(|head| sleap_columns(head, options).transpose()).transpose()?;
    let choice = sleaps.as_ref().unwrap_or(&own_choice);
    let found = heads
        .iter()
        .find_map(|head| wide::detect(head, choice, options.body_part.as_deref()).transpose());
    if let Some(wide) = found.transpose()? {
        let given = Layout::given(&wide.columns);
        return Ok(Some(Layout {
            delimiter: wide.delimiter,
            top: wide.top,
            wide: Some(wide),
            ..given
        }));
    }
    let header =
        heads.iter().filter_map(|head| named(head, choice)).min_by_key(|found| !found.fits);
    if header.is_none() && has_no_rows(heads, choice) {
        return Ok(None);
    }
    if options.body_part.is_some() && sleaps.is_none() {
        refuse!(
            "--body-part is for DeepLabCut's tables and SLEAP's, and this is none: leave it out"
        );
    }
    if let Some(blocks) = heads.iter().find_map(|head| blocks::detect(head, choice)) {
        let Blocks { delimiter, top, .. } = blocks;
        let columns = blocks.columns.clone();
        return Ok(Some(Layout {
            delimiter,
            top,
            columns,
            blocks: Some(blocks),
            ..Layout::given(&[])
        }));
    }
    let Found { delimiter, top, first_line, columns, unit_place, .. } =
        header.map_or_else(|| unnamed(heads, choice), Ok)?;
    if let (Some(x), Some(y)) = (columns.unit(Role::X), columns.unit(Role::Y))
        && x.to_lowercase() != y.to_lowercase()
    {
        refuse!(
            "line {top}: x is in {x} but y is in {y}. Choose two columns of one unit with --columns"
        );
    }
    Ok(Some(Layout { delimiter, columns, top, first_line, unit_place, ..Layout::given(&[]) }))
}

struct Found {
    delimiter: u8,
    /// The line of the header, or of the first row if there is none.
    top: u64,
    first_line: u64,
    columns: Columns,
    /// Whether the first row is as wide as the header.
    fits: bool,
    unit_place: Option<usize>,
}

/// The line that names the most roles, x and y among them, and has data below it.
fn named(head: &Head, choice: &ColumnChoice) -> Option<Found> {
    let (lines, delimiter) = (&head.lines, head.delimiter);
    let (mut best, mut data_line): (Option<(usize, Found)>, _) = (None, u64::MAX);
    for (index, line) in lines.iter().enumerate() {
        if line.numbers() * 2 > line.cells.len() || line.numbers() >= 2 && line.is_comment() {
            continue;
        }
        // Rows of data with many text cells, and the headers of later tables, are no candidates.
        if line.number >= data_line {
            break;
        }
        let Ok(mut columns) = Columns::find(&head.names(index), choice) else { continue };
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
            let unit_place = take_units(&mut columns, data);
            best = Some((
                score,
                Found { delimiter, top: line.number, first_line, columns, fits, unit_place },
            ));
        }
    }
    best.map(|(_, found)| found)
}

/// Takes the positions' unit from a column of units, if the first `row` has a length there. Gives that column.
fn take_units(columns: &mut Columns, row: &Line) -> Option<usize> {
    let time = columns.places(Role::Time).first().and_then(|&place| row.cells.get(place));
    // Imaris's plain "Time" counts frames.
    if columns.are_imaris()
        && time
            .and_then(|time| value_of(time.as_bytes()))
            .is_some_and(|time| time >= 1.0 && time.fract() == 0.0)
    {
        columns.assume_unit(Role::Time, "frame");
    }
    let place = columns.named("unit").or(columns.named("units"))?;
    let is_length =
        |unit: &&String| ["m", "px"].iter().any(|known| Kind::Length.factor(unit, known).is_some());
    let unit =
        row.cells.get(place).filter(is_length).filter(|_| columns.unit(Role::X).is_none())?;
    [Role::X, Role::Y].into_iter().for_each(|role| columns.assume_unit(role, unit));
    Some(place)
}

/// Whether there is a header and no row below it, or a single line with no number.
fn has_no_rows(heads: &[Head], choice: &ColumnChoice) -> bool {
    let ends_in_header = |head: &Head| {
        let mut last_texts =
            head.lines.iter().rev().take_while(|line| line.numbers() == 0).take(1 + EXTRA_HEADERS);
        let is_header = |line: &Line| {
            Columns::find(&line.names(head.delimiter), choice)
                .is_ok_and(|columns| columns.has(Role::X) && columns.has(Role::Y))
                || line.cells[0] == "coords"
        };
        last_texts.any(is_header)
    };
    let is_one_text =
        |head: &Head| head.lines.len() <= 1 && head.lines.iter().all(|line| line.numbers() == 0);
    let is_data = |line: &Line| line.numbers() >= 2 && 2 * line.numbers() > line.width();
    !heads.iter().flat_map(|head| &head.lines).any(is_data)
        && (heads.iter().all(is_one_text) || heads.iter().any(ends_in_header))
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
            "line {line}: no header names the x and y among these {width} columns, which begin {}. Give the \
             number of each, as in --columns id=1,frame=2,x=3,y=4 if that is their order",
            listed(lines[first].cells.iter().map(|cell| shortened(cell)))
        );
    }
    Ok(Found { delimiter, top: line, first_line: line, columns, fits: true, unit_place: None })
}
