//! Tables with a pair of columns for each track, which are turned into a row for each spot.

use std::collections::{HashMap, HashSet};

use csv::ByteRecord;

use super::body_part::choose_body_part;
use super::cells::{CellRows, is_comment, trimmed};
use super::columns::{ColumnChoice, Columns, LIKELIHOODS, Role, unit_of};
use super::head::{EXTRA_HEADERS, Head, Line};
use super::number::is_missing;
use crate::error::refuse;
use crate::{Error, Result};

/// Lines that are searched for the row of x and y, and then for numbers below it.
const SEARCHED: usize = 50;
/// Beside x or y, these say nothing of which track is meant.
const FILLERS: [&str; 7] =
    ["pos", "position", "coord", "coordinate", "center", "centre", "centroid"];
/// And these say that the pair is no track's position.
const OTHER_MEASURES: &str = "min max start end err error std sd var v vel velocity acc d delta raw smooth smoothed \
    filtered size width bbox box";

#[derive(Clone)]
pub(super) struct Wide {
    pub delimiter: u8,
    pub top: u64,
    first_line: u64,
    width: usize,
    /// Those of the rows that are made: the id, and then one for each of a track's places.
    pub columns: Vec<(Role, String)>,
    tracks: Vec<(String, Vec<usize>)>,
    /// The names of any x with no y, or y with no x.
    pub unpaired: Vec<String>,
}

/// The columns of one track's x, y and any z, and what their names have in common.
struct Pair {
    label: String,
    places: [Option<usize>; 3],
    x: usize,
}

/// The axis in a name such as `x3`, `fish_2_y` or `x_{A} (m)`, and the rest of that name.
fn axis_and_label(name: &str) -> Option<(usize, String)> {
    let name = name.replace("_{", "_").replace('}', "");
    let (unit, mut spaced) = (unit_of(&name), String::new());
    for letter in name.chars().take_while(|letter| !"([".contains(*letter)) {
        let turns = spaced.ends_with(|last: char| last.is_ascii_digit() != letter.is_ascii_digit());
        spaced.extend(turns.then_some(' ').into_iter().chain([letter]));
    }
    let words = spaced.split(|letter: char| !letter.is_alphanumeric());
    let is_telling = |word: &&str| {
        !word.is_empty()
            && unit.as_deref() != Some(word)
            && !FILLERS.contains(&&*word.to_lowercase())
    };
    let axis = |word: &str| ["x", "y", "z"].iter().position(|axis| word.eq_ignore_ascii_case(axis));
    let (axes, label): (Vec<&str>, Vec<&str>) =
        words.filter(is_telling).partition(|word| axis(word).is_some());
    let is_other = |word: &&str| {
        OTHER_MEASURES
            .split_whitespace()
            .any(|other| *word == other || word.len() > 1 && word.eq_ignore_ascii_case(other))
    };
    (axes.len() == 1 && !label.iter().any(is_other))
        .then(|| Some((axis(axes[0])?, label.join(" "))))?
}

/// Joins the n-th x of each label with its n-th y.
fn pairs(names: &[String]) -> (Vec<Pair>, Vec<String>) {
    let mut by_label: HashMap<String, [Vec<usize>; 3]> = HashMap::new();
    for (place, (axis, label)) in
        names.iter().enumerate().filter_map(|(place, name)| Some((place, axis_and_label(name)?)))
    {
        by_label.entry(label).or_default()[axis].push(place);
    }
    let (mut pairs, mut unpaired) = (Vec::new(), Vec::new());
    for (label, axes) in by_label {
        if axes[0].len() != axes[1].len() {
            unpaired.extend(axes[..2].concat().into_iter().map(|place| names[place].clone()));
            continue;
        }
        let pair = |(index, &x)| Pair {
            label: label.clone(),
            x,
            places: axes.each_ref().map(|axis| axis.get(index).copied()),
        };
        pairs.extend(axes[0].iter().enumerate().map(pair));
    }
    pairs.sort_by_key(|pair| pair.x);
    // Beside a plain x and y, a pair such as x0 and y0 is something else about the same track. Only a
    // repeat of the name is another track, which pandas numbers as x.1.
    if let Some(plain) = pairs.iter().find(|pair| pair.label.is_empty()).map(|pair| &names[pair.x])
    {
        let is_number = |suffix: &str| {
            suffix.is_empty()
                || suffix.strip_prefix('.').is_some_and(|number| number.parse::<u32>().is_ok())
        };
        pairs.retain(|pair| names[pair.x].strip_prefix(plain).is_some_and(is_number));
    }
    unpaired.sort();
    (pairs, unpaired)
}

fn cell(line: &Line, place: usize) -> &str {
    line.cells.get(place).map_or("", String::as_str)
}

/// `None` if the head is not that of a wide table.
pub(super) fn detect(
    head: &Head,
    choice: &ColumnChoice,
    body_part: Option<&str>,
) -> Result<Option<Wide>> {
    if choice.of(Role::X).or(choice.of(Role::Y)).is_some() {
        return Ok(None);
    }
    let mut candidates =
        (0..head.lines.len().min(SEARCHED)).filter(|&index| head.lines[index].is_text());
    candidates.find_map(|index| at_line(head, index, choice, body_part).transpose()).transpose()
}

fn at_line(
    head: &Head,
    index: usize,
    choice: &ColumnChoice,
    body_part: Option<&str>,
) -> Result<Option<Wide>> {
    let (mut names, above) = (head.names(index), &head.lines[..index]);
    let (mut pairs, unpaired) = pairs(&names);
    let keyed = |key: &str| above.iter().rev().take(3).find(|line| line.cells[0] == key);
    let body_parts = keyed("bodyparts");
    if pairs.len() < if body_parts.is_some() { 1 } else { 2 } {
        return Ok(None);
    }

    // The tracks' names stand in a row above, or in one below as pandas writes them.
    let mut below = &head.lines[index + 1..];
    let repeats_for_y = |line: &&Line| {
        let is_repeated =
            |pair: &Pair| pair.places[1].is_some_and(|y| cell(line, y) == cell(line, pair.x));
        names[0].is_empty()
            && line.cells[0].starts_with(char::is_alphabetic)
            && pairs.iter().all(is_repeated)
    };
    let under =
        below.first().filter(repeats_for_y).filter(|line| !cell(line, pairs[0].x).is_empty());
    below = &below[usize::from(under.is_some())..];
    let names_several = |line: &&Line| {
        !line.is_comment() && line.cells.iter().filter(|cell| !cell.is_empty()).count() > 1
    };
    let over = if body_parts.is_some() {
        keyed("individuals")
    } else {
        above.last().filter(names_several)
    };
    let extras = below.iter().take(EXTRA_HEADERS).take_while(|line| line.is_text()).count();
    for (name, extra) in below[..extras]
        .iter()
        .flat_map(|line| line.cells.iter().enumerate())
        .filter(|(_, extra)| !extra.is_empty())
    {
        match names.get_mut(name) {
            Some(name) if name.is_empty() => name.clone_from(extra),
            Some(name) if unit_of(name).is_none() => {
                *name = format!("{name} ({})", extra.trim_matches(['(', ')', '[', ']']))
            }
            _ => {}
        }
    }
    let first_line = head.lines[head.lines.len() - below.len() + extras - 1].number + 1;
    let rows: Vec<&Line> =
        below[extras..].iter().filter(|line| !line.is_comment()).take(SEARCHED).collect();

    let Ok(shared) = Columns::find(&names, choice) else { return Ok(None) };
    let unit = |place: usize| unit_of(&names[place].replace("_{", "_"));
    let has_one_unit = pairs
        .iter()
        .flat_map(|pair| &pair.places[..2])
        .flatten()
        .all(|&place| unit(place) == unit(pairs[0].x));
    let are_copies = pairs.len() > 1
        && rows.iter().all(|row| {
            pairs.iter().all(|pair| {
                pair.places.iter().zip(pairs[0].places).all(|(own, first)| {
                    own.map(|at| cell(row, at)) == first.map(|at| cell(row, at))
                })
            })
        });
    let fits = |row: &&Line| {
        row.numbers() >= 2 && (head.delimiter != b' ' || row.cells.len() == names.len())
    };
    let has_usual_x = shared.has(Role::X) && pairs.iter().all(|pair| !pair.label.is_empty());
    if shared.has(Role::Id) || has_usual_x || !has_one_unit || are_copies || !rows.iter().any(fits)
    {
        return Ok(None);
    }
    if let Some(parts) = body_parts {
        keep_body_part(&mut pairs, parts, body_part)?;
    } else if body_part.is_some() {
        return Ok(None);
    }

    let mut dates = [Role::Frame, Role::Time].map(|role| (role, shared.places(role).to_vec()));
    if body_parts.is_some()
        && choice.of(Role::Frame).is_none()
        && rows[0].cells[0].parse::<u64>().is_ok()
    {
        (names[0], dates[0].1) = ("frame".into(), vec![0]);
    }
    dates.iter_mut().for_each(|(_, places)| places.sort_unstable());
    let has_z = pairs.iter().all(|pair| pair.places[2].is_some()) && choice.of(Role::Z).is_none();
    let axes = &[Role::X, Role::Y, Role::Z][..2 + usize::from(has_z)];
    let is_likelihood = |place: &usize| {
        let name = names.get(*place).map_or(String::new(), |name| name.to_lowercase());
        let mut words = name.split(|letter: char| !letter.is_alphabetic());
        words.any(|word| LIKELIHOODS.split(' ').any(|known| known == word))
    };
    // DeepLabCut says whose each likelihood is. Otherwise it follows its pair.
    let owner = |place: usize| [body_parts, over].map(|line| line.map(|line| cell(line, place)));
    let owned: HashMap<_, usize> =
        (0..names.len()).filter(is_likelihood).map(|place| (owner(place), place)).collect();
    let likelihood_of = |pair: &Pair| match body_parts {
        Some(_) => owned.get(&owner(pair.x)).copied(),
        None => Some(pair.places.iter().flatten().max()? + 1).filter(is_likelihood),
    };
    let is_rated =
        !choice.drops(Role::Likelihood) && pairs.iter().all(|pair| likelihood_of(pair).is_some());
    let places_of = |pair: &Pair| -> Vec<usize> {
        // Where each track has its own time, that is the nearest on its left.
        let own = dates.iter().filter_map(|(_, places)| {
            places.get(places.partition_point(|&at| at < pair.x).saturating_sub(1)).copied()
        });
        let position = pair.places[..axes.len()].iter().flatten().copied();
        own.chain(position).chain(likelihood_of(pair).filter(|_| is_rated)).collect()
    };
    let roles = dates
        .iter()
        .filter(|(_, places)| !places.is_empty())
        .map(|(role, _)| *role)
        .chain(axes.iter().copied())
        .chain(is_rated.then_some(Role::Likelihood));
    let headings = places_of(&pairs[0])
        .into_iter()
        .map(|place| names[place].replace("_{", "_").replace('}', ""));
    let columns = std::iter::once((Role::Id, "each pair of columns".into()))
        .chain(roles.zip(headings))
        .collect();
    let tracks =
        track_names(&pairs, under.or(over)).into_iter().zip(pairs.iter().map(places_of)).collect();
    let top = keyed("scorer").or(over).unwrap_or(&head.lines[index]).number;
    Ok(Some(Wide {
        delimiter: head.delimiter,
        top,
        first_line,
        width: names.len(),
        columns,
        tracks,
        unpaired,
    }))
}

fn keep_body_part(pairs: &mut Vec<Pair>, parts: &Line, wanted: Option<&str>) -> Result<()> {
    let mut seen = HashSet::new();
    let all: Vec<&str> =
        pairs.iter().map(|pair| cell(parts, pair.x)).filter(|part| seen.insert(*part)).collect();
    let chosen = choose_body_part(&all, wanted)
        .map_err(|cause| Error::input(format!("line {}: {cause}", parts.number)))?;
    pairs.retain(|pair| cell(parts, pair.x) == all[chosen]);
    Ok(())
}

/// From the row of names or the columns' own labels, or else numbers. A name may stand over the first of its columns alone.
fn track_names(pairs: &[Pair], row: Option<&Line>) -> Vec<String> {
    let from_row = |pair: &Pair| {
        let mut leftwards = (0..=pair.x).rev().take(4).filter_map(|place| Some(cell(row?, place)));
        leftwards.find(|name| !name.is_empty()).map(str::to_owned)
    };
    let choices: [Vec<String>; 2] = [
        pairs.iter().filter_map(from_row).collect(),
        pairs.iter().map(|pair| pair.label.clone()).collect(),
    ];
    let tells_apart = |names: &Vec<String>| {
        names.iter().filter(|name| !is_missing(name.as_bytes())).collect::<HashSet<_>>().len()
            == pairs.len()
    };
    choices
        .into_iter()
        .find(tells_apart)
        .unwrap_or_else(|| (1..=pairs.len()).map(|number| number.to_string()).collect())
}

/// The rows of a wide table, one track at a time.
pub(super) struct Spots<'a, R> {
    rows: R,
    wide: &'a Wide,
    row: ByteRecord,
    line: u64,
    next_track: usize,
}

impl Wide {
    pub fn spots<R>(&self, rows: R) -> Spots<'_, R> {
        Spots { rows, wide: self, row: ByteRecord::new(), line: 0, next_track: self.tracks.len() }
    }
}

impl<R: CellRows> CellRows for Spots<'_, R> {
    fn next(&mut self, cells: &mut ByteRecord) -> Result<Option<u64>> {
        let Wide { delimiter, first_line, width, tracks, .. } = self.wide;
        while self.next_track == tracks.len() {
            let Some(line) = self.rows.next(&mut self.row)? else { return Ok(None) };
            // A whole row that starts with # may hold a spreadsheet's error, so it is no comment.
            if line < *first_line
                || self.row.get(0).is_none_or(|first| is_comment(first) && self.row.len() < *width)
            {
                continue;
            }
            let count = self.row.len();
            if self.row.iter().skip(*width).any(|cell| !trimmed(cell).is_empty())
                || count < *width && *delimiter == b' '
            {
                refuse!(
                    "line {line} has {count} cells, but the table has {width} columns. Give each track its pair, with NaN for a gap"
                );
            }
            (self.line, self.next_track) = (line, 0);
        }
        let (name, places) = &tracks[self.next_track];
        self.next_track += 1;
        cells.clear();
        cells.push_field(name.as_bytes());
        places.iter().for_each(|&place| cells.push_field(self.row.get(place).unwrap_or_default()));
        Ok(Some(self.line))
    }
}
