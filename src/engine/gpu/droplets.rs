//! Between a run's f64 description and the droplets as the shaders hold them.

use bytemuck::Zeroable;

use super::kernel::Kernel;
use super::layout::{Constants, DropletState, Launch, RunConstants};
use crate::Result;
use crate::config::{Force, Launched, Quadrature, Realisation, Run, limits};
use crate::engine::noise::Noise;
use crate::engine::pairs::Coordinates;
use crate::engine::starts::start_positions;
use crate::engine::{ANCHOR_UNIT, NEVER, coordinates, recorded_stride, wall_from_start};
use crate::model::Coefficients;

fn state_at(Coordinates { origin, unit, .. }: Coordinates, position: [f64; 2]) -> DropletState {
    let apart = [0, 1].map(|axis| position[axis] - origin[axis]);
    let anchor = apart.map(|length| (length / unit).round() as i32);
    let offset = [0, 1].map(|axis| (apart[axis] - f64::from(anchor[axis]) * unit) as f32);
    DropletState { anchor, offset, diverged_at: NEVER, ..DropletState::zeroed() }
}

pub(super) fn run_constants(
    run: &Run,
    kernel: &Kernel,
    droplets: usize,
    bank_bytes: u64,
) -> RunConstants {
    let (wall_anchor, wall_offset) = wall_from_start(run);
    let mut shared = RunConstants {
        seed: [run.seed as u32, (run.seed >> 32) as u32],
        stride: recorded_stride(run),
        droplets: droplets as u32,
        dt: run.dt as f32,
        unit: ANCHOR_UNIT,
        drift_limit: (limits::DRIFT_A_STEP / run.dt) as f32,
        two: 2,
        saved_force: run.saved_force.map_or(0, |force| if force == Force::Drift { 1 } else { 2 }),
        wall_anchor,
        wall_offset,
        simpson: run.trail().map_or(0, |trail| u32::from(trail.quadrature == Quadrature::Simpson)),
        ..RunConstants::zeroed()
    };
    match kernel {
        Kernel::Window(steps) => {
            (shared.window, shared.per_bank) =
                (*steps, (bank_bytes / kernel.bytes_each()[0]) as u32)
        }
        Kernel::Grid(shape) => shape.describe(&mut shared),
        Kernel::Tree(_) | Kernel::Near(_) | Kernel::Abp => {}
    }
    shared
}

/// Each droplet's constants, and its state at step 0.
pub(super) fn at_start(
    run: &Run,
    kernel: &Kernel,
    realisations: &[u64],
    traced: &[usize],
) -> Result<(Vec<Constants>, Vec<DropletState>)> {
    let (coordinates, mut all_constants, mut states) = (coordinates(run), Vec::new(), Vec::new());
    for (member, realisation) in
        realisations.iter().map(|&number| run.realisation(number)).enumerate()
    {
        let Realisation { parameters, trajectory, .. } = realisation;
        let exact = run.coefficients(&parameters);
        let mut constants = Constants {
            trajectory,
            trace: traced
                .iter()
                .position(|&wanted| wanted == member)
                .map_or(NEVER, |slot| slot as u32),
            coefficients: Coefficients::gather(|pick| pick(&exact) as f32),
            ..Constants::zeroed()
        };
        if let Kernel::Grid(shape) = kernel {
            shape.set_constants(run, &parameters, &mut constants);
        }
        for (droplet, start) in (0..).zip(start_positions(run, realisation)?) {
            let launched = run.launched(&realisation, droplet as usize);
            let heading = Noise { seed: run.seed, trajectory, droplet }.first_heading(launched);
            if let Some(Launched { direction, push, .. }) = launched {
                let [x, y] = direction.map(|along| (along * push.length) as f32);
                constants.launch = Launch {
                    x,
                    y,
                    middle: push.middle as f32,
                    scale: push.scale as f32,
                    terms: push.terms.map(|term| term as f32),
                };
            }
            all_constants.push(constants);
            states.push(DropletState { heading, ..state_at(coordinates, start) });
        }
    }
    Ok((all_constants, states))
}
