//! Reading back the tables that a run wrote.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use arrow::array::{ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{DataType, Float32Type, Float64Type, Int64Type};
use nalgebra::Matrix2;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::statistics::Statistics;
use throng_floor::Vec2;
use throng_tracker::Time;

use super::table;
use crate::site::ConfigError;

/// The part of an estimate that says where someone was.
#[derive(Clone, Copy, Debug)]
pub struct Placing {
    pub time: Time,
    pub person: i64,
    pub position: Vec2,
    pub velocity: Vec2,
    pub covariance: Matrix2<f64>,
    pub observed: bool,
}

impl From<&throng_tracker::Estimate> for Placing {
    fn from(row: &throng_tracker::Estimate) -> Self {
        Self {
            time: row.time,
            person: row.person,
            position: row.position,
            velocity: row.velocity,
            covariance: row.covariance,
            observed: row.source.is_some(),
        }
    }
}

/// Some rows of a table.
pub struct Batch(pub RecordBatch);

impl Batch {
    /// Arrow's casts are built without optimisation, so the callers do the usual ones themselves.
    fn column(&self, name: &str, kind: &DataType) -> Result<ArrayRef> {
        Ok(arrow::compute::cast(
            self.0.column_by_name(name).ok_or_else(|| anyhow!("it has no column {name:?}"))?,
            kind,
        )?)
    }

    /// A time gives microseconds, and a flag 0 or 1.
    pub fn integers(&self, name: &str) -> Result<ScalarBuffer<i64>> {
        if let Some(flags) = self.0.column_by_name(name).and_then(|column| column.as_boolean_opt()) {
            return Ok(flags.values().iter().map(i64::from).collect());
        }
        Ok(self.column(name, &DataType::Int64)?.as_primitive::<Int64Type>().values().clone())
    }

    pub fn floats(&self, name: &str) -> Result<ScalarBuffer<f64>> {
        if let Some(narrow) = self.0.column_by_name(name).and_then(|column| column.as_primitive_opt::<Float32Type>()) {
            return Ok(narrow.values().iter().map(|&value| f64::from(value)).collect());
        }
        Ok(self.column(name, &DataType::Float64)?.as_primitive::<Float64Type>().values().clone())
    }

    /// All `None` if an older table lacks the column.
    pub fn optional_floats(&self, name: &str) -> Result<Vec<Option<f64>>> {
        let Some(column) = self.0.column_by_name(name) else { return Ok(vec![None; self.0.num_rows()]) };
        Ok(self.floats(name)?.iter().enumerate().map(|(row, &value)| column.is_valid(row).then_some(value)).collect())
    }

    pub fn texts(&self, name: &str) -> Result<StringArray> {
        Ok(self.column(name, &DataType::Utf8)?.as_string().clone())
    }
}

fn open(path: &Path) -> Result<ParquetRecordBatchReaderBuilder<File>> {
    Ok(ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?)
}

/// Visits a table of a run's folder in order of time. Returns whether it has any file.
pub fn read_table(out: &Path, table: &str, mut visit: impl FnMut(Batch) -> Result<()>) -> Result<bool> {
    let files = table::finished(out, table)?;
    for (_, path) in &files {
        let failure = || format!("cannot read {}", path.display());
        for batch in open(path).and_then(|reader| Ok(reader.build()?)).with_context(failure)? {
            visit(Batch(batch.with_context(failure)?))?;
        }
    }
    Ok(!files.is_empty())
}

/// Visits every estimate in a run's folder, in order of time.
pub fn read_estimates(out: &Path, mut visit: impl FnMut(Placing)) -> Result<()> {
    try_read_estimates(out, |row| {
        visit(row);
        Ok(())
    })
}

pub fn try_read_estimates(out: &Path, mut visit: impl FnMut(Placing) -> Result<()>) -> Result<()> {
    if read_table(out, "estimates", |batch| read_batch(&batch, &mut visit))? {
        return Ok(());
    }
    Err(ConfigError(format!("{} holds no estimates; give the folder that run or replay wrote", out.display())).into())
}

/// The highest id in the estimates, from the files' statistics.
pub(super) fn last_person(out: &Path) -> Result<Option<i64>> {
    let mut last = None;
    for (_, path) in table::finished(out, "estimates")? {
        let reader = open(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let chunks = reader.metadata().row_groups().iter().flat_map(|group| group.columns());
        for chunk in chunks.filter(|chunk| chunk.column_descr().name() == "person") {
            if let Some(Statistics::Int64(range)) = chunk.statistics() {
                last = last.max(range.max_opt().copied());
            }
        }
    }
    Ok(last)
}

fn read_batch(batch: &Batch, visit: &mut impl FnMut(Placing) -> Result<()>) -> Result<()> {
    let (time, person, observed) = (batch.integers("time")?, batch.integers("person")?, batch.integers("observed")?);
    let (x, y, vx, vy) = (batch.floats("x")?, batch.floats("y")?, batch.floats("vx")?, batch.floats("vy")?);
    let (var_x, cov_xy, var_y) = (batch.floats("var_x")?, batch.floats("cov_xy")?, batch.floats("var_y")?);
    for row in 0..time.len() {
        visit(Placing {
            time: Time(time[row]),
            person: person[row],
            position: Vec2::new(x[row], y[row]),
            velocity: Vec2::new(vx[row], vy[row]),
            covariance: Matrix2::new(var_x[row], cov_xy[row], cov_xy[row], var_y[row]),
            observed: observed[row] != 0,
        })?;
    }
    Ok(())
}
