//! A run's tables in the forms that other tools read. Each is written as it is read, in bounded
//! memory.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use arrow::array::{Array, AsArray};
use arrow::datatypes::{DataType, Float32Type, Float64Type, Int64Type};
use serde_json::json;
use smol_str::SmolStr;
use throng_store::{Batch, Placing, Run};
use throng_tracker::Time;

use super::csv::CsvWriter;

/// A person without a row for so many seconds has ended, and would begin a new feature.
const LONGEST_GAP: f64 = 10.0;

/// Every column of a table, with times in epoch seconds.
pub fn csv(run: &Run, table: &str, out: &mut dyn Write) -> Result<()> {
    let (mut writer, mut names) = (CsvWriter::new(out), Vec::new());
    run.read(table, |batch| {
        if names.is_empty() {
            names.extend(
                batch
                    .0
                    .schema()
                    .fields()
                    .iter()
                    .map(|field| field.name().clone()),
            );
            writer.write(&names)?;
        }
        let columns = names
            .iter()
            .map(|name| cells(&batch, name))
            .collect::<Result<Vec<_>>>()?;
        let floors = batch.optional_texts("floor")?;
        let is_wanted =
            |row: &usize| run.floor.is_none() || run.floor.as_deref() == floors[*row].as_deref();
        Ok((0..batch.0.num_rows())
            .filter(is_wanted)
            .try_for_each(|row| writer.write(columns.iter().map(|column| &column[row])))?)
    })?;
    Ok(writer.finish()?)
}

fn cells(batch: &Batch, name: &str) -> Result<Vec<String>> {
    let Some(column) = batch.0.column_by_name(name) else {
        return Ok(vec![String::new(); batch.0.num_rows()]);
    };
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
