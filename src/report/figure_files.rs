//! A page's figures as files of their own.

use super::page::Page;
use super::plot::Rasteriser;
use crate::Result;
use crate::io::files::Folder;

/// The files that [`write_figures`] makes of figures with these names.
pub(crate) fn figure_files(names: &[&str]) -> Vec<String> {
    names
        .iter()
        .flat_map(|name| ["svg", "png", "csv"].map(|ending| format!("{name}.{ending}")))
        .collect()
}

pub(crate) fn write_figures(folder: &Folder, page: &Page, warn: impl Fn(&str)) -> Result<()> {
    let rasteriser = Rasteriser::new();
    if rasteriser.is_none() {
        warn(
            "no PNG is written, because this system has no fonts: install one, such as DejaVu Sans",
        );
    }
    for figure in page.figures() {
        let (name, svg) = (&figure.name, figure.svg());
        folder.write(&format!("{name}.svg"), svg.as_bytes())?;
        folder.write(&format!("{name}.csv"), &figure.csv_table().bytes()?)?;
        if let Some(rasteriser) = &rasteriser {
            folder.write(&format!("{name}.png"), &rasteriser.png(&svg)?)?;
        }
    }
    Ok(())
}
