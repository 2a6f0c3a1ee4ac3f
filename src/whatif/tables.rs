//! The tables `zones`, `flows` and `calls`.

use std::path::Path;

use anyhow::Result;
use throng_crowd::{Answer, Clearance, Spread};
use throng_site::Site;
use throng_store::columns::{Column, Row, floats, integers, optional_floats, texts, times};
use throng_store::save_table;
use throng_tracker::Time;

/// One figure of one case.
struct Figure<'a, Of> {
    time: Time,
    case: &'static str,
    of: Of,
    spread: Option<&'a Spread>,
}

type Zone<'a> = Figure<'a, &'a str>;
type Flow<'a> = Figure<'a, (&'a str, i64)>;
type Call<'a> = Figure<'a, &'a Clearance>;

fn columns<Of>(
    rows: &[Figure<'_, Of>],
    own: impl IntoIterator<Item = Column>,
    names: [&'static str; 3],
) -> Vec<Column> {
    let parts: [fn(&Spread) -> f64; 3] = [|it| it.mean, |it| it.low, |it| it.high];
    let spread = names
        .into_iter()
        .zip(parts)
        .map(|(name, part)| optional_floats(name, rows, |row| row.spread.map(part)));
    [
        times("time", rows, |row| row.time),
        texts("case", rows, |row| Some(row.case)),
    ]
    .into_iter()
    .chain(own)
    .chain(spread)
    .collect()
}

/// A row whose time is its tick.
macro_rules! row {
    ($kind:ident, $names:expr, $own:expr) => {
        impl Row for $kind<'_> {
            fn tick(&self) -> Time {
                self.time
            }

            fn columns(rows: &[Self]) -> Vec<Column> {
                let own: fn(&[Self]) -> Vec<Column> = $own;
                columns(rows, own(rows), $names)
            }
        }
    };
}

row!(
    Zone,
    ["occupancy", "occupancy_low", "occupancy_high"],
    |rows| vec![texts("zone", rows, |row| Some(row.of))]
);
row!(
    Flow,
    ["crossed", "crossed_low", "crossed_high"],
    |rows| vec![
        texts("line", rows, |row| Some(row.of.0)),
        integers("direction", rows, |row| row.of.1)
    ]
);
row!(
    Call,
    ["clearance", "clearance_low", "clearance_high"],
    |rows| vec![
        texts("exit", rows, |row| Some(&row.of.exit)),
        texts("trip", rows, |row| Some(&*row.of.trip)
            .filter(|trip| !trip.is_empty())),
        floats("due", rows, |row| row.of.arrival)
    ]
);

pub fn save(answer: &Answer, site: &Site, out: &Path) -> Result<()> {
    let cases = [
        ("unchanged", &answer.unchanged),
        ("changed", &answer.changed),
    ];
    let (mut zones, mut flows) = (Vec::<Zone<'_>>::new(), Vec::<Flow<'_>>::new());
    for (second, (case, own)) in
        (0..=answer.seconds as usize).flat_map(|second| cases.map(|case| (second, case)))
    {
        let time = answer.time + second as f64;
        zones.extend(
            answer
                .zones
                .iter()
                .zip(&own.heads)
                .map(|(zone, heads)| Figure {
                    time,
                    case,
                    of: &**zone,
                    spread: Some(&heads[second]),
                }),
        );
        for (line, ways) in answer.lines.iter().zip(&own.crossed) {
            flows.extend(ways.iter().zip([1, -1]).map(|(crossed, way)| Figure {
                time,
                case,
                of: (&**line, way),
                spread: Some(&crossed[second]),
            }));
        }
    }
    let calls = cases.iter().flat_map(|&(case, own)| {
        own.trains.iter().map(move |of| Figure {
            time: answer.time,
            case,
            of,
            spread: of.seconds.as_ref(),
        })
    });
    save_table(out, "zones", site, &zones)?;
    save_table(out, "flows", site, &flows)?;
    save_table(out, "calls", site, &Vec::<Call<'_>>::from_iter(calls))
}
