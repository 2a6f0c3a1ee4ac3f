//! The Parquet tables, read back.

use std::collections::BTreeSet;
use std::path::PathBuf;

use parquet::file::reader::SerializedFileReader;
use parquet::record::Field;
use throng::Vec2;

use super::scene::EPOCH;
use super::{Sandbox, files_below};

const TABLES: [&str; 14] = [
    "estimates",
    "forecasts",
    "journeys",
    "crossings",
    "zones",
    "zone_forecasts",
    "visits",
    "origin_destination",
    "sensors",
    "events",
    "lines",
    "counters",
    "calls",
    "links",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Row(parquet::record::Row);

impl Row {
    fn field(&self, name: &str) -> &Field {
        self.0
            .get_column_iter()
            .find(|(column, _)| *column == name)
            .unwrap_or_else(|| panic!("no column {name}"))
            .1
    }

    /// A time is given in seconds after [`EPOCH`].
    pub fn number(&self, name: &str) -> f64 {
        match *self.field(name) {
            Field::TimestampMicros(micros) => (micros - EPOCH as i64 * 1_000_000) as f64 / 1e6,
            Field::Long(value) => value as f64,
            Field::Float(value) => value.into(),
            Field::Double(value) => value,
            ref other => panic!("{name} is {other:?}"),
        }
    }

    pub fn is_null(&self, name: &str) -> bool {
        *self.field(name) == Field::Null
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        match self.field(name) {
            Field::Str(text) => Some(text),
            _ => None,
        }
    }

    pub fn time(&self) -> f64 {
        self.number("time")
    }

    pub fn person(&self) -> i64 {
        self.number("person") as i64
    }

    pub fn position(&self) -> Vec2 {
        Vec2::new(self.number("x"), self.number("y"))
    }

    pub fn observed(&self) -> bool {
        *self.field("observed") == Field::Bool(true)
    }
}

impl Sandbox {
    pub fn parquet_files(&self, name: &str) -> Vec<PathBuf> {
        let all = if self.path(name).is_file() {
            vec![self.path(name)]
        } else {
            files_below(&self.path(name))
        };
        all.into_iter()
            .filter(|path| path.extension().is_some_and(|ending| ending == "parquet"))
            .collect()
    }

    /// The rows of a Parquet file, or of all that are below a folder.
    pub fn table(&self, name: &str) -> Vec<Row> {
        let readers = self
            .parquet_files(name)
            .into_iter()
            .map(|path| SerializedFileReader::try_from(path.as_path()).unwrap());
        readers.flatten().map(|row| Row(row.unwrap())).collect()
    }

    /// The number of people in `truth.csv`.
    pub fn true_people(&self) -> f64 {
        let truth = self.read("truth.csv");
        let column = truth
            .split([',', '\n'])
            .position(|name| name == "id" || name == "person")
            .unwrap();
        BTreeSet::from_iter(
            truth
                .lines()
                .skip(1)
                .map(|line| line.split(',').nth(column)),
        )
        .len() as f64
    }

    /// Asserts that two runs wrote the same rows in every table up to a tick, and that there are
    /// estimates and forecasts.
    #[track_caller]
    pub fn assert_same_rows(&self, one: &str, other: &str, until: f64) {
        for table in TABLES {
            let tick = if table == "crossings" {
                "counted_time"
            } else {
                "time"
            };
            let [ours, theirs] = [one, other].map(|out| {
                self.table(&format!("{out}/{table}"))
                    .into_iter()
                    .filter(|row| row.number(tick) <= until)
                    .collect::<Vec<_>>()
            });
            assert!(
                ours.len() > 50 || !TABLES[..2].contains(&table),
                "{one} has only {} {table}",
                ours.len()
            );
            assert_eq!(
                ours.iter().zip(&theirs).find(|(a, b)| a != b),
                None,
                "{table} differ"
            );
            assert_eq!(ours.len(), theirs.len(), "{table}");
        }
    }
}

pub fn people(rows: &[Row]) -> BTreeSet<i64> {
    rows.iter().map(Row::person).collect()
}

pub fn at(rows: &[Row], time: f64) -> Vec<&Row> {
    rows.iter()
        .filter(|row| (row.time() - time).abs() < 1e-6)
        .collect()
}

#[track_caller]
pub fn nearest(rows: &[Row], time: f64, place: Vec2) -> &Row {
    let distance = |row: &Row| (row.position() - place).norm();
    at(rows, time)
        .into_iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .unwrap_or_else(|| panic!("nobody at {time} s"))
}
