//! Where newcomers appear, and the start of a track.

use throng_floor::Vec2;

use super::crowd::Crowd;
use super::existence::Existence;
use super::handle::Handle;
use super::index::CrowdIndex;
use super::nature::Nature;
use super::parameters::TRACK;
use super::person::History;
use super::tentative::Tentative;
use crate::filter::kalman::Gaussian;
use crate::motion::intent::Intent;
use crate::motion::terrain::Terrain;
use crate::sensor::registry::Sensors;
use crate::site::Site;
use crate::site_map::traffic::{BirthIntensity, Event, Traffic};
use crate::time::Time;
use crate::undetected::Undetected;
use crate::undetected::parameters::UNDETECTED;

/// What is expected to appear, and where.
#[derive(Clone, Copy)]
pub struct Births<'a> {
    pub terrain: &'a Terrain,
    pub traffic: &'a Traffic,
    /// `None` in hindsight, where the intensity follows the links and cannot lead them.
    pub undetected: Option<&'a Undetected>,
    /// Whether the site names no exits, so that any edge of the floor may be one.
    pub open_edges: bool,
}

/// A measurement that nobody claimed.
pub struct Unclaimed {
    pub sensor: usize,
    pub time: Time,
    pub state: Gaussian,
    pub existence: f64,
    /// The share of the short false tracks that the sensor could be showing: few if it is slow, and
    /// none if it is event-driven.
    pub false_share: f64,
    pub is_first_frame: bool,
}

impl<'a> Births<'a> {
    pub fn of(site: &Site, terrain: &'a Terrain, traffic: &'a Traffic) -> Self {
        Self {
            terrain,
            traffic,
            undetected: None,
            open_edges: site.exits.is_empty(),
        }
    }

    pub fn at(&self, position: Vec2) -> BirthIntensity {
        let assumed = if self.terrain.exit_near(position, 1.0).is_some() && !self.open_edges {
            TRACK.births_at_exits
        } else if self.open_edges && self.terrain.clearance(position) < 1.0 {
            TRACK.births_at_edges
        } else {
            TRACK.births_elsewhere
        };
        self.traffic.births(position, assumed)
    }

    /// The people to a square metre who are there before a sensor's first frame.
    pub fn present(&self, position: Vec2) -> f64 {
        self.undetected.map_or(UNDETECTED.unknown_density, |it| {
            it.density(self.terrain, position)
        })
    }

    /// Starts a tentative track, with each person out of sight whom it might be.
    pub fn start(
        &self,
        seen: &Unclaimed,
        now: Time,
        crowd: &mut Crowd,
        index: &mut CrowdIndex,
        sensors: &Sensors,
    ) -> Handle {
        let position = seen.state.position();
        let false_tracks = self.traffic.rate(
            self.traffic.count(Event::Clutter, position),
            TRACK.false_tracks,
        );
        let false_tracks = if seen.is_first_frame {
            0.0
        } else {
            false_tracks * seen.false_share
        };
        // This bears on who the track is, and leaves the odds of its being false as they are.
        let share = self
            .undetected
            .map_or(1.0, |it| it.newcomer_share(self.terrain, position));
        let mut births = self.at(position);
        births.rate *= share;
        let mut tentative = Tentative::new(
            seen.sensor,
            seen.time,
            &seen.state,
            births,
            false_tracks * share,
        );
        let close = index
            .nearby
            .within(position, 2.0)
            .filter(|(_, other)| !other.coasting)
            .map(|(_, other)| other.handle);
        for handle in close.chain(
            index
                .coasting
                .within(position, TRACK.furthest_return)
                .map(|(_, &handle)| handle),
        ) {
            let candidate = crowd
                .get(handle)
                .filter(|other| other.history.confirmed && other.history.last_seen < now);
            candidate.into_iter().for_each(|other| {
                tentative.consider(
                    handle,
                    &other.as_candidate(seen.sensor, seen.time, sensors),
                    now,
                )
            });
        }
        let (velocity, variance) = tentative.likely_velocity(self.traffic.first_velocity(position));
        let (handle, person) = crowd.admit();
        person.belief.restart(seen.state);
        person
            .belief
            .state
            .set_off(velocity, variance, now - seen.time);
        person.existence = Existence::of(seen.existence);
        let count = |event| self.traffic.count(event, position);
        person.nature = Nature::default();
        person.nature.fixture = TRACK.static_clutter * count(Event::StaticClutter)
            / (1.0 + TRACK.static_per_walker * count(Event::Setout));
        person.history = History {
            born: now,
            last_seen: now,
            seen_before: now,
            first_position: position,
            last_position: position,
            was_there: seen.is_first_frame,
            ..History::default()
        };
        person.intent = Intent::new(position);
        person.tentative = Some(Box::new(tentative));
        index.add_newborn(handle, position);
        handle
    }
}
