//! How people walk. Each model stands alone, as published; the filter borrows from all of them.

pub mod avoidance;
pub mod geodesic;
pub mod lattice;
pub mod mem;

use throng_floor::Vec2;

/// A person, seen from above.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    /// In metres.
    pub position: Vec2,
    /// In metres per second.
    pub velocity: Vec2,
    /// In metres.
    pub radius: f64,
}
