//! Where a broker is.

use std::net::SocketAddr;

/// The host and port of a URL such as `mqtt://broker:1883`.
#[derive(Clone, Debug, PartialEq)]
pub struct BrokerAddress {
    pub host: String,
    pub port: u16,
    pub tls: bool,
}

impl std::str::FromStr for BrokerAddress {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        // The URL is not echoed: it may hold a password.
        let expected = || {
            "must look like mqtt://host:1883 or mqtts://host:8883, with no user or password"
                .to_owned()
        };
        let (scheme, rest) = url
            .split_once("://")
            .filter(|(scheme, _)| ["mqtt", "mqtts"].contains(scheme))
            .ok_or_else(expected)?;
        let (tls, rest) = (scheme == "mqtts", rest.trim_end_matches('/'));
        let (host, port) = match rest.rsplit_once(':') {
            Some((host, port)) if !rest.ends_with(']') => {
                (host, port.parse().map_err(|_| expected())?)
            }
            _ => (rest, if tls { 8883 } else { 1883 }),
        };
        if host.is_empty() || host.contains(['/', '@', ' ']) {
            return Err(expected());
        }
        Ok(Self {
            host: host.into(),
            port,
            tls,
        })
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
        Self {
            host,
            port: address.port(),
            tls: false,
        }
    }
}

impl std::fmt::Display for BrokerAddress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "mqtt{}://{}:{}",
            if self.tls { "s" } else { "" },
            self.host,
            self.port
        )
    }
}
