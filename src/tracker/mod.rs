//! The tracker, for use in a program of your own: build it from a site, give it frames, and take
//! its rows.
//!
//! It is the engine of `throng run` and `throng replay`, and gives the same rows. It reads no
//! clock, so time passes only as frames come. `examples/embed.rs` and `examples/motion_model.rs`
//! are whole programs.
//!
//! ```
//! use throng::Vec2;
//! use throng::tracker::{Detection, Site, Tracker};
//!
//! let mut tracker = Tracker::new(&Site::parse("name = 'hall'")?)?;
//! for step in 0..50 {
//!     let time = f64::from(step) / 10.0;
//!     tracker.push("lidar", time, [Detection::at(Vec2::new(1.2 * time, 3.0))])?;
//! }
//! let last = tracker.finish().pop().expect("a tick");
//! assert_eq!(last.estimates.len(), 1);
//! assert!((last.estimates[0].velocity.x - 1.2).abs() < 0.1);
//! # Ok::<(), throng::tracker::Error>(())
//! ```

mod detection;
mod error;
mod live;
mod log;
mod site;
mod smoother;
mod tick;
mod warnings;

#[doc(inline)]
pub use throng_tracker::{MeasurementModel, Particle, Transition};

pub use detection::Detection;
pub use error::Error;
pub use live::Tracker;
pub use log::{Frame, Log, LogOptions};
pub use site::Site;
pub use smoother::Smoother;
pub use tick::{Call, Crossing, Estimate, Forecast, Journey, Tick, Visit, Zone};
