//! What a run's settings say of one parameter point before it is measured, and where that limits its estimates.

use super::options::Known;
use super::quantity::Quantity;
use super::results::Group;
use crate::config::Run;
use crate::model::{Domain, Parameter, ParameterValues, Parameters, theory};
use crate::number_format::{short, tidy};
use crate::tracks::Sampling;

/// A trail pushes a droplet on the way that a kick sent it, so the MSD's t² term is ⟨F²⟩ + ε⟨∇·F⟩.
/// At speed V, ∇·F is about 0.8 V per radius, so the root of that term lies 0.4ε above the drift's.
/// Steering does as much at most.
const NOISE_FEEDBACK: f64 = 0.4;

pub(super) struct RunPoint<'a> {
    /// `None` if the file has lost its settings.
    pub run: Option<&'a Run>,
    pub values: ParameterValues,
    pub sampling: Sampling,
}

impl RunPoint<'_> {
    fn parameters(&self) -> Option<Parameters> {
        Parameters::stored(self.values)
    }

    fn has_gravity(&self) -> bool {
        self.values[Parameter::Gravity].is_some_and(|gravity| gravity > 0.0)
    }

    pub fn domain(&self) -> Domain {
        self.run.map_or(Domain::Plane, Run::domain)
    }

    /// Whether the speed equation describes it: a lone droplet on the open plane.
    fn is_free(&self) -> bool {
        self.run.is_some() && self.domain() == Domain::Plane && !self.has_gravity()
    }

    /// In the units of the results.
    pub fn speed_theory(&self) -> Option<f64> {
        self.values[Parameter::Speed]
            .filter(|_| self.parameters().is_none_or(|known| known.follows_theory()))
            .map(|speed| speed * self.sampling.length / self.sampling.time)
    }

    /// `times` are those of the run's frames, and `is_cut` says that the user chose the first.
    pub fn known(&self, times: &[f64], interval: f64, is_cut: bool) -> Known {
        let Sampling { first, length, time, .. } = self.sampling;
        let parameters = self.parameters();
        let noise = self.values[Parameter::Epsilon].map(|epsilon| epsilon * length * length / time);
        let grid = self.run.and_then(Run::grid);
        Known {
            interval,
            speed_and_noise: self.speed_theory().zip(noise).filter(|_| self.is_free()),
            domain: self.domain().scaled(length),
            has_gravity: self.has_gravity(),
            has_contacts: grid
                .zip(parameters)
                .is_some_and(|(grid, known)| grid.has_contacts(&known)),
            memory_time: parameters
                .and_then(|known| known.memory_time())
                .map(|memory| memory * time),
            settling_time: parameters.map_or(0.0, |known| known.settling_time() * time),
            take_off: parameters
                .filter(|_| self.is_free())
                .and_then(|known| known.take_off_time(times[times.len() - 1]))
                .map(|age| age * time),
            discarded: is_cut.then(|| tidy((times[first] - times[0]) * time)),
            entered: tidy((times[first] - times[0]) * time),
            has_gradient: grid.is_some_and(|grid| !grid.reservoirs.is_empty()),
            speed_ambiguity: parameters
                .filter(Parameters::feels_its_trail)
                .map_or(0.0, |known| NOISE_FEEDBACK * known.epsilon * length / time),
            ..Known::default()
        }
    }

    /// `None` with no gravity, where a droplet rises for ever, and for any droplet but the paper's.
    pub fn hover_height(&self) -> Option<f64> {
        let parameters =
            self.parameters().filter(|known| known.is_papers() && known.gravity > 0.0)?;
        let chemical = parameters.chemical?;
        let roots = theory::hover(chemical.nu, parameters.gravity, chemical.papers_phi()?).ok()?;
        Some(roots.stable_height.unwrap_or(0.0) * self.sampling.length)
    }

    /// Whether its paths have no noise, and so need no errors.
    fn is_deterministic(&self) -> bool {
        self.values[Parameter::Epsilon] == Some(0.0)
            && self.values[Parameter::Tau].is_none()
            && self.run.is_some_and(|run| run.trail().is_some())
    }

    /// What limits the meaning of its estimates.
    pub fn warnings(&self, group: &Group, known: &Known) -> impl Iterator<Item = String> {
        let name = &group.name;
        let (speed, error) = group.measurements.get(Quantity::Speed).or_nan();
        let misfit = group
            .speed_theory
            .is_some_and(|theory| (speed - theory).abs() > 0.1 * theory + 2.0 * error);
        [
            (group.diverged > 0).then(|| format!("{name}: left out {} droplets that diverged. Repeat the run with a smaller --dt", group.diverged)),
            self.run.is_none().then(|| "the file has lost its settings, so each droplet is taken as independent and on an open plane, with the fitted speed and noise. For a box or a wall, analyse the original".into()),
            (self.is_free() && misfit).then(|| {
                format!("{name}: the fitted speed, {}, is over 10% from the theory's, which the ABP uses", short(speed))
            }),
            // A droplet that is settling above a wall is expected to, and has no estimate that this spoils.
            group.steadiness_warning(known.discarded).filter(|_| group.heights.is_none()),
            (known.attrition.share > 0.0).then(|| "droplets leave by the exits, so each curve describes only those that are still there".into()),
            matches!(known.domain, Domain::Arena { .. }).then(|| "the droplets are confined to an arena, so the estimates for an open plane are withheld wherever its walls or its reservoirs shape the motion".into()),
            self.run.filter(|run| run.first_full_frame() > 0).map(|run| {
                let last = run.time(run.entry(run.droplets_per_box() - 1)) * self.sampling.time;
                let exits = if run.exits.is_some() { format!(". Times of exit count from the start of the run, and so include a mean wait of {}", short(last / 2.0)) } else { String::new() };
                format!("droplets are released up to t = {}, and their motion is measured only after that{exits}", short(last))
            }),
            group.kept_warning(),
            group.crowd_warning(),
            group.error_warning().filter(|_| !self.is_deterministic()),
        ]
        .into_iter()
        .flatten()
    }
}
