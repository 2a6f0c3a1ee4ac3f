//! What the site teaches of those out of sight: how many come by each portal, where they go, and how
//! fast. Whatever is unseen is filled in by its expectation, which makes this online expectation
//! maximisation (Cappé and Moulines, 2009).

use nalgebra::Vector3;
use smol_str::SmolStr;

use super::attribution::AtDoor;
use super::geometry::Geometry;
use super::parameters::UNDETECTED;
use crate::site::storeys::Beyond;
use crate::stored;

/// People, and the sums of their seconds and their metres on the floor.
pub type Sums = Vector3<f64>;

/// Some people by the door that they came in by. The last are those of whom that is not known.
#[derive(Clone, Debug, Default)]
pub struct Origins(pub Vec<Sums>);

stored::store_as!(Origins => stored::undetected::Origins { 0 });

impl Origins {
    pub fn none(doors: usize) -> Self {
        Self(vec![Sums::zeros(); doors + 1])
    }

    pub fn people(&self) -> f64 {
        self.0.iter().map(|sums| sums.x).sum()
    }

    pub fn scale(&mut self, factor: f64) {
        self.0.iter_mut().for_each(|sums| *sums *= factor);
    }

    /// Adds so many people, made up as the others are.
    pub fn add_like(&mut self, others: &Self, people: f64) {
        let factor = people / others.people().max(1e-100);
        for (own, other) in self.0.iter_mut().zip(&others.0) {
            *own += other * factor;
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Inflow {
    /// A door's name, or a line's with its side.
    pub name: SmolStr,
    /// Those who came, and the seconds in which they would have been noticed.
    pub people: f64,
    pub seconds: f64,
    /// Of those who came in here unseen: the ones who were noticed later, and all whose walk has
    /// ended.
    pub noticed: [f64; 2],
    /// Those who were assumed to come since a counter last said.
    pub assumed: f64,
    /// Those who left by it, if it is a door.
    pub left: f64,
    /// By door, where those who came in here went.
    pub exits: Vec<f64>,
    /// Those who lately came in here, less those whose journeys were put down to it.
    pub unaccounted: f64,
}

stored::store_as!(Inflow => stored::undetected::Inflow {
    name, people, seconds, noticed, assumed, left, exits
} rebuilding { unaccounted });

#[derive(Clone, Debug, Default)]
pub struct Routes {
    /// By portal.
    pub inflows: Vec<Inflow>,
    /// The mean logarithm of a pace beside the assumed one, and the people whom that rests on.
    pub pace: [f64; 2],
}

stored::store_as!(Routes => stored::undetected::Routes { inflows, pace });

impl Routes {
    /// Keeps what is known of the portals that keep their names. The first so many are doors.
    pub fn arrange(&mut self, names: Vec<SmolStr>, doors: usize) {
        let old = std::mem::take(&mut self.inflows);
        let was = Vec::from_iter(
            names
                .iter()
                .map(|name| old.iter().position(|it| it.name == *name)),
        );
        for (name, before) in names.into_iter().zip(&was) {
            let inflow = before.map(|index| old[index].clone()).unwrap_or_default();
            let taken = |was: &Option<usize>| inflow.exits.get((*was)?).copied();
            let exits = Vec::from_iter(was[..doors].iter().map(|it| taken(it).unwrap_or(0.0)));
            self.inflows.push(Inflow {
                name,
                exits,
                ..inflow
            });
        }
    }

    /// What is not watched is not forgotten either.
    pub fn watch(&mut self, portal: usize, people: f64, seconds: f64) {
        let inflow = &mut self.inflows[portal];
        let kept = (-seconds / UNDETECTED.usual_seconds).exp();
        inflow.people = inflow.people * kept + people;
        inflow.unaccounted += people;
        inflow.seconds = inflow.seconds * kept + seconds;
    }

    /// The usual people a second at each portal.
    pub fn rates(&self, doors: usize) -> Vec<f64> {
        let sum = |part: fn(&Inflow) -> f64| self.inflows[..doors].iter().map(part).sum::<f64>();
        let mean = sum(|it| it.people) / (sum(|it| it.seconds) + UNDETECTED.assumed_seconds);
        let assumed = UNDETECTED.unknown_rate + UNDETECTED.caution * mean;
        let rate = |inflow: &Inflow| {
            (inflow.people + assumed * UNDETECTED.assumed_seconds)
                / (inflow.seconds + UNDETECTED.assumed_seconds)
        };
        self.inflows.iter().map(rate).collect()
    }

    /// Someone who came in unseen has reached the end of their walk.
    pub fn note_walk(&mut self, door: usize, was_noticed: bool) {
        for (sum, own) in self.inflows[door]
            .noticed
            .iter_mut()
            .zip([was_noticed, true])
        {
            *sum = *sum * 0.998 + f64::from(own);
        }
    }

    /// The chance that someone who comes in unseen by this door is noticed on their way.
    pub fn detection(&self, door: usize) -> f64 {
        let [noticed, all] = self.inflows[door].noticed;
        noticed / (all + 1.0)
    }

    /// The share of those from an origin who take each door.
    pub fn exit_shares(&self, origin: usize, geometry: &Geometry) -> Vec<f64> {
        let doors = geometry.doors;
        let is_track = |door: usize| geometry.beyond.get(door) == Some(&Beyond::Vehicles);
        let assumed = |door: usize| {
            let walk = geometry.walks.get(origin * doors + door);
            let nearness = match walk {
                Some(metres) if metres.is_infinite() => 0.0,
                _ if !geometry.beyond[door].is_way_out() => 0.0,
                // Platforms' edges are beside everything, and few change trains there.
                _ if is_track(door) && is_track(origin) => {
                    UNDETECTED.turning_back * f64::from(origin != door)
                }
                _ if is_track(door) => 1.0,
                Some(&metres) if metres < UNDETECTED.beside && !is_track(origin) => {
                    UNDETECTED.turning_back
                }
                _ => 1.0,
            };
            (self.inflows[door].left + 1.0) * nearness
        };
        let mut shares = Vec::from_iter((0..doors).map(assumed));
        let scale = UNDETECTED.assumed_journeys / shares.iter().sum::<f64>().max(1e-9);
        let taken = self.inflows[..doors].get(origin).map(|it| &it.exits[..]);
        for (door, share) in shares.iter_mut().enumerate() {
            *share = *share * scale
                + taken
                    .filter(|_| geometry.beyond[door].is_way_out())
                    .map_or(0.0, |taken| taken[door]);
        }
        let total = shares.iter().sum::<f64>().max(1e-9);
        shares.iter_mut().for_each(|share| *share /= total);
        shares
    }

    pub fn learn_journeys(&mut self, origin: usize, door: usize, people: f64) {
        let doors = self.inflows[door].exits.len();
        self.inflows[door].left += people;
        if let Some(inflow) = self.inflows[..doors].get_mut(origin) {
            inflow.exits[door] += people;
            inflow.unaccounted -= people;
        }
    }

    /// By origin, those who lately left by this door.
    pub fn origins_of(&self, door: usize) -> impl Iterator<Item = (usize, f64)> {
        let doors = &self.inflows[..self.inflows[door].exits.len()];
        doors.iter().map(move |it| it.exits[door]).enumerate()
    }

    /// Favours the origins that have sent more people than were put down to them. These are the balancing
    /// factors of Furness (1965), without which a door whose walkers take an unexpected way loses them all.
    pub fn balance(&self, found: &mut AtDoor) {
        let doors = found.assumed.len() - 1;
        for (origin, inflow) in self.inflows[..doors].iter().enumerate() {
            let factor = (inflow.unaccounted / UNDETECTED.balancing)
                .clamp(-3.0, 3.0)
                .exp();
            found.origins.0[origin] *= factor;
            found.assumed[origin] *= factor;
        }
    }

    /// Lets the shares rest on the recent journeys.
    pub fn forget(&mut self, doors: usize) {
        let kept = |sum: f64, memory: f64| (memory / sum.max(1e-9)).min(1.0);
        let doors = &mut self.inflows[..doors];
        let left = doors.iter().map(|it| it.left).sum();
        let left = kept(left, UNDETECTED.journey_memory * doors.len() as f64);
        for inflow in doors {
            inflow.left *= left;
            inflow.unaccounted *= 1.0 - 1.0 / UNDETECTED.usual_seconds;
            let kept = kept(inflow.exits.iter().sum(), UNDETECTED.journey_memory);
            inflow.exits.iter_mut().for_each(|people| *people *= kept);
        }
    }

    pub fn usual_pace(&self) -> f64 {
        UNDETECTED.pace * self.pace[0].exp()
    }

    pub fn learn_pace(&mut self, log_pace: f64, people: f64) {
        let [mean, count] = &mut self.pace;
        *count = (*count + people).min(UNDETECTED.pace_memory);
        // The assumed pace counts for ten people.
        *mean += (log_pace - UNDETECTED.pace.ln() - *mean) * (people / (*count + 10.0)).min(1.0);
    }
}
