//! Whether one group of sensors can be placed beside another, and where. A wrong placement is far
//! worse than none.

use std::f64::consts::TAU;
use std::fmt;

use nalgebra::Rotation2;
use rustc_hash::FxHashSet;
use throng_floor::{Area, Vec2, left_of, unit};

use super::fit::{Body, Evidence, FINE, Match, QUICK, ROUGH, error_at, matches, polish};
use super::links::{Links, SHIFTS};
use super::parameters::PLACING;
use super::strides::{Part, Stride, Strides};
use crate::optics::pose::Pose;

/// A vote's pose may be off by so many metres.
const VOTE_ERROR: f64 = 2.0;
/// Where a sensor sees people is kept in squares of so many metres.
const FOOTPRINT_CELL: f64 = 0.7;
/// A pose is compared with so many poses round it, so many metres away.
const DECOYS: u32 = 8;
const DECOY_DISTANCE: f64 = 1.2;
/// A corner turns people by at least so many radians, which is thrice a stride's error. Out of
/// sight they are at most so many times as fast as at either end.
const LEAST_TURN: f64 = 0.35;
const CORNER_HASTE: f64 = 1.25;
/// A wall may be drawn off by so many metres.
const WALL_ERROR: f64 = 0.3;

/// Why a sensor is not placed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    NoWalkers,
    NoEvidence,
    /// Another pose explains this share as much.
    Ambiguous(f64),
    /// The metres of error that this implies.
    Bends(f64),
    Vague(f64),
    /// The share of its walkers.
    OffFloor(f64),
    OneWay,
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let overlap = "Let it overlap a placed sensor, or place it with `throng edit`.";
        let longer = "Record for longer, at a busier time.";
        match *self {
            Self::NoWalkers => {
                write!(
                    out,
                    "It saw too few people walk. {longer} If it does not send metres, give calibration.scale."
                )
            }
            Self::NoEvidence => write!(
                out,
                "Nobody was seen to pass between it and a placed sensor. Check that their clocks agree. {overlap}"
            ),
            Self::Ambiguous(share) => {
                write!(
                    out,
                    "Another pose fits {:.0}% as well as the best. {longer} {overlap}",
                    100.0 * share
                )
            }
            Self::Bends(metres) => {
                write!(
                    out,
                    "People turn or change speed out of sight, which could put it {metres:.1} m off. {overlap}"
                )
            }
            Self::Vague(metres) => {
                write!(out, "Its place is known only to {metres:.1} m. {longer}")
            }
            Self::OffFloor(share) => {
                write!(
                    out,
                    "The best pose takes {:.0}% of its walkers through walls, so their way may bend out of sight. {overlap}",
                    100.0 * share
                )
            }
            Self::OneWay => write!(
                out,
                "Everyone takes one way through the blind spot, and it may bend there. Draw the floor. {overlap}"
            ),
        }
    }
}

/// Two groups of sensors. Within each the poses agree.
pub struct Meeting<'a> {
    pub strides: &'a [Strides],
    pub poses: &'a [Pose],
    pub fixed: &'a [usize],
    pub moving: &'a [usize],
    /// If the fixed group is on it.
    pub floor: Option<&'a Area>,
}

/// The poses of all sensors once the moving group has been fitted.
pub struct Fitted {
    pub poses: Vec<Pose>,
    pub evidence: Evidence,
    /// Of the moving group's places, in metres.
    pub error: f64,
    /// The part of that which more data would not mend.
    pub bias: f64,
    pub links: Links,
}

impl Meeting<'_> {
    pub fn links(&self, poses: &[Pose], reach: f64) -> Links {
        self.shifted_links(poses, reach, &SHIFTS)
    }

    fn shifted_links(&self, poses: &[Pose], reach: f64, shifts: &[f64]) -> Links {
        let pairs = self
            .fixed
            .iter()
            .flat_map(|&one| self.moving.iter().map(move |&other| [one, other]));
        Links::near(self.strides, poses, pairs, (reach, shifts))
    }

    fn positions<'s>(
        &'s self,
        sensors: &'s [usize],
        poses: &'s [Pose],
    ) -> impl Iterator<Item = Vec2> + Clone + 's {
        sensors
            .iter()
            .flat_map(|&sensor| {
                self.strides[sensor]
                    .positions()
                    .step_by(5)
                    .map(move |position| (sensor, position))
            })
            .map(|(sensor, position)| poses[sensor].place(position))
    }

    /// The root mean square of how far apart two sets of poses put the moving group's people.
    pub fn distance(&self, one: &[Pose], other: &[Pose]) -> f64 {
        let between = other[self.moving[0]].after(&one[self.moving[0]].inverse());
        between.distance(&Pose::default(), self.positions(self.moving, one))
    }

    /// The poses once the moving group has been moved, and that group as a body.
    fn moved(&self, poses: &[Pose], by: &Pose) -> (Vec<Pose>, [Body; 1]) {
        let mut poses = poses.to_vec();
        self.moving
            .iter()
            .for_each(|&sensor| poses[sensor] = by.after(&poses[sensor]));
        let positions = self.positions(self.moving, &poses);
        let centre = positions.clone().sum::<Vec2>() / positions.count().max(1) as f64;
        (
            poses,
            [Body {
                sensors: self.moving.into(),
                centre,
            }],
        )
    }

    /// Starts from the moving group moved by `start`, and uses only overlaps if that is asked for.
    pub fn fit(&self, start: &Pose, only_overlaps: bool) -> Fitted {
        let (mut poses, body) = self.moved(self.poses, start);
        let gather = |poses: &[Pose], reach, shifts: &[f64]| {
            let links = self.shifted_links(poses, reach, shifts);
            if only_overlaps {
                links.overlaps()
            } else {
                links
            }
        };
        polish(
            &gather(&poses, VOTE_ERROR, &SHIFTS[..1]).real,
            &mut poses,
            &body,
            &ROUGH,
        );
        let links = gather(&poses, VOTE_ERROR / 4.0, &SHIFTS);
        let covariance = polish(&links.real, &mut poses, &body, &FINE[2..]);
        let error = error_at(
            &covariance,
            0,
            &body[0],
            self.positions(self.moving, &poses),
        );
        Fitted {
            evidence: Evidence::of(&links, &poses),
            error,
            bias: 0.0,
            poses,
            links,
        }
    }

    /// The nats that the present poses explain, and those that a small move of the moving group
    /// gains. It is far cheaper than a fit.
    pub fn glance(&self) -> (f64, f64) {
        let (links, (mut poses, body)) = (
            self.links(self.poses, VOTE_ERROR / 3.0),
            self.moved(self.poses, &Pose::default()),
        );
        polish(&links.real, &mut poses, &body, &QUICK);
        let nats = |poses: &[Pose]| {
            matches(&links.real, poses, 0.0)
                .iter()
                .map(|found| found.nats)
                .sum::<f64>()
        };
        (
            Evidence::of(&links, self.poses).nats,
            nats(&poses) - nats(self.poses),
        )
    }

    /// How many strides of each group lie, on average, where the other group sees people.
    fn in_common_view(&self, poses: &[Pose]) -> f64 {
        let squares = |sensors: &[usize]| {
            let own = |&sensor: &usize| {
                self.strides[sensor]
                    .of(Part::Middle)
                    .iter()
                    .map(move |stride| poses[sensor].place(stride.position))
            };
            Vec::from_iter(
                sensors
                    .iter()
                    .flat_map(own)
                    .map(|at| (at / FOOTPRINT_CELL).map(|part| part.round() as i64)),
            )
        };
        let groups = [self.fixed, self.moving].map(squares);
        let within = |side: usize| {
            let footprint = FxHashSet::from_iter(&groups[1 - side]);
            groups[side]
                .iter()
                .filter(|square| footprint.contains(square))
                .count()
        };
        (within(0) + within(1)) as f64 / 2.0
    }

    /// The best of some starts, if it can be believed.
    pub fn prove(&self, starts: &[Pose]) -> Result<Fitted, Refusal> {
        let mut fits = Vec::from_iter(starts.iter().map(|start| self.fit(start, false)));
        for Fitted {
            evidence, poses, ..
        } in &mut fits
        {
            evidence.nats -=
                PLACING.unmatched * (self.in_common_view(poses) - evidence.overlaps).max(0.0);
        }
        fits.sort_by(|a, b| a.evidence.nats.total_cmp(&b.evidence.nats));
        let best = fits.pop().filter(|best| {
            best.evidence.nats >= PLACING.least_evidence
                && best.evidence.links() >= PLACING.least_links
        });
        let mut best = best.ok_or(Refusal::NoEvidence)?;
        let rival = fits
            .iter()
            .rfind(|other| self.distance(&best.poses, &other.poses) > PLACING.other_pose);
        let share = rival.map_or(0.0, |rival| rival.evidence.nats / best.evidence.nats);
        if share > PLACING.most_rival {
            return Err(Refusal::Ambiguous(share));
        }
        if Self::is_pinned(&best.evidence) {
            self.check_decoys(&best)?;
        } else {
            best.bias = self.check_blind_band(&best)?;
            best.error = best.error.hypot(best.bias);
        }
        if best.error > PLACING.most_error {
            Err(Refusal::Vague(best.error))
        } else {
            Ok(best)
        }
    }

    /// In a queue everyone stops and goes together, so any two views that are laid together agree
    /// far more than they do with a clock shifted. A true pose must also stand out from those a few
    /// steps beside it.
    pub fn check_decoys(&self, fitted: &Fitted) -> Result<(), Refusal> {
        let is_pinned = Self::is_pinned(&fitted.evidence);
        let gather = |poses: &[Pose]| {
            let links = self.links(poses, VOTE_ERROR / 4.0);
            if is_pinned { links.overlaps() } else { links }
        };
        // Across a blind band the links are vaguer, so the true pose's own peak is wider.
        let found = if is_pinned {
            Vec::new()
        } else {
            crossings(fitted)
        };
        let blur = found
            .iter()
            .map(|it| it.link.variances[0].sqrt())
            .sum::<f64>()
            / found.len().max(1) as f64;
        let distance = DECOY_DISTANCE + 3.0 * blur;
        let nats_beside = |step: u32| {
            let offset =
                Rotation2::new(f64::from(step) * TAU / f64::from(DECOYS)) * Vec2::x() * distance;
            let (mut poses, body) = self.moved(
                &fitted.poses,
                &Pose {
                    offset,
                    ..Pose::default()
                },
            );
            let links = gather(&poses);
            polish(&links.real, &mut poses, &body, &FINE);
            let has_stayed = self.distance(&fitted.poses, &poses)
                > distance * PLACING.other_pose / DECOY_DISTANCE;
            Evidence::of(&links, &poses).nats * f64::from(has_stayed)
        };
        let own = Evidence::of(&gather(&fitted.poses), &fitted.poses).nats;
        let share = (0..DECOYS).map(nats_beside).fold(0.0, f64::max) / own.max(1.0);
        if share > PLACING.most_decoy {
            Err(Refusal::Ambiguous(share))
        } else {
            Ok(())
        }
    }

    fn ends(&self, found: &Match, poses: &[Pose]) -> [Stride; 2] {
        [0, 1].map(|side| {
            let (sensor, number) = (
                usize::from(found.link.sensors[side]),
                found.link.strides[side] as usize,
            );
            self.strides[sensor].0[number >> 28][number & 0x0fff_ffff].moved_by(&poses[sensor])
        })
    }

    /// Whether most of those whom a fit has walk straight on could as well have turned a corner, as
    /// the sensors lie now.
    pub fn may_be_a_corner(&self, fitted: &Fitted) -> bool {
        let could_turn = |found: &&Match| {
            let ([one, other], seconds) = (self.ends(found, self.poses), found.link.seconds);
            let (chord, headings) = (
                (other.position - one.position) / seconds,
                [one.velocity, other.velocity].map(unit),
            );
            headings[0].dot(&headings[1]) < LEAST_TURN.cos()
                && headings
                    .iter()
                    .all(|heading| heading.dot(&unit(chord)) > -LEAST_TURN.sin())
                && chord.norm() < CORNER_HASTE * one.velocity.norm().max(other.velocity.norm())
        };
        let found = crossings(fitted);
        2 * found.iter().filter(could_turn).count() > found.len()
    }

    /// A pose across a blind band takes people to walk straight on. Returns the error that more
    /// data would not mend.
    pub fn check_blind_band(&self, fitted: &Fitted) -> Result<f64, Refusal> {
        let found = crossings(fitted);
        let count = found.len().max(1) as f64;
        let ends = |it: &Match| {
            self.ends(it, &fitted.poses).map(|it| {
                (
                    it.position,
                    it.velocity,
                    Vec2::new(it.bend[0].into(), it.bend[1].into()),
                )
            })
        };
        let ways = Vec::from_iter(found.iter().map(|it| ends(it)[1].0 - ends(it)[0].0));
        let width = ways.iter().map(Vec2::norm).sum::<f64>() / count;
        let mean_way = ways.iter().map(|&way| unit(way)).sum::<Vec2>() / count;
        let fan = (2.0 * (1.0 - mean_way.norm())).max(0.0).sqrt();

        // Had they gone on turning and hastening as they did at both ends, the group would lie so
        // far off.
        let reach = self
            .positions(self.moving, &fitted.poses)
            .map(|position| position - found.first().map_or(position, |it| ends(it)[1].0));
        let arm = reach.clone().sum::<Vec2>().dot(&unit(mean_way)).abs()
            / reach.count().max(1) as f64
            + width / 2.0;
        let biases = found.iter().map(|it| {
            let ([(_, before, early), (_, after, late)], seconds) = (ends(it), it.link.seconds);
            let (way, speed) = (unit(before + after), (before + after).norm() / 2.0);
            let turn = left_of(way).dot(&(early + late)) / 2.0 / speed * seconds;
            let haste = way.dot(&(early - late)) * seconds * seconds / 12.0
                + (after.norm() - before.norm()) * seconds / 4.0;
            Vec2::new(turn * arm, haste)
        });
        let mean = biases.clone().sum::<Vec2>() / count;
        let scatter = biases
            .map(|bias| (bias - mean).map(|part| part * part))
            .sum::<Vec2>()
            / (count * count);
        let bias = mean
            .zip_map(&scatter, |mean, variance| {
                (mean.abs() - 2.5 * variance.sqrt()).max(0.0)
            })
            .norm();
        if bias > PLACING.most_bias {
            return Err(Refusal::Bends(bias));
        }
        match self.floor {
            Some(floor) => {
                let through = found.iter().filter(|it| {
                    floor.depth(ends(it)[0].0.lerp(&ends(it)[1].0, 0.5)) < -WALL_ERROR
                });
                let off = self.off_floor(self.moving, &fitted.poses)
                    - self.off_floor(self.fixed, &fitted.poses);
                if let Some(share) = Some(off.max(through.count() as f64 / count))
                    .filter(|&share| share > PLACING.most_off_floor)
                {
                    return Err(Refusal::OffFloor(share));
                }
            }
            None if fan < PLACING.least_fan => return Err(Refusal::OneWay),
            None => {}
        }
        Ok(bias.hypot(PLACING.band_error * (width - PLACING.stride_seconds).max(0.0)))
    }

    /// The share of some sensors' strides that lie off the floor.
    pub fn off_floor(&self, sensors: &[usize], poses: &[Pose]) -> f64 {
        let positions = self.positions(sensors, poses);
        let off = self.floor.map_or(0, |floor| {
            positions
                .clone()
                .filter(|&position| floor.depth(position) < -WALL_ERROR)
                .count()
        });
        off as f64 / positions.count().max(1) as f64
    }

    /// Whether overlaps decide the pose, so that no guess of what people do out of sight does.
    pub fn is_pinned(evidence: &Evidence) -> bool {
        evidence.overlaps >= PLACING.least_links.max(evidence.crossings / 4.0)
    }

    pub fn has_walkers(strides: &Strides) -> bool {
        (strides.of(Part::First).len() + strides.of(Part::Middle).len()) as f64
            >= PLACING.least_links
    }
}

/// The likely links across blind bands.
fn crossings(fitted: &Fitted) -> Vec<Match> {
    let mut found = matches(&fitted.links.real, &fitted.poses, 0.0);
    found.retain(|it| it.probability > 0.5 && !it.link.is_overlap());
    found
}
