//! How measured tracks are read and mended, for an analysis and for a fit.

use crate::analysis::{Options, UnitNames};
use crate::config::request;
use crate::io::tables::{ColumnChoice, ReadOptions};
use crate::tracks::Mending;

pub(super) const TABLES: &str = "Tables of measured tracks";
const MENDING: &str = "Mending measured tracks (lengths are after --pixel-size)";

request! {
    /// How measured tracks are read and mended. A run takes none of these.
    pub struct TrackOptions {
        /// Time between frames, such as 0.04 or 1/30 [default: from the time column, else 1]
        frame_time: Option<f64> as "TIME" => TABLES,
        /// Length of one unit of x and y [default: 1]
        pixel_size: Option<f64> as "LENGTH" => TABLES,
        /// Units of the results, such as µm,s. Known units in the header are converted [default: from the header]
        units: Option<UnitNames> as "LENGTH,TIME" => TABLES,
        /// Columns for id, frame, time, x, y, z or likelihood: a name, a number from 1, or none
        columns: Option<ColumnChoice> as "ROLE=COLUMN,..." => TABLES,
        /// A spreadsheet's sheet by name or number, or a MATLAB or HDF5 array by name [default: the one with tracks]
        sheet: Option<String> as "NAME" => TABLES,
        /// The body part to follow, in a file of DeepLabCut's or SLEAP's
        body_part: Option<String> as "NAME" => TABLES,
        /// The droplets' radius, after --pixel-size, which is the model's unit of length
        radius: Option<f64> as "LENGTH" => TABLES,

        /// Leave out tracks that do not swim
        drop_immobile: bool => MENDING,
        /// Leave out points that only repeat the last one. Where whole frames repeat, restore the camera's clock
        drop_repeats: bool => MENDING,
        /// Leave out points that were filled in on a straight line
        drop_interpolated: bool => MENDING,
        /// Leave out points whose likelihood or score is below this
        min_likelihood: Option<f64> as "P" => MENDING,
        /// Put irregular times on an even clock with this step. The noise is then withheld
        resample: Option<f64> as "TIME" => MENDING,
        /// Cut a track where it moves further than this in one frame
        max_step: Option<f64> as "LENGTH" => MENDING,
        /// Cut a track where it is missing for more frames than this
        max_gap: Option<u64> as "FRAMES" => MENDING,
        /// Undo the wrapping of a periodic box with these sides
        unwrap: Option<[f64; 2]> as "LX[,LY]" => MENDING,
        /// Remove the tracks' mean step from each frame
        subtract_drift: bool => MENDING,
        /// The shutter's open time, so that the fit of the noise allows for motion blur
        exposure: Option<f64> as "TIME" => MENDING,
    }
}

impl TrackOptions {
    pub(super) fn for_reading(&self) -> ReadOptions {
        ReadOptions {
            columns: self.columns.clone(),
            sheet: self.sheet.clone(),
            body_part: self.body_part.clone(),
            frame_time: self.frame_time,
            pixel_size: self.pixel_size,
            min_likelihood: self.min_likelihood,
            resample: self.resample,
            unwrap: self.unwrap,
            length_unit: self.units.as_ref().map(|units| units.length.clone()),
            time_unit: self.units.as_ref().map(|units| units.time.clone()),
        }
    }

    pub(super) fn for_measuring(&self, discard: Option<f64>) -> Options {
        let Self {
            unwrap, max_step, max_gap, drop_immobile, drop_repeats, drop_interpolated, ..
        } = *self;
        Options {
            discard,
            units: self.units.clone(),
            mending: Mending {
                unwrap,
                max_step,
                max_gap,
                drop_immobile,
                drop_repeats,
                drop_interpolated,
            },
            exposure: self.exposure,
            subtract_drift: self.subtract_drift,
            radius: self.radius,
            ..Options::default()
        }
    }
}
