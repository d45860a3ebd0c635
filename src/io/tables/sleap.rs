//! SLEAP's analysis files in HDF5.

use std::collections::HashSet;

use super::body_part::choose_body_part;
use super::cells::shown;
use super::columns::Role;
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
