//! A run's field as numbers, and its paths as a figure.

use super::tracks::TrackSource;
use crate::Result;
use crate::analysis::scene::{Concentration, Scene, chosen_points};
use crate::config::{PointChoice, request};
use crate::error::{refuse, within};
use crate::model::{Bounds, Parameter};
use crate::report::field::{self, PlotOptions};
use crate::report::plot::Figure;
use crate::runner::Watcher;

request! {
    pub(crate) struct FieldRequest {
        /// The time, of which the nearest that was saved is taken [default: the last snapshot, or else the last frame with a droplet]
        time: Option<f64> as "TIME",
        /// Which droplet, or in the grid model which box, from 0
        index: usize as "N" = 0,
        /// The part of the open plane to cover [default: all that the chemical has reached]
        extent: Vec<f64> as "X0,X1,Y0,Y1",
        /// The spacing of its nodes [default: 0.25, or more for over 1,024 nodes a side]
        cell: Option<f64> as "LENGTH",
        /// The points to choose from.
        point: PointChoice,
    }
}

request! {
    pub(crate) struct PlotRequest {
        /// What each panel shows.
        options: PlotOptions,
        /// The axes that there are to draw on [default: up to six are made]
        panels: Option<usize> as "N",
    }
}

/// A field, with when and whose it is.
pub(crate) struct FieldAt {
    pub concentration: Concentration,
    pub time: f64,
    /// The parameters that name its point.
    pub point: Vec<(Parameter, f64)>,
}

impl FieldRequest {
    pub fn perform(&self, run: TrackSource, watcher: Watcher) -> Result<FieldAt> {
        self.cell.iter().try_for_each(|&cell| within("cell", cell, &(1e-4..=1e6)).map(drop))?;
        let window = match self.extent[..] {
            [] => None,
            [left, right, bottom, top] if left < right && bottom < top => {
                Some(Bounds { low: [left, bottom], high: [right, top] })
            }
            _ => refuse!("--extent needs four numbers: the least and the greatest x, and then y"),
        };
        let source = run.into_run()?;
        let points = chosen_points(&*source, &self.point)?;
        let scene = Scene::nth(&*source, &points, self.index)?;
        scene.unchosen("field", &points, self.index).iter().for_each(|text| (watcher.warn)(text));
        let time = scene.saved_time(self.time)?;
        let naming = source.naming_parameters();
        let point =
            scene.values.present().filter(|(parameter, _)| naming.contains(parameter)).collect();
        Ok(FieldAt {
            concentration: scene.concentration(time, window, self.cell, watcher)?,
            time,
            point,
        })
    }
}

impl PlotRequest {
    pub fn perform(&self, run: TrackSource, watcher: Watcher) -> Result<Figure> {
        field::plot(&*run.into_run()?, &self.options, self.panels, watcher)
    }
}
