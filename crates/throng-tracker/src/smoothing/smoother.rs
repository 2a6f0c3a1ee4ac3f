//! Follows one floor of the tracker at a distance, and gives rows for the ticks that nothing later can change.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::ends::End;
use super::gait::Gait;
use super::journeys::shares_of_journey;
use super::linking::{link, start_of};
use super::parameters::SMOOTHING;
use super::passages::Passages;
use super::path::{Making, Path, name_track};
use super::tracklets::Tracklets;
use crate::counts::Counts;
use crate::counts::trips::Leg;
use crate::floor::Floor;
use crate::floor::scenery::Scenery;
use crate::rows::{Journey, Rows, SensorTrack};
use crate::time::Time;
use crate::track::record::Record;
use crate::undetected::evidence::Evidence;
use crate::undetected::{Place, Undetected};
use crate::vehicles::Arrival;

struct SmoothedPerson {
    path: Path,
    record: Option<Record>,
    /// The probability that this is a person at all.
    existence: f32,
    /// By sensor and id: the first and the last measurement. Those up to `noted` are in it.
    tracks: BTreeMap<(u32, SmolStr), [Time; 2]>,
    noted: Time,
}

#[derive(Default)]
pub struct FloorSmoother {
    tracklets: Tracklets,
    gait: Gait,
    passages: Passages,
    walkers: Vec<SmoothedPerson>,
    counts: Counts,
    undetected: Undetected,
    pub last_id: i64,
    /// The engine's first tick and its last.
    span: Option<[Time; 2]>,
    /// The ticks before this have their rows.
    pub horizon: Time,
    rows: Rows,
    /// The engine's ticks from the horizon on, each with what it had for the intensity.
    ticks: VecDeque<(Time, Evidence)>,
    /// As the last of those had them.
    supplies: Vec<(usize, f64)>,
    arrivals: Vec<Arrival>,
    /// The number of the site file that holds at the horizon.
    era: usize,
}

/// Takes each tick's time, its rows and its legs.
pub type Sink<'a> = &'a mut dyn FnMut(Time, &mut Rows, &mut Vec<Leg>);

impl FloorSmoother {
    /// After each of the engine's ticks.
    pub fn follow(&mut self, now: Time, floor: &Floor, sink: Sink<'_>) {
        if self.span.is_none() {
            self.horizon = now;
        }
        self.span = Some([self.span.map_or(now, |span| span[0]), now]);
        self.ticks.push_back((now, floor.trace.evidence.clone()));
        let Scenery { site, sensors, .. } = floor.scenery(self.era);
        self.tracklets.take(&floor.trace, sensors);
        let horizon = now - site.filter.max_unseen - SMOOTHING.lookahead;
        if horizon.round_down(site.filter.step) - self.horizon >= SMOOTHING.window {
            self.advance(floor, horizon, now, sink);
        }
    }

    /// After the engine's last tick. The last rows, which end everyone's journeys, come with a time
    /// beyond all others.
    pub fn finish(&mut self, floor: &Floor, sink: Sink<'_>) {
        let Some([_, last]) = self.span else {
            return;
        };
        while self.horizon <= last {
            let step = floor.scenery(self.era).site.filter.step;
            let horizon = (self.horizon + SMOOTHING.window)
                .round_up(step)
                .min((last + 1e-6).round_up(step));
            self.advance(floor, horizon, Time(i64::MAX), sink);
        }
        let scenery = floor.scenery(self.era);
        self.rows.clear();
        self.retire(last, true, &scenery);
        self.counts.end(
            last,
            scenery.site,
            scenery.terrain,
            &mut self.undetected,
            &mut self.rows,
        );
        sink(Time(i64::MAX), &mut self.rows, &mut self.counts.legs);
    }

    /// Gives the rows before `horizon`, or up to a change of the site file if that comes first.
    fn advance(&mut self, floor: &Floor, horizon: Time, now: Time, sink: Sink<'_>) {
        let scenery = floor.scenery(self.era);
        let horizon = horizon.round_down(scenery.site.filter.step);
        let Some(ended) = floor
            .state
            .former
            .get(self.era)
            .filter(|era| era.until < Some(horizon))
        else {
            return self.advance_within(&scenery, horizon, now, sink);
        };
        self.era += 1;
        let next = floor.scenery(self.era);
        if let Some(until) = ended.until.filter(|&until| until >= self.horizon) {
            self.advance_within(&scenery, until + scenery.site.filter.step, now, sink);
            self.horizon = until + 1e-6;
        }
        self.horizon = self.horizon.round_up(next.site.filter.step);
        self.undetected.configure();
        self.walkers
            .iter_mut()
            .for_each(|walker| walker.change_site(&scenery, &next, self.horizon));
    }

    fn advance_within(&mut self, scenery: &Scenery<'_>, horizon: Time, now: Time, sink: Sink<'_>) {
        let span = self.span.unwrap_or_default();
        let recent = self
            .tracklets
            .all
            .values()
            .filter(|tracklet| tracklet.last().time > self.horizon && tracklet.had_rows());
        self.gait
            .fit(recent.map(|tracklet| &tracklet.measurements[..]));
        link(
            &mut self.tracklets,
            &mut self.passages,
            &self.gait,
            scenery,
            [horizon, now],
        );
        self.admit(horizon, scenery, span);
        let making = Making {
            tracklets: &self.tracklets,
            gait: &self.gait,
            scenery,
            span,
        };
        for walker in self
            .walkers
            .iter_mut()
            .filter(|walker| walker.path.exit.is_none())
        {
            walker.note_tracks(&self.tracklets, horizon);
            walker.path.extend(horizon, &making);
        }
        self.counts.configure(scenery.site);
        self.give_rows(scenery, horizon, sink);
        let needed = FxHashSet::from_iter(
            self.walkers
                .iter()
                .filter(|it| it.path.exit.is_none())
                .map(|it| it.path.tracklet),
        );
        self.tracklets
            .forget(horizon - SMOOTHING.support, |number| {
                needed.contains(&number)
            });
        self.horizon = horizon;
    }

    /// Begins a path for each chain of tracklets whose rows may begin before the horizon, unless it
    /// is clutter.
    fn admit(&mut self, horizon: Time, scenery: &Scenery<'_>, span: [Time; 2]) {
        let continued = FxHashSet::from_iter(
            self.tracklets
                .all
                .values()
                .filter_map(|tracklet| tracklet.successor.next()),
        );
        let making = Making {
            tracklets: &self.tracklets,
            gait: &self.gait,
            scenery,
            span,
        };
        let mut admitted = Vec::new();
        for (&number, tracklet) in self
            .tracklets
            .all
            .iter()
            .filter(|(number, tracklet)| !tracklet.is_claimed && !continued.contains(number))
        {
            let is_due = tracklet.first().time < horizon + SMOOTHING.longest_carry;
            let Some((existence, start)) = is_due
                .then(|| {
                    existence(&self.tracklets, number, span).zip(start_of(tracklet, &self.gait))
                })
                .flatten()
            else {
                continue;
            };
            let path = Path::begin(number, tracklet, &start, self.horizon, &making);
            if path
                .rows
                .front()
                .map_or(tracklet.first().time, |row| row.time)
                < horizon
            {
                self.walkers.push(SmoothedPerson {
                    path,
                    record: None,
                    existence,
                    tracks: BTreeMap::new(),
                    noted: Time(i64::MIN),
                });
                admitted.push(number);
            }
        }
        admitted.into_iter().for_each(|number| {
            _ = self
                .tracklets
                .all
                .entry(number)
                .and_modify(|tracklet| tracklet.is_claimed = true)
        });
    }

    fn give_rows(&mut self, scenery: &Scenery<'_>, horizon: Time, sink: Sink<'_>) {
        let &Scenery {
            site,
            terrain,
            sensors,
            flows,
            ..
        } = scenery;
        let place = Place {
            site,
            terrain,
            flows,
        };
        let mut now = self.horizon;
        while now < horizon {
            self.rows.clear();
            self.retire(now, false, scenery);
            for walker in &mut self.walkers {
                let Some(mut row) = walker.path.rows.pop_front_if(|row| row.time <= now) else {
                    continue;
                };
                let first_row = || {
                    self.last_id += 1;
                    Record::begin(self.last_id, now, row.position)
                };
                let record = walker.record.get_or_insert_with(first_row);
                record.extend(now, row.position, &row.covariance, row.velocity.norm());
                row.source
                    .iter_mut()
                    .for_each(|(_, track)| name_track(track, record.id));
                row.exit = walker.path.bound_for.and_then(|(exit, probability)| {
                    Some((terrain.exits.get(exit)?.name.clone(), probability as f32))
                });
                (row.time, row.person, row.existence) = (now, record.id, walker.existence);
                self.rows.estimates.push(row);
            }
            self.rows.estimates.sort_by_key(|row| row.person);
            let mut evidence = Evidence::default();
            while let Some((_, due)) = self.ticks.pop_front_if(|tick| tick.0 <= now) {
                evidence.watchers = due.watchers.or(evidence.watchers);
                evidence.passages.extend(due.passages);
                evidence.calls.extend(due.calls);
                (self.supplies, self.arrivals) = (due.supplies, due.arrivals);
            }
            evidence.supplies.clone_from(&self.supplies);
            if evidence.watchers.is_some() || self.undetected.knows_watchers_of(site) {
                self.undetected
                    .tick(now, place, &evidence, &self.rows.estimates);
            }
            self.counts.tick(
                now,
                place,
                sensors,
                (&mut self.undetected, &self.arrivals),
                &mut self.rows,
            );
            self.rows.zone_forecasts.clear();
            // A pause of days may lie ahead.
            let waiting = self
                .walkers
                .iter()
                .filter_map(|walker| walker.path.rows.front())
                .map(|row| row.time);
            let next = waiting
                .chain(self.ticks.front().map(|tick| tick.0))
                .min()
                .unwrap_or(horizon);
            let next = if self.rows.estimates.is_empty() {
                next
            } else {
                now
            };
            sink(now, &mut self.rows, &mut self.counts.legs);
            now = next.max((now + 1e-6).round_up(site.filter.step));
        }
    }

    /// Ends the journeys of those who have had their last row, or else of everyone.
    fn retire(&mut self, now: Time, is_last: bool, scenery: &Scenery<'_>) {
        let &Scenery {
            terrain, sensors, ..
        } = scenery;
        let name = |exit: usize| terrain.exits.get(exit).map(|exit| exit.name.clone());
        for walker in &mut self.walkers {
            let is_over = is_last || (walker.path.exit.is_some() && walker.path.rows.is_empty());
            let Some(record) = walker.record.filter(|_| is_over || now == self.horizon) else {
                continue;
            };
            for ((sensor, mut track), [start, end]) in walker.tracks.extract_if(.., |_, span| {
                is_over || now - span[1] > SMOOTHING.track_idle
            }) {
                name_track(&mut track, record.id);
                let sensor = sensors.all[sensor as usize].id.clone();
                self.rows.tracks.push(SensorTrack {
                    time: now,
                    sensor,
                    track,
                    person: record.id,
                    start,
                    end,
                });
            }
            if is_over {
                let ends = [
                    &walker.path.entrance,
                    &walker.path.exit.clone().unwrap_or_default(),
                ];
                let [entrance, exit] = ends.map(|end| end.likeliest());
                let journey = Journey {
                    entrance: entrance.and_then(|it| name(it.0)),
                    exit: exit.and_then(|it| name(it.0)),
                    probabilities: [entrance, exit].map(|end| end.map(|it| it.1)),
                    ..Journey::of(now, record)
                };
                self.counts
                    .share_journey(journey.person, shares_of_journey(ends, &terrain.exits));
                self.rows.journeys.push(journey);
            }
        }
        self.walkers.retain(|walker| {
            !is_last && (walker.path.exit.is_none() || !walker.path.rows.is_empty())
        });
    }
}

impl SmoothedPerson {
    /// Exits keep their names but not their numbers, and the rows from `horizon` on get the new
    /// ticks.
    fn change_site(&mut self, old: &Scenery<'_>, new: &Scenery<'_>, horizon: Time) {
        let renumber = |(exit, probability): (usize, f64)| {
            let name = &old.terrain.exits.get(exit)?.name;
            Some((
                new.terrain
                    .exits
                    .iter()
                    .position(|exit| exit.name == *name)?,
                probability,
            ))
        };
        let path = &mut self.path;
        for End { exits, .. } in path.exit.iter_mut().chain([&mut path.entrance]) {
            *exits = exits.iter().copied().filter_map(renumber).collect();
        }
        path.bound_for = path.bound_for.and_then(renumber);
        path.change_step(old.site.filter.step, new.site.filter.step, horizon);
    }

    fn note_tracks(&mut self, tracklets: &Tracklets, horizon: Time) {
        let measurements = tracklets
            .chain(self.path.tracklet)
            .flat_map(|(_, tracklet)| &tracklet.measurements);
        for seen in measurements
            .skip_while(|seen| seen.time < self.noted)
            .take_while(|seen| seen.time < horizon)
        {
            self.tracks
                .entry((seen.sensor, seen.id.clone().unwrap_or_default()))
                .or_insert([seen.time; 2])[1] = seen.time;
        }
        self.noted = horizon;
    }
}

/// The probability that a chain of tracklets is a person; `None` if it has proved to be clutter.
fn existence(tracklets: &Tracklets, first: u64, span: [Time; 2]) -> Option<f32> {
    let all = tracklets
        .chain(first)
        .flat_map(|(_, tracklet)| &tracklet.measurements);
    let (shown, start) = (
        all.clone().filter(|seen| seen.existence > 0.0),
        all.clone().next()?,
    );
    let (last, best) = (
        shown.clone().last()?,
        shown.clone().map(|seen| seen.existence).fold(0.0, f32::max),
    );
    let is_cut_short = start.time - span[0] < SMOOTHING.least_seconds / 2.0
        || span[1] - last.time < SMOOTHING.least_seconds / 2.0;
    let has_lasted = last.time - start.time >= SMOOTHING.least_seconds
        || (last.position - start.position).norm() >= SMOOTHING.least_metres
        || is_cut_short;
    let is_mostly_shown =
        shown.count() as f64 >= (SMOOTHING.least_shown * all.count() as f64).min(10.0);
    // A detector may doubt someone to the end, but its mistakes do not cross the floor.
    let is_sure = f64::from(best) >= SMOOTHING.least_existence
        || (last.position - start.position).norm() >= SMOOTHING.long_walk;
    (has_lasted && is_mostly_shown && is_sure).then_some(best.min(1.0))
}
