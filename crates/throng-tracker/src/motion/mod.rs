//! How people move: the transition function, exits and forecasts.

pub mod belief;
pub mod belts;
mod custom_step;
mod exit_features;
pub mod exit_model;
pub mod field_samples;
pub mod fixture;
pub mod forecaster;
pub mod intent;
pub mod missed_detection;
pub mod neighbour;
pub mod parameters;
pub mod published;
#[cfg(test)]
mod published_tests;
pub mod stream;
pub mod surroundings;
pub mod terrain;
#[cfg(test)]
mod tests;
pub mod transition;
pub mod tuning;
pub mod world;
