//! Knows the netCDF copies that xarray makes of a run, or of a part of one.

use std::path::Path;

use hdf5::File;

use super::attributes::number;
use super::open::open_hdf5;

/// Whether it has a run's positions and labels. A copy of the positions alone has no attribute that says so.
pub(crate) fn is_copy_of_run(path: &Path) -> bool {
    open_hdf5(path).is_ok_and(|file| has_labels(&file))
}

pub(super) fn has_labels(file: &File) -> bool {
    let labels = ["position", "time", "droplet", "trajectory", "epsilon"];
    file.member_names()
        .is_ok_and(|names| labels.iter().all(|label| names.contains(&(*label).into())))
}

/// Whether netCDF's numbers for the axes of `position` are other than those of time, droplet and axis.
/// The shape would not show that if there were as many frames as droplets.
pub(super) fn is_reshaped(file: &File) -> bool {
    let axes = || file.dataset("position")?.attr("_Netcdf4Coordinates")?.read_raw::<i32>();
    let id = |name| number::<i32>(&*file.dataset(name).ok()?, "_Netcdf4Dimid").ok()?;
    axes().is_ok_and(|axes| {
        let is_other = |(name, &axis)| id(name).is_some_and(|id| id != axis);
        axes.len() != 3 || ["time", "droplet"].into_iter().zip(&axes).any(is_other)
    })
}
