//! Where someone went after their last measurement, or came from before their first: the exits'
//! probabilities, and the way.

use nalgebra::Matrix2;
use throng_floor::{Vec2, unit};
use throng_models::lattice::flows::STANDING;

use super::gait::GaitState;
use super::parameters::SMOOTHING;
use super::way::{along, is_blocked, length};
use crate::floor::scenery::Scenery;
use crate::sensor::parameters::SENSOR;
use crate::site_map::DOORSTEP;

/// A way is followed in steps of so many metres.
const STEP: f64 = 0.25;

#[derive(Clone, Debug, Default)]
pub struct End {
    /// Each exit with its probability, likeliest first. What is left is the probability of none.
    pub exits: Vec<(usize, f64)>,
    /// The likeliest way, the others with their probabilities, and the speed along them.
    way: Vec<Vec2>,
    others: Vec<(Vec<Vec2>, f64)>,
    speed: f64,
}

impl End {
    /// `left` is the seconds from the end to where the recording stops.
    pub fn beyond(state: &GaitState, sensor: u32, left: f64, scenery: &Scenery<'_>) -> Self {
        let (terrain, position, course) = (scenery.terrain, state.position(), state.course());
        let (speed, has_coverage) = (
            (SMOOTHING.carry_pace * course.norm()).max(SMOOTHING.slowest),
            scenery.sensors.all[sensor as usize].has_coverage(),
        );
        let hidden = |metres: f64, position: Vec2| {
            (-metres / speed * scenery.detection_map.cover(position) / SENSOR.redetection_seconds)
                .exp()
        };
        let variance =
            SMOOTHING.heading_variance + state.course_variance() / course.norm_squared().max(0.01);
        // A heading can be far off where a track begins, so the nearest door has odds whatever it is.
        let nearest = terrain.exit_near(position, DOORSTEP);
        let (mut options, mut nearness) = (Vec::new(), vec![0.0; terrain.exits.len()]);
        for (exit, nearness) in nearness.iter_mut().enumerate() {
            let Some((_, metres)) = terrain
                .way_to(exit, terrain.cell_for(position))
                .filter(|way| way.1 < SMOOTHING.longest_carry * speed)
            else {
                continue;
            };
            let way = way_into(exit, position, metres, scenery);
            let steps =
                (1..=(metres / STEP) as u32).map(|step| along(&way, STEP * f64::from(step)));
            let unseen: f64 = steps.map(|at| hidden(STEP, at)).product();
            let astray = (unit(course) - unit(along(&way, 1.0) - position)).norm_squared();
            let heading = (1.0 + astray / (3.0 * variance) * f64::from(metres > 0.5)).powi(-3);
            // A track often ends a few steps short of the door, also in plain sight.
            let doorstep = 0.3 * (1.0 - metres / DOORSTEP).max(0.0);
            let in_line = 3.0 * heading * (1.0 - metres / (3.0 * DOORSTEP));
            *nearness = SMOOTHING.at_the_door * in_line.max(f64::from(Some(exit) == nearest));
            options.push((
                exit,
                heading
                    * (-metres / SMOOTHING.exit_distance).exp()
                    * (unseen * f64::from(has_coverage)).max(doorstep),
                rounded(way, unit(course), scenery),
                unseen,
            ));
        }
        let straight = (0..=(SMOOTHING.aimless_carry.max(
            left.min(SMOOTHING.longest_carry) * f64::from(left < SMOOTHING.longest_carry / 2.0),
        ) * speed
            / STEP) as u32)
            .map(|step| position + unit(course) * STEP * f64::from(step));
        let is_hidden = |&(step, at): &(usize, Vec2)| {
            terrain.clearance(at) > 0.0 && (step < 2 || scenery.detection_map.cover(at) < 0.5)
        };
        let straight = Vec::from_iter(straight.enumerate().take_while(is_hidden).map(|(_, at)| at));
        // At the edge of the recording, whoever is not yet due at an exit is still on the floor.
        let none = if left < SMOOTHING.longest_carry / 2.0
            && length(&straight) + 2.0 * STEP >= left * speed
        {
            10.0 * SMOOTHING.no_exit
        } else {
            SMOOTHING.no_exit
        };
        let total = options.iter().map(|option| option.1).sum::<f64>() + none;
        options.sort_by(|a, b| b.1.total_cmp(&a.1));
        let way = match options.first() {
            _ if !has_coverage => Vec::new(),
            Some((_, _, way, unseen)) if total > 2.0 * none && *unseen > SMOOTHING.least_unseen => {
                way.clone()
            }
            _ if course.norm() > STANDING && straight.len() > 2 => straight,
            _ => Vec::new(),
        };
        let is_cut_short =
            length(&way) > left * speed || (left < 0.5 && !terrain.is_in_exit(position));
        let with_nearness = total + nearness.iter().sum::<f64>();
        let mut exits = Vec::from_iter(
            options
                .iter()
                .map(|it| (it.0, (it.1 + nearness[it.0]) / with_nearness))
                .filter(|exit| exit.1 >= 0.01),
        );
        exits.sort_by(|a, b| b.1.total_cmp(&a.1));
        let others = Vec::from_iter(
            options
                .into_iter()
                .map(|it| (it.2, it.1 / total))
                .filter(|other| other.1 >= 0.01),
        );
        Self {
            exits: if is_cut_short { Vec::new() } else { exits },
            way,
            others,
            speed,
        }
    }

    pub fn seconds(&self) -> f64 {
        length(&self.way) / self.speed.max(SMOOTHING.slowest)
    }

    /// The place and the velocity so many seconds beyond the measurement, if that is on the way.
    pub fn at(&self, seconds: f64) -> Option<(Vec2, Vec2)> {
        let at = |metres: f64| self.hedged(metres.max(0.0));
        (seconds < self.seconds()).then(|| {
            (
                at(seconds * self.speed),
                unit(at(seconds * self.speed + STEP) - at(seconds * self.speed - STEP))
                    * self.speed,
            )
        })
    }

    /// The place so many metres on. While exits side by side are both likely, it lies between the
    /// ways to them.
    fn hedged(&self, metres: f64) -> Vec2 {
        let (own, undecided) = (
            along(&self.way, metres),
            1.0 - (metres / length(&self.way))
                .min(1.0)
                .powf(SMOOTHING.deciding),
        );
        let pull = |(way, probability): &(Vec<Vec2>, f64)| {
            let miss = along(way, metres) - own;
            miss * *probability / (1.0 + miss.norm_squared() / SMOOTHING.side_by_side.powi(2))
        };
        own + self.others.iter().map(pull).sum::<Vec2>() * undecided
    }

    /// What the choice of exit adds to the covariance of that place.
    pub fn exit_covariance(&self, seconds: f64, position: Vec2) -> Matrix2<f64> {
        let misses = self
            .others
            .iter()
            .map(|(way, probability)| (along(way, seconds * self.speed) - position, probability));
        misses
            .map(|(miss, &probability)| miss * miss.transpose() * probability)
            .sum()
    }

    pub fn likeliest(&self) -> Option<(usize, f64)> {
        self.exits
            .first()
            .copied()
            .filter(|_| self.exits.iter().map(|exit| exit.1).sum::<f64>() > 0.5)
    }
}

/// Down the walking-distance field to an exit that is so many `metres` away, and on toward its
/// middle while that is hidden.
fn way_into(exit: usize, position: Vec2, metres: f64, scenery: &Scenery<'_>) -> Vec<Vec2> {
    let terrain = scenery.terrain;
    let step = |&at: &Vec2| {
        let way = terrain
            .way_to(exit, terrain.cell_for(at))
            .filter(|way| way.1 > 0.0 && way.0 != Vec2::zeros());
        way.map(|way| at + unit(way.0) * STEP)
    };
    let mut way = Vec::from_iter(
        std::iter::successors(Some(position), step).take((1.5 * metres / STEP) as usize + 1),
    );
    let door = way[way.len() - 1];
    let inward =
        (terrain.exits[exit].area.bounds().centre() - door).cap_magnitude(SMOOTHING.into_exit);
    let inside = (1..=(inward.norm() / STEP) as u32)
        .map(|step| door + unit(inward) * STEP * f64::from(step));
    way.extend(
        inside
            .take_while(|&at| terrain.clearance(at) > 0.0 && scenery.detection_map.cover(at) < 0.5),
    );
    let end = way[way.len() - 1];
    if is_blocked(terrain, position, end) {
        way
    } else {
        vec![position, end]
    }
}

/// Nobody turns on the spot. A straight way becomes a quadratic Bézier curve that sets out along
/// their `heading`.
fn rounded(way: Vec<Vec2>, heading: Vec2, scenery: &Scenery<'_>) -> Vec<Vec2> {
    let &[from, to] = &way[..] else { return way };
    let control = from + heading * heading.dot(&(to - from)).max(0.0) * SMOOTHING.straight_on;
    let at = |share: f64| {
        from.lerp(&control, share)
            .lerp(&control.lerp(&to, share), share)
    };
    let curve = Vec::from_iter((0..=8).map(|eighths| at(f64::from(eighths) / 8.0)));
    if curve.iter().all(|&at| scenery.terrain.clearance(at) > 0.0) {
        curve
    } else {
        way
    }
}
