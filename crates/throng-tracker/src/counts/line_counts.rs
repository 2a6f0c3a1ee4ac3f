//! Those who crossed each line in each period: by their rows and the intensity's flux, or by the
//! line's counters.

use std::collections::BTreeMap;

use smol_str::SmolStr;

use crate::rows::{Crossing, LineCount, Occupancy};
use crate::site::Site;
use crate::stored;
use crate::time::Time;
use crate::undetected::Undetected;
use crate::undetected::parameters::UNDETECTED;

/// One way over a line, in the open period.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// By rows; by rows while the counters stood for everyone; by the counters; and by the flux.
    rows: f64,
    rows_counted: f64,
    counted: f64,
    flux: f64,
}

stored::store_as!(Tally => stored::counts::Tally { rows, rows_counted, counted, flux });

#[derive(Clone, Debug, Default)]
pub struct LineCounts {
    /// Toward the right, and toward the left.
    open: BTreeMap<SmolStr, [Tally; 2]>,
    ever: BTreeMap<SmolStr, [f64; 2]>,
}

stored::store_as!(LineCounts => stored::counts::LineCounts { open } rebuilding { ever });

impl Tally {
    fn people(&self) -> f64 {
        self.rows + self.counted + self.flux
    }

    /// Both a counter's misses and the flux are Poisson numbers at a rate that is itself in doubt.
    fn variance(&self) -> f64 {
        UNDETECTED.grouping * (self.flux + UNDETECTED.counter_misses * self.counted)
            + (UNDETECTED.route_error * self.flux).powi(2)
            + (UNDETECTED.imbalance / 2.0 * self.counted).powi(2)
    }
}

impl LineCounts {
    /// Takes one tick's crossings, and what the intensity has for the lines. `passed` hears of each line's
    /// people, by way.
    pub fn take(
        &mut self,
        site: &Site,
        crossings: &[Crossing],
        undetected: &mut Undetected,
        mut passed: impl FnMut(&SmolStr, usize, f64),
    ) {
        for (number, line) in site.lines.iter().enumerate() {
            let unseen = undetected.traffic.take_crossings(&line.name);
            let own = crossings.iter().filter(|row| row.line == line.name);
            if own.clone().next().is_none() && unseen.iter().all(|it| it.counted + it.unseen == 0.0)
            {
                continue;
            }
            let is_counted = undetected.is_line_counted(number, site);
            let open = self.open.entry(line.name.clone()).or_default();
            let ever = self.ever.entry(line.name.clone()).or_default();
            for (way, tally) in open.iter_mut().enumerate() {
                let before = tally.people();
                let rows = own
                    .clone()
                    .filter(|row| usize::from(row.direction < 0) == way)
                    .count() as f64;
                if is_counted[way] {
                    tally.counted += unseen[way].counted / (1.0 - UNDETECTED.counter_misses);
                    tally.rows_counted += rows;
                } else {
                    tally.rows += rows;
                    tally.flux += unseen[way].unseen;
                }
                ever[way] += tally.people() - before;
                passed(&line.name, way, tally.people() - before);
            }
        }
    }

    pub fn close(&mut self, now: Time, period: Time, site: &Site, rows: &mut Vec<LineCount>) {
        for line in &site.lines {
            self.open.entry(line.name.clone()).or_default();
        }
        for (line, tallies) in std::mem::take(&mut self.open) {
            rows.extend(
                tallies
                    .iter()
                    .zip([1, -1])
                    .map(|(tally, direction)| LineCount {
                        time: now,
                        period,
                        line: line.clone(),
                        direction,
                        people: Occupancy::around(tally.people(), tally.variance()),
                        unseen: tally.flux + (tally.counted - tally.rows_counted).max(0.0),
                    }),
            );
        }
    }

    /// By line, since this began.
    pub fn ever(&self) -> impl Iterator<Item = (&SmolStr, [f64; 2])> {
        self.ever.iter().map(|(line, &people)| (line, people))
    }
}
