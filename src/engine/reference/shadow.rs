//! The reference's steps, each taken from where another backend's droplet really was.
//!
//! Paths are chaotic, so two free runs part at a rate that depends on the seed. A shadow never parts from
//! the path that it follows, so what it finds is the error of single steps.

use super::grid::GridBox;
use super::motion::{Linearised, Motion, Sensed, State};
use super::trail::HistorySum;
use crate::Result;
use crate::config::{Realisation, Run};
use crate::engine::recorder::Recorder;
use crate::model::{Domain, Position};

/// A corrected step jumps where its prediction meets a wall. A prediction that is within this share of the step's
/// drift from it could have fallen on either side: it is twenty times the tree's tolerance.
const GRAZING: f64 = 0.02;

/// What the equations make of one droplet at one step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Expected {
    /// The sensed push f.
    pub push: [f64; 2],
    /// ν f, and any contacts.
    pub force: [f64; 2],
    pub drift: [f64; 2],
    /// The position at the next step, unless the step grazes a wall.
    pub next_position: Option<Position>,
    pub next_heading: f64,
}

/// `path` and the result are `[step][droplet]`, for one realisation. So are the `headings`, if there are any.
pub(crate) fn shadow(
    run: &Run,
    realisation: Realisation,
    path: &[Position],
    headings: &[f64],
) -> Result<Vec<Expected>> {
    let parameters = realisation.parameters;
    let recorder = Recorder::new(run, vec![0], &[]);
    let per_box = run.droplets_per_box();
    let motions: Vec<Motion> =
        (0..per_box).map(|droplet| Motion::new(run, &realisation, droplet)).collect();
    let mut states: Vec<State> = motions.iter().map(|motion| motion.start(run.start)).collect();
    let mut grid_box = run.grid().map(|grid| GridBox::new(run, grid, realisation)).transpose()?;
    let mut history = Vec::with_capacity(path.len() + 1);
    let sum = run.trail().map(|trail| HistorySum::new(run, trail, &parameters));
    let remembered =
        |history: &[Position]| history.len().saturating_sub(run.memory_steps() as usize + 1)..;
    // What the implicit scheme's last step sensed.
    let mut linearised: Option<Linearised> = None;
    let mut all = Vec::with_capacity(path.len());
    for (step, positions) in (0..).zip(path.chunks(per_box)) {
        history.truncate(step as usize);
        history.push(positions[0]);
        let each = match (&mut grid_box, &sum) {
            (Some(grid_box), _) => grid_box.sense_and_emit(positions, step),
            (_, Some(sum)) => vec![sum.sense(&history[remembered(&history)])],
            _ => vec![Sensed::default()],
        };
        for (droplet, sensed) in each.into_iter().enumerate() {
            let (motion, state) = (&motions[droplet], &mut states[droplet]);
            state.position = positions[droplet];
            state.heading = headings.get(all.len()).copied().unwrap_or(state.heading);
            let used = linearised.map_or(sensed, |last| last.sensed_at(state.position));
            let sample = motion.move_droplet(state, used, step, &recorder);
            let drift = motion.reported(sample, sensed, used).drift;
            let mut grazes = false;
            if motion.corrects(step + 1) {
                grazes = run.domain() == Domain::AboveWall
                    && state.position[1] < GRAZING * drift[0].hypot(drift[1]) * run.dt;
                history.push(state.position);
                let predicted = &history[remembered(&history)];
                match &sum {
                    Some(sum) if motion.is_implicit() => motion.solve(
                        state,
                        linearised.insert(sum.linearise(predicted)),
                        step + 1,
                        &recorder,
                    ),
                    Some(sum) => motion.correct(state, sum.sense(predicted), step + 1, &recorder),
                    None => motion.correct(state, Sensed::default(), step + 1, &recorder),
                }
            }
            all.push(Expected {
                push: sensed.push,
                force: sensed.force,
                drift,
                next_position: (!grazes).then_some(state.position),
                next_heading: state.heading,
            });
        }
    }
    Ok(all)
}
