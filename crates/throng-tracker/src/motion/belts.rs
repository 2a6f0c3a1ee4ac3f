//! Escalators and moving walkways. Nobody says where they are: they show as places at which everyone
//! goes out of sight at one and the same slow velocity.

use std::collections::VecDeque;

use throng_floor::Vec2;

use super::parameters::MOTION;
use crate::stored;

/// So many losses of sight are remembered on a floor, and so many of them count at one place.
const KEPT: usize = 1024;
const COMPARED: usize = 8;

/// Where people were last seen and their velocity then, newest first.
#[derive(Clone, Debug, Default)]
pub struct Belts(VecDeque<(Vec2, Vec2)>);

stored::store_as!(Belts => stored::profiles::Belts { 0 });

impl Belts {
    pub fn note(&mut self, position: Vec2, velocity: Vec2) {
        self.0.truncate(KEPT - 1);
        self.0.push_front((position, velocity));
    }

    /// The speed of the belt that carries someone who is lost here at this velocity, if one does.
    pub fn speed(&self, position: Vec2, velocity: Vec2) -> Option<f64> {
        let [slowest, fastest] = MOTION.belt_speeds;
        if !(slowest..fastest).contains(&velocity.norm()) {
            return None;
        }
        let is_beside = |(at, theirs): &&(Vec2, Vec2)| {
            (at - position).norm() < MOTION.belt_width && theirs.dot(&velocity) > 0.0
        };
        let others = self.0.iter().filter(is_beside).take(COMPARED);
        let alike = others
            .clone()
            .filter(|(_, theirs)| (theirs - velocity).norm() < MOTION.belt_spread);
        let (count, sum) = alike.fold((1, velocity.norm()), |(count, sum), (_, theirs)| {
            (count + 1, sum + theirs.norm())
        });
        (count > 1 && 3 * count > 2 * (others.count() + 1)).then(|| sum / count as f64)
    }
}
