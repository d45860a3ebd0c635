//! Several files, or a folder of them, as one table. Each file is a track or a recording.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::path::{Path, PathBuf};

use super::cells::shown;
use super::file;
use super::held::{self, HeldTable};
use super::options::{MAX_ROWS, ReadOptions};
use super::parsed::NO_ROWS;
use super::units::Kind;
use crate::error::refuse;
use crate::io::listing::entries_of;
use crate::number_format::{listed, short, typed};
use crate::tracks::{Skipped, Table, TrackId};
use crate::{Error, Result};

/// The files of a folder that are read. One that is named by itself may have any ending.
const ENDINGS: &str =
    "csv tsv txt dat xlsx xlsm xls ods xml mat npy h5 hdf5 dump lammpstrj xyz extxyz";
/// Rounded times can put two files' intervals this far apart.
const SAME_INTERVAL: f64 = 0.01;

/// The files that these paths stand for, and what else their folders hold.
pub(crate) fn expand(paths: &[PathBuf]) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let (mut files, mut others) = (Vec::new(), Vec::new());
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let mut entries = entries_of(path);
        // Hidden files, and the locks of open spreadsheets.
        entries.retain(|entry| !name_of(entry).starts_with(['.', '~']));
        entries.sort_by_cached_key(|entry| (entry.as_os_str().len(), entry.clone()));
        for entry in entries {
            let ending = entry.extension().unwrap_or_default().to_string_lossy().to_lowercase();
            let is_table = !entry.is_dir() && ENDINGS.split(' ').any(|known| known == ending);
            if is_table { &mut files } else { &mut others }.push(entry);
        }
    }
    (files, others)
}

fn name_of(path: &Path) -> String {
    shown(path.file_name().unwrap_or_default().as_encoded_bytes())
}

fn read_one(path: &Path, options: &ReadOptions) -> Result<Option<Table>> {
    let source = File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    file::read(path, source, options).map_err(|cause| Error::unreadable(path, cause))
}

pub(crate) fn read(paths: &[PathBuf], options: &ReadOptions) -> Result<Table> {
    options.check()?;
    let (files, others) = expand(paths);
    let mut table = match &files[..] {
        [] => refuse!(
            "{} holds no tables: give files that end in one of {ENDINGS}",
            paths[0].display()
        ),
        [only] => read_one(only, options)?.ok_or_else(|| Error::unreadable(only, NO_ROWS))?,
        _ => pool(&files, options)?,
    };
    table.warnings.extend((!others.is_empty()).then(|| {
        format!(
            "left out what is no table by its name: {}",
            listed(others.iter().map(|path| name_of(path)))
        )
    }));
    finished(table, options).map_err(|cause| Error::unreadable(&paths[0], cause))
}

pub(crate) fn read_held(table: &HeldTable, options: &ReadOptions) -> Result<Table> {
    options.check()?;
    let read = held::parse(table, options)
        .and_then(|parsed| file::table_of(parsed, options))
        .and_then(|table| finished(table, options));
    read.map_err(|cause| Error::input(format!("cannot read the tracks: {cause}")))
}

/// What is done once, to all the files together.
pub(super) fn finished(mut table: Table, options: &ReadOptions) -> Result<Table> {
    table.account_for_ratings(options.min_likelihood)?;
    if let Some(step) =
        options.resample.filter(|_| table.tracks.is_empty() && table.skipped.lone_points > 0)
    {
        refuse!("--resample {} leaves no track with two points: give a smaller step", typed(step));
    }
    if table.tracks.is_empty() {
        let used: Vec<String> =
            table.columns.iter().map(|(role, name)| format!("{role}={name}")).collect();
        let Skipped { without_id, without_position, .. } = table.skipped;
        refuse!(
            "no track has two points: read with {}, {without_id} rows have no id and {without_position} no position. Name other columns with --columns",
            used.join(", ")
        );
    }
    table.warnings.extend(table.tracks.count_saved_frames());
    Ok(table)
}

fn pool(files: &[PathBuf], options: &ReadOptions) -> Result<Table> {
    let (mut real_paths, mut name_counts) = (HashMap::new(), HashMap::<String, usize>::new());
    for path in files {
        if let Some(other) =
            real_paths.insert(path.canonicalize().unwrap_or_else(|_| path.clone()), path)
        {
            refuse!(
                "{} and {} are one file, which would count twice: give it once",
                other.display(),
                path.display()
            );
        }
        *name_counts.entry(name_of(path)).or_default() += 1;
    }
    let (mut all, mut first, mut options) = (Table::default(), &files[0], options.clone());
    let mut warned: BTreeMap<String, Vec<String>> = BTreeMap::new();
    let mut empty = Vec::new();
    for path in files {
        let name = Some(name_of(path))
            .filter(|name| name_counts[name] == 1)
            .unwrap_or_else(|| shown(path.as_os_str().as_encoded_bytes()));
        let Some(mut table) = read_one(path, &options)? else {
            empty.push(name);
            continue;
        };
        if table.tracks.is_empty() {
            table.warnings.push("no track has two points".into());
        } else if options.min_likelihood.is_some()
            && !table.columns.iter().any(|(role, _)| *role == "likelihood")
        {
            table.warnings.push("there is no likelihood, so every point is kept".into());
        }
        table
            .warnings
            .drain(..)
            .for_each(|warning| warned.entry(warning).or_default().push(name.clone()));
        if all.tracks.is_empty() {
            // Later files are converted to this one's units.
            (first, all.tracks.interval, all.columns) =
                (path, table.tracks.interval, table.columns.clone());
            (all.length_unit, all.time_unit) = (table.length_unit.clone(), table.time_unit.clone());
            options.length_unit = options.length_unit.or(table.length_unit.clone());
            options.time_unit = options.time_unit.or(table.time_unit.clone());
        } else if let Some(difference) = difference(&all, &table) {
            refuse!("{} and {} cannot be pooled: {difference}", first.display(), path.display());
        }
        let has_ids = table.columns.iter().any(|(role, _)| *role == "id");
        all.absorb(table, |id| match has_ids {
            true if id.recording.is_empty() => TrackId { recording: name.clone(), ..id },
            true => TrackId { recording: format!("{name}/{}", id.recording), ..id },
            false => TrackId { recording: String::new(), name: name.clone() },
        });
        if all.tracks.point_count() > MAX_ROWS {
            refuse!(
                "with {}, the tables are over the limit of {MAX_ROWS} rows: give fewer",
                path.display()
            );
        }
    }
    all.warnings = warned
        .into_iter()
        .map(|(warning, names)| format!("{}: {warning}", listed(names)))
        .collect();
    if empty.len() == files.len() {
        refuse!("each of {} is empty, or has only a header", listed(empty));
    }
    all.files = files.len() - empty.len();
    all.warnings.extend(
        (!empty.is_empty())
            .then(|| format!("skipped what is empty, or has only a header: {}", listed(empty))),
    );
    Ok(all)
}

fn difference(one: &Table, other: &Table) -> Option<String> {
    let units = [
        (Kind::Length, &one.length_unit, &other.length_unit),
        (Kind::Time, &one.time_unit, &other.time_unit),
    ];
    for (kind, own, others) in units {
        if let Some((own, others)) = own
            .as_ref()
            .zip(others.as_ref())
            .filter(|(own, others)| kind.factor(own, others) != Some(1.0))
        {
            return Some(format!(
                "one is in {own} and the other in {others}. Save them in one unit, or analyse each alone"
            ));
        }
    }
    let intervals = [one, other].map(|table| table.tracks.interval);
    (!other.tracks.is_empty() && (intervals[0] / intervals[1] - 1.0).abs() > SAME_INTERVAL).then(|| {
        let [one, other] = intervals.map(short);
        format!("their frames are {one} and {other} apart. Analyse each alone, or give --frame-time if the files' times are wrong")
    })
}
