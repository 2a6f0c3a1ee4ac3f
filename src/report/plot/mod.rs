//! Pictures, as SVG or PNG.

pub mod crowd;
mod draw;
mod figure;
pub mod lattice;
mod space;
pub mod terrain;

pub use figure::{Figure, INK, Mark, PALETTE, Panel};
