//! The columns of each table.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray};
use nalgebra::Matrix2;
use throng_tracker::{
    CallCount, CounterStatus, Crossing, Estimate, Event, FloorCount, Forecast, Journey, LineCount,
    LinkLoad, Occupancy, SensorStatus, SensorTrack, Time, Trip, Visit, ZoneCount, ZoneForecast,
    level_of_service,
};

use super::columns::{
    Column, Row, doubles, floats, integers, optional_floats, optional_integers, texts, times,
};

fn covariances<R>(rows: &[R], value: impl Fn(&R) -> &Matrix2<f64>) -> [Column; 3] {
    [
        floats("var_x", rows, |row| value(row).m11),
        floats("cov_xy", rows, |row| value(row).m12),
        floats("var_y", rows, |row| value(row).m22),
    ]
}

impl Row for Estimate {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        let observed = BooleanArray::from(
            rows.iter()
                .map(|row| row.source.is_some())
                .collect::<Vec<_>>(),
        );
        let mut columns = vec![
            times("time", rows, Self::tick),
            integers("person", rows, |row| row.person),
            doubles("x", rows, |row| row.position.x),
            doubles("y", rows, |row| row.position.y),
            floats("vx", rows, |row| row.velocity.x),
            floats("vy", rows, |row| row.velocity.y),
        ];
        columns.extend(covariances(rows, |row| &row.covariance));
        columns.extend([
            ("observed", Arc::new(observed) as ArrayRef, false),
            texts("sensor", rows, |row| {
                row.source.as_ref().map(|(sensor, _)| sensor.as_str())
            }),
            texts("track", rows, |row| {
                row.source.as_ref().map(|(_, track)| track.as_str())
            }),
            texts("exit", rows, |row| {
                row.exit.as_ref().map(|(name, _)| name.as_str())
            }),
            optional_floats("exit_probability", rows, |row| {
                row.exit
                    .as_ref()
                    .map(|&(_, probability)| probability.into())
            }),
            floats("existence", rows, |row| row.existence.into()),
            texts("floor", rows, |row| row.floor.as_deref()),
        ]);
        columns
    }
}

impl Row for Forecast {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        let mut columns = vec![
            times("time", rows, Self::tick),
            integers("person", rows, |row| row.person),
            doubles("horizon", rows, |row| row.horizon),
            doubles("x", rows, |row| row.position.x),
            doubles("y", rows, |row| row.position.y),
        ];
        columns.extend(covariances(rows, |row| &row.covariance));
        columns.push(texts("floor", rows, |row| row.floor.as_deref()));
        columns
    }
}

impl Row for Journey {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            integers("person", rows, |row| row.person),
            times("first_time", rows, |row| row.start),
            times("last_time", rows, |row| row.end),
            texts("entrance", rows, |row| row.entrance.as_deref()),
            texts("exit", rows, |row| row.exit.as_deref()),
            floats("duration", rows, |row| row.end - row.start),
            floats("distance", rows, |row| row.metres),
            floats("energy", rows, |row| row.joules_per_kilogram),
            optional_floats("surprise", rows, |row| row.surprise),
            optional_integers("continued_as", rows, |row| row.continued_as),
            optional_floats("entrance_probability", rows, |row| row.probabilities[0]),
            optional_floats("exit_probability", rows, |row| row.probabilities[1]),
        ]
    }
}

fn occupancies<R>(rows: &[R], value: impl Fn(&R) -> Occupancy) -> [Column; 3] {
    [
        floats("occupancy", rows, |row| value(row).mean),
        floats("occupancy_low", rows, |row| value(row).low),
        floats("occupancy_high", rows, |row| value(row).high),
    ]
}

impl Row for Crossing {
    fn tick(&self) -> Time {
        self.counted
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, |row| row.time),
            texts("line", rows, |row| Some(&row.line)),
            integers("person", rows, |row| row.person),
            integers("direction", rows, |row| row.direction.into()),
            times("counted_time", rows, Self::tick),
        ]
    }
}

impl Row for ZoneCount {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        let mut columns = vec![
            times("time", rows, Self::tick),
            texts("zone", rows, |row| Some(&row.zone)),
        ];
        columns.extend(occupancies(rows, |row| row.occupancy));
        columns.extend([
            floats("density", rows, |row| row.density),
            optional_floats("speed", rows, |row| row.speed),
            texts("level_of_service", rows, |row| {
                Some(level_of_service(row.density).1)
            }),
            optional_floats("dwell", rows, |row| row.dwell),
            optional_floats("wait", rows, |row| Some(row.wait?.seconds)),
            optional_floats("wait_low", rows, |row| Some(row.wait?.low)),
            optional_floats("wait_high", rows, |row| Some(row.wait?.high)),
            floats("unseen", rows, |row| row.unseen),
        ]);
        columns
    }
}

impl Row for ZoneForecast {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        let mut columns = vec![
            times("time", rows, Self::tick),
            texts("zone", rows, |row| Some(&row.zone)),
            doubles("horizon", rows, |row| row.horizon),
        ];
        columns.extend(occupancies(rows, |row| row.occupancy));
        columns
    }
}

impl Row for Visit {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            texts("zone", rows, |row| Some(&row.zone)),
            integers("person", rows, |row| row.person),
            times("first_time", rows, |row| row.start),
            times("last_time", rows, |row| row.end),
            floats("dwell", rows, |row| row.end - row.start),
        ]
    }
}

impl Row for Trip {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            times("period", rows, |row| row.period),
            texts("entrance", rows, |row| row.entrance.as_deref()),
            texts("exit", rows, |row| row.exit.as_deref()),
            integers("people", rows, |row| row.people),
            floats("duration", rows, |row| row.seconds),
            floats("distance", rows, |row| row.metres),
            floats("energy", rows, |row| row.joules_per_kilogram),
            floats("expected_people", rows, |row| row.expected_people),
        ]
    }
}

impl Row for SensorStatus {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            texts("sensor", rows, |row| Some(&row.id)),
            texts("state", rows, |row| Some(row.state.label())),
            floats("rate", rows, |row| row.rate),
            floats("delay", rows, |row| row.delay),
            doubles("clock_offset", rows, |row| row.clock_offset),
            doubles("as_people", rows, |row| row.taken.people),
            doubles("as_clutter", rows, |row| row.taken.clutter),
            doubles("off_floor", rows, |row| row.taken.off_floor),
            optional_floats("disagreement", rows, |row| row.disagreement),
            optional_floats("missed", rows, |row| row.missed),
            texts("doubt", rows, |row| row.doubt.as_deref()),
            optional_floats("moved", rows, |row| Some(row.moved.as_ref()?.metres)),
            texts("correction", rows, |row| {
                row.moved.as_ref()?.calibration.as_deref()
            }),
        ]
    }
}

impl Row for Event {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            integers("event", rows, |row| row.number),
            texts("limit", rows, |row| Some(&row.limit)),
            texts("state", rows, |row| Some(row.state())),
            texts("zone", rows, |row| row.places()[0]),
            texts("measure", rows, |row| Some(row.measure.name())),
            optional_floats("horizon", rows, |row| row.horizon),
            optional_floats("value", rows, |row| row.value),
            doubles("above", rows, |row| row.above),
            texts("line", rows, |row| row.places()[1]),
            optional_floats("duration", rows, |row| Some(row.time - row.since?)),
            optional_floats("peak", rows, |row| row.peak),
        ]
    }
}

impl Row for SensorTrack {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            texts("sensor", rows, |row| Some(&row.sensor)),
            texts("track", rows, |row| Some(&row.track)),
            integers("person", rows, |row| row.person),
            times("first_time", rows, |row| row.start),
            times("last_time", rows, |row| row.end),
        ]
    }
}

impl Row for LineCount {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            times("period", rows, |row| row.period),
            texts("line", rows, |row| Some(&row.line)),
            integers("direction", rows, |row| row.direction.into()),
            floats("crossed", rows, |row| row.people.mean),
            floats("crossed_low", rows, |row| row.people.low),
            floats("crossed_high", rows, |row| row.people.high),
            floats("unseen", rows, |row| row.unseen),
        ]
    }
}

impl Row for CounterStatus {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            texts("counter", rows, |row| Some(&row.id)),
            texts("state", rows, |row| Some(row.state.label())),
            optional_floats("period", rows, |row| row.period),
            doubles("clock_offset", rows, |row| row.clock_offset),
            integers("total_in", rows, |row| row.passed[0] as i64),
            integers("total_out", rows, |row| row.passed[1] as i64),
        ]
    }
}

impl Row for CallCount {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            texts("exit", rows, |row| Some(&row.exit)),
            texts("trip", rows, |row| row.trip.as_deref()),
            times("arrival", rows, |row| row.arrival),
            times("departure", rows, |row| row.departure),
            floats("alighted", rows, |row| row.alighted.mean),
            floats("alighted_low", rows, |row| row.alighted.low),
            floats("alighted_high", rows, |row| row.alighted.high),
            floats("boarded", rows, |row| row.boarded.mean),
            floats("boarded_low", rows, |row| row.boarded.low),
            floats("boarded_high", rows, |row| row.boarded.high),
            optional_floats("clearance", rows, |row| row.clearance),
        ]
    }
}

impl Row for LinkLoad {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::tick),
            texts("link", rows, |row| Some(&row.link)),
            texts("entrance", rows, |row| Some(&row.ends[0])),
            texts("exit", rows, |row| Some(&row.ends[1])),
            floats("occupancy", rows, |row| row.people),
            optional_floats("duration", rows, |row| row.duration),
            optional_floats("capacity", rows, |row| row.capacity),
        ]
    }
}

impl Row for FloorCount {
    fn tick(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        let mut columns = vec![
            times("time", rows, Self::tick),
            texts("floor", rows, |row| row.floor.as_deref()),
        ];
        columns.extend(occupancies(rows, |row| row.occupancy));
        columns.push(floats("unseen", rows, |row| row.unseen));
        columns
    }
}
