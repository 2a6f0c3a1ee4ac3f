//! A run's tables in the forms that other tools read. Each is written as it is read, in bounded
//! memory.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result};
use arrow::array::{Array, AsArray, BooleanArray, RecordBatch, new_null_array};
use arrow::datatypes::{DataType, Field, Float32Type, Float64Type, Int64Type, Schema, SchemaRef};
use jiff::tz::TimeZone;
use serde_json::json;
use smol_str::SmolStr;
use throng_store::{Batch, Placing, Run};
use throng_tracker::Time;

use super::csv::CsvWriter;
use super::table::{Cell, Format};
use super::workbook::Workbook;

/// A person without a row for so many seconds has ended, and would begin a new feature.
const LONGEST_GAP: f64 = 10.0;

/// Every column of a table. In text, times are epoch seconds; in a workbook they are those of `zone`.
pub fn table(
    run: &Run,
    table: &str,
    (format, zone): (Format, TimeZone),
    out: &mut (dyn Write + Send),
) -> Result<()> {
    let newest = run
        .schema(table)?
        .with_context(|| format!("no file of {table} can be read"))?;
    let schema = Arc::new(Schema::new(Vec::from_iter(
        newest
            .fields()
            .iter()
            .map(|field| field.as_ref().clone().with_nullable(true)),
    )));
    let names = Vec::from_iter(schema.fields().iter().map(|field| field.name().as_str()));
    let read = |visit: &mut dyn FnMut(Batch) -> Result<()>| {
        run.read(table, |batch| {
            visit(conformed(&batch, &schema, run.floor.as_deref())?)
        })
    };
    match format {
        Format::Csv | Format::Tsv => {
            let mut writer = CsvWriter::parted_by(format.delimiter(), out);
            writer.write(&names)?;
            read(&mut |batch| {
                let columns = names
                    .iter()
                    .map(|name| cells(&batch, name))
                    .collect::<Result<Vec<_>>>()?;
                Ok((0..batch.0.num_rows())
                    .try_for_each(|row| writer.write(columns.iter().map(|column| &column[row])))?)
            })?;
            Ok(writer.finish()?)
        }
        Format::Parquet => {
            let mut writer =
                throng_store::parquet_writer(out, Arc::clone(&schema), run.is_causal()?, None)?;
            read(&mut |batch| Ok(writer.write(&batch.0)?))?;
            Ok(writer.close().map(drop)?)
        }
        Format::Xlsx => {
            let mut workbook = Workbook::new(zone);
            let width = |field: &Field| {
                if field.data_type().is_temporal() {
                    23
                } else {
                    0
                }
            };
            workbook.begin_sheet(
                table,
                schema
                    .fields()
                    .iter()
                    .map(|field| (field.name().as_str(), width(field))),
            )?;
            read(&mut |batch| {
                let columns = names
                    .iter()
                    .map(|name| typed_cells(&batch, name))
                    .collect::<Result<Vec<_>>>()?;
                (0..batch.0.num_rows())
                    .try_for_each(|row| workbook.write(columns.iter().map(|column| &column[row])))
            })?;
            workbook.save(out)
        }
    }
}

/// With the columns that an older file lacks, and only one floor's rows if that is given.
fn conformed(batch: &Batch, schema: &SchemaRef, floor: Option<&str>) -> Result<Batch> {
    let column = |field: &Arc<Field>| match batch.0.column_by_name(field.name()) {
        Some(own) => arrow::compute::cast(own, field.data_type()),
        None => Ok(new_null_array(field.data_type(), batch.0.num_rows())),
    };
    let whole = RecordBatch::try_new(
        Arc::clone(schema),
        schema
            .fields()
            .iter()
            .map(column)
            .collect::<Result<_, _>>()?,
    )?;
    if floor.is_none() {
        return Ok(Batch(whole));
    }
    let wanted = BooleanArray::from_iter(
        batch
            .optional_texts("floor")?
            .iter()
            .map(|own| Some(own.as_deref() == floor)),
    );
    Ok(Batch(arrow::compute::filter_record_batch(&whole, &wanted)?))
}

fn typed_cells(batch: &Batch, name: &str) -> Result<Vec<Cell>> {
    let kind = batch.0.schema().field_with_name(name)?.data_type().clone();
    let decimals = if kind.is_floating() { 3 } else { 0 };
    Ok(match kind {
        DataType::Timestamp(..) => batch
            .integers(name)?
            .iter()
            .map(|&micros| Cell::Time(Time(micros)))
            .collect(),
        DataType::Utf8 => batch
            .texts(name)?
            .iter()
            .map(|text| text.map_or(Cell::Empty, Cell::from))
            .collect(),
        _ => batch
            .optional_floats(name)?
            .into_iter()
            .map(|value| Cell::or_empty(value, decimals))
            .collect(),
    })
}

fn cells(batch: &Batch, name: &str) -> Result<Vec<String>> {
    let column = batch.0.column(batch.0.schema().index_of(name)?);
    Ok(match column.data_type() {
        DataType::Timestamp(..) => batch
            .integers(name)?
            .iter()
            .map(|&micros| Time(micros).seconds().to_string())
            .collect(),
        DataType::Utf8 => column
            .as_string::<i32>()
            .iter()
            .map(|text| super::csv::inert(text.unwrap_or_default()).into())
            .collect(),
        DataType::Float32 => spelled(column.as_primitive::<Float32Type>()),
        DataType::Float64 => spelled(column.as_primitive::<Float64Type>()),
        DataType::Int64 => spelled(column.as_primitive::<Int64Type>()),
        DataType::Boolean => spelled(column.as_boolean()),
        _ => batch
            .texts(name)?
            .iter()
            .map(|text| text.unwrap_or_default().into())
            .collect(),
    })
}

/// In the fewest digits that give each value back.
fn spelled<T: std::fmt::Debug>(values: impl IntoIterator<Item = Option<T>>) -> Vec<String> {
    values
        .into_iter()
        .map(|value| value.map(|value| format!("{value:?}")).unwrap_or_default())
        .collect()
}

/// One feature for each person and floor: a line through their estimates, in the floor's own coordinates,
/// with the time of each.
pub fn geojson(run: &Run, out: &mut dyn Write) -> Result<()> {
    const OPENING: &str = "{\"type\":\"FeatureCollection\",\"features\":[\n";
    let (mut open, mut swept, mut separator) =
        (BTreeMap::<_, Vec<Placing>>::new(), Time(i64::MIN), OPENING);
    let mut write = |((person, floor), rows): ((i64, Option<SmolStr>), Vec<Placing>)| {
        let points: Vec<[f64; 2]> = rows
            .iter()
            .map(|row| {
                row.position
                    .map(|metres| (metres * 1e4).round() / 1e4)
                    .into()
            })
            .collect();
        let geometry = match &points[..] {
            [only] => json!({"type": "Point", "coordinates": only}),
            _ => json!({"type": "LineString", "coordinates": points}),
        };
        let (times, observed): (Vec<f64>, Vec<bool>) = rows
            .iter()
            .map(|row| (row.time.seconds(), row.observed))
            .unzip();
        let [start, end] = [rows[0].time, rows[rows.len() - 1].time].map(|time| time.to_string());
        let mut properties = json!({"person": person, "start": start, "end": end, "times": times, "observed": observed});
        floor
            .into_iter()
            .for_each(|floor| properties["floor"] = floor.as_str().into());
        let feature = json!({"type": "Feature", "geometry": geometry, "properties": properties});
        write!(out, "{}{feature}", std::mem::replace(&mut separator, ",\n"))
    };
    run.try_read_estimates(|row| {
        if row.time - swept > LONGEST_GAP {
            swept = row.time;
            open.extract_if(.., |_, rows| {
                row.time - rows[rows.len() - 1].time > LONGEST_GAP
            })
            .try_for_each(&mut write)?;
        }
        open.entry((row.person, row.floor.clone()))
            .or_default()
            .push(row);
        Ok(())
    })?;
    open.into_iter().try_for_each(&mut write)?;
    Ok(writeln!(out, "\n]}}")?)
}

/// `id frame x y z` with PeTrack's header. A frame is a tick, counted from the first.
pub fn trajectories(run: &Run, out: &mut dyn Write) -> Result<()> {
    let (mut first, mut step) = (None, 0);
    run.read_estimates(|row| {
        step = common_divisor(step, row.time.0 - first.get_or_insert(row.time).0)
    })?;
    let (first, step) = (
        first.unwrap_or_default(),
        if step == 0 { 1_000_000 } else { step },
    );
    writeln!(
        out,
        "# framerate: {} fps\n# frame 0 is at {first}\n# id frame x/m y/m z/m",
        1e6 / step as f64
    )?;
    run.try_read_estimates(
        |Placing {
             time,
             person,
             position,
             ..
         }| {
            Ok(writeln!(
                out,
                "{person} {} {:.4} {:.4} 0",
                (time.0 - first.0) / step,
                position.x,
                position.y
            )?)
        },
    )
}

fn common_divisor(a: i64, b: i64) -> i64 {
    if a == 0 { b } else { common_divisor(b % a, a) }
}
