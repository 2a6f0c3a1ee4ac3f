//! Whether someone is in a zone, and their visits to it.

use std::sync::LazyLock;

use nalgebra::Matrix2;
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::parameters::COUNTS;
use crate::motion::terrain::Terrain;
use crate::rows::{Estimate, Visit};
use crate::site::Zone;
use crate::stored;
use crate::time::Time;

/// Points that stand for a standard normal distribution in equal shares, on a sunflower's spiral.
static SAMPLES: LazyLock<[Vec2; 32]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let (radius, angle) = (
            (-2.0 * (1.0 - (index as f64 + 0.5) / 32.0).ln()).sqrt(),
            2.399_963 * index as f64,
        );
        Vec2::new(angle.cos(), angle.sin()) * radius
    })
});

#[derive(Clone, Debug)]
pub struct Stay {
    pub zone: SmolStr,
    pub since: Time,
    /// Where they came from, until they are surely inside. In a thin zone they never are.
    came_from: Option<Vec2>,
}

stored::store_as!(Stay => stored::counts::Stay { zone, since, came_from });

impl Stay {
    pub fn sure(zone: SmolStr, since: Time) -> Self {
        Self {
            zone,
            since,
            came_from: None,
        }
    }

    pub fn is_sure(&self) -> bool {
        self.came_from.is_none()
    }

    pub fn ended(self, person: i64, until: Time, now: Time) -> Visit {
        Visit {
            time: now,
            zone: self.zone,
            person,
            start: self.since,
            end: until.max(self.since),
        }
    }
}

/// The chance that someone on the floor is in a zone.
pub fn chance_inside(
    zone: &Zone,
    terrain: &Terrain,
    position: Vec2,
    covariance: &Matrix2<f64>,
) -> f64 {
    let reach = 3.0 * covariance.trace().sqrt();
    if !zone.area.bounds().padded(reach).contains(position) {
        return 0.0;
    }
    let depth = zone.area.depth(position);
    let Some(factor) = covariance.cholesky().filter(|_| depth.abs() < reach) else {
        return f64::from(depth >= 0.0);
    };
    let walkable = SAMPLES
        .iter()
        .map(|sample| position + factor.l() * sample)
        .filter(|&point| terrain.clearance(point) > 0.0);
    match walkable.fold((0, 0), |(inside, all), point| {
        (inside + u32::from(zone.area.contains(point)), all + 1)
    }) {
        (_, 0) => f64::from(depth >= 0.0),
        (inside, all) => f64::from(inside) / f64::from(all),
    }
}

/// Follows someone from their last place to this row.
pub fn follow_zone(
    stays: &mut Vec<Stay>,
    zone: &Zone,
    terrain: &Terrain,
    from: Vec2,
    row: &Estimate,
    visits: &mut Vec<Visit>,
) {
    let (open, area) = (
        stays.iter().position(|stay| stay.zone == zone.name),
        &zone.area,
    );
    let is_near = area
        .bounds()
        .padded(COUNTS.clear + (row.position - from).norm())
        .contains(row.position);
    if open.is_none() && !is_near {
        return;
    }
    let inside = chance_inside(zone, terrain, row.position, &row.covariance);
    let Some(open) = open else {
        if inside >= COUNTS.sure {
            stays.push(Stay::sure(zone.name.clone(), row.time));
        } else if area.depth(row.position) > -COUNTS.clear || area.separates(from, row.position) {
            stays.push(Stay {
                zone: zone.name.clone(),
                since: row.time,
                came_from: Some(from),
            });
        }
        return;
    };
    match stays[open].came_from {
        // Someone who stands at the edge makes one visit, however their estimate wanders.
        None if inside <= 1.0 - COUNTS.sure && area.depth(row.position) <= -COUNTS.clear => {
            let since_edge = -area.depth(row.position) / row.velocity.norm().max(COUNTS.clear);
            visits.push(stays.remove(open).ended(
                row.person,
                row.time - since_edge.min(1.0),
                row.time,
            ))
        }
        Some(_) if inside >= COUNTS.sure => stays[open] = Stay::sure(zone.name.clone(), row.time),
        Some(start) if inside <= 1.0 - COUNTS.sure && area.depth(row.position) <= -COUNTS.clear => {
            let stay = stays.remove(open);
            if !area.contains(start) && area.separates(start, row.position) {
                visits.push(stay.ended(row.person, row.time, row.time));
            }
        }
        _ => {}
    }
}
