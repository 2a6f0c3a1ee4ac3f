//! All who enter a link one way, seen or not: how many are on it, how many it gives out, and where
//! they began.

use std::collections::{BTreeMap, VecDeque};

use nalgebra::Vector4;
use smol_str::SmolStr;

use super::parameters::LINKS;
use super::transit::{Hypothesis, LONGEST};
use crate::stored;
use crate::time::Time;

/// By entrance: people, and the sums of their seconds, metres and joules per kilogram so far.
#[derive(Clone, Debug, Default)]
pub struct Beginnings(pub BTreeMap<Option<SmolStr>, Vector4<f64>>);

stored::store_as!(Beginnings => stored::station::Beginnings { 0 });

impl Beginnings {
    pub fn at(entrance: Option<SmolStr>) -> Self {
        Self([(entrance, Vector4::x())].into())
    }

    pub fn people(&self) -> f64 {
        self.0.values().map(|sums| sums.x).sum()
    }

    /// So many people who are made up as these are, after a further way with these sums.
    pub fn followed_by(&self, way: Vector4<f64>) -> Self {
        let people = self.people();
        if people < 1e-9 {
            return Self([(None, way)].into());
        }
        let further = Vector4::new(0.0, way.y, way.z, way.w);
        Self(
            self.0
                .iter()
                .map(|(entrance, sums)| {
                    (entrance.clone(), (sums * way.x + further * sums.x) / people)
                })
                .collect(),
        )
    }

    pub fn add(&mut self, others: &Self) {
        for (entrance, sums) in &others.0 {
            *self.0.entry(entrance.clone()).or_default() += sums;
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Flow {
    /// The present second since the epoch, and those who entered in each up to it, newest first.
    second: i64,
    entered: VecDeque<f64>,
    /// Of the last who entered.
    pub beginnings: Beginnings,
    /// The people who are on it, and those whom it gives out in a second.
    pub load: f64,
    pub outflow: f64,
    /// In people a second.
    pub capacity: f64,
}

stored::store_as!(Flow => stored::station::Flow {
    second, entered, beginnings, load, outflow, capacity
});

impl Flow {
    pub fn enter(&mut self, people: &Beginnings) {
        self.entered
            .front_mut()
            .into_iter()
            .for_each(|sum| *sum += people.people());
        self.beginnings.add(people);
        let kept = (LINKS.origin_memory / self.beginnings.people().max(1e-9)).min(1.0);
        self.beginnings.0.retain(|_, sums| {
            *sums *= kept;
            sums.x > 1e-6
        });
    }

    pub fn pass(&mut self, now: Time, transit: &Hypothesis) {
        let second = now.0.div_euclid(1_000_000);
        let passed =
            (second - std::mem::replace(&mut self.second, second)).clamp(0, LONGEST as i64);
        if passed == 0 && !self.entered.is_empty() {
            return;
        }
        let sustained = self
            .entered
            .iter()
            .take(LINKS.sustained as usize)
            .sum::<f64>()
            / LINKS.sustained;
        self.capacity =
            sustained.max(self.capacity * (1.0 - passed as f64 / LINKS.capacity_memory));
        (0..passed.max(1)).for_each(|_| self.entered.push_front(0.0));
        self.entered.truncate(LONGEST as usize);
        (self.load, self.outflow) = (0.0, 0.0);
        for (age, people) in self.entered.iter().enumerate().filter(|it| *it.1 > 0.0) {
            let [before, after] = [-0.5, 0.5].map(|half| transit.survival(age as f64 + half, None));
            self.load += people * before;
            self.outflow += people * (before - after);
        }
    }
}
