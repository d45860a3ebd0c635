//! Tables for a terminal.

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

/// A paragraph in lines that fit a terminal. A line never breaks within "μ = 1" or "6.1 ± 0.2".
pub(crate) fn wrapped(paragraph: &str) -> String {
    const WIDTH: usize = 100;
    let bound = paragraph.replace(" = ", "\0=\0").replace(" ± ", "\0±\0");
    let (mut text, mut column) = (String::new(), 0);
    for word in bound.split(' ') {
        let length = word.chars().count();
        if column > 0 {
            let fits = column + 1 + length <= WIDTH;
            text.push(if fits { ' ' } else { '\n' });
            column = if fits { column + 1 } else { 0 };
        }
        text += word;
        column += length;
    }
    text.replace('\0', " ") + "\n"
}

/// Labelled values, one to a line.
pub(crate) fn facts(facts: &[(&str, String)]) -> String {
    table(
        &facts.iter().map(|(label, value)| [label.to_string(), value.clone()]).collect::<Vec<_>>(),
    )
}
