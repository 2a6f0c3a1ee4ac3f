//! What the command would log, kept for Python's `logging`. No thread of the engine waits for the GIL.

use std::collections::VecDeque;
use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

use pyo3::pyfunction;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

/// Older lines give way, should nobody take them.
const MOST_LINES: usize = 1000;

/// Each with whether it is a warning.
static LINES: Mutex<VecDeque<(bool, String)>> = Mutex::new(VecDeque::new());

struct Keeper;

impl<S: Subscriber> Layer<S> for Keeper {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            _ = match field.name() {
                "message" => write!(text, "{value:?}"),
                name => write!(text, " {name}={value:?}"),
            }
        });
        let mut lines = LINES.lock().unwrap_or_else(PoisonError::into_inner);
        if lines.len() == MOST_LINES {
            lines.pop_front();
        }
        lines.push_back((*event.metadata().level() <= Level::WARN, text));
    }
}

/// Only the first call has any effect.
pub fn collect() {
    let filter = EnvFilter::new("warn,throng=info,calamine=off");
    tracing_subscriber::registry()
        .with(filter)
        .with(Keeper)
        .try_init()
        .ok();
}

/// The lines since the last call, each with whether it is a warning.
#[pyfunction]
pub fn take_log() -> Vec<(bool, String)> {
    LINES
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .drain(..)
        .collect()
}
