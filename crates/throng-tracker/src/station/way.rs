//! One way along a link: those who are on it, and which of them each newcomer at its far end is.

use std::collections::VecDeque;

use nalgebra::{Matrix2, Vector4};
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_models::lattice::flows::STANDING;
use throng_models::mem::Metabolism;

use super::end::End;
use super::flow::Flow;
use super::parameters::LINKS;
use super::trail::{PACES, Past, Trail};
use super::transit::{LONGEST, Mark, Transit};
use crate::association::assignment::{Matcher, Pair};
use crate::rows::{Estimate, LinkLoad};
use crate::site::storeys::{Link, LinkKind};
use crate::stored;
use crate::time::Time;
use crate::undetected::parameters::UNDETECTED;

/// So many entries are learned from, and a larger crowd on a link is matched greedily.
const MOST_ENTRIES: usize = 1000;
const LARGEST_EXACT: usize = 4000;

/// A time that rests on fewer people is not given.
const FEWEST_SAMPLES: f64 = 5.0;

/// Someone on a link.
#[derive(Clone, Debug)]
pub struct Rider {
    /// The id that their last floor gave them.
    pub former: i64,
    pub past: Past,
    pub trail: Trail,
    entry: Mark,
    /// Whether a newcomer is taken for them just now.
    is_claimed: bool,
}

stored::store_as!(Rider => stored::station::Rider { former, past, trail, entry, is_claimed });

/// A track that has begun at the far end, and may yet prove to be another rider.
#[derive(Clone, Debug)]
pub struct Newcomer {
    pub id: i64,
    since: Time,
    exit: Mark,
    /// The intensity of those who begin such a track and are no riders.
    strangers: f64,
}

stored::store_as!(Newcomer => stored::station::Newcomer { id, since, exit, strangers });

#[derive(Clone, Debug, Default)]
pub struct Way {
    pub link: SmolStr,
    /// The exits at which it begins and ends.
    pub names: [SmolStr; 2],
    /// The mean velocity at each.
    headings: [Vec2; 2],
    pub transit: Transit,
    /// Newest first.
    entries: VecDeque<Mark>,
    pub riders: Vec<Rider>,
    pub newcomers: Vec<Newcomer>,
    pub flow: Flow,
    pub ends: [End; 2],
    /// The seconds that such links take.
    usual: f64,
}

stored::store_as!(Way => stored::station::Way {
    link, names, headings, transit, entries, riders, newcomers, flow
} rebuilding { ends, usual });

impl Way {
    /// It keeps what it has learned, if anything.
    pub fn fit(&mut self, link: &Link, names: [&SmolStr; 2], ends: [End; 2]) {
        self.usual = match link.kind {
            LinkKind::Stairs | LinkKind::Passage => LINKS.walked,
            LinkKind::Escalator | LinkKind::Lift => LINKS.ridden,
        };
        if self.transit.samples == 0.0 {
            self.transit = Transit::assumed(self.usual);
        }
        (self.link, self.names, self.ends) = (link.name.clone(), names.map(SmolStr::clone), ends);
    }

    fn note_heading(&mut self, end: usize, velocity: Vec2) {
        self.headings[end] = self.headings[end] * (1.0 - 1.0 / LINKS.memory) + velocity;
    }

    /// One person's seconds, metres and joules per kilogram on it.
    pub fn sums(&self, seconds: f64) -> Vector4<f64> {
        let metres = (self.ends[1].centre - self.ends[0].centre)
            .norm()
            .min(2.0 * seconds);
        Vector4::new(
            1.0,
            seconds,
            metres,
            Metabolism::AVERAGE.power(metres / seconds.max(1e-3)) * seconds,
        )
    }

    pub fn enter(&mut self, former: i64, past: Past, trail: Trail) {
        let entry = if (trail.position - self.ends[0].centre).norm()
            < self.ends[0].width / 2.0 + LINKS.reach[0]
        {
            self.note_heading(0, trail.velocity);
            self.ends[0].mark((trail.time, trail.position), trail.pace(), self.headings[0])
        } else {
            Mark {
                time: past.end,
                side: None,
                pace: trail.pace(),
            }
        };
        self.entries.retain(|it| entry.time - it.time < LONGEST);
        self.entries.truncate(MOST_ENTRIES - 1);
        self.entries.push_front(entry);
        self.riders.push(Rider {
            former,
            past,
            trail,
            entry,
            is_claimed: false,
        });
    }

    /// Someone who was taken to have entered, and is still at the near end.
    pub fn take_back(&mut self, row: &Estimate) -> Option<Past> {
        let is_them = |Rider {
                           trail, is_claimed, ..
                       }: &Rider| {
            let stands_there = trail.velocity.norm() < STANDING
                && (trail.position - row.position).norm() < UNDETECTED.same_person / 2.0;
            !is_claimed
                && row.time - trail.time < LINKS.returning
                && (stands_there || (trail.source.is_some() && trail.source == row.source))
        };
        let rider = self.riders.remove(self.riders.iter().position(is_them)?);
        self.entries.retain(|it| *it != rider.entry);
        Some(rider.past)
    }

    /// A track has begun so many metres from the far end.
    pub fn receive(&mut self, row: &Estimate, metres: f64) {
        let end = self.ends[1];
        let (exit, strangers) = match end.is_watched {
            true => (
                end.mark((row.time, row.position), UNDETECTED.pace, self.headings[1]),
                LINKS.passers_by * metres * metres,
            ),
            false => (
                Mark {
                    time: row.time - metres / UNDETECTED.pace,
                    side: None,
                    pace: UNDETECTED.pace,
                },
                LINKS.passers_by / 5.0,
            ),
        };
        self.transit
            .learn(self.entries.iter(), &exit, end.width, self.usual);
        self.newcomers.push(Newcomer {
            id: row.person,
            since: row.time,
            exit,
            strangers: LINKS.strangers + strangers,
        });
    }

    /// Takes each newcomer for a rider or for nobody, in one assignment. That is for good once they are
    /// `settled`. Returns each one's id and their past.
    pub fn identify<'a>(
        &mut self,
        now: Time,
        trail_of: impl Fn(i64) -> &'a Trail,
        is_settled: impl Fn(i64, f64) -> bool,
    ) -> Vec<(i64, Option<Past>)> {
        let (transit, mut pairs) = (self.transit.likeliest, Vec::new());
        for (right, rider) in self.riders.iter_mut().enumerate() {
            rider.is_claimed = false;
            for (left, newcomer) in self.newcomers.iter().enumerate() {
                let Rider { entry, .. } = rider;
                let unseen = LINKS.lost
                    + (1.0 - LINKS.lost) * transit.survival(now - entry.time, Some(entry.pace));
                // A new track's speed says little at first.
                let has_pace = now - newcomer.since > LINKS.settling / 2.0;
                let change = (trail_of(newcomer.id).velocity.norm().max(0.1) / entry.pace).ln();
                let (by_pace, on_link) = match has_pace {
                    // The pace on the link lies midway between those at its ends.
                    true => (
                        0.3 + (-(change / LINKS.pace_change).powi(2) / 2.0).exp(),
                        Mark {
                            pace: (entry.pace * (change / 2.0).exp()).clamp(PACES[0], PACES[1]),
                            ..*entry
                        },
                    ),
                    false => (1.0, *entry),
                };
                let score = (transit.density(&on_link, &newcomer.exit, self.ends[1].width)
                    * by_pace
                    / (unseen * newcomer.strangers))
                    .ln();
                pairs.extend((score > 0.0).then_some(Pair { left, right, score }));
            }
        }
        let mut chosen = vec![None; self.newcomers.len()];
        Matcher::default().solve(&pairs, LARGEST_EXACT, |pair| {
            chosen[pairs[pair].left] = Some(pairs[pair].right)
        });
        let (mut found, mut arrived) = (Vec::new(), Vec::new());
        for (newcomer, rider) in std::mem::take(&mut self.newcomers).into_iter().zip(chosen) {
            let is_settled = is_settled(newcomer.id, now - newcomer.since);
            let past = rider.map(|rider| {
                self.riders[rider].is_claimed = true;
                let past = &self.riders[rider].past;
                past.after(self.sums((newcomer.since - past.end).max(0.0)))
            });
            found.push((newcomer.id, past));
            if is_settled {
                self.note_heading(1, trail_of(newcomer.id).velocity);
                arrived.extend(rider);
            } else {
                self.newcomers.push(newcomer);
            }
        }
        arrived.sort_unstable();
        arrived
            .into_iter()
            .rev()
            .for_each(|rider| _ = self.riders.remove(rider));
        found
    }

    /// Those who should long have come out.
    pub fn give_up(&mut self, now: Time) -> impl Iterator<Item = Rider> {
        let longest = (3.0 * self.transit.likeliest.seconds + 10.0)
            .max(LONGEST / (2.0 + self.transit.samples));
        self.riders.extract_if(.., move |it| {
            !it.is_claimed && now - it.entry.time > longest
        })
    }

    /// Each goes evenly from where they entered to the middle of the far end.
    pub fn report(&mut self, now: Time, rows: &mut Vec<Estimate>) {
        let transit = self.transit.likeliest;
        for rider in self.riders.iter_mut().filter(|it| !it.is_claimed) {
            let Mark { time, pace, .. } = rider.entry;
            // A track takes a moment to begin.
            let survival = transit.survival(now - time - LINKS.settling / 2.0, Some(pace));
            let lost = if self.ends[1].is_watched {
                LINKS.lost
            } else {
                1.0
            };
            let existence = survival / (survival + lost * (1.0 - survival));
            if existence < 0.5 {
                continue;
            }
            let (seconds, way) = (
                transit.seconds_at(pace),
                self.ends[1].centre - rider.trail.position,
            );
            let through = ((now - time) / seconds).clamp(0.0, 1.0);
            let across = self.ends[1].width.powi(2) / 12.0;
            rider.past.last_row = now;
            rows.push(Estimate {
                time: now,
                person: rider.past.person,
                floor: Some(self.link.clone()),
                position: rider.trail.position + way * through,
                velocity: way / seconds * f64::from(through < 1.0),
                covariance: way * way.transpose() * (UNDETECTED.pace_spread * through).powi(2)
                    + Matrix2::identity() * across,
                source: None,
                exit: Some((self.names[1].clone(), 1.0)),
                existence: existence as f32,
                is_settled: true,
                is_in_sight: false,
            });
        }
    }

    pub fn load(&self, time: Time) -> LinkLoad {
        let is_learned = self.transit.samples >= FEWEST_SAMPLES;
        LinkLoad {
            time,
            link: self.link.clone(),
            ends: self.names.clone(),
            people: self.flow.load,
            duration: is_learned.then_some(self.transit.likeliest.seconds),
            capacity: (self.flow.capacity * LINKS.sustained >= 1.0).then_some(self.flow.capacity),
        }
    }
}
