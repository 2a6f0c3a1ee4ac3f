//! What a sensor's own observations have taught of how it errs.

use std::collections::VecDeque;

use throng_floor::{Bounds, Vec2};

use super::blocking::Visits;
use super::body::{BoxModel, edges_of, overhang};
use super::confidence::Confidences;
use super::correlation::Correlation;
use super::framing::Framing;
use super::height_field::HeightField;
use super::parameters::SENSOR;
use super::recycling::Recycled;
use super::stature::Stature;
use crate::frame::{Frame, Observation};
use crate::stored;
use crate::time::Time;

#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub correlation: Correlation,
    pub confidences: Confidences,
    pub heights: HeightField,
    pub recycled: Recycled,
    /// Of the boxes that reach the picture's border, the share that go beyond it; and how many that
    /// rests on.
    overhanging: [f64; 2],
    /// The share of its boxes that lie across another, and how many that rests on.
    pub overlapping: [f64; 2],
    /// The longest time after which it has repeated that someone is still.
    pub repeat: Option<f64>,
    pub framing: Framing,
    pub visits: Visits,
    /// The last frame whose heights were learned from, and the last fit of the confidences.
    sampled: Option<Time>,
    /// Where the last boxes stood that were learned from, newest first.
    places: VecDeque<Vec2>,
    fitted: Option<Time>,
}

stored::store_as!(Profile => stored::profiles::Profile {
    correlation, confidences, heights, recycled, overhanging, overlapping, repeat, framing, visits,
    sampled, places, fitted
});

fn add_to([mean, count]: &mut [f64; 2], value: bool) {
    *count = (*count + 1.0).min(SENSOR.id_memory);
    *mean += (f64::from(value) - *mean) / *count;
}

impl Profile {
    /// Whether its detector ends its boxes at the picture's border.
    pub fn clips(&self) -> bool {
        self.overhanging[0] < SENSOR.overhanging
    }

    /// `size` is the picture's, if that is known.
    pub fn note_frame(&mut self, frame: &Frame, size: Option<Vec2>) {
        if self
            .fitted
            .is_none_or(|last| (frame.time - last).abs() >= SENSOR.sample_period)
        {
            self.fitted = Some(frame.time);
            self.confidences.fit();
        }
        let boxes = || frame.observations.iter().filter_map(edges_of);
        for (edges, size) in boxes().zip(size.into_iter().cycle()) {
            let beyond = overhang(edges, size).into_iter().fold(f64::MIN, f64::max);
            if beyond > -SENSOR.border {
                add_to(&mut self.overhanging, beyond > SENSOR.border);
            }
        }
        // One box in each frame is sample enough.
        let chosen =
            (frame.time.0 / 1000).unsigned_abs() as usize % frame.observations.len().max(1);
        if let Some(own) = boxes().nth(chosen) {
            let across = boxes().filter(|other| {
                let shared =
                    (own.max.inf(&other.max) - own.min.sup(&other.min)).sup(&Vec2::zeros());
                shared.product() > SENSOR.confusing_overlap * own.area()
            });
            add_to(&mut self.overlapping, across.count() > 1);
        }
    }

    /// This box lacks its feet, and says nothing of how tall people are.
    pub fn pass_over(&mut self, seen: &Observation) {
        if let Some(edges) = edges_of(seen).filter(|it| self.is_new(*it)) {
            self.places.push_front(edges.centre());
        }
    }

    /// Whoever stays in one place is one sample, and may well sit or be half hidden.
    fn is_new(&self, edges: Bounds) -> bool {
        self.places
            .iter()
            .all(|place| (place - edges.centre()).norm() > edges.size().x / 2.0)
    }

    /// From those who are `on_floor` in a frame now and then, since the same people stand in the
    /// frames between.
    pub fn learn_heights(
        &mut self,
        model: &BoxModel<'_>,
        frame: &Frame,
        on_floor: impl Fn(Vec2) -> bool,
        stature: &mut Stature,
    ) {
        let seconds = self
            .sampled
            .map_or(f64::MAX, |last| (frame.time - last).abs());
        if seconds < SENSOR.sample_period {
            return;
        }
        let telling = model
            .telling(&frame.observations)
            .map(|it| (it, model.implied_height(it)));
        let mut telling = Vec::from_iter(telling);
        telling
            .iter()
            .filter_map(|it| it.1)
            .for_each(|it| stature.learn(it));
        telling.retain(|(it, _)| on_floor(it.0.position) && self.is_new(it.1));
        let weight = (seconds / SENSOR.same_height).min(1.0);
        self.sampled = Some(frame.time);
        for &(sample, implied) in &telling {
            self.places.push_front(sample.1.centre());
            let (foot, height) = model.as_upright(sample.1);
            self.heights.learn_upright(foot, height, weight);
            if let Some(implied) = implied {
                self.heights.learn_level(implied, weight);
            }
        }
        let model = BoxModel {
            heights: self.heights,
            ..*model
        };
        self.places.truncate(4 * frame.observations.len().max(1));
        telling
            .into_iter()
            .for_each(|(sample, _)| self.heights.compare(model.densities(sample)));
    }
}
