//! The site file's tables of settings, with their defaults and ranges.

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{ConfigError, Document};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FilterKind {
    Particle,
    Enkf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Geodesic,
    Mem,
    Lattice,
    ConstantVelocity,
}

impl Model {
    pub const ALL: [Self; 4] = [Self::Geodesic, Self::Mem, Self::Lattice, Self::ConstantVelocity];

    pub fn name(self) -> &'static str {
        match self {
            Self::Geodesic => "geodesic",
            Self::Mem => "mem",
            Self::Lattice => "lattice",
            Self::ConstantVelocity => "constant-velocity",
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FilterSettings {
    pub step: f64,
    pub kind: FilterKind,
    pub particles: usize,
    pub models: Vec<Model>,
    pub seed: u64,
    pub threads: Option<usize>,
    pub lateness: f64,
    pub max_lateness: f64,
    pub max_unseen: f64,
}

impl Default for FilterSettings {
    fn default() -> Self {
        Self {
            step: 0.1,
            kind: FilterKind::Particle,
            particles: 256,
            models: Model::ALL.into(),
            seed: 0,
            threads: None,
            lateness: 0.3,
            max_lateness: 5.0,
            max_unseen: 120.0,
        }
    }
}

impl FilterSettings {
    pub fn uses(&self, model: Model) -> bool {
        self.models.contains(&model)
    }

    /// Whether any model in use knows of walls and exits.
    pub fn knows_the_floor(&self) -> bool {
        self.models.iter().any(|&model| model != Model::ConstantVelocity)
    }

    pub(super) fn check(&self, document: &Document) -> Result<(), ConfigError> {
        document.require("filter.step", self.step, 0.01..=5.0)?;
        document.require("filter.particles", self.particles, 1..=65_536)?;
        document.require("filter.threads", self.threads.unwrap_or(1), 1..=1024)?;
        document.require("filter.max_lateness", self.max_lateness, 0.1..=3600.0)?;
        document.require("filter.lateness", self.lateness, 0.0..=self.max_lateness)?;
        document.require("filter.max_unseen", self.max_unseen, 1.0..=3600.0)?;
        if self.models.is_empty() {
            let names = Model::ALL.map(Model::name).join(", ");
            return Err(
                document.error("filter.models", format!("filter.models is empty; name at least one of {names}"))
            );
        }
        Ok(())
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ForecastSettings {
    pub horizons: Vec<f64>,
    pub every: f64,
}

impl Default for ForecastSettings {
    fn default() -> Self {
        Self { horizons: vec![2.0, 5.0], every: 1.0 }
    }
}

impl ForecastSettings {
    /// Also puts the horizons in order, each once.
    pub(super) fn check(&mut self, document: &Document) -> Result<(), ConfigError> {
        document.require("forecast.every", self.every, 0.01..=86_400.0)?;
        for (index, &horizon) in self.horizons.iter().enumerate() {
            document.require(&format!("forecast.horizons.{index}"), horizon, 0.01..=120.0)?;
        }
        self.horizons.sort_by(f64::total_cmp);
        self.horizons.dedup();
        Ok(())
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LatticeSettings {
    pub cell: f64,
    pub period: f64,
    pub max_age: u16,
    pub max_rows: usize,
    pub half_life: Option<f64>,
    pub start: Option<PathBuf>,
}

impl Default for LatticeSettings {
    fn default() -> Self {
        Self { cell: 0.5, period: 0.4, max_age: 200, max_rows: 1_800_000, half_life: None, start: None }
    }
}

impl LatticeSettings {
    /// Also resolves the path of the starting lattice.
    pub(super) fn check(&mut self, document: &Document) -> Result<(), ConfigError> {
        document.require("lattice.cell", self.cell, 0.005..=10.0)?;
        document.require("lattice.period", self.period, 0.01..=10.0)?;
        document.require("lattice.max_age", self.max_age, 1..=10_000)?;
        document.require("lattice.max_rows", self.max_rows, 1000..=1_000_000_000)?;
        document.require("lattice.half_life", self.half_life.unwrap_or(1.0), 1.0..=1e9)?;
        self.start = self.start.as_ref().map(|path| document.path("lattice.start", path));
        Ok(())
    }
}

/// Where the embedded broker listens if the site file names no broker at all.
pub const DEFAULT_BROKER: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 1883);

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MqttSettings {
    pub url: Option<String>,
    pub listen: Option<SocketAddr>,
    pub client_id: Option<String>,
}

impl MqttSettings {
    pub(super) fn check(&self, document: &Document) -> Result<(), ConfigError> {
        match (&self.url, self.listen) {
            (Some(_), Some(_)) => Err(document.error(
                "mqtt.listen",
                "give mqtt.url for an outside broker or mqtt.listen for the embedded one, not both",
            )),
            (Some(url), None) => url
                .parse::<BrokerAddress>()
                .map(drop)
                .map_err(|cause| document.error("mqtt.url", format!("mqtt.url {cause}"))),
            _ => Ok(()),
        }
    }
}

/// The host and port of a URL such as `mqtt://broker:1883`.
#[derive(Clone, Debug, PartialEq)]
pub struct BrokerAddress {
    pub host: String,
    pub port: u16,
}

impl std::str::FromStr for BrokerAddress {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        // The URL is not echoed: it may hold a password.
        let expected = || "must look like mqtt://host:1883".to_owned();
        let rest = url.strip_prefix("mqtt://").ok_or_else(expected)?.trim_end_matches('/');
        let (host, port) = match rest.rsplit_once(':') {
            Some((host, port)) if !rest.ends_with(']') => (host, port.parse().map_err(|_| expected())?),
            _ => (rest, 1883),
        };
        if host.is_empty() || host.contains(['/', '@', ' ']) {
            return Err(expected());
        }
        Ok(Self { host: host.into(), port })
    }
}

impl From<SocketAddr> for BrokerAddress {
    /// How this machine reaches a broker that listens at `address`.
    fn from(address: SocketAddr) -> Self {
        let host = match address {
            SocketAddr::V4(v4) if v4.ip().is_unspecified() => "127.0.0.1".into(),
            SocketAddr::V6(v6) if v6.ip().is_unspecified() => "[::1]".into(),
            SocketAddr::V4(v4) => v4.ip().to_string(),
            SocketAddr::V6(v6) => format!("[{}]", v6.ip()),
        };
        Self { host, port: address.port() }
    }
}

impl std::fmt::Display for BrokerAddress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "mqtt://{}:{}", self.host, self.port)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {
    pub listen: SocketAddr,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self { listen: SocketAddr::from(([127, 0, 0, 1], 9464)) }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StorageSettings {
    pub roll_seconds: f64,
    pub roll_megabytes: f64,
}

impl Default for StorageSettings {
    fn default() -> Self {
        Self { roll_seconds: 300.0, roll_megabytes: 128.0 }
    }
}

impl StorageSettings {
    pub(super) fn check(&self, document: &Document) -> Result<(), ConfigError> {
        document.require("storage.roll_seconds", self.roll_seconds, 0.1..=86_400.0)?;
        document.require("storage.roll_megabytes", self.roll_megabytes, 0.01..=10_000.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FeedFormat {
    #[default]
    Frames,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    pub topic: String,
    #[serde(default)]
    pub format: FeedFormat,
}
