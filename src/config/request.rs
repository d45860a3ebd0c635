//! What a task is asked, as a struct whose fields are also its flags and its keywords in Python.

use super::from_value::FromValue;
use super::key::flag_of;
use super::key::{self, Key};
use super::keys;
use super::settings::Settings;
use super::value::{Value, shortened};
use crate::{Error, Result};

/// The command line and Python both list a task's keys, and hand back the values that were given.
pub(crate) trait Request: Sized {
    fn keys() -> Vec<Key>;

    /// What is not given keeps its default. `command` is named if a key is unknown.
    fn from_values(command: &str, given: &[(String, Value)]) -> Result<Self>;
}

/// A run's values are checked against each other when it is resolved.
impl Request for Settings {
    fn keys() -> Vec<Key> {
        keys::all().cloned().collect()
    }

    fn from_values(_: &str, given: &[(String, Value)]) -> Result<Self> {
        let set =
            |settings: Self, (name, value): &(String, Value)| settings.with(name, value.clone());
        Ok(given.iter().fold(Self::new(), set))
    }
}

/// A field of a request: one value, or a group whose own fields are the keys. `own` is the field's name.
pub(crate) trait Field {
    fn keys(own: Key) -> Vec<Key>;

    /// Does nothing if `name` is another field's.
    fn take(&mut self, own: &str, name: &str, value: &Value) -> Result<()>;

    /// The first key whose value is not that of `other`.
    fn first_difference(&self, own: &'static str, other: &Self) -> Option<&'static str>;
}

impl<T: FromValue + PartialEq> Field for T {
    fn keys(own: Key) -> Vec<Key> {
        let value_name = own.value_name + &T::WORDS.join("|");
        vec![Key { syntax: T::SYNTAX, value_name, ..own }]
    }

    fn take(&mut self, own: &str, name: &str, value: &Value) -> Result<()> {
        if name == own {
            *self = T::from_value(value).map_err(|fix| refusal(name, value, &fix))?;
        }
        Ok(())
    }

    fn first_difference(&self, own: &'static str, other: &Self) -> Option<&'static str> {
        (self != other).then_some(own)
    }
}

fn refusal(name: &str, value: &Value, fix: &str) -> Error {
    Error::input(format!("--{} {}: {fix}", flag_of(name), shortened(&value.to_string())))
}

/// Within another task's request, a run's settings choose only the hardware.
impl Field for Settings {
    fn keys(own: Key) -> Vec<Key> {
        let hardware = keys::all().filter(|key| keys::HARDWARE.contains(&key.name));
        hardware.map(|key| Key { heading: own.heading, ..key.clone() }).collect()
    }

    fn take(&mut self, _: &str, name: &str, value: &Value) -> Result<()> {
        if keys::HARDWARE.contains(&name) {
            *self = std::mem::take(self).with(name, value.clone());
        }
        Ok(())
    }

    fn first_difference(&self, _: &'static str, other: &Self) -> Option<&'static str> {
        keys::HARDWARE.into_iter().find(|key| self.get(key) != other.get(key))
    }
}

/// [`Request::from_values`], for a struct that [`request!`] declares.
pub(crate) fn fill<R: Request + Field + Default>(
    command: &str,
    given: &[(String, Value)],
) -> Result<R> {
    let mut request = R::default();
    let keys = <R as Request>::keys();
    for (name, value) in given {
        if keys.iter().all(|key| key.name != name) {
            return Err(key::unknown(name, &keys, command));
        }
        request.take("", name, value)?;
    }
    Ok(request)
}

/// Declares a request, or a group of fields that several share.
///
/// A field reads `name: Type as "VALUE" = default => HEADING`, and all after the type may be left out. Its doc
/// comment is its help. `reworded` replaces the help of a group's key, where it means something else here.
macro_rules! request {
    (
        $(#[$doc:meta])*
        $visibility:vis struct $name:ident {$(
            $(#[doc = $help:literal])+
            $field:ident: $kind:ty $(as $value_name:literal)? $(= $default:literal)? $(=> $heading:ident)?,
        )+}
        $(reworded { $($reworded:ident: $new_help:literal,)+ })?
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        #[non_exhaustive]
        // "[default: …]" is no link.
        #[allow(rustdoc::broken_intra_doc_links)]
        $visibility struct $name {$(
            $(#[doc = $help])+
            $(#[doc = concat!("[default: ", $default, "]")])?
            pub $field: $kind,
        )+}

        const _: () = {
            use $crate::config::request::{Field, Request, fill};
            use $crate::config::{Key, Syntax, Value};

            impl Default for $name {
                fn default() -> Self {
                    Self { $($field: None$(.or(Some($default)))?.unwrap_or_default(),)+ }
                }
            }

            impl Request for $name {
                fn keys() -> Vec<Key> {
                    let fields = [$(<$kind as Field>::keys(Key {
                        heading: None$(.or(Some($heading)))?,
                        ..Key::new(
                            stringify!($field),
                            Syntax::Word,
                            concat!($($value_name)?),
                            &[$($help,)+ $(concat!("[default: ", $default, "]"))?],
                        )
                    }),)+];
                    let reword = |key: Key| match key.name {
                        $($(stringify!($reworded) => Key { help: $new_help.into(), ..key },)+)?
                        _ => key,
                    };
                    fields.into_iter().flatten().map(reword).collect()
                }

                fn from_values(command: &str, given: &[(String, Value)]) -> $crate::Result<Self> {
                    fill(command, given)
                }
            }

            impl Field for $name {
                fn keys(_: Key) -> Vec<Key> {
                    <Self as Request>::keys()
                }

                fn take(&mut self, _: &str, name: &str, value: &Value) -> $crate::Result<()> {
                    $(Field::take(&mut self.$field, stringify!($field), name, value)?;)+
                    Ok(())
                }

                fn first_difference(&self, _: &'static str, other: &Self) -> Option<&'static str> {
                    None$(.or(self.$field.first_difference(stringify!($field), &other.$field)))+
                }
            }
        };
    };
}
pub(crate) use request;
