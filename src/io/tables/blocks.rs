//! Tables with a block of rows for each track, under a row that names it, as Icy and Kinovea write them.

use std::collections::HashMap;

use csv::ByteRecord;

use super::cells::{CellRows, is_comment, push_number, shown, trimmed};
use super::columns::{ColumnChoice, Columns, Role};
use super::head::{EXTRA_HEADERS, Head, Line};
use super::number::is_number;
use crate::Result;
use crate::error::refuse;

/// The words that start a row which names a track.
const LABELS: [&str; 7] = ["track", "trajectory", "particle", "droplet", "cell", "object", "label"];
/// The header lies within this many rows below the first name.
const NEAR: usize = 3;

#[derive(Clone)]
pub(super) struct Blocks {
    pub delimiter: u8,
    /// The header's line, and its cells.
    pub top: u64,
    header: Vec<String>,
    /// The header's columns, and after them the id that is added to each row.
    pub columns: Columns,
    first_name: String,
    /// Icy's column that marks a position which the tracker filled in.
    virtual_place: Option<usize>,
    /// Kinovea's column of times, if they are a clock's.
    timecode_place: Option<usize>,
}

/// The name in a row such as `track #, 3`, `Label :, cue ball` or `# Trajectory 12`. It may be empty.
fn label(cells: &[String]) -> Option<String> {
    let text = cells.join(" ");
    let is_mark = |letter: char| letter.is_whitespace() || "#%:=".contains(letter);
    let text = text.trim_start_matches(is_mark);
    let (word, rest) =
        text.split_at(text.find(|letter: char| !letter.is_alphabetic()).unwrap_or(text.len()));
    let name = rest.trim_matches(is_mark);
    let is_name =
        rest.trim_start().starts_with([':', '#']) || name.is_empty() || is_number(name.as_bytes());
    (LABELS.contains(&&*word.to_lowercase()) && is_name).then(|| name.into())
}

/// `None` if the head is not that of such a table.
pub(super) fn detect(head: &Head, choice: &ColumnChoice) -> Option<Blocks> {
    let lines = &head.lines;
    let labels: Vec<usize> = (0..lines.len())
        .filter(|&index| lines[index].width() <= 8 && label(&lines[index].cells).is_some())
        .collect();
    let (index, mut columns) =
        labels.iter().flat_map(|&at| at + 1..lines.len().min(at + 1 + NEAR)).find_map(|index| {
            let columns = Columns::find(&lines[index].names(head.delimiter), choice).ok()?;
            let has_numbers =
                |line: &Line| line.numbers() >= 2 && line.cells.len() >= columns.width();
            let is_header = lines[index].is_text()
                && [Role::X, Role::Y].into_iter().all(|role| columns.has(role))
                && lines[index + 1..].iter().take(EXTRA_HEADERS).any(has_numbers);
            is_header.then_some((index, columns))
        })?;
    let named = &lines[*labels.iter().rfind(|&&at| at < index)?];
    let said = lines[index.saturating_sub(NEAR)..index].iter().map(|line| line.cells.join(" "));
    let said = said.collect::<Vec<_>>().join("\n");
    let is_icy = said.contains("track #");
    let kinovea_unit = said.split_once("Coords (x,y:").and_then(|(_, rest)| rest.split_once(';'));
    // Over a single table, such a row is as likely a title.
    let is_repeated = labels.last().is_some_and(|&at| at > index);
    if columns.has(Role::Id) || !(is_icy || kinovea_unit.is_some() || is_repeated) {
        return None;
    }

    let below = &lines[index + 1..];
    below.iter().take_while(|line| line.is_text()).for_each(|line| columns.add_units(&line.cells));
    let first_row = below.iter().find(|line| line.numbers() >= 2)?;
    // Kinovea's other ways to give a time are whole numbers, of a unit that it does not state.
    let is_timecode = |place: &usize| {
        first_row.cells.get(*place).is_some_and(|time| time.contains([':', '.', ',']))
    };
    let timecode_place =
        kinovea_unit.and(columns.places(Role::Time).first().copied()).filter(is_timecode);
    if let Some((unit, _)) = kinovea_unit {
        [Role::X, Role::Y].into_iter().for_each(|role| columns.assume_unit(role, unit.trim()));
    }
    if timecode_place.is_some() || is_icy {
        columns.assume_unit(Role::Time, if is_icy { "frame" } else { "s" });
    }
    let virtual_place = columns.named("virtual");
    columns.add_id("each block of rows");
    Some(Blocks {
        delimiter: head.delimiter,
        top: lines[index].number,
        header: filled(&lines[index].cells).to_vec(),
        columns,
        first_name: label(&named.cells)?,
        virtual_place,
        timecode_place,
    })
}

/// The cells up to the last that is not empty.
fn filled(cells: &[String]) -> &[String] {
    &cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
}

/// Kinovea writes 52.19, 4:52.19 or 0:04:52:19, and Excel may put a date before that.
fn timecode_seconds(cell: &[u8]) -> Option<f64> {
    let text = shown(cell).replace(',', ".");
    let text = text.rsplit('T').next()?;
    let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest.trim()));
    let text = match text.rsplit_once(':') {
        Some((whole, fraction)) if !text.contains('.') => format!("{whole}.{fraction}"),
        _ => text.into(),
    };
    let add = |sum: f64, part: &str| Some(60.0 * sum + part.parse::<f64>().ok()?);
    text.split(':').try_fold(0.0, add).map(|seconds| sign * seconds)
}

/// The rows of all blocks, each with its track's name.
pub(super) struct Spots<'a, R> {
    rows: R,
    blocks: &'a Blocks,
    row: ByteRecord,
    /// The name for the next row of numbers, which then starts a block.
    announced: Option<String>,
    /// The open block's name.
    current: Option<String>,
    /// How many blocks have had each name.
    names: HashMap<String, usize>,
    last_filled_line: u64,
    pub virtual_rows: usize,
}

impl Blocks {
    pub fn spots<R>(&self, rows: R) -> Spots<'_, R> {
        Spots {
            rows,
            blocks: self,
            row: ByteRecord::new(),
            announced: Some(self.first_name.clone()),
            current: None,
            names: HashMap::new(),
            last_filled_line: 0,
            virtual_rows: 0,
        }
    }
}

impl<R> Spots<'_, R> {
    fn cell(&self, place: usize) -> &[u8] {
        trimmed(self.row.get(place).unwrap_or_default())
    }

    /// Whether the row belongs to a track. Otherwise notes what it says of the next ones.
    fn is_spot(&mut self, line: u64) -> Result<bool> {
        let Blocks { columns, header, top, .. } = self.blocks;
        if line <= *top || self.row.iter().all(|cell| trimmed(cell).is_empty()) {
            return Ok(false);
        }
        let follows_a_gap = line > std::mem::replace(&mut self.last_filled_line, line) + 1;
        let is_placed = |role| is_number(self.cell(columns.places(role)[0]));
        if is_placed(Role::X) && is_placed(Role::Y) && !is_comment(self.cell(0)) {
            if let Some(name) = self.announced.take() {
                // Icy numbers its tracks afresh in each group, and Kinovea gives all the same label.
                let count =
                    *self.names.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
                let is_new = count == 1 && !name.is_empty();
                self.current = Some(if is_new { name } else { format!("{name} ({count})") });
            }
            if self.current.is_none() {
                refuse!(
                    "line {line}: these numbers are under no track's name. Remove them, or save each table in a file of its own"
                );
            }
            return Ok(true);
        }
        let cells: Vec<String> = self.row.iter().map(|cell| shown(trimmed(cell))).collect();
        let x = columns.name(columns.places(Role::X)[0]);
        if let Some(name) = label(&cells) {
            self.announced = Some(name);
        } else if cells.iter().any(|cell| cell == x) {
            if filled(&cells) != header {
                refuse!(
                    "line {line}: this header differs from that of line {top}. Give every track the same columns"
                );
            }
        } else if self.announced.is_none() && !is_comment(self.cell(0)) {
            // Text after an empty row starts another kind of table. Within a block, it is a damaged row.
            self.current
                .take_if(|_| follows_a_gap && !cells.iter().any(|cell| is_number(cell.as_bytes())));
            return Ok(self.current.is_some());
        }
        Ok(false)
    }
}

impl<R: CellRows> CellRows for Spots<'_, R> {
    fn next(&mut self, cells: &mut ByteRecord) -> Result<Option<u64>> {
        let Blocks { delimiter, columns, virtual_place, timecode_place, .. } = self.blocks;
        let width = columns.width() - 1;
        while let Some(line) = self.rows.next(&mut self.row)? {
            if !self.is_spot(line)? {
                continue;
            }
            let mark = virtual_place.map(|place| self.cell(place).to_ascii_lowercase());
            if matches!(mark.as_deref(), Some(b"1" | b"1.0" | b"true")) {
                self.virtual_rows += 1;
                continue;
            }
            let count = self.row.len();
            if (width..count).any(|place| !self.cell(place).is_empty())
                || count < width && *delimiter == b' '
            {
                refuse!("line {line} has {count} cells, but the table has {width} columns");
            }
            cells.clear();
            for place in 0..width {
                let timecode = Some(self.cell(place)).filter(|_| Some(place) == *timecode_place);
                match timecode.and_then(timecode_seconds) {
                    Some(seconds) => push_number(cells, seconds, &mut String::new()),
                    None => cells.push_field(self.cell(place)),
                }
            }
            cells.push_field(self.current.as_deref().unwrap_or_default().as_bytes());
            return Ok(Some(line));
        }
        Ok(None)
    }
}
