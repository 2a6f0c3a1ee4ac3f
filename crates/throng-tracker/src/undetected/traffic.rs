//! The sums that the unseen add to the tables: journeys, crossings, and the outflow of zones.

use smol_str::SmolStr;
use throng_floor::Vec2;

use super::particles::Ways;
pub use super::routes::Sums;
use crate::site::Site;
use crate::stored;

/// A zone's outflow is a mean over about so many seconds.
const OUTFLOW_SECONDS: f64 = 120.0;

/// Those who crossed a line one way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crossed {
    pub counted: f64,
    /// Where it was not counted, those who had no row.
    pub unseen: f64,
}

stored::store_as!(Crossed => stored::undetected::Crossed { counted, unseen });

#[derive(Clone, Debug, Default)]
pub struct Traffic {
    /// The doors, and the journeys from each to each. The last door stands for an unknown one.
    pub doors: Vec<Option<SmolStr>>,
    pub trips: Vec<Sums>,
    /// Each line, toward its right and toward its left.
    pub lines: Vec<(SmolStr, [Crossed; 2])>,
    /// By zone, those who have lately left it; and the seconds that they took.
    pub outflows: Vec<f64>,
    pub seconds: f64,
}

stored::store_as!(Traffic => stored::undetected::Traffic {
    doors, trips, lines, outflows, seconds
});

impl Traffic {
    /// Keeps the sums of the doors and lines that keep their names.
    pub(super) fn arrange(&mut self, site: &Site, doors: usize) {
        let trips = Vec::from_iter(self.take_trips());
        let names = site.exits.iter().map(|exit| Some(exit.name.clone()));
        self.doors = names
            .chain(std::iter::repeat(None))
            .take(doors + 1)
            .collect();
        self.trips = vec![Sums::zeros(); self.doors.len().pow(2)];
        for (ends, sums) in trips {
            let [from, to] =
                ends.map(|end| self.doors.iter().position(|it| *it == end).unwrap_or(doors));
            self.add_trip(from, to, sums);
        }
        let old = std::mem::take(&mut self.lines);
        for line in &site.lines {
            let known = old.iter().find(|it| it.0 == line.name).map(|it| it.1);
            self.lines
                .push((line.name.clone(), known.unwrap_or_default()));
        }
    }

    pub(super) fn fit_zones(&mut self, zones: usize) {
        if self.outflows.len() != zones {
            (self.outflows, self.seconds) = (vec![0.0; zones], 0.0);
        }
    }

    pub(super) fn add_trip(&mut self, from: usize, to: usize, sums: Sums) {
        self.trips[from * self.doors.len() + to] += sums;
    }

    pub(super) fn add_counted(&mut self, line: usize, way: usize, people: f64) {
        self.lines[line].1[way].counted += people;
    }

    pub(super) fn add_unseen(&mut self, line: usize, way: usize, people: f64) {
        self.lines[line].1[way].unseen += people;
    }

    /// So many people go from one point to another, or off the floor.
    pub(super) fn note_step(
        &mut self,
        from: Option<Vec2>,
        to: Option<Vec2>,
        people: f64,
        ways: &Ways<'_>,
    ) {
        if self.outflows.is_empty() {
            return;
        }
        let set = |point: Vec2| ways.geometry.zone_set[ways.terrain.cell_for(point)] as usize;
        let [from, to] = [from, to].map(|point| point.map_or(0, set));
        if from != to {
            let sets = &ways.geometry.zone_sets;
            for &zone in sets[from].iter().filter(|zone| !sets[to].contains(zone)) {
                self.outflows[zone] += people;
            }
        }
    }

    pub(super) fn end_second(&mut self) {
        // The time before anyone has left, as after a night, says nothing of the outflow.
        self.seconds += f64::from(self.outflows.iter().any(|&people| people >= 0.5));
        let sums = self.outflows.iter_mut().chain([&mut self.seconds]);
        sums.for_each(|sum| *sum *= 1.0 - 1.0 / OUTFLOW_SECONDS);
    }

    /// The people a second who have lately left a zone, seen or not.
    pub fn outflow(&self, zone: usize) -> Option<f64> {
        let people = self.outflows.get(zone).filter(|&&people| people >= 1.0)?;
        Some(people / self.seconds.max(1.0))
    }

    /// The journeys since this was last asked, by entrance and exit.
    pub fn take_trips(&mut self) -> impl Iterator<Item = ([Option<SmolStr>; 2], Sums)> {
        let doors = &self.doors;
        let made = self.trips.iter_mut().enumerate().filter(|it| it.1.x > 0.0);
        made.map(|(index, sums)| {
            let ends = [index / doors.len(), index % doors.len()].map(|door| doors[door].clone());
            (ends, std::mem::take(sums))
        })
    }

    /// The same for one line's crossings.
    pub fn take_crossings(&mut self, line: &str) -> [Crossed; 2] {
        let known = self.lines.iter_mut().find(|it| it.0 == line);
        known
            .map(|it| std::mem::take(&mut it.1))
            .unwrap_or_default()
    }
}
