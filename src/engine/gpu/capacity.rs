//! How large a batch a device can hold, and how its trail is shared among buffers.

use super::layout::{GROUPS_A_DIMENSION, WIDTH};

/// Buffers that one dispatch may spread the trail over.
const MOST_BANKS: usize = 8;
/// The storage bindings of a kernel with one bank.
pub(super) const STORAGE_BINDINGS: usize = 8;
/// Some drivers take a buffer's offsets as signed 32-bit numbers.
const LARGEST_BANK: u64 = (2 << 30) - (1 << 20);

/// What a device allows one dispatch.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Limits {
    /// The most in one storage binding.
    pub binding_bytes: u64,
    /// The bindings that the trail may be spread over.
    pub banks: usize,
}

impl Limits {
    pub fn of(limits: &wgpu::Limits) -> Self {
        let spare =
            (limits.max_storage_buffers_per_shader_stage as usize).saturating_sub(STORAGE_BINDINGS);
        Self {
            binding_bytes: limits
                .max_storage_buffer_binding_size
                .min(limits.max_buffer_size)
                .min(LARGEST_BANK),
            banks: (1 + spare).min(MOST_BANKS),
        }
    }

    /// wgpu's defaults, with only these raised.
    pub(super) fn required(self) -> wgpu::Limits {
        let defaults = wgpu::Limits::default();
        wgpu::Limits {
            max_storage_buffer_binding_size: self
                .binding_bytes
                .max(defaults.max_storage_buffer_binding_size),
            max_buffer_size: self.binding_bytes.max(defaults.max_buffer_size),
            max_storage_buffers_per_shader_stage: (STORAGE_BINDINGS + self.banks - 1) as u32,
            ..defaults
        }
    }
}

/// What a kernel asks of a device.
#[derive(Debug, Clone, Copy)]
pub(super) struct Demand {
    /// Of one realisation, in its largest buffer.
    pub bytes_each: u64,
    /// Realisations that fill the largest GPUs.
    pub wanted: usize,
    /// Those that must share a bank. `None` if the kernel cannot use several.
    pub together: Option<usize>,
}

impl Demand {
    fn in_one_bank(self, limits: Limits) -> usize {
        (limits.binding_bytes / self.bytes_each.max(1)) as usize
    }

    /// The banks that the shader has. They do not depend on the batch, so neither does the shader.
    pub fn banks(self, limits: Limits) -> usize {
        match (self.together, self.in_one_bank(limits)) {
            (Some(together), each) if (together..self.wanted).contains(&each) => {
                self.wanted.div_ceil(each + 1 - together).min(limits.banks)
            }
            _ => 1,
        }
    }

    /// The most that the bindings and one dispatch allow. Zero if not even one realisation fits.
    pub fn allowed(self, limits: Limits) -> usize {
        let each = self.in_one_bank(limits);
        let banks = self.banks(limits);
        // A bank is closed when the next workgroup does not fit in it.
        let unused = if banks > 1 { self.together.unwrap_or(1) - 1 } else { 0 };
        (banks * (each - unused)).min(GROUPS_A_DIMENSION)
    }

    /// The batch for a run of `count`: as many as are wanted, or the largest power of two that `fits`.
    pub fn batch(self, limits: Limits, count: usize, fits: impl Fn(u64) -> bool) -> usize {
        let most = self.allowed(limits).min(self.wanted);
        let mut batch = count.min(if most > WIDTH { most - most % WIDTH } else { most });
        while batch > 0 && !fits(batch as u64) {
            batch = batch.next_power_of_two() / 2;
        }
        batch
    }
}
