//! The stages, and the order in which a tick calls them.

use std::sync::Arc;

use throng_floor::NamedArea;
use throng_models::lattice::Lattice;

use crate::association::associator::{Associator, Setting};
use crate::association::merging::{Absorbed, Merger};
use crate::association::owners::Owners;
use crate::association::parameters::ASSOCIATION;
use crate::association::reidentification::Reidentification;
use crate::association::scan::Population;
use crate::counts::limits::Alarms;
use crate::era::Era;
use crate::frame::{Frame, Input, Timed};
use crate::motion::terrain::Terrain;
use crate::parallel::side_by_side;
use crate::place::{DOORSTEP, Place};
use crate::rejection::{Reason, Rejection};
use crate::reporting::{Reporter, ended_journey, report_forecasts};
use crate::rows::{Estimate, Journey, Notice, Rows, SensorStatus};
use crate::sensor::coverage::Coverage;
use crate::sensor::detection_map::DetectionMap;
use crate::sensor::placement::{calibrate, drop_unplaced_boxes, require_metres, require_placed};
use crate::settings::{Model, TransitionKind};
use crate::setup::{fit_to_site, fresh_state};
use crate::site::{ConfigError, Site};
use crate::smoothing::scenery::Scenery;
use crate::snapshot::state::State;
use crate::status::{Learned, LikelyExits, check_sensors, likely_exits, sensor_status};
use crate::time::Time;
use crate::track::birth::Births;
use crate::track::conclusion::conclude;
use crate::track::context::Context;
use crate::track::forecasting::forecast;
use crate::track::index::CrowdIndex;
use crate::track::management::Management;
use crate::track::parameters::TRACK;
use crate::track::person::Person;
use crate::track::prediction::predict;
use crate::track::trace::Trace;

/// Observations further than this from the floor's box, in metres, are not used.
const FLOOR_MARGIN: f64 = 5.0;
/// Below so many particles in all, waking other threads costs more than it saves.
const WORTH_SHARING: usize = 100_000;
/// A published transition moves each particle by itself, which was measured to cost about so many times as much.
const PUBLISHED_COST: usize = 20;

pub const MOST_SHEDDING: u8 = 4;

pub struct Engine {
    site: Arc<Site>,
    state: State,
    terrain: Terrain,
    /// Where the sensors look: for all together, and for each.
    detection_map: DetectionMap,
    coverage: Vec<Option<Coverage>>,
    pool: rayon::ThreadPool,
    index: CrowdIndex,
    owners: Owners,
    associator: Associator,
    reidentification: Reidentification,
    absorbed: Vec<Absorbed>,
    management: Management,
    /// Set once the input has ended.
    final_tick: Option<Time>,
    notices: Vec<Notice>,
    trace: Trace,
    /// The earlier sites of an engine that is traced, oldest first.
    former: Vec<Era>,
}

impl Engine {
    pub fn new(site: Arc<Site>, lattice: Option<Lattice>) -> Result<Self, ConfigError> {
        let state = fresh_state(&site, lattice)?;
        Self::resume(site, state)
    }

    pub fn resume(site: Arc<Site>, mut state: State) -> Result<Self, ConfigError> {
        let threads =
            site.filter.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|number| format!("filter-{number}"))
            .build();
        let pool = pool.map_err(|cause| ConfigError(format!("cannot start {threads} threads: {cause}")))?;
        let mut notices = Vec::new();
        let terrain = pool.install(|| fit_to_site(&mut state, &site, &mut notices))?;
        let reach = terrain.floor.bounds().padded(FLOOR_MARGIN);
        let areas = site
            .sensors
            .iter()
            .filter_map(|sensor| Some((state.sensors.number(&sensor.id)?, sensor.coverage.as_ref()?)));
        let mut coverage = Vec::from_iter(state.sensors.all.iter().map(|_| None));
        areas.clone().for_each(|(number, area)| coverage[number] = Some(Coverage::new(area, reach)));
        let (mut owners, mut reidentification) = (Owners::default(), Reidentification::default());
        owners.rebuild(&state.crowd);
        reidentification.index(&state.crowd);
        let people = state.crowd.iter().filter(|(_, person)| person.identity.shown).count();
        Ok(Self {
            detection_map: pool.install(|| DetectionMap::new(terrain.grid(), areas)),
            index: CrowdIndex::new(reach, site.filter.step),
            associator: Associator::new(reach),
            absorbed: Vec::new(),
            management: Management::of(people),
            final_tick: None,
            trace: Trace::default(),
            former: Vec::new(),
            site,
            state,
            terrain,
            coverage,
            pool,
            owners,
            reidentification,
            notices,
        })
    }

    /// Goes on under another site file, as a restart would. After an error the engine is of no further use.
    pub fn change_site(&mut self, site: Arc<Site>) -> Result<(), ConfigError> {
        let (until, traffic) = (self.last_tick(), self.state.knowledge.place.traffic.clone());
        let state = std::mem::replace(&mut self.state, fresh_state(&site, None)?);
        let Self { site, terrain, detection_map, former, .. } = std::mem::replace(self, Self::resume(site, state)?);
        self.former = former;
        if site.is_traced {
            self.former.push(Era { until, site, terrain, detection_map, traffic });
        }
        Ok(())
    }

    pub fn accept(&mut self, input: Input) {
        let (state, mut reject) = (&mut self.state, |rejection| self.notices.push(Notice::Rejected(rejection)));
        let is_beyond_memory = |frame: &Frame| {
            let clock = state.sensors.number(&frame.sensor).and_then(|number| state.timeline.clock(number));
            clock.is_some_and(|clock| clock.is_beyond_memory(frame))
        };
        let mut frame = match input {
            // A crash can cost the broker thousands of acknowledgements. Taken anew, those frames would set time back.
            Input::Redelivered(frame) if is_beyond_memory(&frame) => {
                let what = "has a frame that the broker sends again, older than all that are remembered";
                return reject(Rejection::of(&frame.sensor, Reason::Repeated, what));
            }
            Input::Frame(frame) | Input::Redelivered(frame) => frame,
            Input::Shed(level) => return state.shedding = level.min(MOST_SHEDDING),
            Input::Silence(seconds) => return state.timeline.pass(seconds),
            Input::Witness(time) => return state.timeline.witnessed = Some(time),
        };
        if let Err(refusal) = require_placed(&frame, &self.site) {
            return reject(refusal);
        }
        calibrate(&mut frame, &self.site, &mut reject);
        drop_unplaced_boxes(&mut frame, &mut reject);
        if let Err(refusal) = require_metres(&frame) {
            return reject(refusal);
        }
        let known = state.sensors.number(&frame.sensor);
        let Some(number) = known.or_else(|| state.sensors.add(&frame.sensor, self.site.filter.step)) else {
            return reject(Rejection::new(
                Reason::Full,
                format_args!("there is no room for sensor {:?}", frame.sensor),
            ));
        };
        if known.is_none() {
            self.coverage.push(None);
            self.notices.push(Notice::UnlistedSensor(frame.sensor.clone()));
        }
        state.timeline.is_idle = state.crowd.len() == 0;
        state.timeline.offer(&self.site.filter, number, frame, &mut self.notices);
    }

    /// No more input will come: every tick up to the last frame falls due.
    pub fn end(&mut self) {
        self.final_tick = Some(self.state.timeline.end(&self.site.filter, &mut self.notices));
    }

    /// Computes the next tick that is due, if any is. `rows` then holds its rows, and no others.
    pub fn advance(&mut self, rows: &mut Rows) -> Option<Time> {
        self.advance_showing(rows, &mut |_, _| {})
    }

    /// The same, but `show` gets the estimates as soon as they are there. The follow-up, which they do not depend on, comes
    /// after: the forecasts, the lattice's counting, the counts and the checks of the sensors.
    pub fn advance_showing(&mut self, rows: &mut Rows, show: &mut dyn FnMut(Time, &[Estimate])) -> Option<Time> {
        let until = self.final_tick.max(self.state.timeline.due())?;
        let (now, mut frames) =
            self.state.timeline.ticks.close_next(self.site.filter.step, until, self.state.crowd.len() == 0)?;
        rows.clear();
        self.trace.measurements.clear();
        self.trace.joins.clear();
        self.tick(now, &mut frames, rows);
        show(now, &rows.estimates);
        self.forecast(now, rows);
        let pool = self.is_worth_sharing().then_some(&self.pool);
        let State { timeline, sensors, counts, metronomes, watch, knowledge, .. } = &mut self.state;
        let (count_moves, learn_turns) = knowledge.place.lattice.backlog_jobs();
        side_by_side(pool, count_moves, learn_turns);
        timeline.ticks.recycle(frames);
        counts.tick(now, &self.site, &self.terrain, sensors, rows);
        watch.check(now, &self.site, sensors, &mut self.notices);
        check_sensors(now, sensors, (timeline, watch), metronomes, (rows, &mut self.notices));
        Some(now)
    }

    /// Ends the journeys of those who are still on the floor after the last tick.
    pub fn dismiss_everyone(&mut self, rows: &mut Rows) {
        let now = self.state.timeline.ticks.closed.unwrap_or_default();
        rows.clear();
        self.trace = Trace::default();
        self.management.leavers.extend(self.state.crowd.iter().map(|(handle, _)| handle));
        self.delete_leavers(now, |person| person.existence.probability() < TRACK.likely, rows);
        self.state.counts.end(now, &self.site, &self.terrain, rows);
    }

    fn tick(&mut self, now: Time, frames: &mut [Timed], rows: &mut Rows) {
        self.prepare(frames);
        self.update_everyone(now, predict);
        self.associate(now, frames);
        if self.state.crowd.len() == 0 {
            return self.management.people = 0;
        }
        self.update_everyone(now, conclude);
        self.manage_tracks(now);
        self.trace.note_existence(&self.state.crowd);
        self.report_and_learn(now, rows);
        self.delete_leavers(now, |_| true, rows);
    }

    /// Indexes everyone, and corrects the frames of sensors that have moved.
    fn prepare(&mut self, frames: &mut [Timed]) {
        let pool = self.is_worth_sharing().then_some(&self.pool);
        let State { crowd, watch, sensors, .. } = &mut self.state;
        self.owners.tidy(crowd);
        side_by_side(pool, || watch.take(frames, sensors), || self.index.rebuild(crowd));
    }

    fn update_everyone(&mut self, now: Time, work: impl Fn(&Context<'_>, &mut Person) + Sync) {
        let (pool, filter) = (self.is_worth_sharing().then_some(&self.pool), &self.site.filter);
        let State { crowd, knowledge, sensors, shedding, .. } = &mut self.state;
        let particles = filter.particles.div_ceil(1 << shedding.saturating_sub(2));
        let world = knowledge.world(&self.site, &self.terrain, particles);
        let context = Context {
            world,
            corrections: (filter.uses(Model::Lattice) && world.is_blend()).then_some(&knowledge.corrections),
            detection_map: &self.detection_map,
            sensors,
            nearby: &self.index.nearby,
            now,
            rollout_probability: (knowledge.learner.rollout_rate() / crowd.len() as f64).min(1.0) * filter.step,
            planning: filter.uses(Model::Mem) && *shedding < 2,
            open_edges: self.site.exits.is_empty(),
        };
        crowd.update(pool, |person| work(&context, person));
    }

    fn associate(&mut self, now: Time, frames: &mut [Timed]) {
        let pool = self.is_worth_sharing().then_some(&self.pool);
        let State { crowd, sensors, knowledge, .. } = &mut self.state;
        let births = Births {
            terrain: &self.terrain,
            traffic: &knowledge.place.traffic,
            open_edges: self.site.exits.is_empty(),
        };
        let reach = self.terrain.floor.bounds().padded(FLOOR_MARGIN);
        let setting = Setting { site: &self.site, now, coverage: &self.coverage, births, reach, pool };
        self.detection_map.clear_looks(sensors.all.len());
        let people = &mut Population {
            crowd,
            index: &mut self.index,
            owners: &mut self.owners,
            sensors,
            notices: &mut self.notices,
            trace: &mut self.trace,
        };
        self.associator.associate(&setting, frames, people, &mut self.reidentification.open, &mut self.detection_map);
        self.detection_map.sum_looks(now, self.site.filter.step, &self.state.sensors);
    }

    fn manage_tracks(&mut self, now: Time) {
        let (State { crowd, sensors, knowledge, last_id, .. }, filter) = (&mut self.state, &self.site.filter);
        let merger =
            &mut Merger { owners: &mut self.owners, absorbed: &mut self.absorbed, joins: &mut self.trace.joins };
        if now.starts_period(ASSOCIATION.merge_period, filter.step) {
            merger.part_or_merge(now, ASSOCIATION.merge_period.max(filter.step), crowd, sensors, &self.coverage);
        }
        self.reidentification.settle(now, crowd, merger, &mut knowledge.place);
        let traffic = &knowledge.place.traffic;
        let births = Births { terrain: &self.terrain, traffic, open_edges: self.site.exits.is_empty() };
        self.management.decide(now, crowd, &self.reidentification.open, (&births, filter.max_unseen), last_id);
    }

    fn forecast(&mut self, now: Time, rows: &mut Rows) {
        let is_wanted = self.state.shedding == 0 && !self.site.forecast.horizons.is_empty() && self.people() > 0;
        if !is_wanted || !now.starts_period(self.site.forecast.every, self.site.filter.step) {
            return;
        }
        let site = Arc::clone(&self.site);
        self.update_everyone(now, |context, person| {
            if person.identity.shown {
                forecast(context, person, &site.forecast.horizons);
            }
        });
        let State { crowd, knowledge, .. } = &self.state;
        let shown = self.management.shown(crowd);
        report_forecasts(now, shown, &knowledge.learner.horizons, &self.terrain, &mut rows.forecasts);
    }

    fn report_and_learn(&mut self, now: Time, rows: &mut Rows) {
        let pool = self.is_worth_sharing().then_some(&self.pool);
        let State { crowd, sensors, knowledge, .. } = &mut self.state;
        let reporter = Reporter { now, terrain: &self.terrain, sensors, width: knowledge.learner.seen.factor() };
        let learn = || knowledge.learn_from_those_in_sight(now, self.site.filter.step, crowd);
        side_by_side(pool, learn, || reporter.report(self.management.shown(crowd), &mut rows.estimates));
        if let Some(exit) = knowledge.learn_slowly(now, &self.site) {
            self.notices.push(Notice::LearnedExit { name: exit.name.clone(), centre: exit.area.bounds().centre() });
            self.pool.install(|| self.terrain.add_exits(vec![exit]));
        }
    }

    fn delete_leavers(&mut self, now: Time, has_left: impl Fn(&Person) -> bool, rows: &mut Rows) {
        let (State { crowd, sensors, knowledge, .. }, terrain) = (&mut self.state, &self.terrain);
        for Absorbed { record, first_place, continued_as } in self.absorbed.drain(..) {
            rows.journeys
                .push(Journey { continued_as: Some(continued_as), ..ended_journey(now, record, first_place, terrain) });
        }
        for handle in self.management.leavers.drain(..) {
            crowd.dismiss(handle, |_, person| {
                let exit = person
                    .existence
                    .exit()
                    .or_else(|| terrain.exit_near(person.history.last_place, DOORSTEP))
                    .filter(|_| has_left(person));
                rows.journeys.extend(person.identity.record.map(|record| Journey {
                    exit: exit.map(|exit| terrain.exits[exit].name.clone()),
                    surprise: person.lessons.walk.surprise(),
                    ..ended_journey(now, record, person.history.first_place, terrain)
                }));
                if has_left(person) {
                    knowledge.learn_from_leaver(person, exit, terrain, sensors);
                }
            });
        }
    }

    fn is_worth_sharing(&self) -> bool {
        let filter = &self.site.filter;
        let cost = if filter.transition == TransitionKind::Blend { 1 } else { PUBLISHED_COST };
        self.pool.current_num_threads() > 1 && self.state.crowd.len() * filter.particles * cost >= WORTH_SHARING
    }

    /// Gives newcomers ids above this one.
    pub fn skip_ids(&mut self, last: i64) {
        self.state.last_id = self.state.last_id.max(last);
    }

    /// Gives a new id to each person whose id is `spent`.
    pub fn renumber(&mut self, is_spent: impl Fn(i64) -> bool) {
        let State { crowd, counts, last_id, .. } = &mut self.state;
        let records = crowd.iter_mut().filter_map(|(_, person)| person.identity.record.as_mut());
        for record in records.filter(|record| is_spent(record.id)) {
            counts.forget(record.id);
            *last_id += 1;
            record.id = *last_id;
        }
    }

    pub fn notices(&mut self) -> impl Iterator<Item = Notice> {
        self.notices.drain(..)
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn shedding(&self) -> u8 {
        self.state.shedding
    }

    pub fn place(&self) -> &Place {
        &self.state.knowledge.place
    }

    /// Those who had a row in the last tick.
    pub fn people(&self) -> usize {
        self.management.people
    }

    /// Whether time has anyone to act on, shown or not.
    pub fn is_occupied(&self) -> bool {
        self.state.crowd.len() > 0
    }

    /// The number of ids given so far.
    pub fn people_ever(&self) -> i64 {
        self.state.last_id
    }

    pub fn last_tick(&self) -> Option<Time> {
        self.state.timeline.ticks.closed
    }

    pub fn wait(&self) -> f64 {
        self.state.timeline.wait().max(self.site.filter.lateness)
    }

    /// Seconds from the last tick to the newest frame that has been taken in.
    pub fn lag(&self) -> f64 {
        self.state.timeline.ticks.closed.map_or(0.0, |closed| (self.state.timeline.ticks.newest - closed).max(0.0))
    }

    /// As of the last tick, and `stalled` seconds in which no other could follow.
    pub fn sensor_status(&self, stalled: f64) -> impl Iterator<Item = SensorStatus> {
        sensor_status(&self.state.sensors, (&self.state.timeline, &self.state.watch), stalled)
    }

    /// By person.
    pub fn likely_exits(&self) -> impl Iterator<Item = (i64, LikelyExits)> {
        likely_exits(&self.state.crowd, &self.terrain.exits)
    }

    /// Those that the site file names, or that have been learned.
    pub fn exits(&self) -> &[NamedArea] {
        &self.terrain.exits
    }

    /// What the last tick decided, for the smoother.
    pub(crate) fn trace(&self) -> &Trace {
        &self.trace
    }

    pub(crate) fn former_eras(&self) -> &[Era] {
        &self.former
    }

    /// Under one of the former sites, or with a number beyond those under the present one.
    pub(crate) fn scenery(&self, era: usize) -> Scenery<'_> {
        let (site, terrain, detection_map, traffic) = match self.former.get(era) {
            Some(Era { site, terrain, detection_map, traffic, .. }) => (site, terrain, detection_map, traffic),
            None => (&self.site, &self.terrain, &self.detection_map, &self.state.knowledge.place.traffic),
        };
        let births = Births { terrain, traffic, open_edges: site.exits.is_empty() };
        Scenery { site, terrain, detection_map, sensors: &self.state.sensors, births }
    }

    pub fn alarms(&self) -> &Alarms {
        self.state.counts.alarms()
    }

    pub fn learned(&self) -> Learned {
        Learned::of(&self.state.knowledge.learner)
    }
}
