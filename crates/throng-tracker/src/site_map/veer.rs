//! How a stream's lanes run through a blind spot: the speed at which those who came out of it had
//! drifted to the left of their prediction. It is kept by the place and the heading at which they
//! went in.
//!
//! A lead along the way is not learned. It cannot be told from a queue that holds one person too
//! many or too few, so one wrong handover would teach the next.

use std::f64::consts::TAU;

use rustc_hash::FxHashMap;
use throng_floor::Vec2;

use super::parameters::MAP;
use crate::stored;

/// Squares beyond so many learn nothing, which bounds the memory.
const MOST_CELLS: usize = 100_000;
const SECTORS: i32 = 8;

#[derive(Clone, Debug, Default)]
pub struct Veers {
    /// By column, row and sector of the heading: the count and the veer.
    lanes: FxHashMap<[i32; 3], (f64, f64)>,
}

stored::store_as!(Veers => stored::site_map::Veers { lanes });

fn square(position: Vec2) -> [i32; 2] {
    [position.x, position.y].map(|metres| (metres / MAP.veer_cell).round() as i32)
}

fn sector(heading: Vec2) -> f64 {
    heading.y.atan2(heading.x) / TAU * f64::from(SECTORS)
}

impl Veers {
    /// In m/s to the left, for someone who is lost at a place.
    pub fn at(&self, position: Vec2, heading: Vec2) -> f64 {
        let [column, row] = square(position);
        self.lanes
            .get(&[
                column,
                row,
                (sector(heading).round() as i32).rem_euclid(SECTORS),
            ])
            .map_or(0.0, |cell| cell.1)
    }

    /// Someone who was lost at `position` has `shown` a veer.
    pub fn learn(&mut self, position: Vec2, heading: Vec2, shown: f64) {
        let ([column, row], reach, own) = (
            square(position),
            (MAP.veer_kernel / MAP.veer_cell).ceil() as i32,
            sector(heading),
        );
        for (column, row) in (column - reach..=column + reach)
            .flat_map(|column| (row - reach..=row + reach).map(move |row| (column, row)))
        {
            let nearness = 1.0
                - (Vec2::new(column.into(), row.into()) * MAP.veer_cell - position).norm_squared()
                    / MAP.veer_kernel.powi(2);
            for sector in own.round() as i32 - 1..=own.round() as i32 + 1 {
                let weight = nearness * (1.0 - ((f64::from(sector) - own) / 1.5).powi(2)).max(0.0);
                let key = [column, row, sector.rem_euclid(SECTORS)];
                if weight > 0.0 && (self.lanes.len() < MOST_CELLS || self.lanes.contains_key(&key))
                {
                    let (count, veer) = self.lanes.entry(key).or_default();
                    *count = (*count + weight).min(MAP.veer_memory);
                    *veer += (shown - *veer).clamp(-MAP.veer_outlier, MAP.veer_outlier) * weight
                        / (*count + MAP.veer_prior);
                }
            }
        }
    }
}
