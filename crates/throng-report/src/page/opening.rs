//! What a manager asks first: whether it can be trusted, and when and where it was busiest.

use anyhow::Result;
use throng_site::Site;
use throng_tracker::{Time, level_of_service};

use super::document::{Block, Section};
use super::frame::{Frame, duration};
use super::period::Period;
use crate::table::{Cell, Table};

const LONGEST_WAITS: usize = 3;
/// So many gaps and failed sensors are named here. A sensor has failed if it did for this share of the time.
const NAMED: usize = 5;
const FAILED: f64 = 0.01;

fn some_of(all: impl ExactSizeIterator<Item = String>) -> String {
    let more = all.len().saturating_sub(NAMED);
    Vec::from_iter(
        all.take(NAMED)
            .chain((more > 0).then(|| format!("and {more} more, as listed under Sensor health"))),
    )
    .join("; ")
}

fn gaps(frame: &Frame) -> Option<Block> {
    let when = some_of(frame.gaps.iter().map(|gap| {
        format!(
            "from {} to {}",
            frame.clock(gap.from),
            frame.clock(gap.until)
        )
    }));
    let text = format!(
        "no sensor or counter reported for {} of {}: {when}. Who came then is not known. Totals that include the unseen hold a guess at them, and the others leave them out",
        duration(frame.unwatched_seconds()),
        duration(frame.seconds())
    );
    (!frame.gaps.is_empty()).then_some(Block::Warning("Not watched", text))
}

fn warnings(
    Period {
        run,
        frame,
        devices,
        ..
    }: &Period,
) -> Vec<Block> {
    let damaged = run
        .damaged()
        .into_iter()
        .map(|path| format!("{} is damaged, and its rows are left out", path.display()));
    let incomplete = run
        .unfinished()
        .map(|it| it.describe(&run.folder))
        .into_iter()
        .chain(damaged);
    let mut all = Vec::from_iter(
        incomplete
            .map(|text| Block::Warning("Incomplete", text))
            .chain(gaps(frame)),
    );
    let everyones = frame.unwatched_seconds() / frame.seconds().max(1.0);
    let failed = Vec::from_iter(devices.0.iter().filter(|(_, device)| {
        device
            .faults()
            .filter(|fault| fault.0 != "moved")
            .map(|fault| fault.1)
            .sum::<f64>()
            > everyones + FAILED
    }));
    all.extend((!failed.is_empty()).then(|| {
        Block::Warning(
            "Failed",
            some_of(
                failed
                    .iter()
                    .map(|(name, device)| format!("{name:?}, {}", device.describe_faults())),
            ),
        )
    }));
    for (name, sensor) in &devices.0 {
        if let Some((metres, line)) = &sensor.moved {
            let remedy = line.as_ref().map_or("is not corrected".into(), |line| {
                format!("is corrected by {line}")
            });
            all.push(Block::Warning(
                "Moved",
                format!("sensor {name:?} is {metres:.1} m off, and {remedy}"),
            ));
        }
        all.extend(
            sensor
                .doubt
                .iter()
                .map(|doubt| Block::Warning("In doubt", format!("sensor {name:?} {doubt}"))),
        );
    }
    all
}

/// The share of the floor that sensors see, if each says what it sees.
fn covered(site: &Site) -> Option<f64> {
    let floor = site.floor.as_ref().filter(|_| !site.sensors.is_empty())?;
    let blind = site
        .sensors
        .iter()
        .try_fold(floor.clone(), |blind, sensor| {
            Some(blind.without(sensor.coverage.as_ref()?))
        })?;
    Some(1.0 - blind.square_metres() / floor.square_metres())
}

/// The highest density, with its time and place: of a zone, or else of a square.
fn busiest_place(period: &Period) -> Option<(f64, Time, String)> {
    let zones = period
        .zones
        .0
        .iter()
        .map(|(name, zone)| (zone.densest.0, zone.densest.1, name.clone()));
    let squares = period.crowd.stretches.iter().filter_map(|stretch| {
        let (density, drawn, time) = stretch.densest?;
        let (floor, at) = stretch.site.undrawn(drawn);
        let zone = stretch
            .site
            .zones
            .iter()
            .find(|zone| zone.area.contains(drawn))
            .map(|zone| format!(", in {}", zone.name));
        Some((
            density,
            time,
            format!(
                "{}x {:.0}, y {:.0}{}",
                floor.map(|name| format!("{name}, ")).unwrap_or_default(),
                at.x,
                at.y,
                zone.unwrap_or_default()
            ),
        ))
    });
    zones
        .chain(squares)
        .filter(|place| place.0 > 0.0)
        .max_by(|a, b| a.0.total_cmp(&b.0))
}

pub fn section(period: &Period) -> Result<Section> {
    let Period {
        run,
        frame,
        crowd,
        journeys,
        ..
    } = period;
    let sentences = [
        Some(format!("{}.", frame.describe())),
        frame
            .gaps
            .is_empty()
            .then(|| "All of that time was watched.".into()),
        covered(&period.site)
            .map(|share| format!("Sensors cover {:.0}% of the floor.", 100.0 * share)),
        Some(match crowd.rows {
            0 => "There are no paths, so all figures come from counts.".into(),
            rows => format!(
                "A sensor saw the person in {:.0}% of the estimates.",
                100.0 * crowd.observed as f64 / rows as f64
            ),
        }),
        (!run.is_causal()?)
            .then(|| "These figures were made in hindsight, so they are not causal.".into()),
        run.is_of_daemon()
            .then(|| "A running daemon's latest rows are not in finished files yet.".into()),
    ];
    let figure = |name: &str, value: Cell, time: Option<Time>, place: &str| {
        [
            name.into(),
            value,
            time.map_or(Cell::Empty, Cell::Time),
            if place.is_empty() {
                Cell::Empty
            } else {
                place.into()
            },
        ]
    };
    let mut rows = Vec::new();
    rows.extend((crowd.rows > 0).then(|| {
        figure(
            "People whom a sensor followed",
            Cell::count(period.people() as f64),
            None,
            "",
        )
    }));
    rows.extend(journeys.has_unseen.then(|| {
        figure(
            "Journeys, seen or not",
            Cell::count(journeys.total()),
            None,
            "",
        )
    }));
    rows.push(figure(
        "Busiest time: people at once",
        Cell::count(crowd.peak.0),
        Some(crowd.peak.1),
        "",
    ));
    rows.extend(busiest_place(period).map(|(density, time, place)| {
        figure(
            "Busiest place: people per m²",
            Cell::Number(density, 2),
            Some(time),
            &format!("{place} (level {})", level_of_service(density).1),
        )
    }));
    let mut waits = Vec::from_iter(
        period
            .zones
            .0
            .iter()
            .filter_map(|(name, zone)| Some((name, zone.longest_wait?))),
    );
    waits.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
    rows.extend(
        waits
            .into_iter()
            .take(LONGEST_WAITS)
            .map(|(name, (seconds, time))| {
                figure("Longest wait (s)", Cell::count(seconds), Some(time), name)
            }),
    );
    rows.push(figure(
        "Limits exceeded",
        Cell::count(period.limits.count() as f64),
        None,
        "",
    ));
    rows.push(figure(
        "Minutes not watched",
        Cell::count(frame.unwatched_seconds() / 60.0),
        None,
        "",
    ));
    let table = Table::new("In short", ["Figure", "Value", "When", "Where"], rows);
    Ok(Section::new(
        "In short",
        Vec::from_iter(sentences.into_iter().flatten()).join(" "),
        warnings(period).into_iter().chain([table.into()]),
    ))
}

/// A site's row of the overview.
pub fn summary(period: &Period) -> [Cell; 8] {
    let Period {
        frame,
        crowd,
        journeys,
        ..
    } = period;
    let people = if journeys.has_unseen {
        journeys.total()
    } else {
        period.people() as f64
    };
    [
        (&period.site.name).into(),
        Cell::Time(frame.first),
        Cell::Time(frame.last),
        Cell::count(people),
        Cell::count(crowd.peak.0),
        Cell::Time(crowd.peak.1),
        Cell::count(period.limits.count() as f64),
        Cell::count(frame.unwatched_seconds() / 60.0),
    ]
}

pub fn overview(summaries: Vec<[Cell; 8]>) -> Section {
    let heads = [
        "Site",
        "From",
        "Until",
        "People",
        "Most at once",
        "When",
        "Limits exceeded",
        "Minutes not watched",
    ];
    Section::new(
        "Overview",
        "Each site has its own part below.",
        [Block::Table(
            Table::new("Overview", heads, summaries),
            usize::MAX,
        )],
    )
}
