//! Ticket gates at the foot of the first platform's stairs. They let fewer through than a train
//! brings, so a queue forms.

use crate::Vec2;

/// Where the gates stand across the hall, and the x of each.
pub const GATE_LINE: f64 = 14.7;
pub const LANES: [f64; 4] = [5.2, 6.4, 7.6, 8.8];
/// Seconds that a gate takes for one person, at the usual busyness.
const SERVICE: f64 = 2.8;
/// Metres between those who queue, and the most places before the stairs.
const SPACING: f64 = 0.7;
const PLACES: usize = 5;

/// Those who wait at one gate, the first in front.
#[derive(Default)]
pub struct Gate {
    pub queue: Vec<u64>,
    free_at: f64,
}

impl Gate {
    /// Where the person of this rank waits.
    pub fn place(lane: usize, rank: usize) -> Vec2 {
        Vec2::new(
            LANES[lane],
            GATE_LINE + 0.2 + SPACING * rank.min(PLACES) as f64,
        )
    }

    /// Lets the first through, if it is free. They must have reached it.
    pub fn admit(&mut self, now: f64, busyness: f64) -> bool {
        let is_free = now >= self.free_at;
        if is_free {
            self.queue.remove(0);
            self.free_at = now + SERVICE / busyness.max(1.0);
        }
        is_free
    }
}
