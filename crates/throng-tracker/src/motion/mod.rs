//! How people move: the transition function, exits and forecasts.

pub mod absence;
pub mod belief;
pub mod intent;
pub mod rig;
pub mod rollout;
pub mod surroundings;
pub mod terrain;
#[cfg(test)]
mod tests;
pub mod transition;
pub mod tuning;
pub mod underfoot;
pub mod world;
