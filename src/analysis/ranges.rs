//! The rules that choose the lags of each fit, or say why there are none.

use std::f64::consts::E;

use super::options::{Known, LagRange, Method};
use super::sums::{Increments, TrackSums};
use crate::tracks::Smoothing;

/// A lag enters a fit only with this many disjoint increments. One track has no error to show that
/// a fit is poor, so it needs more.
const LEAST_INCREMENTS: f64 = 20.0;
const LEAST_INCREMENTS_ALONE: f64 = 50.0;
/// The speed is fitted until the OCF has fallen to this share of its peak.
const STILL_STRAIGHT: f64 = 0.8;
/// Gravity and contacts keep the OCF high long after the ABP's law has failed. The speed's range then ends at this many
/// times the lag at which the OCF first reaches that share, where swimming has outgrown the noise.
const SWIMMING_LAGS: f64 = 4.0;
/// The diffusivity's range ends at this many decay times of the OCF, if the tracks are that long.
const DECAY_TIMES: f64 = 10.0;
/// Indices of lags, or the reason that there are none.
pub(super) type Lags = Result<Vec<usize>, String>;

pub(super) struct Ranges {
    pub speed: Lags,
    pub ocf: Lags,
    pub msd: Lags,
    /// From the end of `msd` to three times that.
    pub beyond_msd: Lags,
    /// The lag at which the OCF peaks, if it is anywhere clearly above zero.
    pub peak: Option<usize>,
    /// The most standard errors by which the OCF, after its peak, lies below 1/e.
    pub turned_by: f64,
}

impl Ranges {
    /// A resample's ranges. Whether a fit is made at all is for the whole data to say.
    pub fn within(self, whole: &Self) -> Self {
        let choose = |own: Lags, whole: &Lags| whole.clone().map(|whole| own.unwrap_or(whole));
        Self {
            speed: choose(self.speed, &whole.speed),
            ocf: choose(self.ocf, &whole.ocf),
            msd: choose(self.msd, &whole.msd),
            beyond_msd: choose(self.beyond_msd, &whole.beyond_msd),
            ..self
        }
    }
}

/// The first peak of the OCF that stands clear of its sampling noise.
pub(super) fn ocf_peak(pooled: &TrackSums) -> Option<usize> {
    let cosine = |index: usize| pooled.lags[index].steady().cosine;
    let counted = |index: &usize| cosine(*index).count >= LEAST_INCREMENTS - 1.0;
    // The cosine of a random angle has a variance of 1/2. This is four standard errors down.
    let floor = |index: usize| cosine(index).mean() - 4.0 * (0.5 / cosine(index).count).sqrt();
    let lags = (0..pooled.lags.len()).filter(counted);
    let mut peak = lags.max_by(|&a, &b| floor(a).total_cmp(&floor(b)))?;
    if floor(peak) <= 0.0 {
        return None;
    }
    for next in (peak + 1..pooled.lags.len()).filter(counted) {
        if cosine(next).mean() <= cosine(peak).mean() {
            break;
        }
        peak = next;
    }
    Some(peak)
}

struct Chooser<'a> {
    sums: &'a [Increments],
    times: &'a [f64],
    /// Lags with enough increments for the MSD.
    counted: Vec<usize>,
    /// Of those, the ones with an OCF.
    oriented: Vec<usize>,
    peak: Option<usize>,
    least: f64,
    tracks: usize,
}

/// `share` is the part of the data that `pooled` holds, which a resample must not be blamed for.
pub(super) fn choose(
    pooled: &TrackSums,
    share: f64,
    times: &[f64],
    known: Known,
    method: &Method,
) -> Ranges {
    let sums: &[Increments] = &pooled.lags.iter().map(|sums| sums.steady()).collect::<Vec<_>>();
    let least =
        if pooled.tracks > 1 || share < 1.0 { LEAST_INCREMENTS } else { LEAST_INCREMENTS_ALONE };
    let with = |keep: &dyn Fn(&Increments) -> bool| -> Vec<usize> {
        (0..sums.len())
            .filter(|&lag| sums[lag].overlapping.total > 0.0 && keep(&sums[lag]))
            .collect()
    };
    let chooser = Chooser {
        sums,
        times,
        counted: with(&|sums| sums.disjoint.count + 0.01 >= share * least),
        oriented: with(&|sums| sums.cosine.count + 0.01 >= share * least),
        peak: ocf_peak(pooled),
        least,
        tracks: pooled.tracks,
    };
    let given = |span: Option<LagRange>, usable: Vec<usize>, fewest: usize| {
        let [from, to] = span?;
        // Lags are products of rounded numbers.
        let inside = |&lag: &usize| (from * (1.0 - 1e-6)..=to * (1.0 + 1e-6)).contains(&times[lag]);
        let lags: Vec<usize> = usable.into_iter().filter(inside).collect();
        let found = lags.len();
        Some(Some(lags).filter(|_| found >= fewest).ok_or_else(|| {
            format!(
                "the range {from} to {to} holds {found} lags with data, and the fit needs {fewest}"
            )
        }))
    };
    let speed_lags = known.fewest_lags();
    let msd = given(method.msd_range, with(&|_| true), 2).unwrap_or_else(|| chooser.msd());
    let speed = given(method.speed_range, with(&|_| true), speed_lags)
        .unwrap_or_else(|| chooser.speed(speed_lags, known.has_gravity || known.has_contacts))
        .and_then(|lags| beyond_filter(lags, times, &known, speed_lags));
    let is_clear = |lag: usize| {
        known.interior_lags.is_none_or(|count| {
            lag < count && pooled.lags[lag].interior.count >= share * least * times[lag] / times[0]
        })
    };
    let speed = speed.and_then(|lags| {
        let clear: Vec<usize> = lags.into_iter().take_while(|&lag| is_clear(lag)).collect();
        let reason = "not an open plane: too few steps are far from the boundary";
        if clear.len() < speed_lags { Err(reason.into()) } else { Ok(clear) }
    });
    Ranges {
        speed,
        ocf: given(method.ocf_range, with(&|sums| sums.cosine.count > 0.0), 2)
            .unwrap_or_else(|| chooser.ocf()),
        beyond_msd: chooser.beyond(&msd),
        msd,
        peak: chooser.peak,
        turned_by: chooser.turned_by(),
    }
}

/// Beyond its reach a filter only adds a constant to the MSD, so the speed is fitted there.
fn beyond_filter(mut lags: Vec<usize>, times: &[f64], known: &Known, fewest: usize) -> Lags {
    let Smoothing::Filter { reach } = known.smoothing else { return Ok(lags) };
    let first = reach as f64 * known.interval * (1.0 - 1e-9);
    lags.retain(|&lag| times[lag] >= first);
    if lags.len() < fewest || times[lags[lags.len() - 1]] < 2.0 * first {
        return Err("the tracks were smoothed over most of their ballistic range".into());
    }
    Ok(lags)
}

impl Chooser<'_> {
    fn cosine(&self, lag: usize) -> f64 {
        self.sums[lag].cosine.mean()
    }

    fn enough(&self, lags: &[usize], fewest: usize) -> Result<(), String> {
        if self.sums.iter().all(|sums| sums.overlapping.total == 0.0) {
            return Err(
                if self.tracks == 0 { "no track is left" } else { "no droplet moves" }.into()
            );
        }
        if lags.len() < fewest {
            let least = self.least;
            return Err(format!(
                "too little data: under {fewest} lags have {least} increments each"
            ));
        }
        Ok(())
    }

    /// The first lag after the peak with an OCF below `level`.
    fn fall_below(&self, peak: usize, level: f64) -> Option<usize> {
        self.oriented.iter().copied().find(|&lag| lag > peak && self.cosine(lag) < level)
    }

    fn ballistic_peak(&self) -> Result<usize, String> {
        let peak = self.peak.filter(|&peak| self.cosine(peak) > 1.0 / E);
        peak.ok_or_else(|| "no ballistic range: the OCF does not rise clearly above 1/e".into())
    }

    /// From one frame until the paths start to turn.
    fn speed(&self, fewest: usize, is_pushed: bool) -> Lags {
        self.enough(&self.counted, fewest)?;
        let peak = self.ballistic_peak()?;
        let straight = STILL_STRAIGHT * self.cosine(peak);
        let mut end = self.fall_below(peak, straight).unwrap_or(usize::MAX);
        if is_pushed {
            let risen = self.oriented.iter().copied().find(|&lag| self.cosine(lag) >= straight);
            let latest = SWIMMING_LAGS * self.times[risen.unwrap_or(peak)] * (1.0 + 1e-9);
            end = end.min(self.times.partition_point(|&lag| lag <= latest) - 1);
        }
        let end = end.max(self.counted[fewest - 1]);
        if self.fall_below(peak, 1.0 / E).is_some_and(|turned| turned < self.counted[fewest - 2]) {
            return Err("no ballistic range: the paths turn within a few frames".into());
        }
        Ok(self.counted.iter().copied().take_while(|&lag| lag <= end).collect())
    }

    /// From the peak to the first value below 1/e.
    fn ocf(&self) -> Lags {
        self.enough(&self.oriented, 3)?;
        let peak = self.ballistic_peak()?;
        let end = self.fall_below(peak, 1.0 / E).ok_or_else(|| self.beyond_the_tracks())?;
        let lags: Vec<usize> =
            self.oriented.iter().copied().filter(|lag| (peak..=end).contains(lag)).collect();
        if lags.len() < 3 {
            return Err("the OCF falls below 1/e within one lag of its peak".into());
        }
        Ok(lags)
    }

    fn turned_by(&self) -> f64 {
        let after_peak =
            self.oriented.iter().filter(|&&lag| self.peak.is_some_and(|peak| lag > peak));
        // The cosine of a random angle has a variance of 1/2.
        let depth = |&lag: &usize| {
            (1.0 / E - self.cosine(lag)) * (2.0 * self.sums[lag].cosine.count).sqrt()
        };
        after_peak.map(depth).fold(f64::MIN, f64::max)
    }

    fn beyond(&self, lags: &Lags) -> Lags {
        let first = lags.as_ref().map(|lags| lags[lags.len() - 1]).map_err(String::clone)?;
        let reach = self.times[first]..=self.times[first] * (3.0 + 1e-9);
        let further: Vec<usize> =
            self.counted.iter().copied().filter(|&lag| reach.contains(&self.times[lag])).collect();
        match further.last() {
            Some(&last) if self.times[last] >= (2.0 - 1e-9) * self.times[first] => Ok(further),
            _ => Err("the tracks are too short for lags twice as long".into()),
        }
    }

    fn beyond_the_tracks(&self) -> String {
        let longest = self.oriented.last().map_or(0.0, |&lag| self.times[lag]);
        let longest = crate::number_format::short(longest);
        format!(
            "τ is beyond the tracks: the OCF has not decayed by lag {longest}, the last with enough data"
        )
    }

    /// The last two thirds of the lags up to ten decay times, or to 30 frames if that is more.
    fn msd(&self) -> Lags {
        self.enough(&self.counted, 3)?;
        let first = self.times[self.counted[0]];
        // With no peak there is no decay to wait for, but a tracker's error hides the first lags.
        let decay = self.peak.map_or(10.0 * first, |peak| {
            let fall = self.fall_below(peak, self.cosine(peak) / E);
            fall.map_or(f64::INFINITY, |lag| self.times[lag])
        });
        let limit = (DECAY_TIMES * decay).max(30.0 * first) * (1.0 + 1e-9);
        let mut lags = self.counted.clone();
        lags.retain(|&lag| self.times[lag] <= limit);
        let end = self.times[lags[lags.len() - 1]];
        lags.retain(|&lag| self.times[lag] >= end / 3.0 * (1.0 - 1e-9));
        self.enough(&lags, 2)?;
        Ok(lags)
    }
}
