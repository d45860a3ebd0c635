//! A command's flags as Python's keywords, so that both have one definition and one parser.

use clap::{Arg, Args, Command};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::config::keys;
use crate::{Error, Result};

/// A flag, for a signature and a docstring.
#[derive(Serialize)]
pub(crate) struct Keyword {
    name: String,
    /// Empty for a switch.
    value_name: String,
    help: String,
}

fn parser<Flags: Args>(command: &'static str) -> Command {
    Flags::augment_args(Command::new(command).no_binary_name(true).disable_help_flag(true))
}

pub(crate) fn describe<Flags: Args>() -> Vec<Keyword> {
    let keyword = |flag: &Arg| {
        let takes_a_value = flag.get_action().takes_values() && !flag.is_require_equals_set();
        let value_name = flag.get_value_names().and_then(<[_]>::first).filter(|_| takes_a_value);
        Keyword {
            name: flag.get_id().to_string(),
            value_name: value_name.map(ToString::to_string).unwrap_or_default(),
            help: flag.get_help().map(ToString::to_string).unwrap_or_default(),
        }
    };
    parser::<Flags>("").get_arguments().map(keyword).collect()
}

/// A value as it is typed: a list with commas, and a mapping as NAME=VALUE.
fn typed(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(typed).collect::<Vec<_>>().join(","),
        Value::Object(entries) => entries
            .iter()
            .map(|(name, item)| format!("{name}={}", typed(item)))
            .collect::<Vec<_>>()
            .join(","),
        Value::Null => "none".into(),
        plain => plain.to_string(),
    }
}

pub(crate) fn parse<Flags: Args>(
    command: &'static str,
    keywords: &Map<String, Value>,
) -> Result<Flags> {
    let (parser, mut words) = (parser::<Flags>(command), Vec::new());
    for (name, value) in keywords {
        let Some(flag) = parser.get_arguments().find(|flag| flag.get_id() == name) else {
            return Err(keys::unknown(
                name,
                parser.get_arguments().map(|flag| flag.get_id().as_str()),
                command,
            ));
        };
        let long = flag.get_long().unwrap_or_default();
        match value {
            Value::Null => {}
            Value::Bool(on) if !flag.get_action().takes_values() => {
                words.extend(on.then(|| format!("--{long}")))
            }
            _ => words.push(format!("--{long}={}", typed(value))),
        }
    }
    let flags =
        parser.try_get_matches_from(words).and_then(|matches| Flags::from_arg_matches(&matches));
    flags.map_err(|refusal| {
        let message = refusal.to_string();
        Error::input(
            message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().trim(),
        )
    })
}
