//! What is kept on disk: the tables, the journal, checkpoints and learned lattices.

pub mod checkpoint;
mod columns;
mod envelope;
mod files;
mod folder;
pub mod journal;
mod lattice;
mod read;
mod table;
mod writer;

pub use folder::{Lock, lock, require_no_results};
pub use lattice::{export_lattice, save_lattice, save_lattice_later, starting_lattice};
pub use read::{Placing, read_estimates};
pub use writer::Writer;
