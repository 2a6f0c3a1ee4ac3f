//! The routes for monitoring.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, IntoResponse};
use axum::routing::get;

use super::shared::Shared;

const INDEX: &str = "<!doctype html><meta charset=utf-8><title>throng</title><h1>throng</h1>\
    <ul><li><a href=metrics>metrics</a><li><a href=healthz>healthz</a><li><a href=readyz>readyz</a></ul>\n";

pub fn router(shared: Arc<Shared>) -> Router {
    Router::new()
        .route("/", get(async || Html(INDEX)))
        .route(
            "/metrics",
            get(async |State(shared): State<Arc<Shared>>| {
                ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], shared.metrics.text())
            }),
        )
        .route("/healthz", get(async |State(shared): State<Arc<Shared>>| verdict(shared.health())))
        .route("/readyz", get(async |State(shared): State<Arc<Shared>>| verdict(shared.readiness())))
        .with_state(shared)
}

fn verdict(outcome: Result<(), &'static str>) -> impl IntoResponse {
    match outcome {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(fault) => (StatusCode::SERVICE_UNAVAILABLE, format!("{fault}\n")),
    }
}
