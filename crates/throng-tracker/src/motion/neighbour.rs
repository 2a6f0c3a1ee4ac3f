//! Someone as others see them.

use throng_floor::Vec2;

/// Someone's estimate, frozen for the tick.
#[derive(Clone, Copy, Debug, Default)]
pub struct Neighbour {
    pub position: Vec2,
    pub velocity: Vec2,
    /// Near 1 for someone in plain sight, and falling as their place blurs.
    pub sharpness: f64,
}
