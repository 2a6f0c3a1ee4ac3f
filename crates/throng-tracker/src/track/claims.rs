//! Who a new track might be. It is compared, as its evidence grows, with what was believed of each candidate when it began.

use arrayvec::ArrayVec;
use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};
use throng_floor::Vec2;
use throng_models::lattice::flows::STANDING;
use throng_models::lattice::traffic::{Arrivals, Event};

use super::crowd::Handle;
use super::person::{Person, Sighting};
use crate::filter::cloud::Moments;
use crate::filter::kalman::Spread;
use crate::motion::absence::OVERLOOKED;
use crate::motion::world::World;
use crate::sensor::registry::Sensors;
use crate::time::Time;

pub const MOST_CLAIMS: usize = 8;
/// A straight line describes a track for about this many seconds.
const STRAIGHT: f64 = 1.2;
/// Gaits sway and paths bend by about so many metres, and metres per second, from that line.
const SWAY: (f64, f64) = (0.05, 0.12);
/// Degrees of freedom of the Student's t by which a prediction may miss.
const TAILS: f64 = 10.0;
/// Its scale, as a share of the belief's covariance: the few who roam make up the rest.
const CORE: f64 = 0.6;
/// Newcomers per square metre and second that are assumed at an exit and elsewhere, and ghosts, until they are learned.
const ARRIVALS_AT_EXITS: f64 = 0.03;
const ARRIVALS_ELSEWHERE: f64 = 1e-3;
const GHOSTS: f64 = 5e-4;
/// A sensor seldom gives a new id to someone whom it saw less than so many seconds ago.
const RECALL: f64 = 0.6;
/// Where no coverage says that they are gone, those who walk out of view are in time believed to be coming back. Few do, so
/// a track that goes the other way is them only by this share of what the belief says.
const TURNING_ROUND: f64 = 0.01;
/// How long a ghost lasts on average, in seconds.
const GHOST_LIFE: f64 = 0.5;

/// Two tracks that stay further apart than this, in metres, are two people: bodies are about as wide.
pub fn separation(noise: f64) -> f64 {
    0.3 + 0.6 * noise
}

/// The least-squares line through a track's first observations.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct LineFit {
    information: Matrix2<f64>,
    /// Σ z/R and Σ t·z/R, a column for each axis.
    sums: Matrix2<f64>,
}

impl LineFit {
    fn add(&mut self, seconds: f64, offset: Vec2, variance: f64) {
        let row = Vector2::new(1.0, seconds);
        self.information += row * row.transpose() / variance;
        self.sums += row * offset.transpose() / variance;
    }

    /// Position and velocity at the start, and their covariance.
    fn solve(&self) -> (Vec2, Vec2, Spread) {
        let covariance =
            (self.information + Matrix2::new(1e-9, 0.0, 0.0, 0.25)).try_inverse().unwrap_or_else(Matrix2::identity);
        let line = covariance * self.sums;
        let spread = Spread {
            position: covariance.m11 + SWAY.0.powi(2),
            cross: covariance.m12,
            velocity: covariance.m22 + SWAY.1.powi(2),
        };
        (line.row(0).transpose(), line.row(1).transpose(), spread)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub person: Handle,
    /// The belief in that person when the track began, and the probability that they were still hidden.
    expected: Moments,
    hidden: f64,
    /// Whether they had been seen so lately that their velocity is still known.
    recent: bool,
    /// The sum and number of the gaps between the two while both were in sight.
    gaps: (Vec2, f64),
    /// The log-odds of this person against a newcomer or a ghost.
    pub score: f64,
    /// Their velocity when a sensor without coverage last saw them; else zero.
    left_with: Vec2,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Probation {
    pub sensor: usize,
    began: Time,
    latest: Time,
    start: Vec2,
    fit: LineFit,
    arrivals: Arrivals,
    ghosts: f64,
    pub claims: ArrayVec<Claim, MOST_CLAIMS>,
    pub chosen: Option<Handle>,
    /// By how many nats that choice beats the next best, for this track or for that person.
    pub lead: f64,
}

/// What a join has made of a person.
#[derive(Clone, Copy, PartialEq)]
pub enum Merge {
    Became(Handle),
    /// They were lost, and the new track is them.
    Found,
    /// They were in sight, and have one track more.
    Joined,
}

fn normal_density(miss: Vec2, variance: f64) -> f64 {
    (-miss.norm_squared() / (2.0 * variance)).exp() / (std::f64::consts::TAU * variance)
}

impl Probation {
    pub fn new(world: &World<'_>, first: &Sighting, sensors: &Sensors) -> Self {
        let (start, traffic) = (first.fix.position, &world.lattice.traffic);
        let assumed =
            if world.terrain.exit_near(start, 1.0).is_some() { ARRIVALS_AT_EXITS } else { ARRIVALS_ELSEWHERE };
        let mut probation = Self {
            sensor: first.sensor,
            began: first.time,
            latest: first.time,
            start,
            fit: LineFit::default(),
            arrivals: traffic.arrivals(start, assumed),
            ghosts: traffic.rate(traffic.count(Event::Ghost, start), GHOSTS),
            claims: ArrayVec::new(),
            chosen: None,
            lead: 0.0,
        };
        // However long nobody has appeared here, somebody may.
        probation.arrivals.rate = probation.arrivals.rate.max(0.1 * assumed);
        // A sensor's first frame shows those who were there already, and ghosts are few among them.
        let is_first_frame = sensors.all[first.sensor].first_frame == Some(first.time);
        probation.ghosts = if is_first_frame || sensors.all[first.sensor].vouches() {
            0.0
        } else {
            probation.ghosts.max(0.1 * GHOSTS)
        };
        probation.observe(first);
        probation
    }

    pub fn observe(&mut self, sighting: &Sighting) {
        let seconds = sighting.time - self.began;
        if seconds <= STRAIGHT || self.latest == self.began {
            self.fit.add(seconds, sighting.fix.position - self.start, sighting.fix.variance);
        }
        self.latest = self.latest.max(sighting.time);
    }

    /// Adds a candidate, whose moments are those of time `as_of`, if they are among the likeliest.
    pub fn consider(&mut self, person: Handle, candidate: &Person, as_of: Time, sensors: &Sensors) {
        if candidate.seen_by_since(self.sensor, self.began) {
            return;
        }
        let mut expected = candidate.moments.coasted(self.began - as_of);
        if let Some(hold) =
            candidate.holds.iter().max_by_key(|hold| hold.last).filter(|hold| hold.sensor != self.sensor)
        {
            let apart = sensors.all[self.sensor].offset_variance() + sensors.all[hold.sensor].offset_variance();
            expected.covariance += Spread { position: apart, ..Spread::default() }.matrix();
        }
        let since_seen_here = candidate
            .holds
            .iter()
            .filter(|hold| hold.sensor == self.sensor && !hold.broken)
            .map(|hold| self.began - hold.last)
            .fold(RECALL, f64::min);
        let hidden = candidate.presence.hidden * (since_seen_here / RECALL).powi(2).max(0.05);
        let recent = self.began - candidate.last_seen < STRAIGHT;
        let is_uncharted = !candidate.holds.iter().any(|hold| sensors.all[hold.sensor].is_charted());
        let left_with = candidate.intent.recent_velocity() * f64::from(is_uncharted);
        let mut claim = Claim { person, expected, hidden, recent, gaps: Default::default(), score: 0.0, left_with };
        claim.score = self.evidence().score(&claim, candidate);
        if claim.score > -9.0 {
            self.add(claim);
        }
    }

    fn add(&mut self, claim: Claim) {
        let place = self.claims.partition_point(|other| other.score >= claim.score);
        if place < MOST_CLAIMS {
            self.claims.truncate(MOST_CLAIMS - 1);
            self.claims.insert(place, claim);
        }
    }

    /// Scores every claim anew, drops those that have become impossible, and returns the probability that the track is real.
    pub fn weigh<'p>(
        &mut self,
        now: Time,
        own: (Vec2, Time),
        noise: f64,
        find: impl Fn(Handle) -> Option<&'p Person>,
    ) -> f64 {
        let (evidence, sensor, began) = (self.evidence(), self.sensor, self.began);
        self.claims.retain(|claim| {
            let Some(candidate) = find(claim.person).filter(|candidate| !candidate.seen_by_since(sensor, began)) else {
                return false;
            };
            if own.1 == now && candidate.last_seen == now {
                claim.gaps = (claim.gaps.0 + own.0 - candidate.centre, claim.gaps.1 + 1.0);
            }
            claim.score = evidence.score(claim, candidate);
            let (sum, count) = claim.gaps;
            count == 0.0 || sum.norm() / count < separation(noise) + 3.0 * noise / count
        });
        let known: f64 = self.claims.iter().map(|claim| claim.score.min(30.0).exp()).sum();
        1.0 - evidence.ghost / (evidence.ghost + evidence.newcomer) / (1.0 + known)
    }

    /// Follows the joins that others have just made.
    pub fn redirect(&mut self, merge_of: impl Fn(Handle) -> Option<Merge>) {
        let successor = |person: Handle| if let Some(Merge::Became(other)) = merge_of(person) { other } else { person };
        let successors: ArrayVec<Handle, MOST_CLAIMS> = self
            .claims
            .iter()
            .map(|claim| claim.person)
            .filter(|&person| successor(person) != person)
            .map(successor)
            .collect();
        // Someone who has been found cannot be found again by way of the old belief.
        self.claims.retain(|claim| merge_of(claim.person) != Some(Merge::Found) && !successors.contains(&claim.person));
        self.claims.iter_mut().for_each(|claim| claim.person = successor(claim.person));
        self.chosen =
            self.chosen.map(successor).filter(|&chosen| self.claims.iter().any(|claim| claim.person == chosen));
    }

    /// The mean and variance of the track's velocity before it has shown any: that of whoever it probably continues, or
    /// else the `usual` one of tracks that begin here.
    pub fn likely_velocity(&self, usual: (Vec2, f64)) -> (Vec2, f64) {
        let own = |claim: &Claim| {
            if claim.recent { (claim.expected.velocity(), claim.expected.variances().1 + 0.05) } else { usual }
        };
        let options = self.claims.iter().map(|claim| (claim.score.min(30.0).exp(), own(claim))).chain([(1.0, usual)]);
        let total: f64 = options.clone().map(|(odds, _)| odds).sum();
        let mean: Vec2 = options.clone().map(|(odds, (velocity, _))| velocity * odds / total).sum();
        (
            mean,
            options
                .map(|(odds, (velocity, variance))| (variance + (velocity - mean).norm_squared() / 2.0) * odds / total)
                .sum(),
        )
    }

    pub fn first_velocity(&self) -> Vec2 {
        self.fit.solve().1
    }

    fn evidence(&self) -> Evidence {
        let (offset, velocity, spread) = self.fit.solve();
        let Arrivals { rate, velocity: usual, variance } = self.arrivals;
        let walks = 0.8 * normal_density(velocity - usual, variance + spread.velocity)
            + 0.2 * normal_density(velocity, 1.5 + spread.velocity);
        Evidence {
            track: Moments {
                mean: (self.start + offset).push(velocity.x).push(velocity.y),
                covariance: spread.matrix(),
            },
            newcomer: rate * walks + 1e-12,
            ghost: self.ghosts
                * normal_density(velocity, 0.02 + spread.velocity)
                * ((self.began - self.latest) / GHOST_LIFE).exp(),
        }
    }
}

/// A track so far, and its density per second as a newcomer and as a ghost.
struct Evidence {
    track: Moments,
    newcomer: f64,
    ghost: f64,
}

impl Evidence {
    fn score(&self, claim: &Claim, candidate: &Person) -> f64 {
        let Some(factor) = (claim.expected.covariance * CORE + self.track.covariance).cholesky() else {
            return f64::MIN;
        };
        let miss = self.track.mean - claim.expected.mean;
        let density = (1.0 + 2.0 / TAILS) / (std::f64::consts::TAU.powi(2) * factor.l_dirty().diagonal().product())
            * (1.0 + miss.dot(&factor.solve(&miss)) / TAILS).powf(-(TAILS + 4.0) / 2.0);
        let has_turned = claim.left_with.dot(&self.track.velocity()) < -STANDING * STANDING;
        let density = if has_turned { density * TURNING_ROUND } else { density };
        // If the track is someone else, the candidate must have gone unseen until now, which grows ever less likely.
        (claim.hidden * density / OVERLOOKED / candidate.presence.unseen() / (self.newcomer + self.ghost))
            .max(1e-300)
            .ln()
    }
}
