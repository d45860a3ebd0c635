//! The ways in which tracks can differ from the fitted model's own, and what may mend each.

/// What a statistic measures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Misfit {
    Steps,
    LongLags,
    Orientation,
    Encounters,
    TurningBack,
    Jumps,
    SharpTurns,
    SpeedAgainstDirection,
    SpeedAlongTracks,
    SpeedBetweenTracks,
    Circling,
    SpeedWithTime,
}

impl Misfit {
    /// For a sentence.
    pub fn name(self) -> &'static str {
        match self {
            Self::Steps => "how a step follows from the steps and the trail before it",
            Self::LongLags => "the displacement at long lags",
            Self::Orientation => "the orientation correlation",
            Self::Encounters => "how often droplets meet their old trail",
            Self::TurningBack => "how often they turn back from it",
            Self::Jumps => "the number of jumps",
            Self::SharpTurns => "the number of sharp turns",
            Self::SpeedAgainstDirection => "the changes of speed against those of direction",
            Self::SpeedAlongTracks => "the spread of speeds along a track",
            Self::SpeedBetweenTracks => "the spread of speeds between tracks",
            Self::Circling => "circling",
            Self::SpeedWithTime => "the change of speed with time (see --age and --discard)",
        }
    }

    /// Whether another radius, a decay or a motor could cause it.
    pub fn may_be_a_term(self) -> bool {
        use Misfit::{Circling, Jumps, SharpTurns, SpeedBetweenTracks, SpeedWithTime};
        !matches!(self, Jumps | SharpTurns | SpeedBetweenTracks | Circling | SpeedWithTime)
    }

    /// What to try if no term of `--free` accounts for it.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Jumps => "Look for wrong links in the tracks, and cut them with --max-step.",
            Self::SharpTurns => {
                "Tumbles and bounces off obstacles make sharp turns, and the model has neither."
            }
            Self::SpeedAlongTracks => {
                "A current makes the speed depend on the heading. --subtract-drift removes one that is uniform, or a rotation."
            }
            Self::SpeedBetweenTracks => {
                "If the droplets differ more than the fit can allow for, fit the fast and the slow ones apart. A current that varies from place to place looks the same, and needs a stiller dish."
            }
            Self::Circling => {
                "The model does not circle. If the whole sample turns, --subtract-drift undoes that."
            }
            Self::SpeedWithTime => {
                "If the droplets are still gathering speed, leave out their start with --discard. If they tire, fit a shorter time."
            }
            Self::Steps
            | Self::LongLags
            | Self::Orientation
            | Self::Encounters
            | Self::TurningBack
            | Self::SpeedAgainstDirection => {
                "No single one of --free radius, decay and motor is seen to mend that. Check --exposure, or try several of them, or --free steering."
            }
        }
    }
}
