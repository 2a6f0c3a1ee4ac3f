//! One case of one run: people come in, walk, stay, choose their exits and leave.

use std::collections::VecDeque;

use rand::RngExt;
use throng_tracker::Model;

use crate::bottlenecks::Meter;
use crate::changes::{Change, Effect};
use crate::demand::{Demand, Source};
use crate::layout::{Layout, Leads};
use crate::sidestep::Sidestep;
use crate::tally::Tally;
use crate::walker::{Errand, Walker, choose, exponential};
use crate::walking::{STEP, Walking};

const STEPS_A_SECOND: usize = (1.0 / STEP) as usize;
/// People think again about their exit so often, and take another if it saves so many seconds. Another
/// link leads to the same floor, but another street is a detour.
const RETHINKING: usize = 5;
const SAVING_BY_LINK: f64 = 10.0;
const SAVING_BY_STREET: f64 = 45.0;
/// Those within so many metres of their exit are its queue.
const QUEUE: f64 = 8.0;
/// For a stay of more than so many seconds, people go to a haunt.
const LONG_STAY: f64 = 60.0;
/// They linger within so many metres of it.
const HAUNT: f64 = 6.0;
/// A link's busiest stretch has so many seconds, as in the filter.
pub const SUSTAINED: f64 = 20.0;

pub struct Run<'a> {
    source: &'a Source<'a>,
    demand: &'a Demand,
    /// Those of this case, and the layout that holds now.
    changes: &'a [Change],
    layout: &'a Layout,
    now: f64,
    /// By floor.
    walkers: Vec<Vec<Walker>>,
    walking: Vec<Walking>,
    /// By floor and exit: its meter, and those who wait outside for room to come in.
    doors: Vec<Vec<(Meter, VecDeque<Walker>)>>,
    /// Each with their way, and when they come off it.
    riders: Vec<(usize, f64, Walker)>,
    /// By way, when the last people went onto it.
    entries: Vec<VecDeque<f64>>,
    arrived: usize,
    sidestep: Sidestep,
    tally: Tally,
}

impl<'a> Run<'a> {
    pub fn new(
        source: &'a Source<'a>,
        demand: &'a Demand,
        changes: &'a [Change],
        is_filmed: bool,
    ) -> Self {
        let mut tally = Tally::new(source.outset, is_filmed);
        tally.trains = vec![(Vec::new(), 0); demand.calls.len()];
        tally.originals.1 =
            demand.present.iter().map(Vec::len).sum::<usize>() + demand.riders.len();
        tally.busiest = vec![0; source.ways.len()];
        Self {
            source,
            demand,
            changes,
            layout: source.layout,
            now: 0.0,
            walkers: demand.present.clone(),
            walking: demand.present.iter().map(|_| Walking::default()).collect(),
            doors: source
                .layout
                .levels
                .iter()
                .map(|level| vec![Default::default(); level.doors.len()])
                .collect(),
            riders: demand.riders.clone(),
            entries: vec![VecDeque::new(); source.ways.len()],
            arrived: 0,
            sidestep: Sidestep::new(),
            tally,
        }
    }

    /// `go_on` hears how many walked in each second, and may end the run.
    pub fn finish(mut self, layouts: &'a [Layout], go_on: impl Fn(usize) -> bool) -> Option<Tally> {
        for second in 0..self.source.seconds as usize {
            self.tally.note_second(self.source.outset, &self.walkers);
            let due = &layouts[layouts.partition_point(|layout| layout.from <= second as f64) - 1];
            let is_new = !std::ptr::eq(self.layout, due);
            self.layout = due;
            (0..self.walkers.len())
                .for_each(|floor| self.decide(floor, is_new, second % RETHINKING == 0));
            for step in 0..STEPS_A_SECOND {
                self.now = second as f64 + step as f64 * STEP;
                (0..self.walkers.len()).for_each(|floor| self.walk(floor, step == 0));
                self.bring_people();
            }
            if !go_on(self.walkers.iter().map(Vec::len).sum()) {
                return None;
            }
        }
        self.tally.note_second(self.source.outset, &self.walkers);
        Some(self.tally)
    }

    fn walk(&mut self, floor: usize, is_planning: bool) {
        let (level, outset, tally) = (
            &self.layout.levels[floor],
            self.source.outset,
            &mut self.tally,
        );
        let (walkers, walking) = (&mut self.walkers[floor], &mut self.walking[floor]);
        walking.step(self.now, walkers, &level.ground, |walker, from| {
            tally.note_step(outset, floor, walker, from, walker.position)
        });
        if is_planning && outset.site.filter.uses(Model::Mem) {
            self.sidestep
                .plan(walkers, &walking.densities, &level.ground);
        }
        let mut walkers = std::mem::take(walkers);
        for walker in walkers
            .extract_if(.., |walker| self.leaves(floor, walker))
            .collect::<Vec<_>>()
        {
            self.send_on(floor, walker);
        }
        self.walkers[floor] = walkers;
    }

    /// Also ends the way to a place where they linger.
    fn leaves(&mut self, floor: usize, walker: &mut Walker) -> bool {
        let level = &self.layout.levels[floor];
        let (door, left) = (
            &level.doors[walker.exit],
            walker
                .goal()
                .map(|goal| level.ground.fields[goal].metres(level.ground.cell(walker.position))),
        );
        match (walker.errand, left) {
            (
                Errand::Linger {
                    metres, seconds, ..
                },
                Some(left),
            ) if left.is_none_or(|left| left <= metres) => {
                walker.errand = if door.leads == Leads::ToTrains {
                    Errand::Wait(f64::MIN)
                } else {
                    Errand::StandUntil(self.now + seconds)
                };
                false
            }
            (Errand::Leave, Some(Some(0.0))) if door.is_open => {
                let capacity = if let Leads::Along(way) = door.leads {
                    self.demand.capacities[way]
                } else {
                    door.capacity
                };
                self.doors[floor][walker.exit].0.admits(self.now, capacity)
            }
            _ => false,
        }
    }

    fn send_on(&mut self, floor: usize, mut walker: Walker) {
        // A line may lie in the doorway.
        let (from, exit) = (
            walker.position,
            self.source.outset.floors[floor].site.exits[walker.exit]
                .area
                .bounds(),
        );
        self.tally.note_step(
            self.source.outset,
            floor,
            &mut walker.clone(),
            from,
            from + throng_floor::unit(walker.velocity) * (exit.size().min() + 0.2).min(2.0),
        );
        walker
            .train
            .take()
            .into_iter()
            .for_each(|train| self.tally.trains[train].0.push(self.now));
        let Leads::Along(number) = self.layout.levels[floor].doors[walker.exit].leads else {
            return self
                .tally
                .originals
                .0
                .extend(walker.is_original.then_some(self.now));
        };
        let (way, entries) = (&self.source.ways[number], &mut self.entries[number]);
        while entries
            .pop_front_if(|time| self.now - *time >= SUSTAINED)
            .is_some()
        {}
        entries.push_back(self.now);
        self.tally.busiest[number] = self.tally.busiest[number].max(entries.len());
        let slowness = if way.is_walked {
            self.source.habits[floor].pace / walker.pace
        } else {
            1.0
        };
        self.riders
            .push((number, self.now + way.seconds * slowness, walker));
    }

    fn bring_people(&mut self) {
        let due = self
            .changes
            .iter()
            .filter(|change| change.after <= self.now);
        let times = due.filter_map(|change| {
            if let Effect::Arrivals(times) = change.effect {
                Some((change.after, times))
            } else {
                None
            }
        });
        let times = times
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(1.0, |latest| latest.1);
        while let Some(arrival) = self
            .demand
            .arrivals
            .get(self.arrived)
            .filter(|it| it.time <= self.now)
        {
            self.arrived += 1;
            let comes = if arrival.threshold < 0.0 {
                !self.changes.is_empty()
            } else {
                arrival.threshold < times
            };
            if let Some([floor, exit]) = self.entrance_for(arrival.door).filter(|_| comes) {
                arrival
                    .walker
                    .train
                    .into_iter()
                    .for_each(|train| self.tally.trains[train].1 += 1);
                self.doors[floor][exit].1.push_back(arrival.walker.clone());
            }
        }
        for (way, _, walker) in self.riders.extract_if(.., |rider| rider.1 <= self.now) {
            let [floor, exit] = self.source.ways[way].ends[1];
            self.doors[floor][exit].1.push_back(walker);
        }
        for floor in 0..self.doors.len() {
            for exit in 0..self.doors[floor].len() {
                while let Some(walker) = self.doors[floor][exit].1.pop_front() {
                    if let Some(kept) = self.let_in([floor, exit], walker) {
                        self.doors[floor][exit].1.push_front(kept);
                        break;
                    }
                }
            }
        }
    }

    /// Those who find their street door closed take the nearest that is open. No train calls at a closed track.
    fn entrance_for(&self, [floor, exit]: [usize; 2]) -> Option<[usize; 2]> {
        let door = &self.layout.levels[floor].doors[exit];
        if door.is_open || door.leads != Leads::Outside {
            return door.is_open.then_some([floor, exit]);
        }
        let centre = |[floor, exit]: [usize; 2]| {
            self.source.outset.floors[floor].site.exits[exit]
                .area
                .bounds()
                .centre()
        };
        let detour = |other: &[usize; 2]| {
            (
                other[0] != floor,
                (centre(*other) - centre([floor, exit])).norm() as u64,
            )
        };
        let all = self
            .layout
            .levels
            .iter()
            .enumerate()
            .flat_map(|(floor, level)| {
                level
                    .doors
                    .iter()
                    .enumerate()
                    .map(move |(exit, door)| ([floor, exit], door))
            });
        all.filter(|(_, door)| door.is_open && door.leads == Leads::Outside)
            .map(|it| it.0)
            .min_by_key(detour)
    }

    /// Gives the walker back if there is no room.
    fn let_in(&mut self, [floor, entrance]: [usize; 2], mut walker: Walker) -> Option<Walker> {
        let (level, usual, habits) = (
            &self.layout.levels[floor],
            &self.source.layout.levels[floor].doors[entrance],
            &self.source.habits[floor],
        );
        let places = [&level.doors[entrance].places, &usual.places]
            .into_iter()
            .find(|places| !places.is_empty())?;
        let random = &mut walker.random;
        let position = level
            .ground
            .place(places[random.random_range(0..places.len())]);
        if !self.walking[floor].has_room(position, &self.walkers[floor], &level.ground) {
            return Some(walker);
        }
        let shares = self.source.outset.floors[floor].doors[entrance]
            .exits
            .iter()
            .copied()
            .enumerate();
        let exit = choose(shares, random).unwrap_or(entrance);
        // Those who change trains stay on the platform, so its clearance does not wait for them.
        if level.doors[exit].leads == Leads::ToTrains
            && let Some(train) = walker.train.take()
        {
            self.tally.trains[train].1 -= 1;
        }
        let (metres, share) = habits.lingering.draw(&level.ground, exit, position, random);
        let (haunts, seconds) = (
            level.doors.len()..level.ground.fields.len(),
            exponential(share * habits.stay, random),
        );
        // A short stay is a pause on the way, and a long one is spent where others spend theirs.
        walker.errand = match level.doors[exit].leads == Leads::ToTrains || seconds > LONG_STAY {
            true if !haunts.is_empty() => Errand::Linger {
                goal: random.random_range(haunts),
                metres: HAUNT * random.random::<f64>(),
                seconds,
            },
            _ if seconds > 0.0 => Errand::Linger {
                goal: exit,
                metres,
                seconds,
            },
            _ => Errand::Leave,
        };
        (walker.position, walker.exit, walker.crossed) = (position, exit, None);
        self.choose_exit(floor, &mut walker, None);
        let back = level.ground.fields[walker.exit].way(level.ground.cell(position));
        let depth = (self.source.outset.floors[floor].site.exits[entrance]
            .area
            .bounds()
            .size()
            .min()
            + 0.2)
            .min(2.0);
        self.tally.note_step(
            self.source.outset,
            floor,
            &mut walker,
            position - back * depth,
            position,
        );
        self.walkers[floor].push(walker);
        None
    }

    /// Once a second: stays end, trains are boarded, and exits are thought about.
    fn decide(&mut self, floor: usize, is_new_layout: bool, is_rethinking: bool) {
        let (level, mut walkers) = (
            &self.layout.levels[floor],
            std::mem::take(&mut self.walkers[floor]),
        );
        let mut queues = vec![0.0; level.doors.len()];
        for walker in &mut walkers {
            if is_new_layout {
                walker.position = level.ground.place(walker.position);
            }
            let is_near = level.ground.fields[walker.exit]
                .metres(level.ground.cell(walker.position))
                .is_some_and(|metres| metres < QUEUE);
            queues[walker.exit] += f64::from(walker.errand == Errand::Leave && is_near);
        }
        for walker in &mut walkers {
            if is_new_layout || is_rethinking {
                self.choose_exit(floor, walker, Some(&mut queues));
            }
            let is_for_train = level.doors[walker.exit].leads == Leads::ToTrains;
            let call = self.demand.calls.iter().find(|call| {
                call.door == [floor, walker.exit]
                    && (call.boarding[0]..call.boarding[1]).contains(&self.now)
            });
            walker.errand = match (walker.errand, call) {
                (Errand::StandUntil(time), _) if time <= self.now => Errand::Leave,
                (Errand::Wait(_), _) if !is_for_train => Errand::Leave,
                (Errand::Wait(passed), Some(call)) if passed < call.arrival => {
                    if walker.random.random::<f64>()
                        < self.source.outset.floors[floor].trains.boarding
                    {
                        Errand::Leave
                    } else {
                        Errand::Wait(call.arrival)
                    }
                }
                (Errand::Linger { .. }, Some(_)) => Errand::Leave,
                (Errand::Leave, None) if is_for_train => Errand::Wait(f64::MIN),
                (Errand::Wait(_), None) if level.is_in_the_way(walker.position) => {
                    let left =
                        level.ground.fields[walker.exit].metres(level.ground.cell(walker.position));
                    Errand::Linger {
                        goal: walker.exit,
                        metres: (left.unwrap_or(0.0) - 1.0).max(0.0),
                        seconds: 0.0,
                    }
                }
                (errand, _) => errand,
            };
        }
        self.walkers[floor] = walkers;
    }

    /// They keep their exit unless it is closed or cut off, or the `queues` make another much quicker.
    fn choose_exit(&self, floor: usize, walker: &mut Walker, mut queues: Option<&mut Vec<f64>>) {
        let (level, ways) = (&self.layout.levels[floor], self.source.ways);
        let beyond = |exit: usize| match level.doors[exit].leads {
            Leads::Along(way) => (Leads::Nowhere, ways[way].ends[1][0]),
            leads => (leads, floor),
        };
        let seconds = |(exit, metres): (usize, f64)| {
            let (riding, capacity) = match level.doors[exit].leads {
                Leads::Along(way) => (ways[way].seconds, self.demand.capacities[way]),
                _ => (0.0, level.doors[exit].capacity),
            };
            // Of their own queue, only those who are nearer are ahead of them.
            let ahead = queues.as_ref().map_or(0.0, |queues| queues[exit])
                * if exit == walker.exit {
                    (2.0 * metres / QUEUE).min(1.0)
                } else {
                    1.0
                };
            (
                exit,
                (metres / walker.pace).max(ahead / capacity) + riding,
                ahead / capacity - metres / walker.pace,
            )
        };
        let options = level.ways_out(walker.position).map(seconds);
        let own = options.clone().find(|option| option.0 == walker.exit);
        let rank = |option: &(usize, f64, f64)| {
            (
                beyond(option.0) != beyond(walker.exit),
                level.doors[option.0].leads == Leads::ToTrains,
            )
        };
        let Some((best, time, _)) =
            options.min_by(|a, b| rank(a).cmp(&rank(b)).then(a.1.total_cmp(&b.1)))
        else {
            return;
        };
        let saving = if level.doors[walker.exit].leads == Leads::Outside {
            SAVING_BY_STREET
        } else {
            SAVING_BY_LINK
        };
        if own.is_none_or(|(_, own, held_up)| held_up.min(own - time) > saving) {
            if let Some(queues) = &mut queues {
                queues[best] += 1.0;
                queues[walker.exit] -= 1.0;
            }
            if let Errand::Linger { goal, .. } = &mut walker.errand
                && *goal == walker.exit
            {
                *goal = best;
            }
            walker.exit = best;
        }
    }
}
