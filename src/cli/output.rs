//! Printing and writing that the subcommands share.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::Serialize;

use crate::error::refuse;
use crate::{Error, Result};

/// Writes to standard output. A reader that has had enough, such as `head`, is no failure.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, which has nowhere to report its own failure.
pub(crate) fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(crate) fn warn(warning: &str) {
    note(&format!("warning: {warning}"));
}

/// NaN and infinity become null.
pub(crate) fn print_json(value: &impl Serialize) -> Result<()> {
    print(
        &(serde_json::to_string_pretty(value)
            .map_err(|cause| Error::failure(cause.to_string()))?
            + "\n"),
    )
}

/// Rows in aligned columns.
pub(crate) fn table<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.as_ref().get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> =
        (0..rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Row| {
        let cells: Vec<String> = row
            .as_ref()
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell}{}", " ".repeat(width - cell.chars().count())))
            .collect();
        cells.join("  ").trim_end().to_string() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Labelled values, one to a line.
pub(crate) fn facts(facts: &[(&str, String)]) -> String {
    table(
        &facts.iter().map(|(label, value)| [label.to_string(), value.clone()]).collect::<Vec<_>>(),
    )
}

/// Lets a command refuse before its work what [`write_file`] would refuse after it.
pub(crate) fn check_writable(path: &Path, overwrite: bool) -> Result<()> {
    if path.exists() && !path.is_file() {
        refuse!("{} is a folder or a device: name a file", path.display());
    }
    if !overwrite && path.symlink_metadata().is_ok() {
        return Err(Error::exists(path));
    }
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => refuse!(
            "cannot write {}: the folder {} does not exist. Create it first",
            path.display(),
            folder.display()
        ),
        None => Ok(()),
    }
}

/// Writes a file that appears only when it is whole.
pub(crate) fn write_file(
    path: &Path,
    overwrite: bool,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    check_writable(path, overwrite)?;
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.tmp", std::process::id()));
    let failed = |cause| Error::unwritable(path, cause);
    let attempt = || {
        let mut file = BufWriter::new(std::fs::File::create(&draft).map_err(failed)?);
        fill(&mut file)?;
        file.flush().and_then(|()| file.get_ref().sync_all()).map_err(failed)?;
        check_writable(path, overwrite)?;
        std::fs::rename(&draft, path).map_err(failed)
    };
    attempt().inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
