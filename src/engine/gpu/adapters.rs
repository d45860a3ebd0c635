//! Finds the adapters, and picks those that `--device` names.

use std::sync::OnceLock;

use serde::Serialize;
use wgpu::{Backends, DeviceType};

use crate::config::{DeviceChoice, bad};
use crate::error::refuse;
use crate::{Error, Result};

pub(crate) const INSTALL_ADVICE: &str = "install your GPU's Vulkan driver and the Vulkan loader. On Debian or Ubuntu, \
    `apt-get install libvulkan1 mesa-vulkan-drivers` covers AMD, Intel and the lavapipe software adapter; \
    NVIDIA's own driver includes Vulkan, and in a container it needs `graphics` in NVIDIA_DRIVER_CAPABILITIES";

/// One row of `dropwake devices`.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct AdapterRow {
    pub index: usize,
    pub name: String,
    /// discrete, integrated, virtual, software or other.
    pub kind: &'static str,
    pub api: String,
    pub driver: String,
    pub pci_address: Option<String>,
    /// The vendor's and the model's numbers, as `lspci -n` gives them.
    pub pci_id: String,
    pub subgroups: bool,
}

#[derive(Clone)]
pub(crate) struct Adapter {
    pub row: AdapterRow,
    pub(super) handle: wgpu::Adapter,
}

impl Adapter {
    pub fn is_software(&self) -> bool {
        self.handle.get_info().device_type == DeviceType::Cpu
    }

    /// Mesa 22's lavapipe compiles a shader again whenever its uniforms change, and never frees the last one:
    /// 350 kB for each step of a crowd. It leaves storage buffers alone.
    pub(super) fn recompiles_for_uniforms(&self) -> bool {
        self.row.driver.starts_with("llvmpipe Mesa 22.")
    }

    pub fn shares_host_memory(&self) -> bool {
        self.handle.get_info().device_type != DeviceType::DiscreteGpu
    }

    /// What decides which shaders and batches it is given, for a bug report.
    pub fn limits(&self) -> serde_json::Value {
        let (info, limits) = (self.handle.get_info(), self.handle.limits());
        serde_json::json!({
            "storage_binding_bytes": limits.max_storage_buffer_binding_size,
            "buffer_bytes": limits.max_buffer_size,
            "storage_buffers": limits.max_storage_buffers_per_shader_stage,
            "workgroup_memory_bytes": limits.max_compute_workgroup_storage_size,
            "workgroup_threads": limits.max_compute_invocations_per_workgroup,
            "subgroup_sizes": [info.subgroup_min_size, info.subgroup_max_size],
            "free_memory_bytes": super::memory::free_bytes(&self.handle),
            "shares_host_memory": self.shares_host_memory(),
        })
    }
}

/// Every adapter, the best first.
pub(crate) fn list() -> Vec<Adapter> {
    const KINDS: [(DeviceType, &str); 5] = [
        (DeviceType::DiscreteGpu, "discrete"),
        (DeviceType::IntegratedGpu, "integrated"),
        (DeviceType::VirtualGpu, "virtual"),
        (DeviceType::Other, "other"),
        (DeviceType::Cpu, "software"),
    ];
    let of_apis = |apis: Backends, percent_of_budget| {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        descriptor.backends &= apis;
        descriptor.memory_budget_thresholds.for_resource_creation = percent_of_budget;
        pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(apis))
    };
    // `memory::free_bytes` says why Vulkan's budget is not left to wgpu.
    let mut handles = of_apis(Backends::VULKAN, None);
    handles.extend(of_apis(Backends::METAL | Backends::DX12, Some(90)));
    let rank = |handle: &wgpu::Adapter| {
        KINDS.iter().position(|kind| kind.0 == handle.get_info().device_type).unwrap_or(3)
    };
    handles.sort_by_key(rank);
    let adapter = |(index, handle): (usize, wgpu::Adapter)| {
        let info = handle.get_info();
        let row = AdapterRow {
            index,
            name: info.name,
            kind: KINDS[rank(&handle)].1,
            api: info.backend.to_string(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_string(),
            pci_address: Some(info.device_pci_bus_id).filter(|address| !address.is_empty()),
            pci_id: format!("{:04x}:{:04x}", info.vendor, info.device),
            subgroups: handle.features().contains(wgpu::Features::SUBGROUP),
        };
        Adapter { row, handle }
    };
    handles.into_iter().enumerate().map(adapter).collect()
}

/// The process that first started a driver for its own use.
static OWNER: OnceLock<u32> = OnceLock::new();

/// `None` with no hardware GPU. Asking the drivers takes longer than a small run, so it is done once.
pub(crate) fn best_hardware_shares_memory() -> Option<bool> {
    static ANSWER: OnceLock<Option<bool>> = OnceLock::new();
    *ANSWER.get_or_init(|| {
        let best = list().into_iter().next().filter(|best| !best.is_software())?;
        // Asking has started its driver, even if the run then takes the CPU.
        OWNER.get_or_init(std::process::id);
        Some(best.shares_host_memory())
    })
}

pub(crate) fn has_hardware() -> bool {
    best_hardware_shares_memory().is_some()
}

/// Refuses a process that was forked from one with a GPU open: the driver's threads are not in it.
pub(crate) fn claim_drivers() -> Result<()> {
    // A forked process must not have to ask.
    has_hardware();
    if *OWNER.get_or_init(std::process::id) == std::process::id() {
        return Ok(());
    }
    Err(Error::failure(
        "this process was forked from one that had opened a GPU, and drivers do not survive that. Start it with multiprocessing's \"spawn\" method, or use backend = cpu",
    ))
}

/// The best adapter, all the GPUs, or a list. An adapter named twice is opened twice.
pub(crate) fn choose(adapters: &[Adapter], wanted: &DeviceChoice) -> Result<Vec<Adapter>> {
    let Some(best) = adapters.first() else {
        refuse!(
            "backend = gpu, but no GPU adapter was found: {INSTALL_ADVICE}. Or use --backend cpu"
        );
    };
    let find = |name: &str| {
        let matches = |adapter: &&Adapter| match name.trim().parse::<usize>() {
            Ok(index) => adapter.row.index == index,
            Err(_) => pci_numbers(name).is_some_and(|wanted| {
                adapter.row.pci_address.as_deref().and_then(pci_numbers) == Some(wanted)
            }),
        };
        let found = adapters.iter().find(matches);
        let is_twin = |other: &&Adapter| {
            found.is_some_and(|first| {
                other.row.api == first.row.api && other.row.driver == first.row.driver
            })
        };
        if adapters.iter().filter(matches).filter(is_twin).count() > 1 {
            return Err(bad(
                "device",
                name,
                "several adapters report that address, as identical cards do under Direct3D: give an index from `dropwake devices`",
            ));
        }
        found.cloned().ok_or_else(|| {
            let known: Vec<String> = adapters
                .iter()
                .map(|adapter| format!("{} ({})", adapter.row.index, adapter.row.name))
                .collect();
            bad(
                "device",
                name,
                format!(
                    "no adapter has that index or PCI address. `dropwake devices` lists: {}",
                    known.join(", ")
                ),
            )
        })
    };
    match wanted {
        DeviceChoice::Best => Ok(vec![best.clone()]),
        DeviceChoice::All => {
            // An integrated GPU would hold the others up. A card appears once for each graphics API, and once for each of
            // its drivers. Identical cards may share an address, but then they share their driver too.
            let mut chosen: Vec<Adapter> = Vec::new();
            for adapter in adapters.iter().filter(|adapter| {
                (&adapter.row.api, adapter.row.kind) == (&best.row.api, best.row.kind)
            }) {
                let is_same_card = |other: &Adapter| {
                    adapter.row.pci_address.is_some()
                        && other.row.pci_address == adapter.row.pci_address
                        && other.row.driver != adapter.row.driver
                };
                if !chosen.iter().any(is_same_card) {
                    chosen.push(adapter.clone());
                }
            }
            Ok(chosen)
        }
        DeviceChoice::Named(names) => names.iter().map(|name| find(name)).collect(),
    }
}

/// Domain, bus, device and function. Tools pad the domain differently, or leave it out.
fn pci_numbers(address: &str) -> Option<[u32; 4]> {
    let fields: Option<Vec<u32>> =
        address.trim().split([':', '.']).map(|field| u32::from_str_radix(field, 16).ok()).collect();
    match fields?[..] {
        [bus, device, function] => Some([0, bus, device, function]),
        [domain, bus, device, function] => Some([domain, bus, device, function]),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pci_address_matches_however_it_is_padded() {
        let mut adapters = vec![list().remove(0); 2];
        adapters[1].row = AdapterRow {
            index: 1,
            pci_address: Some("0000:3b:00.0".into()),
            ..adapters[0].row.clone()
        };
        for written in ["00000000:3B:00.0", "3b:00.0"] {
            assert_eq!(
                choose(&adapters, &DeviceChoice::Named(vec![written.into()])).unwrap()[0].row.index,
                1
            );
        }
        assert!(choose(&adapters, &DeviceChoice::Named(vec!["0000:3c:00.0".into()])).is_err());
        assert_eq!(choose(&adapters, &DeviceChoice::All).unwrap().len(), 2);
    }

    #[test]
    fn all_takes_each_card_of_the_best_kind_once() {
        let real = list().remove(0);
        let machine = |rows: &[(&'static str, &str, &str, &str)]| -> Vec<Adapter> {
            let adapter = |(index, &(kind, api, driver, address)): (
                usize,
                &(&'static str, &str, &str, &str),
            )| Adapter {
                row: AdapterRow {
                    index,
                    kind,
                    api: api.into(),
                    driver: driver.into(),
                    pci_address: Some(address.into()),
                    ..real.row.clone()
                },
                ..real.clone()
            };
            rows.iter().enumerate().map(adapter).collect()
        };
        let all = |adapters: &[Adapter]| {
            choose(adapters, &DeviceChoice::All)
                .unwrap()
                .iter()
                .map(|adapter| adapter.row.index)
                .collect::<Vec<_>>()
        };
        let linux = machine(&[
            ("discrete", "vulkan", "radv", "01:00.0"),
            ("discrete", "vulkan", "amdvlk", "01:00.0"),
            ("discrete", "vulkan", "radv", "02:00.0"),
            ("integrated", "vulkan", "anv", "00:02.0"),
        ]);
        let windows = machine(&[
            ("discrete", "dx12", "32.0", "01:00.0"),
            ("discrete", "dx12", "32.0", "01:00.0"),
            ("discrete", "vulkan", "560", "01:00.0"),
        ]);
        assert_eq!([all(&linux), all(&windows)], [[0, 2], [0, 1]]);
        let by_address = DeviceChoice::Named(vec!["01:00.0".into()]);
        assert!(choose(&linux, &by_address).is_ok() && choose(&windows, &by_address).is_err());
    }
}
