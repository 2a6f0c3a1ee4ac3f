//! From a sensor's own coordinates to the floor's: calibrations, cameras, lenses and poses.

pub mod calibration;
pub mod camera;
pub mod homography;
pub mod lens;
pub mod pose;
pub mod ring;
