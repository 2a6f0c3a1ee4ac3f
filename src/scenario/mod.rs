//! Scenarios: the models as published, moving a crowd of their own.

mod crowd;
mod file;
mod walkers;

use std::path::Path;

use throng_site::{ConfigError, Document};

pub use crowd::Crowd;
pub use file::{Planner, Scenario};

macro_rules! shipped {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../config/scenarios/", $name, ".toml")))),*] };
}

/// The papers' scenarios, built into the binary.
pub const SHIPPED: [(&str, &str); 7] = shipped!(
    "corridor",
    "overtaking-1",
    "overtaking-2",
    "lanes",
    "counterflow",
    "crossing",
    "circle"
);

impl Scenario {
    /// A file, or the name of a shipped scenario.
    pub fn load(name: &str, overrides: &[String]) -> Result<Self, ConfigError> {
        let document = match SHIPPED.iter().find(|(shipped, _)| *shipped == name) {
            Some((_, text)) if !Path::new(name).is_file() => Document::parse(name, text)?,
            None if !Path::new(name).exists() => {
                return Err(ConfigError(format!(
                    "{name} is neither a file nor one of the scenarios {}",
                    SHIPPED.map(|(name, _)| name).join(", ")
                )));
            }
            _ => Document::read(Path::new(name))?,
        };
        Self::from_document(&document.with(overrides)?)
    }
}
