//! The Rust types of a run's settings, and the values that they become.

use std::path::Path;

use super::key::Syntax;
use super::value::Value;
use crate::choice::Choice;
use crate::model::Parameter;

pub(super) trait SettingType {
    const SYNTAX: Syntax;
    /// A choice's words.
    const WORDS: &[&str] = &[];

    fn into_value(self) -> Value;
}

impl<T: Choice> SettingType for T {
    const SYNTAX: Syntax = Syntax::Word;
    const WORDS: &[&str] = <T as Choice>::WORDS;

    fn into_value(self) -> Value {
        Value::Text(self.word().into())
    }
}

macro_rules! setting_types {
    ($($kind:ty: $syntax:ident, $into_value:expr;)*) => {$(
        impl SettingType for $kind {
            const SYNTAX: Syntax = Syntax::$syntax;

            fn into_value(self) -> Value {
                let into_value: fn(Self) -> Value = $into_value;
                into_value(self)
            }
        }
    )*};
}

setting_types! {
    bool: Switch, Value::Switch;
    f64: Numbers, Value::Number;
    u64: Numbers, Value::count;
    &[f64]: Numbers, Value::numbers;
    &str: Word, |text| Value::Text(text.into());
    &Path: InputPath, |path| Value::Text(path.display().to_string());
    (u64, u64): Word, |(index, count)| Value::Text(format!("{index}/{count}"));
    [f64; 2]: Pairs, |pair| Value::numbers(&pair);
    &[[f64; 2]]: Pairs, Value::from_pairs;
    &[&[(Parameter, f64)]]: Points, |points| {
        Value::List(points.iter().map(|point| Value::of_point(point.iter().copied())).collect())
    };
}
