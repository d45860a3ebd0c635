//! The memory that an adapter has free, and whether a batch fits in it.

/// A plan leaves a tenth of what is free, for the allocator's blocks and a desktop's next window.
const PLANNED_SHARE: f64 = 0.9;
/// So little is always asked for: a driver that reports nothing free can still make room for it.
#[cfg(any(windows, target_os = "linux"))]
const ALWAYS_TRIED: u64 = 16 << 20;

/// What a batch takes of a device.
#[derive(Debug, Clone, Copy)]
pub(super) struct Footprint {
    /// At the run's end. A checkpoint is a copy of this on the host.
    pub state: u64,
    /// The state, the constants and the samples.
    pub all: u64,
    /// On the host.
    pub read_back: u64,
}

/// Where a batch must fit.
pub(super) struct Room<'a> {
    /// On the device, if its driver tells.
    pub free_bytes: Option<u64>,
    pub shares_host_memory: bool,
    pub host_can_hold: &'a dyn Fn(u64) -> bool,
}

impl Room<'_> {
    pub fn holds(&self, Footprint { state, all, read_back }: Footprint) -> bool {
        self.free_bytes.is_none_or(|free| all as f64 <= PLANNED_SHARE * free as f64)
            && (self.host_can_hold)(
                state + read_back + if self.shares_host_memory { all } else { 0 },
            )
    }
}

/// Past its budget, a driver would rather move buffers to the host, where they are slow, than refuse them.
/// wgpu can hold to that budget, but under Vulkan it then holds every upload against the small window that
/// the host sees, and loses the device if that is full (wgpu issue 9905). So Vulkan is asked directly.
#[cfg(any(windows, target_os = "linux"))]
pub(super) fn free_bytes(adapter: &wgpu::Adapter) -> Option<u64> {
    use ash::vk;

    // SAFETY: the handles are only read, and `adapter` keeps them alive.
    let vulkan = unsafe { adapter.as_hal::<wgpu::hal::api::Vulkan>() }?;
    let (instance, device) = (vulkan.shared_instance(), vulkan.physical_device_capabilities());
    let version = instance.instance_api_version().min(device.properties().api_version);
    if version < vk::API_VERSION_1_1 || !device.supports_extension(ash::ext::memory_budget::NAME) {
        return None;
    }
    let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
    // SAFETY: the call is in Vulkan 1.1, and the device has the extension that it is asked about.
    unsafe {
        instance
            .raw_instance()
            .get_physical_device_memory_properties2(vulkan.raw_physical_device(), &mut properties);
    }
    // wgpu's allocator takes the first type that is on the device.
    let on_device = |kind: &&vk::MemoryType| {
        kind.property_flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL)
    };
    let heap =
        properties.memory_properties.memory_types_as_slice().iter().find(on_device)?.heap_index;
    let free = budget.heap_budget[heap as usize].saturating_sub(budget.heap_usage[heap as usize]);
    Some(free.max(ALWAYS_TRIED))
}

#[cfg(not(any(windows, target_os = "linux")))]
pub(super) fn free_bytes(_: &wgpu::Adapter) -> Option<u64> {
    None
}
