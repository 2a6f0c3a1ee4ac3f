//! The crowd: frames and the passing of time go in, rows and notices come out. It does no I/O and reads no clock.

mod advance;
mod harvest;
mod roll;
pub mod setup;
pub mod status;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use throng_models::lattice::Lattice;

use crate::association::joins::Association;
use crate::association::tracks::{Delivery, Tracks};
use crate::frame::{Frame, Input};
use crate::motion::terrain::Terrain;
use crate::motion::world::World;
use crate::rejection::{Reason, Rejection};
use crate::rows::{Notice, Rows};
use crate::sensor::placement::{calibrate, require_metres};
use crate::sensor::sight::Sight;
use crate::settings::Model;
use crate::site::Site;
use crate::snapshot::state::State;
use crate::sync::timeline::Timed;
use crate::time::Time;
use crate::track::claims::Probation;
use crate::track::crowd::Handle;
use crate::track::neighbours::Buckets;
use crate::track::person::Person;
use advance::{Context, Nearby};

/// Observations further than this from the floor's box, in metres, are not used.
const FLOOR_MARGIN: f64 = 5.0;
/// Below so many particles in all, waking other threads costs more than it saves.
const WORTH_SHARING: usize = 100_000;

pub const MOST_SHEDDING: u8 = 4;

impl State {
    fn is_beyond_memory(&self, frame: &Frame) -> bool {
        let clock = self.sensors.number(&frame.sensor).and_then(|number| self.timeline.clock(number));
        clock.is_some_and(|clock| clock.is_beyond_memory(frame))
    }

    fn world<'a>(&'a self, site: &'a Site, terrain: &'a Terrain) -> World<'a> {
        let particles = site.filter.particles.div_ceil(1 << self.shedding.saturating_sub(2));
        World {
            settings: &site.filter,
            particles,
            terrain,
            lattice: &self.lattice,
            tuning: &self.calibration.tuning,
            exit_model: &self.exit_model,
        }
    }
}

pub struct Engine {
    site: Arc<Site>,
    state: State,
    terrain: Terrain,
    sight: Sight,
    pool: rayon::ThreadPool,
    tracks: Tracks,
    association: Association,
    /// Everyone as the last tick left them.
    everyone: Vec<Nearby>,
    nearby: Buckets<Nearby>,
    /// Those out of sight, who may turn up far from where they are expected.
    lost: Buckets<Handle>,
    newborn: Buckets<Handle>,
    /// For each slot, the slot whose belief speaks for that identity.
    speakers: Vec<usize>,
    leavers: Vec<Handle>,
    people: usize,
    /// Set once the input has ended.
    final_tick: Option<Time>,
    notices: Vec<Notice>,
}

impl Engine {
    pub fn accept(&mut self, input: Input) {
        let state = &mut self.state;
        let mut frame = match input {
            // A crash can cost the broker thousands of acknowledgements. Taken anew, those frames would set time back.
            Input::Redelivered(frame) if state.is_beyond_memory(&frame) => {
                let what = "has a frame that the broker sends again, older than all that are remembered";
                return self.notices.push(Notice::Rejected(Rejection::of(&frame.sensor, Reason::Repeated, what)));
            }
            Input::Frame(frame) | Input::Redelivered(frame) => frame,
            Input::Shed(level) => return state.shedding = level.min(MOST_SHEDDING),
            Input::Silence(seconds) => return state.timeline.pass(seconds),
        };
        calibrate(&mut frame, &self.site, |rejection| self.notices.push(Notice::Rejected(rejection)));
        if let Err(refusal) = require_metres(&frame) {
            return self.notices.push(Notice::Rejected(refusal));
        }
        let number = state.sensors.number(&frame.sensor).or_else(|| {
            state
                .sensors
                .add(&frame.sensor, self.site.filter.step)
                .inspect(|_| self.notices.push(Notice::UnlistedSensor(frame.sensor.clone())))
        });
        match number {
            Some(number) => state.timeline.offer(&self.site.filter, number, frame, &mut self.notices),
            None => self.notices.push(Notice::Rejected(Rejection::new(
                Reason::Full,
                format_args!("there is no room for sensor {:?}", frame.sensor),
            ))),
        }
    }

    /// No more input will come: every tick up to the last frame falls due.
    pub fn end(&mut self) {
        self.final_tick = Some(self.state.timeline.end(&self.site.filter, &mut self.notices));
    }

    /// Computes the next tick that is due, if any is. `rows` then holds its rows, and no others.
    pub fn advance(&mut self, rows: &mut Rows) -> Option<Time> {
        let until = self.final_tick.max(self.state.timeline.due())?;
        let idle = self.state.crowd.len() == 0;
        let (now, mut frames) = self.state.timeline.close_next(self.site.filter.step, until, idle)?;
        rows.clear();
        self.tick(now, &mut frames, rows);
        self.state.timeline.recycle(frames);
        self.state.counts.tick(now, &self.site, &self.terrain, rows);
        self.check_sensors(now, rows);
        Some(now)
    }

    /// Ends the journeys of those who are still on the floor after the last tick.
    pub fn dismiss_everyone(&mut self, rows: &mut Rows) {
        let now = self.state.timeline.closed().unwrap_or_default();
        rows.clear();
        self.state.lattice.catch_up();
        self.retire(now, true, rows);
        self.state.counts.end(now, rows);
    }

    /// Gives newcomers ids above this one.
    pub fn skip_ids(&mut self, last: i64) {
        self.state.last_id = self.state.last_id.max(last);
    }

    pub fn notices(&mut self) -> impl Iterator<Item = Notice> {
        self.notices.drain(..)
    }

    pub fn state(&mut self) -> &State {
        self.state.lattice.catch_up();
        &self.state
    }

    pub fn into_state(mut self) -> State {
        self.state.lattice.catch_up();
        self.state
    }

    pub fn shedding(&self) -> u8 {
        self.state.shedding
    }

    /// It lacks the last tick's moves, until the state is asked for or everyone is dismissed.
    pub fn lattice(&self) -> &Lattice {
        &self.state.lattice
    }

    fn tick(&mut self, now: Time, frames: &mut [Timed], rows: &mut Rows) {
        self.deliver(now, frames);
        if self.state.crowd.len() == 0 {
            return self.people = 0;
        }
        self.open_probations(now);
        self.update_everyone(now, |context, person, next| context.advance(person, next));
        let State { crowd, sensors, lattice, .. } = &mut self.state;
        self.association.settle(now, crowd, sensors, &mut self.tracks, &mut lattice.traffic);
        self.call_roll(now);
        let forecasting = self.forecast(now);
        self.harvest(now, forecasting, rows);
        self.retire(now, false, rows);
    }

    /// Gives each observation to its person. Meanwhile the lattice counts the last tick's moves, and everyone is indexed by
    /// where that left them.
    fn deliver(&mut self, tick: Time, frames: &mut [Timed]) {
        let pool = self.is_worth_sharing(self.state.crowd.len()).then_some(&self.pool);
        let State { crowd, sensors, lattice, .. } = &mut self.state;
        let (step, reach) = (self.site.filter.step, self.terrain.floor.bounds().padded(FLOOR_MARGIN));
        let index = || {
            lattice.catch_up();
            self.nearby.fill(self.everyone.iter().map(|&person| (person.neighbour.position, person)));
            self.lost.fill(
                self.everyone
                    .iter()
                    .filter(|person| person.lost)
                    .map(|person| (person.neighbour.position, person.handle)),
            );
        };
        side_by_side(pool, index, || {
            self.sight.close_eyes(sensors.all.len());
            self.tracks.tidy(crowd);
            for (number, frame) in frames {
                let (sensor, notices) = (&mut sensors.all[*number], &mut self.notices);
                let delivery = &mut Delivery {
                    number: *number,
                    sensor,
                    notices,
                    tick,
                    step,
                    reach,
                    most_people: self.site.filter.max_people,
                };
                self.sight.look(*number, self.tracks.deliver(crowd, frame, delivery));
            }
        });
    }

    /// Notes for each new track who it might be.
    fn open_probations(&mut self, now: Time) {
        let mut crowd = std::mem::take(&mut self.state.crowd);
        let (world, step) = (self.state.world(&self.site, &self.terrain), self.site.filter.step);
        let (near, far) = (1.5 + 2.0 * step, 10.0);
        self.newborn.fill(self.tracks.newborn.iter().filter_map(|&handle| Some((crowd.get(handle)?.start, handle))));
        for handle in self.tracks.newborn.drain(..) {
            crowd.beside_others(handle, |person, others| {
                let mut probation = Probation::new(&world, &person.sightings[0], &self.state.sensors);
                let in_sight = self
                    .nearby
                    .within(person.start, near)
                    .filter(|(_, other)| !other.lost)
                    .map(|(_, other)| other.handle);
                let others_new_or_lost =
                    self.newborn.within(person.start, near).chain(self.lost.within(person.start, far));
                for candidate in in_sight.chain(others_new_or_lost.map(|(_, &handle)| handle)) {
                    if let Some(other) = others.get(candidate).filter(|other| other.key < person.key) {
                        probation.consider(
                            candidate,
                            other,
                            if other.born == now { now } else { now - step },
                            &self.state.sensors,
                        );
                    }
                }
                person.probation = Some(self.association.boxed(probation));
            });
            self.association.open.push(handle);
        }
        self.state.crowd = crowd;
    }

    fn update_everyone(&mut self, now: Time, work: impl Fn(&Context<'_>, &mut Person, Option<&Person>) + Sync) {
        let mut crowd = std::mem::take(&mut self.state.crowd);
        let rehearsing =
            (self.state.calibration.rehearsal_rate() / crowd.len() as f64).min(1.0) * self.site.filter.step;
        let planning = self.site.filter.uses(Model::Mem) && self.state.shedding < 2;
        let context = Context {
            world: self.state.world(&self.site, &self.terrain),
            sight: &self.sight,
            sensors: &self.state.sensors,
            nearby: &self.nearby,
            now,
            rehearsing,
            planning,
        };
        let shared = self.is_worth_sharing(crowd.len());
        crowd.update(shared.then_some(&self.pool), |person, next| work(&context, person, next));
        self.state.crowd = crowd;
    }

    fn forecast(&mut self, now: Time) -> bool {
        let site = Arc::clone(&self.site);
        let is_due = self.state.shedding == 0
            && !site.forecast.horizons.is_empty()
            && now.starts_period(site.forecast.every, site.filter.step);
        if is_due {
            self.update_everyone(now, |context, person, _| {
                if person.shown {
                    context.forecast(person, &site.forecast.horizons);
                }
            });
        }
        is_due
    }

    fn is_worth_sharing(&self, people: usize) -> bool {
        self.pool.current_num_threads() > 1 && people * self.site.filter.particles >= WORTH_SHARING
    }
}

/// Does two independent things: at once if there is a pool, and else one after the other.
fn side_by_side(pool: Option<&rayon::ThreadPool>, aside: impl FnOnce() + Send, here: impl FnOnce()) {
    match pool {
        Some(pool) => pool.in_place_scope(|scope| {
            scope.spawn(|_| aside());
            here();
        }),
        None => {
            aside();
            here();
        }
    }
}
