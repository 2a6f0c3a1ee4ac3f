//! How many people a blind region holds, one second after another.
//!
//! The number has a Panjer distribution, as in the second-order PHD filter (Schlangen et al.,
//! 2018). That is binomial behind counted doors, Poisson behind open ones, and wider still while the
//! inflow is unknown. A Kalman filter beside it learns the counters' imbalance and the present
//! inflow. Nobody knows at first how long people linger, so there is one such filter for each
//! hypothesis about that, and they are weighed by who comes out.

use nalgebra::{Matrix2, Matrix4, Vector2, Vector4};

use super::parameters::UNDETECTED;
use crate::stored;

/// The mean seconds of lingering run from the first figure, four times as long each, to 11 hours.
const LINGERING: (f64, i32) = (10.0, 7);
/// The shares of the people who linger. Fewer could not be told from a counter's misses.
const LINGERERS: [f64; 5] = [0.02, 0.12, 0.35, 0.7, 0.97];

/// Keeps ratios finite in an empty region.
const NOBODY: f64 = 1e-9;
/// No model is sure that anyone leaves within a given second.
const MOST_HAZARD: f64 = 0.8;
/// Keeps weights finite and above zero, as when a train empties into a quiet region.
const MOST_NATS: f64 = 200.0;
/// The weight at each end that the summary leaves out, so that an unlikely crowd does not move it.
const TRIMMED: f64 = 0.05;

/// One second at a region's boundary.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flows {
    /// Those who were seen or counted to go in, made up for the usual misses; and those misses.
    pub came: f64,
    pub missed: f64,
    /// Those who usually come in where nothing watched.
    pub usually_come: f64,
    /// Those who were counted to come in, and those who usually are at the same places.
    pub counted: [f64; 2],
    /// Those who were seen or counted to come out.
    pub went: f64,
    /// The share of the walkers who reached the boundary, and of those who were noticed there.
    pub hazard: [f64; 2],
    /// The share of all who leave who are noticed, in the long run.
    pub noticed: f64,
    /// The share of the flow, in or out, that nothing is there to watch.
    pub unwatched: f64,
    /// The mean seconds over which the counts were summed.
    pub period: f64,
}

/// A share of those who have walked their way stay on. Their time has two exponential stages (an
/// Erlang distribution), since stays in shops and on platforms have a usual length.
#[derive(Clone, Debug)]
pub struct Hypothesis {
    pub share: f64,
    pub seconds: f64,
    pub weight: f64,
    pub belief: Belief,
}

stored::store_as!(Hypothesis => stored::undetected::Hypothesis { share, seconds, weight, belief });

#[derive(Clone, Copy, Debug)]
pub struct Belief {
    /// The number; the imbalance, by which the inflow is to be raised; the logarithm of how much
    /// sooner people leave than the hypothesis says; and the present inflow, beside the usual one.
    pub mean: Vector4<f64>,
    pub covariance: Matrix4<f64>,
    /// The shares of the number who are in the first half of their lingering, and in the second.
    pub lingering: [f64; 2],
    /// What the counts of the last period have added to the number, at its former haste.
    pub corrected: f64,
    /// The mean of the third part over a long time.
    pub usual_haste: f64,
}

stored::store_as!(Belief => stored::undetected::Belief {
    mean, covariance, lingering, corrected, usual_haste
});

#[derive(Clone, Debug)]
pub struct Cardinality(pub Vec<Hypothesis>);

stored::store_as!(Cardinality => stored::undetected::Cardinality { 0 });

/// All hypotheses together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Number {
    pub mean: f64,
    pub variance: f64,
    pub lingerers: f64,
    /// The lingerers who leave in a second.
    pub leaving: f64,
    /// The share of the walkers who will linger.
    pub will_linger: f64,
    pub imbalance: f64,
    pub haste: f64,
    pub surge: f64,
}

stored::store_as!(Number => stored::undetected::Number {
    mean, variance, lingerers, leaving, will_linger, imbalance, haste, surge
});

impl Belief {
    fn of(people: f64, variance: f64, haste: f64) -> Self {
        let deviations = Vector4::new(
            variance.sqrt(),
            UNDETECTED.imbalance,
            haste,
            UNDETECTED.surge,
        );
        Self {
            mean: Vector4::new(people, 0.0, 0.0, 1.0),
            covariance: Matrix4::from_diagonal(&deviations.component_mul(&deviations)),
            lingering: [0.5; 2],
            corrected: 0.0,
            usual_haste: 0.0,
        }
    }

    /// How many times as much its counts vary as Poisson counts do.
    fn dispersion(&self) -> f64 {
        let lingering = self.lingering[0] + self.lingering[1];
        UNDETECTED.regularity + (UNDETECTED.grouping - UNDETECTED.regularity) * lingering.powi(2)
    }

    /// The number becomes this sum of the state's parts.
    fn transform(&mut self, slopes: Vector4<f64>) {
        let mut cross = self.covariance * slopes;
        cross.x = cross.dot(&slopes);
        self.covariance.set_column(0, &cross);
        self.covariance.set_row(0, &cross.transpose());
    }

    fn scale_error(&mut self, part: usize, factor: f64) {
        self.covariance.row_mut(part).scale_mut(factor);
        self.covariance.column_mut(part).scale_mut(factor);
    }

    /// A second of an Ornstein–Uhlenbeck process round a mean.
    fn relax(&mut self, part: usize, mean: f64, variance: f64, seconds: f64) {
        let kept = 1.0 - 1.0 / seconds;
        self.mean[part] = mean + (self.mean[part] - mean) * kept;
        self.scale_error(part, kept);
        self.covariance[(part, part)] += variance * (1.0 - kept * kept);
    }

    fn admit(&mut self, flows: &Flows) {
        // The noise of a rate falls with it, which keeps a quiet night quiet (Cox et al., 1985).
        self.relax(
            3,
            1.0,
            UNDETECTED.surge.powi(2) * self.mean.w,
            UNDETECTED.surge_seconds,
        );
        let before = self.mean.x;
        let unwatched = flows.usually_come * self.mean.w;
        self.mean.x += flows.came * (1.0 + self.mean.y) + unwatched;
        self.lingering = self
            .lingering
            .map(|share| share * (before + NOBODY) / (self.mean.x + NOBODY));
        self.transform(Vector4::new(1.0, flows.came, 0.0, flows.usually_come));
        self.covariance.m11 += self.dispersion() * (flows.missed + unwatched);
        self.covariance.m22 += UNDETECTED.imbalance.powi(2) / UNDETECTED.imbalance_seconds;
        let [counted, usual] = flows.counted;
        if usual > 0.0 {
            let cross = self.covariance.column(3) * usual;
            let variance = (cross.w + UNDETECTED.door_dispersion * self.mean.w) * usual
                + doubt_of_part(
                    usual * self.mean.w,
                    usual / (usual + flows.usually_come),
                    flows.period,
                );
            self.correct(cross, variance, counted - usual * self.mean.w);
        }
    }

    fn correct(&mut self, cross: Vector4<f64>, variance: f64, innovation: f64) {
        let gain = cross / variance;
        self.covariance -= gain * cross.transpose();
        self.mean = (self.mean + gain * innovation)
            .sup(&Vector4::new(0.0, -0.5, -1.5, 0.01))
            .inf(&Vector4::new(f64::MAX, 1.0, 1.5, 100.0));
    }

    /// The part of the number's variance that comes of the imbalance and the haste.
    fn explained(&self) -> f64 {
        let cross = Vector2::new(self.covariance.m21, self.covariance.m31);
        let theirs: Matrix2<f64> = self.covariance.fixed_view::<2, 2>(1, 1).into();
        theirs
            .try_inverse()
            .map_or(0.0, |inverse| cross.dot(&(inverse * cross)))
    }

    /// Each person leaves with the first probability, and is noticed to with the second. Returns
    /// the log-likelihood of so many being noticed.
    fn release(&mut self, [leaving, noticed]: [f64; 2], flows: &Flows) -> f64 {
        let went = flows.went;
        let people = self.mean.x + NOBODY;
        let (own, alone) = (self.dispersion(), self.dispersion() * people);
        // 0 for a Poisson number, and −1 for one that is known.
        let excess = ((self.covariance.m11 - self.explained()) / alone - 1.0).max(-1.0);
        let expected = noticed * people + UNDETECTED.false_passages;
        let staying = 1.0 - leaving;
        let seen = Vector4::new(noticed, 0.0, noticed * people, 0.0);
        let left = Vector4::new(staying, 0.0, -leaving * people, 0.0);
        let mut cross = self.covariance * seen;
        let variance =
            cross.dot(&seen) + noticed * (1.0 - noticed) * alone + UNDETECTED.false_passages;
        cross.x = cross.dot(&left) - staying * noticed * alone;
        self.mean.x *= staying;
        self.transform(left);
        self.covariance.m11 += leaving * staying * alone;
        let doubt = doubt_of_part(expected, flows.noticed, flows.period);
        let before = self.mean;
        self.correct(cross, variance + doubt, went - expected);
        // A sum is spread over its period, and must not be foreseen from its own first seconds.
        let foreseen =
            noticed * (people - self.corrected).max(0.2 * people) + UNDETECTED.false_passages;
        self.corrected += self.mean.x * (self.mean.z - before.z).exp() - before.x;
        self.corrected *= staying * (1.0 - 1.0 / (1.0 + UNDETECTED.sum_memory * flows.period));
        let telling = noticed * variance / (variance + doubt);
        // However many came out, those who remain have this index of dispersion.
        let index = 1.0 + excess * staying / (1.0 + excess * telling);
        self.set_own_variance(own * index * self.mean.x);
        let dispersion = (variance / (own * expected)).max(1.0 - noticed);
        let of_none = match dispersion - 1.0 {
            beyond if beyond.abs() < 1e-4 => foreseen,
            beyond => foreseen * dispersion.ln() / beyond,
        };
        // A sum that is spread evenly favours whatever foresees an even outflow, as lingering does.
        let repetition = UNDETECTED.grouping * (1.0 + flows.period / UNDETECTED.telling_period);
        (went * (foreseen / dispersion).ln() - of_none) / repetition
    }

    /// Sets the variance that the number would have if the imbalance and the haste were known.
    fn set_own_variance(&mut self, wanted: f64) {
        let explained = self.explained();
        let own = self.covariance.m11 - explained;
        // A count cannot be wrong by much more than itself for their sake.
        let of_theirs = (self.mean.x / explained.max(NOBODY).sqrt()).min(1.0);
        let of_own = (wanted / own.max(NOBODY)).sqrt().min(of_theirs);
        let mut cross = self
            .covariance
            .column(0)
            .component_mul(&Vector4::new(0.0, of_theirs, of_theirs, of_own));
        cross.x = wanted + explained * of_theirs * of_theirs;
        self.covariance.set_column(0, &cross);
        self.covariance.set_row(0, &cross.transpose());
    }
}

/// Some doors may be busy for a whole period while the others are quiet. This is the variance that
/// makes up for that in each second, where so many are expected at this share of the doors.
fn doubt_of_part(people: f64, share: f64, period: f64) -> f64 {
    (UNDETECTED.door_error * people).powi(2) * period * (1.0 - share).max(0.0)
}

/// How many times as slowly a hypothesis's haste changes as that of people who hardly linger. A
/// stay's length shows only over several stays.
fn slowness(seconds: f64) -> f64 {
    (seconds / UNDETECTED.long_stay).max(1.0)
}

/// How far the haste may be from a hypothesis. The truth may lie midway between two of them, and
/// where stays are long such an error would outweigh the counters.
fn haste_deviation(share: f64, seconds: f64) -> f64 {
    let [walking, hardly, lingering] = UNDETECTED.haste;
    if share == 0.0 {
        walking
    } else if seconds <= LINGERING.0 {
        hardly
    } else {
        let midway = std::f64::consts::LN_2 / 2.0;
        midway + (lingering - midway) / slowness(seconds)
    }
}

impl Hypothesis {
    fn prior(&self) -> f64 {
        let longer = (self.seconds / LINGERING.0).log2() / 2.0;
        UNDETECTED.longer_stay.powf(longer) * (1.0 - UNDETECTED.longer_stay)
            / LINGERERS.len() as f64
    }

    /// Returns the log-likelihood.
    fn step(&mut self, flows: &Flows) -> f64 {
        let belief = &mut self.belief;
        let slowness = slowness(self.seconds);
        belief.usual_haste +=
            (belief.mean.z - belief.usual_haste) / (UNDETECTED.usual_haste_seconds * slowness);
        belief.relax(
            2,
            belief.usual_haste * (1.0 - (1.0 - UNDETECTED.haste_kept) / slowness.powi(2)),
            haste_deviation(self.share, self.seconds).powi(2),
            UNDETECTED.haste_seconds * slowness,
        );
        belief.admit(flows);
        if self.share == 0.0 {
            belief.mean.z = belief.mean.z.max(UNDETECTED.least_haste);
        }
        let haste = belief.mean.z.exp();
        let [early, late] = belief.lingering;
        let walking =
            (1.0 - early - late).max(0.0) * haste.min(MOST_HAZARD / flows.hazard[0].max(NOBODY));
        let [arriving, noticed] = flows.hazard.map(|hazard| hazard * walking);
        let [halfway, ending] = belief
            .lingering
            .map(|share| share * (2.0 * haste / self.seconds).min(MOST_HAZARD));
        let leaving = arriving * (1.0 - self.share) + ending;
        let noticed = noticed * (1.0 - self.share) + ending * flows.noticed;
        let stages = [
            early - halfway + arriving * self.share,
            late + halfway - ending,
        ];
        belief.lingering = stages.map(|share| share / (1.0 - leaving).max(stages[0] + stages[1]));
        let likelihood = belief.release([leaving, noticed], flows);
        // Where people come or go unwatched, lingerers could soak up any error of the routes. So
        // they have to show themselves the more clearly.
        let claim = if self.share == 0.0 {
            UNDETECTED.haste_claim
        } else {
            (1.0 + self.share * self.seconds / LINGERING.0).ln()
        };
        likelihood
            - (UNDETECTED.parsimony[0] + UNDETECTED.parsimony[1] * flows.unwatched)
                * flows.went
                * claim
    }
}

impl Cardinality {
    /// For so many square metres that have never been watched. Each hypothesis stands twice: for a
    /// floor that is empty, and for one that is not.
    pub fn unknown(area: f64) -> Self {
        let if_any = UNDETECTED.unknown_density * area;
        let starts = [
            (0.0, 1.0 - UNDETECTED.unknown_chance),
            (if_any, UNDETECTED.unknown_chance),
        ];
        let mut all = Vec::new();
        for (people, chance) in starts {
            let times = (0..LINGERING.1).map(|longer| LINGERING.0 * 4_f64.powi(longer));
            let kinds = times.flat_map(|seconds| LINGERERS.map(|share| (share, seconds)));
            for (share, seconds) in kinds.chain([(0.0, LINGERING.0)]) {
                let belief = Belief::of(
                    people,
                    people * (1.0 + people),
                    haste_deviation(share, seconds),
                );
                let hypothesis = Hypothesis {
                    share,
                    seconds,
                    weight: 0.0,
                    belief,
                };
                all.push(Hypothesis {
                    weight: chance * hypothesis.prior(),
                    ..hypothesis
                });
            }
        }
        Self(all)
    }

    /// Keeps the likelier of each two starts, once that makes no difference to the number.
    fn forget_start(&mut self) {
        // Each start's hypotheses end with the one in which nobody lingers.
        let count = self.0.iter().take_while(|it| it.share > 0.0).count() + 1;
        let Some((first, second)) = self.0.split_at_mut_checked(count) else {
            return;
        };
        let stake = |(a, b): (&Hypothesis, &Hypothesis)| {
            a.weight.min(b.weight) * (a.belief.mean.x - b.belief.mean.x).abs()
        };
        if first.iter().zip(&*second).map(stake).sum::<f64>() < 0.05 {
            for (kept, other) in first.iter_mut().zip(second) {
                kept.belief = if other.weight > kept.weight {
                    other.belief
                } else {
                    kept.belief
                };
                kept.weight += other.weight;
            }
            self.0.truncate(count);
        }
    }

    /// For a region that takes over these shares of the people of earlier ones. What was learned
    /// comes from the one that gives most, if that is for the most part the same region.
    pub fn inheriting(parts: &[(&Self, f64)]) -> Self {
        let people = |(part, share): &(&Self, f64)| part.number(None).mean * share;
        let main = (0..parts.len())
            .filter(|&index| parts[index].1 > 0.5)
            .max_by(|&a, &b| people(&parts[a]).total_cmp(&people(&parts[b])));
        let mut whole = main.map_or_else(|| Self::unknown(0.0), |main| parts[main].0.clone());
        for Hypothesis { belief, .. } in &mut whole.0 {
            let mut lingerers = 0.0;
            let mut sums = [0.0; 2];
            for (index, &(part, share)) in parts.iter().enumerate() {
                let [mean, variance, lingering] = if Some(index) == main {
                    let mean = belief.mean.x;
                    [
                        mean,
                        belief.covariance.m11,
                        mean * belief.lingering.iter().sum::<f64>(),
                    ]
                } else {
                    let number = part.number(None);
                    [number.mean, number.variance, number.lingerers]
                };
                sums[0] += share * mean;
                sums[1] += share * share * variance + split_variance(mean, share);
                lingerers += share * lingering;
            }
            belief.scale_error(0, 0.0);
            (belief.mean.x, belief.covariance.m11) = sums.into();
            belief.lingering = [(lingerers + NOBODY) / (sums[0] + NOBODY) / 2.0; 2];
        }
        whole
    }

    pub fn step(&mut self, flows: &Flows) {
        let mut total = 0.0;
        for hypothesis in &mut self.0 {
            hypothesis.weight *= hypothesis.step(flows).clamp(-MOST_NATS, MOST_NATS).exp();
            total += hypothesis.weight;
        }
        self.0.iter_mut().for_each(|it| it.weight /= total);
    }

    /// Allows for a change of habits in so many seconds. A hypothesis that is less likely than such
    /// a change starts again from the number of the likeliest, as in Viterbi's algorithm. One with
    /// fewer people keeps its own, since a surplus could never drain otherwise. But no change of habits makes people
    /// vanish, so it also needs the likeliest to be wrong by that many.
    pub fn allow_switch(&mut self, seconds: f64) {
        self.forget_start();
        let likeliest = self.0.iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
        let Some(&Hypothesis { belief, .. }) = likeliest else {
            return;
        };
        for hypothesis in &mut self.0 {
            let switched = UNDETECTED.switching * seconds * hypothesis.prior();
            let fewer = belief.mean.x - hypothesis.belief.mean.x;
            if fewer > 0.0 {
                let variance = belief.covariance.m11 + hypothesis.belief.covariance.m11 + 1.0;
                let nats = (fewer * fewer / (2.0 * variance)).min(MOST_NATS);
                hypothesis.weight = hypothesis.weight.max(switched * (-nats).exp());
            } else if hypothesis.weight < switched {
                (hypothesis.weight, hypothesis.belief) = (switched, belief);
                let belief = &mut hypothesis.belief;
                belief.scale_error(2, 0.0);
                belief.usual_haste = 0.0;
                (belief.mean.z, belief.covariance.m33) = (
                    0.0,
                    haste_deviation(hypothesis.share, hypothesis.seconds).powi(2),
                );
            }
        }
    }

    /// `usual_lingering` is the mean over all who came, in seconds, where a sensor has shown it.
    pub fn number(&self, usual_lingering: Option<f64>) -> Number {
        let weight = |hypothesis: &Hypothesis| {
            let own = hypothesis.share * hypothesis.seconds;
            // The hypotheses lie about half a nat apart.
            let miss =
                usual_lingering.map_or(0.0, |usual| ((own + 5.0) / (usual + 5.0)).ln() / 0.25);
            hypothesis.weight * (-0.5 * miss * miss).exp().max(1e-12)
        };
        let mut all = Vec::from_iter(self.0.iter().map(|it| (weight(it), it)));
        all.sort_by(|a, b| a.1.belief.mean.x.total_cmp(&b.1.belief.mean.x));
        let total: f64 = all.iter().map(|it| it.0).sum();
        let mut number = Number::default();
        let mut below: f64 = 0.0;
        for (weight, hypothesis) in all {
            let above = below + weight / total;
            let kept = (above.min(1.0 - TRIMMED) - below.max(TRIMMED)).max(0.0);
            let weight = kept / (1.0 - 2.0 * TRIMMED);
            below = above;
            let Belief {
                mean,
                covariance,
                lingering,
                ..
            } = hypothesis.belief;
            number.mean += weight * mean.x;
            number.variance += weight * (covariance.m11 + mean.x * mean.x);
            number.lingerers += weight * mean.x * (lingering[0] + lingering[1]);
            number.leaving +=
                weight * mean.x * lingering[1] * mean.z.exp() * 2.0 / hypothesis.seconds;
            number.will_linger += weight * hypothesis.share;
            number.imbalance += weight * mean.y;
            number.haste += weight * mean.z.exp();
            number.surge += weight * mean.w;
        }

        number.variance = (number.variance - number.mean.powi(2)).max(0.0);
        number
    }
}

/// The variance of a part of a known number of people, where that part's share is itself a guess.
pub fn split_variance(people: f64, share: f64) -> f64 {
    let binomial = people * share * (1.0 - share).max(0.0);
    UNDETECTED.grouping * binomial + (UNDETECTED.shape_error * binomial).powi(2)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn no_run_of_rushes_and_lulls_makes_more_people_than_could_have_come(
        period in prop::sample::select(vec![0.0, 60.0]),
        spells in prop::collection::vec((1..900_u32, 0..4_usize, 0..4_usize, 0.0..1.0, 0.0..1.0), 1..8),
    ) {
        let (mut cardinality, mut passed) = (Cardinality::unknown(1000.0), 0.0);
        for (seconds, came, went, hazard, noticed) in spells {
            let [came, went] = [came, went].map(|rate| [0.0, 0.0, 0.3, 40.0][rate]);
            let hazard = [hazard, hazard * noticed];
            let flows = Flows { came, missed: came / 30.0, went, hazard, noticed, period, ..Flows::default() };
            for second in 0..seconds {
                cardinality.step(&flows);
                if second % 10 == 0 {
                    cardinality.allow_switch(10.0);
                }
            }
            passed += (came + went / noticed.max(1e-3)) * f64::from(seconds);
            let number = cardinality.number(None);
            prop_assert!(cardinality.0.iter().all(|it| it.weight.is_finite()));
            prop_assert!(number.variance.is_finite() && number.lingerers <= number.mean * 1.001 + 1e-6);
            prop_assert!((0.0..1e3 * (passed + 1.0)).contains(&number.mean), "{number:?}");
        }
    }
    }
}
