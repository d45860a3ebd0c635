//! Batches on cards of every size, played by fakes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::edited;
use crate::config::Run;
use crate::engine::gpu::kernel::Kernel;
use crate::engine::gpu::memory::{Footprint, Room};
use crate::engine::gpu::swapped::SwappedBatch;
use crate::engine::gpu::{Device, Gpu, Limits, Setup};
use crate::engine::tests::{OBSERVED, adapter, in_one_go, observed, resolve, resolve_observed};
use crate::engine::{Engine, Record};

const GIB: u64 = 1 << 30;

/// An engine on a card whose free memory the test can change.
fn on_fake_card(run: &Arc<Run>, free: u64) -> (crate::Result<Gpu>, Arc<AtomicU64>) {
    let free = Arc::new(AtomicU64::new(free));
    let gauge = Arc::clone(&free);
    let setup =
        Setup { free_bytes: Arc::new(move || Some(gauge.load(Relaxed))), ..Setup::of(&adapter()) };
    (Gpu::new(Arc::clone(run), Device::with_setup(&adapter(), setup).unwrap(), &|_| true), free)
}

#[test]
fn an_ensemble_past_the_one_binding_of_the_default_limits_is_split() {
    let run = resolve("duration = 10000\nsave_every = 100");
    let demand = Kernel::new(&run).demand(&run, false);
    let batch = demand.batch(Limits::of(&wgpu::Limits::default()), 100_000, |_| true) as u64;
    assert!((16..1024).contains(&batch) && batch * demand.bytes_each <= 128 << 20);
}

#[test]
fn a_batch_is_halved_until_the_device_and_the_host_can_hold_it() {
    let run = resolve("memory = 'full'\nduration = 100\nsave_every = 100\ntrajectories = 24");
    let footprint = |count| Kernel::new(&run).footprint(&run, count, 0);
    let most = |free| on_fake_card(&run, free).0.map(|gpu| gpu.capacity().most);
    assert_eq!(
        [24, 23, 7].map(|count| most(footprint(count).all * 10 / 9 + 1).unwrap()),
        [24, 16, 4]
    );
    assert!(most(1000).unwrap_err().to_string().contains("no room"));

    // A software adapter's memory is the host's, so the host holds a batch and its checkpoint.
    let device = Device::open(&adapter()).unwrap();
    let shared = u64::from(adapter().shares_host_memory());
    let with_room = |count: u64| {
        let Footprint { state, all, read_back } = footprint(count);
        let host_can_hold = |bytes| bytes <= state + read_back + shared * all;
        Gpu::new(Arc::clone(&run), Arc::clone(&device), &host_can_hold).unwrap().capacity().most
    };
    assert_eq!([24, 23, 7, 0].map(with_room), [24, 16, 4, 1]);
}

#[test]
fn a_batch_fills_named_cards_at_any_duration_beside_a_desktop() {
    // The largest binding and the storage buffers of a stage, as wgpu caps them. Then the memory that a desktop
    // leaves on the card, if its driver tells, and on the host. Last, the workgroups that T = 10,000 must get.
    let cards = [
        (
            "GeForce RTX 3060 Ti, Vulkan",
            2 * GIB - 1,
            1_048_576,
            Some(6 * GIB),
            false,
            24 * GIB,
            512,
        ),
        ("GeForce RTX 4090, Vulkan", 2 * GIB - 1, 1_048_576, Some(22 * GIB), false, 56 * GIB, 1024),
        (
            "GeForce RTX 4090 in a host of 16 GiB, Direct3D 12",
            2 * GIB - 1,
            64,
            None,
            false,
            12 * GIB,
            512,
        ),
        ("Radeon RX 6600, RADV", 2 * GIB - 1, 8_388_606, Some(6 * GIB), false, 24 * GIB, 512),
        ("Arc A750, with a binding of 1 GiB", GIB, 65_535, Some(6 * GIB), false, 24 * GIB, 512),
        (
            "GeForce GTX 1650, nearly full",
            2 * GIB - 1,
            1_048_576,
            Some(GIB / 5),
            false,
            12 * GIB,
            16,
        ),
        ("Iris Xe with 16 GiB", GIB, 65_535, Some(7 * GIB), true, 10 * GIB, 256),
        ("Apple M2 with 8 GiB, Metal", 4 * GIB - 1, 31, None, true, 4 * GIB, 64),
    ];
    for (card, binding, buffers, free_bytes, shares_host_memory, host, least) in cards {
        let limits = Limits::of(&wgpu::Limits {
            max_storage_buffer_binding_size: binding,
            max_buffer_size: binding,
            max_storage_buffers_per_shader_stage: buffers,
            ..Default::default()
        });
        let room =
            Room { free_bytes, shares_host_memory, host_can_hold: &|bytes| bytes <= host / 2 };
        for duration in [30, 1000, 10_000] {
            let run =
                resolve(&format!("duration = {duration}\nsave_every = 10\ntrajectories = 100000"));
            let kernel = Kernel::new(&run);
            let demand = kernel.demand(&run, false);
            let batch =
                demand.batch(limits, 100_000, |batch| room.holds(kernel.footprint(&run, batch, 0)));
            let needs =
                kernel.needs(&run, &(0..batch as u64).collect::<Vec<_>>(), limits.binding_bytes);
            assert!(needs.groups >= least, "{card}, T = {duration}: {} workgroups", needs.groups);
            assert!(
                needs.banks.len() <= demand.banks(limits)
                    && needs.banks.iter().all(|&bytes| bytes <= binding)
            );
            let trail = needs.banks.iter().sum::<u64>();
            assert!(trail < free_bytes.unwrap_or(u64::MAX), "{card}");
            assert!(trail * (1 + u64::from(shares_host_memory)) <= host / 2, "{card}");
        }
    }
}

/// The run begins whole, is resumed on a card with half the room, loses more room, and ends whole again.
#[test]
fn a_batch_that_is_crowded_out_goes_on_in_pieces_with_the_same_bits() {
    for config in [
        "mu = [0.01, 10, 0.0101]\ntrajectories = 19",
        "window = 0.05\nmu = 1\nnu = 3\npropulsion = 3\ntau = 2\nsteering = 4\ntrajectories = 7",
        "model = 'grid'\nmu = [5, 30]\nnu = 7\nbox = 5\ncell = 0.5\ndroplets = 2\nrepulsion = 5\ntrajectories = 3\nduration = 0.05",
    ] {
        let run = resolve(&format!("{config}\nsave_every = 0.00125"));
        let count = run.realisation_count();
        let (gpu, free) = on_fake_card(&run, GIB);
        let gpu = gpu.unwrap();
        let traced = [count as usize - 1, 1];
        let (pauses, end) =
            if run.grid().is_some() { ([7, 20, 31], 41) } else { ([128, 256, 448], 601) };
        let [mut whole, mut record] = [0; 2].map(|_| Record::new(&run, count as usize, 2));
        let [mut field, mut field_in_pieces] = [Vec::new(), Vec::new()];
        let start = || gpu.start(0..count, &traced).unwrap();
        let mut unbroken = start();
        unbroken.advance(0..pauses[2], &mut whole).unwrap();
        unbroken.fields(&mut field).unwrap();
        unbroken.advance(pauses[2]..end, &mut whole).unwrap();

        let mut first = start();
        first.advance(0..pauses[0], &mut record).unwrap();
        // The least room in which so many tenths of the batch stay on the device.
        let room_for = |tenths: u64| {
            let rooms: Vec<u64> = (0..4096).map(|kib| kib << 10).collect();
            let swaps = |&room: &u64| {
                free.store(room, Relaxed);
                gpu.start(0..count * tenths / 10, &[0, 1]).unwrap().swap_time().is_some()
            };
            rooms[rooms.partition_point(swaps)]
        };
        free.store(room_for(7), Relaxed);
        let mut second = start();
        second.restore(pauses[0], &first.save().unwrap()).unwrap();
        second.advance(pauses[0]..pauses[1], &mut record).unwrap();
        free.store(room_for(4), Relaxed);
        second.advance(pauses[1]..pauses[2], &mut record).unwrap();
        second.fields(&mut field_in_pieces).unwrap();
        let state = second.save().unwrap();
        free.store(1000, Relaxed);
        let refusal =
            second.advance(pauses[2]..end, &mut Record::new(&run, count as usize, 2)).unwrap_err();
        assert!(refusal.to_string().contains("no room"), "{refusal}");
        free.store(GIB, Relaxed);
        let mut third = start();
        third.restore(pauses[2], &state).unwrap();
        third.advance(pauses[2]..end, &mut record).unwrap();

        assert!(second.swap_time().is_some() && third.swap_time().is_none(), "{config}");
        let series = |record: &Record| {
            [&record.positions, &record.forces, &record.headings].map(Clone::clone)
        };
        assert!(series(&record) == series(&whole) && field_in_pieces == field, "{config}");
        assert_eq!(format!("{:?}", record.traces), format!("{:?}", whole.traces), "{config}");
    }
}

#[test]
fn a_batch_that_is_split_among_buffers_has_the_same_bits() {
    for (config, per_bank) in
        [("mu = [0.01, 10]\ntrajectories = 21", 26), ("memory = 'full'\ntrajectories = 5", 2)]
    {
        let run = resolve(config);
        let limits = Limits {
            binding_bytes: per_bank * Kernel::new(&run).demand(&run, true).bytes_each,
            banks: 3,
        };
        let split = Gpu::new(
            Arc::clone(&run),
            Device::with_setup(
                &adapter(),
                Setup { limits, subgroups: false, ..Setup::of(&adapter()) },
            )
            .unwrap(),
            &|_| true,
        )
        .unwrap();
        assert!(
            split
                .0
                .kernel
                .needs(&run, &run.realisations().collect::<Vec<_>>(), limits.binding_bytes)
                .banks
                .len()
                > 1
        );
        let (mut first, mut second) = (
            split.start(run.realisations(), &[]).unwrap(),
            split.start(run.realisations(), &[]).unwrap(),
        );
        let mut record = Record::new(&run, run.realisation_count() as usize, 0);
        first.advance(0..512, &mut record).unwrap();
        second.restore(512, &first.save().unwrap()).unwrap();
        second.advance(512..run.steps + 1, &mut record).unwrap();
        assert!(
            record.positions == in_one_go(&edited(&run, false, |source| source), &run).0.positions,
            "{config}"
        );
    }
}

#[test]
fn sums_and_exits_are_the_same_in_pieces() {
    for config in [OBSERVED[0], OBSERVED[3]] {
        let run = resolve_observed(config);
        let gpu = on_fake_card(&run, GIB).0.unwrap();
        let whole = observed(&run, &[], || gpu.start(run.realisations(), &[]).unwrap());
        let mut is_swapped = false;
        let in_turn = observed(&run, &[256, 512, 768], || {
            is_swapped = !is_swapped;
            match is_swapped {
                true => Box::new(SwappedBatch::new(&gpu.0, run.realisations().collect(), &[])),
                false => gpu.start(run.realisations(), &[]).unwrap(),
            }
        });
        assert!(whole == in_turn, "{config}");
    }
}
