//! Sums over every trajectory of a run, taken as its frames pass, for a run that keeps only a few paths.
//!
//! A trajectory's terms are added in f32 over stretches that its frames alone decide ([`correlator`], and on a GPU
//! shaders/observe.wgsl). Those partial sums are then added as wide integers ([`exact`]), so no order of threads, batches or
//! shards changes a bit. [`layout`] says which sums there are, and [`totals`] holds them.

mod correlator;
mod exact;
mod layout;
mod leaving;
mod lent;
mod plain;
mod totals;

pub(crate) use correlator::Correlator;
pub(crate) use layout::{
    BLOCK, Cell, DROPPED_BITS, Layout, MAP_CELLS, Term, is_binned, lags_up_to, map_cell,
};
pub(crate) use leaving::Leaving;
pub(crate) use lent::{LANES, window};
pub(crate) use plain::plain_sums;
pub(crate) use totals::{GroupSums, Statistics, Tally, Totals};
