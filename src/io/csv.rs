//! Tables of results as CSV.

use crate::{Error, Result};

#[derive(Debug, Clone)]
pub(crate) enum Cell {
    /// Written in full, or left empty if it is not finite.
    Number(f64),
    Text(String),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct CsvTable {
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Cell {
    fn written(&self) -> String {
        match self {
            Self::Number(number) if !number.is_finite() => String::new(),
            Self::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                number.to_string()
            }
            Self::Number(number) => format!("{number:?}"),
            // A spreadsheet would run this text as a formula.
            Self::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
                format!("'{text}")
            }
            Self::Text(text) => text.clone(),
        }
    }
}

impl CsvTable {
    /// Adds a row of named cells. The first row's names make the header.
    pub fn push(&mut self, row: impl IntoIterator<Item = (impl Into<String>, Cell)>) {
        let (names, cells): (Vec<_>, Vec<Cell>) = row.into_iter().unzip();
        if self.header.is_empty() {
            self.header = names.into_iter().map(Into::into).collect();
        }
        self.rows.push(cells);
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        let mut out = csv::Writer::from_writer(Vec::new());
        let mut rows = self.rows.iter();
        (out.write_record(&self.header))
            .and_then(|()| rows.try_for_each(|row| out.write_record(row.iter().map(Cell::written))))
            .and_then(|()| Ok(out.into_inner().map_err(|cause| cause.into_error())?))
            .map_err(|cause| Error::failure(format!("cannot make a CSV table: {cause}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_stay_exact() {
        let mut table = CsvTable::default();
        let numbers = [-0.1, f64::NAN, 3.0].map(Cell::Number);
        let cells = [Cell::Text("=SUM(1,\"2\")".into())].into_iter().chain(numbers);
        table.push(["a", "b", "c", "d"].into_iter().zip(cells));
        assert_eq!(table.bytes().unwrap(), b"a,b,c,d\n\"'=SUM(1,\"\"2\"\")\",-0.1,,3\n");
    }
}
