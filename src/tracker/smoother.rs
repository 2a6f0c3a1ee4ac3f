//! The tracker in hindsight.

use std::convert::Infallible;

use super::detection::Detection;
use super::error::Error;
use super::live::Tracker;
use super::log::Frame;
use super::site::Site;
use super::tick::Tick;

/// The engine of `throng smooth`. Each row rests on later observations too, so its ticks trail the
/// frames by a minute or more. It makes no forecasts.
///
/// ```
/// use throng::Vec2;
/// use throng::tracker::{Detection, Site, Smoother};
///
/// let mut smoother = Smoother::new(&Site::parse("name = 'hall'")?)?;
/// for step in 0..50 {
///     let time = f64::from(step) / 10.0;
///     smoother.push("lidar", time, [Detection::at(Vec2::new(1.2 * time, 3.0))])?;
/// }
/// // In hindsight, even the first row has the speed.
/// assert!((smoother.end()[0].estimates[0].velocity.x - 1.2).abs() < 0.2);
/// # Ok::<(), throng::tracker::Error>(())
/// ```
pub struct Smoother {
    tracker: Tracker,
    smoother: throng_tracker::Smoother,
}

impl Smoother {
    /// A smoother with nobody on the floor.
    pub fn new(site: &Site) -> Result<Self, Error> {
        let tracker = Tracker::new(&Site(throng_replay::in_hindsight(site.0.clone())))?;
        Ok(Self {
            tracker,
            smoother: throng_tracker::Smoother::default(),
        })
    }

    /// As [`Tracker::push`]. Returns the ticks that nothing later can change.
    pub fn push(
        &mut self,
        sensor: &str,
        time: f64,
        detections: impl IntoIterator<Item = Detection>,
    ) -> Result<Vec<Tick>, Error> {
        let frame = self.tracker.frame_of(sensor, time, detections)?;
        Ok(self.push_frame(frame))
    }

    /// As [`Tracker::push_frame`].
    pub fn push_frame(&mut self, frame: Frame) -> Vec<Tick> {
        self.tracker.accept(frame);
        self.settled_ticks()
    }

    /// Gives all the remaining ticks, and ends everyone's journeys and visits.
    pub fn end(mut self) -> Vec<Tick> {
        self.tracker.engine.end();
        let mut ticks = self.settled_ticks();
        let Tracker {
            mut engine,
            mut rows,
            ..
        } = self.tracker;
        engine.dismiss_everyone(&mut rows);
        let mut keep = keep_in(&mut ticks);
        let Ok(()) = self.smoother.follow(&engine, &mut keep);
        let Ok(()) = self.smoother.finish(&engine, &mut keep);
        drop(keep);
        ticks
    }

    /// As [`Tracker::warnings`].
    pub fn warnings(&mut self) -> impl Iterator<Item = String> {
        self.tracker.warnings()
    }

    fn settled_ticks(&mut self) -> Vec<Tick> {
        let mut ticks = Vec::new();
        while self.tracker.advance().is_some() {
            let Ok(()) = self
                .smoother
                .follow(&self.tracker.engine, &mut keep_in(&mut ticks));
        }
        ticks
    }
}

fn keep_in(
    ticks: &mut Vec<Tick>,
) -> impl FnMut(throng_tracker::Time, &mut throng_tracker::Rows) -> Result<(), Infallible> {
    |time, rows| {
        Tick::add(ticks, time, rows);
        Ok(())
    }
}
