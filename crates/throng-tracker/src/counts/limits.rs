//! Limits on a zone or a line, and the events of crossing them. A lower level to clear at and a time to last
//! keep them from flapping.

use std::collections::{BTreeMap, VecDeque};

use smol_str::SmolStr;

use crate::rows::Event;
use crate::site::Limit;
use crate::stored;
use crate::time::Time;

/// So many events are kept for the page, and for a broker that is away.
const KEPT_EVENTS: usize = 1000;

#[derive(Clone, Debug, Default)]
pub struct Alarms {
    /// By limit: the event that raised it.
    raised: BTreeMap<SmolStr, Event>,
    /// By limit: since when it has been on the other side without a break.
    turning: BTreeMap<SmolStr, Time>,
    /// Oldest first.
    recent: VecDeque<Event>,
    /// By limit: its highest value since it was last kept.
    peaks: BTreeMap<SmolStr, f64>,
}

/// What the section of the limits holds of them: the peaks, and each recent event's start and peak.
pub type Excesses = (BTreeMap<SmolStr, f64>, Vec<(Option<Time>, Option<f64>)>);

stored::store_as!(Alarms => stored::counts::Alarms { raised, turning, recent } rebuilding { peaks });

impl Alarms {
    /// `value` is `None` for a wait that is not known. While evidence is lacking, a limit
    /// can be raised but not cleared.
    pub fn check(
        &mut self,
        now: Time,
        limit: &Limit,
        value: Option<f64>,
        lacks_evidence: bool,
        events: &mut Vec<Event>,
    ) {
        let (was_raised, value) = (self.raised.contains_key(&limit.name), value.unwrap_or(0.0));
        if was_raised || value > limit.above {
            let peak = self.peaks.entry(limit.name.clone()).or_insert(value);
            *peak = peak.max(value);
        } else {
            self.peaks.remove(&limit.name);
        }
        if if was_raised {
            value > limit.clear || lacks_evidence
        } else {
            value <= limit.above
        } {
            self.turning.remove(&limit.name);
        } else if now - *self.turning.entry(limit.name.clone()).or_insert(now) >= limit.seconds {
            let Limit {
                name,
                zone,
                measure,
                horizon,
                above,
                ..
            } = limit.clone();
            self.tell(
                Event {
                    time: now,
                    number: 0,
                    limit: name,
                    zone,
                    measure,
                    horizon,
                    is_raised: !was_raised,
                    value: Some(value),
                    above,
                    since: None,
                    peak: None,
                },
                events,
            );
        }
    }

    /// Clears each limit that the site file no longer has, or that now means something else.
    pub fn forget_others(&mut self, now: Time, limits: &[Limit], events: &mut Vec<Event>) {
        self.turning
            .retain(|name, _| limits.iter().any(|limit| limit.name == *name));
        let is_of = |event: &Event, limit: &Limit| {
            (&limit.name, &limit.zone, limit.measure, limit.horizon)
                == (&event.limit, &event.zone, event.measure, event.horizon)
        };
        while let Some(stale) = self
            .raised
            .values()
            .find(|event| !limits.iter().any(|limit| is_of(event, limit)))
        {
            self.tell(
                Event {
                    time: now,
                    is_raised: false,
                    value: None,
                    ..stale.clone()
                },
                events,
            );
        }
    }

    /// Takes over the events of all floors, and numbers them as one series.
    pub fn number(&mut self, events: &mut Vec<Event>) {
        for event in std::mem::take(events) {
            self.tell(event, events);
        }
    }

    fn tell(&mut self, event: Event, events: &mut Vec<Event>) {
        let mut event = Event {
            number: self.last_number() + 1,
            ..event
        };
        if !event.is_raised {
            event.since = self.raised.get(&event.limit).map(|raised| raised.time);
            event.peak = event.peak.or(self.peaks.remove(&event.limit));
        }
        self.turning.remove(&event.limit);
        match event.is_raised {
            true => self.raised.insert(event.limit.clone(), event.clone()),
            false => self.raised.remove(&event.limit),
        };
        self.recent
            .drain(..usize::from(self.recent.len() == KEPT_EVENTS));
        self.recent.push_back(event.clone());
        events.push(event);
    }

    pub fn excesses(&self) -> Excesses {
        (
            self.peaks.clone(),
            self.recent
                .iter()
                .map(|event| (event.since, event.peak))
                .collect(),
        )
    }

    pub fn restore_excesses(&mut self, (peaks, ended): Excesses) {
        self.peaks = peaks;
        for (event, own) in self.recent.iter_mut().zip(ended) {
            (event.since, event.peak) = own;
        }
    }

    /// Zero before the first event.
    pub fn last_number(&self) -> i64 {
        self.recent.back().map_or(0, |event| event.number)
    }

    /// The events of the limits that are exceeded now.
    pub fn raised(&self) -> impl Iterator<Item = &Event> {
        self.raised.values()
    }

    /// Oldest first.
    pub fn recent(&self) -> impl DoubleEndedIterator<Item = &Event> {
        self.recent.iter()
    }
}
