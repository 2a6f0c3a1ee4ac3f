//! Rows as Arrow's IPC streams, with the columns of the Parquet tables.

use anyhow::Result;
use arrow::array::RecordBatch;
use arrow_ipc::writer::StreamWriter;
use pyo3::{PyResult, pyfunction};
use throng_store::columns::Row;
use throng_tracker::{Rows, with_tables};

use crate::errors::failure;

/// Each table's name and its stream.
pub type Streams = Vec<(&'static str, Vec<u8>)>;

fn stream<R: Row>(rows: &[R]) -> Result<Vec<u8>> {
    let batch = RecordBatch::try_from_iter_with_nullable(R::columns(rows))?;
    let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema())?;
    writer.write(&batch)?;
    Ok(writer.into_inner()?)
}

macro_rules! define_streams {
    ($($name:ident: $row:ident),*) => {
        pub fn streams(rows: &Rows, with_empty: bool) -> PyResult<Streams> {
            let mut all = Streams::new();
            $(if with_empty || !rows.$name.is_empty() {
                all.push((stringify!($name), stream(&rows.$name).map_err(failure)?));
            })*
            Ok(all)
        }
    };
}
with_tables!(define_streams);

/// Every table, with its columns and no rows.
#[pyfunction]
pub fn empty_tables() -> PyResult<Streams> {
    streams(&Rows::default(), true)
}
