//! Tests the assumptions that each estimate rests on. One that fails is withheld, with the reason.

use super::bias::Bias;
use super::estimates::{Estimator, Values};
use super::options::Method;
use super::quantity::{Estimate, Quantity};
use super::ranges::Lags;
use super::steadiness::Steadiness;
use super::sums::TrackSums;
use crate::model::Domain;
use crate::number_format::{rounded, short, with_error};
use crate::tracks::{Fault, Smoothing};

/// τ from the MSD needs lags of this many τ.
const LEAST_TAUS: f64 = 3.0;
/// The diffusivity may be extrapolated this far beyond the measured slope.
const MOST_EXTRAPOLATION: f64 = 1.15;
/// The MSD's exponent on the diffusivity's range, for it to count as diffusion.
const DIFFUSIVE: [f64; 2] = [0.7, 1.25];
/// A fit whose error is above this share of its value is withheld.
const MOST_RELATIVE_ERROR: f64 = 0.5;
/// One number cannot stand for a quantity that surely changes more than this with the lag or the age.
const MOST_CHANGE: f64 = 1.5;
/// A settled diffusivity is shown to change by less than this share, and shows no change over
/// `NEGLIGIBLE` at `SIGNIFICANT` standard errors.
const SETTLED_WITHIN: f64 = 0.2;
const NEGLIGIBLE: f64 = 0.02;
const SIGNIFICANT: f64 = 2.5;
/// "Surely" means by this many standard errors.
const SURE: f64 = 2.0;
/// The MSD's last lags rest on one increment a track, so its fits need more proof that the paths turn.
const VERY_SURE: f64 = 3.0;
/// Errors from few tracks are themselves rough, and a false alarm would withhold a sound noise.
const SURE_OF_BLUR: f64 = 3.5;
/// Trail that outlasts this many τ turns a droplet when it comes back, which shortens τ by a third.
/// That takes about `AGEING_TAUS` τ to show.
const LONG_MEMORY_TAUS: f64 = 2.0;
const AGEING_TAUS: f64 = 12.0;
/// Under this share of the MSD at one frame, a measured noise would be any small misfit of the ABP's law.
const LEAST_NOISE_SHARE: f64 = 0.1;
/// A blur is suspected from this exposure on, in frames. It lowers the noise by about a sixth.
const LEAST_EXPOSURE: f64 = 0.3;
/// The ABP's law has failed if it gives this much more speed than its first lags, or another noise by this share.
const MOST_EXCESS_SPEED: f64 = 0.1;
const MOST_NOISE_MISFIT: f64 = 0.25;
/// A misfit under this share of a step's square is of no account, even if the noise is smaller still.
const NEGLIGIBLE_STEP_SHARE: f64 = 1e-3;
/// With this share of the points within reach of a boundary, an estimate may be a tenth too low.
const MOST_NEAR_BOUNDARY: f64 = 1.0 / 3.0;
/// Exits take the pairs that go furthest. An MSD is then low by about the share of its pairs that are lost, and a speed by
/// far less. These are the shares that are allowed.
const MOST_LOST: f64 = 0.01;
const MOST_LOST_FOR_SPEED: f64 = 0.1;
pub(super) const LEAST_ENCOUNTERS: f64 = 20.0;

type Support = Result<(), String>;

fn require(holds: bool, reason: impl FnOnce() -> String) -> Support {
    if holds { Ok(()) } else { Err(reason()) }
}

fn last_of(lags: &Lags) -> Result<usize, String> {
    lags.as_ref().map(|lags| lags[lags.len() - 1]).map_err(String::clone)
}

pub(super) struct Evidence<'a> {
    pub estimator: Estimator<'a>,
    pub method: &'a Method,
    pub steadiness: Steadiness,
    pub last_age: f64,
    pub pooled: &'a TrackSums,
    pub values: &'a Values,
    /// Each quantity with its error, before any test.
    pub raw: Vec<Estimate>,
    pub exponent_error: Option<f64>,
    pub bias: &'a Bias,
    /// For measured tracks, the MSD's constant as a variance.
    pub offset: Estimate,
}

impl Evidence<'_> {
    pub fn judged(&self, quantity: Quantity) -> Estimate {
        self.support(quantity)
            .map_or_else(Estimate::missing, |()| self.raw[quantity as usize].clone())
    }

    fn support(&self, quantity: Quantity) -> Support {
        let Estimator { ranges, known, .. } = self.estimator;
        let (value, chords) = (self.values.of(quantity), &self.pooled.chords);
        if let Some((fault, flag)) = known.unmeasured_points {
            // Points on a line change the first lags alone.
            let is_spoilt = fault != Fault::Interpolated || quantity.rests_on_first_lags();
            require(!is_spoilt, || format!("the tracks have {}: give {flag}", fault.names().1))?;
        }
        match quantity {
            Quantity::Speed => self
                .is_steady()
                .and(self.has_speed())
                .and(self.outlasts(last_of(&ranges.speed).ok(), MOST_LOST_FOR_SPEED))?,
            Quantity::Noise => {
                require(!known.is_filtered(), || {
                    let how = if known.is_resampled { "resampled" } else { "smoothed" };
                    format!("the tracks were {how}, which takes out noise")
                })?;
                self.is_steady().and(self.has_speed())?;
                self.outlasts(Some(known.fewest_lags() - 1), MOST_LOST)?;
                require(!known.has_contacts, || {
                    "collisions jostle the droplets too, and the MSD cannot tell that from noise"
                        .into()
                })?;
                if known.measured {
                    self.resolves_noise()?;
                }
                let misfit = self.bias.noise_misfit;
                let is_small = misfit <= MOST_NOISE_MISFIT * value
                    || misfit / self.values.noise_of_whole_step < NEGLIGIBLE_STEP_SHARE;
                require(is_small, || {
                    "the frames do not resolve the noise: it depends on which lags are fitted"
                        .into()
                })?;
            }
            Quantity::TauOcf => {
                self.is_open_at(&ranges.ocf)?;
                if matches!(known.smoothing, Smoothing::Filter { .. }) {
                    last_of(&ranges.speed)?;
                }
                if self.method.ocf_range.is_none() {
                    self.has_turned(SURE)?;
                }
                self.holds_still(Quantity::TauAgeRatio, "from the early half to the late")?;
            }
            Quantity::TauCalibrated => {
                self.support(Quantity::TauOcf)?;
                if known.speed_and_noise.is_none() {
                    self.has_speed()?;
                }
                require(value.is_finite(), || {
                    "no ABP with this speed and noise keeps its direction so well".into()
                })?;
            }
            Quantity::TauMsd => {
                self.is_open_at(&ranges.msd)?;
                if !self.estimator.swims() || known.speed_and_noise.is_none() {
                    self.has_speed()?;
                }
                let end = self.estimator.times[last_of(&ranges.msd)?];
                require(end >= LEAST_TAUS * value, || {
                    format!("τ is beyond the tracks: lag {} is under 3τ", short(end))
                })?;
                self.is_one_diffusion()?;
            }
            Quantity::Diffusivity => self
                .is_open_at(&ranges.msd)
                .and(self.has_levelled())
                .and(self.is_one_diffusion())?,
            Quantity::DiffusivityLagRatio => {
                self.support(Quantity::Diffusivity).and(self.is_open_at(&ranges.beyond_msd))?
            }
            Quantity::DiffusivityAgeRatio => self.support(Quantity::Diffusivity)?,
            Quantity::TauAgeRatio => self.support(Quantity::TauOcf)?,
            Quantity::PaperRatio | Quantity::CalibratedRatio => {
                self.support(Quantity::TauCalibrated).and(self.is_open_at(&ranges.msd))?
            }
            Quantity::Straightness | Quantity::WindingShare => self.has_windows()?,
            Quantity::WindingDuration => {
                self.has_windows()?;
                require(chords.duration.count >= 5.0, || {
                    "under 5 winding stretches were seen to end".into()
                })?;
            }
            Quantity::CrossingsPerLength | Quantity::CrossingsPerTrack => self.has_paths()?,
            Quantity::EncounterRate => {
                self.has_paths().and(self.sees_its_trail()).and(self.is_steady())?;
                require(chords.encounters.all().count > 0.0, || {
                    let time = chords.crossings_per_chord.count * self.estimator.rule.chord;
                    format!(
                        "too little data: no encounter was seen, in a total time of {}",
                        short(time)
                    )
                })?;
            }
            Quantity::TurnBackShare => {
                self.support(Quantity::EncounterRate)?;
                let met = chords.encounters.all().count;
                require(met >= LEAST_ENCOUNTERS, || {
                    format!("too little data: {met} encounters, of the {LEAST_ENCOUNTERS} needed")
                })?;
            }
        }
        require(value.is_finite(), || "the fit has no solution on its range".into())?;
        // Zero is a fair result for the noise and for the counts, so a large error is too.
        let may_vanish = quantity == Quantity::Noise || Quantity::CONTROLLED.contains(&quantity);
        let error = self.raw[quantity as usize].error;
        // A few bad tracks can carry a fit, and the resamples without them then have no solution.
        let is_resampled =
            self.raw[Quantity::Straightness as usize].error.or(self.exponent_error).is_some();
        require(may_vanish || !known.measured || !is_resampled || error.is_some(), || {
            "it rests on a few tracks: many resamples give no value".into()
        })?;
        let error = error.unwrap_or(0.0);
        require(may_vanish || error <= MOST_RELATIVE_ERROR * value, || {
            "too little data: the error is over half the value".into()
        })
    }

    /// Whether there is a ballistic range on which the ABP's law nearly holds.
    fn has_speed(&self) -> Support {
        last_of(&self.estimator.ranges.speed)?;
        require(
            self.bias.excess_speed <= MOST_EXCESS_SPEED * self.values.of(Quantity::Speed),
            || {
                "the paths do not turn as an ABP's do: its law gives more speed than the first lags show".into()
            },
        )
    }

    /// The exposure that would explain a tracking variance below zero, −ε·exposure/6, if none is given.
    pub fn implied_exposure(&self) -> Option<f64> {
        let (known, (offset, error)) = (self.estimator.known, self.offset.or_nan());
        let exposure = -6.0 * offset / self.values.unbounded.epsilon;
        let is_sure =
            offset + SURE_OF_BLUR * error < 0.0 && exposure > LEAST_EXPOSURE * known.interval;
        (known.exposure.is_none() && known.smoothing == Smoothing::Blur && is_sure)
            .then_some(exposure.min(known.interval))
    }

    /// Whether the frames show the noise, and not only the swimming or the camera.
    fn resolves_noise(&self) -> Support {
        require(self.implied_exposure().is_none(), || {
            "the first lags look blurred by motion: give --exposure".into()
        })?;
        let (noise, error) = self.raw[Quantity::Noise as usize].or_nan();
        let unresolved = |why: &str| format!("the frames do not resolve the noise: {why}");
        require(noise / self.values.noise_of_whole_step >= LEAST_NOISE_SHARE, || {
            unresolved("it makes under a tenth of a step's square")
        })?;
        require(error.is_nan() || noise > VERY_SURE * error, || {
            unresolved("it is not clearly above zero")
        })
    }

    /// Whether exits take at most this share of the pairs at a lag. With none given, any lag may be the one needed.
    fn outlasts(&self, lag: Option<usize>, share: f64) -> Support {
        let Estimator { times, known, .. } = self.estimator;
        let time = lag.and_then(|lag| times.get(lag)).or(times.last()).copied().unwrap_or(0.0);
        require(known.attrition.rate * time <= share, || {
            "not an open plane: the exits take the droplets that go furthest".into()
        })
    }

    fn is_steady(&self) -> Support {
        match (self.estimator.known.discarded, self.steadiness) {
            (None, Steadiness::Unknown) => Err(
                "not shown to be steady: nearly all droplets leave before the end. Give --discard"
                    .into(),
            ),
            (None, Steadiness::Never { growth }) => Err(format!(
                "not steady: the motion is still {} at the end",
                if growth > 1.0 { "speeding up" } else { "slowing down" }
            )),
            (None, Steadiness::NotBefore(age)) => Err(format!(
                "not steady: by the speed equation, taking off lasts until about {}",
                short(rounded(age, 2))
            )),
            _ => Ok(()),
        }
    }

    /// Whether the tracks are long enough for the droplets to turn, and to meet the trail that they turn from.
    fn has_turned(&self, errors: f64) -> Support {
        require(self.estimator.ranges.turned_by >= errors, || {
            "τ is beyond the tracks: the OCF is not clearly below 1/e at any lag".into()
        })?;
        let tau = self.values.of(Quantity::TauOcf) / 3.0;
        let has_long_memory =
            self.estimator.known.memory_time.is_some_and(|time| time > LONG_MEMORY_TAUS * tau);
        require(!has_long_memory || self.last_age >= AGEING_TAUS * tau, || {
            format!(
                "too young: the droplets have yet to meet their old trail, which takes until about {}",
                short(rounded(AGEING_TAUS * tau, 2))
            )
        })
    }

    /// Whether the droplets move steadily, as on the open plane, up to the last of these lags.
    fn is_open_at(&self, lags: &Lags) -> Support {
        self.is_unconfined_at(lags).and(self.is_steady()).and(last_of(lags).map(drop))
    }

    pub fn is_unconfined_at(&self, lags: &Lags) -> Support {
        let known = self.estimator.known;
        require(known.domain != Domain::AboveWall && !known.has_gravity, || {
            "not an open plane: a wall or gravity sets the motion".into()
        })?;
        require(!known.has_gradient, || {
            "not an open plane: the reservoirs' gradient sets the motion".into()
        })?;
        self.outlasts(last_of(lags).ok(), MOST_LOST)?;
        let widest = self.pooled.widest_msd(lags.as_deref().ok());
        let near = known.nearness.map_or(0.0, |nearness| nearness.share_within(widest.sqrt()));
        require(near <= MOST_NEAR_BOUNDARY, || {
            format!(
                "not an open plane: {:.0}% of the points are within reach of the boundary",
                100.0 * near
            )
        })?;
        // In a box of side L the MSD levels off at L²/3.
        require(known.domain.confinement().is_none_or(|side| widest <= side * side / 30.0), || {
            let walled = if matches!(known.domain, Domain::Arena { .. }) { "arena" } else { "box" };
            format!("not an open plane: the walls of the {walled} limit the MSD")
        })
    }

    /// Whether the MSD has stopped growing faster than the lag.
    fn has_levelled(&self) -> Support {
        let (&Values { slope, exponent, .. }, ranges) = (self.values, self.estimator.ranges);
        let end = short(self.estimator.times[last_of(&ranges.msd)?]);
        let has_levelled = match (self.estimator.swims(), ranges.peak) {
            (true, _) => self.values.of(Quantity::Diffusivity) <= MOST_EXTRAPOLATION * slope,
            // The steps are correlated, and no law says for how long. So the end of that must be shown.
            (false, Some(_)) => {
                exponent + SURE * self.exponent_error.unwrap_or(0.0) <= DIFFUSIVE[1]
            }
            (false, None) => exponent <= DIFFUSIVE[1],
        };
        require(has_levelled, || {
            format!(
                "not diffusive by lag {end}: the MSD's exponent is {}",
                with_error(exponent, self.exponent_error.unwrap_or(f64::NAN))
            )
        })
    }

    /// Whether the MSD's slope stands for one diffusion, at these lags and beyond, early and late.
    fn is_one_diffusion(&self) -> Support {
        let exponent = self.values.exponent;
        require(exponent >= DIFFUSIVE[0], || {
            format!("not diffusive: the MSD levels off, with exponent {exponent:.2}")
        })?;
        // A slope that is low by chance passes for a short τ, so the OCF must agree that they have turned.
        if self.estimator.swims() && self.method.msd_range.is_none() {
            last_of(&self.estimator.ranges.ocf).and(self.has_turned(VERY_SURE))?;
        }
        self.holds_still(Quantity::DiffusivityAgeRatio, "from the early half to the late")?;
        let walls_reach_further = self.is_unconfined_at(&self.estimator.ranges.beyond_msd).is_err();
        if walls_reach_further {
            Ok(())
        } else {
            self.holds_still(Quantity::DiffusivityLagRatio, "at longer lags")
        }
    }

    /// Fails if the ratio is surely far from 1. One that the data do not give is no evidence.
    fn holds_still(&self, ratio: Quantity, when: &str) -> Support {
        let (value, error) = self.raw[ratio as usize].or_nan();
        let changes =
            value - SURE * error > MOST_CHANGE || value + SURE * error < 1.0 / MOST_CHANGE;
        require(!changes, || {
            format!(
                "no single value: it changes by a factor of {} {when}",
                with_error(value, error)
            )
        })
    }

    /// Whether the diffusivity is shown to depend on neither the lag nor the age.
    pub fn settled(&self) -> Support {
        self.support(Quantity::Diffusivity)?;
        let tests = [
            (Quantity::DiffusivityLagRatio, "at longer lags"),
            (Quantity::DiffusivityAgeRatio, "from the early half to the late"),
        ];
        let tests = tests.map(|(ratio, when)| (self.judged(ratio).or_nan(), when));
        for ((ratio, error), when) in tests {
            let changes = (ratio - 1.0).abs() > NEGLIGIBLE + SIGNIFICANT * error;
            require(!changes, || {
                format!("it changes by a factor of {} {when}", with_error(ratio, error))
            })?;
        }
        let settling_time = self.estimator.known.settling_time;
        require(settling_time.is_finite(), || {
            "a droplet that feels its trail in two dimensions, with no decay, keeps changing with the logarithm of time".into()
        })?;
        require(self.last_age >= settling_time, || {
            format!(
                "the trail is still building up, which takes until about {}",
                short(rounded(settling_time, 2))
            )
        })?;
        tests.into_iter().try_for_each(|((ratio, error), when)| {
            require((ratio - 1.0).abs() + SURE * error < SETTLED_WITHIN, || {
                format!("the tracks are too few or too short to rule out a change {when}")
            })
        })
    }

    fn has_windows(&self) -> Support {
        let window = short(self.estimator.rule.window());
        require(self.pooled.chords.winding.count >= 10.0, || {
            format!("too little data: under 10 windows of length {window}")
        })
    }

    fn has_paths(&self) -> Support {
        self.has_windows().and(require(self.pooled.chords.crossings_per_length.count > 0.0, || {
            "no droplet moves".into()
        }))
    }

    /// In a small box a droplet is never clear of its trail, and an unwrapped path misses its images.
    fn sees_its_trail(&self) -> Support {
        let known = &self.estimator.known;
        if known.domain.confinement().is_some() || known.nearness.is_some() {
            self.is_unconfined_at(&self.estimator.ranges.ocf)?;
        }
        let widest = self.pooled.widest_msd(None);
        require(
            self.estimator.known.domain.period().is_none_or(|side| widest <= side * side / 4.0),
            || {
                "the droplets go round the periodic box, and meet images of their trail that are not counted".into()
            },
        )
    }
}
