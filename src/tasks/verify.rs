//! The comparison of a backend with the reference.

use crate::config::request;
use crate::runner::Watcher;
use crate::{Result, Settings, Verification};

request! {
    pub(crate) struct VerifyRequest {
        /// What is tested.
        hardware: Settings,
        /// Seed of the noise
        seed: u64 as "N" = 1,
    }
    reworded {
        backend: "auto takes a hardware GPU if there is one, else cpu; gpu accepts a software adapter",
        device: "An index or PCI address from `dropwake devices` [default: the best]",
    }
}

impl VerifyRequest {
    pub fn perform(&self, watcher: Watcher) -> Result<Verification> {
        let verification = crate::verify(&self.hardware.clone().seed(self.seed))?;
        verification.warnings.iter().for_each(|warning| (watcher.warn)(warning));
        Ok(verification)
    }
}
