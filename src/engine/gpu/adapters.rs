//! Finds the adapters, and picks those that `--device` names.

use std::sync::OnceLock;

use serde::Serialize;
use wgpu::DeviceType;

use crate::config::{DeviceChoice, bad};
use crate::error::refuse;
use crate::{Error, Result};

pub(crate) const INSTALL_ADVICE: &str = "install your GPU's Vulkan driver and the Vulkan loader. On Debian or Ubuntu, \
    `apt-get install libvulkan1 mesa-vulkan-drivers` covers AMD, Intel and the lavapipe software adapter; \
    NVIDIA's own driver includes Vulkan";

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

    pub fn description(&self) -> String {
        let caveat = if self.is_software() { ", software adapter" } else { "" };
        format!("{} ({}{caveat})", self.row.name, self.row.api)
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
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let mut handles = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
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
            subgroups: handle.features().contains(wgpu::Features::SUBGROUP),
        };
        Adapter { row, handle }
    };
    handles.into_iter().enumerate().map(adapter).collect()
}

/// Whether `auto` can take a GPU. Asking the drivers takes longer than a small run, so it is done once.
pub(crate) fn has_hardware() -> bool {
    static ANSWER: OnceLock<bool> = OnceLock::new();
    *ANSWER.get_or_init(|| list().first().is_some_and(|best| !best.is_software()))
}

/// Refuses a process that was forked from one with a GPU open: the driver's threads are not in it.
pub(crate) fn claim_drivers() -> Result<()> {
    static OWNER: OnceLock<u32> = OnceLock::new();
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
        adapters.iter().find(matches).cloned().ok_or_else(|| {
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
        // One GPU can appear once for each graphics API.
        DeviceChoice::All => Ok(adapters
            .iter()
            .filter(|adapter| {
                adapter.row.api == best.row.api && adapter.is_software() == best.is_software()
            })
            .cloned()
            .collect()),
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
}
