//! The ticks that are not in finished files yet, so that the page can go back from the very
//! present.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use nalgebra::{Matrix2, Vector2};
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_store::Placing;
use throng_tracker::{FloorCount, Forecast, Rows, Time, ZoneCount, ZoneForecast};

use super::snapshot::locked;

/// Beyond so many rows, which take at most 18 MB, only every other tick is kept; and so on.
const MOST_ROWS: usize = 300_000;

/// Half the size of an estimate.
struct Dot {
    person: i64,
    /// Its place in the tick's list of floors.
    floor: u16,
    position: Vec2,
    velocity: Vector2<f32>,
    covariance: Matrix2<f32>,
    observed: bool,
    is_in_sight: bool,
}

pub struct Tick {
    pub time: Time,
    dots: Vec<Dot>,
    floors: Vec<Option<SmolStr>>,
    pub standing: Standing,
}

/// A third of the size of a forecast. Its position is from the origin of its list.
struct Ahead {
    person: i64,
    horizon: f32,
    position: Vector2<f32>,
    /// Its variances, and the covariance between.
    spread: [f32; 3],
}

/// The latest of the rows that not every tick has.
#[derive(Clone, Default)]
pub struct Standing {
    pub floors: Arc<[FloorCount]>,
    pub zones: Arc<[ZoneCount]>,
    pub zone_forecasts: Arc<[ZoneForecast]>,
    /// The sensors and the counters, as JSON.
    pub devices: Arc<str>,
    /// Whether any of them is in good health.
    pub is_watched: bool,
    forecasts: Arc<[Ahead]>,
    origin: (Time, Vec2),
}

impl Standing {
    pub fn set_forecasts(&mut self, rows: &[Forecast]) {
        self.origin = rows
            .first()
            .map(|row| (row.time, row.position))
            .unwrap_or_default();
        let ahead = |row: &Forecast| Ahead {
            person: row.person,
            horizon: row.horizon as f32,
            position: (row.position - self.origin.1).cast(),
            spread: [row.covariance.m11, row.covariance.m12, row.covariance.m22]
                .map(|it| it as f32),
        };
        self.forecasts = rows.iter().map(ahead).collect();
    }

    pub fn forecasts_of(&self, person: i64) -> Vec<Forecast> {
        let forecast = |row: &Ahead| {
            let [var_x, cov_xy, var_y] = row.spread.map(f64::from);
            Forecast {
                time: self.origin.0,
                person,
                floor: None,
                horizon: (f64::from(row.horizon) * 1e3).round() / 1e3,
                position: self.origin.1 + row.position.cast(),
                covariance: Matrix2::new(var_x, cov_xy, cov_xy, var_y),
            }
        };
        self.forecasts
            .iter()
            .filter(|row| row.person == person)
            .map(forecast)
            .collect()
    }

    /// In rows of a tick, as if no other tick shared it.
    fn size(&self) -> usize {
        2 * self.zones.len() + self.zone_forecasts.len() + self.forecasts.len() / 2
    }
}

impl Tick {
    /// Each with whether they are in sight.
    pub fn people(&self) -> impl ExactSizeIterator<Item = (Placing, bool)> {
        self.dots.iter().map(
            |&Dot {
                 person,
                 floor,
                 position,
                 velocity,
                 covariance,
                 observed,
                 is_in_sight,
             }| {
                (
                    Placing {
                        time: self.time,
                        person,
                        floor: self.floors[usize::from(floor)].clone(),
                        position,
                        velocity: velocity.cast(),
                        covariance: covariance.cast(),
                        observed,
                    },
                    is_in_sight,
                )
            },
        )
    }
}

#[derive(Default)]
struct Kept {
    ticks: VecDeque<Arc<Tick>>,
    rows: usize,
    /// The least seconds between two.
    spacing: f64,
}

#[derive(Default)]
pub struct Recent(Mutex<Kept>);

impl Recent {
    /// Keeps a tick with the latest of the other rows, and forgets those that are more than `seconds`
    /// older.
    pub fn add(&self, time: Time, rows: &Rows, standing: &Standing, seconds: f64) {
        let kept = &mut *locked(&self.0);
        if kept
            .ticks
            .back()
            .is_some_and(|last| time - last.time < kept.spacing - 1e-6)
        {
            return;
        }
        let mut floors = Vec::new();
        let mut number = |floor: &Option<SmolStr>| {
            floors
                .iter()
                .rposition(|it| it == floor)
                .unwrap_or_else(|| {
                    floors.push(floor.clone());
                    floors.len() - 1
                })
        };
        let dot = |row: &throng_tracker::Estimate| Dot {
            floor: number(&row.floor) as u16,
            person: row.person,
            position: row.position,
            velocity: row.velocity.cast(),
            covariance: row.covariance.cast(),
            observed: row.source.is_some(),
            is_in_sight: row.is_in_sight,
        };
        let size = |tick: &Tick| 1 + tick.dots.len() + tick.standing.size();
        let tick = Tick {
            time,
            dots: rows.estimates.iter().map(dot).collect(),
            floors,
            standing: standing.clone(),
        };
        kept.rows += size(&tick);
        kept.ticks.push_back(Arc::new(tick));
        while let Some(old) = kept.ticks.pop_front_if(|old| time - old.time > seconds) {
            kept.rows -= size(&old);
        }
        if kept.rows > MOST_ROWS {
            kept.ticks = kept.ticks.iter().rev().step_by(2).rev().cloned().collect();
            kept.rows = kept.ticks.iter().map(|tick| size(tick)).sum();
            kept.spacing = (time - kept.ticks[0].time) / kept.ticks.len() as f64;
        } else if kept.rows < MOST_ROWS / 4 {
            kept.spacing = 0.0;
        }
    }

    /// Oldest first. The engine waits for no more than the copying of these pointers.
    pub fn ticks(&self) -> Vec<Arc<Tick>> {
        locked(&self.0).ticks.iter().cloned().collect()
    }
}
