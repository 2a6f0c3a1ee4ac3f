//! Each stage's parameters, and how a study varies them.
//!
//! In the product they are constants. A build with the feature `study` reads other values from the
//! environment, as in `THRONG_STUDY="track.likely=0.3 sensor.duplicates=0"`. They are no interface.

/// Where the value of a parameter comes from.
#[allow(
    dead_code,
    reason = "it documents each parameter, and the compiler checks its spelling"
)]
pub enum Source {
    /// It was chosen on the benchmarks that docs/accuracy.md describes, with their truth in view.
    Tuned,
    /// It was read off recordings.
    Measured,
    /// It is a round figure for bodies or devices.
    Physical,
    /// It was set by judgement, and no other value is known to have been tried.
    Judged,
    /// It bounds the work or the memory.
    Cost,
}

/// Declares a stage's `Parameters`, each with its value, its unit and its [`Source`].
macro_rules! parameters {
    ($stage:ident { $($(#[$doc:meta])* $name:ident: $kind:ty = $value:expr, $unit:literal, $source:ident;)* }) => {
        pub struct Parameters {
            $($(#[$doc])*
            #[doc = concat!("\n\nUnit: ", $unit, ". Source: ", stringify!($source), ".")]
            pub $name: $kind,)*
        }

        const _: &[$crate::study::Source] = &[$($crate::study::Source::$source),*];

        #[cfg(not(feature = "study"))]
        pub const $stage: Parameters = Parameters { $($name: $value),* };

        #[cfg(feature = "study")]
        pub static $stage: std::sync::LazyLock<Parameters> = std::sync::LazyLock::new(|| {
            let mut given = $crate::study::Given::of(stringify!($stage));
            let parameters = Parameters { $($name: given.take(stringify!($name), $value)),* };
            given.require_all_taken();
            parameters
        });
    };
}

pub(crate) use parameters;

#[cfg(feature = "study")]
pub use varying::Given;

/// A mistake panics, since a study that silently varied nothing would find that nothing matters.
#[cfg(feature = "study")]
mod varying {
    use std::collections::BTreeMap;

    const STAGES: [&str; 14] = [
        "links",
        "vehicles",
        "undetected",
        "counters",
        "association",
        "track",
        "sensor",
        "learning",
        "map",
        "motion",
        "smoothing",
        "placing",
        "counts",
        "sync",
    ];

    /// The values that are given for one stage, by name.
    pub struct Given(BTreeMap<String, String>);

    impl Given {
        pub fn of(stage: &str) -> Self {
            let mut given = BTreeMap::new();
            for setting in std::env::var("THRONG_STUDY")
                .unwrap_or_default()
                .split_whitespace()
            {
                let parts = setting
                    .split_once('.')
                    .and_then(|(own, rest)| Some((own, rest.split_once('=')?)));
                let Some((own, (name, value))) = parts.filter(|(own, _)| STAGES.contains(own))
                else {
                    panic!(
                        "THRONG_STUDY: {setting:?} is not STAGE.NAME=VALUE with one of {STAGES:?}"
                    );
                };
                given.extend(
                    own.eq_ignore_ascii_case(stage)
                        .then(|| (name.into(), value.into())),
                );
            }
            Self(given)
        }

        /// A value is written as in JSON.
        pub fn take<T: serde::de::DeserializeOwned>(&mut self, name: &str, usual: T) -> T {
            let parse = |text: String| {
                serde_json::from_str(&text)
                    .unwrap_or_else(|cause| panic!("THRONG_STUDY: {name}: {cause}"))
            };
            self.0.remove(name).map_or(usual, parse)
        }

        pub fn require_all_taken(self) {
            assert!(
                self.0.is_empty(),
                "THRONG_STUDY: no such parameter: {:?}",
                self.0
            );
        }
    }
}
