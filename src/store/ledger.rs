//! Small notes in the output folder: its site file, how far tables are uploaded and events published, and which topics the
//! broker may hold. They are plain text. One that is lost costs a bare picture, something sent twice, or a stale subscription.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_tracker::{TABLES, Time};

use super::{files, table};

fn read(out: &Path, name: &str) -> String {
    std::fs::read_to_string(out.join("notes").join(name)).unwrap_or_default()
}

fn write(out: &Path, name: &str, text: &str) -> Result<()> {
    let (folder, path) = (out.join("notes"), out.join("notes").join(name));
    let written =
        files::create_folder(&folder).and_then(|()| files::write_whole(&path, |file| file.write_all(text.as_bytes())));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// The site file of the latest run, for a report to draw.
pub fn site(out: &Path) -> Option<String> {
    Some(read(out, "site.toml")).filter(|text| !text.is_empty())
}

pub(super) fn set_site(out: &Path, source: &str) -> Result<()> {
    write(out, "site.toml", source)
}

pub fn topics(out: &Path) -> Vec<String> {
    read(out, "topics").lines().map(String::from).collect()
}

pub fn set_topics(out: &Path, topics: &[String]) -> Result<()> {
    write(out, "topics", &topics.join("\n"))
}

/// The time and the number of the last event that the broker took.
pub fn last_announced(out: &Path) -> Option<(Time, i64)> {
    let note = read(out, "announced");
    let (time, number) = note.trim().split_once(' ')?;
    Some((Time(time.parse().ok()?), number.parse().ok()?))
}

pub fn set_last_announced(out: &Path, (time, number): (Time, i64)) -> Result<()> {
    write(out, "announced", &format!("{} {number}", time.0))
}

/// The last tick of the table's last uploaded file.
pub(super) fn uploaded_until(out: &Path, table: &str) -> Option<Time> {
    read(out, &format!("uploaded-{table}")).trim().parse().ok().map(Time)
}

/// A finished file that has yet to be uploaded.
pub struct Parcel {
    pub path: PathBuf,
    pub table: &'static str,
    last: Time,
}

/// Oldest first, which is the order in which they must be marked.
pub fn parcels(out: &Path) -> Result<Vec<Parcel>> {
    let mut parcels = Vec::new();
    for &table in TABLES {
        let uploaded = uploaded_until(out, table);
        let waiting = table::finished(out, table)?.into_iter().filter(|(last, _)| Some(*last) > uploaded);
        parcels.extend(waiting.map(|(last, path)| Parcel { path, table, last }));
    }
    parcels.sort_by_key(|parcel| parcel.last);
    Ok(parcels)
}

impl Parcel {
    pub fn mark_uploaded(&self, out: &Path) -> Result<()> {
        write(out, &format!("uploaded-{}", self.table), &self.last.0.to_string())
    }
}
