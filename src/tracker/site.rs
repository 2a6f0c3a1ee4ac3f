//! A site, as a program builds it.

use std::path::Path;
use std::sync::Arc;

use throng_site::Document;
use throng_tracker::{ConfigError, MeasurementModel, Transition};

use super::error::Error;

/// A floor, its sensors and the filter's settings, as a site file gives them.
#[derive(Clone, Debug)]
pub struct Site(pub(super) throng_site::Site);

impl Site {
    /// Reads a site file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::of(Document::read(path.as_ref()))
    }

    /// Takes the text of a site file.
    ///
    /// ```
    /// let mistake = throng::tracker::Site::parse("name = 'hall'\nfilter.step = -1").unwrap_err();
    /// assert!(mistake.to_string().contains("filter.step"));
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::of(Document::parse("the site", text))
    }

    /// A site file, or else the default site, under settings as `--set` takes them.
    #[doc(hidden)]
    pub fn with_settings(path: Option<&Path>, settings: &[String]) -> Result<Self, Error> {
        Self::of(Document::read_site(path).and_then(|it| it.with(settings)))
    }

    fn of(document: Result<Document, ConfigError>) -> Result<Self, Error> {
        document
            .and_then(|document| throng_site::Site::from_document(&document))
            .map(Self)
            .map_err(Error::of)
    }

    /// Moves people by this model in place of the built-in ones.
    ///
    /// ```
    /// use throng::tracker::{Particle, Site, Transition};
    ///
    /// struct StraightOn;
    ///
    /// impl Transition for StraightOn {
    ///     fn advance(&self, particles: &mut [Particle], seconds: f64) {
    ///         particles.iter_mut().for_each(|particle| particle.position += particle.velocity * seconds);
    ///     }
    /// }
    ///
    /// let site = Site::parse("name = 'hall'")?.with_transition(StraightOn);
    /// # Ok::<(), throng::tracker::Error>(())
    /// ```
    #[must_use]
    pub fn with_transition(mut self, transition: impl Transition + 'static) -> Self {
        self.0.custom.transition = Some(Arc::new(transition));
        self
    }

    /// Takes this sensor's positions for readings of this model, in place of any calibration.
    ///
    /// ```
    /// use throng::Vec2;
    /// use throng::tracker::{MeasurementModel, Site};
    ///
    /// /// It stands at the origin, and gives a range and a bearing.
    /// struct Radar;
    ///
    /// impl MeasurementModel for Radar {
    ///     fn locate(&self, reading: Vec2) -> Option<Vec2> {
    ///         Some(Vec2::new(reading.y.cos(), reading.y.sin()) * reading.x)
    ///     }
    ///
    ///     fn noise(&self, _reading: Vec2) -> Vec2 {
    ///         Vec2::new(0.05, 0.02)
    ///     }
    /// }
    ///
    /// let site = Site::parse("name = 'hall'")?.with_measurement_model("radar-1", Radar);
    /// # Ok::<(), throng::tracker::Error>(())
    /// ```
    #[must_use]
    pub fn with_measurement_model(
        mut self,
        sensor: &str,
        model: impl MeasurementModel + 'static,
    ) -> Self {
        self.0.calibrations.remove(sensor);
        self.0.custom.sensors.insert(sensor.into(), Arc::new(model));
        self
    }
}
