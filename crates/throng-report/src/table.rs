//! A small table of results, and the formats in which one is saved.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use jiff::tz::TimeZone;
use throng_files::Replacement;
use throng_site::ConfigError;
use throng_site::span::zoned;
use throng_tracker::Time;

use crate::csv::{CsvWriter, inert};
use crate::workbook::Workbook;

#[derive(Clone, Debug)]
pub enum Cell {
    /// What is not known.
    Empty,
    Text(String),
    /// With the decimals that are shown.
    Number(f64, usize),
    Share(f64),
    Time(Time),
}

impl Cell {
    pub fn count(value: f64) -> Self {
        Self::Number(value, 0)
    }

    pub fn or_empty(value: Option<f64>, decimals: usize) -> Self {
        value.map_or(Self::Empty, |value| Self::Number(value, decimals))
    }

    pub fn shown(&self, zone: &TimeZone) -> String {
        match self {
            Self::Empty => "–".into(),
            Self::Text(text) => text.clone(),
            Self::Number(value, decimals) => format!("{:.decimals$}", value + 0.0),
            Self::Share(share) => format!("{:.1}%", 100.0 * share + 0.0),
            Self::Time(time) => zoned(*time, zone).strftime("%Y-%m-%d %H:%M:%S").to_string(),
        }
    }

    fn number(&self) -> Option<f64> {
        match *self {
            Self::Number(value, _) | Self::Share(value) => Some(value),
            Self::Time(time) => Some(time.seconds()),
            Self::Empty | Self::Text(_) => None,
        }
    }

    fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }
}

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::Text(text.as_ref().into())
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    /// It names the sheet of a workbook.
    pub title: String,
    pub heads: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Csv,
    Tsv,
    Xlsx,
    Parquet,
}

impl Format {
    pub const ENDINGS: [&str; 5] = ["csv", "txt", "tsv", "xlsx", "parquet"];

    /// `None` unless the ending is one of a table.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "csv" | "txt" => Some(Self::Csv),
            "tsv" => Some(Self::Tsv),
            "xlsx" => Some(Self::Xlsx),
            "parquet" => Some(Self::Parquet),
            _ => None,
        }
    }

    pub fn required_of(path: &Path) -> Result<Self, ConfigError> {
        Self::of(path).ok_or_else(|| {
            ConfigError(format!(
                "{} must end in .csv, .tsv, .xlsx or .parquet",
                path.display()
            ))
        })
    }

    pub(crate) fn delimiter(self) -> u8 {
        if self == Self::Tsv { b'\t' } else { b',' }
    }
}

impl Table {
    pub fn new<R: IntoIterator<Item = Cell>>(
        title: &str,
        heads: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        Self {
            title: title.into(),
            heads: heads.into_iter().map(Into::into).collect(),
            rows: rows.into_iter().map(Vec::from_iter).collect(),
        }
    }

    /// The file's ending chooses the format.
    pub fn save(&self, path: &Path) -> Result<()> {
        let format = Format::required_of(path)?;
        let write = || {
            let mut file = Replacement::of(path)?;
            match format {
                Format::Csv | Format::Tsv => self.write_text(format, &mut file),
                Format::Parquet => self.write_parquet(&mut file),
                Format::Xlsx => {
                    let mut workbook = Workbook::new(TimeZone::UTC);
                    workbook.add(&self.title, self)?;
                    workbook.save(&mut file)
                }
            }?;
            anyhow::Ok(file.finish()?)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    fn write_text(&self, format: Format, out: &mut dyn Write) -> Result<()> {
        let mut writer = CsvWriter::parted_by(format.delimiter(), out);
        writer.write(self.heads.iter().map(|head| inert(head).into_owned()))?;
        let spelled = |cell: &Cell| {
            cell.number().map_or_else(
                || inert(cell.text().unwrap_or_default()).into(),
                |number| number.to_string(),
            )
        };
        self.rows
            .iter()
            .try_for_each(|row| writer.write(row.iter().map(spelled)))?;
        Ok(writer.finish()?)
    }

    fn write_parquet(&self, out: impl Write + Send) -> Result<()> {
        let column = |(index, head)| {
            let cells = self
                .rows
                .iter()
                .map(|row: &Vec<Cell>| -> &Cell { &row[index] });
            let values: ArrayRef = match cells.clone().any(|cell| cell.text().is_some()) {
                true => Arc::new(StringArray::from_iter(cells.map(Cell::text))),
                false => Arc::new(Float64Array::from_iter(cells.map(Cell::number))),
            };
            (head, values, true)
        };
        let batch =
            RecordBatch::try_from_iter_with_nullable(self.heads.iter().enumerate().map(column))?;
        let mut writer = throng_store::parquet_writer(out, batch.schema(), true, None)?;
        writer.write(&batch)?;
        Ok(writer.close().map(drop)?)
    }
}
