//! One table's Parquet files. Each is named for its first and last tick, which is how a restart knows what is written.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use throng_tracker::Time;

use super::columns::Row;
use super::disk::{Disk, PatientFile};
use super::files;

/// The version of the tables' layout, stored in each file's metadata.
const VERSION: &str = "2";
/// Files are written here, since some readers refuse a table's folder that holds anything else.
const WORK_FOLDER: &str = "unfinished";
/// A row group waits in memory until it is full.
const GROUP_ROWS: usize = 128 * 1024;

pub fn parquet_writer<W: Write + Send>(file: W, schema: SchemaRef) -> Result<ArrowWriter<W>> {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(Default::default()))
        .set_max_row_group_row_count(Some(GROUP_ROWS))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_key_value_metadata(Some(vec![KeyValue::new("throng.version".into(), VERSION.to_owned())]));
    // Numbers are written plainly: a dictionary would only cost time, and Spark or fastparquet lack the other encodings.
    for field in schema.fields().iter().filter(|field| field.data_type().is_primitive()) {
        properties = properties.set_column_dictionary_enabled(field.name().as_str().into(), false);
    }
    Ok(ArrowWriter::try_new(file, schema, Some(properties.build()))?)
}

/// The last tick of a finished file.
fn last_tick(path: &Path) -> Option<Time> {
    path.file_name()?.to_str()?.strip_suffix(".parquet")?.split_once('_')?.1.parse().ok().map(Time)
}

/// The finished files below a folder of `out`, each with its last tick, in order of time.
pub fn finished(out: &Path, table: &str) -> Result<Vec<(Time, PathBuf)>> {
    let found = files::below(&out.join(table)).with_context(|| format!("cannot list {}", out.join(table).display()))?;
    let mut finished: Vec<_> = found.into_iter().filter_map(|path| Some((last_tick(&path)?, path))).collect();
    finished.sort();
    Ok(finished)
}

/// Removes the folder of open files, unless it still holds one.
pub fn tidy(out: &Path) {
    std::fs::remove_dir(out.join(WORK_FOLDER)).ok();
}

struct OpenFile {
    writer: ArrowWriter<PatientFile>,
    first: Time,
    last: Time,
}

pub struct Table {
    folder: PathBuf,
    /// Where its open file is.
    unfinished: PathBuf,
    largest: usize,
    /// Rows up to this tick are in finished files.
    written: Option<Time>,
    open: Option<OpenFile>,
    disk: Disk,
}

impl Table {
    /// Removes what a crash left unfinished; the journal will give those rows again.
    pub fn open(out: &Path, table: &str, site: &str, largest: usize, disk: Disk) -> Result<Self> {
        files::remove_unfinished(&out.join(table))
            .with_context(|| format!("cannot tidy {}", out.join(table).display()))?;
        let unfinished = out.join(WORK_FOLDER).join(table).with_extension(files::UNFINISHED);
        std::fs::remove_file(&unfinished).ok();
        // Under any name that the site has had, or a recovery after a change of name would write rows twice.
        let written = finished(out, table)?.last().map(|(last, _)| *last);
        Ok(Self {
            folder: out.join(table).join(format!("site={site}")),
            unfinished,
            largest,
            written,
            open: None,
            disk,
        })
    }

    /// `rows` are whole ticks, in order. Those that an earlier run wrote are skipped.
    pub fn append<R: Row>(&mut self, rows: &[R]) -> Result<()> {
        let fresh = &rows[rows.partition_point(|row| Some(row.tick()) <= self.written)..];
        for day in fresh.chunk_by(|a, b| day_of(a.tick()) == day_of(b.tick())) {
            self.append_day(day).with_context(|| format!("cannot write to {}", self.folder.display()))?;
        }
        Ok(())
    }

    fn append_day<R: Row>(&mut self, rows: &[R]) -> Result<()> {
        let (first, last) = (rows[0].tick(), rows[rows.len() - 1].tick());
        // A tick never spans two files, or a crash between them would lose its second part.
        let is_full = |open: &OpenFile| {
            open.last < first && open.writer.bytes_written() + open.writer.in_progress_size() >= self.largest
        };
        if self.open.as_ref().is_some_and(|open| day_of(open.first) != day_of(first) || is_full(open)) {
            self.finish()?;
        }
        let batch = RecordBatch::try_from_iter_with_nullable(R::columns(rows))?;
        let open = match &mut self.open {
            Some(open) => open,
            none => {
                let (path, folder) = (&self.unfinished, self.unfinished.with_file_name(""));
                let file = self
                    .disk
                    .patiently(|| Ok(files::create_folder(&folder).and_then(|()| files::open(path, true))?))?;
                none.insert(OpenFile {
                    writer: parquet_writer(PatientFile(file, self.disk.clone()), batch.schema())?,
                    first,
                    last,
                })
            }
        };
        open.last = last;
        Ok(open.writer.write(&batch)?)
    }

    /// Finishes the open file, if there is one.
    pub fn finish(&mut self) -> Result<()> {
        let Some(OpenFile { writer, first, last }) = self.open.take() else { return Ok(()) };
        let folder = self.folder.join(format!("date={}", first.date()));
        let name = folder.join(format!("{:016}_{:016}.parquet", first.0, last.0));
        let publish = || {
            let PatientFile(file, disk) = writer.into_inner()?;
            file.sync_all()?;
            disk.patiently(|| {
                Ok(files::create_folder(&folder).and_then(|()| files::publish(&file, &self.unfinished, &name))?)
            })
        };
        publish().with_context(|| format!("cannot finish {}", name.display()))?;
        self.written = Some(last);
        Ok(())
    }
}

fn day_of(time: Time) -> i64 {
    time.0.div_euclid(86_400_000_000)
}
