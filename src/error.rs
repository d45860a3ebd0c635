//! The one error type, split by whose move is next.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;

use crate::number_format::{readable, typed};

/// Why a job was not done. The message names the cause and, where there is one, the fix.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or an input file is wrong. The command line exits with 2.
    #[error("{0}")]
    Input(String),
    /// The input was sound but the job failed, as on a full disk or a lost device. Exit 1.
    #[error("{0}")]
    Failure(String),
    /// The job was asked to stop before it was done. Exit 1.
    #[error("{0}")]
    Interrupted(String),
}

/// The result of every fallible function in this crate.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::Input(message.into())
    }

    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self::Failure(message.into())
    }

    pub(crate) fn interrupted() -> Self {
        Self::Interrupted("the run was interrupted".into())
    }

    /// A file of the user's that cannot be read.
    pub(crate) fn unreadable(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("cannot read {}: {cause}", path.display()))
    }

    /// An output that is there already.
    pub(crate) fn exists(path: &Path) -> Self {
        Self::Input(format!(
            "{} exists: add --overwrite to replace it, or choose another name",
            path.display()
        ))
    }

    /// A write that the system refused.
    pub(crate) fn unwritable(path: &Path, cause: impl Display) -> Self {
        Self::Failure(format!("cannot write {}: {cause}", path.display()))
    }
}

/// Returns [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::Error::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;

/// Refuses a value outside its range, by name.
pub(crate) fn within(name: &str, value: f64, allowed: &RangeInclusive<f64>) -> Result<f64> {
    if !allowed.contains(&value) {
        refuse!(
            "{name} = {} is out of range: give a number from {} to {}",
            typed(value),
            readable(*allowed.start(), 6),
            readable(*allowed.end(), 6)
        );
    }
    Ok(value)
}
