//! What the sensors and the counters give the intensity, besides the rows.

use crate::sensor::registry::{Sensor, Sensors};
use crate::site::{ListedSensor, Site};
use crate::stored;
use crate::time::Time;
use crate::vehicles::Arrival;
use crate::vehicles::call::Call;

/// A sensor that has not been heard is taken to watch for so many seconds after the first frame.
const STARTING: f64 = 5.0;

/// That of one tick.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// `None` where they are as before.
    pub watchers: Option<Watchers>,
    pub passages: Vec<Passages>,
    /// The announcements that have fallen due, for any floor.
    pub calls: Vec<Call>,
    /// By exit, the people a second whom a link brings.
    pub supplies: Vec<(usize, f64)>,
    /// The trains of all floors that bear on the head counts ahead.
    pub arrivals: Vec<Arrival>,
}

/// Who is at work.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Watchers {
    /// By listed sensor.
    pub sensors: Vec<bool>,
    /// Whether a sensor without coverage is, which may look anywhere; `None` if there is none.
    pub anywhere: Option<bool>,
    /// The whole seconds between the looks of the slowest.
    pub revisit: f64,
    pub counters: Vec<Counting>,
}

stored::store_as!(Watchers => stored::undetected::Watchers {
    sensors, anywhere, revisit, counters
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Counting {
    pub is_working: bool,
    /// The seconds between its sums. Without a period it sends each passage, so that its silence
    /// means that nobody passed.
    pub period: Option<f64>,
    /// Whether it counts in, and out.
    pub ways: [bool; 2],
}

stored::store_as!(Counting => stored::undetected::Counting { is_working, period, ways });

/// What one message of a counter comes to.
#[derive(Clone, Debug, PartialEq)]
pub struct Passages {
    /// Its place in the site's list.
    pub counter: usize,
    /// From when and until when they passed, on site time.
    pub span: [Time; 2],
    /// In, and out; `None` where the message shows that it is not known.
    pub people: [Option<f64>; 2],
}

stored::store_as!(Passages => stored::undetected::Passages { counter, span, people });

impl Passages {
    /// The first and the last second that it reaches into, each by its end.
    pub fn seconds(&self) -> [i64; 2] {
        let [since, until] = self.span.map(|time| time.round_up(1.0).0 / 1_000_000);
        [(since + 1).min(until), until]
    }
}

impl Watchers {
    pub fn of(now: Time, site: &Site, sensors: &Sensors, counters: Vec<Counting>) -> Self {
        let first = sensors
            .all
            .iter()
            .filter_map(|sensor| sensor.first_frame)
            .min();
        let is_at_work = |sensor: &Sensor| match sensor.last_frame {
            Some(last) => sensor
                .health
                .state(Some(now - last), sensor.period)
                .is_healthy(),
            None => first.is_some_and(|first| now - first < STARTING),
        };
        let listed = |listed: &ListedSensor| {
            let sensor = sensors
                .number(&listed.id)
                .map(|number| &sensors.all[number]);
            listed.coverage.is_some() && sensor.is_some_and(is_at_work)
        };
        // Only where nothing has a known place can a sensor be taken to see the whole floor.
        let has_places =
            !site.counters.is_empty() || site.sensors.iter().any(|it| it.coverage.is_some());
        let heard = sensors
            .all
            .iter()
            .filter(|sensor| sensor.last_frame.is_some());
        let slowest = heard
            .clone()
            .filter(|sensor| is_at_work(sensor))
            .map(Sensor::revisit)
            .fold(0.0, f64::max);
        Self {
            sensors: site.sensors.iter().map(listed).collect(),
            anywhere: heard.filter(|_| !has_places).map(is_at_work).max(),
            revisit: slowest.round(),
            counters,
        }
    }

    /// Whether they leave the same regions blind.
    pub fn see_as(&self, other: &Self) -> bool {
        let working = |counting: &Counting| counting.is_working;
        (&self.sensors, self.anywhere) == (&other.sensors, other.anywhere)
            && (self.counters.iter().map(working)).eq(other.counters.iter().map(working))
    }
}
