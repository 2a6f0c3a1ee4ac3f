//! Everyone by place: as the last tick left them, and those born since.

use rustc_hash::FxHashMap;
use throng_floor::{Bounds, Vec2};

use super::crowd::Crowd;
use super::handle::Handle;
use super::neighbours::Buckets;
use crate::association::parameters::ASSOCIATION;
use crate::motion::neighbour::Neighbour;
use crate::time::Time;

/// Nobody's gate reaches further from where they are expected, in metres.
const WIDEST_GATE: f64 = 7.0;
/// A gate reaches five deviations. Someone who is more than this share of it outside a sensor's view
/// is less than a fifth in it, and learns nothing from its frames.
const IN_VIEW: f64 = 0.2;
/// The side of the squares that hold the newborn, in metres.
const NURSERY: f64 = 8.0;

/// Someone as others find them.
#[derive(Clone, Copy)]
pub struct Nearby {
    pub neighbour: Neighbour,
    pub handle: Handle,
    pub root: usize,
    pub coasting: bool,
}

#[derive(Default)]
pub struct CrowdIndex {
    /// Those who have a row, are in sight, or have just been lost.
    pub nearby: Buckets<Nearby>,
    /// Those who coast, who may turn up far from where they are expected.
    pub coasting: Buckets<Handle>,
    newborn: FxHashMap<[i64; 2], Vec<Handle>>,
    /// The longest reach among those who are not lost, and among those who coast.
    widest: [f64; 2],
}

fn nursery_of(position: Vec2) -> [i64; 2] {
    [position.x, position.y].map(|metres| (metres / NURSERY).floor() as i64)
}

impl CrowdIndex {
    pub fn rebuild(&mut self, crowd: &Crowd, now: Time, step: f64) {
        self.nearby.clear();
        self.coasting.clear();
        self.newborn.clear();
        self.widest = [0.0; 2];
        for (handle, person) in crowd.iter() {
            let (own, coasting) = (person.as_neighbour(), person.belief.is_coasting());
            // How far from there a measurement of them could lie in this tick.
            let reach = (1.0 + 5.0 * person.belief.state.position_variance().sqrt())
                .min(WIDEST_GATE)
                + (own.velocity.norm() + 2.0) * step;
            let is_lost = coasting && now - person.loss.time > ASSOCIATION.recently_lost;
            if coasting {
                self.coasting.add(own.position, reach, handle);
            }
            let widest = &mut self.widest[usize::from(is_lost)];
            *widest = widest.max(reach);
            if person.identity.shown || !is_lost {
                // A belief that gives no row is nobody's neighbour.
                let sharpness = own.sharpness * f64::from(person.identity.shown);
                let nearby = Nearby {
                    neighbour: Neighbour { sharpness, ..own },
                    handle,
                    root: person.identity.root,
                    coasting,
                };
                let reach = if is_lost { -1.0 } else { reach };
                self.nearby.add(own.position, reach, nearby);
            }
        }
        self.nearby.arrange();
        self.coasting.arrange();
    }

    pub fn add_newborn(&mut self, handle: Handle, position: Vec2) {
        self.newborn
            .entry(nursery_of(position))
            .or_default()
            .push(handle);
    }

    /// Adds to `found` those who are lost, and could come back within a box.
    pub fn gather_lost(&self, bounds: Bounds, found: &mut Vec<Handle>) {
        found.extend(self.coasting.touching(bounds, 1.0, self.widest[1]));
    }

    /// Adds to `found` the others who could be measured within a box, and the lost who may well be
    /// in it. Their order depends on nothing else.
    pub fn gather(&self, bounds: Bounds, found: &mut Vec<Handle>) {
        let near = self.nearby.touching(bounds, 1.0, self.widest[0]);
        found.extend(near.map(|person| person.handle));
        found.extend(self.coasting.touching(bounds, IN_VIEW, self.widest[1]));
        if !self.newborn.is_empty() {
            self.gather_newborn(bounds.padded(2.0), found);
        }
    }

    fn gather_newborn(&self, bounds: Bounds, found: &mut Vec<Handle>) {
        let ([left, bottom], [right, top]) = (nursery_of(bounds.min), nursery_of(bounds.max));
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
