//! The devices that count passages and follow nobody. Their readings wait for their ticks, and then
//! become passages for the intensity.

mod arrival;
mod clock;
mod device;
mod health;
mod parameters;
pub mod reading;

use std::collections::{BTreeMap, VecDeque};

use smol_str::SmolStr;

use crate::fault::{Fault, FaultKind};
use crate::notice::Notice;
use crate::rejection::{Reason, Rejection};
use crate::rows::CounterStatus;

use crate::site::Site;
use crate::stored;
use crate::time::Time;
use crate::undetected::evidence::{Counting, Passages};
use arrival::Jump;
use clock::Clock;
use device::Device;
use health::Health;
use parameters::COUNTERS;
use reading::Reading;

#[derive(Clone, Debug, Default)]
pub struct Counter {
    /// The line that it stands for, if it is listed by the id of a device with several.
    line: Option<SmolStr>,
    /// The [kind](Reading::kind) of its readings that is used.
    kind: [bool; 2],
    /// Its last readings as they came.
    recent: VecDeque<(Time, [Option<u64>; 2])>,
    clock: Clock,
    device: Device,
    health: Health,
    /// The tick of its last reading.
    heard: Option<Time>,
    /// All that it has counted, in and out.
    passed: [f64; 2],
    told_silent: bool,
}

stored::store_as!(Counter => stored::counters::Counter {
    line, kind, recent, clock, device, health, heard, passed, told_silent
});

#[derive(Clone, Debug, Default)]
pub struct Counters {
    all: BTreeMap<SmolStr, Counter>,
    /// By site time, and then in order of arrival.
    waiting: BTreeMap<(Time, u64), Reading>,
    arrivals: u64,
    jump: Option<Jump>,
}

stored::store_as!(Counters => stored::counters::Counters { all, waiting, arrivals, jump });

impl Counter {
    /// A second kind of reading describes the same passages, unless the first kind has ceased.
    fn follows(&mut self, reading: &Reading) -> bool {
        if reading.kind() != self.kind {
            let patience =
                COUNTERS.silent_periods * self.device.period().unwrap_or(COUNTERS.assumed_period);
            let start = reading.since.unwrap_or(reading.time);
            if self
                .device
                .heard
                .is_some_and(|heard| start - heard < patience)
            {
                return false;
            }
            (self.kind, self.device) = (reading.kind(), Device::default());
        }
        true
    }
}

impl Counters {
    pub fn configure(&mut self, site: &Site) {
        let mut old = std::mem::take(&mut self.all);
        for listed in &site.counters {
            self.all.insert(
                listed.id.clone(),
                old.remove(&listed.id).unwrap_or_default(),
            );
        }
    }

    /// Adds what the readings come to that are due by a tick.
    pub fn take_due(
        &mut self,
        now: Time,
        site: &Site,
        passages: &mut Vec<Passages>,
        notices: &mut Vec<Notice>,
    ) {
        while let Some(entry) = self
            .waiting
            .first_entry()
            .filter(|entry| entry.key().0 <= now)
        {
            let reading = entry.remove();
            let number = site
                .counters
                .iter()
                .position(|listed| listed.id == reading.counter);
            passages
                .extend(number.and_then(|number| self.take(now, number, &reading, site, notices)));
        }
    }

    fn take(
        &mut self,
        now: Time,
        number: usize,
        reading: &Reading,
        site: &Site,
        notices: &mut Vec<Notice>,
    ) -> Option<Passages> {
        let id = &reading.counter;
        let counter = self.all.get_mut(id)?;
        let width = site.width_of(site.counters[number].place);
        let differenced = counter
            .follows(reading)
            .then(|| counter.device.take(reading, width))??;
        if let Some(people) = differenced.impossible {
            let seconds = differenced.span[1] - differenced.span[0];
            let what = format_args!(
                "jumps by {people} passages in the {seconds:.0} s up to {}, more than {width:.1} m can let through; those are left out",
                reading.time
            );
            notices.push(Notice::Rejected(Rejection::of_counter(
                id,
                Reason::BadCount,
                what,
            )));
        }
        if std::mem::take(&mut counter.told_silent) {
            notices.push(Notice::CounterRecovered(id.clone()));
        }
        counter.heard = Some(now);
        counter.health.note_own(differenced.people);
        let people = differenced.people.map(|people| people.unwrap_or(0.0));
        counter.passed = [0, 1].map(|way| counter.passed[way] + people[way]);
        for way in (0..2).filter(|&way| people[way] > 0.0) {
            for (_, other) in self.all.iter_mut().filter(|it| it.0 != id) {
                // Of a sum, only the part since its last message is what it has lacked.
                let [from, until] = differenced.span;
                let since = other.heard.filter(|&heard| heard > from && until > from);
                let part = since.map_or(1.0, |heard| ((until - heard) / (until - from)).max(0.0));
                other
                    .health
                    .note_others(way, people[way], part, site.counters.len());
            }
        }
        Some(Passages {
            counter: number,
            span: differenced.span,
            people: differenced.people,
        })
    }

    /// Who is at work, in the site's order. Tells of each that has fallen silent.
    pub fn check(&mut self, now: Time, site: &Site, notices: &mut Vec<Notice>) -> Vec<Counting> {
        let counting = |id: &SmolStr| {
            let counter = self.all.entry(id.clone()).or_default();
            let is_working = counter
                .health
                .is_working(&counter.device, counter.heard, now);
            if !is_working && !std::mem::replace(&mut counter.told_silent, true) {
                let since = counter
                    .heard
                    .map_or("the start".into(), |heard| heard.to_string());
                let what = format_args!("has sent nothing since {since}; it is no evidence now");
                notices.push(Notice::Fault(Fault::of_counter(
                    id,
                    FaultKind::Silent,
                    what,
                )));
            }
            let ways = Some(counter.device.ways).filter(|ways| ways.contains(&true));

            Counting {
                is_working,
                period: counter.device.period(),
                ways: ways.unwrap_or([true; 2]),
            }
        };
        site.counters
            .iter()
            .map(|listed| &listed.id)
            .map(counting)
            .collect()
    }

    /// As of a tick, and `stalled` seconds in which no other could follow.
    pub fn status(&self, time: Time, stalled: f64) -> impl Iterator<Item = CounterStatus> {
        self.all.iter().map(move |(id, counter)| {
            let silence = counter.heard.map(|heard| time - heard + stalled);
            CounterStatus {
                time,
                id: id.clone(),
                state: counter.health.state(&counter.device, silence),
                silence,
                period: counter.device.period(),
                clock_offset: counter.clock.offset,
                passed: counter.passed,
            }
        })
    }
}
