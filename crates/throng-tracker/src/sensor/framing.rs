//! Whether a camera's picture is still the one that its calibration describes. When it pans or its
//! picture changes size, all its boxes move at once, as no crowd does.

use smol_str::SmolStr;
use throng_floor::{Bounds, Vec2};

use super::body::edges_of;
use super::parameters::SENSOR;
use crate::frame::Frame;
use crate::stored;
use crate::time::Time;

/// So many of a frame's boxes are followed, and it takes so many to show a pan.
const FOLLOWED: usize = 12;
const WITNESSES: usize = 3;
/// Frames are compared at least so many seconds apart. In less, a pan is lost in the jitter.
const BASELINE: f64 = 0.075;

#[derive(Clone, Debug)]
struct Witness {
    id: Option<SmolStr>,
    /// In pixels, and pixels a second.
    centre: Vec2,
    height: f64,
    velocity: Option<Vec2>,
}

stored::store_as!(Witness => stored::profiles::Witness { id, centre, height, velocity });

#[derive(Clone, Debug, Default)]
pub struct Framing {
    time: Time,
    witnesses: Vec<Witness>,
    /// In heights of a box: how far the picture has shifted, and how far at most.
    shift: Vec2,
    furthest: f64,
    /// The boxes that have shown the present pan, frame by frame.
    testimony: usize,
    /// Its velocity, in pixels a second.
    sweep: Vec2,
    /// How far a box usually strays from its course in a frame, in its heights; and how many frames that
    /// rests on.
    jitter: [f64; 2],
    /// The logarithm of how much it has grown.
    growth: f64,
    /// When it last moved or grew.
    changed: Time,
    /// It is set by a box that lies wholly beyond the picture, and falls with each that does not.
    beyond: f64,
}

stored::store_as!(Framing => stored::profiles::Framing {
    time, witnesses, shift, furthest, testimony, sweep, jitter, growth, changed, beyond
});

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

impl Framing {
    /// `size` is that of the picture by the site file.
    pub fn follow(&mut self, frame: &Frame, size: Vec2) {
        let boxes = || {
            frame
                .observations
                .iter()
                .filter_map(|seen| Some((&seen.id, edges_of(seen)?)))
        };
        for (_, edges) in boxes() {
            let is_beyond = edges.min.component_div(&size).max() > 1.0 + SENSOR.border;
            self.beyond = (self.beyond * (1.0 - 1.0 / SENSOR.account_memory)
                + f64::from(is_beyond))
            .min(2.0 * SENSOR.boxes_beyond);
        }
        if (0.0..BASELINE).contains(&(frame.time - self.time)) {
            return;
        }
        let seconds = frame.time - std::mem::replace(&mut self.time, frame.time);
        let witness = |(id, edges): (&Option<SmolStr>, Bounds)| Witness {
            id: id.clone(),
            centre: edges.centre(),
            height: edges.size().y,
            velocity: None,
        };
        let now = Vec::from_iter(boxes().map(witness));
        let before = std::mem::take(&mut self.witnesses);
        let mut pairs = Vec::from_iter(before.iter().filter(|_| seconds > 0.0).filter_map(|old| {
            let expected = old.centre + (old.velocity.unwrap_or_default() + self.sweep) * seconds;
            let distance = |new: &Witness| {
                (new.centre - expected).norm() + 2.0 * (new.height - old.height).abs()
            };
            let nearest = || {
                now.iter()
                    .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                    .filter(|it| distance(it) < old.height)
            };
            let same = now.iter().find(|new| new.id.is_some() && new.id == old.id);
            Some((old, same.or_else(nearest)?.clone()))
        }));
        // Two who were matched to one box show nothing.
        let centres = Vec::from_iter(pairs.iter().map(|pair| pair.1.centre));
        pairs.retain(|pair| centres.iter().filter(|&&it| it == pair.1.centre).count() == 1);
        if !self.has_grown(&pairs) {
            let followed = before.iter().filter(|it| it.velocity.is_some()).count();
            self.follow_pan(&mut pairs, followed, seconds);
        }
        self.witnesses = Vec::from_iter(pairs.into_iter().map(|pair| pair.1));
        for new in now {
            if self.witnesses.len() < FOLLOWED
                && self.witnesses.iter().all(|it| it.centre != new.centre)
            {
                self.witnesses.push(new);
            }
        }
        // It may have come back while nobody was there to show that.
        if (frame.time - self.changed).abs() > SENSOR.longest_pan {
            (self.shift, self.furthest, self.testimony, self.growth) = Default::default();
        }
    }

    fn has_grown(&mut self, pairs: &[(&Witness, Witness)]) -> bool {
        let ratios = || {
            pairs.iter().flat_map(|(old, new)| {
                [
                    new.centre.x / old.centre.x,
                    new.centre.y / old.centre.y,
                    new.height / old.height,
                ]
                .map(f64::ln)
            })
        };
        let growth = median(ratios());
        let has_grown = pairs.len() > 1
            && pairs
                .iter()
                .all(|(old, new)| old.id.is_some() && old.id == new.id)
            && growth.abs() > SENSOR.least_growth
            && ratios().all(|it| (it - growth).abs() < growth.abs() / 2.0);
        if has_grown {
            (self.growth, self.changed) = (self.growth + growth, self.time);
        }
        has_grown
    }

    fn follow_pan(&mut self, pairs: &mut [(&Witness, Witness)], followed: usize, seconds: f64) {
        let step = |(old, new): &(&Witness, Witness)| (new.centre - old.centre) / seconds;
        let changes = Vec::from_iter(
            pairs
                .iter()
                .filter_map(|pair| Some(step(pair) - pair.0.velocity?)),
        );
        let common = Vec2::from([0, 1].map(|axis| median(changes.iter().map(|it| it[axis]))));
        let height = median(pairs.iter().map(|pair| pair.1.height));
        let agreeing = changes
            .iter()
            .filter(|&it| (it - common).norm() < common.norm() / 3.0)
            .count();
        let [jitter, frames] = &mut self.jitter;
        let least = SENSOR.pan_speed.max(SENSOR.pan_jitters * *jitter / seconds);
        let is_panning = *frames >= SENSOR.pan_frames
            && agreeing >= WITNESSES
            && 5 * agreeing >= 4 * followed
            && common.norm() > height * least;
        if !is_panning && !changes.is_empty() {
            *frames = (*frames + 1.0).min(5.0 * SENSOR.pan_frames);
            *jitter +=
                (median(changes.iter().map(Vec2::norm)) * seconds / height - *jitter) / *frames;
        }
        self.sweep = common * f64::from(is_panning);
        if is_panning {
            (self.shift, self.changed) = (self.shift + common * seconds / height, self.time);
            self.furthest = self.furthest.max(self.shift.norm());
            self.testimony += agreeing;
        } else if self.testimony < SENSOR.pan_boxes
            || self.shift.norm() < SENSOR.least_pan.max(self.furthest / 4.0)
        {
            (self.shift, self.furthest, self.testimony) = Default::default();
        }
        for pair in pairs {
            let own = step(pair) - self.sweep;
            pair.1.velocity = Some(
                pair.0
                    .velocity
                    .map_or(own, |old| old.lerp(&own, seconds / (seconds + 1.0))),
            );
        }
    }

    /// Why its boxes cannot be put on the floor just now, to continue a sentence that begins with
    /// the sensor.
    pub fn complaint(&self) -> Option<&'static str> {
        if self.beyond > SENSOR.boxes_beyond || self.growth.abs() > SENSOR.least_growth / 2.0 {
            Some(
                "sends boxes of a picture whose size is not its camera.size, and counts nobody meanwhile",
            )
        } else if self.furthest > SENSOR.least_pan && self.testimony >= SENSOR.pan_boxes {
            Some(
                "has panned away from the view that it was calibrated for, and counts nobody meanwhile",
            )
        } else {
            None
        }
    }
}
