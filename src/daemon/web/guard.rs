//! Who may see where people are.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{AUTHORIZATION, HOST, WWW_AUTHENTICATE};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use throng_site::{ConfigError, HttpSettings, Secret};

const NO_TOKEN: &str = "positions are shown only on loopback; give http.token_file, or set http.public_positions = true";

pub enum Guard {
    Anyone,
    Bearer(Secret),
    /// Those on this machine.
    Local,
    Nobody,
}

impl Guard {
    pub fn new(settings: &HttpSettings) -> Result<Self, ConfigError> {
        Ok(match settings.token()? {
            Some(token) => Self::Bearer(token),
            None if settings.public_positions => Self::Anyone,
            None if settings.listen.ip().is_loopback() => Self::Local,
            None => {
                tracing::warn!("{NO_TOKEN}");
                Self::Nobody
            }
        })
    }
}

/// A web site could point a name of its own at this machine, and then read the answers in a
/// visitor's browser.
fn names_this_machine(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|_| !host.ends_with(']'))
        .map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

pub async fn admit(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let headers = request.headers();
    let header = |name| {
        headers
            .get(name)
            .map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
    };
    let offered = header(AUTHORIZATION).and_then(|value| {
        value
            .split_once(' ')
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map(|(_, token)| token.to_owned())
    });
    let is_local = header(HOST).is_none_or(|host| names_this_machine(&host));
    match &*guard {
        Guard::Anyone => next.run(request).await,
        Guard::Local if is_local => next.run(request).await,
        Guard::Bearer(token)
            if offered.is_some_and(|offered| token.matches(offered.as_bytes())) =>
        {
            next.run(request).await
        }
        Guard::Bearer(_) => (
            StatusCode::UNAUTHORIZED,
            [(WWW_AUTHENTICATE, "Bearer")],
            "this needs the token\n",
        )
            .into_response(),
        Guard::Local | Guard::Nobody => {
            (StatusCode::FORBIDDEN, format!("{NO_TOKEN}\n")).into_response()
        }
    }
}
