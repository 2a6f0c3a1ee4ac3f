//! What a floor's trains have taught: how many alight, how soon, and how soon they are gone.

use std::collections::BTreeMap;

use smol_str::{SmolStr, format_smolstr};

use super::call::Call;
use super::parameters::VEHICLES;
use crate::running::Running;
use crate::stored;

/// Times after an arrival are counted in so many bins of so many seconds.
pub const BINS: usize = 150;
pub const BIN: f64 = 4.0;
/// Further lines and hours are not told apart.
const MOST_LOADS: usize = 10_000;
/// The assumed times of leaving count for so many people.
const ASSUMED_LEAVERS: f64 = 20.0;

#[derive(Clone, Debug)]
pub struct Habits {
    /// Those who alighted and the trains that they rest on: for the floor, for each exit, for each of
    /// its lines, and for each hour of such a line.
    loads: BTreeMap<SmolStr, [f64; 2]>,
    /// By bin, those who left the floor.
    leavers: Vec<f64>,
    pub alighting: Running,
    pub dwell: Running,
    pub boarding: Running,
    /// The seconds by which trains come later than they were first announced.
    pub delay: Running,
}

stored::store_as!(Habits => stored::station::Habits { loads, leavers, alighting, dwell, boarding, delay });

impl Default for Habits {
    fn default() -> Self {
        let [median, deviation] = VEHICLES.leaving;
        let assumed = |bin: usize| {
            let seconds = (bin as f64 + 0.5) * BIN;
            let miss = (seconds / median).ln() / deviation;
            ASSUMED_LEAVERS * BIN * (-miss * miss / 2.0).exp()
                / (seconds * deviation * std::f64::consts::TAU.sqrt())
        };
        Self {
            loads: BTreeMap::new(),
            leavers: (0..BINS).map(assumed).collect(),
            alighting: Running::assumed(VEHICLES.alighting, 5.0),
            dwell: Running::assumed(VEHICLES.dwell, 1.0),
            boarding: Running::assumed(VEHICLES.boarding, 2.0),
            delay: Running::assumed(0.0, 1.0),
        }
    }
}

fn keys(
    Call {
        exit,
        line,
        arrival,
        ..
    }: &Call,
) -> [SmolStr; 4] {
    let hour = arrival.0.div_euclid(3_600_000_000).rem_euclid(24);
    [
        SmolStr::default(),
        exit.clone(),
        format_smolstr!("{exit}\n{line}"),
        format_smolstr!("{exit}\n{line}\n{hour}"),
    ]
}

/// The seconds by which this share of those in the bins had left.
pub fn quantile(bins: &[f64], share: f64) -> f64 {
    let mut left = share * bins.iter().sum::<f64>();
    for (bin, &people) in bins.iter().enumerate() {
        if people > 0.0 && left <= people {
            return (bin as f64 + left / people) * BIN;
        }
        left -= people;
    }
    bins.len() as f64 * BIN
}

impl Habits {
    fn shrunk(&self, key: &SmolStr, assumed: f64, weight: f64) -> f64 {
        let [people, trains] = self.loads.get(key).copied().unwrap_or_default();
        (people + assumed * weight) / (trains + weight)
    }

    /// One that is very late says little of the next.
    pub fn note_delay(&mut self, seconds: f64) {
        self.delay.add(
            seconds.clamp(0.0, VEHICLES.lateness[0] / 2.0),
            VEHICLES.memory,
        );
    }

    /// Of any train on this floor.
    pub fn usual_load(&self) -> f64 {
        self.shrunk(&SmolStr::default(), VEHICLES.alighters, 0.1)
    }

    /// Each mean is shrunk toward the wider one, which counts for one train.
    pub fn load(&self, call: &Call) -> f64 {
        keys(call)[1..]
            .iter()
            .fold(self.usual_load(), |wider, key| self.shrunk(key, wider, 1.0))
    }

    /// How far a train may be from that, as a share.
    pub fn load_spread(&self) -> f64 {
        let trains = self.loads.get("").map_or(0.0, |it| it[1]);
        VEHICLES.load_spread + 1.0 / (1.0 + trains).powi(2)
    }

    /// The share of a train's alighters who have stepped out by then: an Erlang distribution.
    pub fn alighted_by(&self, seconds: f64) -> f64 {
        let stages = 2.0 * seconds.max(0.0) / self.alighting.value().max(1.0);
        1.0 - (-stages).exp() * (1.0 + stages)
    }

    /// The share of them who leave the floor in one second, so long after the arrival.
    pub fn leaving(&self, seconds: f64) -> f64 {
        let bin = (seconds / BIN) as usize;
        let near = self
            .leavers
            .get(bin.saturating_sub(2)..(bin + 3).min(BINS))
            .filter(|it| seconds >= 0.0 && !it.is_empty());
        near.map_or(0.0, |near| {
            near.iter().sum::<f64>() / (near.len() as f64 * BIN * self.leavers.iter().sum::<f64>())
        })
    }

    /// The seconds after which all but stragglers have left.
    pub fn emptied(&self) -> f64 {
        1.5 * quantile(&self.leavers, 0.98)
    }

    /// This share of the train's leavers was noticed, and the rest only assumed.
    pub fn learn(&mut self, call: &Call, leavers: &[f64], noticed: f64) {
        let people: f64 = leavers.iter().sum();
        let kept = 1.0 - noticed / VEHICLES.memory;
        for key in keys(call) {
            if self.loads.len() < MOST_LOADS || self.loads.contains_key(&key) {
                let sums = self.loads.entry(key).or_default();
                *sums = [sums[0] * kept + people * noticed, sums[1] * kept + noticed];
            }
        }
        // Empty trains must not wear the times away.
        let kept = 1.0 - noticed * people.min(1.0) / VEHICLES.memory;
        for (own, new) in self.leavers.iter_mut().zip(leavers) {
            *own = *own * kept + new * noticed;
        }
    }
}
