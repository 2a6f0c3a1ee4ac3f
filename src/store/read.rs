//! Reading back the tables that a run wrote.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use nalgebra::Matrix2;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::files;
use crate::geometry::Vec2;
use crate::site::ConfigError;
use crate::time::Time;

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

impl From<&crate::engine::Estimate> for Placing {
    fn from(row: &crate::engine::Estimate) -> Self {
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

/// Visits every estimate in a run's folder, in order of time.
pub fn read_estimates(out: &Path, mut visit: impl FnMut(Placing)) -> Result<()> {
    let mut paths = files::below(&out.join("estimates")).with_context(|| format!("cannot list {}", out.display()))?;
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "parquet"));
    if paths.is_empty() {
        return Err(ConfigError(format!(
            "{} holds no estimates; give the folder that run or replay wrote",
            out.display()
        ))
        .into());
    }
    for path in paths {
        let mut read = || {
            ParquetRecordBatchReaderBuilder::try_new(File::open(&path)?)?
                .build()?
                .try_for_each(|batch| read_batch(&batch?, &mut visit))
        };
        read().with_context(|| format!("cannot read {}", path.display()))?;
    }
    Ok(())
}

fn read_batch(batch: &RecordBatch, visit: &mut impl FnMut(Placing)) -> Result<()> {
    let column = |name: &str, kind: &DataType| {
        anyhow::Ok(arrow::compute::cast(
            batch.column_by_name(name).ok_or_else(|| anyhow!("it has no column {name:?}"))?,
            kind,
        )?)
    };
    let integers =
        |name: &str| column(name, &DataType::Int64).map(|array| array.as_primitive::<Int64Type>().values().clone());
    let floats =
        |name: &str| column(name, &DataType::Float64).map(|array| array.as_primitive::<Float64Type>().values().clone());
    let (time, person, observed) = (integers("time")?, integers("person")?, integers("observed")?);
    let (x, y, vx, vy) = (floats("x")?, floats("y")?, floats("vx")?, floats("vy")?);
    let (var_x, cov_xy, var_y) = (floats("var_x")?, floats("cov_xy")?, floats("var_y")?);
    for row in 0..batch.num_rows() {
        visit(Placing {
            time: Time(time[row]),
            person: person[row],
            position: Vec2::new(x[row], y[row]),
            velocity: Vec2::new(vx[row], vy[row]),
            covariance: Matrix2::new(var_x[row], cov_xy[row], cov_xy[row], var_y[row]),
            observed: observed[row] != 0,
        });
    }
    Ok(())
}
