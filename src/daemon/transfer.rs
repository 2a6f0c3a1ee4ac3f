//! HTTP for the object store. A request may take as long as it needs, and fails only when it makes
//! no progress.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::CONTENT_LENGTH;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientConfigKey, ClientOptions};
use tokio::sync::Notify;

/// A minute allows for a link of 0.2 Mbit/s to drain a third of Linux's largest send buffer, after
/// which it takes more.
pub const PATIENCE: Duration = Duration::from_secs(60);
/// Progress is noted each time that the connection takes so many bytes.
const PIECE: usize = 16 << 10;
const CONNECTING: Duration = Duration::from_secs(5);

/// With the time for which a request may stand still.
#[derive(Debug)]
pub struct Patient(pub Duration);

#[derive(Debug)]
struct Service {
    client: reqwest::Client,
    patience: Duration,
}

impl HttpConnector for Patient {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let is_set = |key| {
            options
                .get_config_value(&key)
                .is_some_and(|value| ["true", "1"].contains(&value.as_str()))
        };
        let build = || {
            let proxy = options
                .get_config_value(&ClientConfigKey::ProxyUrl)
                .map(reqwest::Proxy::all)
                .transpose()?;
            let builder = reqwest::Client::builder()
                .http1_only()
                .connect_timeout(CONNECTING)
                .https_only(!is_set(ClientConfigKey::AllowHttp))
                .danger_accept_invalid_certs(is_set(ClientConfigKey::AllowInvalidCertificates));
            proxy
                .into_iter()
                .fold(builder, reqwest::ClientBuilder::proxy)
                .build()
        };
        let client = build().map_err(|cause| object_store::Error::Generic {
            store: "S3",
            source: cause.into(),
        })?;
        Ok(HttpClient::new(Service {
            client,
            patience: self.0,
        }))
    }
}

#[async_trait::async_trait]
impl HttpService for Service {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let ((mut head, body), progress) = (request.into_parts(), Arc::new(Notify::new()));
        let body = axum::body::to_bytes(axum::body::Body::new(body), usize::MAX).await;
        let body = body.map_err(|cause| HttpError::new(HttpErrorKind::Request, cause))?;
        let (size, noted) = (body.len(), Arc::clone(&progress));
        let pieces = (0..size).step_by(PIECE).map(move |start| {
            noted.notify_one();
            Ok::<_, Infallible>(body.slice(start..size.min(start + PIECE)))
        });
        let mut request = self.client.request(head.method, head.uri.to_string());
        if size > 0 {
            head.headers.insert(CONTENT_LENGTH, size.into());
            request = request.body(reqwest::Body::wrap_stream(futures_util::stream::iter(
                pieces,
            )));
        }
        let exchange = async {
            let answer = request.headers(head.headers).send().await?;
            let (status, headers) = (answer.status(), answer.headers().clone());
            let mut response = HttpResponse::new(answer.bytes().await?.into());
            (*response.status_mut(), *response.headers_mut()) = (status, headers);
            Ok(response)
        };
        let stall = async {
            while tokio::time::timeout(self.patience, progress.notified())
                .await
                .is_ok()
            {}
        };
        tokio::select! {
            outcome = exchange => outcome.map_err(|cause: reqwest::Error| {
                let kind = if cause.is_connect() { HttpErrorKind::Connect } else { HttpErrorKind::Interrupted };
                HttpError::new(kind, cause.without_url())
            }),
            () = stall => {
                let cause = format!("the transfer has made no progress for {} s", self.patience.as_secs());
                Err(HttpError::new_boxed(HttpErrorKind::Timeout, cause.into()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_request_that_stands_still_is_given_up() {
        crate::daemon::access::cryptography();
        let deaf = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let client = Patient(Duration::from_millis(100))
            .connect(&ClientOptions::new().with_allow_http(true))
            .unwrap();
        let request = axum::http::Request::put(format!("http://{}/", deaf.local_addr().unwrap()));
        let outcome = client
            .execute(request.body(vec![0; 32 << 20].into()).unwrap())
            .await;
        assert_eq!(outcome.unwrap_err().kind(), HttpErrorKind::Timeout);
    }
}
