//! A scene's concentration at one time: a stored snapshot, or what the saved paths left behind.

use super::puffs::Puffs;
use super::{Detail, Scene};
use crate::Result;
use crate::config::{Grid, InitialField};
use crate::engine::cpu::Replay;
use crate::error::refuse;
use crate::geometry::Lattice;
use crate::model::{Bounds, Parameters, Position, Stencil};
use crate::number_format::{short, significant, typed};
use crate::runner::Watcher;
use crate::shapes::between;

/// A picture needs no more cells along a side, unless G does.
const ENOUGH_CELLS: f64 = 192.0;
/// Radii that a source moves at once, when a box is solved again. That widens it by 0.25²/12 of its variance.
const SOURCE_STEP: f64 = 0.25;
/// The worst error of a field from saved paths, over its peak, for each radius between frames. It was measured
/// against paths that were saved at every step, and holds for a trail that hardly spreads.
const ERROR_A_RADIUS: f64 = 0.1;
const UNSAID_ERROR: f64 = 0.05;
/// Standard deviations of the oldest puff that the open plane's window holds: all but 10⁻⁴ of it.
const WINDOW_REACH: f64 = 4.0;
/// The open plane's cell, unless that gives more cells along a side than are usual.
const USUAL_CELL: f64 = 0.25;
const USUAL_CELLS: f64 = 1024.0;
const MOST_NODES: f64 = 1e8;

pub(crate) struct Concentration {
    pub lattice: Lattice,
    /// As `[y][x]`, with NaN in a wall.
    pub values: Vec<f32>,
    pub is_snapshot: bool,
}

/// The grid on which a field is worked out again for a picture: the run's own, unless that is finer than need be.
pub(crate) fn picture_grid(own: &Grid) -> Grid {
    let cells = (own.side / 0.75).max(ENOUGH_CELLS.min(own.side / 0.25)).floor();
    if own.arena.is_some() || own.side / own.cell <= cells.max(ENOUGH_CELLS) + 1.0 {
        return own.clone();
    }
    let empty = Grid {
        stencil: Stencil::Wide,
        droplets: own.droplets,
        ..Grid::new(own.side, cells as usize, own.boundary)
    };
    let nearest = |node: usize| (node as f64 * empty.cell / own.cell).round() as usize % own.nodes;
    let resampled = |node: usize| {
        own.initial_value(nearest(node / empty.nodes) * own.nodes + nearest(node % empty.nodes))
    };
    let initial = match &own.initial {
        other @ (InitialField::Gradient(_) | InitialField::Steady) => other.clone(),
        InitialField::Values(_) => {
            InitialField::Values((0..empty.nodes.pow(2)).map(resampled).collect())
        }
    };
    Grid { initial, ..empty }
}

impl Scene<'_> {
    /// Why a run that has a field cannot give it at this saved time, and what would mend that.
    pub fn lacks_field_at(&self, time: f64) -> Result<Option<String>> {
        if self.has_diverged()? && self.frame_at(time) >= self.frames_with_droplets()? {
            return Ok(Some("this droplet or box has diverged by then: choose an earlier --time, or another --index".into()));
        }
        Ok(self.untraceable().filter(|_| self.snapshot_at(time).is_none()))
    }

    /// In a box or an arena, at a time that [`Self::lacks_field_at`] allows.
    pub fn in_box(
        &self,
        own: &Grid,
        parameters: &Parameters,
        time: f64,
        detail: Detail,
        watcher: Watcher,
    ) -> Result<Concentration> {
        if let Some(snapshot) = self.snapshot_at(time) {
            return Ok(Concentration {
                lattice: own.lattice,
                values: self.snapshot(snapshot)?,
                is_snapshot: true,
            });
        }
        let (grid, parts) = match detail {
            Detail::Numbers => (own.clone(), (self.step() / SOURCE_STEP).ceil().max(1.0)),
            Detail::Picture => (picture_grid(own), 1.0),
        };
        let mut replay = Replay::new(&grid, parameters, self.interval / parts);
        let mut before: Vec<Position> = Vec::new();
        let last = self.frame_at(time);
        self.each_frame(0..last + 1, |frame, now| {
            let at_part = |part: usize| -> Vec<Position> {
                before
                    .iter()
                    .zip(now)
                    .map(|(&from, &to)| between(from, to, part as f64 / parts))
                    .collect()
            };
            if frame > 0 {
                (0..parts as usize)
                    .for_each(|part| replay.advance(&at_part(part), &at_part(part + 1)));
            }
            before = now.to_vec();
            (watcher.progress)(frame as f64 / last.max(1) as f64);
            watcher.check()
        })?;
        Ok(Concentration {
            lattice: grid.lattice,
            values: replay.concentration(),
            is_snapshot: false,
        })
    }

    /// On the open plane, at these nodes.
    pub fn on_plane(
        &self,
        lattice: Lattice,
        parameters: &Parameters,
        time: f64,
        detail: Detail,
    ) -> Result<Concentration> {
        let frame = self.frame_at(time);
        let mut puffs = Puffs::new(self, parameters, lattice, detail);
        puffs.add_path(&self.path_to(frame)?, frame, self.interval);
        let mut values = puffs.values;
        let rows = values.chunks_mut(lattice.shape[0]).enumerate();
        rows.filter(|(row, _)| self.has_wall() && lattice.coordinate(1, *row) < 0.0)
            .for_each(|(_, row)| row.fill(f32::NAN));
        Ok(Concentration { lattice, values, is_snapshot: false })
    }

    /// The path, and all the chemical that it has released by then.
    fn window(&self, time: f64) -> Result<Bounds> {
        if let Some(grid) = self.grid() {
            return Ok(grid.bounds());
        }
        let variance =
            self.chemical().map_or(1.0, |known| known.chemical_or_inert().kernel.puff(time).0);
        let mut window = Bounds::around(self.path_to(self.frame_at(time))?)
            .widened(WINDOW_REACH * variance.sqrt());
        if self.has_wall() {
            window.low[1] = window.low[1].max(0.0);
        }
        Ok(window)
    }

    /// What `dropwake.field` gives. `window` and `cell` place the nodes on the open plane.
    pub fn concentration(
        &self,
        time: f64,
        window: Option<Bounds>,
        cell: Option<f64>,
        watcher: Watcher,
    ) -> Result<Concentration> {
        if self.source.run().is_none() {
            refuse!(
                "the run has lost its settings, so its field is unknown: give it as dropwake made it"
            );
        }
        let chemical = self.chemical();
        if let Some(reason) = self.lacks_field_at(time)?.filter(|_| chemical.is_some()) {
            refuse!("the field at t = {time} is unknown, because {reason}");
        }
        let error = ERROR_A_RADIUS * self.step();
        if chemical.is_some() && self.snapshot_at(time).is_none() && error > UNSAID_ERROR {
            (watcher.warn)(&format!(
                "a droplet moves {} radii between frames, so near its path the field may be off by {:.0}% of its peak. A smaller --save-every mends that",
                significant(self.step(), 2),
                100.0 * error
            ));
        }
        if let Some((grid, parameters)) = self.grid().zip(chemical) {
            if window.is_some() || cell.is_some() {
                refuse!(
                    "a box has a grid of its own: leave out --extent and --cell, and select from the result"
                );
            }
            return self.in_box(grid, &parameters, time, Detail::Numbers, watcher);
        }
        if chemical.is_none()
            && Parameters::stored(self.values)
                .is_some_and(|known| known.chemical_or_inert().rate() > 0.0)
        {
            refuse!(
                "no droplet senses the chemical, so the run held no field: repeat it with --save-field"
            );
        }
        let lattice = lattice_over(window.map_or_else(|| self.window(time), Ok)?, cell)?;
        let Some(parameters) = chemical else {
            (watcher.warn)("this swimmer releases no chemical, so its concentration is zero");
            return Ok(Concentration {
                lattice,
                values: vec![0.0; lattice.count()],
                is_snapshot: false,
            });
        };
        if Puffs::blurs(lattice.cell) {
            (watcher.warn)(&format!(
                "fresh trail is narrower than a cell of {} radii, so it is smoothed over one. For detail give a smaller --extent or --cell",
                short(lattice.cell)
            ));
        }
        self.on_plane(lattice, &parameters, time, Detail::Numbers)
    }
}

fn lattice_over(window: Bounds, cell: Option<f64>) -> Result<Lattice> {
    let [width, height] = window.sides();
    let cell = cell
        .unwrap_or(USUAL_CELL * (width.max(height) / (USUAL_CELL * USUAL_CELLS)).ceil().max(1.0));
    if (width / cell + 1.0) * (height / cell + 1.0) > MOST_NODES {
        refuse!(
            "--cell {} makes over {} nodes: give a larger one, or a smaller --extent",
            typed(cell),
            typed(MOST_NODES)
        );
    }
    Ok(Lattice::covering(window, cell))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tracks::SimulatedRun;
    use crate::{Paths, Settings};

    fn simulated(config: &str) -> Paths {
        let settings = Settings::from_toml(&config.replace("; ", "\n")).unwrap();
        crate::simulate(&settings.set("backend", "cpu").set("trajectories", 1).set("seed", 1))
            .unwrap()
    }

    fn field(paths: &Paths, time: f64, window: Option<Bounds>) -> Concentration {
        let scene = Scene::nth(paths, &paths.points().unwrap(), 0).unwrap();
        scene.concentration(time, window, None, Watcher::silent()).unwrap()
    }

    /// Over the largest value.
    fn largest_gap(found: &[f32], exact: &[f32]) -> f32 {
        assert_eq!(found.len(), exact.len());
        assert!(found.iter().zip(exact).all(|(a, b)| a.is_nan() == b.is_nan()));
        let gaps = found.iter().zip(exact).map(|(a, b)| (a - b).abs());
        gaps.fold(0.0, f32::max) / exact.iter().copied().fold(0.0, f32::max)
    }

    /// The noise moves a droplet by √(εΔ/6) = 0.07 radii from the line between two frames, and a puff's
    /// steepest slope is 0.6 of its peak. That is 4% of one frame's puff, and a place has several.
    const FROM_FRAMES: f32 = 0.02;

    #[test]
    fn a_box_that_is_solved_again_agrees_with_its_snapshot() {
        for place in
            ["model = 'grid'", "model = 'grid'; boundary = 'periodic'", "arena = 'disc(0,0,6)'"]
        {
            let config = format!("{place}; mu = 2; nu = 7; droplets = 2; duration = 3");
            let stored = field(&simulated(&format!("{config}; save_field = 3")), 3.0, None);
            let solved = field(&simulated(&config), 3.0, None);
            assert!(stored.is_snapshot && !solved.is_snapshot);
            assert!(largest_gap(&solved.values, &stored.values) < FROM_FRAMES, "{place}");
        }
    }

    #[test]
    fn the_trail_models_field_is_that_of_a_wide_box() {
        let config = "mu = 1; source = 2; nu = 3; decay = 0.3; duration = 3";
        let stored = field(
            &simulated(&format!("{config}; model = 'grid'; box = 40; save_field = 3")),
            3.0,
            None,
        );
        let summed = field(&simulated(config), 3.0, Some(Bounds::square(40.0)));
        assert!(largest_gap(&summed.values, &stored.values) < FROM_FRAMES);
    }
}
