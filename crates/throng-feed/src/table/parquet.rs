//! A Parquet file's rows as fields of text, so that they are read as any other table's are.

use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::fs::File;

use anyhow::Result;
use arrow::array::{ArrayRef, AsArray, StringArray, StringBuilder};
use arrow::compute::cast;
use arrow::datatypes::{
    ArrowPrimitiveType, DataType, Float32Type, Float64Type, Int32Type, Int64Type, TimeUnit,
};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use throng_tracker::Time;

use super::evidence::TELLING_ROWS;
use super::heading::{Heading, names_of};
use super::text::Syntax;

pub struct ParquetRows(File);

impl ParquetRows {
    pub fn open(file: File) -> Result<(Self, Heading)> {
        let fields = ParquetRecordBatchReaderBuilder::try_new(file.try_clone()?)?
            .schema()
            .fields()
            .clone();
        let flat = Vec::from_iter(
            (0..fields.len()).filter(|&column| !fields[column].data_type().is_nested()),
        );
        let (table, mut rows) = (Self(file), Vec::new());
        table.visit(&flat, TELLING_ROWS, |fields, _| {
            rows.push(fields.iter().map(|field| field.to_string()).collect());
            Ok(())
        })?;
        let names = names_of(&Vec::from_iter(fields.iter().map(|field| field.name())));
        Ok((
            table,
            Heading {
                names,
                rows,
                ..Heading::bare(Syntax::Delimited(None))
            },
        ))
    }

    /// Visits each row, with its number, by the columns that are `needed`; the others are left
    /// empty.
    pub fn read(
        self,
        needed: &[usize],
        visit: impl FnMut(&[Cow<'_, str>], u64) -> Result<()>,
    ) -> Result<()> {
        self.visit(needed, usize::MAX, visit)
    }

    fn visit(
        &self,
        needed: &[usize],
        most: usize,
        mut visit: impl FnMut(&[Cow<'_, str>], u64) -> Result<()>,
    ) -> Result<()> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(self.0.try_clone()?)?;
        let (width, mut number) = (builder.schema().fields().len(), 0);
        let present = Vec::from_iter((0..width).filter(|column| needed.contains(column)));
        let projection = ProjectionMask::roots(builder.parquet_schema(), present.iter().copied());
        let mut batches = builder.with_projection(projection).build()?;
        while number < most as u64
            && let Some(batch) = batches.next().transpose()?
        {
            let texts: Vec<StringArray> =
                batch.columns().iter().map(as_text).collect::<Result<_>>()?;
            let (mut columns, mut fields) = (
                Vec::from_iter(texts.iter().map(StringArray::iter)),
                vec![Cow::Borrowed(""); width],
            );
            for _ in 0..batch.num_rows() {
                for (&place, column) in present.iter().zip(&mut columns) {
                    fields[place] = Cow::Borrowed(column.next().flatten().unwrap_or_default());
                }
                number += 1;
                visit(&fields, number)?;
            }
        }
        Ok(())
    }
}

/// An instant becomes ISO text, a duration seconds with their unit, and bytes that are no text
/// hexadecimal digits.
fn as_text(column: &ArrayRef) -> Result<StringArray> {
    let spelled = |unit: TimeUnit, spell: &dyn Fn(Time) -> String| {
        let micros = |count: i64| match unit {
            TimeUnit::Second => count.saturating_mul(1_000_000),
            TimeUnit::Millisecond => count.saturating_mul(1000),
            TimeUnit::Microsecond => count,
            TimeUnit::Nanosecond => count.saturating_add(500).div_euclid(1000),
        };
        let counts = cast(column, &DataType::Int64)?;
        Ok(counts
            .as_primitive::<Int64Type>()
            .iter()
            .map(|count| Some(spell(Time(micros(count?)))))
            .collect())
    };
    match column.data_type() {
        // Arrow's casts are built without optimisation, so the usual numbers do not go through
        // them.
        DataType::Float64 => Ok(digits::<Float64Type>(column)),
        DataType::Float32 => Ok(digits::<Float32Type>(column)),
        DataType::Int64 => Ok(digits::<Int64Type>(column)),
        DataType::Int32 => Ok(digits::<Int32Type>(column)),
        DataType::Timestamp(unit, Some(_)) => spelled(*unit, &|time| time.to_string()),
        DataType::Timestamp(unit, None) => {
            spelled(*unit, &|time| time.to_string().trim_end_matches('Z').into())
        }
        DataType::Duration(unit) => spelled(*unit, &|time| format!("{} s", time.seconds())),
        DataType::Dictionary(_, values) => as_text(&cast(column, values)?),
        DataType::Binary
        | DataType::LargeBinary
        | DataType::BinaryView
        | DataType::FixedSizeBinary(_) => {
            let spell = |bytes: &[u8]| match str::from_utf8(bytes) {
                Ok(text) if !text.contains(char::is_control) => text.into(),
                _ => String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))),
            };
            Ok(cast(column, &DataType::Binary)?
                .as_binary::<i32>()
                .iter()
                .map(|bytes| bytes.map(spell))
                .collect())
        }
        _ => Ok(cast(column, &DataType::Utf8)?.as_string().clone()),
    }
}

fn digits<T: ArrowPrimitiveType<Native: Display>>(column: &ArrayRef) -> StringArray {
    let mut texts = StringBuilder::new();
    for number in column.as_primitive::<T>() {
        number
            .into_iter()
            .try_for_each(|number| write!(texts, "{number}"))
            .ok();
        texts.append_value("");
    }
    texts.finish()
}
