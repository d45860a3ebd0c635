//! The grid model: a box's droplets, their contacts and their field.

mod arena;
mod arena_plan;
mod bands;
mod contacts;
mod droplets;
mod field;
mod field_step;
mod footprint;
mod paper;
mod patch;
mod small_box;
mod wide;

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use self::arena::ArenaField;
use self::arena_plan::ArenaPlan;
use self::contacts::Contacts;
use self::droplets::Droplets;
use self::field_step::FieldStep;
use self::paper::PaperField;
use self::wide::WideField;
use crate::Result;
use crate::config::{Grid, Realisation, Run};
use crate::engine::recorder::{Recorder, Stepper};
use crate::model::{Parameters, Position, Stencil};

/// A droplet's state, its noise, its sample, and its entries in the bands and the cell list.
const DROPLET_BYTES: usize = 240;

pub(super) fn state_bytes(grid: &Grid) -> u64 {
    let field = match grid.stencil {
        _ if !grid.has_field => 0,
        _ if grid.arena.is_some() => arena::state_bytes(grid),
        Stencil::Paper => paper::state_bytes(grid),
        Stencil::Wide => wide::state_bytes(grid),
    };
    field + (grid.droplets * DROPLET_BYTES) as u64
}

/// What all the boxes of a run share.
pub(super) struct Shared(Option<Arc<ArenaPlan>>);

impl Shared {
    pub fn new(grid: Option<&Grid>) -> Self {
        Self(grid.and_then(|grid| grid.cells.as_deref()).map(ArenaPlan::new).map(Arc::new))
    }
}

enum Chemical<'a> {
    Arena(ArenaField<'a>),
    Paper(PaperField<'a>),
    Wide(WideField<'a>),
}

impl<'a> Chemical<'a> {
    fn new(
        level: Level,
        grid: &'a Grid,
        shared: &Shared,
        parameters: &Parameters,
        dt: f64,
    ) -> Self {
        let field_step = FieldStep::new(grid, parameters, dt);
        match (shared.0.clone(), grid.stencil) {
            (Some(plan), _) => {
                Self::Arena(ArenaField::new(level, grid, plan, parameters, field_step))
            }
            (_, Stencil::Paper) => Self::Paper(PaperField::new(level, grid, field_step)),
            (_, Stencil::Wide) => Self::Wide(WideField::new(level, grid, field_step)),
        }
    }

    fn sense_and_emit(&mut self, positions: &[Position], step: u32, sensed: &mut [[f32; 2]]) {
        match self {
            Self::Arena(arena) => arena.sense_and_emit(positions, step, sensed),
            Self::Paper(paper) => paper.sense_and_emit(positions, step, sensed),
            Self::Wide(wide) => wide.sense_and_emit(positions, step, sensed),
        }
    }

    /// Appends it as `[y][x]`.
    fn concentration(&self, values: &mut Vec<f32>) {
        match self {
            Self::Arena(arena) => values.extend(arena.concentration()),
            Self::Paper(paper) => values.extend(paper.field.concentration()),
            Self::Wide(wide) => values.extend(wide.concentration()),
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        let (base, vectors) = match self {
            Self::Arena(arena) => return arena.state(visit),
            Self::Paper(paper) => (&mut paper.field.base, &mut paper.field.vectors),
            Self::Wide(wide) => (&mut wide.base, &mut wide.vectors),
        };
        visit(bytemuck::bytes_of_mut(base));
        visit(bytemuck::cast_slice_mut(vectors));
    }
}

pub(super) struct GridBox<'a> {
    level: Level,
    grid: &'a Grid,
    /// Absent if nothing senses or saves it.
    chemical: Option<Chemical<'a>>,
    contacts: Option<Contacts>,
    droplets: Droplets,
}

impl<'a> GridBox<'a> {
    pub fn new(
        run: &Run,
        level: Level,
        (grid, shared): (&'a Grid, &Shared),
        realisation: Realisation,
    ) -> Result<Self> {
        let parameters = &realisation.parameters;
        let has_field = parameters.senses() || grid.field_stride.is_some();
        Ok(Self {
            level,
            grid,
            chemical: has_field.then(|| Chemical::new(level, grid, shared, parameters, run.dt)),
            contacts: grid.has_contacts(parameters).then(|| Contacts::new(level, grid)),
            droplets: Droplets::new(run, grid, realisation)?,
        })
    }
}

/// Lets only the `present` droplets act and feel, unless that is all of them.
fn among(
    present: Option<&[usize]>,
    positions: &[Position],
    felt: &mut [[f32; 2]],
    act: impl FnOnce(&[Position], &mut [[f32; 2]]),
) {
    let Some(present) = present else { return act(positions, felt) };
    let mut own = vec![[0.0; 2]; present.len()];
    act(&present.iter().map(|&droplet| positions[droplet]).collect::<Vec<_>>(), &mut own);
    present.iter().zip(own).for_each(|(&droplet, own)| felt[droplet] = own);
}

impl Stepper for GridBox<'_> {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        if self.grid.droplets == 1 && recorder.present.is_none() {
            let droplets = &mut self.droplets;
            match &mut self.chemical {
                None => return droplets.swim_blind(self.level, steps, recorder),
                Some(Chemical::Arena(arena)) => {
                    return arena.advance_alone(droplets, steps, recorder);
                }
                Some(Chemical::Paper(paper)) => {
                    if paper.advance_if_small(droplets, steps.clone(), recorder) {
                        return;
                    }
                }
                Some(Chemical::Wide(_)) => {}
            }
        }
        let for_each_droplet = |is_needed: bool| {
            vec![[0.0; 2]; usize::from(is_needed) * self.droplets.positions.len()]
        };
        let mut sensed = for_each_droplet(self.chemical.is_some());
        let mut overlaps = for_each_droplet(self.contacts.is_some());
        for step in steps.clone() {
            let present = recorder.present_at(self.grid, step);
            let (positions, present) = (&self.droplets.positions, present.as_deref());
            if let Some(chemical) = &mut self.chemical {
                among(present, positions, &mut sensed, |at, felt| {
                    chemical.sense_and_emit(at, step, felt)
                });
            }
            if let Some(contacts) = &mut self.contacts {
                among(present, positions, &mut overlaps, |at, felt| contacts.overlaps(at, felt));
            }
            self.droplets.swim_all(
                self.level,
                (step, step == steps.start),
                [&sensed, &overlaps],
                recorder,
            );
        }
    }

    fn state(&mut self, _: u32, visit: &mut dyn FnMut(&mut [u8])) {
        self.chemical.iter_mut().for_each(|chemical| chemical.state(visit));
        self.droplets.state(visit);
    }

    fn field(&self, values: &mut Vec<f32>) {
        self.chemical.iter().for_each(|chemical| chemical.concentration(values));
    }
}

/// The field that a grid's droplets leave along paths that are known already.
pub(crate) struct Replay<'a> {
    chemical: Chemical<'a>,
    sensed: Vec<[f32; 2]>,
    step: u32,
}

impl<'a> Replay<'a> {
    pub fn new(grid: &'a Grid, parameters: &Parameters, dt: f64) -> Self {
        Self {
            chemical: Chemical::new(Level::new(), grid, &Shared::new(Some(grid)), parameters, dt),
            sensed: vec![[0.0; 2]; grid.droplets],
            step: 0,
        }
    }

    /// One `dt`, in which each droplet is taken to be halfway between two places. One that has left is at NaN.
    pub fn advance(&mut self, from: &[Position], to: &[Position]) {
        let halfway =
            |(from, to): (&Position, &Position)| [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0);
        let places: Vec<Position> =
            from.iter().zip(to).map(halfway).filter(|at| at[0].is_finite()).collect();
        self.chemical.sense_and_emit(&places, self.step, &mut self.sensed);
        self.step += 1;
    }

    /// As `[y][x]`.
    pub fn concentration(&self) -> Vec<f32> {
        let mut values = Vec::new();
        self.chemical.concentration(&mut values);
        values
    }
}
