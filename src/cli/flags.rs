//! The table of settings as command-line flags.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use crate::Settings;
use crate::config::keys::{self, Form, Key};

/// The settings that were given as flags.
pub(super) struct Flags(pub Settings);

fn flag(heading: &'static str, key: &Key) -> Arg {
    let arg =
        Arg::new(key.name).long(key.name.replace('_', "-")).help(&key.help).help_heading(heading);
    match key.form {
        // `--wall=false` overrides a config file.
        Form::Switch => arg
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .value_name("BOOL"),
        Form::Numbers | Form::Pairs => arg.value_name(key.value_name).allow_hyphen_values(true),
        Form::Word if key.name == "output" => {
            arg.value_name(key.value_name).short('o').value_hint(clap::ValueHint::FilePath)
        }
        Form::Word | Form::InputPath => arg.value_name(key.value_name),
    }
}

impl Args for Flags {
    fn augment_args(command: Command) -> Command {
        command.args(
            keys::SECTIONS
                .iter()
                .flat_map(|(heading, keys)| keys.iter().map(|key| flag(heading, key))),
        )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Flags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            keys::all().filter_map(|key| Some((key.name, matches.get_one::<String>(key.name)?)));
        Ok(Self(given.fold(Settings::new(), |settings, (key, value)| settings.set(key, value))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = std::mem::take(&mut self.0).overridden_by(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}
