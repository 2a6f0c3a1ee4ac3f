//! Frames from logs of messages and from tables of tracks.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use throng_feed::{Inputs, Logs, ReadOptions};
use throng_floor::Vec2;
use throng_tracker::Input;

use super::error::Error;
use super::site::Site;
use super::warnings::Warnings;

/// What one sensor saw at one time, as a [`Log`] gives it. It carries the counts and the calls
/// that stood before it.
#[derive(Clone, Debug)]
pub struct Frame(pub(super) throng_tracker::Frame, pub(super) Vec<Input>);

impl Frame {
    /// The sensor's id.
    pub fn sensor(&self) -> &str {
        &self.0.sensor
    }

    /// In seconds since the epoch.
    pub fn time(&self) -> f64 {
        self.0.time.seconds()
    }

    /// The sensor's own id for each track, if it has one, and its position in metres on the floor.
    pub fn positions(&self) -> impl Iterator<Item = (Option<&str>, Vec2)> {
        self.0
            .observations
            .iter()
            .map(|seen| (seen.id.as_deref(), seen.position))
    }
}

/// What a table does not say of itself. Each field is the flag of `throng replay` of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// Frames a second, for a table that counts frames.
    pub fps: Option<f64>,
    /// The metres in one unit.
    pub unit: Option<f64>,
    /// The columns by position, such as `id,frame,x,y`, or by name, such as `id=track_id,time=ts`.
    pub columns: Option<String>,
    /// The classes that are people.
    pub classes: Vec<String>,
}

/// The frames of some files or folders, in the order of their times. It reads all that
/// `throng replay` reads but journals.
///
/// ```
/// use throng::tracker::{Log, Site, Tracker};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("tracks.csv");
/// # std::fs::write(&path, "time,id,x,y\n0.0,1,2.0,3.0\n0.1,1,2.1,3.0\n")?;
/// let site = Site::parse("name = 'hall'")?;
/// let (mut tracker, mut ticks) = (Tracker::new(&site)?, Vec::new());
/// for frame in Log::open([path], &site)? {
///     ticks.extend(tracker.push_frame(frame?));
/// }
/// ticks.extend(tracker.end());
/// assert_eq!(ticks.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Log {
    /// `None` after an error.
    logs: Option<Logs>,
    frames: VecDeque<throng_tracker::Frame>,
    /// The counts and the calls since the last frame.
    others: Vec<Input>,
    warnings: Warnings,
}

impl Log {
    /// Tells each file's layout from its content. The site gives the feeds' formats and the
    /// sensors' calibrations.
    pub fn open(paths: impl IntoIterator<Item: AsRef<Path>>, site: &Site) -> Result<Self, Error> {
        Self::open_with(paths, site, LogOptions::default())
    }

    /// As [`Self::open`], for tables that need more said.
    pub fn open_with(
        paths: impl IntoIterator<Item: AsRef<Path>>,
        site: &Site,
        options: LogOptions,
    ) -> Result<Self, Error> {
        let LogOptions {
            fps,
            unit,
            columns,
            classes,
        } = options;
        for (name, value) in [("fps", fps), ("unit", unit)] {
            if let Some(value) = value.filter(|value| !value.is_finite() || *value <= 0.0) {
                return Err(Error::of(format!(
                    "{name} must be a positive number, not {value}"
                )));
            }
        }
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().into()).collect();
        let options = ReadOptions {
            fps,
            unit,
            columns,
            classes,
            ..ReadOptions::default()
        };
        let logs = Inputs::new(&paths, options)
            .and_then(|inputs| inputs.read(&site.0))
            .map_err(Error::of)?;
        Ok(Self {
            logs: Some(logs),
            frames: VecDeque::new(),
            others: Vec::new(),
            warnings: Warnings::default(),
        })
    }

    /// Takes the lines and tracks that could not be used since the last call, each with its place
    /// and cause. The last thousand are kept. Their wording may change.
    pub fn warnings(&mut self) -> impl Iterator<Item = String> {
        self.warnings.take()
    }
}

/// A line that cannot be used gives a [warning](Log::warnings). An error ends the log.
impl Iterator for Log {
    type Item = Result<Frame, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.frames.is_empty() {
            let Some(entry) = self.logs.as_mut()?.next() else {
                let counts = self
                    .others
                    .drain(..)
                    .filter(|it| matches!(it, Input::Count(_)))
                    .count();
                if counts > 0 {
                    self.warnings.add(format_args!(
                        "the last {counts} counts have no frame to carry them, and are not read"
                    ));
                }
                return None;
            };
            let (place, decoded) = match entry {
                Ok(entry) => entry,
                Err(cause) => {
                    self.logs = None;
                    return Some(Err(Error::of(cause)));
                }
            };
            let rejections = decoded.rejections.iter().map(ToString::to_string);
            let faults = decoded.faults.iter().map(ToString::to_string);
            for what in rejections.chain(faults).chain(decoded.warnings) {
                self.warnings.add(format_args!("{place}: {what}"));
            }
            self.others.extend(
                decoded
                    .calls
                    .into_iter()
                    .map(Input::Call)
                    .chain(decoded.readings.into_iter().map(Input::Count)),
            );
            self.frames.extend(decoded.frames);
        }
        self.frames
            .pop_front()
            .map(|frame| Ok(Frame(frame, std::mem::take(&mut self.others))))
    }
}
