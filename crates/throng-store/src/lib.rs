//! What is kept on disk: the tables, the journal, checkpoints and learned lattices.
//!
//! Its items serve the `throng` crate, and may change in any release.

#![allow(missing_docs, reason = "it is no interface")]

pub mod checkpoint;
pub mod columns;
mod disk;
mod folder;
mod history;
pub mod journal;
mod lattice;
pub mod ledger;
pub mod past;
mod playback;
mod read;
pub mod retention;
mod schema;
mod seal;
mod sites;
mod table;
mod writer;

use throng_files::files;

pub use disk::Disk;
pub use folder::{Claim, Unfinished, require_no_results, warn_if_unfinished};
pub use history::SiteHistory;
pub use lattice::{
    export_lattice, save_lattice, save_lattices, save_lattices_later, starting_lattice,
    starting_lattices,
};
pub use playback::{Playback, SiteOf, journal_at};
pub use read::{Batch, Placing, Run};
pub use sites::sites_in;
pub use table::{parquet_writer, save_table};
pub use writer::{Writer, retain_within};
