//! A run into a file, or the plan of one.

use std::path::{Path, PathBuf};

use crate::config::Launch;
use crate::error::refuse;
use crate::io::run_file::{self, Forecast};
use crate::io::{self, Content, Outputs};
use crate::report::plot::Rasteriser;
use crate::report::setting;
use crate::runner::Watcher;
use crate::{Result, Settings, Summary};

/// The settings of a config file, or of a run to repeat, with those that are `given` winning over them.
pub(crate) fn with_config(config: Option<&Path>, given: Settings) -> Result<Settings> {
    match config {
        Some(path) => Ok(io::load_settings(path)?.overridden_by(given)),
        None => Ok(given),
    }
}

pub(crate) struct RunRequest {
    settings: Settings,
    pub launch: Launch,
}

pub(crate) enum RunOutcome {
    /// Of a dry run.
    Planned(Forecast),
    Written(Summary, PathBuf),
}

impl RunRequest {
    /// An `output` that is given wins over the one in the settings.
    pub fn new(settings: Settings, output: Option<&Path>) -> Result<Self> {
        let mut launch = Launch::resolve(&settings)?;
        launch.output = output.map(Path::to_owned).or(launch.output);
        Ok(Self { settings, launch })
    }

    pub fn perform(&self, watcher: Watcher) -> Result<RunOutcome> {
        if self.launch.dry_run {
            self.launch.drawing.iter().try_for_each(|path| self.draw(path, watcher))?;
            let forecast = run_file::forecast(&self.settings, &self.launch)?;
            forecast.warnings.iter().for_each(|warning| (watcher.warn)(warning));
            return Ok(RunOutcome::Planned(forecast));
        }
        let Some(output) = &self.launch.output else {
            io::resolve(&self.settings)?;
            refuse!("no output is named: add -o FILE.h5");
        };
        Ok(RunOutcome::Written(self.write(output, watcher)?, output.clone()))
    }

    fn draw(&self, path: &Path, watcher: Watcher) -> Result<()> {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        if ending != "png" && ending != "svg" {
            refuse!("--draw {}: end its name with .png or .svg", path.display());
        }
        let mut outputs = Outputs::new(io::input_files(&self.settings), self.launch.overwrite);
        outputs.plan(path, Content::Named)?;
        // If the start is refused, the drawing shows where one could be. The plan then gives the refusal.
        let unplaced = || {
            io::resolve(
                &self
                    .settings
                    .clone()
                    .without(&["start", "start_file", "start_in"])
                    .set("placement", "random"),
            )
        };
        let figure = match io::resolve(&self.settings) {
            Ok(run) => setting::drawing(&run, true)?,
            Err(refusal) => setting::drawing(&unplaced().map_err(|_| refusal)?, false)?,
        };
        let svg = figure.svg();
        let bytes = if ending == "png" { Rasteriser::new().png(&svg)? } else { svg.into_bytes() };
        outputs.write(path, &bytes)?;
        outputs.publish()?;
        (watcher.note)(&format!("wrote {}", path.display()));
        Ok(())
    }

    pub fn write(&self, output: &Path, watcher: Watcher) -> Result<Summary> {
        run_file::run_to_file(&self.settings, &self.launch, output, watcher)
    }
}
