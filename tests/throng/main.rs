//! throng as its users drive it. Tests marked `ignore` need outside programs or recordings; `.ci/run` runs them.

mod access;
mod broker;
mod calibration;
mod counts;
mod crashes;
mod daemon;
mod deploy;
mod evaluate;
mod faults;
mod feeds;
mod files;
mod geodesic;
mod lattice;
mod limits;
mod live;
mod mem;
mod outputs;
mod pictures;
mod recordings;
mod replay;
mod scenarios;
mod scenes;
mod site;
mod stored;
mod support;
mod time;
