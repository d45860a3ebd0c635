//! Enums whose variants users name by a word, in a flag, a config file or a keyword.

/// One of a few alternatives. [`choices!`] declares them with their words.
pub(crate) trait Choice: Copy + 'static {
    /// The first is the default.
    const ALL: &[Self];
    /// In the order of `ALL`.
    const WORDS: &[&str];

    fn word(self) -> &'static str;
}

macro_rules! choices {
    ($(
        $(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)+ }
    )+) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_doc])* $variant),+ }

        impl $crate::choice::Choice for $name {
            const ALL: &[Self] = &[$(Self::$variant),+];
            const WORDS: &[&str] = &[$($word),+];

            fn word(self) -> &'static str {
                [$($word),+][self as usize]
            }
        }

        impl $name {
            /// The word for it in a flag, a config file and JSON.
            pub fn name(self) -> &'static str {
                $crate::choice::Choice::word(self)
            }
        }

        impl Default for $name {
            fn default() -> Self {
                <Self as $crate::choice::Choice>::ALL[0]
            }
        }
    )+};
}
pub(crate) use choices;
