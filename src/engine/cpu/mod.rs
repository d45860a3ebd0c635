//! The tuned CPU backend: f32 in 16 SIMD lanes, with the instruction set chosen at run time.
//!
//! Kernels are generic over the instruction set and inlined into one `dispatch!` a call. They
//! avoid closures around vector arithmetic, which would be compiled for the baseline set.

mod abp;
mod grid;
mod implicit;
pub(crate) mod lanes;
mod motion;
mod near;
mod noise;
mod pack;
mod spare;
mod tree;
mod window;

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use fearless_simd::Level;
use rayon::prelude::*;

pub(crate) use self::grid::Replay;
use self::lanes::LANES;
use super::host::{Assignment, HostBatch};
use super::schedule::Schedules;
use super::{Batch, Capacity, Engine};
use crate::Result;
use crate::config::{Memory, Model, Realisation, Run};
use crate::model::Scheme;

/// An implicit run's packs can be so quick that handing a batch on would take longer. So a thread's share of a batch
/// has about this many steps of a pack, within these counts of packs.
const STEPS_A_THREAD: usize = 1 << 16;
const PACKS_A_THREAD: [usize; 2] = [8, 256];

pub(crate) struct Cpu {
    run: Arc<Run>,
    level: Level,
    /// Present in tree mode.
    schedules: Option<Schedules>,
    boxes: grid::Shared,
    spare_trees: tree::SpareMemory,
    spare_sheets: near::SpareMemory,
}

impl Cpu {
    pub fn new(run: Arc<Run>) -> Self {
        Self::with_level(run, Level::new())
    }

    pub fn with_level(run: Arc<Run>, level: Level) -> Self {
        let tree = run.trail().filter(|trail| trail.memory == Memory::Tree);
        Self {
            schedules: tree.map(|trail| Schedules::new(&run, trail)),
            boxes: grid::Shared::new(run.grid()),
            run,
            level,
            spare_trees: Default::default(),
            spare_sheets: Default::default(),
        }
    }

    fn window(&self) -> Option<u32> {
        if let Memory::Window(steps) = self.run.trail()?.memory { Some(steps) } else { None }
    }
}

impl Engine for Cpu {
    fn capacity(&self) -> Capacity {
        if let Some(schedules) = &self.schedules
            && self.run.scheme == Scheme::Implicit
        {
            let steps = self.run.steps;
            let sizes = schedules.all().iter().map(|schedule| near::state_bytes(schedule, steps));
            let packs =
                (STEPS_A_THREAD / steps as usize).clamp(PACKS_A_THREAD[0], PACKS_A_THREAD[1]);
            HostBatch::capacity_for(&self.run, LANES, sizes.max().unwrap_or(0), packs)
        } else if let Some(schedules) = &self.schedules {
            HostBatch::capacity(&self.run, LANES, tree::state_bytes(schedules.most_slots()))
        } else if let Some(window) = self.window() {
            HostBatch::capacity(&self.run, 1, window::state_bytes(window))
        } else if let Some(grid) = self.run.grid() {
            HostBatch::capacity(&self.run, 1, grid::state_bytes(grid))
        } else {
            HostBatch::capacity(&self.run, LANES, abp::STATE_BYTES)
        }
    }

    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
        let run = &*self.run;
        let level = self.level;
        let all: Vec<Realisation> =
            realisations.clone().map(|number| run.realisation(number)).collect();
        let pick =
            |members: &[usize]| members.iter().map(|&member| all[member]).collect::<Vec<_>>();
        let members: Vec<usize> = (0..all.len()).collect();
        let steppers: Vec<Assignment> = match (&run.model, &self.schedules, self.window()) {
            (_, Some(schedules), _) => schedules
                .packs(run, realisations.clone(), LANES)
                .into_par_iter()
                .map(|(schedule, members)| -> Assignment {
                    let own = pick(&members);
                    if run.scheme == Scheme::Implicit {
                        let pack =
                            near::NearPack::new(run, level, schedule, &own, &self.spare_sheets);
                        (Box::new(pack), members)
                    } else {
                        let pack =
                            tree::TreePack::new(run, level, schedule, &own, &self.spare_trees);
                        (Box::new(pack), members)
                    }
                })
                .collect(),
            (Model::Trail(trail), _, Some(window)) => members
                .into_iter()
                .map(|member| -> Assignment {
                    (
                        Box::new(window::Droplet::new(run, level, trail, window, all[member])),
                        vec![member],
                    )
                })
                .collect(),
            (Model::Grid(grid), ..) => members
                .into_par_iter()
                .map(|member| -> Result<Assignment> {
                    Ok((
                        Box::new(grid::GridBox::new(run, level, (grid, &self.boxes), all[member])?),
                        vec![member],
                    ))
                })
                .collect::<Result<_>>()?,
            _ => members
                .chunks(LANES)
                .map(|members| -> Assignment {
                    (Box::new(abp::AbpPack::new(run, level, &pick(members))), members.to_vec())
                })
                .collect(),
        };
        Ok(Box::new(HostBatch::new(run, realisations, steppers, traced)))
    }
}

/// The processor, and the instruction set that the `cpu` backend uses on it.
pub(crate) fn description() -> String {
    format!("{} ({})", *PROCESSOR, crate::simd::name())
}

/// Asking the system takes as long as a small run, so it is asked once.
pub(crate) static PROCESSOR: LazyLock<String> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
    let brand =
        system.cpus().first().map(|cpu| cpu.brand().trim()).filter(|brand| !brand.is_empty());
    brand.unwrap_or(std::env::consts::ARCH).to_string()
});
