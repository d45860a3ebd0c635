//! The keys of a task's request as command-line flags.

use std::ffi::OsString;
use std::marker::PhantomData;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint, value_parser};

use crate::Result;
use crate::config::{Key, Request, Syntax, Value, keys};
use crate::error::refuse;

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

/// The flags of a task's request. Their values are read with the request, as Python's keywords are.
pub(super) struct Flags<R> {
    given: Vec<(String, Value)>,
    request: PhantomData<R>,
}

impl<R: Request> Flags<R> {
    pub fn request(&self) -> Result<R> {
        R::from_values("", &self.given)
    }
}

fn flag(key: Key) -> Arg {
    let arg = Arg::new(key.name).long(key.flag()).help(key.help).help_heading(key.heading);
    let valued = |arg: Arg| arg.value_name(key.value_name);
    match key.syntax {
        Syntax::Switch => arg
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .value_name("BOOL"),
        Syntax::BareSwitch => arg.action(ArgAction::SetTrue),
        Syntax::Numbers | Syntax::Pairs => valued(arg).allow_hyphen_values(true),
        Syntax::List => valued(arg).action(ArgAction::Append),
        Syntax::Path => {
            valued(arg).value_parser(value_parser!(OsString)).value_hint(ValueHint::AnyPath)
        }
        Syntax::Word if key.name == "output" => {
            valued(arg).short('o').value_hint(ValueHint::FilePath)
        }
        Syntax::Word | Syntax::InputPath | Syntax::Points => valued(arg),
    }
}

fn given_value(matches: &ArgMatches, key: &Key) -> Option<Value> {
    match key.syntax {
        Syntax::BareSwitch => matches.get_flag(key.name).then_some(Value::Switch(true)),
        Syntax::Path => matches.get_one::<OsString>(key.name).cloned().map(Value::from),
        Syntax::List => {
            Some(Value::List(matches.get_many(key.name)?.cloned().map(Value::Text).collect()))
        }
        _ => matches.get_one(key.name).cloned().map(Value::Text),
    }
}

impl<R: Request> Args for Flags<R> {
    fn augment_args(command: Command) -> Command {
        command.args(R::keys().into_iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<R: Request> FromArgMatches for Flags<R> {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let entry = |key: Key| Some((key.name.to_owned(), given_value(matches, &key)?));
        Ok(Self { given: R::keys().into_iter().filter_map(entry).collect(), request: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        self.given.extend(Self::from_arg_matches(matches)?.given);
        Ok(())
    }
}
