//! A table of starting positions: two columns, or any number under a header that names x and y.

use std::path::Path;

use super::{toml_file, value};
use crate::error::refuse;
use crate::{Error, Result};

pub(super) fn read(path: &Path) -> Result<Vec<[f64; 2]>> {
    let text = toml_file::read_text(path)?.replace('"', "").to_lowercase();
    // A bare # may be a spreadsheet's #DIV/0!, so a comment needs a space after it.
    let is_data =
        |line: &str| line.contains(char::is_alphanumeric) && !line.trim_start().starts_with("# ");
    let rows: Vec<(usize, Vec<String>)> = (1..)
        .zip(text.lines())
        .filter(|(_, line)| is_data(line))
        .map(|(number, line)| (number, cells(line)))
        .collect();
    let column = |cells: &[String], name: &str| cells.iter().position(|cell| cell == name);
    let header = rows.iter().enumerate().find_map(|(index, (_, cells))| {
        Some((index + 1, [column(cells, "x")?, column(cells, "y")?], cells.len()))
    });
    let (first, columns, width) = header.unwrap_or((0, [0, 1], 2));
    let position = |(number, cells): &(usize, Vec<String>)| {
        let at_line = |fix: String| {
            Error::input(format!("start_file {}, line {number}: {fix}", path.display()))
        };
        if cells.len() > width || columns.iter().any(|&column| column >= cells.len()) {
            return Err(at_line(format!(
                "found {} cells where {width} belong: write x,y on each line, or name the columns x and y",
                cells.len()
            )));
        }
        let value = |name, column: usize| {
            value::number(name, &cells[column]).map_err(|error| at_line(error.to_string()))
        };
        Ok([value("x", columns[0])?, value("y", columns[1])?])
    };
    if rows.len() == first {
        refuse!("start_file {} holds no positions: write one 'x,y' to a line", path.display());
    }
    rows[first..].iter().map(position).collect()
}

pub(super) fn cells(line: &str) -> Vec<String> {
    // Where a semicolon or a tab parts the columns, a comma can only be a decimal one.
    let mut cells: Vec<String> =
        match [';', '\t', ','].into_iter().find(|&separator| line.contains(separator)) {
            Some(separator) => {
                line.split(separator).map(|cell| cell.trim().replace(',', ".")).collect()
            }
            None => line.split_whitespace().map(str::to_string).collect(),
        };
    while cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    cells
}
