//! The files and folders that were asked for, and which reader each of them needs.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use throng_site::span::Span;
use throng_site::{ConfigError, FeedFormat, Site};

use super::kind::{Kind, refusal};
use super::log::{Logs, Wanted, in_log};
use super::messages::Messages;
use super::options::TableFormat;
use super::source::{self, Decoding, Lines, Origin};
use super::table::{self, Content, Tables};
use super::{LogFormat, ReadOptions};

/// In a folder, files with other endings are passed over.
const LOG_ENDINGS: [&str; 13] = [
    "csv", "tsv", "txt", "dat", "json", "jsonl", "ndjson", "log", "parquet", "xlsx", "gz", "zst",
    "pb",
];
const STANDARD_INPUT: &str = "-";

/// Logs that can be read more than once.
pub struct Inputs {
    /// Each file, and its name in messages.
    files: Vec<(PathBuf, String)>,
    options: ReadOptions,
    spool: Option<tempfile::TempPath>,
    /// Only the frames within it are read.
    pub span: Option<Span>,
}

fn logs_below(folder: &Path, found: &mut Vec<PathBuf>) -> std::io::Result<()> {
    let mut entries = std::fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if name.starts_with(['.', '_', '~'])
            || name.starts_with("readme")
            || name.starts_with("licen")
        {
            continue;
        }
        if entry.file_type()?.is_dir() {
            logs_below(&entry.path(), found)?;
        } else if name
            .rsplit_once('.')
            .is_some_and(|(_, ending)| LOG_ENDINGS.contains(&ending))
        {
            found.push(entry.path());
        }
    }
    Ok(())
}

impl Inputs {
    pub fn new(paths: &[PathBuf], options: ReadOptions) -> Result<Self> {
        let mut files = Vec::new();
        for path in paths {
            let before = files.len();
            // Of a run's tables, only the estimates are tracks.
            match [path.join("estimates"), path.clone()]
                .iter()
                .find(|folder| folder.is_dir())
            {
                Some(folder) => {
                    throng_store::warn_if_unfinished(path);
                    logs_below(folder, &mut files)
                        .with_context(|| format!("cannot list {}", path.display()))?
                }
                None => files.push(path.clone()),
            }
            if files.len() == before {
                bail!(ConfigError(format!(
                    "{} holds no file that ends in {}",
                    path.display(),
                    LOG_ENDINGS.join(", ")
                )));
            }
        }
        let name = |path: &Path| {
            if path == STANDARD_INPUT {
                "standard input".into()
            } else {
                path.display().to_string()
            }
        };
        Ok(Self {
            files: files
                .into_iter()
                .map(|path| (path.clone(), name(&path)))
                .collect(),
            options,
            spool: None,
            span: None,
        })
    }

    /// Copies what can be read only once, such as standard input, to a temporary file.
    pub fn make_rereadable(&mut self) -> Result<()> {
        let is_stream = |path: &Path| {
            path == STANDARD_INPUT || path.metadata().is_ok_and(|file| !file.is_file())
        };
        if let Some((path, name)) = self.files.iter_mut().find(|(path, _)| is_stream(path)) {
            let copy = || {
                let mut copy = tempfile::NamedTempFile::new()?;
                std::io::copy(&mut source::open_stored(path)?, &mut copy)
                    .map(|_| copy.into_temp_path())
            };
            let copy = copy().with_context(|| format!("cannot make a temporary copy of {name}"))?;
            *path = self.spool.insert(copy).to_path_buf();
        }
        Ok(())
    }

    /// The frames, on the floor.
    pub fn read(&self, site: &Site) -> Result<Logs> {
        self.read_as(Wanted::Metres, site)
    }

    pub fn read_as(&self, wanted: Wanted, site: &Site) -> Result<Logs> {
        let (mut logs, mut tables) = (
            Logs::new(wanted, site, self.span, &self.options.progress)?,
            Tables::default(),
        );
        for (path, name) in &self.files {
            self.add((path, name), wanted, site, &mut logs, &mut tables)
                .map_err(|cause| in_log(cause, name))?;
        }
        tables
            .counts
            .drain(..)
            .for_each(|rows| logs.add_counts(rows));
        logs.add_tables(
            tables
                .finish()
                .context("cannot sort the tables in a temporary file")?,
        );
        Ok(logs)
    }

    fn add(
        &self,
        (path, name): (&Path, &str),
        wanted: Wanted,
        site: &Site,
        logs: &mut Logs,
        tables: &mut Tables,
    ) -> Result<()> {
        let options = &ReadOptions {
            timezone: self.options.timezone.clone().or(site.timezone.clone()),
            ..self.options.clone()
        };
        let (origin, of_folder) = (Origin::new(path), sensor_of_folder(Path::new(name)));
        let stem = Path::new(name)
            .file_prefix()
            .unwrap_or_default()
            .to_string_lossy();
        let sensor = match (&of_folder, &site.sensors[..]) {
            (Some(sensor), _) => sensor.into(),
            (_, sensors)
                if self.files.len() > 1
                    || sensors
                        .iter()
                        .map(|it| &it.id)
                        .chain(site.counters.iter().map(|it| &it.id))
                        .any(|id| **id == *stem) =>
            {
                stem.as_ref().into()
            }
            (_, [only]) => only.id.clone(),
            _ => "table".into(),
        };
        let (start, bytes) = source::peek(origin.open()?)?;
        let content = match Kind::of(&start) {
            Kind::Unread(kind, advice) => bail!(refusal(kind, advice)),
            Kind::TripUpdates => return logs.add_updates(name, origin, bytes),
            Kind::Zip => {
                return tables.load_workbook(
                    name,
                    source::seekable(path, bytes)?,
                    sensor,
                    site,
                    options,
                );
            }
            Kind::Text if options.format != Some(LogFormat::Table(TableFormat::Parquet)) => {
                // A mapping may take a flat record, or an array of them, for one message.
                let is_mapped = site
                    .feeds
                    .iter()
                    .any(|feed| feed.format == FeedFormat::Json);
                let decoding = Decoding {
                    encoding: options.encoding,
                    keeps_arrays: is_mapped,
                };
                let lines = Lines::new(bytes, decoding)?;
                if self.holds_messages(&lines, is_mapped) {
                    let (topic, as_sent) = (
                        of_folder.as_deref().unwrap_or(&stem),
                        wanted == Wanted::AsSent,
                    );
                    return logs.add_messages(
                        name,
                        Messages::new((origin, lines, decoding), topic, site, options, as_sent)?,
                    );
                }
                Content::Text(lines)
            }
            Kind::Text | Kind::Parquet => Content::Parquet(source::seekable(path, bytes)?),
        };
        tables.load(name, content, sensor, site, options)
    }

    fn holds_messages(&self, lines: &Lines, is_mapped: bool) -> bool {
        if let Some(format) = self.options.format {
            return matches!(format, LogFormat::Messages(_));
        }
        // An id in braces is no JSON.
        let is_json = |text: &str| {
            let inside = text
                .trim_start_matches('[')
                .strip_prefix('{')
                .map(str::trim_start);
            inside.is_some_and(|inside| inside.is_empty() || inside.starts_with(['"', '\'', '}']))
        };
        let is_table = table::recognise(lines).is_some()
            || (!is_mapped && table::holds_records(lines, &self.options));
        (lines.head().next().is_none() || lines.head().any(|(_, text)| is_json(text))) && !is_table
    }
}

/// From a folder such as `sensor=cam-1`, as Hive, Spark and pyarrow name their partitions.
fn sensor_of_folder(path: &Path) -> Option<String> {
    path.parent()?.iter().rev().find_map(|folder| {
        let (_, value) = folder
            .to_str()?
            .split_once('=')
            .filter(|(key, _)| table::names_a_sensor(key))?;
        Some(
            percent_encoding::percent_decode_str(value)
                .decode_utf8_lossy()
                .into(),
        )
    })
}
