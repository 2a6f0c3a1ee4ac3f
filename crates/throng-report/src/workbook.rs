//! Tables as the sheets of an xlsx file. Text is never a formula, and times are real dates.

use std::io::Write;

use anyhow::{Result, bail};
use jiff::tz::TimeZone;
use rust_xlsxwriter::Format;
use throng_site::ConfigError;
use throng_site::span::zoned;

use crate::table::{Cell, Table};

/// Excel's limits: the rows of a sheet, and the characters of its name.
const MOST_ROWS: u32 = 1 << 20;
const LONGEST_NAME: usize = 31;
/// The number that Excel has for 1970-01-01.
const EPOCH_DAY: f64 = 25_569.0;
/// In characters.
const WIDTHS: [usize; 2] = [10, 60];

pub struct Workbook {
    book: rust_xlsxwriter::Workbook,
    /// Excel's times have no zone, so they are written as this one shows them.
    zone: TimeZone,
    names: Vec<String>,
    /// The next row of the last sheet.
    row: u32,
}

impl Workbook {
    pub fn new(zone: TimeZone) -> Self {
        Self {
            book: rust_xlsxwriter::Workbook::new(),
            zone,
            names: Vec::new(),
            row: 0,
        }
    }

    pub fn in_zone(&mut self, zone: TimeZone) {
        self.zone = zone;
    }

    /// The nearest name that Excel allows, and that no other sheet has.
    fn free_name(&self, wanted: &str) -> String {
        let plain = wanted.replace(|c: char| c.is_control() || "[]:*?/\\'".contains(c), " ");
        let numbered = |number: usize| {
            let tail = if number > 1 {
                format!(" {number}")
            } else {
                String::new()
            };
            let mut name = plain.trim().to_owned();
            while name.encode_utf16().count() + tail.len() > LONGEST_NAME {
                name.pop();
            }
            name + &tail
        };
        (1..)
            .map(numbered)
            .find(|name| {
                self.names
                    .iter()
                    .all(|other| other.to_lowercase() != name.to_lowercase())
            })
            .unwrap_or_default()
    }

    /// Each column has its head, and the characters of its longest cell.
    pub fn begin_sheet<'a>(
        &mut self,
        name: &str,
        columns: impl Iterator<Item = (&'a str, usize)>,
    ) -> Result<()> {
        let name = self.free_name(name);
        let sheet = self
            .book
            .add_worksheet_with_constant_memory()?
            .set_name(&name)?
            .set_freeze_panes(1, 0)?;
        for (column, (head, width)) in (0..).zip(columns) {
            sheet.set_column_width(
                column,
                width.max(head.chars().count()).clamp(WIDTHS[0], WIDTHS[1]) as f64 + 2.0,
            )?;
            sheet.write_string_with_format(0, column, head, &Format::new().set_bold())?;
        }
        self.names.push(name);
        self.row = 1;
        Ok(())
    }

    pub fn write<'a>(&mut self, cells: impl IntoIterator<Item = &'a Cell>) -> Result<()> {
        if self.row >= MOST_ROWS {
            bail!(ConfigError(format!(
                "a sheet holds only {} rows; choose fewer with --from and --until, or write .parquet or .csv",
                MOST_ROWS - 1
            )));
        }
        let (sheet, row) = (
            self.book.worksheet_from_index(self.names.len() - 1)?,
            self.row,
        );
        let shown_as = |pattern: &str| Format::new().set_num_format(pattern);
        for (column, cell) in (0..).zip(cells) {
            match *cell {
                Cell::Empty => continue,
                Cell::Text(ref text) => sheet.write_string(row, column, text),
                Cell::Number(value, 0) => {
                    sheet.write_number_with_format(row, column, value, &shown_as("0"))
                }
                Cell::Number(value, decimals) => sheet.write_number_with_format(
                    row,
                    column,
                    value,
                    &shown_as(&format!("{:.decimals$}", 0.0)),
                ),
                Cell::Share(share) => {
                    sheet.write_number_with_format(row, column, share, &shown_as("0.0%"))
                }
                Cell::Time(time) => {
                    let seconds =
                        time.seconds() + f64::from(zoned(time, &self.zone).offset().seconds());
                    let pattern = if seconds.fract() == 0.0 {
                        "yyyy-mm-dd hh:mm:ss"
                    } else {
                        "yyyy-mm-dd hh:mm:ss.000"
                    };
                    sheet.write_number_with_format(
                        row,
                        column,
                        EPOCH_DAY + seconds / 86_400.0,
                        &shown_as(pattern),
                    )
                }
            }?;
        }
        self.row += 1;
        Ok(())
    }

    pub fn add(&mut self, name: &str, table: &Table) -> Result<()> {
        let width = |column: usize| {
            table
                .rows
                .iter()
                .map(|row| row[column].shown(&self.zone).chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths = Vec::from_iter((0..table.heads.len()).map(width));
        self.begin_sheet(name, table.heads.iter().map(String::as_str).zip(widths))?;
        table.rows.iter().try_for_each(|row| self.write(row))
    }

    pub fn save(mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(&self.book.save_to_buffer()?)?)
    }
}
