//! A train's call at an exit, as a message or a timetable announces it.

use std::collections::VecDeque;

use smol_str::SmolStr;

use crate::rejection::{Reason, Rejection};
use crate::site::Site;
use crate::stored;
use crate::time::Time;

/// So many announcements may wait for their ticks.
const MOST_WAITING: usize = 10_000;
/// One that is stamped further ahead of site time has a wrong clock, and waits only so many seconds.
const LONGEST_WAIT: f64 = 900.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Call {
    pub exit: SmolStr,
    /// Empty for a train that was only noticed.
    pub trip: SmolStr,
    /// A later announcement with the same key replaces this one.
    pub key: SmolStr,
    /// Trains of one line are taken to carry alike.
    pub line: SmolStr,
    /// When it was announced.
    pub time: Time,
    pub arrival: Time,
    pub departure: Time,
    pub is_cancelled: bool,
    /// A timetable's own times replace nothing that is known.
    pub is_planned: bool,
}

stored::store_as!(Call => stored::station::Call {
    exit, trip, key, line, time, arrival, departure, is_cancelled, is_planned
});

impl Call {
    /// The line is the trip's name up to its number, as in `IC 512`.
    pub fn of(exit: SmolStr, trip: SmolStr, [time, arrival, departure]: [Time; 3]) -> Self {
        let line = trip.split_once(' ').map_or_else(
            || trip.trim_end_matches(|it: char| it.is_ascii_digit()),
            |it| it.0,
        );
        Self {
            exit,
            line: line.into(),
            key: trip.clone(),
            trip,
            time,
            arrival,
            departure,
            ..Self::default()
        }
    }

    fn check(&self, site: &Site) -> Result<(), Rejection> {
        let Self {
            exit,
            trip,
            arrival,
            departure,
            ..
        } = self;
        let what = if !site.exits.iter().any(|it| it.name == *exit) {
            format!("is for the exit {exit:?}, which does not exist")
        } else if !site.vehicle_exits.contains(exit) {
            format!("is for the exit {exit:?}, which lacks `vehicles = true` in the site file")
        } else if departure < arrival {
            format!("departs at {departure}, before it arrives at {arrival}")
        } else {
            return Ok(());
        };
        Err(Rejection::new(
            Reason::BadCall,
            format_args!("the call of trip {trip:?} {what}"),
        ))
    }
}

/// Announcements whose ticks have yet to come, in order of arrival.
#[derive(Clone, Debug, Default)]
pub struct Announcements(VecDeque<(Time, Call)>);

stored::store_as!(Announcements => stored::station::Announcements { 0 });

impl Announcements {
    /// `lead` is what is added to all the sensors' times.
    pub fn offer(
        &mut self,
        mut call: Call,
        site: &Site,
        now: Option<Time>,
        lead: f64,
    ) -> Result<(), Rejection> {
        call.check(site)?;
        if self.0.len() == MOST_WAITING {
            return Err(Rejection::new(
                Reason::Full,
                "too many calls wait for their time",
            ));
        }
        [call.time, call.arrival, call.departure] =
            [call.time, call.arrival, call.departure].map(|it| it + lead);
        let due = now.map_or(call.time, |now| call.time.min(now + LONGEST_WAIT));
        self.0
            .insert(self.0.partition_point(|it| it.0 <= due), (due, call));
        Ok(())
    }

    pub fn take_due(&mut self, now: Time) -> Vec<Call> {
        std::iter::from_fn(|| self.0.pop_front_if(|it| it.0 <= now))
            .map(|it| it.1)
            .collect()
    }
}
