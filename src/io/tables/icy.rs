//! The XML of Icy's track manager, and that of the particle tracking challenge (ISBI 2012).

use super::columns::Role;
use super::options::ReadOptions;
use super::parsed::{Parsed, left_out_virtual};
use super::xml::{Nodes, malformed};
use crate::Result;
use crate::error::refuse;

/// Icy's type for a position that the tracker put where it saw nothing.
const VIRTUAL: f64 = 2.0;

/// Tracks are numbered from 0, in the file's order.
pub(super) fn read(text: &str, options: &ReadOptions) -> Result<Parsed> {
    let mut nodes = Nodes::new(text);
    let (mut groups, mut tracks, mut filled_in) = (0, 0usize, 0);
    let mut next_spot = || {
        while let Some(tag) = nodes.next_tag()? {
            match tag.name() {
                "trackgroup" | "TrackContestISBI2012" => groups += 1,
                "track" | "particle" => tracks += 1,
                "detection" if tracks == 0 => {
                    return Err(malformed(tag.line, "a detection is in no track"));
                }
                "detection" => match tag.numbers(["t", "x", "y", "z", "type"], 3)? {
                    [.., VIRTUAL] => filled_in += 1,
                    [frame, x, y, z, _] => {
                        return Ok(Some((tag.line, (tracks - 1).to_string(), [frame, x, y, z])));
                    }
                },
                _ => {}
            }
        }
        Ok(None)
    };
    let columns = [(Role::Frame, "t"), (Role::X, "x"), (Role::Y, "y"), (Role::Z, "z")];
    let columns = columns.map(|(role, name)| Some((role, name.into())));
    let spots = std::iter::from_fn(|| next_spot().transpose());
    let mut parsed = Parsed::from_spots(columns, spots, options)?;
    if groups + tracks == 0 {
        refuse!(
            "it is XML that starts with <root>, but holds no tracks of Icy's: export the tracks as CSV"
        );
    }
    parsed.rows.warnings.extend(left_out_virtual(filled_in));
    parsed.rows.warnings.extend((groups > 1).then(|| {
        format!("its {groups} groups of tracks are pooled. If they follow the same particles, save only one")
    }));
    Ok(parsed)
}
