//! One step of everyone on a floor. The geodesic field gives the way, the density ahead bounds the
//! speed, and bodies that touch are moved apart.

use throng_floor::{Vec2, capped, left_of, unit};

use crate::bottlenecks::{Meter, capacity};
use crate::ground::{Ground, KERNEL, kernel};
use crate::neighbours::Neighbours;
use crate::walker::Walker;

/// In seconds.
pub const STEP: f64 = 0.1;
/// In metres: between the middles of two who touch, and from a walker to where they feel the density.
pub const CONTACT: f64 = 0.42;
const AHEAD: f64 = 0.45;
/// The range of the push between people, R_e of the geodesic model.
const PUSH_RANGE: f64 = 0.3;
/// Kladek's formula has Weidmann's density of a standstill, and the free speed of the open corridors at
/// Jülich (Zhang et al., 2011).
const JAM_DENSITY: f64 = 5.4;
const BRISK: f64 = 1.6;
/// Those who are held up keep more distance than those who move (the slow-to-start rule of Barlovic et
/// al., 1998). Each has its speed and its exponent: the first is Weidmann's, and the second
/// that of those corridors.
const HELD_UP: [f64; 2] = [0.6, 1.913];
const MOVING: [f64; 2] = [0.9, 2.9];
/// At a bottleneck people mind the room so many metres on, and not the queue about them.
const BEYOND: f64 = 1.3;
/// Those who meet a crowd edge through it at this share of the speed that their own stream allows.
const EDGING: f64 = 0.15;

/// The speed that a density allows someone whose `speed` this has lately been.
fn allowed(density: f64, speed: f64) -> f64 {
    let moving = ((speed - HELD_UP[0]) / (MOVING[0] - HELD_UP[0])).clamp(0.0, 1.0);
    let exponent = HELD_UP[1] + moving * (MOVING[1] - HELD_UP[1]);
    BRISK * (1.0 - (-exponent * (1.0 / density.max(1e-3) - 1.0 / JAM_DENSITY)).exp()).max(0.0)
}

/// What one walker feels of the others.
#[derive(Default)]
struct Felt {
    /// Sums of the kernel: of everyone, and of those who go their way.
    all: f64,
    own_stream: f64,
    /// Toward their left, from those ahead; and the metres by which they must move to be free.
    push: f64,
    overlap: Vec2,
}

#[derive(Default)]
pub struct Walking {
    neighbours: Neighbours,
    /// By walker: their way, which is zero while they stand; and the density that they last felt.
    ways: Vec<Vec2>,
    pub densities: Vec<f64>,
    steps: Vec<Vec2>,
    pub meters: Vec<Meter>,
}

impl Walking {
    /// Everyone decides from the same present. `moved` hears of each step, from where it began.
    pub fn step(
        &mut self,
        now: f64,
        walkers: &mut [Walker],
        ground: &Ground,
        mut moved: impl FnMut(&mut Walker, Vec2),
    ) {
        self.meters
            .resize(ground.bottlenecks.len(), Meter::default());
        self.neighbours
            .fill(KERNEL, walkers.iter().map(|walker| walker.position));
        self.ways.clear();
        self.ways.extend(walkers.iter().map(|walker| {
            walker.goal().map_or(Vec2::zeros(), |goal| {
                ground.fields[goal].way(ground.cell(walker.position))
            })
        }));
        self.densities.clear();
        self.steps.clear();
        for (index, walker) in walkers.iter().enumerate() {
            let way = self.ways[index];
            let mut felt = self.feel(index, walkers, AHEAD);
            let mut ahead = AHEAD;
            if ground.is_at_bottleneck(walker.position) {
                ahead = BEYOND;
                Felt {
                    all: felt.all,
                    own_stream: felt.own_stream,
                    ..
                } = self.feel(index, walkers, ahead);
            }
            let area = ground.kernel_area(walker.position + ahead * way);
            // They are part of the crowd themselves, as soon as there is one.
            let density = |others: f64| (others + kernel(ahead * ahead) * others.min(1.0)) / area;
            let allowed = |others: f64| {
                allowed(density(others), walker.velocity.norm()) * (walker.pace / BRISK).max(1.0)
            };
            let speed = allowed(felt.all)
                .max(EDGING * allowed(felt.own_stream))
                .min(walker.pace * walker.sidestep.norm());
            let heading = unit(
                way * walker.sidestep.x
                    + left_of(way) * (walker.sidestep.y + felt.push.clamp(-0.7, 0.7)),
            );
            self.densities.push(density(felt.all));
            self.steps
                .push(heading * speed * STEP + capped(felt.overlap, 0.5 * STEP));
        }
        for (walker, &step) in walkers.iter_mut().zip(&self.steps) {
            let from = walker.position;
            let mut to = clear_of_walls(from, step, walker, ground);
            if let Some(number) = ground.bottleneck_between(from, to) {
                let bottleneck = &ground.bottlenecks[number];
                let is_onward = walker.goal().is_some_and(|goal| {
                    ground.fields[goal].way(ground.cell(from)).dot(&step) > 0.0
                });
                if !is_onward || !self.meters[number].admits(now, capacity(bottleneck.width())) {
                    to = from;
                }
            }
            (walker.position, walker.velocity) = (to, (to - from) / STEP);
            moved(walker, from);
        }
    }

    fn feel(&self, index: usize, walkers: &[Walker], ahead: f64) -> Felt {
        let (position, way, mut felt) =
            (walkers[index].position, self.ways[index], Felt::default());
        let centre = position + ahead * way;
        self.neighbours.around(centre, |other| {
            let weight = kernel((walkers[other].position - centre).norm_squared());
            if weight == 0.0 || other == index {
                return;
            }
            let (offset, likeness) = (
                walkers[other].position - position,
                self.ways[other].dot(&way),
            );
            let metres = offset.norm();
            felt.all += weight;
            felt.own_stream += weight * f64::from(likeness > 0.5);
            if metres < CONTACT {
                // Two at one spot part by their order.
                let apart = if metres > 1e-9 {
                    offset / metres
                } else {
                    Vec2::x() * if other > index { 1.0 } else { -1.0 }
                };
                felt.overlap -= apart * (CONTACT - metres) / 2.0;
            }
            if offset.dot(&way) > 0.0 {
                // Those who meet head-on keep to their right.
                let side = way.perp(&offset) / metres.max(1e-9) + 0.3 * (-likeness).max(0.0);
                felt.push -= side * (-(metres - CONTACT).max(0.0) / PUSH_RANGE).exp();
            }
        });
        felt
    }

    /// Whether one more can come in at a place.
    pub fn has_room(&self, point: Vec2, walkers: &[Walker], ground: &Ground) -> bool {
        let mut people = 0.0;
        if !self.ways.is_empty() {
            self.neighbours.around(point, |other| {
                people += walkers
                    .get(other)
                    .map_or(0.0, |other| kernel((other.position - point).norm_squared()))
            });
        }
        people / ground.kernel_area(point) < JAM_DENSITY / 2.0
    }
}

/// A step that would end in a wall slides along it, or else follows the way, or one of the axes.
fn clear_of_walls(from: Vec2, step: Vec2, walker: &Walker, ground: &Ground) -> Vec2 {
    let (cell, step) = (ground.cell(from), capped(step, 0.22));
    if ground.holds(from + step) {
        return from + step;
    }
    let inward = ground.raster.inward(cell);
    let way = walker
        .goal()
        .map_or(Vec2::zeros(), |goal| ground.fields[goal].way(cell))
        * step.norm();
    let tries = [
        step - inward * step.dot(&inward).min(0.0),
        way,
        Vec2::new(way.x, 0.0),
        Vec2::new(0.0, way.y),
    ];
    tries
        .into_iter()
        .filter(|it| it.dot(&way) >= 0.05 * way.norm_squared())
        .map(|it| from + it)
        .find(|&to| ground.holds(to))
        .unwrap_or(from)
}
