//! Ids for a sensor that only detects: each detection continues the track that predicts it best, or starts one.
//!
//! It need only be right from frame to frame. What it breaks, the engine joins like any sensor's broken tracks.

use serde::{Deserialize, Serialize};
use smol_str::format_smolstr;
use throng_floor::Vec2;

use crate::association::assignment::{Matcher, Pair};
use crate::frame::Frame;
use crate::time::Time;

/// A track waits so many seconds, or two and a half of the sensor's periods, for its next detection.
const PATIENCE: f64 = 0.6;
/// In squared standard deviations.
const GATE: f64 = 14.0;
const LARGEST_EXACT: usize = 100;
/// No more tracks than this are tried for one detection.
const MOST_CANDIDATES: usize = 256;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Link {
    number: u64,
    time: Time,
    position: Vec2,
    velocity: Vec2,
    detections: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Linker {
    links: Vec<Link>,
    last_number: u64,
}

impl Link {
    /// Where it will be at a time, and the variance of a detection about that on each axis.
    fn expect(&self, time: Time, noise: f64) -> (Vec2, f64) {
        let (seconds, speed_error) = (time - self.time, (1.0 / f64::from(self.detections)).max(0.35));
        (self.position + self.velocity * seconds, 2.0 * noise * noise + (speed_error * seconds).powi(2))
    }

    /// The gains of a least-squares line through the last few detections.
    fn follow(&mut self, time: Time, position: Vec2) {
        let (seconds, count) = (time - self.time, f64::from(self.detections + 1).min(2.0 + 0.5 / (time - self.time)));
        let miss = position - self.position - self.velocity * seconds;
        self.position = position - miss * (1.0 - 2.0 * (2.0 * count - 1.0) / (count * (count + 1.0)));
        self.velocity = (self.velocity + miss * 6.0 / (count * (count + 1.0) * seconds)).cap_magnitude(3.0);
        (self.time, self.detections) = (time, self.detections.saturating_add(1).min(1000));
    }
}

impl Linker {
    /// Names each observation that has no id `~1`, `~2` and so on.
    pub fn name(
        &mut self,
        frame: &mut Frame,
        (noise, period): (f64, f64),
        matcher: &mut Matcher,
        pairs: &mut Vec<Pair>,
    ) {
        let time = frame.time;
        self.links.retain(|link| time - link.time <= PATIENCE.max(2.5 * period));
        let across = |link: &Link| link.expect(time, noise).0.x;
        self.links.sort_by(|a, b| across(a).total_cmp(&across(b)));
        let widest = self.links.iter().map(|link| link.expect(time, 0.0).1).fold(0.0, f64::max);
        pairs.clear();
        for (left, seen) in frame.observations.iter().enumerate().filter(|(_, seen)| seen.id.is_none()) {
            let noise = seen.noise.map_or(noise, f64::from);
            let reach = (GATE * (widest + 2.0 * noise * noise)).sqrt();
            let first = self.links.partition_point(|link| across(link) < seen.position.x - reach);
            let near = self.links.iter().enumerate().skip(first).take(MOST_CANDIDATES);
            for (right, link) in near.take_while(|(_, link)| across(link) <= seen.position.x + reach) {
                let (place, variance) = link.expect(time, noise);
                let deviations = (seen.position - place).norm_squared() / variance;
                if link.time < time && deviations < GATE {
                    pairs.push(Pair { left, right, score: (2.0 * GATE - deviations - 2.0 * variance.ln()).max(0.1) });
                }
            }
        }
        matcher.solve(pairs, LARGEST_EXACT, |index| {
            let (seen, link) = (&mut frame.observations[pairs[index].left], &mut self.links[pairs[index].right]);
            link.follow(time, seen.position);
            seen.id = Some(format_smolstr!("~{}", link.number));
        });
        for seen in frame.observations.iter_mut().filter(|seen| seen.id.is_none()) {
            self.last_number += 1;
            self.links.push(Link {
                number: self.last_number,
                time,
                position: seen.position,
                velocity: Vec2::zeros(),
                detections: 1,
            });
            seen.id = Some(format_smolstr!("~{}", self.last_number));
        }
    }
}
