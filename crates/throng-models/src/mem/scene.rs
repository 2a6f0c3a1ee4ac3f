//! What the walker perceives, in their own frame: they stand at the origin and y points ahead
//! (§4.2, §4.5).

use throng_floor::{Vec2, left_of, unit};

use super::{Goal, Request};

/// Beyond this, in metres, only the part of someone's velocity along the walker's direction is
/// predicted (Eq. 4.5).
const SOCIAL_SPACE: f64 = 3.66;
/// A cross's arm, in sums of radii: midway between the inner and the outer square of the circle
/// (Fig. 5).
const ARM: f64 = (1.0 + std::f64::consts::SQRT_2) / 2.0;
/// The last part of an arm may be cut, still clear of the body. Otherwise a walker who plans anew
/// at each step closes in on the arm's end for ever, and never passes.
const GRAZE: f64 = 0.1;

/// A place at a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    /// In metres.
    pub position: Vec2,
    /// In seconds from now.
    pub time: f64,
}

/// Someone ahead, as a moving cross.
#[derive(Clone, Copy, Debug)]
pub struct Cross {
    centre: Vec2,
    velocity: Vec2,
    /// r_i + r_j.
    contact: f64,
}

impl Cross {
    fn at(&self, time: f64) -> Vec2 {
        self.centre + self.velocity * time
    }

    pub fn arm_ends(&self, time: f64) -> [Vec2; 4] {
        [Vec2::x(), -Vec2::x(), Vec2::y(), -Vec2::y()]
            .map(|side| self.at(time) + side * (ARM * self.contact))
    }

    pub fn holds(&self, point: Waypoint) -> bool {
        (point.position - self.at(point.time)).norm_squared() < self.contact * self.contact
    }

    /// Whether a straight stretch cuts one of the two strips that the arms sweep through space and
    /// time.
    pub fn blocks(&self, from: Waypoint, to: Waypoint) -> bool {
        let (a, b) = (
            from.position - self.at(from.time),
            to.position - self.at(to.time),
        );
        let reach = (ARM - GRAZE) * self.contact;
        let cuts = |a_off: f64, b_off: f64, a_along: f64, b_along: f64| {
            a_off * b_off <= 0.0
                && (a_along * b_off - b_along * a_off).abs() < reach * (b_off - a_off).abs()
        };
        cuts(a.y, b.y, a.x, b.x) || cuts(a.x, b.x, a.y, b.y)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Frame {
    origin: Vec2,
    ahead: Vec2,
}

impl Frame {
    pub fn of(request: &Request<'_>) -> Self {
        let origin = request.walker.position;
        let ahead = match request.goal {
            Goal::FrontLine { direction } => unit(direction),
            Goal::Circle { centre, .. } => unit(centre - origin),
        };
        Self {
            origin,
            ahead: if ahead == Vec2::zeros() {
                Vec2::y()
            } else {
                ahead
            },
        }
    }

    fn turn_in(&self, vector: Vec2) -> Vec2 {
        Vec2::new(-vector.dot(&left_of(self.ahead)), vector.dot(&self.ahead))
    }

    pub fn turn_out(&self, vector: Vec2) -> Vec2 {
        self.ahead * vector.y - left_of(self.ahead) * vector.x
    }

    pub fn place_out(&self, point: Vec2) -> Vec2 {
        self.origin + self.turn_out(point)
    }

    /// The people in front and within `sight`, nearest first.
    pub fn perceive(&self, request: &Request<'_>, sight: f64, crosses: &mut Vec<Cross>) {
        crosses.clear();
        crosses.extend(request.others.iter().filter_map(|other| {
            let (centre, mut velocity) = (
                self.turn_in(other.position - self.origin),
                self.turn_in(other.velocity),
            );
            if centre.norm() > SOCIAL_SPACE {
                velocity.x = 0.0;
            }
            (centre.y > 0.0 && centre.norm() <= sight).then_some(Cross {
                centre,
                velocity,
                contact: request.walker.radius + other.radius,
            })
        }));
        crosses
            .sort_unstable_by(|a, b| a.centre.norm_squared().total_cmp(&b.centre.norm_squared()));
    }

    /// The nearest point of the front line or the goal circle.
    pub fn finish(&self, goal: Goal, distance: f64, from: Vec2) -> Vec2 {
        match goal {
            Goal::FrontLine { .. } => Vec2::new(from.x, from.y.max(distance)),
            Goal::Circle { centre, radius } => {
                let to_centre = self.turn_in(centre - self.origin) - from;
                from + unit(to_centre) * (to_centre.norm() - radius).max(0.0)
            }
        }
    }
}

/// t_max, midway between the bounds of Eq. 4.19.
pub fn horizon(crosses: &[Cross], distance: f64, speed: f64) -> f64 {
    let widest = crosses
        .iter()
        .map(|cross| cross.contact)
        .fold(0.0, f64::max);
    (distance + widest * crosses.len() as f64 / 2.0) / speed
}
