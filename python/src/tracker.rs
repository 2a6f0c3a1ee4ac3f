//! The tracker, one frame at a time.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;
use throng::Vec2;
use throng::tracker::{self, Detection, Site};

use crate::errors::{failure, misuse};
use crate::tables::{Streams, streams};

/// Each method returns the rows that it closed, and the warnings that it gave.
#[pyclass(frozen, module = "throng._throng")]
pub struct Tracker(Mutex<Option<tracker::Tracker>>);

type Closed = (Streams, Vec<String>);

impl Tracker {
    fn with<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut tracker::Tracker) -> Result<T, tracker::Error> + Send,
        is_last: bool,
    ) -> PyResult<Closed> {
        py.detach(|| {
            let mut held = self.0.lock().map_err(failure)?;
            let tracker = held
                .as_mut()
                .ok_or_else(|| misuse("the tracker has finished, and takes nothing more"))?;
            work(tracker).map_err(misuse)?;
            let closed = (
                streams(&tracker.take_rows(), false)?,
                tracker.warnings().collect(),
            );
            held.take_if(|_| is_last);
            Ok(closed)
        })
    }
}

fn detection(numbers: &[f64]) -> PyResult<Detection> {
    match *numbers {
        [x, y] => Ok(Detection::at(Vec2::new(x, y))),
        [left, top, width, height] => Ok(Detection::in_box([left, top, width, height])),
        _ => Err(misuse("a detection has two numbers, or four for a box")),
    }
}

#[pymethods]
impl Tracker {
    #[new]
    fn new(
        py: Python<'_>,
        site: Option<PathBuf>,
        settings: Vec<String>,
        checkpoint: Option<PathBuf>,
    ) -> PyResult<Self> {
        crate::log::collect();
        py.detach(|| {
            let site = Site::with_settings(site.as_deref(), &settings).map_err(misuse)?;
            let mut tracker = match checkpoint {
                Some(path) => tracker::Tracker::restore(&site, path).map_err(failure),
                None => tracker::Tracker::new(&site).map_err(misuse),
            }?;
            tracker.take_rows();
            Ok(Self(Mutex::new(Some(tracker))))
        })
    }

    fn push(
        &self,
        py: Python<'_>,
        sensor: &str,
        time: f64,
        seen: Vec<(Vec<f64>, Option<String>, Option<f64>)>,
    ) -> PyResult<Closed> {
        let described = |(numbers, id, confidence): (Vec<f64>, Option<String>, Option<f64>)| {
            let known = id
                .into_iter()
                .fold(detection(&numbers)?, Detection::with_id);
            Ok(confidence
                .into_iter()
                .fold(known, Detection::with_confidence))
        };
        let detections: Vec<_> = seen.into_iter().map(described).collect::<PyResult<_>>()?;
        self.with(py, |tracker| tracker.push(sensor, time, detections), false)
    }

    fn push_count(
        &self,
        py: Python<'_>,
        counter: &str,
        time: f64,
        passages: [u64; 2],
    ) -> PyResult<Closed> {
        self.with(
            py,
            |tracker| tracker.push_count(counter, time, passages),
            false,
        )
    }

    fn push_call(
        &self,
        py: Python<'_>,
        exit: &str,
        trip: &str,
        time: f64,
        stay: [f64; 2],
    ) -> PyResult<Closed> {
        self.with(
            py,
            |tracker| tracker.push_call(exit, trip, time, stay),
            false,
        )
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<Closed> {
        self.with(py, |tracker| tracker.save(path), false)
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Closed> {
        self.with(py, |tracker| Ok(tracker.dismiss()), true)
    }
}
