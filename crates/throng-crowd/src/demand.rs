//! One draw of who is there, who will come, and when the trains call. Both cases of a run share it.

use rand::RngExt;
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_tracker::Model;
use throng_tracker::outset::{ExpectedTrain, FloorOutset, Outset, Possible};

use crate::changes::{Change, Effect};
use crate::layout::{Layout, Leads, Level, Way, locate};
use crate::lingering::Lingering;
use crate::neighbours::Neighbours;
use crate::walker::{Errand, Random, Walker, choose, exponential, factor, normal};

/// Weidmann's (1993) free speed, and how far people's differ from it as a share.
const PACE: f64 = 1.34;
const PACE_SPREAD: f64 = 0.17;
/// How far all of a site's arrivals may be from their recent rate in the next minutes, as a share.
const SURGE: f64 = 0.12;
/// A rate's Gamma prior counts for so many people.
const ASSUMED_PEOPLE: f64 = 0.3;
/// Someone is held up by a crowd if so many others are within a metre.
const CROWDED: usize = 3;

/// What a floor's people have taught of themselves.
pub struct Habits {
    pub pace: f64,
    /// The mean seconds that a visit takes beyond walking its way.
    pub stay: f64,
    pub lingering: Lingering,
    /// By each of the outset's people, whether they are in a crowd.
    is_crowded: Vec<bool>,
}

#[derive(Clone)]
pub struct Arrival {
    pub time: f64,
    /// The floor and the exit.
    pub door: [usize; 2],
    /// They come if the arrivals are more than so many times the expected ones. It is negative for
    /// those whom a change brings.
    pub threshold: f64,
    pub walker: Walker,
}

pub struct Call {
    pub door: [usize; 2],
    pub trip: SmolStr,
    /// When it is expected, and when it comes in this draw; when boarding begins, and when it leaves.
    pub expected: f64,
    pub arrival: f64,
    pub boarding: [f64; 2],
}

pub struct Demand {
    /// By floor.
    pub present: Vec<Vec<Walker>>,
    /// Those who are on each way, with the seconds until they come off.
    pub riders: Vec<(usize, f64, Walker)>,
    /// In order of time.
    pub arrivals: Vec<Arrival>,
    pub calls: Vec<Call>,
    /// By way, in people a second.
    pub capacities: Vec<f64>,
}

pub fn rate(floor: &FloorOutset, exit: usize) -> f64 {
    floor.doors[exit].people / floor.doors[exit].seconds.max(1.0)
}

impl Habits {
    pub fn of(floor: &FloorOutset, level: &Level) -> Self {
        let (pace, is_crowded) = (free_pace(floor), crowded(&floor.people));
        let lingering = Lingering::of(floor, level, pace);
        let open = (0..level.doors.len()).filter(|&door| level.doors[door].is_open);
        let arrivals: f64 = open.map(|door| rate(floor, door)).sum();
        // By Little's law, those who usually neither walk nor queue are staying. On a platform they wait instead.
        let queuing: f64 = floor
            .people
            .iter()
            .zip(&is_crowded)
            .map(|(it, &is)| it.people * f64::from(is))
            .sum();
        let has_trains = level.doors.iter().any(|door| door.leads == Leads::ToTrains);
        let heads = floor
            .usual_heads
            .unwrap_or_else(|| floor.people.iter().map(|it| it.people).sum());
        let staying = if has_trains {
            0.0
        } else {
            (heads - arrivals * lingering.metres / pace - queuing).max(0.0)
        };
        Self {
            pace,
            stay: staying / arrivals.max(1e-3),
            lingering,
            is_crowded,
        }
    }

    fn walker(&self, position: Vec2, random: &mut Random) -> Walker {
        Walker::new(
            position,
            self.pace * factor(PACE_SPREAD, random).clamp(0.5, 1.5),
            random,
        )
    }
}

/// The speed that people keep in the places where they are fastest, since elsewhere they may be held up.
fn free_pace(floor: &FloorOutset) -> f64 {
    let learned = floor
        .routes
        .iter()
        .filter(|_| floor.site.filter.uses(Model::Lattice))
        .flat_map(|routes| &routes.1);
    let mut speeds = Vec::from_iter(
        learned
            .filter(|sums| sums[0] >= 3.0)
            .map(|sums| f64::from(sums[3] / sums[0])),
    );
    speeds.sort_by(f64::total_cmp);
    speeds
        .get(speeds.len() * 9 / 10)
        .map_or(PACE, |&speed| speed.clamp(0.75 * PACE, 1.25 * PACE))
}

fn crowded(people: &[Possible]) -> Vec<bool> {
    let (rows, mut neighbours) = (
        Vec::from_iter(people.iter().filter(|it| it.region.is_none())),
        Neighbours::default(),
    );
    neighbours.fill(1.0, rows.iter().map(|it| it.position));
    let is_crowded = |own: &Possible| {
        let mut near = 0;
        neighbours.around(own.position, |other| {
            near += usize::from((rows[other].position - own.position).norm() < 1.0)
        });
        near > CROWDED
    };
    people
        .iter()
        .map(|it| it.region.is_none() && is_crowded(it))
        .collect()
}

/// Those that are announced. Where none is, the last ones repeat at their mean interval.
pub fn trains(floor: &FloorOutset, outset: &Outset, seconds: f64) -> Vec<ExpectedTrain> {
    let mut calls = floor.trains.calls.clone();
    if let [first, .., last] = &calls.clone()[..]
        && last.arrival <= outset.time
    {
        let (count, headway) = (
            calls.len(),
            ((last.arrival - first.arrival) / (calls.len() - 1) as f64).max(60.0),
        );
        for number in 0..((outset.time - last.arrival + seconds) / headway) as usize {
            let like = calls[number % count].clone();
            let shift = last.arrival + headway * (number + 1) as f64 - like.arrival;
            let next = ExpectedTrain {
                trip: SmolStr::default(),
                arrival: like.arrival + shift,
                departure: like.departure + shift,
                ..like
            };
            calls.extend((next.arrival > outset.time).then_some(next));
        }
    }
    calls.retain(|call| call.departure > outset.time && call.arrival - outset.time < seconds);
    calls
}

/// All that every draw starts from.
pub struct Source<'a> {
    pub outset: &'a Outset,
    pub layout: &'a Layout,
    pub habits: &'a [Habits],
    pub ways: &'a [Way],
    pub changes: &'a [Change],
    pub seconds: f64,
}

impl Source<'_> {
    /// The most times the expected arrivals that either case has.
    pub fn most_arrivals(&self) -> f64 {
        self.changes
            .iter()
            .filter_map(|change| {
                if let Effect::Arrivals(times) = change.effect {
                    Some(times)
                } else {
                    None
                }
            })
            .fold(1.0, f64::max)
    }

    pub fn draw(&self, random: &mut Random) -> Demand {
        let present = (0..self.outset.floors.len())
            .map(|floor| self.draw_present(floor, random))
            .collect();
        let capacities = self
            .ways
            .iter()
            .map(|way| {
                way.capacity[0] + (way.capacity[1] - way.capacity[0]) * random.random::<f64>()
            })
            .collect();
        let mut demand = Demand {
            present,
            riders: Vec::new(),
            arrivals: Vec::new(),
            calls: Vec::new(),
            capacities,
        };
        for (number, (way, load)) in self.ways.iter().zip(&self.outset.links).enumerate() {
            for _ in 0..(load.people + random.random::<f64>()) as usize {
                let walker = Walker {
                    is_original: true,
                    ..self.habits[way.ends[1][0]].walker(Vec2::zeros(), random)
                };
                demand
                    .riders
                    .push((number, way.seconds * random.random::<f64>(), walker));
            }
        }
        let surge = factor(SURGE, random);
        for floor in 0..self.outset.floors.len() {
            self.draw_arrivals(floor, surge, &mut demand, random);
            self.draw_trains(floor, &mut demand, random);
        }
        self.draw_added(&mut demand, random);
        demand.arrivals.sort_by(|a, b| a.time.total_cmp(&b.time));
        demand
    }

    fn draw_present(&self, number: usize, random: &mut Random) -> Vec<Walker> {
        let (floor, level, habits) = (
            &self.outset.floors[number],
            &self.layout.levels[number],
            &self.habits[number],
        );
        let factors = Vec::from_iter(floor.doubts.iter().map(|&doubt| factor(doubt, random)));
        // Systematic sampling, since a region's doubt already has the chance of counting.
        let (mut walkers, mut owed) = (Vec::new(), random.random::<f64>());
        for (possible, &is_crowded) in floor.people.iter().zip(&habits.is_crowded) {
            let people = match possible.region {
                Some(region) => {
                    owed = owed.fract() + possible.people * factors[region];
                    owed as usize
                }
                None => usize::from(random.random::<f64>() < possible.people),
            };
            for _ in 0..people {
                let drawn =
                    possible.position + Vec2::new(normal(random), normal(random)) * possible.spread;
                let is_sound = level.ground.holds(drawn)
                    && !level.ground.room.separates(possible.position, drawn);
                let mut walker = habits.walker(
                    if is_sound {
                        drawn
                    } else {
                        level.ground.place(possible.position)
                    },
                    random,
                );
                let usual = || {
                    choose(
                        floor
                            .doors
                            .iter()
                            .map(|door| door.left + 0.1)
                            .enumerate()
                            .filter(|it| level.doors[it.0].leads != Leads::Nowhere),
                        &mut walker.random,
                    )
                };
                (walker.exit, walker.is_original) = (
                    choose(possible.exits.iter().copied(), random)
                        .or_else(usual)
                        .unwrap_or(0),
                    true,
                );
                walker.pace = possible
                    .speed
                    .filter(|&speed| !is_crowded && speed > 0.6 * habits.pace)
                    .map_or(walker.pace, |speed| speed.min(2.0));
                let stay = exponential(1.0, random);
                let (metres, share) =
                    habits
                        .lingering
                        .draw(&level.ground, walker.exit, walker.position, random);
                walker.errand = match level.doors[walker.exit].leads {
                    Leads::ToTrains => Errand::Wait(f64::MIN),
                    _ if is_crowded => Errand::Leave,
                    _ if possible.stay > 0.0 => Errand::StandUntil(stay * possible.stay),
                    _ if habits.stay > 0.0 => Errand::Linger {
                        goal: walker.exit,
                        metres,
                        seconds: stay * share * habits.stay,
                    },
                    _ => Errand::Leave,
                };
                walkers.push(walker);
            }
        }
        walkers
    }

    /// A Poisson process at each door to the outside, at a rate from its Gamma posterior. It is drawn for
    /// the busier case, and thinned for the other.
    fn draw_arrivals(&self, floor: usize, surge: f64, demand: &mut Demand, random: &mut Random) {
        let doors = self.layout.levels[floor]
            .doors
            .iter()
            .zip(&self.outset.floors[floor].doors)
            .enumerate();
        for (exit, (_, usage)) in
            doors.filter(|(_, (door, usage))| door.leads == Leads::Outside && usage.seconds > 0.0)
        {
            let people = rand_distr::Gamma::new(usage.people.max(0.0) + ASSUMED_PEOPLE, 1.0)
                .map_or(0.0, |gamma| random.sample(gamma));
            let (interval, mut time) = (
                usage.seconds / (people * surge * self.most_arrivals()).max(1e-9),
                0.0,
            );
            loop {
                time += exponential(interval, random);
                if time >= self.seconds {
                    break;
                }
                let (threshold, walker) = (
                    random.random::<f64>() * self.most_arrivals(),
                    self.habits[floor].walker(Vec2::zeros(), random),
                );
                demand.arrivals.push(Arrival {
                    time,
                    door: [floor, exit],
                    threshold,
                    walker,
                });
            }
        }
    }

    fn draw_trains(&self, floor: usize, demand: &mut Demand, random: &mut Random) {
        let (own, now) = (&self.outset.floors[floor], self.outset.time);
        for train in trains(own, self.outset, self.seconds) {
            let Some(door) = locate(self.outset, &train.exit) else {
                continue;
            };
            let expected = train.arrival - now;
            let arrival = expected + exponential(train.delay, random) * f64::from(expected > 0.0);
            let (dwell, most) = (train.departure - train.arrival, self.most_arrivals());
            for _ in 0..(train.load * most * factor(own.trains.load_spread, random)
                + random.random::<f64>()) as usize
            {
                // An Erlang distribution, as the filter has it.
                let time = arrival
                    + (0..2)
                        .map(|_| exponential(own.trains.alighting / 2.0, random))
                        .sum::<f64>()
                        .min(dwell);
                let walker = Walker {
                    train: Some(demand.calls.len()),
                    ..self.habits[floor].walker(Vec2::zeros(), random)
                };
                demand.arrivals.extend((time >= 0.0).then_some(Arrival {
                    time,
                    door,
                    threshold: random.random::<f64>() * most,
                    walker,
                }));
            }
            let boarding = [
                arrival + (1.5 * own.trains.alighting).min(dwell / 2.0),
                arrival + dwell,
            ];
            demand.calls.push(Call {
                door,
                trip: train.trip,
                expected,
                arrival,
                boarding,
            });
        }
    }

    fn draw_added(&self, demand: &mut Demand, random: &mut Random) {
        for change in self.changes {
            let Effect::Arrive(arrive) = &change.effect else {
                continue;
            };
            let Some(door) = locate(self.outset, &arrive.exit) else {
                continue;
            };
            for number in 0..arrive.people {
                let time =
                    change.after + arrive.seconds * f64::from(number) / f64::from(arrive.people);
                let walker = Walker {
                    train: Some(demand.calls.len()),
                    ..self.habits[door[0]].walker(Vec2::zeros(), random)
                };
                demand.arrivals.push(Arrival {
                    time,
                    door,
                    threshold: -1.0,
                    walker,
                });
            }
            demand.calls.push(Call {
                door,
                trip: "added".into(),
                expected: change.after,
                arrival: change.after,
                boarding: [f64::MAX; 2],
            });
        }
    }
}
