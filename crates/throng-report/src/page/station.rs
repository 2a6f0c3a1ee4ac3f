//! The report's sections on trains and links.

use std::collections::BTreeMap;

use anyhow::Result;
use throng_store::Run;
use throng_tracker::Time;

use super::document::Section;
use crate::table::{Cell, Table};

pub fn trains(run: &Run) -> Result<Section> {
    let (mut trains, mut totals) = (Vec::new(), [0.0; 2]);
    run.read("calls", |batch| {
        let (arrival, exit, trip, clearance) = (
            batch.integers("arrival")?,
            batch.texts("exit")?,
            batch.optional_texts("trip")?,
            batch.optional_floats("clearance")?,
        );
        let names = [
            "alighted",
            "alighted_low",
            "alighted_high",
            "boarded",
            "boarded_low",
            "boarded_high",
        ];
        let figures = names
            .iter()
            .map(|name| batch.floats(name))
            .collect::<Result<Vec<_>>>()?;
        for row in 0..arrival.len() {
            let mut cells = vec![
                Cell::Time(Time(arrival[row])),
                trip[row].as_deref().unwrap_or("not announced").into(),
                exit.value(row).into(),
            ];
            cells.extend(
                figures
                    .iter()
                    .map(|column| Cell::count(column[row]))
                    .chain([Cell::or_empty(clearance[row], 0)]),
            );
            totals = [totals[0] + figures[0][row], totals[1] + figures[3][row]];
            trains.push((arrival[row], cells));
        }
        Ok(())
    })?;
    trains.sort_by_key(|train| train.0);
    let text = format!(
        "{} called. About {:.0} people alighted, and {:.0} boarded. Each figure is followed by its 90% range. A floor is clear once nine in ten of those who alighted have left it.",
        trains.len(),
        totals[0],
        totals[1]
    );
    let heads = [
        "Arrival",
        "Trip",
        "At",
        "Alighted",
        "Alighted, low",
        "Alighted, high",
        "Boarded",
        "Boarded, low",
        "Boarded, high",
        "Clear after (s)",
    ];
    Ok(Section::new(
        "Trains",
        text,
        [Table::new("Trains", heads, trains.into_iter().map(|train| train.1)).into()],
    ))
}

pub fn links(run: &Run) -> Result<Section> {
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
    let rows = ways
        .into_iter()
        .map(|([link, exit], (peak, [seconds, flow]))| {
            [
                link.into(),
                exit.into(),
                Cell::count(peak),
                Cell::or_empty(seconds, 0),
                Cell::or_empty(flow.map(|it| 60.0 * it), 0),
            ]
        });
    let text = "The time and the flow are as learned by the end. The flow is the most that has lasted for 20 s, so a link that was never full can carry more.";
    Ok(Section::new(
        "Links",
        text,
        [Table::new(
            "Links",
            [
                "Link",
                "Toward",
                "Most on it",
                "Seconds",
                "Most in a minute",
            ],
            rows,
        )
        .into()],
    ))
}
