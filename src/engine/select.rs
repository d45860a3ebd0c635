//! Turns `--backend` and `--device` into engines.

use std::sync::Arc;

use super::Engine;
use super::cpu::Cpu;
use super::gpu::{Gpu, adapters};
use super::reference::Reference;
use crate::Result;
use crate::config::{Backend, Launch, Run};

pub(crate) struct Selection {
    /// Never [`Backend::Auto`].
    pub backend: Backend,
    /// One for each device.
    pub engines: Vec<Box<dyn Engine>>,
    pub warnings: Vec<String>,
}

impl Selection {
    pub fn device(&self) -> String {
        self.engines.iter().map(|engine| engine.device()).collect::<Vec<_>>().join(" + ")
    }
}

pub(crate) fn select(run: &Arc<Run>, launch: &Launch) -> Result<Selection> {
    let on_host =
        |backend, engine, warnings| Ok(Selection { backend, engines: vec![engine], warnings });
    let found = match launch.backend {
        Backend::Reference => {
            return on_host(Backend::Reference, Box::new(Reference(Arc::clone(run))), Vec::new());
        }
        Backend::Cpu => {
            return on_host(Backend::Cpu, Box::new(Cpu::new(Arc::clone(run))), Vec::new());
        }
        Backend::Auto | Backend::Gpu => adapters::list(),
    };
    if launch.backend == Backend::Auto && found.first().is_none_or(|best| best.is_software()) {
        let warning = "no hardware GPU was found, so this run uses the cpu backend. `dropwake devices` says more; --backend cpu silences this";
        return on_host(Backend::Cpu, Box::new(Cpu::new(Arc::clone(run))), vec![warning.into()]);
    }
    let (chosen, mut warnings) = (adapters::choose(&found, launch.device.as_deref())?, Vec::new());
    if let Some(software) = chosen.iter().find(|adapter| adapter.is_software()) {
        warnings.push(format!(
            "{} is a software adapter: its speed is not a GPU's, and --backend cpu is much faster",
            software.row.name
        ));
    }
    if chosen.iter().any(|adapter| adapter.row.name != chosen[0].row.name) {
        warnings.push("these GPUs are of different models and round differently, so this run cannot be repeated bit for bit".into());
    }
    let open = |adapter| Ok(Box::new(Gpu::new(Arc::clone(run), adapter)?) as Box<dyn Engine>);
    Ok(Selection {
        backend: Backend::Gpu,
        engines: chosen.iter().map(open).collect::<Result<_>>()?,
        warnings,
    })
}
