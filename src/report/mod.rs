//! Results for people and for programs: plots, pages, printed tables, JSON and CSV.

mod analysis_page;
mod analysis_text;
mod crowd;
pub(crate) mod curves;
mod data;
mod digest;
mod displacements;
mod estimate_tables;
mod estimates;
pub(crate) mod exits;
pub(crate) mod field;
mod figure_files;
mod findings;
mod fit_answers;
mod fit_page;
mod memory_answers;
pub(crate) mod movie;
mod occupancy;
pub(crate) mod page;
pub(crate) mod paths;
pub(crate) mod plot;
pub(crate) mod printed;
mod quality;
pub(crate) mod setting;
pub(crate) mod sweep;

pub(crate) use analysis_page::{FIGURES, encounter_definition, report};
pub(crate) use data::{CURVES, csv_tables};
pub(crate) use figure_files::{figure_files, write_figures};
pub(crate) use fit_page::FIT_FIGURES;
