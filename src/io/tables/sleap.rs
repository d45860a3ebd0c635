//! SLEAP's analysis files: the HDF5 one, and the columns of its CSV.

use std::collections::HashSet;

use super::cells::shown;
use super::columns::{ColumnChoice, Columns, Role};
use super::head::Head;
use super::number::is_missing;
use super::options::{MAX_ROWS, ReadOptions};
use super::parsed::Parsed;
use crate::Result;
use crate::error::refuse;
use crate::io::hdf5::Arrays;

/// The axes of `tracks`, in SLEAP's own order.
const AXES: [&str; 4] = ["track", "xy", "node", "frame"];
/// Where those lie in a file that does not say: as SLEAP exports it, or untransposed.
const USUAL_PLACES: [[usize; 4]; 2] = [[0, 1, 2, 3], [3, 2, 1, 0]];
/// Positions that are held at once. Most are NaN where tracks are many and short.
const HELD: usize = 1 << 22;

/// The place of `wanted` among the parts. With only one part, there is no need to name it.
pub(super) fn choose_body_part(parts: &[impl AsRef<str>], wanted: Option<&str>) -> Result<usize> {
    let parts: Vec<&str> = parts.iter().map(AsRef::as_ref).collect();
    match parts.iter().position(|part| wanted.map_or(parts.len() == 1, |wanted| *part == wanted)) {
        Some(place) => Ok(place),
        None => refuse!(
            "choose the body part to follow with --body-part. There are {}",
            parts[..parts.len().min(100)].join(", ")
        ),
    }
}

/// The user's choice of columns, with those of the body part. `None` if the table is not SLEAP's.
pub(super) fn csv_columns(head: &Head, options: &ReadOptions) -> Result<Option<ColumnChoice>> {
    let mut choice = options.columns.clone().unwrap_or_default();
    let place_in = |cells: &[String], name: &str| {
        cells.iter().position(|cell| cell.eq_ignore_ascii_case(name))
    };
    let header = head.lines.iter().position(|line| place_in(&line.cells, "frame_idx").is_some());
    let Some(header) = header.filter(|_| choice.of(Role::X).is_none()) else { return Ok(None) };
    let names = &head.lines[header].cells;
    let parts: Vec<&str> = names
        .iter()
        .filter_map(|name| name.strip_suffix(".x").or(name.strip_suffix(".X")))
        .collect();
    if parts.is_empty() {
        return Ok(None);
    }
    // A part such as the centroid has a usual name, and needs no choice.
    let has_usual_x = Columns::find(names, &choice).is_ok_and(|columns| columns.has(Role::X));
    if options.body_part.is_some() || !has_usual_x {
        let part = parts[choose_body_part(&parts, options.body_part.as_deref())?];
        choice.suggest(Role::X, format!("{part}.x"));
        choice.suggest(Role::Y, format!("{part}.y"));
    }
    // A single animal is on no track.
    let is_untracked = |place: usize| {
        head.lines[header + 1..]
            .iter()
            .all(|row| row.cells.get(place).is_some_and(String::is_empty))
    };
    if place_in(names, "track").is_some_and(is_untracked) {
        choice.suggest(Role::Id, "none".into());
    }
    Ok(Some(choice))
}

/// `None` if the file is not SLEAP's.
pub(super) fn read(arrays: &Arrays, options: &ReadOptions) -> Result<Option<Parsed>> {
    let is_wanted = options.sheet.as_ref().is_none_or(|name| name.trim_matches('/') == "tracks");
    let is_sleaps = ["node_names", "track_occupancy"].into_iter().any(|name| arrays.has(name));
    let Some(positions) = arrays.place_of("tracks").filter(|_| is_wanted && is_sleaps) else {
        return Ok(None);
    };
    let shape = &arrays.listed[positions].1;
    if shape.len() != AXES.len() {
        return Ok(None);
    }
    let names = |name: &str| -> Result<Vec<String>> {
        Ok(arrays.texts(name)?.iter().map(|text| shown(text)).collect())
    };
    let (track_names, mut node_names) = (names("track_names")?, names("node_names")?);
    let is_named = |names: &[String], count: usize| names.is_empty() || names.len() == count;
    let fits = |&[track, xy, node, _]: &[usize; 4]| {
        shape[xy] == 2
            && shape[node] > 0
            && is_named(&node_names, shape[node])
            && is_named(&track_names, shape[track])
    };
    let places = match arrays.axis_names(positions) {
        Some(stated) => places_in(&stated).filter(fits),
        None => USUAL_PLACES.into_iter().find(fits),
    };
    let Some(places) = places else {
        refuse!(
            "its tracks have the shape {shape:?}, which is not SLEAP's [track, 2, node, frame]: export it again"
        );
    };
    let [tracks, _, nodes, frames] = places.map(|place| shape[place]);
    if tracks.saturating_mul(frames) > MAX_ROWS {
        refuse!(
            "{tracks} tracks of {frames} frames are over the limit of {MAX_ROWS} rows. Export them as CSV"
        );
    }
    if node_names.is_empty() {
        node_names = (1..=nodes.min(100)).map(|number| number.to_string()).collect();
    }
    let node = choose_body_part(&node_names, options.body_part.as_deref())?;
    let score_shape: Vec<usize> = [&shape[..places[1]], &shape[places[1] + 1..]].concat();
    let scores = arrays.place_of("point_scores").filter(|&at| arrays.listed[at].1 == score_shape);

    // Tracks of one name stay apart.
    let are_distinct = track_names.iter().collect::<HashSet<_>>().len() == tracks;
    let name_of = |track: usize| match are_distinct && !is_missing(track_names[track].as_bytes()) {
        true => track_names[track].clone(),
        false => track.to_string(),
    };
    let window = |start: usize, length: usize| -> Result<Vec<(usize, [f64; 4])>> {
        let mut ranges = [0..0, 0..0, 0..0, 0..0];
        let wanted = [0..tracks, 0..2, node..node + 1, start..start + length];
        places.into_iter().zip(wanted).for_each(|(place, range)| ranges[place] = range);
        let points = arrays.slab(positions, &ranges)?.permuted_axes(places.to_vec());
        let score_ranges = [&ranges[..places[1]], &ranges[places[1] + 1..]].concat();
        let scores = scores.map(|scores| arrays.slab(scores, &score_ranges)).transpose()?;
        let scores = scores.map(|scores| {
            scores.insert_axis(ndarray::Axis(places[1])).permuted_axes(places.to_vec())
        });
        let spots = (0..tracks).flat_map(|track| (0..length).map(move |frame| (track, frame)));
        let spots = spots.filter_map(|(track, frame)| {
            let [x, y] = [0, 1].map(|axis| points[[track, axis, 0, frame]]);
            let score = scores.as_ref().map_or(f64::NAN, |scores| scores[[track, 0, 0, frame]]);
            (!x.is_nan() || !y.is_nan()).then_some((track, [(start + frame) as f64, x, y, score]))
        });
        Ok(spots.collect())
    };
    let length = (HELD / tracks.max(1)).max(1);
    let starts = (0..frames).step_by(length).take_while(|_| tracks > 0);
    let spots = starts.flat_map(|start| {
        let (spots, failure) = match window(start, length.min(frames - start)) {
            Ok(spots) => (spots, None),
            Err(cause) => (Vec::new(), Some(Err(cause))),
        };
        spots.into_iter().map(|(track, numbers)| Ok((0, name_of(track), numbers))).chain(failure)
    });
    let part = &node_names[node];
    let columns = [
        Some((Role::Frame, "frame".into())),
        Some((Role::X, format!("{part}.x"))),
        Some((Role::Y, format!("{part}.y"))),
        scores.map(|_| (Role::Likelihood, "point_scores".into())),
    ];
    Parsed::from_spots(columns, spots, &ReadOptions { body_part: None, ..options.clone() })
        .map(Some)
}

/// Where each of [`AXES`] lies among the `stated` ones.
fn places_in(stated: &[String]) -> Option<[usize; 4]> {
    let places = AXES.map(|axis| stated.iter().position(|name| name.trim_end_matches('s') == axis));
    let places: Vec<usize> =
        places.into_iter().flatten().filter(|&place| place < AXES.len()).collect();
    places.try_into().ok()
}
