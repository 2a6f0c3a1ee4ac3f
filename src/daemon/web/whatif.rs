//! The routes below `/api/whatif`. One question is answered at a time, on threads that yield to the
//! engine.

use std::sync::mpsc::sync_channel;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use throng_crowd::{ChangeEntry, Progress, Question};
use throng_site::Area;

use crate::daemon::shared::Shared;
use crate::daemon::snapshot::locked;

/// The engine comes round far sooner, unless it is stuck.
const PATIENCE: Duration = Duration::from_secs(30);
/// The zones' highest head counts are those of so many seconds.
const REMEMBERED: f64 = 7.0 * 86_400.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    changes: Vec<ChangeEntry>,
    seconds: Option<u32>,
    runs: Option<u32>,
}

#[derive(Default)]
enum Job {
    #[default]
    None,
    /// With the seconds that it comes to.
    Running(Arc<Progress>, u64),
    Done(Value),
}

type Desk = (Arc<Shared>, Arc<Mutex<Job>>);

pub fn routes<S>(shared: &Arc<Shared>) -> Router<S> {
    Router::new()
        .route("/whatif", get(look).post(ask).delete(cancel))
        .with_state((Arc::clone(shared), Arc::default()))
}

async fn look(State((_, job)): State<Desk>) -> Json<Value> {
    Json(match &*locked(&job) {
        Job::None => json!({"state": "none"}),
        Job::Running(progress, all) => {
            json!({"state": "running", "progress": progress.seconds() as f64 / *all as f64})
        }
        Job::Done(outcome) => outcome.clone(),
    })
}

async fn cancel(State((_, job)): State<Desk>) -> Json<Value> {
    if let Job::Running(progress, _) = &*locked(&job) {
        progress.cancel();
    }
    Json(json!({}))
}

async fn ask(
    State((shared, job)): State<Desk>,
    Json(asked): Json<Asked>,
) -> Result<(StatusCode, Json<Value>), (StatusCode, String)> {
    if shared.is_archive.get() {
        return Err((
            StatusCode::CONFLICT,
            "stored tables have no present to start from; use throng whatif\n".into(),
        ));
    }
    // A shape is never read from a file here.
    let area = |shape: &str| Area::from_wkt(shape).map_err(|cause| cause.to_string());
    let changes = asked
        .changes
        .iter()
        .map(|entry| entry.checked(&shared.site(), area))
        .collect::<Result<_, _>>();
    let changes = changes.map_err(|(_, cause)| (StatusCode::BAD_REQUEST, cause + "\n"))?;
    let question = Question {
        changes,
        seconds: asked.seconds.unwrap_or(300),
        runs: asked.runs.unwrap_or(16),
        fullest: Default::default(),
    };
    let progress = Arc::new(Progress::default());
    match &mut *locked(&job) {
        Job::Running(..) => {
            return Err((
                StatusCode::CONFLICT,
                "another question is being answered\n".into(),
            ));
        }
        free => *free = Job::Running(Arc::clone(&progress), question.total_seconds().max(1)),
    }
    std::thread::spawn(move || {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            answer(&shared, question, &progress)
        }));
        *locked(&job) = Job::Done(
            match outcome.unwrap_or_else(|_| Err(anyhow::anyhow!("the simulation has failed"))) {
                Ok(Some(answer)) => json!({"state": "answered", "answer": answer}),
                Ok(None) => json!({"state": "cancelled"}),
                Err(cause) => json!({"state": "refused", "reason": format!("{cause:#}")}),
            },
        );
    });
    Ok((
        StatusCode::ACCEPTED,
        Json(json!({"state": "running", "progress": 0})),
    ))
}

fn answer(shared: &Shared, mut question: Question, progress: &Progress) -> Result<Option<Value>> {
    // Linux gives each thread its own priority, and those that it starts inherit that.
    #[cfg(target_os = "linux")]
    rustix::process::nice(19).ok();
    let (give, given) = sync_channel(1);
    *locked(&shared.wants_outset) = Some(give);
    let (outset, site) = (
        given
            .recv_timeout(PATIENCE)
            .context("the engine does not answer")?,
        shared.site(),
    );
    question.check(&outset)?;
    question.fullest = shared
        .run
        .during(outset.time - REMEMBERED, outset.time)
        .fullest()?;
    for (zone, points) in shared.snapshot.scene().history.iter() {
        let most = question.fullest.entry(zone.clone()).or_default();
        *most = points.iter().map(|point| point.1).fold(*most, f64::max);
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(site.filter.threads.unwrap_or(0))
        .build()?;
    let answer = pool.install(|| question.answer(&outset, progress))?;
    Ok(answer.map(|answer| crate::whatif::answer_json(&answer, &question.changes, &site)))
}
