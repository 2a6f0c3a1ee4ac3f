//! Setting up a site from a recording: what each sensor saw, a first site file, and the sensors'
//! places.

pub mod calibrate;
pub mod draft;
pub mod editing;
pub mod seen;
