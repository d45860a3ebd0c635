//! Which of a run's realisations have their paths stored. They are the columns of its output, in their order.

use std::ops::Range;

use super::run::Run;

impl Run {
    /// The realisations of one point that this run or shard makes.
    pub fn realisations_at(&self, point: usize) -> Range<u64> {
        let all = self.realisations();
        let edge = |point: usize| (point as u64 * self.trajectories).clamp(all.start, all.end);
        edge(point)..edge(point + 1)
    }

    /// The points of which it makes any.
    pub fn point_indices(&self) -> Range<usize> {
        let all = self.realisations();
        self.point_index(all.start)..self.point_index(all.end - 1) + 1
    }

    /// The column of a realisation, or of the next one that is kept. A shard keeps the first of its own at each point.
    pub fn column(&self, number: u64) -> usize {
        let first = self.realisations().start;
        let Some(keep) = self.keep else { return (number - first) as usize };
        let (first_point, point) = (self.point_index(first), self.point_index(number));
        let kept_before = |point: usize| {
            let own = self.realisations_at(point);
            keep.min(number.min(own.end) - own.start)
        };
        let earlier = match (point - first_point) as u64 {
            0 => 0,
            later => kept_before(first_point) + (later - 1) * keep,
        };
        (earlier + kept_before(point)) as usize
    }

    pub fn columns(&self, realisations: &Range<u64>) -> Range<usize> {
        self.column(realisations.start)..self.column(realisations.end)
    }

    pub fn is_kept(&self, number: u64) -> bool {
        self.keep
            .is_none_or(|keep| number - self.realisations_at(self.point_index(number)).start < keep)
    }

    /// The realisation in a column.
    #[inline]
    pub fn in_column(&self, column: usize) -> u64 {
        let first = self.realisations().start;
        let Some(keep) = self.keep else { return first + column as u64 };
        let first_point = self.point_index(first);
        match column.checked_sub(self.column(self.realisations_at(first_point).end)) {
            None => first + column as u64,
            Some(later) => {
                (first_point as u64 + 1 + later as u64 / keep) * self.trajectories
                    + later as u64 % keep
            }
        }
    }

    /// The number in the whole run of the droplet at this place among the kept ones.
    pub fn droplet_number(&self, place: usize) -> u64 {
        let per_box = self.droplets_per_box();
        self.in_column(place / per_box) * per_box as u64 + (place % per_box) as u64
    }

    pub fn kept_realisations(&self) -> usize {
        self.column(self.realisations().end)
    }

    pub fn kept_droplets(&self) -> usize {
        self.kept_realisations() * self.droplets_per_box()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn columns_count_the_kept_realisations_of_any_shard() {
        for (index, count) in (1..9).flat_map(|count| (0..count).map(move |index| (index, count))) {
            let config = format!(
                "mu = [1, 2, 3]\ntrajectories = 7\nkeep = 3\nseed = 1\nshard = '{index}/{count}'"
            );
            let run = Run::resolve(&Settings::from_toml(&config).unwrap()).unwrap();
            let kept: Vec<u64> =
                run.point_indices().flat_map(|point| run.realisations_at(point).take(3)).collect();
            assert_eq!(run.kept_realisations(), kept.len());
            for number in run.realisations() {
                assert_eq!(run.is_kept(number), kept.contains(&number));
                assert_eq!(run.column(number), kept.partition_point(|&other| other < number));
            }
            assert!((0..kept.len()).map(|column| run.in_column(column)).eq(kept));
        }
    }
}
