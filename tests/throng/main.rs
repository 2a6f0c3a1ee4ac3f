//! throng as its users drive it. Tests marked `ignore` need outside programs or recordings; `.ci/run` runs them.

mod daemon;
mod evaluate;
mod geodesic;
mod lattice;
mod mem;
mod outside;
mod pictures;
mod replay;
mod scenarios;
mod scenes;
mod site;
mod stored;
mod support;
mod time;
