//! A run on one device: its kernel chosen, checked against the limits, and compiled.

use std::sync::Arc;

use super::device::{Device, Pipelines};
use super::kernel::Kernel;
use super::layout::BINDING_BYTES;
use crate::Result;
use crate::config::Run;
use crate::error::refuse;
use crate::model::Domain;
use crate::number_format::bytes;

pub(super) struct Prepared {
    pub run: Arc<Run>,
    pub kernel: Kernel,
    pub device: Arc<Device>,
    pub pipelines: Pipelines,
}

impl Prepared {
    pub fn new(run: Arc<Run>, device: Arc<Device>) -> Result<Self> {
        let kernel = Kernel::new(&run);
        if kernel.most(run.droplets_per_box()) == 0 {
            let (what, limit, fix) = match kernel {
                Kernel::Grid(_) => {
                    ("the field of one box", BINDING_BYTES, "raise cell or lower box")
                }
                Kernel::Window(_) => (
                    "the history of one trajectory",
                    BINDING_BYTES / 2,
                    "use memory = tree or a shorter window",
                ),
                _ => (
                    "the tree of one trajectory",
                    BINDING_BYTES,
                    "raise tolerance or lower duration",
                ),
            };
            let (needed, limit) = (
                bytes(kernel.bytes_each().into_iter().max().unwrap_or(0) as f64),
                bytes(limit as f64),
            );
            refuse!(
                "{what} takes {needed}, too large for the device's limit of {limit}: {fix}, or use --backend cpu"
            );
        }
        let pipelines = device.pipelines(kernel.program(), run.domain() == Domain::AboveWall)?;
        Ok(Self { run, kernel, device, pipelines })
    }
}
