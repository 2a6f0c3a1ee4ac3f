//! The sheets of an Excel workbook as tab-separated text, so that they are read as any other table
//! is.

use std::fs::File;
use std::io::{BufReader, BufWriter, Seek, Write};

use anyhow::{Result, bail};
use calamine::{DataRef, ExcelDateTime, Reader, Xlsx};

use crate::kind::{UNPACK, refusal};

/// A sheet's limits, by Excel's specifications.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

/// Each sheet that is not empty: its name, and a temporary file in which each row is the line of
/// its number.
pub fn sheets(file: File) -> Result<Vec<(String, File)>> {
    let Some(mut workbook) = Xlsx::new(BufReader::new(file))
        .ok()
        .filter(|workbook| !workbook.sheet_names().is_empty())
    else {
        bail!(refusal(
            "a zip archive that is no whole xlsx workbook",
            UNPACK
        ));
    };
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        let mut cells = match workbook.worksheet_cells_reader(&name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
            cells => cells?,
        };
        let (mut text, mut line, mut fields) = (
            BufWriter::new(tempfile::tempfile()?),
            0,
            Vec::<String>::new(),
        );
        while let Some(cell) = cells.next_cell()? {
            let ((row, column), value) = (cell.get_position(), as_text(cell.get_value()));
            if row >= MOST_ROWS || column >= MOST_COLUMNS {
                bail!("the sheet {name:?} has a cell beyond Excel's limits");
            }
            if value.is_empty() {
                continue;
            }
            if row > line {
                write!(
                    text,
                    "{}{}",
                    fields.join("\t"),
                    "\n".repeat((row - line) as usize)
                )?;
                fields.fill(String::new());
                line = row;
            }
            fields.resize(fields.len().max(column as usize + 1), String::new());
            fields[column as usize] = value;
        }
        if !fields.is_empty() {
            writeln!(text, "{}", fields.join("\t"))?;
            let mut file = text.into_inner()?;
            file.rewind()?;
            sheets.push((name, file));
        }
    }
    Ok(sheets)
}

fn as_text(value: &DataRef<'_>) -> String {
    let plain = |text: &str| {
        let text = text.replace(['\t', '\r', '\n'], " ");
        if text.contains('"') {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        }
    };
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::SharedString(text) => plain(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            plain(text)
        }
        DataRef::DateTime(time) => spell(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A duration, a time of day, a date, or both of the last two.
fn spell(time: &ExcelDateTime) -> String {
    // The last day that Excel can show.
    const LAST_DAY: f64 = 2_958_466.0;
    let days = time.as_f64();
    if time.is_duration() || !(0.0..LAST_DAY).contains(&days) {
        return format!("{} ms", (days * 86_400_000.0).round());
    }
    let (year, month, day, hour, minute, second, millis) = time.to_ymd_hms_milli();
    let (date, clock) = (
        format!("{year:04}-{month:02}-{day:02}"),
        format!("{hour:02}:{minute:02}:{second:02}.{millis:03}"),
    );
    match days {
        ..1.0 => clock,
        _ if days.fract() == 0.0 => date,
        _ => format!("{date} {clock}"),
    }
}
