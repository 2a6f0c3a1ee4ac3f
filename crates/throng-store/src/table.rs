//! One table's Parquet files. Each is named for its first and last tick, which is how a restart
//! knows what is written.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use throng_site::Site;
use throng_site::span::Span;
use throng_tracker::Time;

use super::columns::Row;
use super::disk::{Disk, PatientFile};
use super::{files, seal};

/// The version of the tables' layout, stored in each file's metadata.
const VERSION: &str = "3";
pub const CAUSAL: &str = "throng.causal";
/// Files are written here, since some readers refuse a table's folder that holds anything else.
const WORK_FOLDER: &str = "unfinished";
/// A row group waits in memory until it is full.
const GROUP_ROWS: usize = 128 * 1024;

/// `is_causal` is false for rows that were made with later observations in view.
pub fn parquet_writer<W: Write + Send>(
    file: W,
    schema: SchemaRef,
    is_causal: bool,
    seal: Option<KeyValue>,
) -> Result<ArrowWriter<W>> {
    let notes = [
        ("throng.version", VERSION.to_owned()),
        (CAUSAL, is_causal.to_string()),
    ]
    .map(|(key, value)| KeyValue::new(key.into(), value));
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(Default::default()))
        .set_max_row_group_row_count(Some(GROUP_ROWS))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_key_value_metadata(Some(notes.into_iter().chain(seal).collect()));
    // Numbers are written plainly: a dictionary would only cost time, and Spark or fastparquet lack
    // the other encodings. Nor do the tracks' names gain by one, since there are as many as people.
    for field in schema
        .fields()
        .iter()
        .filter(|field| field.data_type().is_primitive() || field.name() == "track")
    {
        properties = properties.set_column_dictionary_enabled(field.name().as_str().into(), false);
    }
    Ok(ArrowWriter::try_new(
        file,
        schema,
        Some(properties.build()),
    )?)
}

/// The first and the last tick of a finished file, if it is named and placed as one.
fn ticks(path: &Path) -> Option<Span> {
    let mut parts = path.iter().rev().map(|part| part.to_str());
    let (first, last) = parts.next()??.strip_suffix(".parquet")?.split_once('_')?;
    let is_in_place = parts.next()??.starts_with("date=") && parts.next()??.starts_with("site=");
    is_in_place.then_some(Span {
        from: Time(files::number(first)?),
        until: Time(files::number(last)?),
    })
}

/// The site whose rows one of a table's folders holds.
pub fn site_of(folder: &Path) -> Option<&str> {
    folder.file_name()?.to_str()?.strip_prefix("site=")
}

/// The finished files of a table that may hold ticks of a span, in order of time. Only its days'
/// folders are listed.
pub fn finished_within(
    out: &Path,
    table: &str,
    site: Option<&str>,
    span: Span,
) -> Result<Vec<(Span, PathBuf)>> {
    let inside = |folder: &Path| {
        Vec::from_iter(
            folder
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.path()),
        )
    };
    let is_of_span = |folder: &PathBuf| {
        let date = folder
            .file_name()
            .and_then(|name| name.to_str()?.strip_prefix("date="));
        let day = date.and_then(|date| Time::from_text(date, &jiff::tz::TimeZone::UTC));
        day.is_none_or(|day| {
            span.meets(Span {
                from: day,
                until: day + 86_400.0,
            })
        })
    };
    let mut found = Vec::new();
    for day in inside(&out.join(table))
        .iter()
        .filter(|folder| site.is_none() || site_of(folder) == site)
        .flat_map(|site| inside(site))
        .filter(is_of_span)
        .filter(|day| day.is_dir())
    {
        let files = files::below(&day).with_context(|| format!("cannot list {}", day.display()))?;
        found.extend(
            files
                .into_iter()
                .filter_map(|path| Some((ticks(&path).filter(|own| own.meets(span))?, path))),
        );
    }
    found.sort_by_key(|(ticks, _)| ticks.until);
    Ok(found)
}

/// The finished files below a folder of `out`, each with its last tick, in order of time.
pub fn finished(out: &Path, table: &str) -> Result<Vec<(Time, PathBuf)>> {
    let found = files::below(&out.join(table))
        .with_context(|| format!("cannot list {}", out.join(table).display()))?;
    let mut finished: Vec<_> = found
        .into_iter()
        .filter_map(|path| Some((ticks(&path)?.until, path)))
        .collect();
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
    is_causal: bool,
    /// Rows up to this tick are in finished files.
    written: Option<Time>,
    open: Option<OpenFile>,
    disk: Disk,
}

impl Table {
    /// Removes what a crash left unfinished; the journal will give those rows again.
    pub fn open(out: &Path, table: &str, site: &Site, disk: Disk) -> Result<Self> {
        files::remove_unfinished(&out.join(table))
            .with_context(|| format!("cannot tidy {}", out.join(table).display()))?;
        let unfinished = out
            .join(WORK_FOLDER)
            .join(table)
            .with_extension(files::UNFINISHED);
        std::fs::remove_file(&unfinished).ok();
        // Under any name that the site has had, or a recovery after a change of name would write
        // rows twice.
        let written = finished(out, table)?.last().map(|(last, _)| *last);
        Ok(Self {
            folder: out.join(table).join(format!("site={}", site.name)),
            unfinished,
            largest: (site.storage.roll_megabytes * 1e6) as usize,
            is_causal: !site.is_traced,
            written,
            open: None,
            disk,
        })
    }

    /// `rows` are whole ticks, in order. Those that an earlier run wrote are skipped.
    pub fn append<R: Row>(&mut self, rows: &[R]) -> Result<()> {
        let fresh = &rows[rows.partition_point(|row| Some(row.tick()) <= self.written)..];
        for day in fresh.chunk_by(|a, b| day_of(a.tick()) == day_of(b.tick())) {
            self.append_day(day)
                .with_context(|| format!("cannot write to {}", self.folder.display()))?;
        }
        Ok(())
    }

    fn append_day<R: Row>(&mut self, rows: &[R]) -> Result<()> {
        let (first, last) = (rows[0].tick(), rows[rows.len() - 1].tick());
        // A tick never spans two files, or a crash between them would lose its second part.
        let is_full = |open: &OpenFile| {
            open.last < first
                && open.writer.bytes_written() + open.writer.in_progress_size() >= self.largest
        };
        if self
            .open
            .as_ref()
            .is_some_and(|open| day_of(open.first) != day_of(first) || is_full(open))
        {
            self.finish()?;
        }
        let batch = RecordBatch::try_from_iter_with_nullable(R::columns(rows))?;
        let open = match &mut self.open {
            Some(open) => open,
            none => {
                let (path, folder) = (&self.unfinished, self.unfinished.with_file_name(""));
                let file = self.disk.patiently(|| {
                    Ok(files::create_folder(&folder).and_then(|()| files::open(path, true))?)
                })?;
                none.insert(OpenFile {
                    writer: parquet_writer(
                        PatientFile(file, self.disk.clone()),
                        batch.schema(),
                        self.is_causal,
                        Some(seal::blank()),
                    )?,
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
        let Some(OpenFile {
            writer,
            first,
            last,
        }) = self.open.take()
        else {
            return Ok(());
        };
        let folder = self.folder.join(format!("date={}", first.date()));
        let name = folder.join(format!("{:016}_{:016}.parquet", first.0, last.0));
        let publish = || {
            let PatientFile(file, disk) = writer.into_inner()?;
            seal::seal(&file).and_then(|()| file.sync_all())?;
            disk.patiently(|| {
                Ok(files::create_folder(&folder)
                    .and_then(|()| files::publish(&file, &self.unfinished, &name))?)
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

/// A whole table at once, in the usual layout.
pub fn save_table<R: Row>(out: &Path, table: &str, site: &Site, rows: &[R]) -> Result<()> {
    let mut table = Table::open(out, table, site, Disk::default())?;
    table.append(rows).and_then(|()| table.finish())?;
    tidy(out);
    Ok(())
}
