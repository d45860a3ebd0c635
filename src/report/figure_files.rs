//! A page's figures as files of their own.

use std::path::Path;

use super::page::Page;
use super::plot::Rasteriser;
use crate::Result;
use crate::io::Outputs;

/// The files that [`write_figures`] makes of figures with these names.
pub(crate) fn figure_files(names: &[&str]) -> Vec<String> {
    names
        .iter()
        .flat_map(|name| ["svg", "png", "csv"].map(|ending| format!("{name}.{ending}")))
        .collect()
}

pub(crate) fn write_figures(outputs: &mut Outputs, folder: &Path, page: &Page) -> Result<()> {
    let rasteriser = Rasteriser::new();
    for figure in page.figures() {
        let svg = figure.svg();
        let mut write = |ending, bytes: &[u8]| {
            outputs.write(&folder.join(format!("{}.{ending}", figure.name)), bytes)
        };
        write("svg", svg.as_bytes())?;
        write("csv", &figure.csv_table().bytes()?)?;
        write("png", &rasteriser.png(&svg)?)?;
    }
    Ok(())
}
