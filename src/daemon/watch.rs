//! Copies the engine's state into the snapshot and the metrics.

use std::sync::Arc;

use throng_tracker::{Engine, Estimate, Rows, SensorState, Time, ZoneCount};

use super::past::HISTORY;
use super::recent::Standing;
use super::shared::Shared;
use super::snapshot::{Scene, locked};

/// Seconds of wall time between looks at what changes slowly, and at the lattice's currents while
/// someone wants them.
const SLOW: f64 = 0.5;
const SLOWEST: f64 = 5.0;
/// Files are finished by the wall clock, and after a backlog they hold so many more seconds of site
/// time.
const BACKLOG: f64 = 600.0;
/// The sensors' rates are remembered so often, in seconds of site time.
const REMEMBERED: f64 = 10.0;
const CURRENTS: usize = 2500;
const NEXT_TRAINS: usize = 8;

pub struct Watch {
    shared: Arc<Shared>,
    /// When the last tick was, the last slow look, and the last at the currents.
    ticked: f64,
    looked: f64,
    last_chart: f64,
    last_event: Option<i64>,
    /// What changes less often than each tick, as the recent ticks share it.
    standing: Standing,
    /// The sensors' and the counters' states as it has them, and the site time then.
    states: (Vec<SensorState>, Time),
}

impl Watch {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self {
            ticked: shared.now(),
            looked: f64::MIN,
            last_chart: f64::MIN,
            last_event: None,
            standing: Standing::default(),
            states: Default::default(),
            shared,
        }
    }

    /// Before the tick's other rows are there.
    pub fn show_estimates(&self, tick: Time, estimates: &[Estimate]) {
        self.shared.snapshot.change(|scene| {
            scene.time = Some(tick);
            estimates.clone_into(&mut scene.estimates);
        });
    }

    /// `rows` are those of the engine's last tick.
    pub fn tick(&mut self, engine: &Engine, rows: &Rows) {
        self.ticked = self.shared.now();
        self.shared.heartbeat.set(self.ticked);
        self.shared.metrics.count_rows(rows);
        self.shared.snapshot.change(|scene| {
            scene.counted = scene.time;
            if !rows.forecasts.is_empty() || rows.estimates.is_empty() || engine.shedding() > 0 {
                scene.forecasts.clone_from(&rows.forecasts);
                self.standing.set_forecasts(&rows.forecasts);
            }
            if !rows.zone_forecasts.is_empty()
                || (rows.estimates.is_empty() && scene.haze.people < 0.5)
            {
                scene.zone_forecasts.clone_from(&rows.zone_forecasts);
                self.standing.zone_forecasts = rows.zone_forecasts[..].into();
            }
            if !rows.zones.is_empty() {
                scene.zones.clone_from(&rows.zones);
                self.standing.zones = rows.zones[..].into();
            }
            if !rows.floors.is_empty() {
                scene.floors.clone_from(&rows.floors);
                self.standing.floors = rows.floors[..].into();
            }
            rows.zones.iter().for_each(|count| remember(scene, count));
            scene.crossings.extend(
                engine
                    .crossed()
                    .map(|(line, people)| (line.clone(), people)),
            );
        });
        let (scene, unfinished) = (
            self.shared.snapshot.scene(),
            self.shared.site().storage.roll_seconds + BACKLOG,
        );
        scene.time.into_iter().for_each(|time| {
            self.shared
                .recent
                .add(time, rows, &self.standing, unfinished)
        });
    }

    /// After a change of the site.
    pub fn look_anew(&mut self, engine: &Engine) {
        (self.looked, self.last_event) = (f64::MIN, None);
        let site = self.shared.site();
        self.shared.snapshot.change(|scene| {
            scene.exits = Arc::default();
            Arc::make_mut(&mut scene.history)
                .retain(|name, _| site.zones.iter().any(|zone| zone.name == *name));
        });
        self.look(engine);
    }

    /// Call it often, whether there were ticks or not.
    pub fn look(&mut self, engine: &Engine) {
        let (shared, now) = (&self.shared, self.shared.now());
        shared.heartbeat.set(now);
        shared.metrics.show_crowd(engine);
        if let Some(asker) = locked(&shared.wants_outset).take() {
            asker
                .try_send(engine.outset(&shared.snapshot.scene().estimates))
                .ok();
        }
        let alarms = engine.alarms();
        if self.last_event.replace(alarms.last_number()) != Some(alarms.last_number()) {
            shared.metrics.show_limits(&shared.site(), alarms);
            shared.snapshot.change(|scene| {
                (scene.events, scene.raised) = (
                    alarms.recent().cloned().collect(),
                    alarms.raised().cloned().collect(),
                )
            });
        }
        if now - self.looked < SLOW {
            return;
        }
        self.looked = now;
        // With every sensor gone and nothing to count, site time stands still.
        let stalled = (now - self.ticked - engine.wait() - 2.0).max(0.0);
        let sensors = Vec::from_iter(engine.sensor_status(stalled));
        let (counters, haze) = (
            Vec::from_iter(engine.counter_status(stalled)),
            engine.haze(),
        );
        let links = Vec::from_iter(engine.link_loads());
        shared
            .metrics
            .station
            .show(&shared.site(), &shared.snapshot.scene().estimates, &links);
        shared.metrics.counters.show(&counters);
        shared.metrics.rowless.set(haze.people);
        shared.metrics.show_learning(engine);
        shared.metrics.show_sensors(&sensors);
        shared
            .metrics
            .show_zones(&shared.site(), &shared.snapshot.scene());
        let is_chart_due = now - self.last_chart >= SLOWEST && shared.wants_currents.set(false);
        let currents = is_chart_due.then(|| engine.currents(CURRENTS).into());
        self.last_chart = if is_chart_due { now } else { self.last_chart };
        let states = Vec::from_iter(
            sensors
                .iter()
                .map(|it| it.state)
                .chain(counters.iter().map(|it| it.state)),
        );
        shared.snapshot.change(|scene| {
            (scene.sensors, scene.counters, scene.haze) = (sensors, counters, haze.into());
            (scene.links, scene.trains) = (links, engine.next_trains(NEXT_TRAINS));
            scene.likely_exits.clear();
            scene.likely_exits.extend(engine.likely_exits());
            if scene.exits.len() != engine.exit_count() {
                scene.exits = engine.exits().into();
                shared.metrics.expect_journeys(&scene.exits);
            }
            currents
                .into_iter()
                .for_each(|currents| scene.currents = currents);
        });
        let tick = engine.last_tick().unwrap_or_default();
        if states != self.states.0 || tick - self.states.1 >= REMEMBERED {
            self.standing.is_watched = states.iter().any(|state| state.is_healthy());
            self.states = (states, tick);
            self.standing.devices = shared.snapshot.sensors().to_string().into();
        }
    }
}

fn remember(scene: &mut Scene, count: &ZoneCount) {
    if scene
        .history
        .get(&count.zone)
        .and_then(|points| points.back())
        .is_none_or(|last| count.time - last.0 >= HISTORY.1)
    {
        let points = Arc::make_mut(&mut scene.history)
            .entry(count.zone.clone())
            .or_default();
        points.push_back((count.time, count.occupancy.mean));
        points.retain(|point| count.time - point.0 <= HISTORY.0);
    }
}
