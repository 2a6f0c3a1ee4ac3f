//! The belief: particles, Kalman updates, resampling, and the vector kernels under them.

pub mod chance;
pub mod cloud;
pub mod ensemble;
pub mod kalman;
pub mod lanes;
pub mod resample;
