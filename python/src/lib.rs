//! The compiled part of the Python package. `throng/_throng.pyi` has its types.

mod commands;
mod errors;
mod lattice;
mod log;
mod tables;
mod tracker;
mod walkers;

/// The command's own allocator, so that both are as fast.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _throng {
    #[pymodule_export]
    use super::{
        commands::{Work, main},
        errors::{Error, InputError},
        lattice::Lattice,
        log::take_log,
        tables::empty_tables,
        tracker::Tracker,
        walkers::{Geodesic, plan},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
