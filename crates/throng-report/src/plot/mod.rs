//! Pictures, as SVG or PNG.

pub mod crowd;
mod draw;
mod figure;
pub mod lattice;
pub mod plan;
mod space;
pub mod terrain;

pub use figure::{Colour, Figure, INK, Mark, PALETTE, Panel, Scale};
