//! Arrow columns from rows.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, Float32Array, Float64Array, Int64Array, StringBuilder, TimestampMicrosecondArray,
};
use throng_tracker::Time;

/// A name, the values, and whether any may be null.
pub type Column = (&'static str, ArrayRef, bool);

pub trait Row: Sized {
    /// The tick that gave the row.
    fn tick(&self) -> Time;
    fn columns(rows: &[Self]) -> Vec<Column>;
}

pub fn times<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> Time) -> Column {
    (
        name,
        Arc::new(
            TimestampMicrosecondArray::from_iter_values(rows.iter().map(|row| value(row).0))
                .with_timezone("UTC"),
        ),
        false,
    )
}

pub fn integers<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> i64) -> Column {
    (
        name,
        Arc::new(Int64Array::from_iter_values(rows.iter().map(value))),
        false,
    )
}

pub fn optional_integers<R>(
    name: &'static str,
    rows: &[R],
    value: impl Fn(&R) -> Option<i64>,
) -> Column {
    (
        name,
        Arc::new(Int64Array::from_iter(rows.iter().map(value))),
        true,
    )
}

/// For what single precision would spoil, such as survey coordinates.
pub fn doubles<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> f64) -> Column {
    (
        name,
        Arc::new(Float64Array::from_iter_values(rows.iter().map(value))),
        false,
    )
}

pub fn floats<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> f64) -> Column {
    (
        name,
        Arc::new(Float32Array::from_iter_values(
            rows.iter().map(|row| value(row) as f32),
        )),
        false,
    )
}

pub fn optional_floats<R>(
    name: &'static str,
    rows: &[R],
    value: impl Fn(&R) -> Option<f64>,
) -> Column {
    (
        name,
        Arc::new(Float32Array::from_iter(
            rows.iter().map(|row| value(row).map(|value| value as f32)),
        )),
        true,
    )
}

pub fn texts<R>(name: &'static str, rows: &[R], value: impl Fn(&R) -> Option<&str>) -> Column {
    let mut builder = StringBuilder::with_capacity(rows.len(), 8 * rows.len());
    rows.iter()
        .for_each(|row| builder.append_option(value(row)));
    (name, Arc::new(builder.finish()), true)
}
