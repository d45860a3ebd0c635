//! Strings in another program's file, which may be damaged.
//!
//! Those of variable length lie in heaps, which HDF5 reads unchecked: one wrong byte there can crash or hang
//! it. So HDF5 gives only each string's place, and the heaps are read here.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ffi::c_void;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor};
use hdf5::{Container, Datatype, H5Type, Result, h5check};
use hdf5_sys::h5i::{H5I_type_t, H5Iget_type, hid_t};
use hdf5_sys::{h5a, h5d, h5p, h5s, h5t};

const MOST_STRINGS: usize = 100_000;
/// The rest of a longer string is left out.
const KEPT_BYTES: usize = 200;
/// Of one string of fixed length, and of all the heaps that are read.
const MOST_FIXED_BYTES: usize = 1 << 16;
const MOST_HEAP_BYTES: u64 = 64 << 20;
/// A string's length, its heap's address, and its number in that heap.
type Place = [u8; 16];

/// Empty if what is `stored`, in the file at `path`, is no text. Addresses in that file count from `base`.
pub(super) fn read(stored: &Container, path: &Path, base: u64) -> Result<Vec<Vec<u8>>> {
    fn fixed<T: H5Type>(stored: &Container, bytes: fn(&T) -> &[u8]) -> Result<Vec<Vec<u8>>> {
        Ok(stored.read_raw::<T>()?.iter().map(|text| bytes(text).to_vec()).collect())
    }
    let kind = stored.dtype()?;
    let count = stored.shape().into_iter().fold(1, usize::saturating_mul);
    if count > MOST_STRINGS || kind.size() > MOST_FIXED_BYTES {
        return Err(format!(
            "a list of names is over the limit of {MOST_STRINGS}, or one is too long"
        )
        .into());
    }
    match kind.to_descriptor()? {
        TypeDescriptor::FixedAscii(_) => fixed(stored, FixedAscii::<KEPT_BYTES>::as_bytes),
        TypeDescriptor::FixedUnicode(_) => fixed(stored, FixedUnicode::<KEPT_BYTES>::as_bytes),
        TypeDescriptor::VarLenAscii | TypeDescriptor::VarLenUnicode => {
            from_heaps(&places(stored, &kind, count)?, path, base)
                .ok_or("its names cannot be read".into())
        }
        _ => Ok(Vec::new()),
    }
}

/// A conversion that leaves the bytes as the file has them.
extern "C" fn unconverted(
    _: hid_t,
    _: hid_t,
    _: *mut h5t::H5T_cdata_t,
    _: usize,
    _: usize,
    _: usize,
    _: *mut c_void,
    _: *mut c_void,
    _: hid_t,
) -> i32 {
    0
}

/// `stored` has `count` strings of variable length, whose type is `kind`.
fn places(stored: &Container, kind: &Datatype, count: usize) -> Result<Vec<Place>> {
    let mut places = vec![Place::default(); count];
    let (buffer, name) = (places.as_mut_ptr().cast(), c"dropwake_places".as_ptr());
    let (soft, all) = (h5t::H5T_pers_t::H5T_PERS_SOFT, h5s::H5S_ALL);
    hdf5::sync::sync(|| {
        // SAFETY: the library's lock is held, the new type is owned by `raw` alone, and `buffer` has an element
        // of that type for each string. The conversion touches no memory, and is gone before the lock is.
        unsafe {
            let raw: Datatype = hdf5::from_id(h5check(h5t::H5Tcreate(
                h5t::H5T_class_t::H5T_OPAQUE,
                size_of::<Place>(),
            ))?)?;
            h5check(h5t::H5Tregister(soft, name, kind.id(), raw.id(), Some(unconverted)))?;
            let status = h5check(match H5Iget_type(stored.id()) {
                H5I_type_t::H5I_ATTR => h5a::H5Aread(stored.id(), raw.id(), buffer),
                _ => h5d::H5Dread(stored.id(), raw.id(), all, all, h5p::H5P_DEFAULT, buffer),
            });
            h5check(h5t::H5Tunregister(soft, name, -1, -1, Some(unconverted))).and(status)
        }
    })?;
    Ok(places)
}

/// The little-endian number in these bytes.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// `None` if a heap is damaged.
fn from_heaps(places: &[Place], path: &Path, base: u64) -> Option<Vec<Vec<u8>>> {
    let mut file = std::fs::File::open(path).ok()?;
    let (mut heaps, mut room) = (HashMap::new(), MOST_HEAP_BYTES);
    let string = |place: &Place| {
        let [length, address, index] = [&place[..4], &place[4..12], &place[12..]].map(number);
        if length == 0 {
            return Some(Vec::new());
        }
        let heap = match heaps.entry(address) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                new.insert(read_heap(&mut file, base.checked_add(address)?, &mut room)?)
            }
        };
        heap.get(&index).cloned()
    };
    places.iter().map(string).collect()
}

/// A heap's objects by their numbers. The heap and each object start with 16 bytes, of which the last 8 are a size.
fn read_heap(
    file: &mut std::fs::File,
    address: u64,
    room: &mut u64,
) -> Option<HashMap<u64, Vec<u8>>> {
    let mut head = [0; 16];
    file.seek(SeekFrom::Start(address)).and_then(|_| file.read_exact(&mut head)).ok()?;
    let size = number(&head[8..]).checked_sub(16).filter(|_| head.starts_with(b"GCOL"))?;
    *room = room.checked_sub(size)?;
    let mut bytes = Vec::new();
    file.take(size).read_to_end(&mut bytes).ok()?;
    let (mut objects, mut rest) = (HashMap::new(), &bytes[..]);
    // The object numbered 0 is the free space at the end.
    while let Some((head, after)) =
        rest.split_first_chunk::<16>().filter(|(head, _)| head[..2] != [0, 0])
    {
        let object = after.get(..usize::try_from(number(&head[8..])).ok()?)?;
        objects.insert(number(&head[..2]), object[..object.len().min(KEPT_BYTES)].to_vec());
        rest = after.get(object.len().next_multiple_of(8)..)?;
    }
    Some(objects)
}
