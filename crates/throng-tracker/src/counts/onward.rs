//! Where people were some seconds later, by the square that they were in and the way that they were
//! heading.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use throng_models::lattice::flows::{STANDING, heading_number};

use super::census::Census;
use super::parameters::COUNTS;
use crate::rows::Estimate;
use crate::stored;

/// Situations beyond so many learn nothing, which bounds the memory.
const MOST_SITUATIONS: usize = 50_000;

/// A square, and one of eight headings or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Situation(i16, i16, u8);

stored::store_as!(Situation => stored::counts::Situation { 0, 1, 2 });

impl Situation {
    pub fn of(row: &Estimate) -> Self {
        // Survey coordinates wrap round, far beyond the size of any floor.
        let [column, line] = [row.position.x, row.position.y]
            .map(|metres| (metres / COUNTS.square).floor() as i64 as i16);
        let heading = ((heading_number(row.velocity) + 1.0) / 2.0) as u8 % 8;
        Self(
            column,
            line,
            if row.velocity.norm() < STANDING {
                8
            } else {
                heading
            },
        )
    }
}

/// People who were counted, and by zone how many of them were there later.
#[derive(Clone, Debug, Default)]
struct Outcomes(f32, SmallVec<[(u32, f32); 2]>);

stored::store_as!(Outcomes => stored::counts::Outcomes { 0, 1 });

#[derive(Clone, Debug, Default)]
pub struct Onward(FxHashMap<Situation, Outcomes>);

stored::store_as!(Onward => stored::counts::Onward { 0 });

impl Onward {
    /// Adds to each zone the number of these people who are expected there.
    pub fn expect(&self, people: &[(i64, Situation)], zones: &mut [f64]) {
        for Outcomes(count, later) in people
            .iter()
            .filter_map(|(_, situation)| self.0.get(situation))
        {
            later.iter().for_each(|&(zone, there)| {
                zones[zone as usize] += f64::from(there) / (f64::from(*count) + COUNTS.onward_prior)
            });
        }
    }

    pub fn learn(&mut self, people: &[(i64, Situation)], later: &Census) {
        for &(person, situation) in people {
            if self.0.len() >= MOST_SITUATIONS && !self.0.contains_key(&situation) {
                continue;
            }
            let Outcomes(count, zones) = self.0.entry(situation).or_default();
            if f64::from(*count) >= COUNTS.onward_memory {
                *count /= 2.0;
                zones.iter_mut().for_each(|zone| zone.1 /= 2.0);
                zones.retain(|zone| zone.1 > 0.1);
            }
            *count += 1.0;
            for (zone, chance) in later.zones_of(person) {
                match zones.iter_mut().find(|known| known.0 == zone as u32) {
                    Some(known) => known.1 += chance as f32,
                    None => zones.push((zone as u32, chance as f32)),
                }
            }
        }
    }
}
