//! The table of settings as command-line flags.

use std::ffi::OsString;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use crate::config::keys::{self, Key, Syntax};
use crate::error::refuse;
use crate::{Result, Settings};

/// Refuses `--mu 0.01 1`, whose second number would be taken for a config's name.
pub(super) fn check_lists(words: &[OsString]) -> Result<()> {
    let words: Vec<String> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    let is_stray = |word: &&str| {
        word.trim_matches(',').split(',').all(|part| part.parse::<f64>().is_ok())
            && !std::path::Path::new(word).exists()
    };
    if !words.get(1).is_some_and(|command| command == "run" || command == "slurm") {
        return Ok(());
    }
    for (index, word) in words.iter().enumerate() {
        let (flag, attached) =
            word.split_once('=').map_or((&**word, None), |(flag, value)| (flag, Some(value)));
        let key = flag.strip_prefix("--").and_then(|name| keys::find(name).ok());
        let mut after = attached.into_iter().chain(words[index + 1..].iter().map(String::as_str));
        let values: Vec<&str> =
            after.next().into_iter().chain(after.take_while(is_stray)).collect();
        if values.len() > 1
            && key.is_some_and(|key| matches!(key.syntax, Syntax::Numbers | Syntax::Pairs))
        {
            let list: Vec<&str> = values.iter().map(|value| value.trim_matches(',')).collect();
            refuse!(
                "{flag} {} has a space in its value: write a list with commas alone, as in {flag} {}",
                values.join(" "),
                list.join(",")
            );
        }
    }
    Ok(())
}

/// The settings that were given as flags.
pub(crate) struct Flags(pub Settings);

fn flag(heading: &'static str, key: &Key) -> Arg {
    let arg =
        Arg::new(key.name).long(key.name.replace('_', "-")).help(&key.help).help_heading(heading);
    match key.syntax {
        // `--wall=false` overrides a config file.
        Syntax::Switch => arg
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .value_name("BOOL"),
        Syntax::Numbers | Syntax::Pairs => arg.value_name(key.value_name).allow_hyphen_values(true),
        Syntax::Word if key.name == "output" => {
            arg.value_name(key.value_name).short('o').value_hint(clap::ValueHint::FilePath)
        }
        Syntax::Word | Syntax::InputPath | Syntax::Points => arg.value_name(key.value_name),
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
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let given =
            keys::all().filter_map(|key| Some((key.name, matches.get_one::<String>(key.name)?)));
        Ok(Self(given.fold(Settings::new(), |settings, (key, value)| settings.set(key, value))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        self.0 = std::mem::take(&mut self.0).overridden_by(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}
