//! What a program takes from the tracker. The fields are the columns of the tables of the same
//! names.

use throng_floor::Vec2;
use throng_tracker::{Rows, Time};

/// The rows of one tick.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tick {
    /// In seconds since the epoch.
    pub time: f64,
    /// One for each person who is believed to be on the floor.
    pub estimates: Vec<Estimate>,
    /// One for each person and horizon, in the ticks at which forecasts are due.
    pub forecasts: Vec<Forecast>,
    /// One for each zone, in the ticks at which counts are due.
    pub zones: Vec<Zone>,
    /// The crossings of lines that became certain.
    pub crossings: Vec<Crossing>,
    /// The stays in zones that ended.
    pub visits: Vec<Visit>,
    /// The journeys that ended.
    pub journeys: Vec<Journey>,
    /// The trains whose figures have settled.
    pub calls: Vec<Call>,
}

/// Where someone is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// One person across sensors and gaps. It is never reused.
    pub person: i64,
    /// Their floor, or the link that they are on. It is `None` on a site's `[floor]`.
    pub floor: Option<String>,
    /// In metres.
    pub position: Vec2,
    /// In metres per second.
    pub velocity: Vec2,
    /// Of the position, in square metres.
    pub covariance: [[f64; 2]; 2],
    /// Whether an observation corrected this tick.
    pub observed: bool,
    /// The probability that this is a person, and still on the floor.
    pub existence: f64,
    /// The likeliest exit, and its probability.
    pub exit: Option<(String, f64)>,
}

/// Where someone will be, given that they are still on the floor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// As in [`Estimate`].
    pub person: i64,
    /// As in [`Estimate`].
    pub floor: Option<String>,
    /// The seconds ahead.
    pub horizon: f64,
    /// In metres.
    pub position: Vec2,
    /// Of the position, in square metres.
    pub covariance: [[f64; 2]; 2],
}

/// How full a zone is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// Its name in the site file.
    pub zone: String,
    /// The expected number of people.
    pub occupancy: f64,
    /// The low and the high end of its 90% range.
    pub occupancy_range: [f64; 2],
    /// People per square metre.
    pub density: f64,
    /// The mean speed of those inside, in metres per second.
    pub speed: Option<f64>,
    /// The mean seconds that they have been there.
    pub dwell: Option<f64>,
    /// The seconds that someone who enters now will stay. It is known once someone has come out.
    pub wait: Option<f64>,
}

/// Someone has crossed a line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// When they crossed, in seconds since the epoch.
    pub time: f64,
    /// Its name in the site file.
    pub line: String,
    /// As in [`Estimate`].
    pub person: i64,
    /// 1 toward the right of the line as it is drawn, and −1 toward its left.
    pub direction: i8,
}

/// One person's stay in a zone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Visit {
    /// Its name in the site file.
    pub zone: String,
    /// As in [`Estimate`].
    pub person: i64,
    /// In seconds since the epoch.
    pub first_time: f64,
    /// In seconds since the epoch.
    pub last_time: f64,
}

/// One person's way across the floor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Journey {
    /// As in [`Estimate`].
    pub person: i64,
    /// Of their first estimate, in seconds since the epoch.
    pub first_time: f64,
    /// Of their last.
    pub last_time: f64,
    /// The exit that they came by, if any.
    pub entrance: Option<String>,
    /// The exit that they left by, if any.
    pub exit: Option<String>,
    /// The metres that they walked.
    pub distance: f64,
    /// The metabolic energy, in joules per kilogram.
    pub energy: f64,
    /// The person whom they proved to be. Leave such journeys out of counts.
    pub continued_as: Option<i64>,
}

/// One train's figures.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Call {
    /// The exit at which it called.
    pub exit: String,
    /// `None` if nothing announced it.
    pub trip: Option<String>,
    /// In seconds since the epoch.
    pub arrival: f64,
    /// In seconds since the epoch.
    pub departure: f64,
    /// The expected number, and the low and the high end of its 90% range.
    pub alighted: [f64; 3],
    /// The same for those who boarded.
    pub boarded: [f64; 3],
    /// The seconds until nine in ten of those who alighted had left the floor.
    pub clearance: Option<f64>,
}

impl Tick {
    /// Adds the rows to the last of the ticks if it is of this time, and else to a new one.
    pub(super) fn add(ticks: &mut Vec<Self>, time: Time, rows: &Rows) {
        let time = time.seconds();
        let mut tick = ticks.pop_if(|last| last.time == time).unwrap_or(Self {
            time,
            ..Self::default()
        });
        let estimates = rows.estimates.iter().map(|row| Estimate {
            person: row.person,
            floor: row.floor.as_deref().map(String::from),
            position: row.position,
            velocity: row.velocity,
            covariance: row.covariance.into(),
            observed: row.source.is_some(),
            existence: row.existence.into(),
            exit: row
                .exit
                .as_ref()
                .map(|(name, probability)| (name.to_string(), (*probability).into())),
        });
        let forecasts = rows.forecasts.iter().map(|row| Forecast {
            person: row.person,
            floor: row.floor.as_deref().map(String::from),
            horizon: row.horizon,
            position: row.position,
            covariance: row.covariance.into(),
        });
        tick.estimates.extend(estimates);
        tick.forecasts.extend(forecasts);
        tick.add_counts(rows);
        ticks.push(tick);
    }

    fn add_counts(&mut self, rows: &Rows) {
        self.calls.extend(rows.calls.iter().map(|row| {
            let [alighted, boarded] =
                [row.alighted, row.boarded].map(|it| [it.mean, it.low, it.high]);
            Call {
                exit: row.exit.to_string(),
                trip: row.trip.as_deref().map(String::from),
                arrival: row.arrival.seconds(),
                departure: row.departure.seconds(),
                alighted,
                boarded,
                clearance: row.clearance,
            }
        }));
        self.zones.extend(rows.zones.iter().map(|row| Zone {
            zone: row.zone.to_string(),
            occupancy: row.occupancy.mean,
            occupancy_range: [row.occupancy.low, row.occupancy.high],
            density: row.density,
            speed: row.speed,
            dwell: row.dwell,
            wait: row.wait.map(|wait| wait.seconds),
        }));
        self.crossings
            .extend(rows.crossings.iter().map(|row| Crossing {
                time: row.time.seconds(),
                line: row.line.to_string(),
                person: row.person,
                direction: row.direction,
            }));
        self.visits.extend(rows.visits.iter().map(|row| Visit {
            zone: row.zone.to_string(),
            person: row.person,
            first_time: row.start.seconds(),
            last_time: row.end.seconds(),
        }));
        self.journeys
            .extend(rows.journeys.iter().map(|row| Journey {
                person: row.person,
                first_time: row.start.seconds(),
                last_time: row.end.seconds(),
                entrance: row.entrance.as_deref().map(String::from),
                exit: row.exit.as_deref().map(String::from),
                distance: row.metres,
                energy: row.joules_per_kilogram,
                continued_as: row.continued_as,
            }));
    }
}
