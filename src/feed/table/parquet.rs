//! A Parquet file's rows as fields of text, so that they are read as any other table's are.

use std::borrow::Cow;
use std::fs::File;

use anyhow::Result;
use arrow::array::{ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, TimeUnit};
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder};

use super::columns::Columns;
use super::text::{Heading, Syntax};

pub struct ParquetRows(ParquetRecordBatchReader);

impl ParquetRows {
    pub fn open(file: File) -> Result<(Self, Heading)> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
        let fields = builder.schema().fields();
        let mut columns = Columns::from_names(&fields.iter().map(|field| field.name()).collect::<Vec<_>>()).ok();
        if let Some(columns) = &mut columns
            && let DataType::Timestamp(_, Some(_)) = fields[columns.stamp].data_type()
        {
            columns.units_per_second = Some(1e6);
        }
        let heading = Heading {
            syntax: Syntax::Delimited(None),
            columns,
            first_row: 0,
            frames_per_second: None,
            metres_per_unit: None,
        };
        Ok((Self(builder.build()?), heading))
    }

    /// Visits each row, with its number, by the columns that are `needed`; the others are left empty.
    pub fn read(self, needed: &[usize], mut visit: impl FnMut(&[Cow<'_, str>], u64) -> Result<()>) -> Result<()> {
        let mut number = 0;
        for batch in self.0 {
            let batch = batch?;
            let texts = batch
                .columns()
                .iter()
                .enumerate()
                .map(|(index, column)| needed.contains(&index).then(|| as_text(column)).transpose());
            let texts: Vec<Option<ArrayRef>> = texts.collect::<Result<_>>()?;
            let mut columns: Vec<_> =
                texts.iter().map(|column| column.as_ref().map(|column| column.as_string::<i32>().iter())).collect();
            for _ in 0..batch.num_rows() {
                let fields = columns
                    .iter_mut()
                    .map(|column| column.as_mut().and_then(Iterator::next).flatten().unwrap_or_default());
                number += 1;
                visit(&fields.map(Cow::Borrowed).collect::<Vec<_>>(), number)?;
            }
        }
        Ok(())
    }
}

/// An instant becomes microseconds since the epoch, and a time with no zone its ISO text.
fn as_text(column: &ArrayRef) -> Result<ArrayRef> {
    let DataType::Timestamp(_, Some(zone)) = column.data_type() else { return Ok(cast(column, &DataType::Utf8)?) };
    let micros = cast(column, &DataType::Timestamp(TimeUnit::Microsecond, Some(zone.clone())))?;
    Ok(cast(&cast(&micros, &DataType::Int64)?, &DataType::Utf8)?)
}
