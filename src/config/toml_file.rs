//! Config files: TOML becomes the values of settings.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::key::{Key, Syntax};
use super::keys;
use super::limits;
use super::value::{Value, shortened};
use crate::error::refuse;
use crate::{Error, Result, encoding};

/// The `initial_field` that is no file.
pub(super) const STEADY: &str = "steady";

type Entries = BTreeMap<&'static str, Value>;

/// The text of a small input file, with any line ending made a newline.
pub(super) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::unreadable(path, cause))?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        let limit = limits::FILE_BYTES >> 20;
        refuse!(
            "{} is over the size limit of {limit} MiB for a config: is it the right file?",
            path.display()
        );
    }
    let decoded = encoding::decode(&bytes).0;
    // DOS tools end a text file with Ctrl-Z.
    Ok(decoded.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

pub(super) fn read(path: &Path) -> Result<Entries> {
    let settings = parse(&read_text(path)?, path.parent().unwrap_or(Path::new("")))
        .map_err(|error| Error::input(format!("{}: {error}", path.display())))?;
    if settings.is_empty() {
        refuse!(
            "{} sets no key: is it the right file? The defaults need no config",
            path.display()
        );
    }
    Ok(settings)
}

pub(super) fn parse(text: &str, folder: &Path) -> Result<Entries> {
    let text = text.trim_start_matches('\u{feff}');
    let table = DeTable::parse(text).map_err(|error| syntax_error(text, &error))?;
    let mut settings = Entries::new();
    for (name, value) in table.get_ref() {
        let at_line = |error: Error| {
            Error::input(format!("line {}: {error}", line_at(text, name.span().start).0))
        };
        let name = name.get_ref();
        let value = value.get_ref();
        if matches!(value, DeValue::Table(_)) {
            return Err(at_line(Error::input(format!(
                "[{name}] is a section, but every key is top-level: remove that header"
            ))));
        }
        let key = keys::find(name).map_err(at_line)?;
        if settings.contains_key(key.name) {
            return Err(at_line(Error::input(format!("{} is given twice: keep one", key.name))));
        }
        let mut value = typed(key, value, 0).map_err(at_line)?;
        if names_a_file(key, &value) {
            value = Value::Text(folder.join(value.to_string()).display().to_string());
        }
        settings.insert(key.name, value);
    }
    Ok(settings)
}

/// Whether a setting's value is the path of a file to read.
pub(super) fn names_a_file(key: &Key, value: &Value) -> bool {
    let has_ending = |text: &str| {
        let ending = text.trim_end().rsplit_once('.').map_or("", |(_, ending)| ending);
        ending.starts_with(char::is_alphabetic) && ending.chars().all(char::is_alphanumeric)
    };
    match (key.name, value) {
        ("initial_field", Value::Text(word)) if word == STEADY => false,
        // Shapes have brackets, and end in one.
        ("arena", Value::Text(text)) => !text.contains('(') || has_ending(text),
        ("arena", other) => matches!(other, Value::Path(_)),
        _ => key.syntax == Syntax::InputPath,
    }
}

/// How deep a setting's lists may be.
fn deepest(key: &Key) -> usize {
    match key.syntax {
        _ if key.name == "arena" => 3,
        Syntax::Pairs => 2,
        _ => 1,
    }
}

fn typed(key: &Key, value: &DeValue, depth: usize) -> Result<Value> {
    let too_large = || Error::input(format!("{} is too large a number: check it", key.name));
    Ok(match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Boolean(on) => Value::Switch(*on),
        DeValue::Float(number) => Value::Number(number.as_str().parse().map_err(|_| too_large())?),
        DeValue::Integer(number) => Value::Integer(
            i128::from_str_radix(number.as_str(), number.radix()).map_err(|_| too_large())?,
        ),
        DeValue::Array(items) if !items.is_empty() && depth < deepest(key) => {
            let items = items.iter().map(|item| typed(key, item.get_ref(), depth + 1));
            Value::List(items.collect::<Result<_>>()?)
        }
        DeValue::Table(entries) if key.syntax == Syntax::Points && depth == 1 => {
            let entries = entries.iter().map(|(name, item)| {
                Ok((name.get_ref().to_string(), typed(key, item.get_ref(), 2)?))
            });
            Value::Table(entries.collect::<Result<_>>()?)
        }
        _ => refuse!(
            "{} cannot be this {}: give a number, a word in quotes, true or false, or a flat list of one or more",
            key.name,
            value.type_str()
        ),
    })
}

fn line_at(text: &str, offset: usize) -> (usize, &str) {
    let index = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    (index + 1, text.lines().nth(index).unwrap_or(""))
}

fn syntax_error(text: &str, error: &toml::de::Error) -> Error {
    let (number, line) = line_at(text, error.span().map_or(0, |span| span.start));
    let bare_comma =
        line.as_bytes().windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b',');
    let fix = if line.contains(['“', '”', '‘', '’']) {
        "use straight quotes"
    } else if line.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
        "replace its non-breaking space with a plain one"
    } else if line.contains('\\') {
        "put a path with backslashes in single quotes"
    } else if bare_comma && !line.contains(['[', '"']) {
        "write a decimal point for a decimal comma, and a list as [1, 2]"
    } else {
        "write one key = value to a line, with words in quotes"
    };
    let line = shortened(line.trim());
    Error::input(format!("line {number}: '{line}' is not TOML ({}): {fix}", error.message().trim()))
}
