//! Who goes out of sight and who comes into it, read off the rows. Only the boundary matters here,
//! so a wrong guess at who has come back changes no head count.

use rustc_hash::FxHashMap;
use throng_floor::{Vec2, unit};

use super::parameters::UNDETECTED;
use super::particles::Ways;
use super::partition::Ground;
use super::routes::Sums;
use crate::rows::Estimate;
use crate::site::storeys::Beyond;
use crate::site_map::DOORSTEP;
use crate::stored;
use crate::time::Time;

/// A brisk walk, in m/s.
const BRISK: f64 = 1.6;
/// A new id is compared with at most so many of those who are missing in the same tick.
const MOST_MISSING: usize = 512;

/// What lies nearest to where a track begins or ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    /// With its nearest point.
    Region(usize, Vec2),
    Door(usize),
    None,
}

/// An unbroken time in sight.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub since: Time,
    pub first: Vec2,
    /// When a sensor last had them, and where.
    pub time: Time,
    pub position: Vec2,
    pub velocity: Vec2,
    /// Whether they came out of a region, and their origin has yet to be worked out.
    pub is_unexplained: bool,
}

stored::store_as!(Sighting => stored::undetected::Sighting {
    since, first, time, position, velocity, is_unexplained
});

#[derive(Clone, Debug, Default)]
pub struct Traveller {
    pub sighting: Option<Sighting>,
    /// Their doors of entry with the share of each, as of that time.
    pub origins: Vec<(usize, Sums)>,
    pub as_of: Time,
    /// Whether their journey began before their rows did.
    pub came_unseen: bool,
    /// Whether the intensity has taken them over.
    pub is_handed_over: bool,
    /// Their last row's tick, and its existence.
    pub row: (Time, f32),
}

stored::store_as!(Traveller => stored::undetected::Traveller {
    sighting, origins, as_of, came_unseen, is_handed_over, row
});

pub enum Handover {
    Came(i64, Boundary),
    /// Someone who was taken to have gone by this door has not.
    CameBack(usize, Vec2),
    Went(i64, Boundary, Sighting),
    /// From one point to another, in sight.
    Moved([Vec2; 2]),
}

#[derive(Clone, Debug, Default)]
pub struct Travellers(pub FxHashMap<i64, Traveller>);

stored::store_as!(Travellers => stored::undetected::Travellers { 0 });

/// Nobody vanishes in plain sight, so whatever is nearest has taken them or given them. `beyond`
/// is their velocity if they go, and its opposite if they come.
fn boundary([position, beyond]: [Vec2; 2], revisit: f64, ways: &Ways<'_>) -> Boundary {
    let reach = UNDETECTED.edge_reach + BRISK * revisit;
    let is_in_reach = |&(_, point): &(usize, Vec2)| {
        let walk = beyond.dot(&unit(point - position)).max(0.0) * UNDETECTED.edge_seconds;
        (point - position).norm() <= reach + walk
    };
    let region = ways
        .partition
        .nearest(ways.terrain, position)
        .filter(is_in_reach);
    // A door and a region may both be near, and then the heading decides.
    let own = position;
    let ahead = position + beyond * UNDETECTED.edge_seconds / 3.0;
    let from_ahead = |_| Some((ways.partition.nearest(ways.terrain, ahead)?.1 - ahead).norm());
    let (position, nearest) = region
        .and_then(from_ahead)
        .map_or((position, reach.max(DOORSTEP)), |metres| (ahead, metres));
    let door = match ways.site.exits.is_empty() {
        true => (ways.terrain.clearance(position) < nearest.min(1.5)).then_some(0),
        false => ways.terrain.exit_near(position, nearest),
    };
    // A platform's edge runs right past the end of a sensor's view.
    let door = door.filter(|&door| {
        region.is_none()
            || ways.geometry.beyond[door] != Beyond::Vehicles
            || ways.terrain.is_in_exit(own)
    });
    match (door, region) {
        (Some(door), _) if nearest > 0.0 => Boundary::Door(door),
        (_, Some((region, point))) => Boundary::Region(region, point),
        _ => Boundary::None,
    }
}

impl Sighting {
    /// The filter's speed lags in a short sighting, and that between its ends misses any bend.
    pub fn speed(&self) -> f64 {
        let seconds = self.time - self.since;
        let straight = (self.position - self.first).norm() / seconds.max(0.5);
        self.velocity
            .norm()
            .max(if seconds < 2.0 * UNDETECTED.settling {
                straight
            } else {
                0.0
            })
    }

    /// The metres from a point to where they should be by now.
    fn miss(&self, now: Time, position: Vec2) -> f64 {
        (self.position + self.velocity * (now - self.time) - position).norm()
    }

    fn could_be(&self, now: Time, position: Vec2) -> bool {
        self.miss(now, position) < UNDETECTED.same_person + UNDETECTED.swerve * (now - self.time)
    }

    /// Between a slow sensor's frames, the row is only a prediction.
    fn follow(&mut self, now: Time, row: &Estimate, ways: &Ways<'_>) -> Option<Handover> {
        row.source.as_ref()?;
        let step = [self.position, row.position];
        (self.time, self.position, self.velocity) = (now, row.position, row.velocity);
        (!ways.partition.outlines.is_empty()).then_some(Handover::Moved(step))
    }
}

impl Travellers {
    /// Takes one tick's rows. The handovers come in an order that depends on nothing else.
    pub fn follow(
        &mut self,
        now: Time,
        rows: &[Estimate],
        (ways, revisit): (&Ways<'_>, f64),
        handovers: &mut Vec<Handover>,
    ) {
        let mut came = Vec::new();
        let mut missing = Vec::new();
        for row in rows {
            let traveller = self.0.entry(row.person).or_default();
            let had_left = traveller.row.0 != Time::default() && !traveller.is_handed_over;
            traveller.row = (now, row.existence);
            let Some(sighting) = &mut traveller.sighting else {
                came.extend(row.is_in_sight.then_some((row, had_left)));
                continue;
            };
            if row.is_in_sight && sighting.could_be(now, row.position) {
                handovers.extend(sighting.follow(now, row, ways));
                continue;
            }
            came.extend(row.is_in_sight.then_some((row, false)));
            let may_return = !row.is_in_sight && is_only_missed(sighting, row, revisit, ways);
            missing.extend(
                traveller
                    .sighting
                    .take()
                    .map(|it| (row.person, it, may_return)),
            );
        }
        for (&person, traveller) in self.0.iter_mut().filter(|it| it.1.row.0 < now) {
            missing.extend(traveller.sighting.take().map(|it| (person, it, false)));
        }
        missing.sort_by_key(|it| it.0);
        for (row, had_left) in came {
            let nearest = missing
                .iter()
                .enumerate()
                .take(MOST_MISSING)
                .filter(|it| it.1.1.could_be(now, row.position))
                .min_by(|a, b| {
                    a.1.1
                        .miss(now, row.position)
                        .total_cmp(&b.1.1.miss(now, row.position))
                });
            let renamed = nearest.map(|it| it.0).map(|index| missing.remove(index));
            let former = renamed.as_ref().and_then(|it| self.0.get(&it.0));
            let former = former.map(|it| (it.origins.clone(), it.as_of, it.came_unseen));
            let traveller = self.0.entry(row.person).or_default();
            if let Some(former) = former.filter(|_| traveller.origins.is_empty()) {
                (traveller.origins, traveller.as_of, traveller.came_unseen) = former;
            }
            let mut sighting = renamed.map(|it| it.1).unwrap_or_else(|| {
                let boundary = boundary([row.position, -row.velocity], revisit, ways);
                handovers.push(match boundary {
                    Boundary::Door(door) if had_left => Handover::CameBack(door, row.position),
                    _ => Handover::Came(row.person, boundary),
                });
                Sighting {
                    since: now,
                    first: row.position,
                    time: now,
                    position: row.position,
                    velocity: row.velocity,
                    is_unexplained: matches!(boundary, Boundary::Region(..)),
                }
            });
            handovers.extend(sighting.follow(now, row, ways));
            traveller.sighting = Some(sighting);
        }
        for (person, sighting, may_return) in missing {
            if may_return {
                self.0.entry(person).or_default().sighting = Some(sighting);
            } else {
                let boundary = boundary([sighting.position, sighting.velocity], revisit, ways);
                handovers.push(Handover::Went(person, boundary, sighting));
            }
        }
    }

    /// The existence of someone's row, if they have one and are out of sight.
    pub fn coasting(&self, person: i64, now: Time) -> f64 {
        let traveller = self.0.get(&person);
        let traveller = traveller.filter(|it| it.sighting.is_none() && it.row.0 >= now);
        traveller.map_or(0.0, |it| it.row.1.into())
    }
}

/// Whether someone who was lost is still taken to be where a sensor looks.
fn is_only_missed(sighting: &Sighting, row: &Estimate, revisit: f64, ways: &Ways<'_>) -> bool {
    let is_watched = |point: Vec2| {
        let cell = ways.terrain.cell_for(point);
        matches!(ways.partition.ground(cell), Ground::Watched)
    };
    let next = sighting.position + sighting.velocity * revisit.max(0.5);
    is_watched(row.position) && is_watched(next)
}

impl Traveller {
    /// Their origins, so much later and after walking at this speed.
    pub fn origins_at(&self, now: Time, speed: f64) -> impl Iterator<Item = (usize, Sums)> {
        let seconds = now - self.as_of;
        let since = Sums::new(0.0, seconds, seconds * speed);
        let origins = self.origins.iter();
        origins.map(move |&(door, sums)| (door, sums + since * sums.x))
    }
}
