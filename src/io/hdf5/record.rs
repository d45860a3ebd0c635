//! The attributes of `/parameters`: how a run was made.
//!
//! HDF5 keeps texts in a heap that has no checksum, and can crash on a damaged one. So they are
//! stored twice: for other programs, and as checked bytes, which are what dropwake reads.

use hdf5::{Group, Result};
use serde::{Deserialize, Serialize};

use super::attributes::{any_text, has, number, set, set_list, set_text, text, texts, unicode};
use crate::runner::Provenance;

const CHECKED_COPY: &str = "checked_copy";

#[derive(Serialize, Deserialize)]
struct Texts {
    config: String,
    backend: String,
    devices: Vec<String>,
}

pub(super) fn write(parameters: &Group, config: String, provenance: &Provenance) -> Result<()> {
    let Provenance { backend, devices, force_error } = provenance.clone();
    set_text(parameters, "config", &config)?;
    set_text(parameters, "backend", &backend)?;
    set_text(parameters, "device", &provenance.device())?;
    if devices.len() > 1 {
        let listed = devices.iter().map(|device| unicode(device)).collect::<Result<Vec<_>>>()?;
        set_list(parameters, "devices", &listed)?;
    }
    let [rms, worst] = force_error.unwrap_or([f64::NAN; 2]);
    set(parameters, "force_error", rms)?;
    set(parameters, "force_error_worst", worst)?;
    let mut bytes = serde_json::to_vec(&Texts { config, backend, devices })
        .map_err(|cause| cause.to_string())?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    set_list(parameters, CHECKED_COPY, &bytes)
}

/// The config, which is empty if another program dropped it, and the provenance.
pub(super) fn read(parameters: &Group) -> Result<(String, Provenance)> {
    let texts =
        if has(parameters, CHECKED_COPY)? { checked(parameters)? } else { unchecked(parameters)? };
    with_errors(texts, parameters)
}

/// The same from the root of a Dataset's netCDF copy, where xarray puts its attributes.
pub(super) fn read_from_copy(root: &Group) -> Result<(String, Provenance)> {
    let words = |name| if has(root, name)? { any_text(root, name) } else { Ok(String::new()) };
    let devices = vec![words("device")?];
    with_errors(Texts { config: words("config")?, backend: words("backend")?, devices }, root)
}

fn with_errors(texts: Texts, group: &Group) -> Result<(String, Provenance)> {
    let Texts { config, backend, devices } = texts;
    let worst = number(group, "force_error_worst")?.unwrap_or(f64::NAN);
    let rms = number::<f64>(group, "force_error")?.filter(|rms| !rms.is_nan());
    Ok((config, Provenance { backend, devices, force_error: rms.map(|rms| [rms, worst]) }))
}

fn checked(parameters: &Group) -> Result<Texts> {
    let bytes = parameters.attr(CHECKED_COPY)?.read_raw::<u8>()?;
    let sound =
        bytes.split_last_chunk().filter(|(json, sum)| crc32fast::hash(json).to_le_bytes() == **sum);
    sound
        .and_then(|(json, _)| serde_json::from_slice(json).ok())
        .ok_or("its settings fail their checksum".into())
}

fn unchecked(parameters: &Group) -> Result<Texts> {
    let words =
        |name| if has(parameters, name)? { text(parameters, name) } else { Ok(String::new()) };
    let devices = if has(parameters, "devices")? {
        texts(parameters, "devices")?
    } else {
        vec![words("device")?]
    };
    Ok(Texts { config: words("config")?, backend: words("backend")?, devices })
}
