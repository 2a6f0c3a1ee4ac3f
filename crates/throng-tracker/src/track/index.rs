//! Everyone by place: as the last tick left them, and those born since.

use rustc_hash::FxHashMap;
use throng_floor::{Bounds, Vec2};

use super::crowd::{AHEAD, Crowd};
use super::handle::Handle;
use super::neighbours::Buckets;
use super::person::Person;
use crate::motion::neighbour::Neighbour;

/// Nobody's gate reaches further from where they are expected, in metres.
const WIDEST_GATE: f64 = 6.0;
/// The side of the squares that hold the newborn, in metres.
const NURSERY: f64 = 8.0;

/// Someone as others find them.
#[derive(Clone, Copy)]
pub struct Nearby {
    pub neighbour: Neighbour,
    pub handle: Handle,
    pub root: usize,
    pub coasting: bool,
    /// How far from there a measurement of them could lie in this tick.
    reach: f32,
}

impl Nearby {
    /// A belief that gives no row is nobody's neighbour, but is still weighed against measurements.
    pub fn of(handle: Handle, person: &Person, step: f64) -> Self {
        let neighbour = person.as_neighbour();
        let reach = 1.0
            + (neighbour.velocity.norm() + 2.0) * step
            + 5.0 * person.belief.state.position_variance().sqrt();
        Self {
            neighbour: Neighbour {
                sharpness: neighbour.sharpness * f64::from(person.identity.shown),
                ..neighbour
            },
            handle,
            root: person.identity.root,
            coasting: person.belief.is_coasting(),
            reach: reach as f32,
        }
    }
}

pub struct CrowdIndex {
    everyone: Vec<Nearby>,
    pub nearby: Buckets<Nearby>,
    /// Those who coast, who may turn up far from where they are expected.
    pub coasting: Buckets<Handle>,
    newborn: FxHashMap<[i64; 2], Vec<Handle>>,
    step: f64,
}

fn nursery_of(position: Vec2) -> [i64; 2] {
    [position.x, position.y].map(|metres| (metres / NURSERY).floor() as i64)
}

impl CrowdIndex {
    pub fn new(reach: Bounds, step: f64) -> Self {
        let (everyone, newborn) = Default::default();
        Self {
            everyone,
            nearby: Buckets::new(reach, 2.0),
            coasting: Buckets::new(reach, 8.0),
            newborn,
            step,
        }
    }

    pub fn rebuild(&mut self, crowd: &Crowd) {
        self.everyone.clear();
        self.newborn.clear();
        for (handle, person) in crowd.iter() {
            crowd.expect(handle.slot + AHEAD);
            self.everyone.push(Nearby::of(handle, person, self.step));
        }
        self.nearby.fill(
            self.everyone
                .iter()
                .map(|&person| (person.neighbour.position, person)),
        );
        self.coasting.fill(
            self.everyone
                .iter()
                .filter(|person| person.coasting)
                .map(|person| (person.neighbour.position, person.handle)),
        );
    }

    pub fn add_newborn(&mut self, handle: Handle, position: Vec2) {
        self.newborn
            .entry(nursery_of(position))
            .or_default()
            .push(handle);
    }

    /// Adds to `found` all who could be measured within a box, in an order that depends on nothing
    /// else.
    pub fn gather(&self, bounds: Bounds, found: &mut Vec<Handle>) {
        let near = self
            .nearby
            .touching(bounds.padded(WIDEST_GATE + 2.0 * self.step));
        found.extend(
            near.filter(|person| {
                bounds
                    .padded(person.reach.into())
                    .contains(person.neighbour.position)
            })
            .map(|person| person.handle),
        );
        let ([left, bottom], [right, top]) = (
            nursery_of(bounds.padded(2.0).min),
            nursery_of(bounds.padded(2.0).max),
        );
        let first = found.len();
        if ((right - left + 1) * (top - bottom + 1)) as usize <= self.newborn.len() {
            let squares =
                (left..=right).flat_map(|column| (bottom..=top).map(move |row| [column, row]));
            found.extend(
                squares
                    .filter_map(|square| self.newborn.get(&square))
                    .flatten(),
            );
        } else {
            let within = self.newborn.iter().filter(|([column, row], _)| {
                (left..=right).contains(column) && (bottom..=top).contains(row)
            });
            found.extend(within.flat_map(|(_, handles)| handles));
        }
        found[first..].sort_unstable_by_key(|handle| handle.key);
    }
}
