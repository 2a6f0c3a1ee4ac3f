//! The editor's page and routes. They listen on loopback, and need a token that only the printed
//! link holds, so no other web page can use them.

use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router, middleware};

use serde_json::{Value, json};

use throng_site::{ConfigError, LARGEST_PICTURE, Picture, Secret};

use super::files::{EDITOR, confine, page};
use super::guard::{self, Guard};
use crate::daemon::snapshot::locked;
use crate::survey::editing::{Draft, Editing};

type Asked = State<Arc<Mutex<Editing>>>;
type Answer = Result<Json<Value>, (StatusCode, String)>;

fn answer(outcome: Result<Value, ConfigError>) -> Answer {
    outcome
        .map(Json)
        .map_err(|mistake| (StatusCode::CONFLICT, mistake.0))
}

/// Starts serving in the background, and returns the link.
pub async fn edit(editing: Editing, port: u16) -> Result<String> {
    let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    let listener = listener
        .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
    let token = Secret::random()
        .map_err(|cause| anyhow::anyhow!("the system gives no random numbers: {cause}"))?;
    let link = format!(
        "http://{}/#token={}",
        listener.local_addr()?,
        token.reveal()
    );
    let api = Router::new()
        .route(
            "/drawing",
            get(async |State(editing): Asked| answer(locked(&editing).open())),
        )
        .route(
            "/check",
            post(async |State(editing): Asked, Json(draft): Json<Draft>| {
                answer(locked(&editing).check(&draft))
            }),
        )
        .route(
            "/save",
            post(async |State(editing): Asked, Json(draft): Json<Draft>| {
                answer(locked(&editing).save(&draft))
            }),
        )
        .route(
            "/copy",
            post(async |State(editing): Asked, Json(draft): Json<Draft>| {
                answer(locked(&editing).save_copy(&draft))
            }),
        )
        .route("/picture", post(picture))
        .route(
            "/limits",
            get(async || Json(json!({"picture_bytes": LARGEST_PICTURE}))),
        )
        .layer(DefaultBodyLimit::max(LARGEST_PICTURE + 1))
        .layer(middleware::from_fn_with_state(
            Arc::new(Guard::Bearer(token)),
            guard::admit,
        ));
    let router = page(EDITOR)
        .nest("/api", api)
        .layer(middleware::map_response(confine));
    tokio::spawn(
        axum::serve(listener, router.with_state(Arc::new(Mutex::new(editing)))).into_future(),
    );
    Ok(link)
}

async fn picture(State(editing): Asked, bytes: Bytes) -> Answer {
    let picture =
        Picture::of(bytes.into()).map_err(|cause| ConfigError(format!("That picture {cause}.")));
    answer(picture.map(|picture| locked(&editing).hold(picture)))
}
