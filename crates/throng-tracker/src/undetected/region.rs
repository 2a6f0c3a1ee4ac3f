//! One blind region: its number, where in it those people are, and where they came from.

use std::collections::BTreeMap;

use smol_str::SmolStr;
use throng_floor::Vec2;

use super::cardinality::{Cardinality, Number};
use super::evidence::Counting;
use super::ledger::{Entry, Ledger, Outlets, Second};
use super::parameters::UNDETECTED;
use super::partition::Outline;
use super::routes::{Origins, Sums};
use crate::stored;

/// The share of the walkers who reach the boundary in a second, where no particle says.
const ASSUMED_HAZARD: f64 = 0.1;

/// By exit, those who wait there for a train.
pub type Waiting = BTreeMap<SmolStr, Origins>;

/// A counter at one of a region's openings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tap {
    pub counter: usize,
    pub opening: usize,
    /// Which of the counter's two ways leads into the region.
    pub inward: usize,
}

stored::store_as!(Tap => stored::undetected::Tap { counter, opening, inward });

/// What the particles did in one second, in people.
#[derive(Clone, Debug, Default)]
pub struct Walked {
    pub walkers: f64,
    /// Into sight, and then by opening.
    pub ended: Vec<Origins>,
}

#[derive(Clone, Debug)]
pub struct Region {
    pub taps: Vec<Tap>,
    pub ledger: Ledger,
    pub number: Number,
    /// The tracks that have ended at its boundary in this second, and those that have begun there.
    pub tracks: [f32; 2],
    /// Those of its people who had a row in the last tick.
    pub with_rows: f64,
    /// Over the last minutes: the particles' weight, and as in [`Walked::ended`].
    pub walkers: f64,
    pub ended: Vec<f64>,
    /// The people for which a particle's weight stands.
    pub scale: f64,
    /// By where they will leave, as in [`Walked::ended`].
    pub lingerers: Vec<Origins>,
    /// By zone, the share of those without a row.
    pub zone_shares: Vec<f64>,
    /// Points that each stand for an equal share of its people, for when the regions change.
    pub samples: Vec<Vec2>,
    /// They are not in its number.
    pub waiting: Waiting,
}

stored::store_as!(Region => stored::undetected::Region {
    taps, ledger, number, tracks, with_rows, walkers, ended, scale, lingerers, zone_shares, samples
} rebuilding { waiting });

impl Region {
    /// `number` is that at the end of the second `last`.
    pub fn new(
        outline: &Outline,
        taps: Vec<Tap>,
        doors: usize,
        last: i64,
        number: Cardinality,
    ) -> Self {
        let openings = outline.openings.iter().map(|opening| opening.share);
        let assumed = [f64::from(outline.borders_a_sensor)]
            .into_iter()
            .chain(openings);
        let ended = Vec::from_iter(assumed.map(|share| share * 0.01));
        Self {
            taps,
            number: number.number(None),
            ledger: Ledger::begin(last, number),
            tracks: [0.0; 2],
            with_rows: 0.0,
            walkers: ended.iter().sum::<f64>() / ASSUMED_HAZARD,
            ended,
            scale: 1.0,
            lingerers: vec![Origins::none(doors); outline.openings.len() + 1],
            zone_shares: Vec::new(),
            samples: Vec::new(),
            waiting: Waiting::new(),
        }
    }

    /// In the long run, the share of those who leave that do so into sight, or by an opening.
    pub fn outlet_share(&self, opening: Option<usize>) -> f64 {
        self.ended[opening.map_or(0, |opening| opening + 1)]
            / self.ended.iter().sum::<f64>().max(1e-12)
    }

    /// The share of the passages at its opening that a tap counts: into the region, and out of it.
    pub fn tap_shares(&self, tap: &Tap, counters: &[Counting]) -> [f64; 2] {
        [0, 1].map(|way| {
            let counts = |tap: &Tap| counters[tap.counter].ways[tap.inward ^ way];
            let all = self
                .taps
                .iter()
                .filter(|it| it.opening == tap.opening && counts(it));
            f64::from(counts(tap)) / all.count().max(1) as f64
        })
    }

    /// Enters a second. `rates` are the usual inflows by portal.
    pub fn enter(
        &mut self,
        outline: &Outline,
        walked: &Walked,
        rates: &[f64],
        counters: &[Counting],
    ) {
        let fading = 1.0 - 1.0 / UNDETECTED.usual_seconds;
        let ended = Vec::from_iter(walked.ended.iter().map(Origins::people));
        if walked.walkers > 0.0 {
            self.walkers = self.walkers * fading + walked.walkers;
            for (sum, ended) in self.ended.iter_mut().zip(&ended) {
                *sum = *sum * fading + ended;
            }
        }

        let hazard = |opening: Option<usize>| match walked.walkers > 0.0 {
            true => ended[opening.map_or(0, |opening| opening + 1)] / walked.walkers,
            false => ASSUMED_HAZARD * self.outlet_share(opening),
        };
        let usual = |opening: usize| {
            let opening = &outline.openings[opening];
            rates[opening.portal] * opening.share
        };
        let openings = 0..outline.openings.len();
        let mut unwatched: f64 = openings.clone().map(|it| hazard(Some(it))).sum();
        let mut uncounted: f64 = openings.map(usual).sum();
        let entry = |tap: &Tap| {
            let shares = self.tap_shares(tap, counters);
            let usual = usual(tap.opening) * shares[0];
            let hazard = hazard(Some(tap.opening)) * shares[1];
            uncounted -= usual;
            unwatched -= hazard;
            let counting = counters[tap.counter];
            let is_known = counting.is_working && counting.period.is_none();
            Entry {
                hazard: hazard as f32,
                usual: usual as f32,
                counted: [is_known.then_some(0.0); 2],
            }
        };
        let counters = self.taps.iter().map(entry).collect();
        let second = Second {
            tracks: self.tracks,
            hazard: [hazard(None) as f32, unwatched.max(0.0) as f32],
            usual: uncounted.max(0.0) as f32,
            counters,
        };
        self.tracks = [0.0; 2];
        self.ledger.seconds.push_back(second);
    }

    /// `usual` is the number that sensors which have failed used to show, with the rest of it.
    pub fn settle(&mut self, walked: &Walked, usual: Option<f64>, counters: &[Counting]) {
        let share =
            |tap: &Tap| self.outlet_share(Some(tap.opening)) * self.tap_shares(tap, counters)[1];
        let outlets = Outlets {
            into_sight: self.outlet_share(None),
            counters: &Vec::from_iter(self.taps.iter().map(share)),
            period: self
                .taps
                .iter()
                .map(|tap| share(tap) * counters[tap.counter].period.unwrap_or(0.0))
                .sum(),
        };
        self.ledger.settle(&outlets);
        let lingering = usual.zip(self.ledger.seconds.back()).map(|(people, last)| {
            let counted = last.counters.iter().map(|entry| entry.usual).sum::<f32>();
            let walk = self.walk();
            let flow = f64::from(last.usual + counted).max(walked.walkers / walk);
            // Little's law.
            (people / flow.max(1e-4) - walk).max(0.0)
        });
        self.number = self.ledger.present.number(lingering);
        self.follow_lingerers(walked);
    }

    /// As of the last tick.
    pub fn people(&self) -> f64 {
        (self.number.mean + f64::from(self.tracks[0] - self.tracks[1])).max(0.0)
    }

    pub fn waiters(&self) -> f64 {
        self.waiting.values().map(Origins::people).sum()
    }

    /// The mean seconds of a particle's walk.
    pub fn walk(&self) -> f64 {
        self.walkers / self.ended.iter().sum::<f64>().max(1e-12)
    }

    fn follow_lingerers(&mut self, walked: &Walked) {
        let lingering = self.scale * self.number.haste * self.number.will_linger;
        let mut people = 0.0;
        for (pool, ended) in self.lingerers.iter_mut().zip(&walked.ended) {
            for (sums, new) in pool.0.iter_mut().zip(&ended.0) {
                *sums += Sums::y() * sums.x + new * lingering;
                people += sums.x;
            }
        }
        // A surplus is shared out like the rest, unless the rest are too few to go by.
        let unknown = self.number.lingerers - people;
        if people < 0.1 * unknown {
            let total = self.ended.iter().sum::<f64>().max(1e-12);
            for (pool, ended) in self.lingerers.iter_mut().zip(&self.ended) {
                let last = pool.0.len() - 1;
                pool.0[last].x += unknown * ended / total;
            }
            people += unknown;
        }
        let factor = self.number.lingerers / people.max(1e-100);
        self.lingerers
            .iter_mut()
            .for_each(|pool| pool.scale(factor));
    }

    /// The lingerers who will leave into sight or by an opening, and those of them who do so in a
    /// second.
    pub fn leaving(&self, opening: Option<usize>) -> (&Origins, f64) {
        let pool = &self.lingerers[opening.map_or(0, |opening| opening + 1)];
        (
            pool,
            pool.people() * self.number.leaving / self.number.lingerers.max(1e-100),
        )
    }

    /// The people for which a particle's weight stands when its walk ends and it does not linger.
    pub fn passing(&self) -> f64 {
        self.scale * self.number.haste * (1.0 - self.number.will_linger)
    }
}
