//! People who come off trains in waves, cross from street to street, walk in groups, and wait by
//! the board.
//!
//! Each heads for the corner or the goal that they can see, and sidesteps whoever they would soon
//! meet.

use rand::RngExt;
use rand_distr::{Distribution, Normal, StandardNormal};

use crate::gates::{Gate, LANES};
use crate::station::{HALL, OBSTACLES, PLATFORMS, Rect, STREETS, WAITING, doors};
use crate::{Random, STEP, Vec2};

/// Seconds between trains, and for which people pour off one.
const HEADWAY: f64 = 35.0;
const ALIGHTING: f64 = 14.0;
/// Parties a second from a platform while a train empties, and from the streets.
const FROM_TRAIN: f64 = 2.0;
const FROM_STREET: f64 = 1.1;
const PERSONAL_SPACE: f64 = 0.6;

#[derive(Clone, Debug)]
pub struct Walker {
    pub id: u64,
    pub position: Vec2,
    pub velocity: Vec2,
    pub sits: bool,
    /// Whether they will sit where they wait.
    takes_seat: bool,
    party: u64,
    speed: f64,
    goal: Vec2,
    /// Where, and for how many more seconds, they wait first.
    pause: Option<(Vec2, f64)>,
    /// A slowly changing error of heading, in radians.
    meander: f64,
}

impl Walker {
    /// Someone whom another model moves, as far as a sensor can tell.
    pub fn seen_at(id: u64, position: Vec2, velocity: Vec2) -> Self {
        let (sits, takes_seat, party, speed, pause, meander) = Default::default();
        Self {
            id,
            position,
            velocity,
            sits,
            takes_seat,
            party,
            speed,
            goal: position,
            pause,
            meander,
        }
    }

    /// In metres, as they are now. The golden ratio spreads it evenly from 1.52 to 1.9.
    pub fn height(&self) -> f64 {
        (1.52 + 0.38 * (self.id as f64 * 0.618_034).fract()) * if self.sits { 0.75 } else { 1.0 }
    }
}

pub struct Crowd {
    sitters: f64,
    gates: Vec<Gate>,
    walkers: Vec<Walker>,
    /// Where people came in, which is way 0, and went out in the last step.
    passages: Vec<(Vec2, usize)>,
    busyness: f64,
    seconds: f64,
    last_id: u64,
    random: Random,
}

impl Crowd {
    pub fn new(busyness: f64, sitters: f64, has_gates: bool, random: Random) -> Self {
        let gates = LANES
            .iter()
            .filter(|_| has_gates)
            .map(|_| Gate::default())
            .collect();
        Self {
            gates,
            walkers: Vec::new(),
            passages: Vec::new(),
            busyness,
            sitters,
            seconds: 0.0,
            last_id: 0,
            random,
        }
    }

    pub fn walkers(&self) -> &[Walker] {
        &self.walkers
    }

    pub fn passages(&self) -> &[(Vec2, usize)] {
        &self.passages
    }

    pub fn step(&mut self) {
        self.seconds += STEP;
        self.passages.clear();
        self.admit();
        self.work_the_gates();
        let wishes: Vec<Vec2> = self
            .walkers
            .iter()
            .map(|walker| wish(walker, &self.walkers))
            .collect();
        for (walker, wish) in self.walkers.iter_mut().zip(wishes) {
            let jolt: f64 = StandardNormal.sample(&mut self.random);
            walker.meander = 0.97 * walker.meander + 0.025 * jolt;
            let is_at_seat =
                |(spot, _): (Vec2, f64)| walker.sits || (spot - walker.position).norm() < 0.8;
            walker.sits = walker.takes_seat && walker.pause.is_some_and(is_at_seat);
            walker.velocity +=
                (if walker.sits { Vec2::zeros() } else { wish } - walker.velocity) * (STEP / 0.5);
            let moved = HALL
                .grown(-0.2)
                .nearest(walker.position + walker.velocity * STEP);
            // Against an obstacle, whichever part of the step is free.
            let options = [
                moved,
                Vec2::new(moved.x, walker.position.y),
                Vec2::new(walker.position.x, moved.y),
            ];
            let free = options.into_iter().find(|&point| {
                OBSTACLES
                    .iter()
                    .all(|obstacle| !obstacle.grown(0.15).contains(point))
            });
            walker.position = free.unwrap_or(walker.position);
            if let Some((_, left)) = walker
                .pause
                .as_mut()
                .filter(|(spot, _)| (spot - walker.position).norm() < 1.5)
            {
                *left -= STEP;
            }
            walker.pause = walker.pause.filter(|&(_, left)| left > 0.0);
        }
        let has_left = |walker: &mut Walker| {
            doors().any(|(_, door)| {
                door.contains(walker.goal) && door.grown(-0.2).contains(walker.position)
            })
        };
        let left = self.walkers.extract_if(.., has_left);
        self.passages
            .extend(left.map(|walker| (walker.position, 1)));
    }

    fn admit(&mut self) {
        let platform = PLATFORMS[(self.seconds / HEADWAY) as usize % PLATFORMS.len()].1;
        let from_train = if self.seconds % HEADWAY < ALIGHTING {
            FROM_TRAIN
        } else {
            0.0
        };
        for _ in 0..self.parties(from_train) {
            let street = self.pick(&STREETS);
            let known = self.last_id;
            self.add_party(platform, street, false);
            for id in (known + 1..=self.last_id).filter(|_| platform.0 == PLATFORMS[0].1.0) {
                self.gates
                    .iter_mut()
                    .min_by_key(|gate| gate.queue.len())
                    .into_iter()
                    .for_each(|gate| gate.queue.push(id));
            }
        }
        for _ in 0..self.parties(FROM_STREET) {
            let (first, onward) = (
                self.random.random_range(0..STREETS.len()),
                self.random.random_range(1..STREETS.len()),
            );
            let travels = self.random.random_bool(0.65);
            let to = if travels {
                self.pick(&PLATFORMS)
            } else {
                STREETS[(first + onward) % STREETS.len()].1
            };
            let waits = travels && self.random.random_bool(0.25);
            self.add_party(STREETS[first].1, to, waits);
        }
    }

    /// Those who queue pause at their places until they are let through.
    fn work_the_gates(&mut self) {
        for (lane, gate) in self.gates.iter_mut().enumerate() {
            for walker in &mut self.walkers {
                let Some(rank) = gate.queue.iter().position(|&id| id == walker.id) else {
                    continue;
                };
                let place = Gate::place(lane, rank);
                let passes = rank == 0
                    && (walker.position - place).norm() < 0.9
                    && gate.admit(self.seconds, self.busyness);
                // Straight through the gate first.
                walker.pause = Some(if passes {
                    (place - Vec2::y() * 2.5, STEP)
                } else {
                    (place, f64::MAX)
                });
            }
        }
    }

    fn parties(&mut self, per_second: f64) -> usize {
        (per_second * self.busyness * STEP + self.random.random::<f64>()) as usize
    }

    fn pick(&mut self, doors: &[(&str, Rect)]) -> Rect {
        doors[self.random.random_range(0..doors.len())].1
    }

    fn add_party(&mut self, from: Rect, to: Rect, waits: bool) {
        let random = &mut self.random;
        let size = [1, 1, 1, 1, 1, 1, 1, 2, 2, 3][random.random_range(0..10)];
        let speed = Normal::new(1.35 - 0.1 * f64::from(size - 1), 0.2)
            .map_or(1.3, |normal| normal.sample(random))
            .clamp(0.6, 2.0);
        let (start, goal, spot) = (
            random.random_range(0.1..0.55),
            random.random_range(0.1..0.55),
            WAITING.at(random.random(), random.random()),
        );
        let takes_seat = waits && self.sitters > 0.0 && random.random_bool(self.sitters.min(1.0));
        let pause =
            waits.then(|| random.random_range(10.0..60.0) * if takes_seat { 4.0 } else { 1.0 });
        let party = self.last_id + 1;
        for member in 0..size {
            // Side by side, along the door.
            let abreast = |door: Rect, share: f64| {
                let share = share + 0.16 * f64::from(member);
                if door.2 - door.0 > door.3 - door.1 {
                    door.at(share, 0.5)
                } else {
                    door.at(0.5, share)
                }
            };
            let (position, goal) = (abreast(from, start), abreast(to, goal));
            if self
                .walkers
                .iter()
                .all(|other| (other.position - position).norm() > 0.45)
            {
                self.last_id += 1;
                self.passages.push((position, 0));
                let pause =
                    pause.map(|seconds| (spot + Vec2::new(0.7 * f64::from(member), 0.0), seconds));
                let velocity = (goal - position).normalize() * speed;
                self.walkers.push(Walker {
                    id: self.last_id,
                    position,
                    velocity,
                    sits: false,
                    takes_seat,
                    party,
                    speed,
                    goal,
                    pause,
                    meander: 0.0,
                });
            }
        }
    }
}

/// The goal if it is in view, or else the best corner of what hides it.
fn next_point(from: Vec2, goal: Vec2) -> Vec2 {
    let hiding = OBSTACLES
        .iter()
        .filter(|obstacle| obstacle.grown(0.14).blocks(from, goal));
    let Some(obstacle) = hiding.min_by(|a, b| {
        (a.nearest(from) - from)
            .norm()
            .total_cmp(&(b.nearest(from) - from).norm())
    }) else {
        return goal;
    };
    let corners = obstacle
        .grown(0.8)
        .corners()
        .into_iter()
        .filter(|&corner| !obstacle.blocks(from, corner) && (corner - from).norm() > 0.5);
    let detour = |corner: &Vec2| {
        (corner - from).norm()
            + (goal - corner).norm()
            + 2.0 * f64::from(obstacle.blocks(*corner, goal) && (corner - from).norm() < 1.5)
    };
    corners
        .min_by(|a, b| detour(a).total_cmp(&detour(b)))
        .unwrap_or(goal)
}

fn wish(walker: &Walker, everyone: &[Walker]) -> Vec2 {
    let target = walker.pause.map_or(walker.goal, |(spot, _)| spot);
    let ahead = (next_point(walker.position, target) - walker.position)
        .try_normalize(1e-9)
        .unwrap_or_default();
    let urge = walker.pause.map_or(1.0, |(spot, _)| {
        ((spot - walker.position).norm() - 0.5).clamp(0.0, 1.0)
    });
    let mut wish = (ahead + Vec2::new(-ahead.y, ahead.x) * walker.meander) * walker.speed * urge;
    for other in everyone.iter().filter(|other| other.id != walker.id) {
        let (offset, closing) = (
            other.position - walker.position,
            walker.velocity - other.velocity,
        );
        if other.party == walker.party && offset.norm() > 1.0 {
            wish += offset.normalize() * 0.15 * urge;
        }
        let when = (offset.dot(&closing) / (closing.norm_squared() + 1e-6)).clamp(0.0, 2.0);
        let miss = offset - closing * when;
        if miss.norm() < PERSONAL_SPACE {
            wish -= miss.try_normalize(1e-9).unwrap_or(Vec2::y()) * (PERSONAL_SPACE - miss.norm())
                / (0.25 + when);
        }
    }
    wish.cap_magnitude(1.3 * walker.speed)
}
