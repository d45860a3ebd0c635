//! Which part of an animal to follow, among those that a pose tracker saved.

use super::columns::{ColumnChoice, Columns, Role};
use super::head::Head;
use super::options::ReadOptions;
use crate::Result;
use crate::error::refuse;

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
pub(super) fn sleap_columns(head: &Head, options: &ReadOptions) -> Result<Option<ColumnChoice>> {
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
