//! The geometry of a walkable floor: areas with holes, grids, and walking distances.
//!
//! Hidden items serve throng's other crates, and may change in any release.

mod area;
mod crs;
mod error;
#[doc(hidden)]
mod field;
mod geometry;
#[doc(hidden)]
mod raster;
#[doc(hidden)]
pub mod shape;

pub use area::{Area, NamedArea, vector};
pub use error::ModelError;
pub use field::DistanceField;
pub use geometry::{BLUR_CELLS, Bounds, Grid, Vec2, capped, left_of, nearest_on_segment, unit};
pub use raster::{Raster, WALL_REACH};
