//! One table's Parquet files. Each is named for its first and last tick, which is how a restart knows what is written.

use std::fs::{self, File};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, Encoding};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::columns::Row;
use super::files;
use crate::time::Time;

/// The version of the tables' layout, stored in each file's metadata.
const VERSION: &str = "1";
/// A row group waits in memory until it is full.
const GROUP_ROWS: usize = 128 * 1024;

pub fn parquet_writer(file: File, schema: SchemaRef) -> Result<ArrowWriter<File>> {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(Default::default()))
        .set_max_row_group_row_count(Some(GROUP_ROWS))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_key_value_metadata(Some(vec![KeyValue::new("throng.version".into(), VERSION.to_owned())]));
    for field in schema.fields() {
        // Measurements seldom repeat, so a dictionary would only cost time.
        let encoding = match field.data_type() {
            DataType::Float32 | DataType::Float64 => Encoding::BYTE_STREAM_SPLIT,
            DataType::Timestamp(..) | DataType::Int64 => Encoding::DELTA_BINARY_PACKED,
            _ => continue,
        };
        let column = || field.name().as_str().into();
        properties = properties.set_column_dictionary_enabled(column(), false).set_column_encoding(column(), encoding);
    }
    Ok(ArrowWriter::try_new(file, schema, Some(properties.build()))?)
}

/// The first and last tick of a finished file.
pub fn span_of(path: &Path) -> Option<(Time, Time)> {
    let (first, last) = path.file_name()?.to_str()?.strip_suffix(".parquet")?.split_once('_')?;
    Some((Time(first.parse().ok()?), Time(last.parse().ok()?)))
}

struct OpenFile {
    writer: ArrowWriter<File>,
    path: PathBuf,
    first: Time,
    last: Time,
}

pub struct Table<R> {
    folder: PathBuf,
    largest: usize,
    /// Rows up to this tick are in finished files.
    written: Option<Time>,
    open: Option<OpenFile>,
    rows: PhantomData<R>,
}

impl<R: Row> Table<R> {
    /// Removes what a crash left unfinished; the journal will give those rows again.
    pub fn open(out: &Path, site: &str, largest: usize) -> Result<Self> {
        let folder = out.join(R::TABLE).join(format!("site={site}"));
        let found = files::below(&folder).with_context(|| format!("cannot list {}", folder.display()))?;
        for path in found.iter().filter(|path| path.extension().is_some_and(|ending| ending == files::UNFINISHED)) {
            fs::remove_file(path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
        let written = found.iter().filter_map(|path| Some(span_of(path)?.1)).max();
        Ok(Self { folder, largest, written, open: None, rows: PhantomData })
    }

    /// `rows` are whole ticks, in order. Those that an earlier run wrote are skipped.
    pub fn append(&mut self, rows: &[R]) -> Result<()> {
        let fresh = &rows[rows.partition_point(|row| Some(row.time()) <= self.written)..];
        for day in fresh.chunk_by(|a, b| day_of(a.time()) == day_of(b.time())) {
            self.append_day(day).with_context(|| format!("cannot write to {}", self.folder.display()))?;
        }
        Ok(())
    }

    fn append_day(&mut self, rows: &[R]) -> Result<()> {
        let (first, last) = (rows[0].time(), rows[rows.len() - 1].time());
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
                let folder = self.folder.join(format!("date={}", first.date()));
                files::create_folder(&folder)?;
                // Hidden, so that tools which read a whole folder pass over it.
                let path = folder.join(format!(".{}.{}", first.0, files::UNFINISHED));
                none.insert(OpenFile {
                    writer: parquet_writer(files::open(&path, true)?, batch.schema())?,
                    path,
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
        let Some(OpenFile { writer, path, first, last }) = self.open.take() else { return Ok(()) };
        let name = path.with_file_name(format!("{:016}_{:016}.parquet", first.0, last.0));
        let publish = || anyhow::Ok(files::publish(&writer.into_inner()?, &path, &name)?);
        publish().with_context(|| format!("cannot finish {}", name.display()))?;
        self.written = Some(last);
        Ok(())
    }
}

fn day_of(time: Time) -> i64 {
    time.0.div_euclid(86_400_000_000)
}
