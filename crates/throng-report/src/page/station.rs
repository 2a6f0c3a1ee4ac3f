//! The report's sections on trains and links.

use std::collections::BTreeMap;

use anyhow::Result;
use throng_store::Run;
use throng_tracker::Time;

use super::Page;
use super::digest::Digest;

/// The fullest so many trains are listed.
const MOST_TRAINS: usize = 100;

pub fn trains(page: &mut Page, digest: &Digest, run: &Run) -> Result<()> {
    let (mut fullest, mut totals) = (Vec::new(), [0.0; 3]);
    run.read("calls", |batch| {
        let (arrival, exit, trip) = (
            batch.integers("arrival")?,
            batch.texts("exit")?,
            batch.optional_texts("trip")?,
        );
        let clearance = batch.optional_floats("clearance")?;
        let figures = |name: &str| {
            ["", "_low", "_high"]
                .map(|end| batch.floats(&format!("{name}{end}")))
                .into_iter()
                .collect::<Result<Vec<_>>>()
        };
        let both = [figures("alighted")?, figures("boarded")?];
        for row in 0..arrival.len() {
            let [alighted, boarded] = both
                .each_ref()
                .map(|it| format!("{:.0} ({:.0} to {:.0})", it[0][row], it[1][row], it[2][row]));
            let cells = [
                digest.clock(Time(arrival[row])),
                trip[row].clone().unwrap_or("not announced".into()),
                exit.value(row).into(),
                alighted,
                boarded,
                clearance[row].map_or("–".into(), |seconds| format!("{seconds:.0} s")),
            ];
            totals = [
                totals[0] + 1.0,
                totals[1] + both[0][0][row],
                totals[2] + both[1][0][row],
            ];
            fullest.push((both[0][0][row] + both[1][0][row], arrival[row], cells));
        }
        fullest.sort_by(|a, b| b.0.total_cmp(&a.0));
        fullest.truncate(MOST_TRAINS);
        Ok(())
    })?;
    if fullest.is_empty() {
        return Ok(());
    }
    let [trains, alighted, boarded] = totals;
    let some = if trains as usize > MOST_TRAINS {
        format!(" The fullest {MOST_TRAINS} are listed.")
    } else {
        String::new()
    };
    page.section("Trains", &format!("{trains} called. About {alighted:.0} people alighted, and {boarded:.0} boarded.{some} The brackets hold 90% ranges. A floor is clear once nine in ten of those who alighted have left it."))?;
    fullest.sort_by_key(|train| train.1);
    page.table(
        [
            "Arrival",
            "Trip",
            "At",
            "Alighted",
            "Boarded",
            "Clear after",
        ],
        fullest.into_iter().map(|train| train.2),
    )
}

pub fn links(page: &mut Page, run: &Run) -> Result<()> {
    let mut ways = BTreeMap::<[String; 2], (f64, [Option<f64>; 2])>::new();
    run.read("links", |batch| {
        let (names, people) = (
            [batch.texts("link")?, batch.texts("exit")?],
            batch.floats("occupancy")?,
        );
        let learned = [
            batch.optional_floats("duration")?,
            batch.optional_floats("capacity")?,
        ];
        for (row, &people) in people.iter().enumerate() {
            let way = ways
                .entry(names.each_ref().map(|it| it.value(row).into()))
                .or_default();
            *way = (way.0.max(people), learned.each_ref().map(|it| it[row]));
        }
        Ok(())
    })?;
    if ways.is_empty() {
        return Ok(());
    }
    page.section("Links", "The time and the flow are as learned by the end. The flow is the most that has lasted for 20 s, so a link that was never full can carry more.")?;
    let cells =
        |([link, exit], (peak, [seconds, flow])): ([String; 2], (f64, [Option<f64>; 2]))| {
            let [seconds, flow] = [seconds, flow.map(|it| 60.0 * it)]
                .map(|it| it.map_or("–".into(), |it| format!("{it:.0}")));
            [link, exit, format!("{peak:.0}"), seconds, flow]
        };
    page.table(
        [
            "Link",
            "Toward",
            "Most on it",
            "Seconds",
            "Most in a minute",
        ],
        ways.into_iter().map(cells),
    )
}
