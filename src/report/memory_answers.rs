//! What a fit says of old trail, in words: whether steps answer it, and how it fades.

use super::fit_answers::p_value;
use crate::fit::Fit;
use crate::number_format::{counted, readable};
use crate::tracks::Fault;

/// With fewer encounters than this the memory test would miss even a strong memory.
const FEW_ENCOUNTERS: usize = 20;
/// Standard errors from which a response that is not counted is mentioned.
const MENTIONED: f64 = 1.96;

impl Fit {
    pub(super) fn memory_answer(&self) -> String {
        let response = &self.response;
        let p = p_value(response.p_value);
        let met = counted(response.encounters(), "encounter");
        let stronger = response.neighbours.as_ref().filter(|test| test.score == response.score);
        let (whose, stronger_met) = match stronger {
            Some(test) => ("their neighbours'", test.encounters),
            None => ("their own", response.own.encounters),
        };
        let evidence =
            format!("{whose} old trail ({p}, from {})", counted(stronger_met, "encounter"));
        match response.is_found() {
            true if response.score > 0.0 => format!("Yes: steps turn away from {evidence}."),
            true => format!("Yes: steps turn towards {evidence}. The paper's droplet turns away."),
            false if self.has_fault(Fault::Drift) => format!(
                "The tracks cannot tell ({p}): they drift, and a current carries old trail away from where it was laid. Add --subtract-drift."
            ),
            false if response.is_own_doubted && response.own.score.abs() > MENTIONED => format!(
                "The tracks cannot tell ({p}): steps depend on where a track has been before, but walls and pillars make them do that too."
            ),
            false if response.encounters() < FEW_ENCOUNTERS => format!(
                "The tracks cannot tell ({p}): they have {met} with old trail away from their edge, and with under {FEW_ENCOUNTERS} even a strong memory can go unseen. Follow the droplets for longer."
            ),
            false => format!(
                "None is found: steps do not answer old trail ({p}, from {met}). A trail that has faded before a droplet meets it would look the same."
            ),
        }
    }

    /// `None` if no memory is found.
    pub(super) fn response_answer(&self) -> Option<String> {
        let response = Some(&self.response).filter(|response| response.is_found())?;
        if response.strength.value.is_none() {
            let fault = self.spoilt_by.as_deref().unwrap_or("too few steps can be used");
            return Some(format!("The tracks cannot tell, because {fault}."));
        }
        let in_radii = self.units_in_radii();
        let strength =
            format!("The response's strength is {}.", response.strength.with_unit(&in_radii));
        if response.score < 0.0 {
            return Some(format!(
                "μ is not given, because swimmers that are drawn to trail get caught in their own. {strength}"
            ));
        }
        if response.mu.low.or(response.mu.high).is_none() {
            return Some(format!(
                "The tracks do not show that clearly enough to give μ. Record more encounters. {strength}"
            ));
        }
        let mut answer = format!("As if μ were {}", response.mu.with_unit(&in_radii));
        if self.units.length != in_radii.length {
            answer +=
                &format!(", a diffusivity of {}", response.diffusivity.with_unit(&self.units));
        }
        answer += &format!(". That needs no model of the swimmer. {strength}");
        if response.covers_loss {
            answer += " The interval also covers a chemical that is lost from the plane.";
        } else if response.mu_in_3d.is_some() {
            answer += " This assumes that the chemical stays in the plane and does not decay.";
        }
        answer.extend(
            (response.mu_in_3d)
                .map(|mu| format!(" If it leaves the plane, μ is about {}.", readable(mu, 2))),
        );
        answer.extend(response.current.map(|share| format!(
            " The interval is widened for a current of about {:.0}% of the speed, which moves old trail. --subtract-drift removes one that is uniform, or a rotation.",
            100.0 * share
        )));
        Some(answer)
    }
}
