//! HTTP: the live page, its JSON, and the routes for monitoring.

mod guard;

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router, middleware};

use super::connections::Rationed;
use super::shared::Shared;
use guard::Guard;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const PAGE: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/api.js", SCRIPT, include_str!("page/api.js")),
    ("/camera.js", SCRIPT, include_str!("page/camera.js")),
    ("/chart.js", SCRIPT, include_str!("page/chart.js")),
    ("/crowd.js", SCRIPT, include_str!("page/crowd.js")),
    ("/map.js", SCRIPT, include_str!("page/map.js")),
    ("/pen.js", SCRIPT, include_str!("page/pen.js")),
    ("/panel.js", SCRIPT, include_str!("page/panel.js")),
];

type Asked = State<Arc<Shared>>;

/// Starts serving in the background, and returns the address.
pub async fn serve(shared: &Arc<Shared>) -> Result<SocketAddr> {
    let (settings, guard) = (&shared.site.http, Guard::new(&shared.site.http)?);
    let listener = tokio::net::TcpListener::bind(settings.listen).await;
    let listener = listener.with_context(|| {
        format!("cannot serve HTTP at {}; choose another address with http.listen", settings.listen)
    })?;
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(Rationed::new(listener), router(guard).with_state(Arc::clone(shared))).into_future());
    tracing::info!("serving the live page, /metrics, /healthz and /readyz at http://{address}");
    Ok(address)
}

fn router(guard: Guard) -> Router<Arc<Shared>> {
    let api = Router::new()
        .route("/site", get(async |State(shared): Asked| Json(shared.snapshot.site(&shared.site))))
        .route(
            "/people",
            get(async |State(shared): Asked| ([(CONTENT_TYPE, "application/json")], shared.snapshot.people())),
        )
        .route("/people/{id}", get(person))
        .route("/zones", get(async |State(shared): Asked| Json(shared.snapshot.zones(&shared.site))))
        .route("/sensors", get(async |State(shared): Asked| Json(shared.snapshot.sensors())))
        .route("/history", get(async |State(shared): Asked| Json(shared.snapshot.history())))
        .route("/events", get(async |State(shared): Asked| Json(shared.snapshot.events())))
        .route("/flow", get(flow))
        .layer(middleware::from_fn_with_state(Arc::new(guard), guard::admit));
    let page = PAGE.iter().fold(Router::new(), |router, &(path, kind, text)| {
        router.route(path, get(async move || ([(CONTENT_TYPE, kind)], text)))
    });
    page.nest("/api", api)
        .route(
            "/metrics",
            get(async |State(shared): Asked| {
                ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], shared.metrics_text())
            }),
        )
        .route("/healthz", get(async |State(shared): Asked| verdict(shared.health())))
        .route("/readyz", get(async |State(shared): Asked| verdict(shared.readiness())))
        .layer(middleware::map_response(confine))
}

async fn person(State(shared): Asked, Path(id): Path<i64>) -> impl IntoResponse {
    shared.snapshot.person(id).map(Json).ok_or((StatusCode::NOT_FOUND, "that person is not on the floor\n"))
}

async fn flow(State(shared): Asked) -> impl IntoResponse {
    shared.wants_currents.set(true);
    Json(shared.snapshot.flow())
}

/// The browser itself then refuses any outside request, and any script that a sensor's name might smuggle in.
async fn confine(response: Response) -> impl IntoResponse {
    let policy = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'";
    ([(CONTENT_SECURITY_POLICY, policy), (X_CONTENT_TYPE_OPTIONS, "nosniff"), (CACHE_CONTROL, "no-store")], response)
}

fn verdict(outcome: Result<(), &'static str>) -> impl IntoResponse {
    match outcome {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(fault) => (StatusCode::SERVICE_UNAVAILABLE, format!("{fault}\n")),
    }
}
