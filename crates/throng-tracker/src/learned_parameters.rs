//! What people teach the site: while they are in sight, and when their tracks end.

use throng_floor::NamedArea;

use crate::filter::random::Random;
use crate::learning::corrections::Corrections;
use crate::learning::learner::Learner;
use crate::learning::parameters::LEARNING;
use crate::motion::belts::Belts;
use crate::motion::exit_model::ExitModel;
use crate::motion::parameters::MOTION;
use crate::motion::terrain::Terrain;
use crate::motion::world::World;
use crate::sensor::registry::Sensors;
use crate::settings::Model;
use crate::site::Site;
use crate::site_map::traffic::Event;
use crate::site_map::{KnownExit, SiteMap};
use crate::time::Time;
use crate::track::crowd::Crowd;
use crate::track::handle::Handle;
use crate::track::parameters::TRACK;
use crate::track::person::Person;
use crate::track::tentative::Tentative;

/// All that is learned of the place, as opposed to its sensors.
pub struct LearnedParameters {
    pub map: SiteMap,
    pub learner: Learner,
    pub exit_model: ExitModel,
    pub corrections: Corrections,
    pub belts: Belts,
    /// Those that the gains were learned with.
    pub models: Vec<Model>,
    /// When the lattice last forgot half.
    pub halved: Option<Time>,
}

impl LearnedParameters {
    pub fn new(site: &Site, map: SiteMap) -> Self {
        let (learner, models) = (Learner::new(&site.filter), site.filter.models.clone());
        Self {
            map,
            learner,
            exit_model: ExitModel::default(),
            corrections: Corrections::default(),
            belts: Belts::default(),
            models,
            halved: None,
        }
    }

    /// What beliefs read, with so many particles each.
    pub fn world<'a>(
        &'a self,
        site: &'a Site,
        terrain: &'a Terrain,
        particles: usize,
    ) -> World<'a> {
        World {
            settings: &site.filter,
            particles,
            terrain,
            map: &self.map,
            tuning: &self.learner.tuning,
            exit_model: &self.exit_model,
            custom: site.custom.transition.as_deref(),
        }
    }

    /// `walkers` gets those whose moves the lattice has yet to count.
    pub fn learn_from_those_in_sight(
        &mut self,
        (now, step): (Time, f64),
        crowd: &Crowd,
        walkers: &mut Vec<Handle>,
    ) {
        for (handle, person) in crowd.iter() {
            if person.history.last_seen == now && person.identity.shown {
                self.map.note_fresh(&person.training.walk);
                walkers.push(handle);
                self.learner.learn(
                    &person.training,
                    &person.belief.state,
                    (now, step),
                    &mut self.corrections,
                );
            }
            if person.history.has_walked && person.training.tick.is_beyond_view {
                self.belts.note(
                    person.history.last_position,
                    person.history.steady_velocity(),
                );
            }
            if let Some((position, _)) =
                person.training.tick.found.filter(|_| person.identity.shown)
            {
                self.map.traffic.record(Event::Lapse, position);
            }
        }
    }

    /// Learns where tracks open, and from a track that is someone's return how their blind spot is
    /// crossed.
    pub fn learn_from_settled(
        &mut self,
        now: Time,
        crowd: &mut Crowd,
        track: Handle,
        tentative: &Tentative,
    ) {
        let Some(person) = crowd.get(track) else {
            return;
        };
        let arrival = (person.history.first_position, tentative.first_velocity());
        if person.nature.probability() > 0.5 {
            self.map
                .traffic
                .record_opening(arrival.0, arrival.1, tentative.chosen.is_none());
        }
        let gap = tentative.gap();
        let known = tentative.chosen.and_then(|chosen| crowd.get_mut(chosen));
        let Some(known) = known.filter(|_| gap >= LEARNING.shortest_passage) else {
            return;
        };
        let entry = known.history.last_position;
        let given = known.loss.veered / (now - known.loss.time).max(gap);
        self.map
            .veers
            .learn(entry, known.intent.course(), given + tentative.miss() / gap);
        if tentative.lead >= LEARNING.bridge_lead {
            self.map.lattice.bridge(
                &mut known.training.walk,
                (entry, known.intent.recent_velocity()),
                arrival,
                gap,
            );
        }
    }

    /// Returns an exit, if one has just been found.
    pub fn learn_slowly(&mut self, now: Time, site: &Site) -> Option<NamedArea> {
        let step = site.filter.step;
        self.map.traffic.pass(step);
        if now.starts_period(0.5, step) {
            self.learner.solve(&site.filter);
            self.corrections.solve(&site.forecast.horizons);
        }
        if site
            .lattice
            .half_life
            .is_some_and(|half_life| now - *self.halved.get_or_insert(now) >= half_life)
        {
            self.map.forget_half();
            self.halved = Some(now);
        }
        let has_found =
            site.exits.is_empty() && now.starts_period(2.0, step) && self.map.learn_exit();
        self.map
            .exits
            .last()
            .filter(|_| has_found)
            .and_then(KnownExit::learned_area)
    }

    /// Learns from a track that is deleted, and by which exit if it took one.
    pub fn learn_from_leaver(
        &mut self,
        person: &Person,
        exit: Option<usize>,
        terrain: &Terrain,
        sensors: &mut Sensors,
    ) {
        let (history, existence, walk) =
            (&person.history, &person.existence, &person.training.walk);
        if history.is_brief() {
            let sensor = &mut sensors.all[person.summary.source.0];
            sensor
                .detection
                .learn_clutter(history.first_position, history.detections.into());
        }
        if !history.confirmed
            || terrain
                .clearance(history.first_position)
                .max(terrain.clearance(history.last_position))
                < -TRACK.edge_margin
                && person.identity.record.is_none()
        {
            return;
        }
        let is_named = |exit: usize| self.map.exits[exit].learned.is_none();
        let exit = exit.map(|exit| {
            if is_named(exit) {
                exit_to_learn(person, exit, terrain)
            } else {
                exit
            }
        });
        self.map.finish(walk, exit);
        if !history.has_walked {
            return self.map.traffic.record(
                if history.is_brief() {
                    Event::Clutter
                } else {
                    Event::StaticClutter
                },
                history.first_position,
            );
        }
        if person
            .bindings
            .iter()
            .all(|binding| sensors.all[binding.sensor].has_coverage())
            && !person.loss.leaving
        {
            self.learner
                .learn_vanishing(existence.vanished(), existence.exposure);
        }
        if terrain.exit_near(history.last_position, 0.5).is_some()
            && !existence.slipped_out_of_view()
        {
            self.learner.learn_dwell(history.dwell);
        }
        exit.into_iter()
            .for_each(|exit| self.exit_model.learn(person.intent.examples(), exit));
    }
}

/// Nobody sees which of two hidden exits side by side someone takes. Learning from the filter's
/// guess would confirm that guess until one exit had them all, so the sample is drawn by the
/// person's last heading alone.
fn exit_to_learn(person: &Person, guessed: usize, terrain: &Terrain) -> usize {
    let middle = |exit: usize| terrain.exits[exit].area.bounds().centre();
    if terrain
        .exit_near(person.history.last_position, MOTION.seen_off)
        .is_some()
        || !person.existence.slipped_out_of_view()
    {
        return guessed;
    }
    let odds = person.intent.exits_by_heading().into_iter().enumerate();
    let odds =
        odds.filter(|&(exit, _)| (middle(exit) - middle(guessed)).norm() < MOTION.exits_beside);
    let mut left =
        Random::new([person.key, 0, 0]).uniform() * odds.clone().map(|it| it.1).sum::<f32>();
    let is_drawn = |&(_, odds): &(usize, f32)| {
        left -= odds;
        left < 0.0
    };
    odds.clone().find(is_drawn).map_or(guessed, |it| it.0)
}
