//! Who each measurement is of.

pub mod assignment;
pub mod associator;
mod credit;
mod detections;
mod gathering;
mod gating;
mod groups;
mod hungarian;
mod id_evidence;
mod initiation;
mod job;
mod likelihoods;
pub mod merging;
pub mod owners;
pub mod parameters;
pub mod propagation;
pub mod reidentification;
mod returning;
pub mod scan;
mod targets;
pub mod unresolved;
mod update;
mod waves;
pub mod weights;
