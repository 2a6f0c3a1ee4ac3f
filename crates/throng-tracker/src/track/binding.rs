//! What each sensor has lately reported of one person.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use smol_str::SmolStr;
use throng_floor::Vec2;

use crate::sensor::model::Posture;
use crate::time::Time;

/// Beyond so many sensors, the one that has gone longest without seeing the person is forgotten.
pub const MOST_BINDINGS: usize = 12;

/// The fields stay in this order, so that a search among bindings reads only their fronts.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[repr(C)]
pub struct Binding {
    pub sensor: usize,
    pub last: Time,
    /// The sensor has said that its track is over.
    pub ended: bool,
    /// The sensor has said that they stay where they are until it reports them again.
    pub still: bool,
    /// As its last measurement showed them.
    pub posture: Posture,
    /// Its id for them, while that holds.
    pub id: Option<SmolStr>,
    pub since: Time,
    /// How far its last measurement was from the prediction on the floor, and its recent ones on
    /// average.
    pub innovation: Vec2,
    pub residual: Vec2,
    /// Where that measurement alone put them.
    pub position: Vec2,
    /// How many pixels taller than expected its box was; zero for a point.
    pub taller: f32,
    /// The square in which it last counted them as a visitor.
    pub square: Option<[i32; 2]>,
    /// For how many seconds it had missed them in plain view when it said that the track was over.
    pub missed: f64,
    /// The id under which it lists them together with others, and their place beside that target
    /// once it has been listed.
    pub within: Option<Box<(SmolStr, Option<Vec2>)>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bindings(SmallVec<[Binding; 2]>);

impl Bindings {
    pub fn iter(&self) -> std::slice::Iter<'_, Binding> {
        self.0.iter()
    }

    pub fn iter_mut(&mut self) -> std::slice::IterMut<'_, Binding> {
        self.0.iter_mut()
    }

    pub fn of(&self, sensor: usize) -> Option<&Binding> {
        self.0.iter().find(|binding| binding.sensor == sensor)
    }

    pub fn of_mut(&mut self, sensor: usize) -> Option<&mut Binding> {
        self.0.iter_mut().find(|binding| binding.sensor == sensor)
    }

    pub fn latest(&self) -> Option<&Binding> {
        self.0.iter().max_by_key(|binding| binding.last)
    }

    /// The latest of any other sensor.
    pub fn latest_besides(&self, sensor: usize) -> Option<&Binding> {
        self.0
            .iter()
            .filter(|binding| binding.sensor != sensor)
            .max_by_key(|binding| binding.last)
    }

    /// Of two by one sensor, the later stays.
    pub fn insert(&mut self, binding: Binding) {
        if let Some(own) = self.of_mut(binding.sensor) {
            if own.last <= binding.last {
                *own = binding;
            }
            return;
        }
        if let Some(stalest) = (0..self.0.len())
            .min_by_key(|&index| self.0[index].last)
            .filter(|_| self.0.len() == MOST_BINDINGS)
        {
            self.0.remove(stalest);
        }
        self.0.push(binding);
    }

    pub fn take_all(&mut self, other: &mut Self) {
        other.0.drain(..).for_each(|binding| self.insert(binding));
    }
}
