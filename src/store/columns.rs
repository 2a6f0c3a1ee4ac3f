//! The columns of each table.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Float32Array, Float64Array, Int64Array, StringBuilder, TimestampMicrosecondArray,
};
use nalgebra::Matrix2;

use crate::engine::{Estimate, Forecast, Journey};
use crate::time::Time;

/// A name, the values, and whether any may be null.
pub type Column = (&'static str, ArrayRef, bool);

pub trait Row: Sized {
    const TABLE: &'static str;
    fn time(&self) -> Time;
    fn columns(rows: &[Self]) -> Vec<Column>;
}

pub fn times<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> Time) -> Column {
    (
        name,
        Arc::new(TimestampMicrosecondArray::from_iter_values(rows.iter().map(|row| value(row).0)).with_timezone("UTC")),
        false,
    )
}

pub fn integers<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> i64) -> Column {
    (name, Arc::new(Int64Array::from_iter_values(rows.iter().map(value))), false)
}

pub fn optional_integers<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> Option<i64>) -> Column {
    (name, Arc::new(Int64Array::from_iter(rows.iter().map(value))), true)
}

/// For what single precision would spoil, such as survey coordinates.
pub fn doubles<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> f64) -> Column {
    (name, Arc::new(Float64Array::from_iter_values(rows.iter().map(value))), false)
}

pub fn floats<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> f64) -> Column {
    (name, Arc::new(Float32Array::from_iter_values(rows.iter().map(|row| value(row) as f32))), false)
}

pub fn optional_floats<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> Option<f64>) -> Column {
    (name, Arc::new(Float32Array::from_iter(rows.iter().map(|row| value(row).map(|value| value as f32)))), true)
}

pub fn texts<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> Option<&str>) -> Column {
    let mut builder = StringBuilder::with_capacity(rows.len(), 8 * rows.len());
    rows.iter().for_each(|row| builder.append_option(value(row)));
    (name, Arc::new(builder.finish()), true)
}

fn covariances<R>(rows: &[R], value: impl Fn(&R) -> &Matrix2<f64>) -> [Column; 3] {
    [
        floats("var_x", rows, |row| value(row).m11),
        floats("cov_xy", rows, |row| value(row).m12),
        floats("var_y", rows, |row| value(row).m22),
    ]
}

impl Row for Estimate {
    const TABLE: &'static str = "estimates";

    fn time(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        let observed = BooleanArray::from(rows.iter().map(|row| row.source.is_some()).collect::<Vec<_>>());
        let mut columns = vec![
            times("time", rows, Self::time),
            integers("person", rows, |row| row.person),
            doubles("x", rows, |row| row.position.x),
            doubles("y", rows, |row| row.position.y),
            floats("vx", rows, |row| row.velocity.x),
            floats("vy", rows, |row| row.velocity.y),
        ];
        columns.extend(covariances(rows, |row| &row.covariance));
        columns.extend([
            ("observed", Arc::new(observed) as ArrayRef, false),
            texts("sensor", rows, |row| row.source.as_ref().map(|(sensor, _)| sensor.as_str())),
            texts("track", rows, |row| row.source.as_ref().map(|(_, track)| track.as_str())),
            texts("exit", rows, |row| row.exit.as_ref().map(|(name, _)| name.as_str())),
            optional_floats("exit_probability", rows, |row| {
                row.exit.as_ref().map(|&(_, probability)| probability.into())
            }),
        ]);
        columns
    }
}

impl Row for Forecast {
    const TABLE: &'static str = "forecasts";

    fn time(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        let mut columns = vec![
            times("time", rows, Self::time),
            integers("person", rows, |row| row.person),
            doubles("horizon", rows, |row| row.horizon),
            doubles("x", rows, |row| row.position.x),
            doubles("y", rows, |row| row.position.y),
        ];
        columns.extend(covariances(rows, |row| &row.covariance));
        columns
    }
}

impl Row for Journey {
    const TABLE: &'static str = "journeys";

    fn time(&self) -> Time {
        self.time
    }

    fn columns(rows: &[Self]) -> Vec<Column> {
        vec![
            times("time", rows, Self::time),
            integers("person", rows, |row| row.person),
            times("first_time", rows, |row| row.start),
            times("last_time", rows, |row| row.end),
            texts("entrance", rows, |row| row.entrance.as_deref()),
            texts("exit", rows, |row| row.exit.as_deref()),
            floats("duration", rows, |row| row.end - row.start),
            floats("distance", rows, |row| row.metres),
            floats("energy", rows, |row| row.joules_per_kilogram),
            optional_floats("surprise", rows, |row| row.surprise),
        ]
    }
}
