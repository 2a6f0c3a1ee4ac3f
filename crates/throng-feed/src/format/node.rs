//! Lenient reading of a parsed message: what is missing reads as null, numbers may be quoted, and a
//! list may be one object.

use jiff::tz::TimeZone;
use serde_json::Value;
use smol_str::{SmolStr, ToSmolStr};
use throng_tracker::Time;

use crate::{Observation, Reason, Rejection, json};

pub trait Node {
    fn number(&self) -> Option<f64>;
    /// `None` for null, and `Some(None)` for what is no number.
    fn given(&self) -> Option<Option<f64>>;
    /// A text, or a number with all its digits.
    fn name(&self) -> Option<SmolStr>;
    fn is_word(&self, word: &str) -> bool;
    fn items(&self) -> &[Value];
    /// ISO 8601, in UTC unless it says otherwise, or since the epoch in any unit.
    fn time(&self, sensor: &SmolStr) -> Result<Time, Rejection>;
    /// A position that is a list, of which the first two count.
    fn point(&self, sensor: &SmolStr, id: SmolStr) -> Result<Observation, Rejection>;
}

impl Node for Value {
    fn number(&self) -> Option<f64> {
        self.as_f64().or_else(|| self.as_str()?.trim().parse().ok())
    }

    fn given(&self) -> Option<Option<f64>> {
        (!self.is_null()).then(|| self.number())
    }

    fn name(&self) -> Option<SmolStr> {
        match self {
            Self::String(text) if !text.is_empty() => Some(text.into()),
            Self::Number(number) => Some(number.to_smolstr()),
            _ => None,
        }
    }

    fn is_word(&self, word: &str) -> bool {
        self.name()
            .is_some_and(|own| own.eq_ignore_ascii_case(word))
    }

    fn items(&self) -> &[Value] {
        match self {
            Self::Array(items) => items,
            Self::Null => &[],
            one => std::slice::from_ref(one),
        }
    }

    fn time(&self, sensor: &SmolStr) -> Result<Time, Rejection> {
        let time = self.number().map_or_else(
            || Time::from_text(self.as_str()?, &TimeZone::UTC),
            Time::from_epoch,
        );
        time.ok_or_else(|| match self.name() {
            Some(text) => Rejection::of(
                sensor,
                Reason::Malformed,
                format_args!("gives {text:.40} for a time"),
            ),
            None => Rejection::of(
                sensor,
                Reason::Malformed,
                "gives no time where its feed's format has one",
            ),
        })
    }

    fn point(&self, sensor: &SmolStr, id: SmolStr) -> Result<Observation, Rejection> {
        json::observation(sensor, Some(id), self[0].number(), self[1].number())
    }
}
