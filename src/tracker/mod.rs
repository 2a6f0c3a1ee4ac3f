//! The tracker, for use in a program of your own: build it from a site, give it frames, and take its rows.
//!
//! It is the engine of `throng run` and `throng replay`, and gives the same rows. It reads no clock, so time passes only
//! as frames come. `examples/embed.rs` and `examples/motion_model.rs` are whole programs.
//!
//! ```
//! use throng::Vec2;
//! use throng::tracker::{Detection, Site, Tracker};
//!
//! let mut tracker = Tracker::new(&Site::parse("name = 'hall'")?)?;
//! for step in 0..50 {
//!     let time = f64::from(step) / 10.0;
//!     tracker.push("lidar", time, [Detection::at(Vec2::new(1.2 * time, 3.0))])?;
//! }
//! let last = tracker.finish().pop().expect("a tick");
//! assert_eq!(last.estimates.len(), 1);
//! assert!((last.estimates[0].velocity.x - 1.2).abs() < 0.1);
//! # Ok::<(), throng::tracker::Error>(())
//! ```

mod detection;
mod error;
mod site;
mod tick;

use std::collections::VecDeque;
use std::path::Path;

use smol_str::SmolStr;
use throng_feed::{LONGEST_ID, MOST_TRACKS};
use throng_store::{checkpoint, starting_lattice};
use throng_tracker::{Engine, Frame, Input, Rows, Time};

#[doc(inline)]
pub use throng_tracker::{MeasurementModel, Particle, Transition};

pub use detection::Detection;
pub use error::Error;
pub use site::Site;
pub use tick::{Estimate, Forecast, Tick};

/// Older warnings give way, so that a program that never reads them does not grow.
const MOST_WARNINGS: usize = 1000;

/// One estimate of everyone on a floor.
pub struct Tracker {
    site: Site,
    engine: Engine,
    rows: Rows,
    warnings: VecDeque<String>,
}

impl Tracker {
    /// A tracker with nobody on the floor.
    pub fn new(site: &Site) -> Result<Self, Error> {
        let engine = starting_lattice(&site.0).and_then(|lattice| Engine::new(site.0.shared(), lattice));
        Ok(Self::of(site, engine.map_err(Error::of)?))
    }

    /// Carries on from what [`Self::save`] wrote, in this release or an earlier one. If the site has changed since, the
    /// [warnings](Self::warnings) say what was dropped.
    ///
    /// ```
    /// # use throng::tracker::{Site, Tracker};
    /// # let folder = tempfile::tempdir()?;
    /// let (site, path) = (Site::parse("name = 'hall'")?, folder.path().join("hall.checkpoint"));
    /// Tracker::new(&site)?.save(&path)?;
    /// let tracker = Tracker::restore(&site, &path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn restore(site: &Site, path: impl AsRef<Path>) -> Result<Self, Error> {
        let (_, state) = checkpoint::read(path.as_ref()).map_err(Error::of)?;
        Ok(Self::of(site, Engine::resume(site.0.shared(), state).map_err(Error::of)?))
    }

    fn of(site: &Site, engine: Engine) -> Self {
        Self { site: site.clone(), engine, rows: Rows::default(), warnings: VecDeque::new() }
    }

    /// Writes everyone, all that was learned and the frames that still wait to a file, which appears whole or not at all.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        checkpoint::export(&self.engine, &self.site.0, path.as_ref()).map_err(Error::of)
    }

    /// Takes one frame: everyone whom a sensor sees at `time`, in seconds since the epoch. An empty frame is information too.
    ///
    /// Returns the ticks that this closes. They trail the frames by the site's `filter.lateness`. A detection that cannot
    /// be used is dropped with a [warning](Self::warnings), and the rest of the frame is kept.
    pub fn push(
        &mut self,
        sensor: &str,
        time: f64,
        detections: impl IntoIterator<Item = Detection>,
    ) -> Result<Vec<Tick>, Error> {
        if sensor.is_empty() || sensor.len() > LONGEST_ID {
            return Err(Error::of(format!("a sensor's id needs 1 to {LONGEST_ID} bytes")));
        }
        let refuse = |what: String| Error::of(format!("sensor {sensor:?} has {what}"));
        let time = Time::from_seconds(time).ok_or_else(|| refuse(format!("the impossible time {time}")))?;
        let mut frame = Frame::new(SmolStr::new(sensor), time);
        for (count, detection) in detections.into_iter().enumerate() {
            if count == MOST_TRACKS {
                return Err(refuse(format!("more than {MOST_TRACKS} detections in a frame")));
            }
            match detection.checked(&frame.sensor) {
                Ok(observation) => frame.observations.push(observation),
                Err(rejection) => warn(&mut self.warnings, &rejection),
            }
        }
        self.engine.accept(Input::Frame(frame));
        Ok(self.close_ticks())
    }

    /// Closes every tick up to the last frame. Call it when the input has ended, and push nothing afterwards.
    pub fn finish(&mut self) -> Vec<Tick> {
        self.engine.end();
        self.close_ticks()
    }

    /// Takes what the daemon would have logged since the last call: input that was not used, faults of sensors, and doubts
    /// about them. The last thousand are kept. Their wording may change.
    pub fn warnings(&mut self) -> impl Iterator<Item = String> {
        self.collect_notices();
        self.warnings.drain(..)
    }

    fn close_ticks(&mut self) -> Vec<Tick> {
        let ticks = std::iter::from_fn(|| Some(Tick::of(self.engine.advance(&mut self.rows)?, &self.rows))).collect();
        self.collect_notices();
        ticks
    }

    fn collect_notices(&mut self) {
        self.engine.notices().for_each(|notice| warn(&mut self.warnings, &notice));
    }
}

fn warn(warnings: &mut VecDeque<String>, what: &dyn std::fmt::Display) {
    if warnings.len() == MOST_WARNINGS {
        warnings.pop_front();
    }
    warnings.push_back(what.to_string());
}
