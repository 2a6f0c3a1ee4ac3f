//! What `throng check` says of the counters, and of what nothing sees.

use std::io::Write;

use anyhow::Result;
use throng_site::Site;
use throng_tracker::{Counted, Sight};

use super::values::percent;

/// A zone's count is a guess if a larger share of it lies behind a way in that nothing watches.
const MOST_OPEN: f64 = 0.1;

pub fn describe(site: &Site, out: &mut dyn Write) -> Result<()> {
    for counter in &site.counters {
        let (kind, name) = match counter.place {
            Counted::Exit(exit) => ("exit", &site.exits[exit].name),
            Counted::Line(line) => ("line", &site.lines[line].name),
        };
        let reversed = if counter.is_reversed {
            ", reversed"
        } else {
            ""
        };
        writeln!(
            out,
            "counter   {:?}: on the {kind} {name:?}{reversed}",
            counter.id
        )?;
    }
    let sight = Sight::of(site);
    let seen = sight
        .iter()
        .flat_map(|sight| sight.exits.iter().enumerate());
    for (exit, &seen) in seen.filter(|it| *it.1 < 0.999) {
        if site
            .counters
            .iter()
            .all(|counter| counter.place != Counted::Exit(exit))
        {
            writeln!(
                out,
                "unwatched exit {:?}: no counter is on it, and sensors see {} of it",
                site.exits[exit].name,
                percent(seen)
            )?;
        }
    }
    for (number, zone) in site.zones.iter().enumerate() {
        let sight = sight.as_ref().map(|sight| &sight.zones[number]);
        let seen = sight.map(|sight| format!(", of which sensors see {}", percent(sight.seen)));
        writeln!(
            out,
            "zone      {:?}: {:.1} m²{}",
            zone.name,
            zone.area.square_metres(),
            seen.unwrap_or_default()
        )?;
        let Some(open) = sight
            .map(|sight| sight.open)
            .filter(|&open| open > MOST_OPEN)
        else {
            continue;
        };
        for limit in site.limits.iter().filter(|limit| {
            limit.zone == zone.name && limit.measure != throng_tracker::Measure::Flow
        }) {
            writeln!(
                out,
                "warning   the limit {:?} is on the zone {:?}, whose count cannot be known: people can reach {} of it with no sensor or counter to notice them",
                limit.name,
                zone.name,
                percent(open)
            )?;
        }
    }
    Ok(())
}
