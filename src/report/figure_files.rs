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

pub(crate) fn write_figures(
    outputs: &mut Outputs,
    folder: &Path,
    page: &Page,
    warn: impl Fn(&str),
) -> Result<()> {
    let rasteriser = Rasteriser::new();
    if rasteriser.is_none() {
        warn(
            "no PNG is written, because this system has no fonts: install one, such as DejaVu Sans",
        );
    }
    for figure in page.figures() {
        let svg = figure.svg();
        let mut write = |ending, bytes: &[u8]| {
            outputs.write(&folder.join(format!("{}.{ending}", figure.name)), bytes)
        };
        write("svg", svg.as_bytes())?;
        write("csv", &figure.csv_table().bytes()?)?;
        if let Some(rasteriser) = &rasteriser {
            write("png", &rasteriser.png(&svg)?)?;
        }
    }
    Ok(())
}
