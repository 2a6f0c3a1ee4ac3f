//! The commands, in Python's own process.

use std::ffi::OsString;

use pyo3::prelude::*;
use throng_feed::Progress;

use crate::errors::{failure, misuse};

/// One call of a command. Other threads can watch it and stop it.
#[pyclass(frozen, module = "throng._throng")]
pub struct Work(Progress);

#[pymethods]
impl Work {
    #[new]
    fn new() -> Self {
        crate::log::collect();
        Self(Progress::default())
    }

    /// Returns the summary, and the frame rate of an input that counts frames.
    fn run(
        &self,
        py: Python<'_>,
        words: Vec<OsString>,
        settings: Vec<String>,
    ) -> PyResult<(String, Option<f64>)> {
        match py.detach(|| throng::hosted::call(&words, &settings, &self.0)) {
            Ok(outcome) => Ok((outcome.summary, outcome.frame_rate)),
            Err(cause) if throng::is_misuse(&cause) => Err(misuse(format!("{cause:#}"))),
            Err(cause) => Err(failure(cause)),
        }
    }

    fn progress(&self) -> (&'static str, f64) {
        self.0.now()
    }

    fn stop(&self) {
        self.0.stop();
    }
}

/// The whole `throng` command. Returns its exit status.
#[pyfunction]
pub fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| throng::main(&words))
}
