//! The dynamic programme over critical points (§4.5), with the pruning rules of §4.6.
//!
//! The cheapest way on from a point depends only on those from later levels. Each is worked out
//! once, when first needed, so the values flow from the last level back to the origin and points
//! that cannot matter are never visited.

use throng_floor::Vec2;

use super::scene::{Cross, Frame, Waypoint, horizon};
use super::{Request, Settings};

/// Rule 5 needs a path to compare with. Assuming one that costs so many times a free walk gives it
/// one from the start.
const ASSUMED_DETOURS: [f64; 6] = [1.005, 1.03, 1.1, 1.25, 1.6, 2.5];

#[derive(Clone, Copy, Debug)]
struct Node {
    point: Waypoint,
    /// The energy from here to the goal if `settled`, or else a lower bound on it.
    energy: f64,
    settled: bool,
    /// Whether the straight way to the goal has been found blocked.
    blocked: bool,
    next: Option<usize>,
}

/// Memory that one search leaves for the next.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    crosses: Vec<Cross>,
    nodes: Vec<Node>,
    /// Untried stretches of the points being examined, each with the least that it can lead to.
    options: Vec<(f64, usize)>,
}

pub struct Search<'a> {
    settings: &'a Settings,
    request: &'a Request<'a>,
    frame: Frame,
    space: &'a mut Workspace,
}

impl<'a> Search<'a> {
    pub fn new(settings: &'a Settings, request: &'a Request<'a>, space: &'a mut Workspace) -> Self {
        let frame = Frame::of(request);
        frame.perceive(request, settings.distance, &mut space.crosses);
        space.crosses.truncate(settings.most_people);
        space.nodes.clear();
        let mut search = Self {
            settings,
            request,
            frame,
            space,
        };
        search.add_node(Waypoint {
            position: Vec2::zeros(),
            time: 0.0,
        });
        search
    }

    /// The least energy to the goal, if a path exists that costs less than the settings allow.
    pub fn solve(&mut self) -> Option<f64> {
        let free = self.space.nodes[0].energy;
        if self.settings.prune && self.finishes(0) {
            return Some(free);
        }
        self.add_critical_points();
        let dearest = free * self.settings.dearest_detour;
        let assumed = ASSUMED_DETOURS
            .iter()
            .map(|times| free * times)
            .filter(|&budget| self.settings.prune && budget < dearest);
        assumed
            .chain([dearest])
            .find_map(|budget| self.cheapest_from(0, budget))
    }

    /// The path that [`Self::solve`] found, in the floor's frame, without the origin.
    pub fn path(&self) -> impl Iterator<Item = Waypoint> {
        let nodes = std::iter::successors(Some(&self.space.nodes[0]), |node| {
            node.next.map(|next| &self.space.nodes[next])
        });
        nodes.map(|node| {
            let point = node.next.map_or_else(
                || self.finish(node.point),
                |next| self.space.nodes[next].point,
            );
            Waypoint {
                position: self.frame.place_out(point.position),
                ..point
            }
        })
    }

    /// The preferred speed, straight ahead.
    pub fn free_velocity(&self) -> Vec2 {
        self.frame.turn_out(Vec2::y()) * self.request.metabolism.preferred_speed()
    }

    pub fn critical_points(&self) -> usize {
        self.space.nodes.len() - 1
    }

    fn add_node(&mut self, point: Waypoint) {
        let energy = (self.finish(point).position - point.position).norm()
            * self.request.metabolism.least_per_metre();
        self.space.nodes.push(Node {
            point,
            energy,
            settled: false,
            blocked: false,
            next: None,
        });
    }

    fn add_critical_points(&mut self) {
        let distance = self
            .finish(self.space.nodes[0].point)
            .position
            .norm()
            .min(self.settings.distance);
        let last = horizon(
            &self.space.crosses,
            distance,
            self.request.metabolism.preferred_speed(),
        );
        for level in
            1..=((last / self.settings.sampling + 1e-9) as usize).min(self.settings.most_levels)
        {
            let time = level as f64 * self.settings.sampling;
            for cross in 0..self.space.crosses.len() {
                for position in self.space.crosses[cross].arm_ends(time) {
                    let point = Waypoint { position, time };
                    // What the origin cannot reach directly, it cannot reach by a detour either.
                    if !self.settings.prune
                        || (self.can_walk(self.space.nodes[0].point, point)
                            && !self.is_occupied(point))
                    {
                        self.add_node(point);
                    }
                }
            }
        }
    }

    /// Where and when the goal is reached by walking straight to it at the preferred speed
    /// (characteristic B.1).
    fn finish(&self, from: Waypoint) -> Waypoint {
        let position = self
            .frame
            .finish(self.request.goal, self.settings.distance, from.position);
        Waypoint {
            position,
            time: from.time
                + (position - from.position).norm() / self.request.metabolism.preferred_speed(),
        }
    }

    fn finishes(&mut self, index: usize) -> bool {
        let node = self.space.nodes[index];
        let blocked = node.blocked || !self.is_clear(node.point, self.finish(node.point));
        self.space.nodes[index].blocked = blocked;
        !blocked
    }

    /// Rule 1: no point inside someone's circle.
    fn is_occupied(&self, point: Waypoint) -> bool {
        self.space.crosses.iter().any(|cross| cross.holds(point))
    }

    /// Rules 2 and 6: not above the top speed, and not backward.
    fn can_walk(&self, from: Waypoint, to: Waypoint) -> bool {
        let (stretch, reach) = (
            to.position - from.position,
            (to.time - from.time) * self.top_speed(),
        );
        to.time > from.time
            && stretch.norm_squared() <= reach * reach
            && !(self.settings.forward_only && stretch.y < 0.0)
    }

    fn top_speed(&self) -> f64 {
        self.settings.top_speed_ratio * self.request.metabolism.preferred_speed()
    }

    /// No collision, and rule 3: no part outside the corridor.
    fn is_clear(&self, from: Waypoint, to: Waypoint) -> bool {
        !self
            .space
            .crosses
            .iter()
            .any(|cross| cross.blocks(from, to))
            && self.request.passable.is_none_or(|passable| {
                passable(
                    self.frame.place_out(from.position),
                    self.frame.place_out(to.position),
                )
            })
    }

    fn stretch_energy(&self, from: Waypoint, to: Waypoint) -> f64 {
        self.request.metabolism.stretch(
            (to.position - from.position).norm_squared(),
            to.time - from.time,
        )
    }

    /// The least energy from a point to the goal, if that is below `budget`.
    fn cheapest_from(&mut self, index: usize, budget: f64) -> Option<f64> {
        let node = self.space.nodes[index];
        if !node.settled && node.energy < budget {
            let found = if self.settings.prune {
                self.examine(index, budget)
            } else {
                self.examine_all(index)
            };
            let settled = found.is_some() || !self.settings.prune;
            let (energy, next) =
                found.unwrap_or((if settled { f64::INFINITY } else { budget }, None));
            self.space.nodes[index] = Node {
                energy,
                next,
                settled,
                ..self.space.nodes[index]
            };
        }
        Some(self.space.nodes[index].energy).filter(|&energy| energy < budget)
    }

    fn examine(&mut self, index: usize, budget: f64) -> Option<(f64, Option<usize>)> {
        let from = self.space.nodes[index].point;
        if self.finishes(index) {
            return Some((self.space.nodes[index].energy, None));
        }
        let first = self.space.options.len();
        for next in index + 1..self.space.nodes.len() {
            let to = self.space.nodes[next];
            if self.can_walk(from, to.point) {
                // Rule 4: a point from which the goal cannot be reached has infinite energy, and
                // drops out here.
                let least = self.stretch_energy(from, to.point) + to.energy;
                self.space
                    .options
                    .extend((least < budget).then_some((least, next)));
            }
        }
        self.space.options[first..]
            .sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let (mut best, mut budget) = (None, budget);
        for option in first..self.space.options.len() {
            let (least, next) = self.space.options[option];
            // Rule 5: nothing that follows can beat the best so far.
            if least >= budget {
                break;
            }
            let to = self.space.nodes[next].point;
            let stretch = self.stretch_energy(from, to);
            if let Some(rest) = self
                .is_clear(from, to)
                .then(|| self.cheapest_from(next, budget - stretch))
                .flatten()
            {
                budget = stretch + rest;
                best = Some((budget, Some(next)));
            }
        }
        self.space.options.truncate(first);
        best
    }

    /// Tries every stretch, and only then asks whether it is allowed.
    fn examine_all(&mut self, index: usize) -> Option<(f64, Option<usize>)> {
        let from = self.space.nodes[index].point;
        let mut best = self
            .finishes(index)
            .then(|| (self.space.nodes[index].energy, None));
        for next in index + 1..self.space.nodes.len() {
            let to = self.space.nodes[next].point;
            let rest = self.cheapest_from(next, f64::INFINITY).filter(|_| {
                self.is_clear(from, to) && self.can_walk(from, to) && !self.is_occupied(to)
            });
            if let Some(energy) = rest
                .map(|rest| rest + self.stretch_energy(from, to))
                .filter(|&energy| best.is_none_or(|(least, _)| energy < least))
            {
                best = Some((energy, Some(next)));
            }
        }
        best
    }
}
