//! The flags that choose the hardware, for the commands that take no config.

use crate::Settings;

#[derive(clap::Args)]
pub(super) struct HardwareFlags {
    /// auto takes a hardware GPU if there is one, else cpu; gpu accepts a software adapter
    #[arg(long, value_name = "auto|gpu|cpu")]
    backend: Option<String>,
    /// An index or PCI address from `dropwake devices` [default: the best]
    #[arg(long)]
    device: Option<String>,
    /// CPU threads [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<String>,
}

impl HardwareFlags {
    pub fn settings(&self) -> Settings {
        let given =
            [("backend", &self.backend), ("device", &self.device), ("threads", &self.threads)];
        given.into_iter().fold(Settings::new(), |settings, (key, value)| {
            value.iter().fold(settings, |settings, value| settings.set(key, value))
        })
    }
}
