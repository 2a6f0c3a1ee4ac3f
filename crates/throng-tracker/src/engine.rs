//! The whole site: its time, its ids and its floor. Frames go in, and each tick that falls due goes
//! to the floor.

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};
use smol_str::SmolStr;
use throng_floor::NamedArea;
use throng_models::lattice::Lattice;

use crate::counters::reading::Reading;
use crate::counts::limits::Alarms;
use crate::floor::era::Era;
use crate::floor::scenery::Scenery;
use crate::floor::setup::fresh_state;
use crate::floor::state::FloorState;
use crate::floor::tick::{Floor, Tick};
use crate::frame::{Frame, Input};
use crate::notice::Notice;
use crate::rejection::{Reason, Rejection};
use crate::rows::{CounterStatus, Rows, SensorStatus};
use crate::sensor::doubt::Taken;
use crate::sensor::projection::{calibrate, drop_unplaced_boxes, require_metres, require_placed};
use crate::site::{ConfigError, Site};
use crate::site_map::SiteMap;
use crate::snapshot::sections::{Sections, SnapshotError};
use crate::snapshot::state::{SiteState, State, to_sections};
use crate::stage::{Observer, Stage};
use crate::status::{Learned, LikelyExits, check_sensors, likely_exits, sensor_status};
use crate::sync::ticks::Pace;
use crate::time::Time;
use crate::track::trace::Trace;
use crate::undetected::haze::Haze;

pub const MOST_SHEDDING: u8 = 4;

pub struct Engine {
    site: Arc<Site>,
    state: SiteState,
    floor: Floor,
    pool: ThreadPool,
    /// Set once the input has ended.
    final_tick: Option<Time>,
    notices: Vec<Notice>,
    /// The earlier sites of an engine that is traced, oldest first.
    former: Vec<Era>,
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
    pub fn new(site: Arc<Site>, lattice: Option<Lattice>) -> Result<Self, ConfigError> {
        let floor = fresh_state(&site, lattice)?;
        Self::resume(
            site,
            State {
                site: SiteState::default(),
                floor,
            },
        )
    }

    pub fn resume(
        site: Arc<Site>,
        State {
            site: mut state,
            floor,
        }: State,
    ) -> Result<Self, ConfigError> {
        let pool = thread_pool(&site)?;
        let mut notices = Vec::new();
        let floor = pool.install(|| Floor::new(Arc::clone(&site), floor, &mut notices))?;
        state.timeline.expect(floor.state.sensors.all.len());
        Ok(Self {
            site,
            state,
            floor,
            pool,
            final_tick: None,
            notices,
            former: Vec::new(),
        })
    }

    /// Goes on under another site file, as a restart would.
    pub fn with_site(self, site: Arc<Site>) -> Result<Self, ConfigError> {
        let until = self.last_tick();
        let Self {
            state,
            floor,
            mut former,
            ..
        } = self;
        let (floor, era) = floor.end_era(until);
        former.extend(era.site.is_traced.then_some(era));
        Ok(Self {
            former,
            ..Self::resume(site, State { site: state, floor })?
        })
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
            Input::Count(reading) => self.offer_count(reading, false),
            Input::RedeliveredCount(reading) => self.offer_count(reading, true),
        }
    }

    fn offer_count(&mut self, reading: Reading, is_redelivered: bool) {
        let (counters, timeline) = (&mut self.floor.state.counters, &mut self.state.timeline);
        let outcome = counters.offer(
            (reading, is_redelivered),
            &self.site,
            timeline,
            &mut self.notices,
        );
        self.notices.extend(outcome.err().map(Notice::Rejected));
    }

    fn is_beyond_memory(&self, frame: &Frame) -> bool {
        let number = self.floor.state.sensors.number(&frame.sensor);
        number
            .and_then(|number| self.state.timeline.clock(number))
            .is_some_and(|clock| clock.is_beyond_memory(frame))
    }

    /// Puts a frame on the floor, and then on site time.
    fn offer(&mut self, mut frame: Frame) -> Result<(), Rejection> {
        let mut reject = |rejection| self.notices.push(Notice::Rejected(rejection));
        require_placed(&frame, &self.site)?;
        let listed = frame.observations.len();
        calibrate(&mut frame, &self.site, &mut reject);
        let off_floor = (listed - frame.observations.len()) as f64;
        drop_unplaced_boxes(&mut frame, &mut reject);
        require_metres(&frame)?;
        let known = self.floor.state.sensors.number(&frame.sensor);
        let full = || {
            Rejection::new(
                Reason::Full,
                format_args!("there is no room for sensor {:?}", frame.sensor),
            )
        };
        let number = known
            .or_else(|| self.floor.add_sensor(&frame.sensor))
            .ok_or_else(full)?;
        if known.is_none() {
            self.notices
                .push(Notice::UnlistedSensor(frame.sensor.clone()));
        }
        let FloorState { sensors, lags, .. } = &mut self.floor.state;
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
        self.state.timeline.is_idle = !self.floor.is_occupied();
        self.state
            .timeline
            .offer(&self.site.filter, number, frame, &mut self.notices);
        Ok(())
    }

    /// No more input will come: every tick up to the last frame falls due.
    pub fn end(&mut self) {
        let timeline = &mut self.state.timeline;
        timeline.end(&self.site.filter, &mut self.notices);
        self.floor.state.counters.end(&self.site, timeline);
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
        let SiteState {
            timeline,
            last_id,
            shedding,
            metronomes,
        } = &mut self.state;
        let until = self.final_tick.max(timeline.due())?;
        let (now, mut frames) =
            timeline
                .ticks
                .close_next(self.site.filter.step, until, self.floor.pace())?;
        rows.clear();
        let tick = &mut Tick {
            now,
            shedding: *shedding,
            last_id,
            pool: &self.pool,
            rows,
            notices: &mut self.notices,
            observer,
        };
        self.floor.estimate(tick, &mut frames);
        tick.observer.show(now, &tick.rows.estimates);
        self.floor.follow_up(tick);
        timeline.ticks.recycle(frames);
        let FloorState {
            sensors,
            watch,
            counters,
            ..
        } = &mut self.floor.state;
        check_sensors(
            now,
            (sensors, counters),
            (timeline, watch),
            metronomes,
            (tick.rows, tick.notices),
        );
        tick.observer.stage_ended(Stage::Check);
        Some(now)
    }

    /// Ends the journeys of those who are still on the floor after the last tick.
    pub fn dismiss_everyone(&mut self, rows: &mut Rows) {
        rows.clear();
        self.floor
            .dismiss_everyone(self.last_tick().unwrap_or_default(), rows);
    }

    /// Gives newcomers ids above this one.
    pub fn skip_ids(&mut self, last: i64) {
        self.state.last_id = self.state.last_id.max(last);
    }

    /// Gives a new id to each person whose id is spent.
    pub fn renumber(&mut self, is_spent: impl Fn(i64) -> bool) {
        self.floor.renumber(&mut self.state.last_id, is_spent);
    }

    pub fn notices(&mut self) -> impl Iterator<Item = Notice> {
        self.notices.drain(..)
    }

    /// For a checkpoint.
    pub fn sections(&self) -> Result<Sections, SnapshotError> {
        to_sections(&self.state, &self.floor.state)
    }

    pub fn shedding(&self) -> u8 {
        self.state.shedding
    }

    pub fn map(&self) -> &SiteMap {
        &self.floor.state.learned.map
    }

    /// Those who had a row in the last tick.
    pub fn people(&self) -> usize {
        self.floor.people()
    }

    /// Whether time has anyone to act on, shown or not.
    pub fn is_occupied(&self) -> bool {
        self.floor.is_occupied()
    }

    /// Whether the passing of time matters, although nobody may be in sight.
    pub fn needs_time(&self) -> bool {
        self.floor.pace() != Pace::None
    }

    /// Those on the floor who have no row, and where they are.
    pub fn haze(&self) -> Haze {
        self.floor.state.undetected.haze()
    }

    /// By line: all who have crossed it toward its right and toward its left since this engine began.
    pub fn crossed(&self) -> impl Iterator<Item = (&SmolStr, [f64; 2])> {
        self.floor.state.counts.crossed()
    }

    /// As of the last tick, and `stalled` seconds in which no other could follow.
    pub fn counter_status(&self, stalled: f64) -> impl Iterator<Item = CounterStatus> {
        self.floor
            .state
            .counters
            .status(self.last_tick().unwrap_or_default(), stalled)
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
        self.last_tick().map_or(0.0, |closed| {
            (self.state.timeline.ticks.newest - closed).max(0.0)
        })
    }

    /// As of the last tick, and `stalled` seconds in which no other could follow.
    pub fn sensor_status(&self, stalled: f64) -> impl Iterator<Item = SensorStatus> {
        sensor_status(
            &self.floor.state.sensors,
            (&self.state.timeline, &self.floor.state.watch),
            stalled,
        )
    }

    /// By person.
    pub fn likely_exits(&self) -> impl Iterator<Item = (i64, LikelyExits)> {
        likely_exits(&self.floor.state.crowd, self.floor.exits())
    }

    /// Those that the site file names, or that have been learned.
    pub fn exits(&self) -> &[NamedArea] {
        self.floor.exits()
    }

    pub fn alarms(&self) -> &Alarms {
        self.floor.state.counts.alarms()
    }

    pub fn learned(&self) -> Learned {
        Learned::of(&self.floor.state.learned.learner)
    }

    #[cfg(test)]
    pub(crate) fn floor_state_mut(&mut self) -> &mut FloorState {
        &mut self.floor.state
    }

    #[cfg(test)]
    pub(crate) fn floor_state(&self) -> &FloorState {
        &self.floor.state
    }

    /// What the last tick decided, for the smoother.
    pub(crate) fn trace(&self) -> &Trace {
        &self.floor.trace
    }

    pub(crate) fn former_eras(&self) -> &[Era] {
        &self.former
    }

    /// Under one of the former sites, or with a number beyond those under the present one.
    pub(crate) fn scenery(&self, era: usize) -> Scenery<'_> {
        self.floor.scenery(self.former.get(era))
    }
}
