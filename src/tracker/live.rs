//! The tracker as the frames come.

use std::path::Path;

use smol_str::SmolStr;
use throng_feed::{LONGEST_ID, MOST_TRACKS};
use throng_store::{checkpoint, starting_lattices};
use throng_tracker::{Call, Engine, Input, Reading, Rows, Time};

use super::detection::Detection;
use super::error::Error;
use super::log::Frame;
use super::site::Site;
use super::tick::Tick;
use super::warnings::Warnings;

/// One estimate of everyone on a floor.
pub struct Tracker {
    site: Site,
    pub(super) engine: Engine,
    pub(super) rows: Rows,
    warnings: Warnings,
    /// Where the rows go, if they are wanted as tables and not as ticks.
    kept: Option<Rows>,
}

fn instant(seconds: f64) -> Result<Time, Error> {
    Time::from_seconds(seconds)
        .ok_or_else(|| Error::of(format!("the time {seconds} is impossible")))
}

impl Tracker {
    /// A tracker with nobody on the floor.
    pub fn new(site: &Site) -> Result<Self, Error> {
        let engine =
            starting_lattices(&site.0).and_then(|lattices| Engine::new(site.0.shared(), lattices));
        Ok(Self::of(site, engine.map_err(Error::of)?))
    }

    /// Carries on from what [`Self::save`] wrote, in this release or an earlier one. If the site
    /// has changed since, the [warnings](Self::warnings) say what was dropped.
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
        Ok(Self::of(
            site,
            Engine::resume(site.0.shared(), state).map_err(Error::of)?,
        ))
    }

    fn of(site: &Site, engine: Engine) -> Self {
        Self {
            site: site.clone(),
            engine,
            rows: Rows::default(),
            warnings: Warnings::default(),
            kept: None,
        }
    }

    /// Writes everyone, all that was learned and the frames that still wait to a file, which
    /// appears whole or not at all.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        checkpoint::export(&self.engine, &self.site.0, path.as_ref()).map_err(Error::of)
    }

    /// Takes one frame: everyone whom a sensor sees at `time`, in seconds since the epoch. An empty
    /// frame is information too.
    ///
    /// Returns the ticks that this closes. They trail the frames by the site's `filter.lateness`. A
    /// detection that cannot be used is dropped with a [warning](Self::warnings), and the rest of
    /// the frame is kept.
    pub fn push(
        &mut self,
        sensor: &str,
        time: f64,
        detections: impl IntoIterator<Item = Detection>,
    ) -> Result<Vec<Tick>, Error> {
        let frame = self.frame_of(sensor, time, detections)?;
        Ok(self.push_frame(frame))
    }

    /// As [`Self::push`], for a frame of a [`Log`](super::Log) that was opened with the same site.
    pub fn push_frame(&mut self, frame: Frame) -> Vec<Tick> {
        self.accept(frame);
        self.close_ticks()
    }

    /// Takes the passages that one of the site's counters has counted since its last word: in, and out.
    pub fn push_count(
        &mut self,
        counter: &str,
        time: f64,
        passages: [u64; 2],
    ) -> Result<Vec<Tick>, Error> {
        let reading = Reading {
            counter: counter.into(),
            time: instant(time)?,
            since: None,
            counts: passages.map(Some),
            is_total: false,
        };
        self.engine.accept(Input::Count(reading));
        Ok(self.close_ticks())
    }

    /// Announces at `time` that a train calls at an exit, with its arrival and its departure. A later call of
    /// the same trip replaces it. One that cannot be right gives a [warning](Self::warnings).
    pub fn push_call(
        &mut self,
        exit: &str,
        trip: &str,
        time: f64,
        [arrival, departure]: [f64; 2],
    ) -> Result<(), Error> {
        let times = [instant(time)?, instant(arrival)?, instant(departure)?];
        self.engine
            .accept(Input::Call(Call::of(exit.into(), trip.into(), times)));
        Ok(())
    }

    pub(super) fn frame_of(
        &mut self,
        sensor: &str,
        time: f64,
        detections: impl IntoIterator<Item = Detection>,
    ) -> Result<Frame, Error> {
        if sensor.is_empty() || sensor.len() > LONGEST_ID {
            return Err(Error::of(format!(
                "a sensor's id needs 1 to {LONGEST_ID} bytes"
            )));
        }
        let refuse = |what: String| Error::of(format!("sensor {sensor:?} has {what}"));
        let time = Time::from_seconds(time)
            .ok_or_else(|| refuse(format!("the impossible time {time}")))?;
        let mut frame = throng_tracker::Frame::new(SmolStr::new(sensor), time);
        for (count, detection) in detections.into_iter().enumerate() {
            if count == MOST_TRACKS {
                return Err(refuse(format!(
                    "more than {MOST_TRACKS} detections in a frame"
                )));
            }
            match detection.checked(&frame.sensor) {
                Ok(observation) => frame.observations.push(observation),
                Err(rejection) => self.warnings.add(rejection),
            }
        }
        Ok(Frame(frame, Vec::new()))
    }

    /// Closes every tick up to the last frame. Call it when the input has ended, and push nothing
    /// afterwards.
    pub fn finish(&mut self) -> Vec<Tick> {
        self.engine.end();
        self.close_ticks()
    }

    /// As [`Self::finish`], and the last tick also ends the journeys and visits of those who are
    /// still on the floor.
    pub fn end(mut self) -> Vec<Tick> {
        self.dismiss()
    }

    #[doc(hidden)]
    pub fn dismiss(&mut self) -> Vec<Tick> {
        let mut ticks = self.finish();
        if let Some(last) = self.engine.last_tick() {
            self.engine.dismiss_everyone(&mut self.rows);
            self.deliver(&mut ticks, last);
        }
        ticks
    }

    /// Takes what the daemon would have logged since the last call: input that was not used, faults
    /// of sensors, and doubts about them. The last thousand are kept. Their wording may change.
    pub fn warnings(&mut self) -> impl Iterator<Item = String> {
        self.collect_notices();
        self.warnings.take()
    }

    pub(super) fn accept(&mut self, frame: Frame) {
        for input in frame.1.into_iter().chain([Input::Frame(frame.0)]) {
            self.engine.accept(input);
        }
    }

    /// Closes one tick, if one is due.
    pub(super) fn advance(&mut self) -> Option<Time> {
        let closed = self.engine.advance(&mut self.rows);
        self.collect_notices();
        closed
    }

    fn close_ticks(&mut self) -> Vec<Tick> {
        let mut ticks = Vec::new();
        while let Some(time) = self.advance() {
            self.deliver(&mut ticks, time);
        }
        ticks
    }

    /// Takes the rows of all tables since the last call. After the first call, no ticks are returned.
    #[doc(hidden)]
    pub fn take_rows(&mut self) -> Rows {
        self.kept.replace(Rows::default()).unwrap_or_default()
    }

    fn deliver(&mut self, ticks: &mut Vec<Tick>, time: Time) {
        match &mut self.kept {
            Some(kept) => kept.append(&mut self.rows),
            None => Tick::add(ticks, time, &self.rows),
        }
    }

    fn collect_notices(&mut self) {
        self.engine
            .notices()
            .for_each(|notice| self.warnings.add(notice));
    }
}
