//! One floor's tick. It is given its frames on site time, and takes its ids from the engine.

use std::sync::Arc;

use rayon::ThreadPool;

use super::Floor;
use super::state::FloorState;
use crate::association::associator::Setting;
use crate::association::merging::{Absorbed, Merger};
use crate::association::parameters::ASSOCIATION;
use crate::association::scan::Population;
use crate::frame::Timed;
use crate::motion::terrain::Terrain;
use crate::notice::Notice;
use crate::parallel::side_by_side;
use crate::reporting::{Reporter, ended_journey, report_forecasts};
use crate::rows::{Journey, Rows};
use crate::settings::{Model, TransitionKind};
use crate::site::storeys::Beyond;
use crate::site_map::DOORSTEP;
use crate::stage::{Observer, Stage};
use crate::time::Time;
use crate::track::birth::Births;
use crate::track::conclusion::conclude;
use crate::track::context::Context;
use crate::track::forecasting::forecast;
use crate::track::parameters::TRACK;
use crate::track::person::Person;
use crate::track::prediction::predict;
use crate::track::trace::Trace;
use crate::undetected::Place;
use crate::undetected::evidence::Watchers;

/// Below so many particles in all, waking other threads costs more than it saves.
const WORTH_SHARING: usize = 100_000;
/// A published transition moves each particle by itself, which was measured to cost about so many
/// times as much.
const PUBLISHED_COST: usize = 20;

/// What the engine lends a floor for one tick.
pub struct Tick<'a> {
    pub now: Time,
    pub shedding: u8,
    /// Each newcomer gets the id after this.
    pub last_id: &'a mut i64,
    pub pool: &'a ThreadPool,
    pub rows: &'a mut Rows,
    pub notices: &'a mut Vec<Notice>,
    pub observer: &'a mut dyn Observer,
}

fn exit_of(person: &Person, terrain: &Terrain) -> Option<usize> {
    person
        .existence
        .exit()
        .or_else(|| terrain.exit_near(person.history.last_position, DOORSTEP))
}

impl Floor {
    /// Up to the estimates, and the journeys that end.
    pub fn estimate(&mut self, tick: &mut Tick<'_>, frames: &mut [Timed]) {
        self.trace.measurements.clear();
        self.trace.joins.clear();
        self.prepare(tick, frames);
        tick.observer.stage_ended(Stage::Index);
        self.update_everyone(tick, predict);
        tick.observer.stage_ended(Stage::Predict);
        self.associate(tick, frames);
        tick.observer.stage_ended(Stage::Associate);
        if !self.is_occupied() {
            return self.management.people = 0;
        }
        self.update_everyone(tick, conclude);
        tick.observer.stage_ended(Stage::Conclude);
        self.manage_tracks(tick);
        tick.observer.stage_ended(Stage::Manage);
        self.report_and_learn(tick);
        if self.coverage.len() > 1 && tick.now.starts_period(1.0, self.site.filter.step) {
            let FloorState {
                crowd,
                sensors,
                lags,
                ..
            } = &mut self.state;
            lags.review(
                tick.now,
                (crowd, &self.index),
                (sensors, &self.coverage),
                tick.notices,
            );
        }
        self.delete_leavers(tick.now, |_| true, tick.rows);
        tick.observer.stage_ended(Stage::Report);
    }

    /// The rest of the tick, on which its estimates do not depend.
    pub fn follow_up(&mut self, tick: &mut Tick<'_>) {
        self.forecast(tick);
        tick.observer.stage_ended(Stage::Forecast);
        self.gather_evidence(tick);
        let pool = self.pool_if_worth_it(tick.pool);
        let FloorState {
            crowd,
            sensors,
            counts,
            watch,
            learned,
            undetected,
            ..
        } = &mut self.state;
        let (count_moves, learn_turns) = learned.map.lattice.backlog_jobs();
        let judge_walks = || {
            let mut chances = count_moves();
            for handle in self.walkers.drain(..) {
                if let Some(person) = crowd.get_mut(handle) {
                    person.training.walk.judge(&mut chances);
                }
            }
        };
        side_by_side(pool, judge_walks, || {
            let place = Place {
                site: &self.site,
                terrain: &self.terrain,
                flows: learn_turns(),
            };
            tick.observer.stage_ended(Stage::Learn);
            let evidence = &self.trace.evidence;
            undetected.tick(tick.now, place, evidence, &tick.rows.estimates);
            counts.tick(
                tick.now,
                place,
                sensors,
                (undetected, &evidence.arrivals),
                tick.rows,
            );
        });
        tick.observer.stage_ended(Stage::Count);
        watch.check(tick.now, &self.site, sensors, tick.notices);
    }

    /// Ends the journeys of those who are still here after the last tick.
    pub fn dismiss_everyone(&mut self, now: Time, rows: &mut Rows) {
        self.trace = Trace::default();
        self.management
            .leavers
            .extend(self.state.crowd.iter().map(|(handle, _)| handle));
        self.delete_leavers(
            now,
            |person| person.existence.probability() < TRACK.likely,
            rows,
        );
        let FloorState {
            counts, undetected, ..
        } = &mut self.state;
        counts.end(now, &self.site, &self.terrain, undetected, rows);
    }

    /// What the counters have said, and once a second who is at work.
    fn gather_evidence(&mut self, tick: &mut Tick<'_>) {
        let FloorState {
            sensors,
            counters,
            undetected,
            ..
        } = &mut self.state;
        let (now, site, evidence) = (tick.now, &*self.site, &mut self.trace.evidence);
        evidence.passages.clear();
        counters.take_due(now, site, &mut evidence.passages, tick.notices);
        let is_due = now.starts_period(1.0, site.filter.step)
            || !evidence.passages.is_empty()
            || !undetected.knows_watchers_of(site);
        evidence.watchers = is_due
            .then(|| Watchers::of(now, site, sensors, counters.check(now, site, tick.notices)));
    }

    /// Indexes everyone, and corrects the frames of sensors that have moved.
    fn prepare(&mut self, tick: &Tick<'_>, frames: &mut [Timed]) {
        let pool = self.pool_if_worth_it(tick.pool);
        let FloorState {
            crowd,
            watch,
            sensors,
            learned,
            undetected,
            ..
        } = &mut self.state;
        undetected.prepare(
            tick.now,
            Place {
                site: &self.site,
                terrain: &self.terrain,
                flows: &learned.map.lattice.flows,
            },
        );
        self.owners.tidy(crowd);
        side_by_side(
            pool,
            || watch.take(frames, sensors, pool),
            || self.index.rebuild(crowd, tick.now, self.site.filter.step),
        );
    }

    fn update_everyone(
        &mut self,
        tick: &Tick<'_>,
        work: impl Fn(&Context<'_>, &mut Person) + Sync,
    ) {
        let pool = self.pool_if_worth_it(tick.pool);
        let filter = &self.site.filter;
        let FloorState {
            crowd,
            learned,
            sensors,
            undetected,
            ..
        } = &mut self.state;
        let particles = filter
            .particles
            .div_ceil(1 << tick.shedding.saturating_sub(2));
        let world = learned.world(&self.site, &self.terrain, particles);
        let context = Context {
            world,
            corrections: (filter.uses(Model::Lattice) && world.is_blend())
                .then_some(&learned.corrections),
            belts: &learned.belts,
            detection_map: &self.detection_map,
            sensors,
            undetected,
            nearby: &self.index.nearby,
            now: tick.now,
            rollout_probability: (learned.learner.rollout_rate() / crowd.len() as f64).min(1.0)
                * filter.step,
            planning: filter.uses(Model::Mem) && tick.shedding < 2,
            open_edges: self.site.exits.is_empty(),
        };
        crowd.update(pool, |person| work(&context, person));
    }

    fn associate(&mut self, tick: &mut Tick<'_>, frames: &mut [Timed]) {
        let pool = self.pool_if_worth_it(tick.pool);
        let FloorState {
            crowd,
            sensors,
            learned,
            undetected,
            ..
        } = &mut self.state;
        let births = Births {
            undetected: Some(undetected),
            ..Births::of(&self.site, &self.terrain, &learned.map.traffic)
        };
        let setting = Setting {
            site: &self.site,
            now: tick.now,
            coverage: &self.coverage,
            births,
            reach: self.reach,
            pool,
        };
        self.detection_map.clear_looks(sensors.all.len());
        let people = &mut Population {
            crowd,
            index: &mut self.index,
            owners: &mut self.owners,
            sensors,
            notices: tick.notices,
            trace: &mut self.trace,
        };
        self.associator.associate(
            &setting,
            frames,
            people,
            &mut self.reidentification.open,
            &mut self.detection_map,
        );
        self.detection_map
            .sum_looks(tick.now, self.site.filter.step, &self.state.sensors);
    }

    fn manage_tracks(&mut self, tick: &mut Tick<'_>) {
        let now = tick.now;
        let filter = &self.site.filter;
        let FloorState {
            crowd,
            sensors,
            learned,
            ..
        } = &mut self.state;
        let merger = &mut Merger {
            owners: &mut self.owners,
            absorbed: &mut self.absorbed,
            joins: &mut self.trace.joins,
        };
        if now.starts_period(ASSOCIATION.merge_period, filter.step) {
            merger.part_or_merge(
                now,
                ASSOCIATION.merge_period.max(filter.step),
                crowd,
                sensors,
                &self.coverage,
            );
        }
        self.reidentification
            .settle(now, crowd, merger, &mut |crowd, track, tentative| {
                learned.learn_from_settled(now, crowd, track, tentative)
            });
        let births = Births::of(&self.site, &self.terrain, &learned.map.traffic);
        self.management.decide(
            now,
            crowd,
            &self.reidentification.open,
            (&births, filter.max_unseen),
            tick.last_id,
        );
        if !self.site.links.is_empty() {
            let is_link = |exit: usize| {
                matches!(
                    self.site.beyond(&self.terrain.exits[exit].name),
                    Beyond::Link {
                        is_way_out: true,
                        ..
                    }
                )
            };
            self.management
                .release(now - TRACK.gone_on, crowd, |person| {
                    exit_of(person, &self.terrain).is_some_and(is_link)
                });
        }
        self.trace.note_existence(crowd);
    }

    fn report_and_learn(&mut self, tick: &mut Tick<'_>) {
        let now = tick.now;
        let pool = self.pool_if_worth_it(tick.pool);
        let FloorState {
            crowd,
            sensors,
            learned,
            ..
        } = &mut self.state;
        let reporter = Reporter {
            now,
            terrain: &self.terrain,
            sensors,
            width: learned.learner.seen.factor(),
        };
        let learn = || {
            learned.learn_from_those_in_sight(
                (now, self.site.filter.step),
                crowd,
                &mut self.walkers,
            )
        };
        side_by_side(pool, learn, || {
            reporter.report(self.management.shown(crowd), &mut tick.rows.estimates)
        });
        if let Some(exit) = learned.learn_slowly(now, &self.site) {
            tick.notices.push(Notice::LearnedExit {
                name: exit.name.clone(),
                centre: exit.area.bounds().centre(),
            });
            tick.pool.install(|| self.terrain.add_exits(vec![exit]));
        }
    }

    fn delete_leavers(&mut self, now: Time, has_left: impl Fn(&Person) -> bool, rows: &mut Rows) {
        let terrain = &self.terrain;
        let FloorState {
            crowd,
            sensors,
            learned,
            ..
        } = &mut self.state;
        for Absorbed {
            record,
            first_position,
            continued_as,
        } in self.absorbed.drain(..)
        {
            rows.journeys.push(Journey {
                continued_as: Some(continued_as),
                ..ended_journey(now, record, first_position, terrain)
            });
        }
        for handle in self.management.leavers.drain(..) {
            if let Some(person) = &crowd.dismiss(handle) {
                let exit = exit_of(person, terrain).filter(|_| has_left(person));
                rows.journeys
                    .extend(person.identity.record.map(|record| Journey {
                        exit: exit.map(|exit| terrain.exits[exit].name.clone()),
                        surprise: person.training.walk.surprise(),
                        ..ended_journey(now, record, person.history.first_position, terrain)
                    }));
                if has_left(person) {
                    learned.learn_from_leaver(person, exit, terrain, sensors);
                }
            }
        }
    }

    fn forecast(&mut self, tick: &mut Tick<'_>) {
        let site = Arc::clone(&self.site);
        let is_wanted =
            tick.shedding == 0 && !site.forecast.horizons.is_empty() && self.people() > 0;
        if !is_wanted
            || !tick
                .now
                .starts_period(site.forecast.every, site.filter.step)
        {
            return;
        }
        self.update_everyone(tick, |context, person| {
            if person.identity.shown {
                forecast(context, person, &site.forecast.horizons);
            }
        });
        let FloorState { crowd, learned, .. } = &self.state;
        let shown = self.management.shown(crowd);
        report_forecasts(
            tick.now,
            shown,
            &learned.learner.horizons,
            &self.terrain,
            &mut tick.rows.forecasts,
        );
    }

    fn pool_if_worth_it<'a>(&self, pool: &'a ThreadPool) -> Option<&'a ThreadPool> {
        let filter = &self.site.filter;
        let cost = if filter.transition == TransitionKind::Blend {
            1
        } else {
            PUBLISHED_COST
        };
        let work = self.state.crowd.len() * filter.particles * cost;
        (pool.current_num_threads() > 1 && work >= WORTH_SHARING).then_some(pool)
    }
}
