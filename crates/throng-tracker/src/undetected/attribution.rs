//! Whom an observation at a boundary was of: the share of each origin among the particles that
//! arrived there just then, and among those who linger. These are the responsibilities of a PHD
//! update (Mahler, 2003).

use std::collections::VecDeque;

use throng_floor::Vec2;

use super::handover::Sighting;
use super::parameters::UNDETECTED;
use super::particles::{Particle, Source, heading_likelihood};
use super::routes::{Origins, Sums};
use crate::stored;

/// Particles that came into sight are kept for so many seconds: a track's settling, and as long
/// before it.
const KEPT: usize = 5;
/// The kernel is cut off at so many deviations.
const REACH: f64 = 3.0;

/// A particle that came into sight.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub position: Vec2,
    pub heading: Vec2,
    pub origin: usize,
    pub sums: Sums,
    pub is_assumed: bool,
}

stored::store_as!(Arrival => stored::undetected::Arrival {
    position, heading, origin, sums, is_assumed
});

/// Those who have lately reached one door.
#[derive(Clone, Debug, Default)]
pub struct AtDoor {
    pub origins: Origins,
    /// By origin, the part of them whose coming was only assumed.
    pub assumed: Vec<f64>,
    /// Of those whose pace was drawn from the usual one: their weight, and that times its logarithm.
    pub paces: [f64; 2],
}

stored::store_as!(AtDoor => stored::undetected::AtDoor { origins, assumed, paces });

#[derive(Clone, Debug, Default)]
pub struct Attribution {
    /// For each second, in order of x.
    pub arrivals: VecDeque<Vec<Arrival>>,
    pub doors: Vec<AtDoor>,
    /// The particles that were lately found round those who came into sight, and all that came into
    /// sight just then.
    pub found: [f64; 2],
}

stored::store_as!(Attribution => stored::undetected::Attribution { arrivals, doors, found });

impl AtDoor {
    pub fn none(doors: usize) -> Self {
        Self {
            origins: Origins::none(doors),
            assumed: vec![0.0; doors + 1],
            paces: [0.0; 2],
        }
    }

    pub fn fade(&mut self, kept: f64) {
        self.origins.scale(kept);
        let others = self.assumed.iter_mut().chain(&mut self.paces);
        others.for_each(|sum| *sum *= kept);
    }

    /// `sums` are of those whom the particle stands for.
    pub fn add(&mut self, particle: &Particle, sums: Sums) {
        let people = sums.x;
        self.origins.0[particle.origin] += sums;
        if matches!(particle.source, Source::Assumed(_)) {
            self.assumed[particle.origin] += people;
        }
        if !matches!(particle.source, Source::Track(_)) {
            self.paces[0] += people;
            self.paces[1] += people * f64::from(particle.pace).ln();
        }
    }
}

impl Attribution {
    pub fn end_second(&mut self, mut arrivals: Vec<Arrival>) {
        arrivals.sort_by(|a, b| a.position.x.total_cmp(&b.position.x));
        self.arrivals.truncate(KEPT - 1);
        self.arrivals.push_front(arrivals);
    }

    /// The particles that may stand for someone who came into sight. Their people are a density,
    /// beside which all that came into sight in a second would be spread over one kernel.
    pub fn in_sight(&mut self, sighting: &Sighting, doors: usize) -> AtDoor {
        let mut found = AtDoor::none(doors);
        let reach = REACH * UNDETECTED.arrival_kernel;
        for arrivals in &self.arrivals {
            let first = arrivals.partition_point(|it| it.position.x < sighting.first.x - reach);
            let near = arrivals[first..].iter();
            for arrival in near.take_while(|it| it.position.x < sighting.first.x + reach) {
                let squared = (arrival.position - sighting.first).norm_squared();
                if squared < reach * reach {
                    let fit = (-0.5 * squared / UNDETECTED.arrival_kernel.powi(2)).exp()
                        * heading_likelihood(sighting.velocity, arrival.heading)
                        / KEPT as f64;
                    found.origins.0[arrival.origin] += arrival.sums * fit;
                    found.assumed[arrival.origin] +=
                        arrival.sums.x * fit * f64::from(arrival.is_assumed);
                }
            }
        }
        let all = self
            .arrivals
            .iter()
            .flatten()
            .map(|it| it.sums.x)
            .sum::<f64>()
            / KEPT as f64;
        for (sum, people) in self.found.iter_mut().zip([found.origins.people(), all]) {
            *sum = *sum * (1.0 - 1.0 / UNDETECTED.journey_memory) + people;
        }
        // Someone may have come by another way than their particles did.
        let reach = UNDETECTED.other_way;
        let share = UNDETECTED.other_ways * self.kernel_share() / KEPT as f64;
        for arrival in self.arrivals.iter().flatten() {
            if (arrival.position - sighting.first).norm_squared() < reach * reach {
                found.origins.0[arrival.origin] += arrival.sums * share;
            }
        }
        found
    }

    /// The share of a region's outflow that lies within one kernel round someone who comes out.
    pub fn kernel_share(&self) -> f64 {
        (self.found[0] + 1e-4) / (self.found[1] + 1e-2)
    }
}
