//! Panels of what was measured against the lag, for one or several groups.

use super::plot::{Axis, Colour, GREY, Panel, Series, Style, log_spaced, palette};
use crate::analysis::{Abp, ChordSpread, Curve, EncounterBin, Estimate, Measurements, Quantity};
use crate::analysis::{Group, UnitNames};

pub(crate) const PAPER_ABP: &str = "ABP, uncalibrated τ";
pub(crate) const CONTROL: &str = "control with no memory";
pub(crate) const CALIBRATED_ABP: &str = "ABP, calibrated τ";

/// A diffusivity whose error is over this share of it is not drawn.
const MOST_DRAWN_ERROR: f64 = 0.25;

/// Groups that are drawn together, each in its own colour.
pub(crate) struct Curves<'a> {
    pub groups: Vec<&'a Group>,
    /// So many of the groups, from the first, get their fits and ABP lines drawn.
    pub fitted: usize,
    pub units: &'a UnitNames,
}

/// One group on a panel.
pub(crate) struct Pen<'a> {
    pub panel: &'a mut Panel,
    pub measurements: &'a Measurements,
    name: &'a str,
    label: &'a str,
    colour: Colour,
    /// The colour of its fits, which is grey where there is one group's to draw.
    fit_colour: Option<Colour>,
}

impl Pen<'_> {
    pub fn curve(&mut self, curve: &Curve) {
        let samples = curve.value.iter().copied().zip(curve.error.iter().copied());
        self.samples(self.measurements.lag.iter().copied().zip(samples).collect());
    }

    /// From (x, (y, error of y)).
    pub fn samples(&mut self, mut samples: Vec<(f64, (f64, f64))>) {
        let values = samples.iter().filter(|(_, (value, _))| value.is_finite()).count();
        let style = if values > 2 { Style::Line } else { Style::Dots };
        // Among values with bands, one that rests on a single track would pass for exact.
        if samples.iter().any(|(_, (_, error))| error.is_finite()) {
            samples.retain(|(_, (_, error))| error.is_finite());
        }
        self.panel
            .add(Series::measured(self.name, style, self.colour, samples).listed_as(self.label));
    }

    pub fn styled(
        &mut self,
        what: &str,
        style: Style,
        series: impl FnOnce(String, Colour) -> Series,
    ) {
        let Some(colour) = self.fit_colour else { return };
        let series = series(format!("{}: {what}", self.name), colour);
        if series.points.iter().any(|point| point[1].is_finite()) {
            self.panel.add(series);
            self.panel.explain(what, style, GREY);
        }
    }

    /// A formula over `span`, or over all the lags.
    pub fn formula(
        &mut self,
        what: &str,
        style: Style,
        span: Option<[f64; 2]>,
        formula: impl Fn(f64) -> f64,
    ) {
        let lags = &self.measurements.lag;
        let Some([from, to]) =
            span.or(lags.first().zip(lags.last()).map(|(&from, &to)| [from, to]))
        else {
            return;
        };
        let points = log_spaced(from, to, 80).map(|lag| [lag, formula(lag)]);
        self.styled(what, style, |name, colour| Series::new(name, style, colour, points).guide());
    }

    /// The ABP both ways: with the paper's τ, and with the calibrated one.
    pub fn each_abp(&mut self, mut draw: impl FnMut(&mut Self, &str, Style, Abp)) {
        let measurements = self.measurements;
        for (what, style, abp) in [
            (PAPER_ABP, Style::Dashed, measurements.paper_abp()),
            (CALIBRATED_ABP, Style::Dotted, measurements.abp),
        ] {
            abp.into_iter().for_each(|abp| draw(self, what, style, abp));
        }
    }

    /// `compare(ABP's MSD, the steady MSD)` at each lag, with the band that the measured error makes.
    pub fn against_abp(&mut self, compare: fn(f64, f64) -> f64) {
        if self.fit_colour.is_some_and(|colour| colour != GREY) {
            self.panel
                .add(Series::new(self.name, Style::Dotted, self.colour, []).listed_as(self.label));
        }
        self.each_abp(|pen, what, style, abp| {
            let Measurements { lag, fitted_msd: msd, .. } = pen.measurements;
            let sample = |index: usize| {
                let at = |measured: f64| compare(abp.msd(lag[index]), measured);
                let (value, error) = (msd.value[index], msd.error[index]);
                (lag[index], (at(value), (at(value + error) - at(value)).abs()))
            };
            let samples = (0..lag.len()).map(sample);
            let colour = pen.colour;
            pen.styled(what, style, |name, _| Series::measured(name, style, colour, samples));
        });
    }

    pub fn ballistic(&mut self) {
        let speed = if self.measurements.get(Quantity::Speed).value.is_some() {
            self.measurements.abp_speed
        } else {
            f64::NAN
        };
        let mut grey =
            Pen { panel: self.panel, fit_colour: self.fit_colour.and(Some(GREY)), ..*self };
        grey.formula("ballistic, V²t²", Style::Trace, None, |lag| (speed * lag).powi(2));
    }

    pub fn abp_msds(&mut self) {
        self.each_abp(|pen, what, style, abp| pen.formula(what, style, None, |lag| abp.msd(lag)));
    }

    /// As [`Self::abp_msds`], with the axes widened to hold them.
    pub fn whole_abp_msds(&mut self) {
        self.abp_msds();
        self.panel.series.iter_mut().for_each(|series| series.is_guide = false);
    }

    /// exp(−Δ/τ) for one of the τ.
    pub fn decay(&mut self, what: &str, style: Style, tau: Quantity, span: Option<[f64; 2]>) {
        let tau = self.measurements.get(tau).or_nan().0;
        self.formula(what, style, span, |lag| (-lag / tau).exp());
    }

    fn distribution(&mut self, points: impl Fn(&ChordSpread) -> Vec<[f64; 2]>) {
        self.panel.add(
            Series::new(self.name, Style::Line, self.colour, points(&self.measurements.spread))
                .listed_as(self.label),
        );
        let control = points(&self.measurements.abp_spread);
        self.styled(CONTROL, Style::Dotted, |name, colour| {
            Series::new(name, Style::Dotted, colour, control)
        });
    }
}

impl Curves<'_> {
    pub fn panel(&self, title: &str, x: Axis, y: Axis, draw: impl Fn(&mut Pen)) -> Panel {
        let mut panel = Panel::new(title, x, y);
        for (index, group) in self.groups.iter().enumerate() {
            let colour = palette(index);
            let fit_colour =
                (index < self.fitted).then_some(if self.fitted == 1 { GREY } else { colour });
            draw(&mut Pen {
                panel: &mut panel,
                measurements: &group.measurements,
                name: &group.name,
                label: &group.label,
                colour,
                fit_colour,
            });
        }
        panel
    }

    pub fn lag(&self) -> String {
        self.units.label("lag", (0, 1))
    }

    /// The MSD on logarithmic axes, with whatever `more` draws.
    pub fn msd(&self, title: &str, more: impl Fn(&mut Pen)) -> Panel {
        self.panel(
            title,
            Axis::log(self.lag()),
            Axis::log(self.units.label("MSD", (2, 0))),
            |pen| {
                pen.curve(&pen.measurements.steady_msd);
                more(pen);
            },
        )
    }

    pub fn exponent(&self) -> Panel {
        let y = Axis::linear("exponent, d ln MSD / d ln lag").within(-0.1, 2.2);
        self.panel("Local exponent", Axis::log(self.lag()), y, |pen| {
            pen.curve(&pen.measurements.exponent)
        })
    }

    pub fn diffusivity(&self) -> Panel {
        let y =
            Axis::linear(self.units.label("¼ d MSD / d lag", Quantity::Diffusivity.dimension()));
        self.panel("Diffusivity against lag", Axis::log(self.lag()), y, |pen| {
            let Measurements { diffusivity_by_lag: curve, msd_range, .. } = pen.measurements;
            // The last lags rest on few increments, and their scatter would set the scale.
            let sure = |(&value, &error): (&f64, &f64)| {
                if error > MOST_DRAWN_ERROR * value { f64::NAN } else { value }
            };
            pen.curve(&Curve {
                value: curve.value.iter().zip(&curve.error).map(sure).collect(),
                error: curve.error.clone(),
            });
            let estimate = pen.measurements.get(Quantity::Diffusivity).or_nan().0;
            pen.formula("the estimate, on its lags", Style::Dashed, *msd_range, |_| estimate);
            pen.panel.series.iter_mut().for_each(|series| series.is_guide = false);
        })
    }

    pub fn abp_ratio(&self) -> Panel {
        let y = Axis::linear("ABP's MSD / measured MSD");
        self.panel("Active Brownian particle (ABP) / data", Axis::log(self.lag()), y, |pen| {
            pen.against_abp(|abp, own| abp / own)
        })
    }

    fn cosine(&self) -> Axis {
        let values = self.groups.iter().flat_map(|group| &group.measurements.steady_ocf.value);
        Axis::linear("mean cosine").within(values.copied().fold(0.0, f64::min) - 0.05, 1.05)
    }

    pub fn ocf(&self) -> Panel {
        self.panel("Orientation correlation", Axis::log(self.lag()), self.cosine(), |pen| {
            pen.curve(&pen.measurements.steady_ocf);
            if let Some(abp) = pen.measurements.abp {
                pen.formula(CALIBRATED_ABP, Style::Dotted, None, |lag| abp.ocf(lag));
            }
        })
    }

    /// The OCF's decay on a linear axis of lags, with the paper's fit.
    pub fn ocf_fit(&self, title: &str, more: impl Fn(&mut Pen)) -> Panel {
        let ends = self
            .groups
            .iter()
            .filter_map(|group| group.measurements.ocf_range)
            .map(|[_, to]| 2.0 * to);
        let x =
            Axis { range: ends.reduce(f64::max).map(|end| [0.0, end]), ..Axis::linear(self.lag()) };
        self.panel(title, x, self.cosine(), |pen| {
            pen.curve(&pen.measurements.steady_ocf);
            pen.decay(
                "exp(−lag/τ), fitted",
                Style::Dashed,
                Quantity::TauOcf,
                pen.measurements.ocf_range,
            );
            more(pen);
        })
    }

    /// The rate of encounters and the share that turn back, by the angle of approach and by the trail's age.
    pub fn encounters(&self) -> Vec<Panel> {
        let by = |title: &str, x: Axis, bins: fn(&Measurements) -> &[EncounterBin]| {
            let panel = |what: &str, y: Axis, pick: fn(&EncounterBin) -> &[Estimate; 2]| {
                self.panel(&format!("{what}, by {title}"), x.clone(), y, |pen| {
                    let samples = |side: usize| {
                        bins(pen.measurements).iter().map(move |bin| {
                            ((bin.edges[0] + bin.edges[1]) / 2.0, pick(bin)[side].or_nan())
                        })
                    };
                    // A bin that the tracks are too short to reach has no encounters, and says nothing.
                    let [own, control] = [0, 1].map(|side| {
                        samples(side)
                            .filter(|(_, (value, error))| *value > 0.0 || *error > 0.0)
                            .collect::<Vec<_>>()
                    });
                    pen.panel.add(
                        Series::measured(pen.name, Style::Dots, pen.colour, own.clone())
                            .listed_as(pen.label),
                    );
                    pen.panel.add(Series::new(
                        pen.name,
                        Style::Trace,
                        pen.colour,
                        own.iter().map(|&(x, (y, _))| [x, y]),
                    ));
                    pen.styled(CONTROL, Style::Rings, |name, colour| {
                        Series::measured(name, Style::Rings, colour, control)
                    });
                })
            };
            let rate = Axis::log(
                self.units.label("rate of encounters", Quantity::EncounterRate.dimension()),
            );
            [
                panel(
                    "Turning back",
                    Axis::linear("share of encounters").within(0.0, 1.05),
                    |bin| &bin.turn_back_share,
                ),
                panel("Encounters", rate, |bin| &bin.rate),
            ]
        };
        let angle = Axis::linear("angle of approach (degrees; 90 is head-on)").within(0.0, 90.0);
        let [share_by_angle, rate_by_angle] = by("angle", angle, |all| &all.encounters_by_angle);
        let [share_by_age, rate_by_age] =
            by("the trail's age", Axis::log(self.units.label("age of the trail", (0, 1))), |all| {
                &all.encounters_by_age
            });
        vec![share_by_angle, share_by_age, rate_by_angle, rate_by_age]
    }

    pub fn straightness(&self) -> Panel {
        let x = Axis::linear("net displacement / path length").within(0.0, 1.0);
        self.panel("Straightness", x, Axis::linear("probability density"), |pen| {
            pen.distribution(|spread| {
                let (bins, all) = (
                    spread.straightness.len() as f64,
                    spread.straightness.iter().sum::<u64>() as f64,
                );
                let density = |(bin, count): (i32, u64)| {
                    [(f64::from(bin) + 0.5) / bins, count as f64 / all * bins]
                };
                (0..).zip(spread.straightness).map(density).collect()
            });
        })
    }

    pub fn winding_durations(&self) -> Panel {
        let x = Axis::linear(self.units.label("duration", (0, 1)));
        self.panel(
            "Durations of winding",
            x,
            Axis::log("share that last this long or longer"),
            |pen| {
                let chord = pen.measurements.rule.chord;
                pen.distribution(|spread| {
                    let all = spread.durations.values().sum::<u64>();
                    let lasting = spread.durations.iter().scan(all, |left, (&chords, &count)| {
                        let before = std::mem::replace(left, *left - count);
                        // The last few stretches are too few to show a share.
                        (before >= 5).then(|| [chords as f64 * chord, before as f64 / all as f64])
                    });
                    lasting.collect()
                });
            },
        )
    }
}
