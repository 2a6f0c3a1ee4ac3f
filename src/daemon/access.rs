//! How to reach a broker: its address, a login, and TLS.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};
use throng_feed::LARGEST_MESSAGE;
use throng_site::{BrokerAddress, ConfigError, MqttSettings, Secret};

/// Announced to the broker, which then withholds anything larger. Twice the limit, so that most
/// excesses are counted.
pub const LARGEST_PACKET: u32 = 2 * LARGEST_MESSAGE as u32;
/// A broker that hangs is given up within two of these.
pub const KEEP_ALIVE: Duration = Duration::from_secs(10);

pub const VERSION_1_ADVICE: &str = "make one of version 3, as `openssl x509 -req` does with -extfile and a file that holds \
                                    subjectAltName=DNS:NAME or subjectAltName=IP:ADDRESS";

/// rustls passes this fault of its certificate parser on without a kind of its own.
pub fn is_of_version_1(cause: &impl std::fmt::Debug) -> bool {
    format!("{cause:?}").contains("UnsupportedCertVersion")
}

#[derive(Clone)]
pub struct Access {
    pub address: BrokerAddress,
    pub(super) login: Option<(String, Secret)>,
    pub(super) tls: Option<Arc<ClientConfig>>,
}

impl Access {
    /// To the site's broker, or with its login and certificates to another.
    pub fn new(
        settings: &MqttSettings,
        address: Option<BrokerAddress>,
    ) -> Result<Self, ConfigError> {
        let address = address
            .map_or_else(|| settings.address(), Ok)
            .map_err(ConfigError)?;
        let tls = address
            .tls
            .then(|| tls(settings).map(Arc::new))
            .transpose()?;
        Ok(Self {
            address,
            login: settings.login()?,
            tls,
        })
    }
}

/// The cryptography for all TLS in this process.
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but the embedded broker needs it anyway"
)]
pub fn cryptography() -> Arc<CryptoProvider> {
    rustls::crypto::ring::default_provider()
        .install_default()
        .ok();
    rustls::crypto::ring::default_provider().into()
}

/// The parser's own words are left out: they may quote a line of a private key.
fn read_pem<T: PemObject>(key: &str, what: &str, path: &Path) -> Result<Vec<T>, ConfigError> {
    let bytes = std::fs::read(path).map_err(|cause| {
        ConfigError(format!("{key}: {} cannot be read: {cause}", path.display()))
    })?;
    let found = T::pem_slice_iter(&bytes)
        .collect::<Result<Vec<T>, _>>()
        .ok()
        .filter(|found| !found.is_empty());
    found.ok_or_else(|| ConfigError(format!("{key}: {} holds no {what} in PEM", path.display())))
}

fn tls(settings: &MqttSettings) -> Result<ClientConfig, ConfigError> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &settings.ca_file {
        Some(path) => read_pem::<CertificateDer<'_>>("mqtt.ca_file", "certificate", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        return Err(ConfigError(
            "no authority is trusted for the broker's certificate; give one with mqtt.ca_file"
                .into(),
        ));
    }
    let builder =
        ClientConfig::builder_with_provider(cryptography()).with_safe_default_protocol_versions();
    let builder = builder
        .map_err(|cause| ConfigError(format!("TLS cannot be set up: {cause}")))?
        .with_root_certificates(roots);
    let Some((chain, key)) = settings.cert_file.as_ref().zip(settings.key_file.as_ref()) else {
        return Ok(builder.with_no_client_auth());
    };
    let key = read_pem::<PrivateKeyDer<'_>>("mqtt.key_file", "unencrypted private key", key)?
        .swap_remove(0);
    let config =
        builder.with_client_auth_cert(read_pem("mqtt.cert_file", "certificate", chain)?, key);
    config.map_err(|cause| match is_of_version_1(&cause) {
        true => ConfigError(format!(
            "mqtt.cert_file is of X.509 version 1, which is not accepted; {VERSION_1_ADVICE}"
        )),
        false => ConfigError(format!(
            "mqtt.cert_file and mqtt.key_file cannot be used together: {cause}"
        )),
    })
}
