//! The sums that a run took as it went, in the form that whole tracks give.

use std::collections::BTreeMap;
use std::ops::Range;

use super::distances::Distances;
use super::mean::Sum;
use super::occupancy::Visits;
use super::options::{MsdKind, Options};
use super::steadiness::{self, ChordSquares, Steadiness};
use super::sums::{Increments, LagSums, TrackSums};
use crate::Result;
use crate::error::refuse;
use crate::number_format::{short, tidy};
use crate::statistics::{Cell, GroupSums, Layout, Term};
use crate::tracks::PointSums;

/// The sums of one parameter point.
pub(super) struct StoredSums<'a> {
    layout: &'a Layout,
    /// Those in which no droplet diverged.
    pub groups: Vec<GroupSums<'a>>,
    pub diverged: usize,
    /// The droplets of the other groups.
    pub left_out: usize,
    /// The first bin of age that is used.
    first_age: usize,
}

impl<'a> StoredSums<'a> {
    /// Joins the sums of shards or of seeds, from the frame `first` on. `None` if there are none.
    pub fn new(
        sources: &'a [PointSums],
        first: usize,
        interval: f64,
        options: &Options,
    ) -> Result<Option<Self>> {
        let Some(layout) = sources.first().map(|source| &source.statistics.layout) else {
            return Ok(None);
        };
        let mut joined = BTreeMap::<(usize, u64), GroupSums>::new();
        for PointSums { statistics, point } in sources {
            let own = &statistics.layout;
            if (&own.ages, own.lags.len()) != (&layout.ages, layout.lags.len()) {
                refuse!("the runs' statistics are at different lags or ages: analyse each alone");
            }
            let kind =
                sources.iter().position(|other| other.statistics.layout == *own).unwrap_or(0);
            for (group, sums) in statistics.groups_at(*point) {
                joined
                    .entry((kind, group % own.groups))
                    .or_insert_with(|| GroupSums::empty(own))
                    .join(&sums);
            }
        }
        let cuts = &layout.ages[..layout
            .ages
            .partition_point(|&age| age <= layout.entered.midpoint(layout.last_frame))];
        let Some(first_age) = cuts.iter().position(|&age| age == first as u64) else {
            let times: Vec<String> =
                cuts.iter().map(|&age| short(tidy(age as f64 * interval))).collect();
            refuse!(
                "--discard {}: this run was made with --keep, and its sums can be cut only at {}. Choose one of those, or repeat it with --keep all",
                options.discard.unwrap_or(0.0),
                times.join(", ")
            );
        };
        if first > 0 && options.method.msd == MsdKind::Origin {
            refuse!(
                "--msd origin with --discard: this run was made with --keep, and its sums have displacements only from time 0. Remove one of the two, or repeat it with --keep all"
            );
        }
        let (groups, spoilt): (Vec<_>, Vec<_>) =
            joined.into_values().partition(GroupSums::is_sound);
        Ok(Some(Self {
            layout,
            groups,
            diverged: spoilt.iter().map(GroupSums::diverged).sum(),
            left_out: spoilt.iter().map(GroupSums::droplets).sum(),
            first_age,
        }))
    }

    fn first_frame(&self) -> u64 {
        self.layout.ages[self.first_age]
    }

    fn span(&self) -> u64 {
        self.layout.last_frame - self.first_frame()
    }

    pub fn lags(&self) -> Vec<u64> {
        self.layout
            .lags
            .iter()
            .map(|lag| lag.frames)
            .take_while(|&lag| lag <= self.span())
            .collect()
    }

    /// The bin of age that begins nearest to this many frames after the first that is used.
    fn nearest_age(&self, frames: u64) -> usize {
        let ages = self.first_age..self.layout.ages.len();
        ages.min_by_key(|&age| self.layout.ages[age].abs_diff(self.first_frame() + frames))
            .unwrap_or(0)
    }

    /// The test of [`steadiness::of_samples`], on the bins of age.
    pub fn steadiness(&self, tolerance: f64) -> Steadiness {
        let (span, count) = (self.span(), self.layout.ages.len());
        let bins = |frames: Range<usize>| {
            let end =
                if frames.end as u64 == span { count } else { self.nearest_age(frames.end as u64) };
            self.nearest_age(frames.start as u64)..end
        };
        let floor = |lag: usize| {
            let sums = self
                .groups
                .iter()
                .map(|group| over(group, lag, bins(span as usize / 2..span as usize)));
            steadiness::sure_cosine(sums.fold(Sum::default(), |all, sums| all + sums.cosine))
        };
        let lags = self.lags();
        let chords =
            (0..lags.len()).filter(|&lag| lags[lag] * steadiness::FEWEST_CHORDS as u64 <= span);
        let Some(chord) = chords.max_by(|&a, &b| floor(a).total_cmp(&floor(b))) else {
            return Steadiness::From(0);
        };
        let squares = |frames: Range<usize>| -> Vec<ChordSquares> {
            let sums = self.groups.iter().map(|group| over(group, chord, bins(frames.clone())));
            sums.map(|sums| (sums.disjoint, sums.fourths[1])).collect()
        };
        // So a run is cut where a file of all its paths would be.
        let droplets: usize = self.groups.iter().map(GroupSums::droplets).sum();
        let widening = (droplets as f64 / steadiness::MOST_TRACKS as f64).max(1.0).sqrt();
        let ratio = |above, below| {
            let (ratio, error) = steadiness::ratio(&squares(above), &squares(below));
            (ratio, error * widening)
        };
        let edges = self.layout.ages[self.first_age + 1..]
            .iter()
            .map(|age| (age - self.first_frame()) as usize);
        let ends = edges.clone().rev().filter(|&end| end as u64 <= span / 2);
        match steadiness::judged(span as usize, ends, &ratio, tolerance) {
            Steadiness::From(frames @ 1..) => {
                let next = edges.into_iter().map(|edge| edge as u64).find(|&edge| edge >= frames);
                Steadiness::From(next.unwrap_or(frames))
            }
            other => other,
        }
    }

    /// A batch for each group. The motion is steady from `steady_from` frames after the first that is used.
    pub fn batches(&self, steady_from: u64) -> Vec<TrackSums> {
        let (lags, steady, count) =
            (self.lags(), self.nearest_age(steady_from), self.layout.ages.len());
        let batch = |group: &GroupSums| {
            let layout = group.layout;
            let coarse_ages = layout.coarse_ages.partition_point(|&age| age < layout.ages[steady])
                ..layout.coarse_ages.len();
            let mut batch = TrackSums { tracks: group.droplets(), ..TrackSums::new(lags.len()) };
            for (lag, &frames) in lags.iter().enumerate() {
                let halfway =
                    steady_from + (self.span() + 1).saturating_sub(steady_from + frames) / 2;
                let middle = self.nearest_age(halfway).max(steady + 1);
                let periods = [self.first_age..steady, steady..middle, middle..count];
                let origin = group.cell(lag, count)[Term::Overlapping as usize];
                let products =
                    (steady..count).map(|age| sum_of(&group.cell(lag, age), Term::StepProduct));
                batch.lags[lag] = LagSums {
                    periods: periods.map(|ages| over(group, lag, ages)),
                    origin: Sum { total: origin[0], count: origin[2] },
                    origin_fourth: origin[1],
                    step_products: products.fold(Sum::default(), |all, sum| all + sum),
                    interior: Sum::default(),
                };
                if let Some([histogram, lowest]) = layout.lags[lag].histogram {
                    for counts in coarse_ages.clone().map(|age| group.histogram(histogram, age)) {
                        batch.distances[lag].merge(&Distances::of_window(counts, lowest));
                    }
                }
            }
            coarse_ages.for_each(|age| batch.visits.merge(&Visits::of(group.map(age))));
            batch
        };
        self.groups.iter().map(batch).collect()
    }
}

fn sum_of(cell: &Cell, term: Term) -> Sum {
    let [total, _, count] = cell[term as usize];
    Sum { total, count }
}

/// A group's increments of one lag that begin in these bins of age.
fn over(group: &GroupSums, lag: usize, ages: Range<usize>) -> Increments {
    let increments = |cell: Cell| Increments {
        overlapping: sum_of(&cell, Term::Overlapping),
        disjoint: sum_of(&cell, Term::Disjoint),
        cosine: sum_of(&cell, Term::Cosine),
        fourths: [Term::Overlapping, Term::Disjoint].map(|term| cell[term as usize][1]),
    };
    ages.map(|age| increments(group.cell(lag, age))).fold(Increments::default(), Increments::and)
}
