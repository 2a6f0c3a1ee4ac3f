//! HTTP: the live page, its JSON, and the routes for monitoring.

mod api;
pub mod editor;
mod files;
mod guard;
mod whatif;

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::{any, get};
use axum::{Router, middleware};

use super::connections::Rationed;
use super::shared::Shared;
use files::{LIVE_PAGE, confine, page};
use guard::Guard;

type Asked = State<Arc<Shared>>;

/// Starts serving in the background, and returns the address.
pub async fn serve(shared: &Arc<Shared>) -> Result<SocketAddr> {
    let settings = &shared.site().http;
    let guard = Guard::new(settings)?;
    let listener = tokio::net::TcpListener::bind(settings.listen).await;
    let listener = listener.with_context(|| {
        format!(
            "cannot serve HTTP at {}; choose another address with http.listen",
            settings.listen
        )
    })?;
    let address = listener.local_addr()?;
    tokio::spawn(
        axum::serve(
            Rationed::new(listener),
            router(shared, guard).with_state(Arc::clone(shared)),
        )
        .into_future(),
    );
    tracing::info!("serving the live page, /metrics, /healthz and /readyz at http://{address}");
    Ok(address)
}

fn router(shared: &Arc<Shared>, guard: Guard) -> Router<Arc<Shared>> {
    // Positions may be open to all, but not the machine's time.
    let questions = match guard {
        Guard::Anyone => Router::new().route(
            "/whatif",
            any(async || {
                (
                    StatusCode::FORBIDDEN,
                    "a what-if question needs http.token_file\n",
                )
            }),
        ),
        _ => whatif::routes(shared),
    };
    let api = api::routes(shared)
        .merge(questions)
        .layer(middleware::from_fn_with_state(
            Arc::new(guard),
            guard::admit,
        ));
    page(LIVE_PAGE)
        .nest("/api", api)
        .route(
            "/metrics",
            get(async |State(shared): Asked| {
                (
                    [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
                    shared.metrics_text(),
                )
            }),
        )
        .route(
            "/healthz",
            get(async |State(shared): Asked| verdict(shared.health())),
        )
        .route(
            "/readyz",
            get(async |State(shared): Asked| verdict(shared.readiness())),
        )
        .layer(middleware::map_response(confine))
}

fn verdict(outcome: Result<(), &'static str>) -> impl IntoResponse {
    match outcome {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(fault) => (StatusCode::SERVICE_UNAVAILABLE, format!("{fault}\n")),
    }
}
