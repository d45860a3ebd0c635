//! What the account of quality says of the likelihoods that a tracker gave its points.

use super::quality::{Fault, Finding};
use super::rows::{DOUBTFUL_BELOW, Ratings};
use super::table::Table;
use crate::Result;
use crate::error::refuse;
use crate::number_format::{counted, listed};

impl Ratings {
    /// It has no places in the set, since mending moves those.
    fn finding(&self) -> Option<Finding> {
        let spots =
            self.doubtful.iter().flat_map(|(id, spots)| spots.iter().map(move |spot| (id, spot)));
        let count = Some(spots.clone().count()).filter(|&count| count > 0)?;
        let places = listed(spots.clone().map(|(id, spot)| match spot.line {
            0 => format!("frame {} of track {id}", spot.frame),
            line => format!("line {line} (track {id})"),
        }));
        let what = format!(
            "the likelihood is below {DOUBTFUL_BELOW} for {count} of {}: {places}",
            counted(self.count, "point")
        );
        let fix = match count < self.count {
            true => format!("--min-likelihood {DOUBTFUL_BELOW} leaves them out"),
            false => "Track them again, or follow another body part".into(),
        };
        let fix =
            format!("{fix}. If these numbers are no likelihood, give --columns likelihood=none");
        let mut finding = Finding::new(Fault::Doubtful, what, fix);
        finding.tracks = self.doubtful.iter().map(|(id, _)| id.to_string()).collect();
        finding.lines = spots.map(|(_, spot)| spot.line).filter(|&line| line > 0).collect();
        Some(finding)
    }
}

impl Table {
    /// Once all files are pooled, names the doubtful points, or says how many `least` left out.
    pub fn account_for_ratings(&mut self, least: Option<f64>) -> Result<()> {
        let ratings = std::mem::take(&mut self.ratings);
        let Some(least) = least else {
            self.quality.findings.extend(ratings.finding());
            return Ok(());
        };
        if ratings.count == 0 {
            refuse!(
                "--min-likelihood needs a likelihood for each point, and the tracks have none. Name \
                 its column with --columns likelihood=NAME, or leave the flag out"
            );
        }
        if ratings.dropped > 0 && self.tracks.is_empty() {
            refuse!(
                "--min-likelihood {least} leaves no track with two points: give a smaller value"
            );
        }
        self.quality.mended.push(format!(
            "--min-likelihood left out {} of {}, whose likelihood is below {least}",
            ratings.dropped,
            counted(ratings.count, "point")
        ));
        Ok(())
    }
}
