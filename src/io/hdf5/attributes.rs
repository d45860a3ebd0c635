//! Attributes and dimension scales, in the exact types that H5MD and netCDF readers expect.

use hdf5::types::{TypeDescriptor, VarLenArray, VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, Datatype, Extents, H5Type, Location, ObjectReference1, Result, h5check};
use hdf5_sys::{h5a, h5t};

pub(super) fn set<T: H5Type>(object: &Location, name: &str, value: T) -> Result<()> {
    object.new_attr::<T>().create(name)?.write_scalar(&value)
}

/// `None` only if there is no such attribute: damage is an error. netCDF stores it as a list of one.
pub(super) fn number<T: H5Type + Copy>(object: &Location, name: &str) -> Result<Option<T>> {
    if !has(object, name)? {
        return Ok(None);
    }
    match object.attr(name)?.read_raw::<T>()?[..] {
        [value] => Ok(Some(value)),
        _ => Err(format!("{name} is not one number").into()),
    }
}

pub(super) fn has(object: &Location, name: &str) -> Result<bool> {
    Ok(object.attr_names()?.iter().any(|found| found == name))
}

pub(super) fn unicode(text: &str) -> Result<VarLenUnicode> {
    text.parse().map_err(|_| "a text holds a zero byte".into())
}

pub(super) fn set_text(object: &Location, name: &str, text: &str) -> Result<()> {
    set(object, name, unicode(text)?)
}

pub(super) fn text(object: &Location, name: &str) -> Result<String> {
    let attribute = object.attr(name)?;
    let unicode = attribute
        .read_scalar::<VarLenUnicode>()
        .map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned());
    unicode.or_else(|_| {
        attribute
            .read_scalar::<VarLenAscii>()
            .map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned())
    })
}

/// A text as any of netCDF's writers stores it: of fixed or of any length, alone or as a list of one.
/// Empty if the attribute is something else.
pub(super) fn any_text(object: &Location, name: &str) -> Result<String> {
    let attribute = object.attr(name)?;
    let datatype = attribute.dtype()?;
    let bytes = match datatype.to_descriptor().ok().filter(|_| attribute.size() == 1) {
        Some(TypeDescriptor::VarLenUnicode) => return Ok(texts(object, name)?.concat()),
        Some(TypeDescriptor::VarLenAscii) => {
            attribute.read_raw::<VarLenAscii>()?[0].as_bytes().to_vec()
        }
        Some(TypeDescriptor::FixedAscii(_) | TypeDescriptor::FixedUnicode(_)) => {
            let mut bytes = vec![0u8; datatype.size()];
            // SAFETY: the library's lock is held, and `bytes` has room for one value of the attribute's own type.
            hdf5::sync::sync(|| unsafe {
                h5check(h5a::H5Aread(attribute.id(), datatype.id(), bytes.as_mut_ptr().cast()))
            })?;
            bytes
        }
        _ => Vec::new(),
    };
    Ok(String::from_utf8_lossy(&bytes).trim_end_matches('\0').into())
}

pub(super) fn texts(object: &Location, name: &str) -> Result<Vec<String>> {
    let texts = object.attr(name)?.read_raw::<VarLenUnicode>()?;
    Ok(texts.iter().map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned()).collect())
}

/// A null-terminated string of fixed length, repeated over `extents`. The hdf5 crate offers only
/// null-padded ones, which HDF5 does not accept as the mark of a dimension scale.
pub(super) fn set_fixed(
    object: &Location,
    name: &str,
    text: &str,
    extents: impl Into<Extents>,
) -> Result<()> {
    let extents = extents.into();
    let bytes = [text.as_bytes(), &[0]].concat().repeat(extents.size());
    hdf5::sync::sync(|| {
        // SAFETY: the library's lock is held, the copied type is owned by `datatype` alone, and
        // `bytes` has one string of that type's size for each element.
        unsafe {
            let datatype: Datatype =
                hdf5::from_id(h5check(h5t::H5Tcopy(*hdf5::globals::H5T_C_S1))?)?;
            h5check(h5t::H5Tset_size(datatype.id(), text.len() + 1))?;
            let attribute =
                object.new_attr_builder().empty_as(&datatype).shape(extents).create(name)?;
            h5check(h5a::H5Awrite(attribute.id(), datatype.id(), bytes.as_ptr().cast())).map(drop)
        }
    })
}

#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct BackReference {
    dataset: ObjectReference1,
    dimension: u32,
}

/// Names the axes of root datasets, each given with the scales of its axes in order.
pub(super) fn attach_scales(root: &hdf5::Group, variables: &[(&str, &[&str])]) -> Result<()> {
    let mut users: Vec<(&str, Vec<BackReference>)> = Vec::new();
    for &(variable, axes) in variables {
        let mut list = Vec::new();
        for (dimension, &axis) in (0..).zip(axes) {
            list.push(VarLenArray::from_slice(&[root.reference::<ObjectReference1>(axis)?]));
            let user = BackReference { dataset: root.reference(variable)?, dimension };
            match users.iter_mut().find(|(scale, _)| *scale == axis) {
                Some((_, known)) => known.push(user),
                None => users.push((axis, vec![user])),
            }
        }
        let dataset = root.dataset(variable)?;
        set_list(&dataset, "DIMENSION_LIST", &list)?;
    }
    for (name, references) in users {
        let scale: Dataset = root.dataset(name)?;
        set_fixed(&scale, "CLASS", "DIMENSION_SCALE", ())?;
        set_fixed(&scale, "NAME", name, ())?;
        set_list(&scale, "REFERENCE_LIST", &references)?;
    }
    Ok(())
}

pub(super) fn set_list<T: H5Type>(object: &Location, name: &str, values: &[T]) -> Result<()> {
    object.new_attr_builder().with_data(values).create(name).map(drop)
}
