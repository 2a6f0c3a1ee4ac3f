//! What the command would have logged, kept until a program takes it.

use std::collections::VecDeque;

/// Older warnings give way, so that a program that never reads them does not grow.
const MOST_WARNINGS: usize = 1000;

#[derive(Default)]
pub struct Warnings(VecDeque<String>);

impl Warnings {
    pub fn add(&mut self, what: impl std::fmt::Display) {
        if self.0.len() == MOST_WARNINGS {
            self.0.pop_front();
        }
        self.0.push_back(what.to_string());
    }

    pub fn take(&mut self) -> impl Iterator<Item = String> {
        self.0.drain(..)
    }
}
