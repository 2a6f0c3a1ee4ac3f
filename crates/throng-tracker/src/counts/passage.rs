//! One person's way over the lines and through the zones.

use smallvec::SmallVec;
use throng_floor::Vec2;

use super::doors::beyond_door;
use super::lines::{Pending, follow_line, note_step};
use super::parameters::COUNTS;
use super::stays::{Stay, follow_zone};
use crate::motion::terrain::Terrain;
use crate::rows::{Crossing, Estimate, Journey, Visit};
use crate::site::Site;
use crate::site_map::DOORSTEP;
use crate::stored;
use crate::time::Time;

/// What is open for one person. Lines and zones go by their names, which outlast a change of the
/// site file.
#[derive(Clone, Debug)]
pub struct Passage {
    position: Vec2,
    /// Their place and velocity when a sensor last saw them. Unseen, a belief that lingers at a
    /// door drifts back in.
    seen: [Vec2; 2],
    time: Time,
    crossings: SmallVec<[Pending; 1]>,
    pub stays: Vec<Stay>,
}

stored::store_as!(Passage => stored::counts::Passage { position, seen, time, crossings, stays });

impl Passage {
    /// Before their first row. `revisit` is the seconds between the frames of the sensor that found
    /// them.
    pub fn begin(row: &Estimate, revisit: f64, site: &Site, terrain: &Terrain) -> Self {
        let (crossings, stays) = Default::default();
        let mut passage = Self {
            position: row.position,
            seen: [row.position, row.velocity],
            time: row.time,
            crossings,
            stays,
        };
        passage.come_in(
            row,
            COUNTS.threshold + COUNTS.brisk * revisit,
            site,
            terrain,
            &mut Vec::new(),
        );
        passage
    }

    pub fn follow(
        &mut self,
        row: &Estimate,
        site: &Site,
        terrain: &Terrain,
        (crossings, visits): Counted<'_>,
    ) {
        if row.time - self.time > COUNTS.absence + site.filter.step
            && self.go_out(row.person, COUNTS.threshold, site, terrain, crossings)
        {
            crossings.extend(
                self.crossings
                    .drain(..)
                    .filter_map(|pending| pending.if_likely(row.person, row.time)),
            );
            self.come_in(row, COUNTS.threshold, site, terrain, crossings);
            self.position = row.position;
        }
        site.lines
            .iter()
            .for_each(|line| follow_line(&mut self.crossings, line, self.position, row, crossings));
        site.zones.iter().for_each(|zone| {
            follow_zone(&mut self.stays, zone, terrain, self.position, row, visits)
        });
        (self.position, self.time) = (row.position, row.time);
        if row.source.is_some() {
            self.seen = [row.position, row.velocity];
        }
    }

    /// Ends the stays in zones, and settles the crossings of lines, that the site no longer has.
    pub fn end_what_was_removed(
        &mut self,
        person: i64,
        now: Time,
        site: &Site,
        (crossings, visits): Counted<'_>,
    ) {
        let stays = self.stays.extract_if(.., |stay| {
            !site.zones.iter().any(|zone| zone.name == stay.zone)
        });
        visits.extend(
            stays
                .filter(Stay::is_sure)
                .map(|stay| stay.ended(person, self.time, now)),
        );
        for pending in std::mem::take(&mut self.crossings) {
            match site.lines.iter().any(|line| line.name == pending.line) {
                true => self.crossings.push(pending),
                false => crossings.extend(pending.if_likely(person, now)),
            }
        }
    }

    /// `is_cut_short` if the input has ended, so that they may still be on the floor.
    pub fn end(
        mut self,
        journey: &Journey,
        is_cut_short: bool,
        site: &Site,
        terrain: &Terrain,
        counted: Counted<'_>,
    ) {
        let (
            &Journey {
                person, time: now, ..
            },
            (crossings, visits),
        ) = (journey, counted);
        // Someone who proved to be another person crosses under that one's id.
        if journey.continued_as.is_none() {
            let has_left = journey.exit.is_some() || !is_cut_short || self.time < now;
            let reach = if journey.exit.is_some() {
                DOORSTEP
            } else {
                COUNTS.threshold
            };
            let was_at_door = has_left && self.go_out(person, reach, site, terrain, crossings);
            // A brief track that ends in the open is more often clutter than someone who crossed.
            if was_at_door
                || journey.exit.is_some()
                || !has_left
                || journey.end - journey.start >= COUNTS.brief
            {
                crossings.extend(
                    self.crossings
                        .into_iter()
                        .filter_map(|pending| pending.if_likely(person, now)),
                );
            }
        }
        visits.extend(
            self.stays
                .into_iter()
                .filter(Stay::is_sure)
                .map(|stay| stay.ended(person, self.time, now)),
        );
    }

    fn come_in(
        &mut self,
        row: &Estimate,
        reach: f64,
        site: &Site,
        terrain: &Terrain,
        counted: &mut Vec<Crossing>,
    ) {
        for line in &site.lines {
            if let Some(outside) =
                beyond_door(line, &terrain.floor, row.position, -row.velocity, reach)
            {
                note_step(
                    &mut self.crossings,
                    line,
                    [outside, row.position],
                    (row.person, row.time),
                    counted,
                );
            }
        }
    }

    /// Returns whether they were at a door.
    fn go_out(
        &mut self,
        person: i64,
        reach: f64,
        site: &Site,
        terrain: &Terrain,
        counted: &mut Vec<Crossing>,
    ) -> bool {
        let mut was_at_door = false;
        for line in &site.lines {
            let beyond =
                |position| beyond_door(line, &terrain.floor, position, self.seen[1], reach);
            let Some(outside) = beyond(self.position).or_else(|| beyond(self.seen[0])) else {
                continue;
            };
            let pending = note_step(
                &mut self.crossings,
                line,
                [self.position, outside],
                (person, self.time),
                counted,
            );
            pending
                .into_iter()
                .for_each(|index| self.crossings[index].is_likely = true);
            was_at_door = true;
        }
        was_at_door
    }
}

/// Where crossings and visits go once they are counted.
pub type Counted<'a> = (&'a mut Vec<Crossing>, &'a mut Vec<Visit>);
