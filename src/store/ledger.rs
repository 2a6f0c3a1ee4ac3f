//! Small notes in the output folder: its site file, the faults that were logged, how far tables are uploaded and events published, and which topics the
//! broker may hold. They are plain text. One that is lost costs a bare picture, something sent twice, or a stale subscription.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_tracker::{TABLES, Time};

use super::{files, table};
use crate::site::{Picture, Plan, Site};

/// In bytes.
const LONGEST_FAULT_LIST: u64 = 2_000_000;

fn read(out: &Path, name: &str) -> String {
    std::fs::read_to_string(out.join("notes").join(name)).unwrap_or_default()
}

fn write(out: &Path, name: &str, text: impl AsRef<[u8]>) -> Result<()> {
    let (folder, path) = (out.join("notes"), out.join("notes").join(name));
    let written =
        files::create_folder(&folder).and_then(|()| files::write_whole(&path, |file| file.write_all(text.as_ref())));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// The site file of the latest run, for a report to draw.
pub fn site(out: &Path) -> Option<String> {
    Some(read(out, "site.toml")).filter(|text| !text.is_empty())
}

pub(super) fn set_site(out: &Path, site: &Site) -> Result<()> {
    if let Some(plan) = &site.plan {
        write(out, "plan", &plan.picture.bytes)?;
    }
    write(
        out,
        "plan-bounds",
        site.plan.iter().flat_map(Plan::edges).map(|edge| format!("{edge} ")).collect::<String>(),
    )?;
    write(out, "site.toml", &site.source)
}

/// The picture behind that site's maps.
pub fn plan(out: &Path) -> Option<Plan> {
    let edges = Vec::from_iter(read(out, "plan-bounds").split_whitespace().filter_map(|edge| edge.parse::<f64>().ok()));
    Plan::new(Picture::read(&out.join("notes/plan")).ok()?, edges.try_into().ok()?)
}

/// Adds a line of the log, with the site time. A list that has grown too long gives way to a new one, and is kept beside it.
pub fn note_fault(out: &Path, time: Time, line: &str) -> std::io::Result<()> {
    let path = out.join("notes/faults");
    if path.metadata().is_ok_and(|file| file.len() > LONGEST_FAULT_LIST) {
        std::fs::rename(&path, out.join("notes/faults-before"))?;
    }
    files::open(&path, false)?;
    std::fs::OpenOptions::new().append(true).open(path)?.write_all(format!("{} {line}\n", time.0).as_bytes())
}

/// The faults of sensors that were logged, oldest first.
pub fn faults(out: &Path) -> Vec<(Time, String)> {
    let (text, fault) = (read(out, "faults-before") + &read(out, "faults"), |(time, line): (&str, &str)| {
        Some((Time(time.parse().ok()?), line.into()))
    });
    text.lines().filter_map(|line| fault(line.split_once(' ')?)).collect()
}

pub fn topics(out: &Path) -> Vec<String> {
    read(out, "topics").lines().map(String::from).collect()
}

pub fn set_topics(out: &Path, topics: &[String]) -> Result<()> {
    write(out, "topics", topics.join("\n"))
}

/// The time and the number of the last event that the broker took.
pub fn last_announced(out: &Path) -> Option<(Time, i64)> {
    let note = read(out, "announced");
    let (time, number) = note.trim().split_once(' ')?;
    Some((Time(time.parse().ok()?), number.parse().ok()?))
}

pub fn set_last_announced(out: &Path, (time, number): (Time, i64)) -> Result<()> {
    write(out, "announced", format!("{} {number}", time.0))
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
        write(out, &format!("uploaded-{}", self.table), self.last.0.to_string())
    }
}
