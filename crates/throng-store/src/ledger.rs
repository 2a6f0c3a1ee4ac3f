//! Small notes in the output folder: its site file, the faults that were logged, how far tables are
//! uploaded and events published, and which topics the broker may hold. They are plain text. One
//! that is lost costs a bare picture, something sent twice, or a stale subscription.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_site::{Picture, Plan, Site};
use throng_tracker::{TABLES, Time};

use super::{files, table};

/// In bytes.
const LONGEST_FAULT_LIST: u64 = 2_000_000;

/// A note ends in a line with its checksum, unless an earlier release wrote it.
fn last_line(text: &[u8]) -> String {
    format!("\n# crc32 {:08x}\n", crc32fast::hash(text))
}

/// One that is missing or damaged is empty.
fn read(out: &Path, name: &str) -> String {
    let path = out.join("notes").join(name);
    let mut stored = std::fs::read(&path).unwrap_or_default();
    let (text, last) = stored.split_at(stored.len().saturating_sub(last_line(&[]).len()));
    let expected = last_line(text);
    let wrong = last
        .iter()
        .zip(expected.as_bytes())
        .filter(|(own, right)| own != right)
        .count();
    if last == expected.as_bytes() {
        stored.truncate(text.len());
    } else if last.starts_with(b"\n# crc32 ") || (wrong == 1 && last.len() == expected.len()) {
        tracing::warn!(
            "the note {} is damaged; going on without it",
            path.display()
        );
        stored.clear();
    }
    String::from_utf8_lossy(&stored).into()
}

fn write(out: &Path, name: &str, text: impl AsRef<str>) -> Result<()> {
    write_bytes(
        out,
        name,
        (text.as_ref().to_owned() + &last_line(text.as_ref().as_bytes())).as_bytes(),
    )
}

fn write_bytes(out: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let path = out.join("notes").join(name);
    let written = files::create_folder(&path.with_file_name(""))
        .and_then(|()| files::write_whole(&path, |file| file.write_all(bytes)));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Every note that a run may have written.
pub(super) fn notes(out: &Path) -> Vec<PathBuf> {
    let fixed = [
        "site.toml",
        "plan",
        "plan-bounds",
        "faults",
        "faults-before",
        "topics",
        "announced",
        "posted",
    ]
    .map(String::from);
    let names = fixed
        .into_iter()
        .chain(TABLES.iter().map(|table| format!("uploaded-{table}")));
    names
        .map(|name| out.join("notes").join(name))
        .chain(site_files(out).into_iter().map(|(_, path)| path))
        .collect()
}

fn site_files(out: &Path) -> Vec<(u64, PathBuf)> {
    files::numbered(&out.join("notes/sites"), "toml").unwrap_or_default()
}

/// The site files of a folder whose site has changed, each with the time from which it holds.
pub(super) fn sites(out: &Path) -> Vec<(Time, String)> {
    let all = site_files(out).into_iter().map(|(from, _)| {
        (
            Time(from as i64),
            read(out, &format!("sites/{from:016}.toml")),
        )
    });
    all.filter(|(_, source)| !source.is_empty()).collect()
}

/// Notes that the ticks after `last_tick` are those of this site file.
pub fn change_site(out: &Path, last_tick: Option<Time>, source: &str) -> Result<()> {
    let note =
        |from: i64, source: &str| write(out, &format!("sites/{:016}.toml", from.max(0)), source);
    if let Some((tick, old)) = last_tick.zip(site(out)) {
        let earlier = sites(out)
            .into_iter()
            .rfind(|(from, _)| from.0 <= tick.0 + 1);
        if earlier.as_ref().map_or(&old, |(_, source)| source) != source {
            earlier.map_or_else(|| note(0, &old), |_| Ok(()))?;
            note(tick.0 + 1, source)?;
        }
    }
    write(out, "site.toml", source)
}

/// The latest site file.
pub fn site(out: &Path) -> Option<String> {
    Some(read(out, "site.toml")).filter(|text| !text.is_empty())
}

/// Notes the site of the ticks after `last_tick`, with its plan.
pub fn set_site(out: &Path, last_tick: Option<Time>, site: &Site) -> Result<()> {
    let mut bounds: String = site
        .plan
        .iter()
        .flat_map(Plan::edges)
        .map(|edge| format!("{edge} "))
        .collect();
    if let Some(plan) = &site.plan {
        write_bytes(out, "plan", &plan.picture.bytes)?;
        bounds += &crc32fast::hash(&plan.picture.bytes).to_string();
    }
    write(out, "plan-bounds", bounds)?;
    change_site(out, last_tick, &site.source)
}

/// The picture behind that site's maps.
pub fn plan(out: &Path) -> Option<Plan> {
    let numbers = Vec::from_iter(
        read(out, "plan-bounds")
            .split_whitespace()
            .filter_map(|it| it.parse::<f64>().ok()),
    );
    let ((&edges, checksum), picture) = (
        numbers.split_first_chunk()?,
        Picture::read(&out.join("notes/plan")).ok()?,
    );
    if checksum
        .first()
        .is_some_and(|&stored| stored != f64::from(crc32fast::hash(&picture.bytes)))
    {
        tracing::warn!(
            "the plan in {} is damaged; going on without it",
            out.join("notes").display()
        );
        return None;
    }
    Plan::new(picture, edges)
}

/// Adds a line of the log, with the site time. A list that has grown too long gives way to a new
/// one, and is kept beside it.
pub fn note_fault(out: &Path, time: Time, line: &str) -> std::io::Result<()> {
    let path = out.join("notes/faults");
    if path
        .metadata()
        .is_ok_and(|file| file.len() > LONGEST_FAULT_LIST)
    {
        std::fs::rename(&path, out.join("notes/faults-before"))?;
    }
    files::open(&path, false)?;
    std::fs::OpenOptions::new()
        .append(true)
        .open(path)?
        .write_all(format!("{} {line}\n", time.0).as_bytes())
}

/// The faults of sensors that were logged, oldest first.
pub fn faults(out: &Path) -> Vec<(Time, String)> {
    let (text, fault) = (
        read(out, "faults-before") + &read(out, "faults"),
        |(time, line): (&str, &str)| Some((Time(time.parse().ok()?), line.into())),
    );
    text.lines()
        .filter_map(|line| fault(line.split_once(' ')?))
        .collect()
}

pub fn topics(out: &Path) -> Vec<String> {
    read(out, "topics").lines().map(String::from).collect()
}

pub fn set_topics(out: &Path, topics: &[String]) -> Result<()> {
    write(out, "topics", topics.join("\n"))
}

/// Who is sent the events.
#[derive(Clone, Copy)]
pub enum Recipient {
    Broker,
    Webhook,
}

impl Recipient {
    fn note(self) -> &'static str {
        match self {
            Self::Broker => "announced",
            Self::Webhook => "posted",
        }
    }
}

/// The time and the number of the last event that was taken.
pub fn last_announced(out: &Path, by: Recipient) -> Option<(Time, i64)> {
    let note = read(out, by.note());
    let (time, number) = note.trim().split_once(' ')?;
    Some((Time(time.parse().ok()?), number.parse().ok()?))
}

pub fn set_last_announced(out: &Path, by: Recipient, (time, number): (Time, i64)) -> Result<()> {
    write(out, by.note(), format!("{} {number}", time.0))
}

/// The last tick of the table's last uploaded file.
pub(super) fn uploaded_until(out: &Path, table: &str) -> Option<Time> {
    read(out, &format!("uploaded-{table}"))
        .trim()
        .parse()
        .ok()
        .map(Time)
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
        let waiting = table::finished(out, table)?
            .into_iter()
            .filter(|(last, _)| Some(*last) > uploaded);
        parcels.extend(waiting.map(|(last, path)| Parcel { path, table, last }));
    }
    parcels.sort_by_key(|parcel| parcel.last);
    Ok(parcels)
}

impl Parcel {
    pub fn mark_uploaded(&self, out: &Path) -> Result<()> {
        write(
            out,
            &format!("uploaded-{}", self.table),
            self.last.0.to_string(),
        )
    }
}
