//! Entries that only fill a list, such as a radar's unused slots. Two bodies cannot stay at exactly
//! one point.

use throng_floor::Vec2;

use crate::frame::Observation;
use crate::stored;

#[derive(Clone, Debug, Default)]
pub struct Placeholder {
    /// Where two entries of the last frame coincided.
    coincided: Option<Vec2>,
    /// Where that has happened twice running.
    position: Option<Vec2>,
}

stored::store_as!(Placeholder => stored::sensors::Placeholder { coincided, position });

impl Placeholder {
    /// Removes the placeholders, and all but one of neighbouring entries that coincide.
    pub fn remove_from(&mut self, observations: &mut Vec<Observation>) {
        let coincide =
            |a: &Observation, b: &Observation| a.position == b.position && a.edges == b.edges;
        let here = observations
            .array_windows()
            .find(|[a, b]| coincide(a, b))
            .map(|[first, _]| first.position);
        self.position = here.filter(|_| here == self.coincided).or(self.position);
        self.coincided = here;
        if here.is_some() || self.position.is_some() {
            observations.dedup_by(|a, b| coincide(a, b));
            observations.retain(|seen| Some(seen.position) != self.position);
        }
    }
}
