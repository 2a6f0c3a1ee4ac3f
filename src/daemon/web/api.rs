//! The routes below `/api`. With `?time=`, most of them answer for an earlier time.

use std::sync::Arc;

use anyhow::Result;
use axum::extract::{Path, Query, Request, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use throng_site::Site;
use throng_tracker::Time;
use tokio::sync::Semaphore;

use crate::daemon::past::{HISTORY, Past};
use crate::daemon::shared::Shared;
use crate::daemon::snapshot::Snapshot;
use crate::daemon::views::floors_json;

/// One question about the past is answered at a time, so that viewers never take more than a core
/// from the engine.
static READER: Semaphore = Semaphore::const_new(1);

type Asked = State<Arc<Shared>>;

#[derive(Deserialize)]
struct When {
    /// In epoch seconds.
    time: Option<f64>,
    /// The length of a timeline.
    seconds: Option<f64>,
}

pub fn routes(shared: &Shared) -> Router<Arc<Shared>> {
    let paths = Router::new()
        .route("/people", get(people))
        .route("/people/{id}", get(person))
        .route("/people/{id}/path", get(path));
    let refusal = async |_: Request, _: Next| (StatusCode::FORBIDDEN, "this site keeps no paths\n");
    let paths = if shared.site().storage.paths {
        paths
    } else {
        paths.route_layer(middleware::from_fn(refusal))
    };
    paths
        .route("/site", get(site))
        .route("/plan", get(plan))
        .route("/status", get(status))
        .route("/floors", get(floors))
        .route("/zones", figures(Snapshot::zones))
        .route("/history", get(history))
        .route("/events", figures(|snapshot, _| snapshot.events()))
        .route("/sensors", get(sensors))
        .route("/flow", get(flow))
        .route("/haze", get(haze))
        .route("/station", get(station))
        .route("/past", get(past))
        .route("/timeline", get(timeline))
}

/// Reads the tables off the server's threads. Without a time, it asks about the last tick.
async fn look_back<R: IntoResponse>(
    shared: Arc<Shared>,
    time: Option<f64>,
    ask: impl FnOnce(&Past<'_>, &Site, Time) -> Result<R> + Send + 'static,
) -> Response {
    let is_past = time.is_some();
    let Some(time) = time.map_or(
        Some(shared.snapshot.scene().time.unwrap_or_default()),
        Time::from_seconds,
    ) else {
        return (StatusCode::BAD_REQUEST, "time must be in epoch seconds\n").into_response();
    };
    let turn = READER.acquire().await;
    let answer = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        let past = Past::of(&shared);
        let site = if is_past {
            past.site_at(time)?
        } else {
            shared.site()
        };
        ask(&past, &site, time).map(IntoResponse::into_response)
    });
    let failed = |cause: anyhow::Error| {
        (StatusCode::INTERNAL_SERVER_ERROR, format!("{cause:#}\n")).into_response()
    };
    answer
        .await
        .unwrap_or_else(|cause| Err(cause.into()))
        .unwrap_or_else(failed)
}

fn figures(view: fn(&Snapshot, &Site) -> Value) -> MethodRouter<Arc<Shared>> {
    get(
        async move |State(shared): Asked, Query(when): Query<When>| match when.time {
            None => Json(view(&shared.snapshot, &shared.site())).into_response(),
            time => {
                look_back(shared, time, move |past, site, time| {
                    Ok(Json(view(&past.figures(site, time)?, site)))
                })
                .await
            }
        },
    )
}

async fn site(State(shared): Asked, Query(when): Query<When>) -> Response {
    match when.time {
        None => Json(shared.snapshot.site(&shared.site())).into_response(),
        time => look_back(shared, time, |past, _, time| past.drawing(time).map(Json)).await,
    }
}

async fn past(State(shared): Asked, Query(when): Query<When>) -> Response {
    look_back(shared, when.time, |past, site, _| {
        past.describe(site).map(Json)
    })
    .await
}

async fn people(State(shared): Asked, Query(when): Query<When>) -> Response {
    let written = |snapshot: &Snapshot| ([(CONTENT_TYPE, "application/json")], snapshot.people());
    match when.time {
        None => written(&shared.snapshot).into_response(),
        time => {
            look_back(shared, time, move |past, _, time| {
                Ok(written(&past.people(time)?))
            })
            .await
        }
    }
}

async fn sensors(State(shared): Asked, Query(when): Query<When>) -> Response {
    match when.time {
        None => Json(shared.snapshot.sensors()).into_response(),
        time => look_back(shared, time, |past, _, time| past.sensors(time).map(Json)).await,
    }
}

async fn haze(State(shared): Asked) -> Json<Value> {
    Json(shared.snapshot.haze())
}

async fn station(State(shared): Asked) -> Json<Value> {
    Json(shared.snapshot.station())
}

async fn person(State(shared): Asked, Path(id): Path<i64>, Query(when): Query<When>) -> Response {
    let found = move |snapshot: &Snapshot| {
        snapshot
            .person(id)
            .map(Json)
            .ok_or((StatusCode::NOT_FOUND, "that person is not on the floor\n"))
    };
    match when.time {
        None => found(&shared.snapshot).into_response(),
        time => {
            look_back(shared, time, move |past, site, time| {
                Ok(found(&past.person(site, id, time)?))
            })
            .await
        }
    }
}

async fn floors(State(shared): Asked, Query(when): Query<When>) -> Response {
    match when.time {
        None => Json(floors_json(&shared.snapshot.scene().floors)).into_response(),
        time => {
            look_back(shared, time, |past, site, time| {
                past.floors(site, time).map(Json)
            })
            .await
        }
    }
}

/// Soon after a start, the minutes before it come from the tables.
async fn history(State(shared): Asked, Query(when): Query<When>) -> Response {
    if when.time.is_none() && shared.now() > HISTORY.0 {
        return Json(shared.snapshot.history()).into_response();
    }
    look_back(shared, when.time, move |past, site, time| {
        let time = if when.time.is_none() {
            time.max(past.last()?)
        } else {
            time
        };
        Ok(Json(past.figures(site, time)?.history()))
    })
    .await
}

async fn status(State(shared): Asked) -> Json<Value> {
    let scene = shared.snapshot.scene();
    let silences = scene
        .sensors
        .iter()
        .map(|it| it.silence)
        .chain(scene.counters.iter().map(|it| it.silence));
    Json(json!({
        "connected": shared.subscribed.get(),
        "writable": !shared.is_unwritable(),
        "paths": shared.site().storage.paths,
        "lag": shared.metrics.lag.get() - shared.wait.get(),
        "silence": silences.flatten().reduce(f64::min),
    }))
}

async fn path(State(shared): Asked, Path(id): Path<i64>, Query(when): Query<When>) -> Response {
    look_back(shared, when.time, move |past, _, time| {
        past.path(id, time).map(Json)
    })
    .await
}

async fn timeline(State(shared): Asked, Query(when): Query<When>) -> Response {
    look_back(shared, when.time, move |past, _, time| {
        past.timeline(time, when.seconds).map(Json)
    })
    .await
}

async fn plan(State(shared): Asked) -> Json<Value> {
    Json(
        json!({"plan": shared.site().plan.as_ref().map(|plan| json!({"picture": plan.picture.data_url(), "bounds": plan.edges()}))}),
    )
}

async fn flow(State(shared): Asked) -> impl IntoResponse {
    shared.wants_currents.set(true);
    Json(shared.snapshot.flow())
}
