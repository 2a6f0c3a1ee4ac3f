//! One counter's clock against site time.

use super::parameters::COUNTERS;
use crate::stored;
use crate::time::Time;

/// So many messages must agree on how wrong the clock is.
const AGREEING: u32 = 3;

#[derive(Clone, Debug, Default)]
pub struct Clock {
    /// The seconds that are added to its times.
    pub offset: f64,
    pub odd: Option<Odd>,
    /// Its first message since the last frame: the frames so far, its time, and site time then.
    pub anchor: Option<(u64, Time, Time)>,
}

stored::store_as!(Clock => stored::counters::Clock { offset, odd, anchor });

/// Messages in a row whose times are out of line by about as much.
#[derive(Clone, Copy, Debug)]
pub struct Odd {
    /// Site time less theirs, and site time at the first.
    pub gap: f64,
    pub since: Time,
    /// The time of the last.
    pub last: Time,
    pub messages: u32,
}

stored::store_as!(Odd => stored::counters::Odd { gap, since, last, messages });

impl Clock {
    /// Hears a message's time, with the offset. Returns the seconds by which the offset then
    /// changes. A batch that comes late is no wrong clock, since its gap closes.
    pub fn hear(&mut self, time: Time, now: Time) -> Option<f64> {
        let is_in_line = |gap: f64| (-COUNTERS.clock_slack..=COUNTERS.longest_delay).contains(&gap);
        let gap = now - time;
        if is_in_line(gap) {
            self.odd = None;
            return None;
        }
        if self.offset != 0.0 && is_in_line(gap + self.offset) {
            self.odd = None;
            return Some(-std::mem::take(&mut self.offset));
        }
        // Once site time has followed a message, that was only the first after a lull.
        let is_unfollowed =
            |odd: &Odd| odd.gap > 0.0 || now < odd.last - COUNTERS.clock_slack / 2.0;
        let alike = self
            .odd
            .filter(|odd| (odd.gap - gap).abs() < COUNTERS.clock_slack / 2.0 && is_unfollowed(odd));
        let odd = self.odd.insert(alike.unwrap_or(Odd {
            gap,
            since: now,
            last: time,
            messages: 0,
        }));
        (odd.last, odd.messages) = (time, odd.messages + 1);
        if odd.messages < AGREEING || now - odd.since < COUNTERS.clock_slack {
            return None;
        }
        (self.offset, self.odd) = (self.offset + gap, None);
        Some(gap)
    }

    /// How far site time has come by this clock. Where there are frames it says nothing until they
    /// have paused for `patience` seconds, and then it only carries their time on.
    pub fn claim(&mut self, time: Time, now: Time, (frames, patience): (u64, f64)) -> Time {
        if frames == 0 {
            return time;
        }
        let same = self.anchor.filter(|anchor| anchor.0 == frames);
        let &mut (_, own, then) = self.anchor.insert(same.unwrap_or((frames, time, now)));
        time.min(then + (time - own - patience))
    }
}
