//! A typed method of [`Settings`] for each row of the table of settings.

use std::path::Path;

use super::choices::*;
use super::keys::with_settings;
use super::setting_type::SettingType;
use super::settings::Settings;
use super::value::Value;
use crate::model::{Boundary, Parameter, Scheme, Stencil};

macro_rules! setters {
    ($($heading:literal {
        $($(#[doc = $help:literal])+ $visibility:vis $name:ident: $kind:ty $(as $value_name:literal)?,)*
    })*) => {$($(
        $(#[doc = $help])+
        #[must_use]
        $visibility fn $name(self, value: $kind) -> Self {
            self.with(stringify!($name).trim_start_matches("r#"), value.into_value())
        }
    )*)*};
}

// Nothing calls the methods of the command line's own settings, and "[default: …]" is no link.
#[allow(dead_code, rustdoc::broken_intra_doc_links)]
impl Settings {
    /// Sets a physical parameter.
    #[must_use]
    pub fn parameter(self, parameter: Parameter, value: f64) -> Self {
        self.with(parameter.name(), Value::Number(value))
    }

    /// Sweeps a physical parameter. Several sweeps run every combination.
    #[must_use]
    pub fn sweep(self, parameter: Parameter, values: &[f64]) -> Self {
        self.with(parameter.name(), Value::numbers(values))
    }

    with_settings!(setters);
}
