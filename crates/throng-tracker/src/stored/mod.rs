//! The layouts of the journal's records and of the checkpoint's sections, in types that hold
//! nothing but stored data.
//!
//! The encoding names no fields, so a type here must never change once it has been released. A new
//! field needs a new type, a new version of its section, and a step in `snapshot` that leads there.
//! The working state is free to change: the compiler then asks, in its [`store_as`], whether the
//! new field is stored or rebuilt.

pub mod counters;
pub mod counts;
pub mod frames;
pub mod learning;
pub mod placing;
pub mod profiles;
pub mod sensors;
pub mod site_map;
pub mod station;
mod store;
pub mod timeline;
pub mod undetected;
pub mod values;

pub use store::Store;
pub(crate) use store::{store_as, store_variants_as};
