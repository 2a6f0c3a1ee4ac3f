//! What came of one message, or of one line of a log.

use smallvec::SmallVec;
use throng_tracker::{Call, Time, TrackEvent};

use super::timetable::FeedMessage;
use super::{Fault, Frame, Observation, Reading, Rejection};

/// A message with more bad tracks than this has only so many reported.
const MOST_REJECTIONS: usize = super::MOST_TRACKS;

#[derive(Debug, Default)]
pub struct Decoded {
    pub frames: SmallVec<[Frame; 1]>,
    pub readings: Vec<Reading>,
    pub calls: Vec<Call>,
    /// A message of GTFS-realtime, until a [`Timetable`](crate::Timetable) has made calls of it.
    pub updates: Option<Box<FeedMessage>>,
    pub rejections: Vec<Rejection>,
    pub faults: Vec<Fault>,
    /// Of input that was used, or that nobody could have used.
    pub warnings: Vec<String>,
    /// The topic and payload of a recorded message, for a reader that asked for logs as they were
    /// sent.
    pub recorded: Option<Box<(String, String)>>,
    /// Likewise the text of a bare frame, since boxes are kept in single precision and cannot be
    /// written again exactly.
    pub frame_text: Option<Box<str>>,
}

impl Decoded {
    pub fn rejected(rejection: Rejection) -> Self {
        Self {
            rejections: vec![rejection],
            ..Self::default()
        }
    }

    pub(super) fn warning(text: impl Into<String>) -> Self {
        Self {
            warnings: vec![text.into()],
            ..Self::default()
        }
    }

    pub(super) fn cut_off() -> Self {
        Self::warning("the log is cut off here; all that came before is used")
    }

    /// A part of a message, unless it alone is to be dropped.
    pub(super) fn accept<T>(&mut self, part: Result<T, Rejection>) -> Option<T> {
        part.map_err(|rejection| {
            self.rejections
                .extend((self.rejections.len() < MOST_REJECTIONS).then_some(rejection))
        })
        .ok()
    }

    pub(super) fn keep(&mut self, frame: &mut Frame, observation: Result<Observation, Rejection>) {
        frame.observations.extend(self.accept(observation));
    }

    /// An object that is called no person is nothing to complain of, and is of use only with an id.
    pub(super) fn keep_if(
        &mut self,
        is_person: bool,
        frame: &mut Frame,
        observation: Result<Observation, Rejection>,
    ) {
        if is_person {
            return self.keep(frame, observation);
        }
        let tracked = observation.ok().filter(|seen| seen.id.is_some());
        let unsure = |seen| {
            Box::new(Observation {
                confidence: None,
                ..seen
            })
        };
        frame
            .events
            .extend(tracked.map(unsure).map(TrackEvent::OtherClass));
    }

    pub(super) fn count(&mut self, reading: Result<Reading, Rejection>) {
        let reading = self.accept(reading);
        self.readings.extend(reading);
    }

    /// That of its first frame, count or call, if it holds any.
    pub fn time(&self) -> Option<Time> {
        let of_count = self.readings.first().map(|reading| reading.time);
        let of_call = || {
            self.calls
                .first()
                .map(|call| call.time)
                .or_else(|| self.updates.as_ref()?.time())
        };
        self.frames
            .first()
            .map(|frame| frame.time)
            .or(of_count)
            .or_else(of_call)
    }

    pub fn observations(&self) -> usize {
        self.frames
            .iter()
            .map(|frame| frame.observations.len())
            .sum()
    }
}
