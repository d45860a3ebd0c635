//! The contract of an engine, tested on every backend with one body.

use std::sync::{Arc, LazyLock};

use super::cpu::Cpu;
use super::gpu::{Device, Gpu, adapters};
use super::reference::Reference;
use super::{Batch, Engine, NEVER, Pairs, Record, step_multiple};
use crate::Settings;
use crate::config::{DeviceChoice, Memory, Run};
use crate::statistics::{Layout, Leaving, Totals};

/// One of each kernel, with sweeps, so that neighbours in a batch differ.
const MODELS: [&str; 25] = [
    "arena = 'disc(0,0,4) - disc(2,0,1)'\nmu = [0.5, 2, 30]\nnu = 7\ndecay = [0, 0.001]\nsave_field = 0.25",
    "arena = 'channel(3, 20,9, 26,13)'\ncell = 0.5\nmu = 3\nnu = 7\ndecay = [0, 2]\ndroplets = 3\nrepulsion = 9\nrelease_every = 0.1\nreservoir = 'disc(20,9,1)=2'\ninitial_field = 'steady'\nsave_field = 0.25",
    "arena = 'disc(0,0,1)'\nmodel = 'abp'\ntau = [0.5, 2]\nclearance = 0.5",
    "scheme = 'implicit'\ndt = 0.00125\nmu = [0.01, 0.011, 10]",
    "scheme = 'implicit'\ndt = 0.00125\nmu = 1\nnu = 5\nchemical_dimensions = [2, 3]\ndecay = 1\npropulsion = 3\ntau = 1\nsteering = -4\nwall = true\nstart = [0, 0.5]",
    "scheme = 'implicit'\ndt = 0.00125\nwindow = 0.55\nmu = 1\nnu = 5\npropulsion = 3\ntau = 1\nsteering = 4\nwall = true\nstart = [0, 0.5]",
    "model = 'grid'\nnu = 0\nbox = 12\ndroplets = 17\nboundary = 'periodic'\nrepulsion = [0, 5]\npropulsion = 3\ntau = 1",
    "model = 'grid'\nstencil = 'wide'\nmu = [5, 90]\nnu = 2\nbox = 6\ndroplets = 3\nrepulsion = 5\nsave_field = 0.25",
    "model = 'grid'\nstencil = 'wide'\nmu = 5\nnu = [0, 7]\ndecay = 1\nbox = 5\nboundary = 'periodic'",
    "mu = 1\nnu = [-2, 5]\ndecay = [0, 0.5]\npropulsion = 3\ntau = 1\nsteering = 4",
    "scheme = 'heun'\ndt = 0.00125\nmu = 1\nnu = 5\nchemical_dimensions = [2, 3]\npropulsion = 3\ntau = 1\nsteering = -4\nwall = true\nstart = [0, 0.5]",
    "scheme = 'heun'\ndt = 0.00125\nwindow = 0.55\nmu = 1\nnu = 5\ndecay = 1\npropulsion = 3\ntau = 1\nsteering = 4",
    "model = 'grid'\nmu = 5\nnu = 7\ndecay = [0.001, 2]\nbox = 5\npropulsion = 3\ntau = 1\nsteering = 2\nsave_field = 0.25",
    "model = 'grid'\nmu = 30\nnu = 7\ndecay = 2\nbox = 5\ncell = 0.5\ndroplets = 3\npropulsion = 3\ntau = 1\nsteering = 2\nsave_field = 0.25",
    "scheme = 'heun'\ndt = 0.00125\nwall = true\ngravity = 3\nstart = [0, 0.1]",
    "scheme = 'heun'\ndt = 0.00125\nwindow = 0.55\nmu = [0.01, 1]",
    "scheme = 'heun'\ndt = 0.00125\nmodel = 'abp'\ntau = 0.5",
    "model = 'grid'\nmu = 5\nnu = 7\nbox = 8\nboundary = 'periodic'\nsave_field = 0.25",
    "mu = [0.01, 0.011, 10]",
    "wall = true\ngravity = 3\nstart = [0, 0.5]",
    "window = 0.55\nmu = [0.01, 1]",
    "memory = 'full'\nwall = true\nstart = [2, 0.2]",
    "model = 'abp'\ntau = [0.5, 2]",
    "model = 'grid'\nmu = [5, 30]\nnu = 7\nbox = 5\nsave_field = 0.25",
    "model = 'grid'\nmu = [5, 30]\nnu = 7\nbox = 5\ncell = 0.5\ndroplets = 3\nboundary = 'periodic'\nsave_field = 0.25",
];

pub(super) fn resolve(config: &str) -> Arc<Run> {
    let defaults = Settings::from_toml(
        "seed = 3\nduration = 0.75\ntrajectories = 2\nsave_every = 0.0125\nsave_force = true\nstore = 'f64'",
    )
    .unwrap();
    Arc::new(Run::resolve(&defaults.overridden_by(Settings::from_toml(config).unwrap())).unwrap())
}

pub(super) fn adapter() -> adapters::Adapter {
    adapters::choose(&adapters::list(), &DeviceChoice::Best).unwrap().remove(0)
}

/// The reference, if it has the run's mode, then the CPU and the GPU.
fn backends(run: &Arc<Run>) -> Vec<Box<dyn Engine>> {
    // Shared, so that each shader is compiled once.
    static DEVICE: LazyLock<Arc<Device>> = LazyLock::new(|| Device::open(&adapter()).unwrap());
    let tuned: [Box<dyn Engine>; 2] = [
        Box::new(Cpu::new(Arc::clone(run))),
        Box::new(Gpu::new(Arc::clone(run), Arc::clone(&DEVICE), &|_| true).unwrap()),
    ];
    let has_mode = run.trail().is_none_or(|trail| trail.memory != Memory::Tree);
    has_mode
        .then(|| Box::new(Reference(Arc::clone(run))) as Box<dyn Engine>)
        .into_iter()
        .chain(tuned)
        .collect()
}

/// The whole run in one call, and the final field.
pub(super) fn in_one_go(engine: &dyn Engine, run: &Run) -> (Record, Vec<f32>) {
    let mut record = Record::new(run, run.realisation_count() as usize, 0);
    let mut field = Vec::new();
    let mut batch = engine.start(run.realisations(), &[]).unwrap();
    batch.advance(0..run.steps + 1, &mut record).unwrap();
    batch.fields(&mut field).unwrap();
    (record, field)
}

pub(super) fn widest_gap(a: &Pairs, b: &Pairs) -> f64 {
    let (a, b) = (&a.to_f64(), &b.to_f64());
    assert!(a.len() == b.len() && a.iter().chain(b).flatten().all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])).fold(0.0, f64::max)
}

/// f32 rounds a position by 1e-7 a step. That is under 1e-5 after 600 steps, and the swimming
/// instability magnifies it a few times.
pub(super) const F32_GAP: f64 = 5e-5;

#[test]
fn a_path_is_the_same_when_saved_and_restored_or_run_alone() {
    for config in MODELS {
        let run = resolve(config);
        let count = run.realisation_count();
        let pause =
            200u32.next_multiple_of(step_multiple(&run)) + u32::from(step_multiple(&run) == 1);
        for (backend, engine) in backends(&run).into_iter().enumerate() {
            let (whole, field) = in_one_go(&*engine, &run);
            let mut record = Record::new(&run, count as usize, 0);
            let mut resumed_field = Vec::new();
            let mut first = engine.start(0..count, &[]).unwrap();
            first.advance(0..pause, &mut record).unwrap();
            let mut second = engine.start(0..count, &[]).unwrap();
            let state = first.save().unwrap();
            assert_eq!(state.len() as u64, first.saved_bytes());
            second.restore(pause, &state).unwrap();
            second.advance(pause..run.steps + 1, &mut record).unwrap();
            second.fields(&mut resumed_field).unwrap();
            // As text, so that the NaN of a wall or of a droplet yet to enter equals itself.
            let text = |record: &Record, field: &[f32]| {
                format!("{:?}", (&record.positions, &record.forces, &record.headings, field))
            };
            assert!(
                text(&record, &resumed_field) == text(&whole, &field),
                "{config} on backend {backend}"
            );
            assert!(second.restore(pause, &[0; 3]).is_err());

            let mut alone = Record::new(&run, 1, 0);
            let per_box = run.droplets_per_box();
            engine
                .start(count - 1..count, &[])
                .unwrap()
                .advance(0..run.steps + 1, &mut alone)
                .unwrap();
            let positions = whole.positions.to_f64();
            let last_box = positions
                .chunks(count as usize * per_box)
                .flat_map(|frame| &frame[frame.len() - per_box..]);
            let bits = |at: &[f64; 2]| at.map(f64::to_bits);
            assert!(
                last_box.map(bits).eq(alone.positions.to_f64().iter().map(bits)),
                "{config} alone on backend {backend}"
            );
        }
    }
}

/// A run's kept frames as far as they are real, its exits, and its packed sums.
type Observed = (Vec<Option<[f64; 2]>>, Vec<Option<Leaving>>, Totals);

/// The run is saved and restored at each pause.
pub(super) fn observed<'a>(
    run: &Run,
    pauses: &[u32],
    mut start: impl FnMut() -> Box<dyn Batch + 'a>,
) -> Observed {
    let (layout, mut totals) = (Layout::of(run), Totals::default());
    let (mut record, mut state) =
        (Record::new(run, run.realisation_count() as usize, 0), None::<Vec<u8>>);
    for steps in [&[0], pauses, &[run.steps + 1]].concat().windows(2) {
        let mut batch = start();
        state.iter().for_each(|state| batch.restore(steps[0], state).unwrap());
        batch.advance(steps[0]..steps[1], &mut record).unwrap();
        totals.add(&layout, batch.take_sums().unwrap());
        state = Some(batch.save().unwrap());
    }
    let real = |(place, at): (usize, [f64; 2])| {
        let left = record.left[run.droplet_number(place % run.kept_droplets()) as usize];
        left.is_none_or(|left| (place / run.kept_droplets()) as u32 * run.stride <= left.step)
            .then_some(at)
    };
    (
        record.positions.to_f64().into_iter().enumerate().map(real).collect(),
        record.left.clone(),
        totals,
    )
}

/// In each, some droplets leave before each pause. In the first two all have left before the last.
pub(super) const OBSERVED: [&str; 6] = [
    "scheme = 'implicit'\ndt = 0.00125\nmu = [0.01, 10]\ntrajectories = 20\nlaunch = 0\nexit = 'outside(disc(0,0,2))'",
    "mu = [0.01, 10]\ntrajectories = 20\nlaunch = 0\nexit = 'outside(disc(0,0,2))'",
    "window = 0.1\nmu = 1\ntrajectories = 7\nexit = 'outside(disc(0,0,0.7))'",
    "model = 'abp'\ntau = 0.1\ntrajectories = 90\nexit = 'outside(disc(0,0,3))'",
    "model = 'grid'\nmu = 5\nnu = 7\nbox = 5\ncell = 0.5\ntrajectories = 6\nexit = 'outside(disc(0,0,0.7))'",
    "model = 'grid'\nmu = 5\nnu = 7\nbox = 7\ncell = 0.5\ndroplets = 4\nrepulsion = 5\ntrajectories = 4\nexit = 'disc(0,0,2)'",
];

pub(super) fn resolve_observed(config: &str) -> Arc<Run> {
    resolve(&format!("{config}\nkeep = 3\nduration = 1.25\nsave_every = 0.00375"))
}

#[test]
fn sums_and_exits_are_the_same_when_saved_and_restored() {
    for config in OBSERVED {
        let run = resolve_observed(config);
        for (backend, engine) in backends(&run).into_iter().enumerate() {
            let start = || engine.start(run.realisations(), &[]).unwrap();
            let whole = observed(&run, &[], start);
            assert!(whole.1.iter().any(Option::is_some), "{config}");
            assert!(
                whole == observed(&run, &[256, 512, 768], start),
                "{config} on backend {backend}"
            );
        }
    }
}

#[test]
fn a_save_leaves_out_the_room_for_trail_that_is_not_laid() {
    for config in [
        "duration = 1000",
        "scheme = 'implicit'\nmu = 0.001\nduration = 10000",
        "memory = 'full'\nduration = 100",
    ] {
        let run = resolve(&format!("{config}\nsave_every = 10\ntrajectories = 16"));
        for engine in backends(&run) {
            let mut batch = engine.start(0..16, &[]).unwrap();
            batch.advance(0..256, &mut Record::new(&run, 16, 0)).unwrap();
            assert!(batch.saved_bytes() < 16 * engine.capacity().state_bytes / 50, "{config}");
        }
    }
}

#[test]
fn every_instruction_set_follows_the_best_one() {
    for config in MODELS {
        // The wall doubles the coupling, so the run is shorter for the same magnification.
        let run = resolve(&format!("{config}\nduration = 0.5"));
        let best = in_one_go(&Cpu::new(Arc::clone(&run)), &run).0;
        for level in crate::simd::available_levels() {
            let record = in_one_go(&Cpu::with_level(Arc::clone(&run), level), &run).0;
            let gap = widest_gap(&record.positions, &best.positions);
            assert!(gap < F32_GAP, "{config} with {level:?}: {gap}");
        }
    }
}

#[test]
fn the_plain_sums_follow_the_reference_for_every_short_window() {
    for (steps, rule) in [
        (1, "simpson"),
        (2, "simpson"),
        (3, "simpson"),
        (17, "simpson"),
        (1, "trapezoid"),
        (400, "simpson"),
    ] {
        let run = resolve(&format!(
            "window = {}\nquadrature = '{rule}'\nwall = true\nstart = [0, 0.7]",
            f64::from(steps) * 0.00125
        ));
        let records: Vec<Record> =
            backends(&run).iter().map(|engine| in_one_go(&**engine, &run).0).collect();
        let scale = records[0]
            .forces
            .to_f64()
            .iter()
            .map(|force| force[0].hypot(force[1]))
            .fold(0.0, f64::max);
        for record in &records[1..] {
            assert!(
                widest_gap(&record.forces, &records[0].forces) < F32_GAP * scale,
                "{steps} steps of {rule}"
            );
        }
    }
}

#[test]
fn a_diverging_realisation_is_marked_and_leaves_its_neighbours_alone() {
    for model in ["", "memory = 'full'", "model = 'grid'\nbox = 5"] {
        let both = resolve(&format!("{model}\nmu = 1\nnu = [7, 1e25]"));
        let sound = resolve(&format!("{model}\nmu = 1\nnu = 7"));
        for (backend, (engine, on_its_own)) in
            backends(&both).iter().zip(backends(&sound)).enumerate()
        {
            let record = in_one_go(&**engine, &both).0;
            assert_eq!(record.diverged_at, [NEVER, NEVER, 1, 1], "{model} on backend {backend}");
            assert!(
                record.positions.to_f64().chunks(4).flat_map(|frame| &frame[..2]).eq(&in_one_go(
                    &*on_its_own,
                    &sound
                )
                .0
                .positions
                .to_f64())
            );
        }
    }
}
