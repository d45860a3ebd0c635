//! Tracks in memory, from any source. Nothing here reads a file.
//!
//! A [`TrackSet`] holds measured tracks, from an array or from the [`Rows`] that a reader yields. A
//! [`SimulatedRun`] lends a run's tracks a piece at a time, from memory or from a file of any size.

mod drift;
mod labelled;
mod mend;
mod poolable;
mod pooled;
mod quality;
mod ratings;
mod resample;
mod rows;
mod set;
mod simulated;
mod stride;
mod table;
mod timing;
mod track;

pub(crate) use labelled::{LabelledRun, RunArrays, leavings_in};
pub(crate) use mend::Mending;
pub(crate) use poolable::Points;
pub(crate) use pooled::PooledRun;
pub(crate) use quality::{Checked, Fault, Finding, Smoothing};
pub(crate) use rows::{
    DOUBTFUL_BELOW, Dating, DoubtfulSpot, Ratings, Row, Rows, Scales, Skipped, TrackId,
};
pub(crate) use set::{TrackSet, whole_frames};
pub(crate) use simulated::{PointDroplets, PointFinder, PointSums, Sampling, SimulatedRun};
pub(crate) use table::Table;
pub(crate) use track::{Track, displacement, dot, square_distance};
