//! The extension module. It converts arguments and results, and `dropwake::bridge` does the work.

mod analysis;
mod datasets;
mod keywords;
mod watch;

use pyo3::prelude::*;

#[pymodule]
mod native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use dropwake::{bridge, cli, theory};
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::analysis::{Findings, examine_array, examine_columns, examine_files, examine_runs};
    #[pymodule_export]
    use crate::datasets::{RunFile, run, simulate};
    use crate::watch::guarded;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn command(py: Python, words: Vec<OsString>, launcher: PathBuf) -> PyResult<u8> {
        py.detach(|| guarded(|| Ok(cli::main_with(words, Some(launcher)))))
    }

    #[pyfunction]
    fn vocabulary() -> String {
        bridge::vocabulary().to_string()
    }

    #[pyfunction]
    fn note_fork() {
        bridge::note_fork();
    }

    #[pyfunction]
    fn theory_row(topic: &str, given: Vec<(String, f64)>) -> PyResult<Vec<(&'static str, f64)>> {
        guarded(|| bridge::theory_row(topic, &given))
    }

    #[pyfunction]
    fn hover(nu: f64, gravity: f64, phi: f64) -> PyResult<(Option<f64>, Option<f64>, f64)> {
        let roots = guarded(|| theory::hover(nu, gravity, phi))?;
        Ok((roots.stable_height, roots.unstable_height, roots.critical_gravity))
    }

    #[pyfunction]
    fn abp_msd(time: f64, speed: f64, tau: f64, epsilon: f64) -> PyResult<f64> {
        guarded(|| bridge::abp_msd(time, speed, tau, epsilon))
    }
}
