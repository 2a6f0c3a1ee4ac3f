//! Work that is due once in a period.

use crate::stored;
use crate::time::Time;

/// Says when a period has begun, although idle ticks are passed over.
#[derive(Clone, Copy, Debug, Default)]
pub struct Metronome(Option<Time>);

stored::store_as!(Metronome => stored::values::Metronome { 0 });

impl Metronome {
    pub fn strikes(&mut self, now: Time, period: f64) -> bool {
        let start = Some(now.round_down(period));
        std::mem::replace(&mut self.0, start) != start
    }
}
