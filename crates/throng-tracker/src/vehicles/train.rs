//! One train, from its announcement until its figures have settled.

use super::call::Call;
use super::habits::{BIN, BINS, Habits, quantile};
use super::parameters::VEHICLES;
use crate::rows::{CallCount, Occupancy};
use crate::stored;
use crate::time::Time;
use crate::undetected::parameters::UNDETECTED;

#[derive(Clone, Debug, Default)]
pub struct Train {
    pub call: Call,
    /// Whether a later word has replaced its first announcement.
    pub is_revised: bool,
    /// Those who were seen to step out, and all who are expected to.
    pub seen_alighters: f64,
    pub load: f64,
    /// The share of those who have been let onto the floor.
    supplied: f64,
    /// Those who were seen to wait for it when it came, and to board it.
    pub seen_waiting: Option<f64>,
    pub seen_boarders: f64,
    /// Of those who waited out of sight: the share who have boarded, and their number.
    boarded_share: f64,
    pub unseen_boarders: f64,
    /// By bin, its alighters who have left the floor; those of them who were only assumed to; and the
    /// variance that comes of not knowing whose they were.
    leavers: Vec<f64>,
    assumed: f64,
    ambiguity: f64,
    pub is_settled: bool,
}

stored::store_as!(Train => stored::station::Train {
    call, is_revised, seen_alighters, load, supplied, seen_waiting, seen_boarders, boarded_share,
    unseen_boarders, leavers, assumed, ambiguity, is_settled
});

impl Train {
    pub fn of(call: Call, habits: &Habits) -> Self {
        Self {
            load: habits.load(&call),
            call,
            ..Self::default()
        }
    }

    pub fn departure(&self) -> Time {
        self.call
            .departure
            .max(self.call.arrival + VEHICLES.least_dwell)
    }

    pub fn stands_at(&self, exit: &str, time: Time) -> bool {
        self.call.exit == exit
            && (self.call.arrival - VEHICLES.slack..=self.departure() + VEHICLES.slack)
                .contains(&time)
    }

    /// Whether anyone has borne out that it came.
    pub fn has_shown_itself(&self) -> bool {
        self.seen_alighters + self.seen_boarders >= VEHICLES.signs
    }

    /// Those who step out in the second up to `end`. Sensors see this share of the exit.
    pub fn supply(&mut self, end: Time, seen: f64, habits: &Habits) -> f64 {
        let by_now = habits.alighted_by(end - self.call.arrival);
        self.load = (self.seen_alighters + VEHICLES.load_prior * habits.load(&self.call))
            / (seen * by_now + VEHICLES.load_prior);
        let more = (by_now - self.supplied).max(0.0);
        self.supplied += more;
        self.load * more
    }

    /// The share of those who still wait out of sight that board in the second up to `end`. They do
    /// as those in sight do, who show a train that is full or that is not theirs.
    pub fn board(&mut self, end: Time, habits: &Habits) -> f64 {
        let through = (end - self.call.arrival) / (self.departure() - self.call.arrival);
        let usual = habits.boarding.value() * (2.0 * through - 0.5).clamp(0.0, 1.0);
        let share = (self.seen_boarders + VEHICLES.boarding_prior * usual)
            / (self.seen_waiting.unwrap_or(0.0) + VEHICLES.boarding_prior);
        let more = (share.min(1.0) - self.boarded_share).max(0.0);
        let left = 1.0 - self.boarded_share;
        self.boarded_share += more;
        more / left.max(1e-9)
    }

    /// The intensity of its alighters among those who leave the floor, in people a second.
    pub fn leaving(&self, time: Time, habits: &Habits) -> f64 {
        match self.is_settled {
            true => 0.0,
            false => self.load.max(1.0) * habits.leaving(time - self.call.arrival),
        }
    }

    /// So many left the floor, each of whom is its alighter with this probability.
    pub fn note_leavers(&mut self, time: Time, people: f64, probability: f64, is_noticed: bool) {
        self.leavers.resize(BINS, 0.0);
        let bin = (((time - self.call.arrival) / BIN) as usize).min(BINS - 1);
        // Those who come back are taken from the last who left.
        let mut more = people * probability;
        for sum in self.leavers[..=bin].iter_mut().rev() {
            (*sum, more) = ((*sum + more).max(0.0), (*sum + more).min(0.0));
        }
        self.assumed += people * probability * f64::from(!is_noticed);
        self.ambiguity += people.abs() * probability * (1.0 - probability);
    }

    pub fn settle(&mut self, now: Time, habits: &mut Habits) -> CallCount {
        self.is_settled = true;
        let leavers = std::mem::take(&mut self.leavers);
        let left: f64 = leavers.iter().sum();
        let alighted = left.max(self.seen_alighters);
        let variance = UNDETECTED.sensor_errors * alighted
            + (UNDETECTED.imbalance * alighted).powi(2)
            + 2.0 * self.ambiguity
            + (habits.load_spread() * self.assumed).powi(2);
        let unseen = self.unseen_boarders;
        let of_boarders = UNDETECTED.sensor_errors * self.seen_boarders
            + unseen
            + (VEHICLES.waiting_error * unseen).powi(2);
        habits.learn(&self.call, &leavers, 1.0 - self.assumed / left.max(1e-9));
        if let Some(waiting) = self
            .seen_waiting
            .filter(|&it| it > VEHICLES.boarding_prior && self.has_shown_itself())
        {
            habits
                .boarding
                .add((self.seen_boarders / waiting).min(1.0), VEHICLES.memory);
        }
        if !self.call.trip.is_empty() {
            if !self.is_revised {
                habits.note_delay(0.0);
            }
            habits
                .dwell
                .add(self.departure() - self.call.arrival, VEHICLES.memory);
        }
        CallCount {
            time: now,
            exit: self.call.exit.clone(),
            trip: Some(self.call.trip.clone()).filter(|it| !it.is_empty()),
            arrival: self.call.arrival,
            departure: self.call.departure,
            alighted: Occupancy::around(alighted, variance),
            boarded: Occupancy::around(self.seen_boarders + unseen, of_boarders),
            clearance: (left >= 1.0).then(|| quantile(&leavers, 0.9)),
        }
    }
}
