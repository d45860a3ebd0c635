//! TrackMate's two XML forms: its export of tracks, and its project file.

use std::collections::{HashMap, HashSet};

use super::cells::shown;
use super::columns::Role;
use super::options::{MAX_ROWS, ReadOptions};
use super::parsed::Parsed;
use super::xml::{Nodes, Tag, malformed};
use crate::Result;
use crate::error::refuse;

struct Spot {
    line: u64,
    /// Frame, time, x, y and z.
    values: [f64; 5],
    /// Its place among the tracks' names.
    track: Option<usize>,
}

#[derive(Default)]
struct Document {
    root: Option<String>,
    length_unit: String,
    time_unit: String,
    frame_interval: f64,
    spots: Vec<Spot>,
    tracks: Vec<String>,
    /// The rest is a project's. It lists spots by number, and tracks as the links between them.
    spot_places: HashMap<u64, usize>,
    /// Each link's track, line and spots.
    links: Vec<(usize, u64, [u64; 2])>,
    visible: Option<HashSet<String>>,
}

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<Parsed> {
    let mut document = Document::parse(text)?;
    let warnings = document.follow_links()?;
    let Document { length_unit, time_unit, spots, tracks, .. } = &document;
    let with = |name: &str, unit: &str| {
        if unit.is_empty() { name.into() } else { format!("{name} ({unit})") }
    };
    let columns = [
        (Role::Frame, "frame".into()),
        (Role::Time, with("t", time_unit)),
        (Role::X, with("x", length_unit)),
        (Role::Y, with("y", length_unit)),
        (Role::Z, with("z", length_unit)),
    ];
    let spots = spots
        .iter()
        .map(|spot| Ok((spot.line, spot.track.map_or("", |track| &tracks[track]), spot.values)));
    let mut parsed = Parsed::from_spots(columns.map(Some), spots, options)?;
    parsed.rows.warnings.extend(warnings);
    Ok(parsed)
}

impl Document {
    fn parse(text: &str) -> Result<Self> {
        let (mut document, mut nodes) = (Self::default(), Nodes::new(text));
        while let Some(tag) = nodes.next_tag()? {
            document.add(&tag)?;
            if document.spots.len().max(document.links.len()).max(document.tracks.len()) > MAX_ROWS
            {
                refuse!(
                    "line {}: it is over the limit of {MAX_ROWS} spots. Split it by track",
                    tag.line
                );
            }
        }
        Ok(document)
    }

    fn add(&mut self, tag: &Tag) -> Result<()> {
        let (name, line) = (tag.name(), tag.line);
        let track = self.tracks.len().checked_sub(1);
        match (self.root.get_or_insert_with(|| shown(name.as_bytes())).as_str(), name) {
            ("Tracks", "Tracks") => {
                [self.length_unit, self.time_unit] =
                    ["spaceUnits", "timeUnits"].map(|name| tag.text(name).unwrap_or_default());
                [self.frame_interval] = tag.numbers(["frameInterval"], 0)?;
            }
            ("Tracks", "particle") => self.tracks.push(self.tracks.len().to_string()),
            ("Tracks", "detection") => {
                let [frame, x, y, z] = tag.numbers(["t", "x", "y", "z"], 3)?;
                self.spots.push(Spot {
                    line,
                    values: [frame, frame * self.frame_interval, x, y, z],
                    track,
                });
            }
            ("TrackMate", "Model") => {
                [self.length_unit, self.time_unit] =
                    ["spatialunits", "timeunits"].map(|name| tag.text(name).unwrap_or_default());
            }
            ("TrackMate", "Spot") => {
                let [id, frame, x, y, z, time] = tag.numbers(
                    ["ID", "FRAME", "POSITION_X", "POSITION_Y", "POSITION_Z", "POSITION_T"],
                    4,
                )?;
                if self.spot_places.insert(id as u64, self.spots.len()).is_some() {
                    return Err(malformed(line, format!("spot {id} is listed twice")));
                }
                self.spots.push(Spot { line, values: [frame, time, x, y, z], track: None });
            }
            ("TrackMate", "Track") => {
                self.tracks.push(tag.numbers(["TRACK_ID"], 1)?[0].to_string())
            }
            ("TrackMate", "Edge") => {
                let ends =
                    tag.numbers(["SPOT_SOURCE_ID", "SPOT_TARGET_ID"], 2)?.map(|id| id as u64);
                self.links.push((
                    track.ok_or_else(|| malformed(line, "a link is in no track"))?,
                    line,
                    ends,
                ));
            }
            ("TrackMate", "FilteredTracks") => self.visible = Some(HashSet::new()),
            ("TrackMate", "TrackID") => drop(
                self.visible
                    .get_or_insert_default()
                    .insert(tag.numbers(["TRACK_ID"], 1)?[0].to_string()),
            ),
            _ => {}
        }
        Ok(())
    }

    /// Gives a project's spots their tracks. One that splits or merges is cut there into plain ones.
    fn follow_links(&mut self) -> Result<Vec<String>> {
        let is_hidden =
            |track: &String| self.visible.as_ref().is_some_and(|visible| !visible.contains(track));
        let hidden = self.tracks.iter().filter(|track| is_hidden(track)).count();
        let (mut links, mut degrees) = (Vec::new(), vec![[0u32; 2]; self.spots.len()]);
        for &(track, line, ends) in
            self.links.iter().filter(|link| !is_hidden(&self.tracks[link.0]))
        {
            let [Some(&one), Some(&other)] = ends.map(|id| self.spot_places.get(&id)) else {
                return Err(malformed(line, "a link names a spot that is not listed"));
            };
            let [from, to] = if self.spots[one].values[0] <= self.spots[other].values[0] {
                [one, other]
            } else {
                [other, one]
            };
            degrees[from][0] += 1;
            degrees[to][1] += 1;
            links.push((track, from, to));
        }
        links.sort_by(|a, b| self.spots[a.1].values[0].total_cmp(&self.spots[b.1].values[0]));
        let mut branches: HashMap<usize, usize> = HashMap::new();
        for (track, from, to) in links {
            let goes_on = degrees[from][0] == 1 && degrees[to][1] == 1;
            for spot in [from, to] {
                let continued = self.spots[from].track.filter(|_| goes_on);
                self.spots[spot].track = self.spots[spot].track.or(continued).or_else(|| {
                    let count = *branches.entry(track).and_modify(|count| *count += 1).or_insert(1);
                    self.tracks.extend(
                        (count > 1).then(|| format!("{} branch {count}", self.tracks[track])),
                    );
                    Some(if count > 1 { self.tracks.len() - 1 } else { track })
                });
            }
        }
        let branched = branches.values().filter(|&&count| count > 1).count();
        let counts = [
            (hidden, "left out tracks that TrackMate's filters hide"),
            (branched, "cut tracks where they split or merge"),
        ];
        Ok(counts
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{what}: {count}"))
            .collect())
    }
}
