//! A batch's buffers on the device, filled as they are at step 0.

use bytemuck::{Zeroable, bytes_of, cast_slice};
use wgpu::{BindGroup, Buffer, BufferUsages};

use super::droplets;
use super::kernel::Kernel;
use super::layout::{Constants, DropletState, Plan, RunConstants, Span, Watch};
use super::prepared::Prepared;
use super::transfer::{READ_BACK, whole};
use crate::Result;
use crate::engine::NEVER;

/// Dispatches in a submission, unless one step takes more.
const DISPATCHES_A_SUBMISSION: usize = 1024;
/// wgpu's default alignment for the offset of a uniform binding.
pub(super) const SPAN_PITCH: usize = 256;
pub(super) const STATUS_BYTES: u64 = 8;

pub(super) struct Buffers {
    pub constants: Vec<Constants>,
    /// The workgroups of the kernel.
    pub groups: u32,
    pub bind_group: BindGroup,
    pub spans: Buffer,
    pub status: Buffer,
    pub samples: Buffer,
    pub droplets: Buffer,
    pub banks: Vec<Buffer>,
    pub windows: Buffer,
    pub staging: [Buffer; 2],
    pub observed: Option<Observed>,
}

/// The observer's.
pub(super) struct Observed {
    pub bind_group: BindGroup,
    pub watches: Buffer,
    pub rings: Buffer,
    pub sums: Buffer,
    /// Those that the sums are of.
    pub groups: Vec<u64>,
}

/// A binding cannot be empty.
fn storage(bytes: u64) -> (u64, BufferUsages) {
    (bytes.max(32), BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
}

fn uniform(bytes: usize) -> (u64, BufferUsages) {
    (bytes as u64, BufferUsages::UNIFORM | BufferUsages::STORAGE | BufferUsages::COPY_DST)
}

impl Buffers {
    /// `None` if the device has no room for so many.
    pub fn new(gpu: &Prepared, realisations: &[u64], traced: &[usize]) -> Result<Option<Self>> {
        let Prepared { run, kernel, device, observer, .. } = gpu;
        let limits = device.setup.limits;
        let mut needs = kernel.needs(run, realisations, limits.binding_bytes);
        let count = realisations.len() * run.droplets_per_box();
        let table =
            observer.as_ref().map(|observer| observer.table(run, realisations, traced.len()));
        let groups = observer.as_ref().map_or(Vec::new(), |observer| observer.groups(realisations));
        let observing = observer.iter().zip(&table).flat_map(|(observer, table)| {
            let [watches, rings] = observer.bytes_each().map(|bytes| bytes * count as u64);
            [
                watches,
                rings,
                (groups.len() * observer.layout.words() * 8) as u64,
                table.len() as u64,
            ]
        });
        let observing: Vec<u64> = observing.collect();
        let mut sizes = needs.banks.iter().chain(&needs.others).chain(&observing);
        if needs.banks.len() > gpu.banks || sizes.any(|&bytes| bytes > limits.binding_bytes) {
            return Ok(None);
        }
        needs.banks.resize(limits.banks, 0);
        needs.plans.push(Plan::zeroed());
        let plan_bytes = kernel.arena_table().unwrap_or(cast_slice(&needs.plans));
        let state_bytes = (count * size_of::<DropletState>()) as u64;
        let kept = realisations.iter().filter(|&&number| run.is_kept(number)).count()
            * run.droplets_per_box();
        let [sample_bytes, returned_bytes] = kernel.sample_bytes(run, [count, kept], traced.len());
        let most_dispatches = DISPATCHES_A_SUBMISSION.max(2 * gpu.dispatches(0..1, 1, 1).len());
        // In the order of their bindings, then the observer's, and then the two that are read back.
        let mut wanted = vec![
            uniform(size_of::<RunConstants>()),
            uniform(most_dispatches * SPAN_PITCH),
            storage((count * size_of::<Constants>()) as u64),
            storage(state_bytes),
            storage(sample_bytes),
            (STATUS_BYTES, storage(0).1),
            storage(needs.banks[0]),
            storage(needs.others[0]),
            storage(needs.others[1]),
            storage(plan_bytes.len() as u64),
        ];
        wanted.extend(needs.banks[1..].iter().chain(&observing).copied().map(storage));
        let watch_bytes = observing.first().copied().unwrap_or(0);
        wanted.extend([(STATUS_BYTES + state_bytes + watch_bytes + returned_bytes, READ_BACK); 2]);
        let Some(buffers) = device.allocate(&wanted)? else { return Ok(None) };
        let (bound, staging) = buffers.split_last_chunk::<2>().expect("they were asked for");
        let (bound, observing) = bound.split_at(bound.len() - observing.len());
        let [
            shared,
            spans,
            listed,
            droplets,
            samples,
            status,
            first_bank,
            windows,
            _,
            plans,
            more_banks @ ..,
        ] = bound
        else {
            unreachable!("they were asked for")
        };

        let (constants, states) = droplets::at_start(run, kernel, realisations, traced)?;
        let run_constants = droplets::run_constants(run, kernel, count, limits.binding_bytes);
        let contents =
            [bytes_of(&run_constants), cast_slice(&constants), cast_slice(&states), plan_bytes];
        let mut uploaded =
            device.upload(&[shared, listed, droplets, plans].map(whole), &contents.concat());
        if let Kernel::Grid(shape) = kernel
            && shape.has_field()
        {
            let first_field =
                |&number: &u64| shape.first_field(&run.points[run.point_index(number)]);
            let fields: Vec<f32> = realisations.iter().flat_map(first_field).collect();
            uploaded = uploaded.and_then(|()| {
                device.upload(&[(first_bank, 0..needs.banks[0])], cast_slice(&fields))
            });
        }
        let mut observed = None;
        if let ([watches, rings, sums, listed], Some(table)) = (observing, table) {
            let present = vec![Watch { left_at: NEVER, ..Watch::zeroed() }; count];
            let contents = [cast_slice(&present), &table[..]].concat();
            uploaded =
                uploaded.and_then(|()| device.upload(&[watches, listed].map(whole), &contents));
            let bind_group = bind(gpu, bound[..6].iter().chain(observing).chain(more_banks));
            let [watches, rings, sums] = [watches, rings, sums].map(Buffer::clone);
            observed = Some(Observed { bind_group, watches, rings, sums, groups });
        }
        if uploaded.is_err() {
            // On a sound device, only the memory for the copy was lacking.
            return device.check().map(|()| None);
        }
        Ok(Some(Self {
            constants,
            groups: needs.groups,
            bind_group: bind(gpu, bound.iter()),
            spans: spans.clone(),
            status: status.clone(),
            samples: samples.clone(),
            droplets: droplets.clone(),
            banks: [first_bank].into_iter().chain(more_banks).cloned().collect(),
            windows: windows.clone(),
            staging: staging.clone(),
            observed,
        }))
    }
}

fn bind<'a>(gpu: &Prepared, buffers: impl Iterator<Item = &'a Buffer>) -> BindGroup {
    let entry = |(binding, buffer)| {
        let size = wgpu::BufferSize::new(size_of::<Span>() as u64).filter(|_| binding == 1);
        let resource =
            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
        wgpu::BindGroupEntry { binding, resource }
    };
    gpu.device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &gpu.device.bindings,
        entries: &(0..).zip(buffers).map(entry).collect::<Vec<_>>(),
    })
}
