//! The tables of a GTFS folder or zip file, read row by row.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use csv::{ByteRecord, ReaderBuilder};
use throng_site::ConfigError;
use zip::ZipArchive;

pub struct Files {
    path: PathBuf,
    archive: Option<ZipArchive<File>>,
}

/// One of the few codes that a column may hold. Any other must not pass for "no".
pub fn code<'a>(column: &str, text: &'a str, codes: &[&str]) -> Result<&'a str, String> {
    match codes.contains(&text) {
        true => Ok(text),
        false => Err(format!("the {column} {text:?} is none of {codes:?}")),
    }
}

impl Files {
    pub fn open(path: &Path) -> Result<Self, ConfigError> {
        let open = || anyhow::Ok(ZipArchive::new(File::open(path)?)?);
        let archive = (!path.is_dir()).then(open).transpose();
        let refuse = |cause| {
            ConfigError(format!(
                "the timetable {} is neither a folder nor a zip file: {cause}",
                path.display()
            ))
        };
        Ok(Self {
            path: path.into(),
            archive: archive.map_err(refuse)?,
        })
    }

    fn bytes(&mut self, name: &str) -> anyhow::Result<Option<Box<dyn Read + '_>>> {
        let Some(archive) = &mut self.archive else {
            return match File::open(self.path.join(name)) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
                file => Ok(Some(Box::new(file?))),
            };
        };
        // People zip the folder as often as its files.
        let count = archive.len();
        let is_wanted = |index: &usize| {
            archive.by_index_raw(*index).is_ok_and(|file| {
                file.name_raw().rsplit(|&byte| byte == b'/').next() == Some(name.as_bytes())
            })
        };
        let index = (0..count).find(is_wanted);
        Ok(index
            .map(|index| archive.by_index(index))
            .transpose()?
            .map(|file| Box::new(file) as _))
    }

    /// Visits each row's cells in these columns. The first `required` must be there, and the others
    /// are empty if they are not. Returns whether the table exists.
    pub fn read<const N: usize>(
        &mut self,
        name: &str,
        (columns, required): ([&str; N], usize),
        mut visit: impl FnMut([&str; N]) -> Result<(), String>,
    ) -> Result<bool, ConfigError> {
        let place = self.path.join(name).display().to_string();
        let refuse = |line: u64, cause: &dyn std::fmt::Display| {
            ConfigError(format!("{place}:{line}: {cause}"))
        };
        let Some(bytes) = self.bytes(name).map_err(|cause| refuse(1, &cause))? else {
            return Ok(false);
        };
        let mut reader = ReaderBuilder::new()
            .flexible(true)
            .buffer_capacity(1 << 16)
            .from_reader(bytes);
        let header = reader.byte_headers().map_err(|cause| refuse(1, &cause))?;
        let places = columns.map(|column| {
            header
                .iter()
                .position(|cell| cell.trim_ascii() == column.as_bytes())
        });
        if let Some(lacking) = places[..required].iter().position(Option::is_none) {
            let (name, first) = (columns[lacking], header.get(0).unwrap_or_default());
            let first = format!("{:.40}", String::from_utf8_lossy(first));
            let rule = "GTFS names the columns in the first line, in lower case and between commas";
            return Err(refuse(
                1,
                &format_args!("it has no column {name:?}, and begins with {first:?}; {rule}"),
            ));
        }
        let mut row = ByteRecord::new();
        while reader
            .read_byte_record(&mut row)
            .map_err(|cause| refuse(reader.position().line(), &cause))?
        {
            // An id that is not UTF-8 matches nothing.
            let cells = places.map(|place| {
                place
                    .and_then(|it| str::from_utf8(row.get(it)?.trim_ascii()).ok())
                    .unwrap_or_default()
            });
            if cells.iter().any(|cell| !cell.is_empty()) {
                visit(cells).map_err(|cause| {
                    refuse(row.position().map_or(0, csv::Position::line), &cause)
                })?;
            }
        }
        Ok(true)
    }

    /// The same for a table that every timetable has.
    pub fn require<const N: usize>(
        &mut self,
        name: &str,
        columns: ([&str; N], usize),
        visit: impl FnMut([&str; N]) -> Result<(), String>,
    ) -> Result<(), ConfigError> {
        match self.read(name, columns, visit)? {
            true => Ok(()),
            false => Err(ConfigError(format!(
                "the timetable {} has no {name}",
                self.path.display()
            ))),
        }
    }
}
