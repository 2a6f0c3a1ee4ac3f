//! The whole site: its time, its ids, and its floors with their links. Frames go in, and each tick
//! that falls due goes to the floors.

mod views;

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};
use throng_models::lattice::Lattice;

use crate::counters::reading::Reading;

use crate::floor::Floor;
use crate::floor::state::FloorState;
use crate::floor::tick::Tick;
use crate::frame::{Frame, Input};
use crate::notice::Notice;
use crate::rejection::{Reason, Rejection};
use crate::rows::Rows;
use crate::sensor::doubt::Taken;
use crate::sensor::projection::{calibrate, drop_unplaced_boxes, require_metres, require_placed};
use crate::site::{ConfigError, Site};
use crate::snapshot::sections::{Sections, SnapshotError};
use crate::snapshot::state::{SiteState, State, to_sections};
use crate::stage::{Observer, Stage};
use crate::status::{PERIODS, check_sensors};
use crate::sync::ticks::Pace;
use crate::time::Time;

use crate::counts::train_effect;
use crate::floor::floors::{Floors, fresh_states};
use crate::station::Station;
use crate::vehicles::call::Announcements;

pub const MOST_SHEDDING: u8 = 4;

pub struct Engine {
    site: Arc<Site>,
    state: SiteState,
    floors: Floors,
    /// Those who had a row in the last tick.
    people: usize,
    pool: ThreadPool,
    /// Set once the input has ended.
    final_tick: Option<Time>,
    notices: Vec<Notice>,
}

fn thread_pool(site: &Site) -> Result<ThreadPool, ConfigError> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = site.filter.threads.unwrap_or_else(cores);
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|number| format!("filter-{number}"));
    builder
        .build()
        .map_err(|cause| ConfigError(format!("cannot start {threads} threads: {cause}")))
}

impl Engine {
    /// The lattices are by floor.
    pub fn new(site: Arc<Site>, lattices: Vec<Option<Lattice>>) -> Result<Self, ConfigError> {
        let floors = fresh_states(&site, lattices)?;
        Self::resume(
            site,
            State {
                site: SiteState::default(),
                floors,
            },
        )
    }

    pub fn resume(
        site: Arc<Site>,
        State {
            site: mut state,
            floors,
        }: State,
    ) -> Result<Self, ConfigError> {
        let pool = thread_pool(&site)?;
        let mut notices = Vec::new();
        let floors = pool.install(|| Floors::new(&site, floors, &mut notices))?;
        state.timeline.expect(floors.all[0].state.sensors.all.len());
        state
            .station
            .configure(floors.all.iter().map(|floor| &*floor.site));
        Ok(Self {
            people: floors.all.iter().map(Floor::people).sum(),
            site,
            state,
            floors,
            pool,
            final_tick: None,
            notices,
        })
    }

    /// Goes on under another site file, as a restart would.
    pub fn with_site(self, site: Arc<Site>) -> Result<Self, ConfigError> {
        let until = self.last_tick();
        let floors = self
            .floors
            .all
            .into_iter()
            .map(|floor| floor.end_era(until))
            .collect();
        Self::resume(
            site,
            State {
                site: self.state,
                floors,
            },
        )
    }

    pub fn accept(&mut self, input: Input) {
        match input {
            // A crash can cost the broker thousands of acknowledgements. Taken anew, those frames
            // would set time back.
            Input::Redelivered(frame) if self.is_beyond_memory(&frame) => {
                let what =
                    "has a frame that the broker sends again, older than all that are remembered";
                self.notices.push(Notice::Rejected(Rejection::of(
                    &frame.sensor,
                    Reason::Repeated,
                    what,
                )));
            }
            Input::Frame(frame) | Input::Redelivered(frame) => {
                self.offer(frame)
                    .unwrap_or_else(|refusal| self.notices.push(Notice::Rejected(refusal)));
            }
            Input::Shed(level) => self.state.shedding = level.min(MOST_SHEDDING),
            Input::Silence(seconds) => self.state.timeline.pass(seconds),
            Input::Witness(time) => self.state.timeline.witnessed = Some(time),
            Input::Call(call) => {
                let SiteState {
                    announcements,
                    timeline,
                    ..
                } = &mut self.state;
                let outcome =
                    announcements.offer(call, &self.site, timeline.now(), timeline.lead());
                self.notices.extend(outcome.err().map(Notice::Rejected));
            }
            Input::Count(reading) => self.offer_count(reading, false),
            Input::RedeliveredCount(reading) => self.offer_count(reading, true),
        }
    }

    fn offer_count(&mut self, reading: Reading, is_redelivered: bool) {
        let floors = &mut self.floors.all;
        let home = floors
            .iter()
            .position(|floor| floor.site.counter(&reading.counter).is_some());
        let Floor { site, state, .. } = &mut floors[home.unwrap_or(0)];
        let outcome = state.counters.offer(
            (reading, is_redelivered),
            site,
            &mut self.state.timeline,
            &mut self.notices,
        );
        self.notices.extend(outcome.err().map(Notice::Rejected));
    }

    fn is_beyond_memory(&self, frame: &Frame) -> bool {
        let number = self.floors.all[0].state.sensors.number(&frame.sensor);
        number
            .and_then(|number| self.state.timeline.clock(number))
            .is_some_and(|clock| clock.is_beyond_memory(frame))
    }

    /// Puts a frame on the floor, and then on site time.
    fn offer(&mut self, mut frame: Frame) -> Result<(), Rejection> {
        let mut reject = |rejection| self.notices.push(Notice::Rejected(rejection));
        let what =
            "is on no floor, so its frames are not used; list it under [[sensors]], with its floor";
        let home = self
            .floors
            .home(&frame.sensor)
            .ok_or_else(|| Rejection::of(&frame.sensor, Reason::Uncalibrated, what))?;
        require_placed(&frame, &self.site)?;
        let listed = frame.observations.len();
        calibrate(&mut frame, &self.site, &mut reject);
        let off_floor = (listed - frame.observations.len()) as f64;
        drop_unplaced_boxes(&mut frame, &mut reject);
        require_metres(&frame)?;
        let floor = &mut self.floors.all[home];
        let known = floor.state.sensors.number(&frame.sensor);
        let full = || {
            Rejection::new(
                Reason::Full,
                format_args!("there is no room for sensor {:?}", frame.sensor),
            )
        };
        let number = known
            .or_else(|| floor.add_sensor(&frame.sensor))
            .ok_or_else(full)?;
        if known.is_none() {
            self.notices
                .push(Notice::UnlistedSensor(frame.sensor.clone()));
        }
        let FloorState { sensors, lags, .. } = &mut floor.state;
        let sensor = &mut sensors.all[number];
        if off_floor > 0.0 {
            sensor.account.add(Taken {
                off_floor,
                ..Taken::default()
            });
        }
        frame.observations.retain(|seen| {
            seen.confidence
                .is_none_or(|it| it >= sensor.least_confidence)
        });
        let Some(frame) = lags.retime(number, frame) else {
            return Ok(());
        };
        self.state.timeline.is_idle = !self.is_occupied();
        self.state
            .timeline
            .offer(&self.site.filter, number, frame, &mut self.notices);
        Ok(())
    }

    /// No more input will come: every tick up to the last frame falls due.
    pub fn end(&mut self) {
        let timeline = &mut self.state.timeline;
        timeline.end(&self.site.filter, &mut self.notices);
        for floor in &mut self.floors.all {
            floor
                .state
                .counters
                .end(&floor.site, timeline, &mut self.notices);
        }
        self.final_tick = Some(timeline.ticks.newest);
    }

    /// Computes the next tick that is due, if any is. `rows` then holds its rows, and no others.
    pub fn advance(&mut self, rows: &mut Rows) -> Option<Time> {
        self.advance_observed(rows, &mut ())
    }

    pub fn advance_observed(
        &mut self,
        rows: &mut Rows,
        observer: &mut dyn Observer,
    ) -> Option<Time> {
        let pace = self.pace();
        let SiteState {
            timeline,
            last_id,
            shedding,
            station,
            announcements,
            ..
        } = &mut self.state;
        let until = self.final_tick.max(timeline.due())?;
        let (now, mut frames) = timeline
            .ticks
            .close_next(self.site.filter.step, until, pace)?;
        rows.clear();
        brief_floors(now, &self.site, &mut self.floors, station, announcements);
        let tick = &mut Tick {
            now,
            shedding: *shedding,
            last_id,
            pool: &self.pool,
            rows,
            notices: &mut self.notices,
            observer,
        };
        if self.site.floors.is_empty() && station.is_idle() {
            let floor = &mut self.floors.all[0];
            floor.estimate(tick, &mut frames);
            tick.observer.show(now, &tick.rows.estimates);
            floor.follow_up(tick);
        } else {
            self.floors.estimate(tick, &mut frames);
            tick.observer.stage_ended(Stage::Associate);
            station.estimate(now, &self.floors.levels(), tick.rows);
            tick.observer.stage_ended(Stage::Report);
            tick.observer.show(now, &tick.rows.estimates);
            self.floors.follow_up(tick);
            station.follow_up(now, &mut self.floors.levels(), tick.rows);
            tick.observer.stage_ended(Stage::Count);
        }
        timeline.ticks.recycle(frames);
        self.people = rows.estimates.len();
        self.check(now, rows);
        observer.stage_ended(Stage::Check);
        Some(now)
    }

    fn check(&mut self, now: Time, rows: &mut Rows) {
        let SiteState {
            timeline,
            metronomes,
            alarms,
            ..
        } = &mut self.state;
        alarms.number(&mut rows.events);
        alarms.forget_others(now, &self.site.limits, &mut rows.events);
        let due = [0, 1].map(|it| metronomes[it].strikes(now, PERIODS[it]));
        for floor in &mut self.floors.all {
            let FloorState {
                sensors,
                watch,
                counters,
                ..
            } = &mut floor.state;
            check_sensors(
                now,
                (sensors, counters),
                (timeline, watch),
                due,
                (rows, &mut self.notices),
            );
        }
    }

    /// Ends the journeys of those who are still in the site after the last tick.
    pub fn dismiss_everyone(&mut self, rows: &mut Rows) {
        rows.clear();
        let now = self.last_tick().unwrap_or_default();
        self.floors.dismiss_everyone(now);
        self.state.station.end(now, &mut self.floors.levels(), rows);
    }

    /// Gives newcomers ids above this one.
    pub fn skip_ids(&mut self, last: i64) {
        self.state.last_id = self.state.last_id.max(last);
    }

    /// Gives a new id to each person whose id is spent.
    pub fn renumber(&mut self, is_spent: impl Fn(i64) -> bool) {
        self.state.station.forget(&is_spent);
        for floor in &mut self.floors.all {
            floor.renumber(&mut self.state.last_id, &is_spent);
        }
    }

    pub fn notices(&mut self) -> impl Iterator<Item = Notice> {
        self.notices.drain(..)
    }

    /// For a checkpoint.
    pub fn sections(&self) -> Result<Sections, SnapshotError> {
        let floors = Vec::from_iter(self.states());
        to_sections(&self.state, floors[0], &floors[1..])
    }

    pub fn shedding(&self) -> u8 {
        self.state.shedding
    }

    fn states(&self) -> impl Iterator<Item = &FloorState> {
        self.floors.all.iter().map(|floor| &floor.state)
    }

    /// Those who had a row in the last tick.
    pub fn people(&self) -> usize {
        self.people
    }

    /// Whether time has anyone to act on, shown or not.
    pub fn is_occupied(&self) -> bool {
        self.floors.all.iter().any(Floor::is_occupied) || self.state.station.has_riders()
    }

    fn pace(&self) -> Pace {
        let of_links = if self.state.station.has_riders() {
            Pace::All
        } else {
            Pace::None
        };
        self.floors
            .all
            .iter()
            .map(Floor::pace)
            .fold(of_links, Pace::max)
    }

    /// Whether the passing of time matters, although nobody may be in sight.
    pub fn needs_time(&self) -> bool {
        self.pace() != Pace::None
    }
}

/// Tells each floor of the trains, and of those whom its links bring.
fn brief_floors(
    now: Time,
    site: &Site,
    floors: &mut Floors,
    station: &Station,
    announcements: &mut Announcements,
) {
    let calls = announcements.take_due(now);
    if site.vehicle_exits.is_empty() && site.links.is_empty() {
        return;
    }
    let has_trains = |floor: &&Floor| {
        floor
            .site
            .exits
            .iter()
            .any(|exit| site.vehicle_exits.contains(&exit.name))
    };
    let until = now + site.zone_horizons().pop().unwrap_or(0.0) + train_effect::REACH;
    let platforms = floors.all.iter().filter(has_trains).enumerate();
    let arrivals =
        Vec::from_iter(platforms.flat_map(|(number, floor)| {
            floor.state.undetected.trains.arrivals(number, [now, until])
        }));
    for (number, floor) in floors.all.iter_mut().enumerate() {
        let evidence = &mut floor.trace.evidence;
        evidence.calls.clone_from(&calls);
        evidence.arrivals.clone_from(&arrivals);
        evidence.supplies = station.supplies(number).collect();
    }
}
