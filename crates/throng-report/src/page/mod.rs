//! One HTML page for a run, which needs no other file and runs no script.

mod charts;
mod digest;
mod series;
mod station;
mod stretch;

use std::fmt::Write;

use anyhow::Result;
use throng_site::Site;
use throng_store::{Run, SiteHistory, ledger};
use throng_tracker::level_of_service;

use super::plot::{Figure, PALETTE, Panel};
use digest::{CHARTED_HORIZON, Digest};

const LONGEST_WAITS: usize = 3;
const MOST_TRIPS: usize = 15;
/// So many zones get a chart of their own.
const MOST_CHARTS: usize = 12;
/// Of a site that has changed, the last so many forms get maps.
const MOST_MAPS: usize = 6;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

struct Page(String);

impl Page {
    fn section(&mut self, title: &str, text: &str) -> Result<()> {
        Ok(writeln!(
            self.0,
            "<h2>{}</h2>\n<p>{}</p>",
            escaped(title),
            escaped(text)
        )?)
    }

    fn picture(&mut self, panel: Panel) -> Result<()> {
        self.0 += &Figure::from(panel).svg()?;
        Ok(())
    }

    fn table<const N: usize>(
        &mut self,
        heads: [&str; N],
        rows: impl Iterator<Item = [String; N]>,
    ) -> Result<()> {
        writeln!(self.0, "<table>\n<tr><th>{}", heads.join("<th>"))?;
        rows.into_iter().try_for_each(|row| {
            writeln!(
                self.0,
                "<tr><td>{}",
                row.map(|cell| escaped(&cell)).join("<td>")
            )
        })?;
        Ok(writeln!(self.0, "</table>")?)
    }
}

/// Whether a file is a page that this or an earlier release wrote.
pub fn is_report(file: &[u8]) -> bool {
    file.starts_with(b"<!doctype html>\n")
        && memchr::memmem::find(file, b": throng report</title>\n<style>").is_some()
}

pub fn write(run: &Run, site: &Site) -> Result<String> {
    let sites = SiteHistory::of(&run.folder, site.clone().into());
    let (digest, name) = (Digest::of(run, &sites, site.zone())?, escaped(&site.name));
    let mut page = Page(format!(
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n<meta name=viewport content=\"width=device-width\">\n\
         <link rel=icon href=\"data:,\">\n<title>{name}: throng report</title>\n<style>\n{}</style>\n<h1>{name}</h1>\n",
        include_str!("style.css"),
    ));
    let damaged = run
        .damaged()
        .into_iter()
        .map(|path| format!("{} is damaged, and its rows are left out", path.display()));
    for gap in run
        .unfinished()
        .map(|it| it.describe(&run.folder))
        .into_iter()
        .chain(damaged)
    {
        writeln!(
            page.0,
            "<p><strong>Incomplete:</strong> {}.</p>",
            escaped(&gap)
        )?;
    }
    opening(&mut page, &digest, run)?;
    for (name, (metres, line)) in digest
        .sensors
        .iter()
        .filter_map(|(name, sensor)| Some((name, sensor.moved.as_ref()?)))
    {
        let remedy = line.as_ref().map_or("is not corrected".into(), |line| {
            format!("is corrected by {line}")
        });
        writeln!(
            page.0,
            "<p><strong>Moved:</strong> {}.</p>",
            escaped(&format!(
                "sensor {name:?} is {metres:.1} m off, and {remedy}"
            ))
        )?;
    }
    for (name, doubt) in digest
        .sensors
        .iter()
        .filter_map(|(name, sensor)| Some((name, sensor.doubt.as_ref()?)))
    {
        writeln!(
            page.0,
            "<p><strong>In doubt:</strong> {}.</p>",
            escaped(&format!("sensor {name:?} {doubt}"))
        )?;
    }
    events(&mut page, &digest)?;
    maps(&mut page, &digest)?;
    trips(&mut page, &digest)?;
    station::trains(&mut page, &digest, run)?;
    station::links(&mut page, run)?;
    if digest.rows > 0 {
        page.section(
            "Counts over time",
            "People on the whole floor whom a sensor followed.",
        )?;

        page.picture(charts::over_time(
            &digest,
            "people",
            [(String::new(), &digest.heads)].into_iter(),
            |_, person_seconds, _, seconds| person_seconds / seconds,
        ))?;
    }
    zones(&mut page, &digest)?;
    lines(&mut page, &digest)?;
    sensors(&mut page, &digest)?;
    doubts(&mut page, &digest)?;
    faults(&mut page, &digest, run)?;
    Ok(page.0)
}

/// What a manager asks first.
fn opening(page: &mut Page, digest: &Digest, run: &Run) -> Result<()> {
    let (observed, [first, last]) = (
        100.0 * digest.observed as f64 / digest.rows as f64,
        [digest.first, digest.last].map(|time| digest.clock(time)),
    );
    let hindsight = if run.is_causal()? {
        ""
    } else {
        " These figures were made in hindsight, so they are not causal."
    };
    let open = if run.is_of_daemon() {
        " A running daemon's latest rows are not in finished files yet."
    } else {
        ""
    };
    let seen = match digest.rows {
        0 => "No sensor followed anyone, so all figures come from counters.".into(),
        _ => format!("A sensor saw the person in {observed:.0}% of the estimates."),
    };
    let unseen = match digest.has_unseen && digest.rows > 0 {
        true => {
            " The zones and the journeys include those whom no sensor saw, and the other figures do not."
        }
        false => "",
    };
    writeln!(
        page.0,
        "<p>From {first} to {last}. {seen}{unseen}{hindsight}{open}</p>"
    )?;
    let mut waits = Vec::from_iter(
        digest
            .zones
            .iter()
            .filter_map(|(name, zone)| Some((name, zone.longest_wait?))),
    );
    waits.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
    let waits = waits
        .into_iter()
        .take(LONGEST_WAITS)
        .map(|(name, (seconds, time))| {
            [
                format!("Longest wait in {name}"),
                format!("{seconds:.0} s"),
                digest.clock(time),
            ]
        });
    let figures = [
        [
            "People who came".into(),
            digest.people.to_string(),
            String::new(),
        ],
        [
            "Most on the floor at once".into(),
            digest.peak.0.to_string(),
            digest.clock(digest.peak.1),
        ],
    ];
    let events = [
        "Limits exceeded".into(),
        digest.raised.to_string(),
        String::new(),
    ];
    page.table(
        ["In short", "", "When"],
        figures
            .into_iter()
            .filter(|_| digest.rows > 0)
            .chain(waits)
            .chain([events]),
    )
}

fn maps(page: &mut Page, digest: &Digest) -> Result<()> {
    let left_out = digest.stretches.len().saturating_sub(MOST_MAPS);
    if left_out > 0 {
        writeln!(
            page.0,
            "<p>The site has changed often. For maps of its {left_out} earlier forms, give --until.</p>"
        )?;
    }
    for stretch in &digest.stretches[left_out..] {
        let when = match digest.stretches.len() {
            1 => "over the whole time".into(),
            _ => format!(
                "from {} to {}, on the site as it was then",
                digest.clock(stretch.first),
                digest.clock(stretch.last)
            ),
        };
        page.section("Heat map", &format!("The mean density {when}."))?;
        page.picture(charts::density(stretch))?;
        page.section(
            "Flows",
            "The main direction of walking in each square, and the opposite one where it matters too.",
        )?;
        page.picture(charts::flows(stretch))?;
    }
    Ok(())
}

fn faults(page: &mut Page, digest: &Digest, run: &Run) -> Result<()> {
    let mut faults = ledger::faults(&run.folder);
    faults.retain(|(time, _)| run.span.contains(*time));
    if faults.is_empty() {
        return Ok(());
    }
    page.section(
        "Faults",
        "Every fault of a sensor that was logged. One that lasts is logged once in ten minutes.",
    )?;
    page.0 += "<ul>\n";
    faults.iter().try_for_each(|(time, line)| {
        writeln!(page.0, "<li>{}: {}", digest.clock(*time), escaped(line))
    })?;
    Ok(writeln!(page.0, "</ul>")?)
}

fn events(page: &mut Page, digest: &Digest) -> Result<()> {
    if digest.events.is_empty() {
        return Ok(());
    }
    let listed = if digest.raised > digest.events.len() as u64 {
        format!(" The first {} are listed.", digest.events.len())
    } else {
        String::new()
    };
    page.section(
        "Events",
        &format!("Limits were exceeded {} times.{listed}", digest.raised),
    )?;
    let rows = digest.events.iter().map(|event| {
        [
            event.limit.clone(),
            digest.clock(event.from),
            event.until.map_or("to the end".into(), |until| {
                format!("{:.0} s", until - event.from)
            }),
        ]
    });
    page.table(["Limit", "From", "Lasted"], rows)
}

fn trips(page: &mut Page, digest: &Digest) -> Result<()> {
    let mut trips = Vec::from_iter(&digest.trips);
    trips.sort_by(|a, b| b.1[0].total_cmp(&a.1[0]));
    let row = |(ends, &[people, seconds, metres]): (&[String; 2], &[f64; 3])| {
        let [from, to] = ends
            .each_ref()
            .map(|name| if name.is_empty() { "no exit" } else { name });
        [
            format!("{from} → {to}"),
            format!("{people:.0}"),
            format!("{:.0} s", seconds / people),
            format!("{:.0} m", metres / people),
        ]
    };
    page.table(
        [
            "The commonest journeys",
            "People",
            "Mean duration",
            "Mean distance",
        ],
        trips.into_iter().take(MOST_TRIPS).map(row),
    )
}

fn zones(page: &mut Page, digest: &Digest) -> Result<()> {
    if digest.zones.is_empty() {
        return Ok(());
    }
    page.section(
        "Zones",
        "The expected number of people in each, and how long someone who entered was expected to stay.",
    )?;
    let mean = |_, sum: f64, count: f64, _| sum / count.max(1.0);
    for (name, zone) in digest.zones.iter().take(MOST_CHARTS) {
        let curves = [
            (name.clone(), &zone.occupancy),
            (
                format!("as forecast {CHARTED_HORIZON} s earlier"),
                &zone.forecast,
            ),
        ];
        page.picture(charts::over_time(
            digest,
            "people",
            curves.into_iter().filter(|(_, series)| !series.is_empty()),
            mean,
        ))?;
    }
    for some in Vec::from_iter(digest.zones.iter().skip(MOST_CHARTS)).chunks(PALETTE.len() - 2) {
        page.picture(charts::over_time(
            digest,
            "people",
            some.iter()
                .map(|(name, zone)| ((*name).clone(), &zone.occupancy)),
            mean,
        ))?;
    }
    for some in Vec::from_iter(
        digest
            .zones
            .iter()
            .filter(|(_, zone)| !zone.wait.is_empty()),
    )
    .chunks(PALETTE.len() - 2)
    {
        page.picture(charts::over_time(
            digest,
            "wait (s)",
            some.iter()
                .map(|(name, zone)| ((*name).clone(), &zone.wait)),
            mean,
        ))?;
    }
    let rows = digest.zones.iter().map(|(name, zone)| {
        let (visits, dwell) = (
            zone.visits.0.to_string(),
            format!("{:.1} s", zone.visits.1 / zone.visits.0.max(1) as f64),
        );
        [
            name.clone(),
            format!("{:.1}", zone.peak),
            format!("{:.2} per m²", zone.peak_density),
            level_of_service(zone.peak_density).1.into(),
            visits,
            dwell,
            zone.longest_wait
                .map_or("-".into(), |(seconds, _)| format!("{seconds:.0} s")),
        ]
    });
    page.table(
        [
            "Zone",
            "Most people",
            "Highest density",
            "Worst level of service",
            "Visits",
            "Mean dwell",
            "Longest wait",
        ],
        rows,
    )
}

fn lines(page: &mut Page, digest: &Digest) -> Result<()> {
    for (name, sides) in &digest.lines {
        let [left, right] = sides
            .each_ref()
            .map(|series| series.until(digest.seconds()).map(|bin| bin.1).sum::<f64>());
        page.section(
            &format!("Line {name}"),
            &format!(
                "{left} crossed toward its left, and {right} toward its right.{}",
                digest.with_unseen(name, [left, right])
            ),
        )?;
        let (mut totals, curves) = (
            [0.0; 2],
            ["to the left", "to the right"]
                .map(String::from)
                .into_iter()
                .zip(sides),
        );
        page.picture(charts::over_time(
            digest,
            "crossings so far",
            curves,
            |curve, sum, _, _| {
                totals[curve] += sum;
                totals[curve]
            },
        ))?;
    }
    Ok(())
}

fn sensors(page: &mut Page, digest: &Digest) -> Result<()> {
    page.section(
        "Sensor health",
        "From a look at each sensor every ten seconds.",
    )?;
    let rows = digest.sensors.iter().map(|(name, sensor)| {
        let share = |count: u64| {
            format!(
                "{:.1}%",
                100.0 * count as f64 / sensor.samples.max(1) as f64
            )
        };
        let faults: Vec<String> = sensor
            .faults
            .iter()
            .map(|(state, &count)| format!("{state} {}", share(count)))
            .collect();
        let faults = if sensor.samples == 0 {
            "never heard".into()
        } else if faults.is_empty() {
            "none".into()
        } else {
            faults.join(", ")
        };
        let (healthy, rate) = (
            share(sensor.samples - sensor.faults.values().sum::<u64>()),
            sensor.rates / sensor.samples.max(1) as f64,
        );
        [
            name.clone(),
            healthy,
            faults,
            format!("{rate:.1} Hz"),
            format!("{:.2} s", sensor.worst_delay),
            format!("{:.2} s", sensor.worst_clock),
        ]
    });
    page.table(
        [
            "Sensor",
            "Healthy",
            "Faults",
            "Mean rate",
            "Worst delay",
            "Largest clock offset",
        ],
        rows,
    )
}

fn doubts(page: &mut Page, digest: &Digest) -> Result<()> {
    let sensors = Vec::from_iter(
        digest
            .sensors
            .iter()
            .filter(|(_, sensor)| sensor.taken.sum() > 0.0),
    );
    if sensors.is_empty() {
        return Ok(());
    }
    let text = "What each sensor's observations were taken for, and how it compares with the sensors that see the same people.";
    page.section("Observations", text)?;
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let rows = sensors.into_iter().map(|(name, sensor)| {
        let [people, clutter, off_floor] =
            <[f64; 3]>::from(sensor.taken / sensor.taken.sum()).map(percent);
        let apart = sensor
            .disagreement
            .map_or("no overlap".into(), |metres| format!("{metres:.2} m"));
        [
            name.clone(),
            people,
            clutter,
            off_floor,
            apart,
            sensor.missed.map_or("no overlap".into(), percent),
        ]
    });
    page.table(
        [
            "Sensor",
            "As people",
            "As clutter",
            "Off the floor",
            "Disagreement",
            "Missed of others' people",
        ],
        rows,
    )
}
