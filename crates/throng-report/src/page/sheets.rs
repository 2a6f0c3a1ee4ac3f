//! The report as a workbook: a sheet for each table, and one with all that the page says in words.

use std::io::Write;

use anyhow::Result;
use jiff::tz::TimeZone;

use super::document::{Block, Chapter};
use crate::table::{Cell, Table};
use crate::workbook::Workbook;

/// So many characters of a site's name fit into a sheet's beside the table's.
const SITE_IN_NAME: usize = 12;

pub fn write(chapters: &[Chapter], out: &mut dyn Write) -> Result<()> {
    let (mut workbook, mut notes) = (Workbook::new(TimeZone::UTC), Vec::new());
    for chapter in chapters {
        workbook.in_zone(chapter.zone.clone());
        let site = String::from_iter(chapter.title.chars().take(if chapters.len() > 1 {
            SITE_IN_NAME
        } else {
            0
        }));
        for number in 0..chapter.columns[0].1.len() {
            for ((time, sections), letter) in chapter.columns.iter().zip('A'..) {
                let period = if chapter.columns.len() > 1 {
                    format!(" {letter}")
                } else {
                    String::new()
                };
                let mut note = |text: String| {
                    notes.push(
                        [
                            &chapter.title,
                            format!("{period} {time}").trim(),
                            sections[number].title,
                            &text,
                        ]
                        .map(Cell::from),
                    )
                };
                for block in &sections[number].blocks {
                    match block {
                        Block::Text(text) => note(text.clone()),
                        Block::Warning(word, text) => note(format!("{word}: {text}.")),
                        Block::Table(table, _) => {
                            workbook.add(&format!("{site} {}{period}", table.title), table)?
                        }
                        Block::Picture(_) | Block::Chart(..) => {}
                    }
                }
            }
        }
    }
    workbook.add(
        "Notes",
        &Table::new("Notes", ["Site", "Time", "Section", "Note"], notes),
    )?;
    workbook.save(out)
}
