//! Config files: TOML to settings, and back.

use std::io::Read;
use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::keys::{self, Form, Key};
use super::{Settings, limits};
use crate::error::refuse;
use crate::{Error, Result, text};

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
    let decoded = text::decode(&bytes).0;
    // DOS tools end a text file with Ctrl-Z.
    Ok(decoded.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

pub(super) fn read(path: &Path) -> Result<Settings> {
    let settings = parse(&read_text(path)?, path.parent().unwrap_or(Path::new("")))
        .map_err(|error| Error::input(format!("{}: {error}", path.display())))?;
    if !keys::all().any(|key| settings.has(key.name)) {
        refuse!(
            "{} sets no key: is it the right file? The defaults need no config",
            path.display()
        );
    }
    Ok(settings)
}

pub(super) fn parse(text: &str, folder: &Path) -> Result<Settings> {
    let text = text.trim_start_matches('\u{feff}');
    let table = DeTable::parse(text).map_err(|error| syntax_error(text, &error))?;
    let mut settings = Settings::new();
    for (name, value) in table.get_ref() {
        let at_line = |error: Error| {
            Error::input(format!("line {}: {error}", line_at(text, name.span().start).0))
        };
        let (name, value) = (name.get_ref(), value.get_ref());
        if matches!(value, DeValue::Table(_)) {
            return Err(at_line(Error::input(format!(
                "[{name}] is a section, but every key is top-level: remove that header"
            ))));
        }
        let key = keys::find(name).map_err(at_line)?;
        if settings.has(key.name) {
            return Err(at_line(Error::input(format!("{} is given twice: keep one", key.name))));
        }
        let mut flag = as_flag(key, value, 0).map_err(at_line)?;
        if key.form == Form::InputPath {
            flag = folder.join(flag).display().to_string();
        }
        settings = settings.set(key.name, flag);
    }
    Ok(settings)
}

/// A TOML value as it would be written on the command line.
fn as_flag(key: &Key, value: &DeValue, depth: usize) -> Result<String> {
    Ok(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Boolean(switch) => switch.to_string(),
        DeValue::Float(number) => number.as_str().to_string(),
        DeValue::Integer(number) => {
            let digits = i128::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.as_str().to_string(), |whole| whole.to_string());
            // The point keeps [0, 5] from looking like a decimal comma.
            if depth > 0 && key.form == Form::Numbers { digits + ".0" } else { digits }
        }
        DeValue::Array(items)
            if !items.is_empty() && depth < if key.form == Form::Pairs { 2 } else { 1 } =>
        {
            let nested = items.iter().any(|item| matches!(item.get_ref(), DeValue::Array(_)));
            let items = items.iter().map(|item| as_flag(key, item.get_ref(), depth + 1));
            items.collect::<Result<Vec<_>>>()?.join(if nested { ";" } else { "," })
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
    let line = super::values::shortened(line.trim());
    Error::input(format!("line {number}: '{line}' is not TOML ({}): {fix}", error.message().trim()))
}

pub(super) fn write(settings: &Settings) -> String {
    let entries = keys::all().filter_map(|key| Some((key, settings.get(key.name)?)));
    entries.map(|(key, value)| format!("{} = {}\n", key.name, as_toml(key.form, value))).collect()
}

fn as_toml(form: Form, value: &str) -> String {
    let list = |items: &str| format!("[{}]", items.replace(',', ", "));
    // Strict readers take no integer past 2⁶³, which a seed can be.
    let is_number = |item: &str| {
        item.parse::<toml::Value>().is_ok_and(|item| item.is_float() || item.is_integer())
    };
    match form {
        Form::Switch if matches!(value, "true" | "false") => value.to_string(),
        Form::Numbers | Form::Pairs if value.split([',', ';']).all(is_number) => {
            if value.contains(';') {
                format!("[{}]", value.split(';').map(list).collect::<Vec<_>>().join(", "))
            } else if value.contains(',') {
                list(value)
            } else {
                value.to_string()
            }
        }
        _ => toml::Value::from(value).to_string(),
    }
}
