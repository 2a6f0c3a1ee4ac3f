//! The HTTP client for an address that the site file gives.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use throng_site::ConfigError;

const PATIENCE: Duration = Duration::from_secs(20);

fn headers(key: &str, path: &Path) -> Result<HeaderMap, ConfigError> {
    let refuse = |what: String| ConfigError(format!("{key} {} {what}", path.display()));
    let text =
        throng_site::read_text(path).map_err(|cause| refuse(format!("cannot be read: {cause}")))?;
    let header = |(name, value): (&str, &str)| {
        let mut value = HeaderValue::from_str(value.trim()).ok()?;
        value.set_sensitive(true);
        Some(HeaderMap::from_iter([(
            name.trim().parse::<HeaderName>().ok()?,
            value,
        )]))
    };
    text.split_once(':')
        .and_then(header)
        .ok_or_else(|| refuse("must hold one line of the form `Name: value`".into()))
}

/// `key` is the one that names the file with its header.
pub fn client(key: &str, header_file: Option<&Path>, redirects: usize) -> Result<reqwest::Client> {
    super::access::cryptography();
    let headers = header_file.map(|path| headers(key, path)).transpose()?;
    Ok(reqwest::Client::builder()
        .http1_only()
        .timeout(PATIENCE)
        .default_headers(headers.unwrap_or_default())
        .redirect(reqwest::redirect::Policy::limited(redirects))
        .build()?)
}
