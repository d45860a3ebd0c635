//! Files that are whole or absent: a JSON header, binary sections and a checksum, renamed into place.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::io::destination::folder_of;
use crate::io::temporary::Temporary;
use crate::{Error, Result};

/// `owner` seeds the checksum, so that a file of another run fails it.
pub(super) fn write(
    path: &Path,
    owner: u32,
    header: &impl Serialize,
    sections: &[&[u8]],
) -> Result<()> {
    let attempt = || -> io::Result<()> {
        let (header, mut checksum) =
            (serde_json::to_vec(header)?, crc32fast::Hasher::new_with_initial(owner));
        let (temporary, file) = Temporary::file_in(folder_of(path))?;
        let mut file = io::BufWriter::new(file);
        for section in std::iter::once(&&header[..]).chain(sections) {
            for bytes in [&(section.len() as u64).to_le_bytes()[..], section] {
                checksum.update(bytes);
                file.write_all(bytes)?;
            }
        }
        file.write_all(&checksum.finalize().to_le_bytes())?;
        file.flush()?;
        // No sync: the system writes it out within seconds, and what a power cut tears is redone.
        std::fs::rename(temporary.path(), path)
    };
    attempt().map_err(|cause| Error::unwritable(path, cause))
}

/// `None` if the file is missing or damaged.
pub(super) fn read<H: DeserializeOwned, T>(
    path: &Path,
    owner: u32,
    build: impl FnOnce(H, &[&[u8]]) -> Option<T>,
) -> Option<T> {
    let bytes = std::fs::read(path).ok()?;
    let (mut rest, stored) = bytes.split_last_chunk::<4>()?;
    let mut checksum = crc32fast::Hasher::new_with_initial(owner);
    checksum.update(rest);
    if checksum.finalize().to_le_bytes() != *stored {
        return None;
    }
    let mut sections = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk::<8>() {
        let (section, after) = after.split_at_checked(u64::from_le_bytes(*length) as usize)?;
        sections.push(section);
        rest = after;
    }
    let (header, sections) = sections.split_first()?;
    build(serde_json::from_slice(header).ok()?, sections)
}
