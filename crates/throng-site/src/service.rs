//! The settings of the daemon alone: broker, HTTP, storage and uploads. None of them can change a
//! row.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;
use throng_tracker::TABLES;

use super::secret::Secret;
use super::{BrokerAddress, ConfigError, Document};

/// Where the embedded broker listens if the site file names no broker at all.
pub const DEFAULT_BROKER: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 1883);

/// The broker: yours with `url`, or else the embedded one.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MqttSettings {
    /// An MQTT 5 or 3.1.1 broker: mqtt://host:1883, or mqtts://host:8883 for TLS.
    pub url: Option<String>,
    /// Where the embedded broker listens.
    pub listen: Option<SocketAddr>,
    /// Names the session that the broker keeps.
    pub client_id: Option<String>,
    /// The user that throng logs in as; the embedded broker admits only this one.
    pub username: Option<String>,
    /// Holds the password, unless THRONG_MQTT_PASSWORD does.
    pub password_file: Option<PathBuf>,
    /// The certificates of a private authority, as PEM, to trust in place of the system's.
    pub ca_file: Option<PathBuf>,
    /// A client certificate, as PEM.
    pub cert_file: Option<PathBuf>,
    /// Its private key, as PEM.
    pub key_file: Option<PathBuf>,
    /// Lets the embedded broker admit anyone although it listens beyond loopback.
    pub allow_anonymous: bool,
    /// Seconds between the messages with people and zones; 0 publishes only the status.
    pub publish_every: f64,
}

impl Default for MqttSettings {
    fn default() -> Self {
        Self {
            url: None,
            listen: None,
            client_id: None,
            username: None,
            password_file: None,
            ca_file: None,
            cert_file: None,
            key_file: None,
            allow_anonymous: false,
            publish_every: 1.0,
        }
    }
}

impl MqttSettings {
    /// The broker that this machine connects to.
    pub fn address(&self) -> Result<BrokerAddress, String> {
        self.url.as_deref().map_or_else(
            || Ok(self.listen.unwrap_or(DEFAULT_BROKER).into()),
            str::parse,
        )
    }

    /// The user and the password, if the site file names a user.
    pub fn login(&self) -> Result<Option<(String, Secret)>, ConfigError> {
        let Some(user) = &self.username else {
            return Ok(None);
        };
        let password = Secret::find(
            "mqtt.password_file",
            self.password_file.as_deref(),
            "THRONG_MQTT_PASSWORD",
        )?;
        let missing =
            "mqtt.username needs a password; give mqtt.password_file, or set THRONG_MQTT_PASSWORD";
        Ok(Some((
            user.clone(),
            password.ok_or_else(|| ConfigError(missing.into()))?,
        )))
    }

    /// Also resolves the paths.
    pub(super) fn check(&mut self, document: &Document) -> Result<(), ConfigError> {
        let address = self
            .address()
            .map_err(|cause| document.error("mqtt.url", format!("mqtt.url {cause}")))?;
        let is_open = self
            .listen
            .is_some_and(|address| !address.ip().is_loopback())
            && self.username.is_none();
        let mistakes = [
            (
                self.url.is_some() && self.listen.is_some(),
                "mqtt.listen",
                "give mqtt.url for an outside broker or mqtt.listen for the embedded one, not both",
            ),
            (
                is_open && !self.allow_anonymous,
                "mqtt.listen",
                "beyond loopback the embedded broker needs credentials\n\
                 Give mqtt.username and mqtt.password_file, or admit anyone with mqtt.allow_anonymous = true.",
            ),
            (
                self.password_file.is_some() && self.username.is_none(),
                "mqtt.password_file",
                "a password needs mqtt.username",
            ),
            (
                self.cert_file.is_some() != self.key_file.is_some(),
                "mqtt",
                "a client certificate needs both mqtt.cert_file and mqtt.key_file",
            ),
            (
                !address.tls && (self.ca_file.is_some() || self.cert_file.is_some()),
                "mqtt",
                "certificates are used only with an mqtt.url that begins with mqtts://",
            ),
        ];
        if let Some((_, key, message)) = mistakes.into_iter().find(|mistake| mistake.0) {
            return Err(document.error(key, message));
        }
        document.resolve("mqtt.password_file", &mut self.password_file);
        document.resolve("mqtt.ca_file", &mut self.ca_file);
        document.resolve("mqtt.cert_file", &mut self.cert_file);
        document.resolve("mqtt.key_file", &mut self.key_file);
        if self.publish_every == 0.0 {
            return Ok(());
        }
        document.require("mqtt.publish_every", self.publish_every, 0.1..=86_400.0)
    }
}

/// The live page, its JSON, and the routes for monitoring.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {
    /// The address and port.
    pub listen: SocketAddr,
    /// Holds the token for the routes that show positions, unless THRONG_HTTP_TOKEN does.
    pub token_file: Option<PathBuf>,
    /// Shows positions to anyone who can reach the address, without a token.
    pub public_positions: bool,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listen: SocketAddr::from(([127, 0, 0, 1], 9464)),
            token_file: None,
            public_positions: false,
        }
    }
}

impl HttpSettings {
    pub fn token(&self) -> Result<Option<Secret>, ConfigError> {
        Secret::find(
            "http.token_file",
            self.token_file.as_deref(),
            "THRONG_HTTP_TOKEN",
        )
    }
}

/// When files are finished, and how long they are kept.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StorageSettings {
    /// The daemon finishes its files and takes a checkpoint this often.
    pub roll_seconds: f64,
    /// A file is also finished at this size.
    pub roll_megabytes: f64,
    /// The journal is kept for so many hours.
    pub journal_hours: f64,
    /// The most that the journal and its checkpoints may take.
    pub journal_megabytes: f64,
    /// Tables older than this are deleted. Unset, they stay.
    pub tables_days: Option<f64>,
    /// The oldest tables are deleted beyond this size. Unset, they stay.
    pub tables_megabytes: Option<f64>,
    /// By table, the days after which its files are deleted. They stand in for tables_days.
    pub days: BTreeMap<String, f64>,
    /// If false, nobody's position is stored, served or published. The journal and the checkpoints are
    /// then kept only while a recovery needs them.
    pub paths: bool,
}

impl Default for StorageSettings {
    fn default() -> Self {
        Self {
            roll_seconds: 300.0,
            roll_megabytes: 128.0,
            journal_hours: 24.0,
            journal_megabytes: 2000.0,
            tables_days: None,
            tables_megabytes: None,
            days: BTreeMap::new(),
            paths: true,
        }
    }
}

impl StorageSettings {
    pub(super) fn check(&self, document: &Document) -> Result<(), ConfigError> {
        for (table, &days) in &self.days {
            let key = format!("storage.days.{table}");
            if !TABLES.contains(&&**table) {
                return Err(document.error(
                    &key,
                    format!(
                        "there is no table {table:?}; the tables are {}",
                        TABLES.join(", ")
                    ),
                ));
            }
            document.require(&key, days, 0.00001..=1e5)?;
        }
        document.require("storage.roll_seconds", self.roll_seconds, 0.1..=86_400.0)?;
        document.require(
            "storage.roll_megabytes",
            self.roll_megabytes,
            0.01..=10_000.0,
        )?;
        document.require("storage.journal_hours", self.journal_hours, 0.0001..=1e6)?;
        document.require(
            "storage.journal_megabytes",
            self.journal_megabytes,
            0.01..=1e9,
        )?;
        document.require(
            "storage.tables_days",
            self.tables_days.unwrap_or(1.0),
            0.0001..=1e5,
        )?;
        document.require(
            "storage.tables_megabytes",
            self.tables_megabytes.unwrap_or(1.0),
            0.01..=1e9,
        )
    }
}

/// Where finished tables are copied. The keys come from AWS_ACCESS_KEY_ID and
/// AWS_SECRET_ACCESS_KEY.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UploadSettings {
    /// s3://bucket, or s3://bucket/prefix.
    pub url: String,
    /// The server, if it is not Amazon's.
    pub endpoint: Option<String>,
    /// The bucket's region.
    pub region: Option<String>,
}

impl UploadSettings {
    /// The bucket, and the prefix within it.
    pub fn place(&self) -> (&str, &str) {
        let place = self.url.trim_start_matches("s3://");
        place.split_once('/').unwrap_or((place, ""))
    }

    pub(super) fn check(&self, document: &Document) -> Result<(), ConfigError> {
        if !self.url.starts_with("s3://") || self.place().0.is_empty() || self.url.contains('@') {
            return Err(
                document.error("upload.url", "upload.url must look like s3://bucket/prefix")
            );
        }
        let is_plain = |url: &str| {
            (url.starts_with("http://") || url.starts_with("https://")) && !url.contains(['@', ' '])
        };
        if !self.endpoint.as_deref().is_none_or(is_plain) {
            return Err(document.error(
                "upload.endpoint",
                "upload.endpoint must look like https://host:9000",
            ));
        }
        Ok(())
    }
}

/// Where each event is posted as JSON.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WebhookSettings {
    /// http://host/path, or https://host/path.
    pub url: String,
    /// Holds one header to send, such as `Authorization: Bearer …`.
    pub header_file: Option<PathBuf>,
}

impl WebhookSettings {
    /// Also resolves the path.
    pub(super) fn check(&mut self, document: &Document) -> Result<(), ConfigError> {
        document.resolve("webhook.header_file", &mut self.header_file);
        let host = self
            .url
            .strip_prefix("http://")
            .or(self.url.strip_prefix("https://"));
        if host.is_none_or(|host| host.is_empty() || host.contains(' ')) {
            return Err(document.error(
                "webhook.url",
                "webhook.url must look like https://host/path",
            ));
        }
        Ok(())
    }
}
