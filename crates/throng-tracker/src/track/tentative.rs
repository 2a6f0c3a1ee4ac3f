//! Who a new track might be. It is compared, as its evidence grows, with what was believed of each
//! candidate when it began.

use std::f64::consts::TAU;

use arrayvec::ArrayVec;
use nalgebra::{Matrix2, Matrix4, SMatrix, Vector4};
use serde::{Deserialize, Serialize};
use throng_floor::{Vec2, unit};
use throng_models::lattice::flows::STANDING;

use super::handle::Handle;
use super::parameters::TRACK;
use crate::filter::kalman::{Gaussian, Isotropic, invert};
use crate::filter::particle_set::Moments;
use crate::sensor::parameters::SENSOR;
use crate::site_map::traffic::BirthIntensity;
use crate::time::Time;

pub const MOST_HYPOTHESES: usize = 8;

/// The least-squares line through a track's first measurements: its place and velocity at the
/// start.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct LineFit {
    information: Matrix4<f64>,
    sums: Vector4<f64>,
}

impl LineFit {
    fn add(&mut self, seconds: f64, offset: Vec2, covariance: Matrix2<f64>) {
        let seen = SMatrix::<f64, 2, 4>::new(1.0, 0.0, seconds, 0.0, 0.0, 1.0, 0.0, seconds);
        let weighted = seen.transpose() * covariance.try_inverse().unwrap_or_default();
        self.information += weighted * seen;
        self.sums += weighted * offset;
    }

    fn solve(&self) -> Moments {
        // Speeds beyond a few metres a second are unlikely, which settles a line through one point.
        let prior = Isotropic {
            position: 1e-9,
            cross: 0.0,
            velocity: 0.25,
        }
        .matrix();
        let covariance =
            invert(self.information + prior).map_or_else(Matrix4::identity, |(inverse, _)| inverse);
        let sway = Isotropic {
            position: TRACK.sway.powi(2),
            cross: 0.0,
            velocity: TRACK.sway_speed.powi(2),
        };
        Moments {
            mean: covariance * self.sums,
            covariance: covariance + sway.matrix(),
        }
    }
}

/// Someone out of sight, whom a new track might be.
pub struct Candidate {
    pub moments: Moments,
    /// The probability that they have stayed hidden and would come back under this id, and that
    /// they went unseen at all.
    pub hidden: f64,
    pub unseen: f64,
    pub last_seen: Time,
    /// Their velocity if they were last seen in an exit, or by a sensor without coverage; else zero.
    pub left_with: Vec2,
    /// How firmly a stream carries them.
    pub grip: f64,
    /// How far a sensor had them in plain sight as it lost them.
    pub in_plain_sight: f64,
}

/// An association hypothesis: that the track is this person.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hypothesis {
    pub person: Handle,
    /// The belief in that person when the track began, and the probability that they were still
    /// hidden.
    expected: Moments,
    hidden: f64,
    last_seen: Time,
    left_with: Vec2,
    grip: f64,
    in_plain_sight: f64,
    /// The density of the track's line if it is this person.
    density: f64,
    /// The log-likelihood ratio of this person against a newcomer or a false track.
    pub score: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tentative {
    pub sensor: usize,
    began: Time,
    latest: Time,
    start: Vec2,
    fit: LineFit,
    /// What follows from that line, unless it has changed since.
    evidence: Option<Evidence>,
    births: BirthIntensity,
    /// Per square metre and second.
    false_tracks: f64,
    pub hypotheses: Vec<Hypothesis>,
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
}

fn round_density(miss: Vec2, variance: f64) -> f64 {
    (-miss.norm_squared() / (2.0 * variance)).exp() / (TAU * variance)
}

impl Tentative {
    pub fn new(
        sensor: usize,
        began: Time,
        first: &Gaussian,
        births: BirthIntensity,
        false_tracks: f64,
    ) -> Self {
        let (start, (fit, hypotheses, chosen, lead)) = (first.position(), Default::default());
        let mut tentative = Self {
            sensor,
            began,
            latest: began,
            start,
            fit,
            evidence: None,
            births,
            false_tracks,
            hypotheses,
            chosen,
            lead,
        };
        tentative.observe(began, first, 0.0);
        tentative
    }

    /// `alone` is where one measurement puts the person, and this share of its error lasts.
    pub fn observe(&mut self, time: Time, alone: &Gaussian, lasting: f64) {
        let seconds = time - self.began;
        if seconds <= TRACK.straight || self.latest == self.began {
            let repetition = 1.0 + lasting * TRACK.lasting_seconds / (time - self.latest).max(0.01);
            self.fit.add(
                seconds,
                alone.position() - self.start,
                alone.position_covariance() * repetition,
            );
            self.evidence = None;
        }
        self.latest = self.latest.max(time);
    }

    /// Adds a candidate, whose moments are those of time `as_of`, if they are among the likeliest.
    pub fn consider(&mut self, person: Handle, candidate: &Candidate, as_of: Time) {
        let &Candidate {
            hidden,
            last_seen,
            left_with,
            grip,
            in_plain_sight,
            ..
        } = candidate;
        // Most are far off, and the full score is dear.
        let (moments, ahead) = (&candidate.moments, self.began - as_of);
        let (covariance, (of_position, of_velocity)) = (&moments.covariance, moments.variances());
        let variance = 2.0
            * (of_position + ahead * (covariance.m13 + covariance.m24 + ahead * of_velocity))
            + 2.0 / self.fit.information.m11.min(self.fit.information.m22);
        let gap = self.began - last_seen;
        let turned = 2.0 * moments.velocity().norm() * gap * f64::from(gap < TRACK.straight);
        let miss = moments.position() + moments.velocity() * ahead - self.start;
        if miss.norm() > (60.0 * variance).sqrt() + turned {
            return;
        }
        let expected = moments.coasted(ahead);
        let mut hypothesis = Hypothesis {
            person,
            expected,
            hidden,
            last_seen,
            left_with,
            grip,
            in_plain_sight,
            density: 0.0,
            score: 0.0,
        };
        let evidence = self.evidence();
        hypothesis.density = evidence.density(&hypothesis);
        let odds = hypothesis.odds(
            candidate.unseen,
            evidence.newcomer + self.false_track(&evidence),
        );
        hypothesis.score = odds.ln();
        let position = self
            .hypotheses
            .partition_point(|other| other.score >= hypothesis.score);
        if hypothesis.score > -9.0 && position < MOST_HYPOTHESES {
            self.hypotheses.truncate(MOST_HYPOTHESES - 1);
            self.hypotheses.insert(position, hypothesis);
        }
    }

    /// Scores every hypothesis anew, and returns the odds that the track is a fleeting false one.
    /// `find` gives when a person was last seen and the probability of their going unseen since;
    /// one who has been seen again is ruled out.
    pub fn weigh(&mut self, find: impl Fn(Handle) -> Option<(Time, f64)>) -> f64 {
        let evidence = self.evidence();
        let (false_track, mut known) = (self.false_track(&evidence), 0.0);
        let stranger = evidence.newcomer + false_track;
        self.hypotheses.retain_mut(|hypothesis| {
            let Some((_, unseen)) = find(hypothesis.person).filter(|it| it.0 < self.began) else {
                return false;
            };
            let odds = hypothesis.odds(unseen, stranger);
            (hypothesis.score, known) = (odds.ln(), known + odds.min(30.0_f64.exp()));
            true
        });
        false_track / (evidence.newcomer + known * stranger)
    }

    /// Follows the joins that others have just made.
    pub fn redirect(&mut self, merge_of: impl Fn(Handle) -> Option<Merge>) {
        let successor = |person: Handle| {
            if let Some(Merge::Became(other)) = merge_of(person) {
                other
            } else {
                person
            }
        };
        let successors: ArrayVec<Handle, MOST_HYPOTHESES> = self
            .hypotheses
            .iter()
            .map(|hypothesis| hypothesis.person)
            .filter(|&person| successor(person) != person)
            .map(successor)
            .collect();
        // Someone who has been found cannot be found again by way of the old belief.
        self.hypotheses.retain(|hypothesis| {
            merge_of(hypothesis.person) != Some(Merge::Found)
                && !successors.contains(&hypothesis.person)
        });
        self.hypotheses
            .iter_mut()
            .for_each(|hypothesis| hypothesis.person = successor(hypothesis.person));
        self.chosen = self.chosen.map(successor).filter(|&chosen| {
            self.hypotheses
                .iter()
                .any(|hypothesis| hypothesis.person == chosen)
        });
    }

    /// The mean and variance of the track's velocity before it has shown any: that of whoever it
    /// probably continues, or else the `usual` one of tracks that begin here.
    pub fn likely_velocity(&self, usual: (Vec2, f64)) -> (Vec2, f64) {
        let own = |hypothesis: &Hypothesis| {
            if self.began - hypothesis.last_seen < TRACK.straight {
                (
                    hypothesis.expected.velocity(),
                    hypothesis.expected.variances().1 + 0.05,
                )
            } else {
                usual
            }
        };
        let options = self
            .hypotheses
            .iter()
            .map(|hypothesis| (hypothesis.score.min(30.0).exp(), own(hypothesis)))
            .chain([(1.0, usual)]);
        let total: f64 = options.clone().map(|(odds, _)| odds).sum();
        let mean: Vec2 = options
            .clone()
            .map(|(odds, (velocity, _))| velocity * odds / total)
            .sum();
        (
            mean,
            options
                .map(|(odds, (velocity, variance))| {
                    (variance + (velocity - mean).norm_squared() / 2.0) * odds / total
                })
                .sum(),
        )
    }

    pub fn choice(&self) -> Option<&Hypothesis> {
        self.hypotheses
            .iter()
            .find(|hypothesis| Some(hypothesis.person) == self.chosen)
    }

    /// For how many seconds the chosen person had gone unseen when the track began.
    pub fn gap(&self) -> f64 {
        self.choice()
            .map_or(0.0, |chosen| self.began - chosen.last_seen)
    }

    /// How many metres to the left of where the chosen person was expected the track began.
    pub fn miss(&self) -> f64 {
        let Some(Hypothesis { expected, .. }) = self.choice() else {
            return 0.0;
        };
        unit(expected.velocity())
            .perp(&(self.start + self.fit.solve().position() - expected.position()))
    }

    pub fn first_velocity(&self) -> Vec2 {
        self.fit.solve().velocity()
    }

    /// The density per second of a false track that has lasted as long.
    fn false_track(&self, evidence: &Evidence) -> f64 {
        evidence.false_track * ((self.began - self.latest) / TRACK.false_track_life).exp()
    }

    /// Brings it up to date, and the hypotheses' densities with it.
    fn evidence(&mut self) -> Evidence {
        self.evidence.unwrap_or_else(|| {
            let evidence = self.fresh_evidence();
            for hypothesis in &mut self.hypotheses {
                hypothesis.density = evidence.density(hypothesis);
            }
            *self.evidence.insert(evidence)
        })
    }

    fn fresh_evidence(&self) -> Evidence {
        let mut track = self.fit.solve();
        let (
            BirthIntensity {
                rate,
                velocity: usual,
                variance,
            },
            velocity,
            blur,
        ) = (self.births, track.velocity(), track.variances().1);
        let walks = 0.8 * round_density(velocity - usual, variance + blur)
            + 0.2 * round_density(velocity, 1.5 + blur);
        track.mean += self.start.push(0.0).push(0.0);
        Evidence {
            began: self.began,
            track,
            newcomer: rate * walks + 1e-12,
            false_track: self.false_tracks * round_density(velocity, 0.02 + blur),
        }
    }
}

impl Hypothesis {
    /// Against the track being a `stranger` of this density. The person must then have gone `unseen`
    /// until now, which grows ever less likely.
    fn odds(&self, unseen: f64, stranger: f64) -> f64 {
        (self.hidden * self.density / (SENSOR.redetection_seconds * unseen * stranger)).max(1e-300)
    }
}

/// A track's line, and its density per second as a newcomer and as a false track.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Evidence {
    began: Time,
    track: Moments,
    newcomer: f64,
    false_track: f64,
}

impl Evidence {
    /// The density of the track if it is of someone who has set off from where they stood, or who turned
    /// or stopped just as they were lost. Their belief then says nothing of the velocity.
    fn after_manoeuvre(&self, hypothesis: &Hypothesis) -> f64 {
        let (expected, unseen) = (&hypothesis.expected, self.began - hypothesis.last_seen);
        let stands = (-0.5 * expected.velocity().norm_squared() / STANDING.powi(2)).exp();
        let from_rest = (
            TRACK.setting_off * stands,
            expected.position(),
            TRACK.setting_off_metres,
        );
        // A sharp turn explains why a track broke, which at a sensor's edge needs no explaining.
        let turn = (
            TRACK.turning * hypothesis.in_plain_sight * (-unseen / TRACK.straight).exp(),
            expected.position() - expected.velocity() * unseen,
            TRACK.sway + unseen * expected.velocity().norm(),
        );
        let density = |(chance, position, metres): (f64, Vec2, f64)| {
            chance
                * round_density(
                    self.track.position() - position,
                    expected.variances().0 + self.track.variances().0 + metres * metres,
                )
        };
        (density(from_rest) + density(turn)) * round_density(self.track.velocity(), 1.5)
    }

    fn density(&self, hypothesis: &Hypothesis) -> f64 {
        let Some((inverse, determinant)) =
            invert(hypothesis.expected.covariance * TRACK.core + self.track.covariance)
        else {
            return 0.0;
        };
        let miss = self.track.mean - hypothesis.expected.mean;
        let density = (1.0 + 2.0 / TRACK.tails) / (TAU.powi(2) * determinant.sqrt())
            * (1.0 + miss.dot(&(inverse * miss)) / TRACK.tails)
                .sqrt()
                .powi(-(TRACK.tails as i32 + 4));
        let density = density + self.after_manoeuvre(hypothesis) * (1.0 - hypothesis.grip).powi(2);
        let has_turned = hypothesis.left_with.dot(&self.track.velocity()) < -STANDING * STANDING;
        if has_turned {
            density * TRACK.turning_round
        } else {
            density
        }
    }
}
