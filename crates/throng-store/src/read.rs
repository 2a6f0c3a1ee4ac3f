//! Reading back the tables that a run wrote.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, anyhow, bail};
use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{DataType, Float32Type, Float64Type, Int64Type, SchemaRef};
use nalgebra::Matrix2;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::statistics::Statistics;
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_site::ConfigError;
use throng_site::span::Span;
use throng_tracker::Time;

use super::folder::{self, Unfinished};
use super::seal::Footer;
use super::sites::sites_in;
use super::table;

/// The columns of a [`Placing`].
const PLACING: [&str; 11] = [
    "time", "person", "x", "y", "vx", "vy", "var_x", "cov_xy", "var_y", "observed", "floor",
];

/// A site with nothing but counters has no estimates, and nor has one that keeps no paths.
const MAIN_TABLES: [&str; 3] = ["estimates", "floors", "counters"];
/// Their rows are sums over a period, and are written when it is over.
const BY_PERIOD: [&str; 2] = ["origin_destination", "lines"];

/// The files that have been found damaged. Each is warned of once.
static DAMAGED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// The part of an estimate that says where someone was.
#[derive(Clone, Debug)]
pub struct Placing {
    pub time: Time,
    pub person: i64,
    /// Or the link that they were on.
    pub floor: Option<SmolStr>,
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
            floor: row.floor.clone(),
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
            self.0
                .column_by_name(name)
                .ok_or_else(|| anyhow!("it has no column {name:?}"))?,
            kind,
        )?)
    }

    /// A time gives microseconds, and a flag 0 or 1.
    pub fn integers(&self, name: &str) -> Result<ScalarBuffer<i64>> {
        if let Some(flags) = self
            .0
            .column_by_name(name)
            .and_then(|column| column.as_boolean_opt())
        {
            return Ok(flags.values().iter().map(i64::from).collect());
        }
        Ok(self
            .column(name, &DataType::Int64)?
            .as_primitive::<Int64Type>()
            .values()
            .clone())
    }

    pub fn floats(&self, name: &str) -> Result<ScalarBuffer<f64>> {
        if let Some(narrow) = self
            .0
            .column_by_name(name)
            .and_then(|column| column.as_primitive_opt::<Float32Type>())
        {
            return Ok(narrow
                .values()
                .iter()
                .map(|&value| f64::from(value))
                .collect());
        }
        Ok(self
            .column(name, &DataType::Float64)?
            .as_primitive::<Float64Type>()
            .values()
            .clone())
    }

    /// All `None` if an older table lacks the column.
    pub fn optional_floats(&self, name: &str) -> Result<Vec<Option<f64>>> {
        let Some(column) = self.0.column_by_name(name) else {
            return Ok(vec![None; self.0.num_rows()]);
        };
        Ok(self
            .floats(name)?
            .iter()
            .enumerate()
            .map(|(row, &value)| column.is_valid(row).then_some(value))
            .collect())
    }

    /// All `None` if an older table lacks the column.
    pub fn optional_texts(&self, name: &str) -> Result<Vec<Option<String>>> {
        match self.0.column_by_name(name) {
            Some(_) => Ok(self
                .texts(name)?
                .iter()
                .map(|text| text.map(String::from))
                .collect()),
            None => Ok(vec![None; self.0.num_rows()]),
        }
    }

    /// `None` if the table is older than the column `floor`.
    pub(super) fn floors(&self) -> Result<Option<StringArray>> {
        self.0
            .column_by_name("floor")
            .map(|_| self.texts("floor"))
            .transpose()
    }

    pub fn texts(&self, name: &str) -> Result<StringArray> {
        Ok(self.column(name, &DataType::Utf8)?.as_string().clone())
    }
}

/// A file of a table, if its footer is sound.
struct Opened {
    reader: ParquetRecordBatchReaderBuilder<File>,
    file: File,
    footer: Footer,
}

/// `None`, with a warning, if the outcome shows the file to be damaged.
fn if_sound<T>(path: &Path, outcome: io::Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(cause) if cause.kind() == io::ErrorKind::InvalidData => {
            if DAMAGED
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(path.into())
            {
                tracing::warn!(
                    "{} is damaged, and its rows are left out: {cause}",
                    path.display()
                );
            }
            Ok(None)
        }
        outcome => outcome
            .map(Some)
            .with_context(|| format!("cannot read {}", path.display())),
    }
}

fn open(path: &Path) -> Result<Option<Opened>> {
    let opened = File::open(path).and_then(|file| {
        let footer = Footer::checked(&file)?;
        let reader = ParquetRecordBatchReaderBuilder::try_new(file.try_clone()?);
        Ok(Opened {
            reader: reader.map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))?,
            file,
            footer,
        })
    });
    if_sound(path, opened)
}

/// A run's folder, and the stretch of time that is read from it.
#[derive(Clone)]
pub struct Run {
    pub folder: PathBuf,
    pub span: Span,
    /// If it is set, only this floor's estimates are read.
    pub floor: Option<SmolStr>,
    /// The same for one site's rows, in a folder that holds several.
    pub site: Option<String>,
}

/// A row group, as far as its statistics describe it.
pub struct Group {
    pub span: Span,
    pub rows: i64,
}

/// The least and the greatest value of a column of integers or times.
fn range(group: &RowGroupMetaData, column: &str) -> Option<(i64, i64)> {
    match group
        .columns()
        .iter()
        .find(|chunk| chunk.column_descr().name() == column)?
        .statistics()?
    {
        Statistics::Int64(range) => Some((*range.min_opt()?, *range.max_opt()?)),
        _ => None,
    }
}

impl Run {
    pub fn whole(folder: &Path) -> Self {
        Self {
            folder: folder.into(),
            span: Span::ALL,
            floor: None,
            site: None,
        }
    }

    /// All of one site's rows.
    pub fn of_site(folder: &Path, name: &str) -> Result<Self> {
        let (whole, sites) = (Self::whole(folder), sites_in(folder)?);
        if sites.len() < 2 {
            return Ok(whole);
        }
        if !sites.iter().any(|site| site == name) {
            bail!(ConfigError(format!(
                "{} holds the tables of several sites; choose one of {} with --site",
                folder.display(),
                Vec::from_iter(sites.iter().map(|site| format!("{site:?}"))).join(", ")
            )));
        }
        Ok(Self {
            site: Some(name.into()),
            ..whole
        })
    }

    fn files(&self, table: &str, span: Span) -> Result<Vec<(Span, PathBuf)>> {
        table::finished_within(&self.folder, table, self.site.as_deref(), span)
    }

    pub fn during(&self, from: Time, until: Time) -> Self {
        Self {
            span: Span { from, until },
            ..self.clone()
        }
    }

    /// From the first finished estimate to the last, whatever the span. Where files of estimates are
    /// lacking, the head counts stand in for them.
    pub fn extent(&self) -> Result<Option<Span>> {
        self.during(Span::ALL.from, Span::ALL.until).reach()
    }

    /// The same for the files that meet the span.
    pub fn reach(&self) -> Result<Option<Span>> {
        let mut reach = None::<Span>;
        for table in MAIN_TABLES {
            let (known, files) = (reach, self.files(table, self.span)?);
            let further = files
                .first()
                .into_iter()
                .chain(files.last())
                .filter(|file| known.is_none_or(|known| !known.meets(file.0)));
            reach = further
                .flat_map(|file| [file.0.from, file.0.until])
                .fold(reach, Span::reaching);
        }
        Ok(reach)
    }

    /// From the first tick to the last that a table's files hold, whatever the span.
    pub fn extent_of(&self, table: &str) -> Result<Option<Span>> {
        let files = self.files(table, Span::ALL)?;
        Ok(files
            .iter()
            .flat_map(|file| [file.0.from, file.0.until])
            .fold(None, Span::reaching))
    }

    /// The columns of a table's newest file, which has all that the older ones have.
    pub fn schema(&self, table: &str) -> Result<Option<SchemaRef>> {
        let newest = self
            .files(table, Span::ALL)?
            .iter()
            .rev()
            .find_map(|(_, path)| open(path).transpose());
        Ok(newest
            .transpose()?
            .map(|file| Arc::clone(file.reader.schema())))
    }

    /// The same, or else an error that says why there is none.
    pub fn require_extent(&self) -> Result<Span> {
        let folder = self.folder.display();
        let why = if self.is_of_daemon() {
            format!(
                "the daemon of {folder} has finished no file of estimates yet\nIt does so when it stops, and every storage.roll_seconds, which is five minutes by default."
            )
        } else if let Some(unfinished) = self.unfinished() {
            unfinished.describe(&self.folder)
        } else {
            format!("{folder} holds no estimates; give the folder that run, replay or smooth wrote")
        };
        Ok(self.extent()?.ok_or(ConfigError(why))?)
    }

    pub fn unfinished(&self) -> Option<Unfinished> {
        folder::unfinished(&self.folder)
    }

    /// The files that reading has had to leave out so far.
    pub fn damaged(&self) -> Vec<PathBuf> {
        let all = DAMAGED.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter()
            .filter(|path| path.starts_with(&self.folder))
            .cloned()
            .collect()
    }

    pub fn is_of_daemon(&self) -> bool {
        self.folder.join("checkpoints").is_dir()
    }

    /// Whether each row rests only on what was known at its time.
    pub fn is_causal(&self) -> Result<bool> {
        let mut files = self.files("estimates", Span::ALL)?;
        if files.is_empty() {
            files = self.files("floors", Span::ALL)?;
        }
        let newest = files
            .iter()
            .rev()
            .find_map(|(_, path)| open(path).transpose());
        let Some(Opened { reader, .. }) = newest.transpose()? else {
            return Ok(true);
        };
        let mut notes = reader
            .metadata()
            .file_metadata()
            .key_value_metadata()
            .into_iter()
            .flatten();
        Ok(!notes.any(|note| note.key == table::CAUSAL && note.value.as_deref() == Some("false")))
    }

    /// Visits a table's rows within the span, in order of time. A period is within it if its start is.
    pub fn read(&self, table: &str, visit: impl FnMut(Batch) -> Result<()>) -> Result<()> {
        self.read_some(table, &[], |_| true, visit)
    }

    /// Reads only some `columns`, if any are named, and only the row groups that are `wanted` and
    /// meet the span.
    pub fn read_some(
        &self,
        table: &str,
        columns: &[&str],
        mut wanted: impl FnMut(Group) -> bool,
        mut visit: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        // A crossing is filed when it is counted, which may be long after its time.
        let key = if BY_PERIOD.contains(&table) {
            "period"
        } else {
            "time"
        };
        let filed = if table == "crossings" || key == "period" {
            Span {
                until: Span::ALL.until,
                ..self.span
            }
        } else {
            self.span
        };
        for (_, path) in self.files(table, filed)? {
            let failure = || format!("cannot read {}", path.display());
            let Some(Opened {
                reader,
                file,
                footer,
            }) = open(&path)?
            else {
                continue;
            };
            let groups = reader
                .metadata()
                .row_groups()
                .iter()
                .enumerate()
                .filter(|(_, group)| {
                    let span = range(group, key).map_or(Span::ALL, |(from, until)| Span {
                        from: Time(from),
                        until: Time(until),
                    });
                    span.meets(self.span)
                        && wanted(Group {
                            span,
                            rows: group.num_rows(),
                        })
                });
            let (groups, schema) = (
                Vec::from_iter(groups.map(|(index, _)| index)),
                reader.parquet_schema(),
            );
            if groups.is_empty() || if_sound(&path, footer.check_data(&file, &path))?.is_none() {
                continue;
            }
            let mask = if columns.is_empty() {
                ProjectionMask::all()
            } else {
                ProjectionMask::columns(schema, columns.iter().copied())
            };
            for batch in reader
                .with_row_groups(groups)
                .with_projection(mask)
                .with_batch_size(8192)
                .build()
                .with_context(failure)?
            {
                let batch = Batch(batch.with_context(failure)?);
                let (times, mut start) = (batch.integers(key).with_context(failure)?, 0);
                for run in times
                    .chunk_by(|&a, &b| self.span.contains(Time(a)) == self.span.contains(Time(b)))
                {
                    if self.span.contains(Time(run[0])) {
                        visit(Batch(batch.0.slice(start, run.len())))?;
                    }
                    start += run.len();
                }
            }
        }
        Ok(())
    }

    /// Visits every estimate within the span, in order of time. A folder that has none at all is an
    /// error.
    pub fn read_estimates(&self, visit: impl FnMut(Placing)) -> Result<()> {
        self.require_extent()
            .and_then(|_| self.visit_estimates(visit))
    }

    pub(super) fn visit_estimates(&self, mut visit: impl FnMut(Placing)) -> Result<()> {
        self.try_read_estimates(|row| {
            visit(row);
            Ok(())
        })
    }

    pub fn try_read_estimates(&self, mut visit: impl FnMut(Placing) -> Result<()>) -> Result<()> {
        self.read_some(
            "estimates",
            &PLACING,
            |_| true,
            |batch| {
                read_batch(&batch, &mut |row| {
                    if self.floor.is_none() || self.floor == row.floor {
                        visit(row)
                    } else {
                        Ok(())
                    }
                })
            },
        )
    }

    /// Whether anyone is on the floor within the span.
    pub fn has_anyone(&self) -> Result<bool> {
        let found = std::cell::Cell::new(false);
        self.read_some(
            "estimates",
            &["time"],
            |_| !found.get(),
            |_| {
                found.set(true);
                Ok(())
            },
        )?;
        self.read_some(
            "floors",
            &["time", "occupancy"],
            |_| !found.get(),
            |batch| {
                found.set(
                    found.get()
                        || batch
                            .floats("occupancy")?
                            .iter()
                            .any(|&people| people >= 1.0),
                );
                Ok(())
            },
        )?;
        Ok(found.get())
    }
}

/// The highest id in the estimates, from the files' statistics.
pub(super) fn last_person(out: &Path) -> Result<Option<i64>> {
    let mut last = None;
    for (_, path) in table::finished(out, "estimates")? {
        let Some(Opened { reader, .. }) = open(&path)? else {
            continue;
        };
        last = last.max(
            reader
                .metadata()
                .row_groups()
                .iter()
                .filter_map(|group| Some(range(group, "person")?.1))
                .max(),
        );
    }
    Ok(last)
}

fn read_batch(batch: &Batch, visit: &mut impl FnMut(Placing) -> Result<()>) -> Result<()> {
    let (time, person, observed) = (
        batch.integers("time")?,
        batch.integers("person")?,
        batch.integers("observed")?,
    );
    let (x, y, vx, vy) = (
        batch.floats("x")?,
        batch.floats("y")?,
        batch.floats("vx")?,
        batch.floats("vy")?,
    );
    let (var_x, cov_xy, var_y) = (
        batch.floats("var_x")?,
        batch.floats("cov_xy")?,
        batch.floats("var_y")?,
    );
    let floors = batch.floors()?;
    for row in 0..time.len() {
        visit(Placing {
            time: Time(time[row]),
            person: person[row],
            floor: floors
                .as_ref()
                .filter(|it| it.is_valid(row))
                .map(|it| it.value(row).into()),
            position: Vec2::new(x[row], y[row]),
            velocity: Vec2::new(vx[row], vy[row]),
            covariance: Matrix2::new(var_x[row], cov_xy[row], cov_xy[row], var_y[row]),
            observed: observed[row] != 0,
        })?;
    }
    Ok(())
}
