//! The belief: particles, Kalman updates, resampling, and the vector kernels under them.

pub mod ensemble;
pub mod kalman;
pub mod particle_set;
pub mod random;
pub mod resample;
pub mod simd;
