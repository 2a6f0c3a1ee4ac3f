//! The report as a page.

use std::io::Write;

use anyhow::Result;
use jiff::tz::TimeZone;

use super::document::{Block, Chapter};
use crate::plot::Figure;
use crate::table::{Cell, Table};

/// A longer text in a table may break across lines.
const LONGEST_UNBROKEN: usize = 32;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// Whether a file is a page that this or an earlier release wrote.
pub fn is_report(file: &[u8]) -> bool {
    file.starts_with(b"<!doctype html>\n")
        && memchr::memmem::find(file, b": throng report</title>\n<style>").is_some()
}

pub fn write(title: &str, chapters: Vec<Chapter>, out: &mut dyn Write) -> Result<()> {
    writeln!(
        out,
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n<meta name=viewport content=\"width=device-width\">\n\
         <link rel=icon href=\"data:,\">\n<title>{}: throng report</title>\n<style>\n{}</style>",
        escaped(title),
        include_str!("style.css")
    )?;
    for Chapter {
        title,
        zone,
        mut columns,
    } in chapters
    {
        writeln!(out, "<h1>{}</h1>", escaped(&title))?;
        let is_comparison = columns.len() > 1;
        for number in 0..columns[0].1.len() {
            if columns
                .iter()
                .all(|(_, sections)| sections[number].blocks.is_empty())
            {
                continue;
            }
            writeln!(
                out,
                "<h2>{}</h2>\n<div class={}>",
                columns[0].1[number].title,
                if is_comparison { "beside" } else { "alone" }
            )?;
            for (time, sections) in &mut columns {
                writeln!(out, "<div>")?;
                if is_comparison {
                    writeln!(out, "<h3>{}</h3>", escaped(time))?;
                }
                sections[number]
                    .blocks
                    .drain(..)
                    .try_for_each(|block| write_block(block, &zone, out))?;
                writeln!(out, "</div>")?;
            }
            writeln!(out, "</div>")?;
        }
    }
    Ok(())
}

fn write_block(block: Block, zone: &TimeZone, out: &mut dyn Write) -> Result<()> {
    match block {
        Block::Text(text) => writeln!(out, "<p>{}</p>", escaped(&text))?,
        Block::Warning(word, text) => writeln!(
            out,
            "<p class=warning><strong>{word}:</strong> {}.</p>",
            escaped(&text)
        )?,
        Block::Picture(panel) | Block::Chart(_, panel) => {
            writeln!(out, "<figure>{}</figure>", Figure::from(*panel).svg()?)?
        }
        Block::Table(_, 0) => {}
        Block::Table(table, shown) => write_table(&table, shown, zone, out)?,
    }
    Ok(())
}

fn write_table(table: &Table, shown: usize, zone: &TimeZone, out: &mut dyn Write) -> Result<()> {
    let is_text = |column: usize| {
        table
            .rows
            .iter()
            .all(|row| matches!(row[column], Cell::Text(_) | Cell::Time(_) | Cell::Empty))
            && (column == 0
                || table
                    .rows
                    .iter()
                    .any(|row| !matches!(row[column], Cell::Empty)))
    };
    let classes = Vec::from_iter(
        (0..table.heads.len()).map(|column| if is_text(column) { " class=text" } else { "" }),
    );
    write!(out, "<div class=table><table>\n<thead><tr>")?;
    table
        .heads
        .iter()
        .zip(&classes)
        .try_for_each(|(head, class)| write!(out, "<th{class}>{}", escaped(head)))?;
    writeln!(out, "\n<tbody>")?;
    for row in table.rows.iter().take(shown) {
        write!(out, "<tr>")?;
        for (cell, &class) in row.iter().zip(&classes) {
            let text = cell.shown(zone);
            write!(
                out,
                "<td{}>{}",
                if text.chars().count() > LONGEST_UNBROKEN {
                    " class=prose"
                } else {
                    class
                },
                escaped(&text)
            )?;
        }
        writeln!(out)?;
    }
    writeln!(out, "</table></div>")?;
    if table.rows.len() > shown {
        writeln!(
            out,
            "<p>These are {shown} of {} rows. A report that ends in .xlsx has them all.</p>",
            table.rows.len()
        )?;
    }
    Ok(())
}
