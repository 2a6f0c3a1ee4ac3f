//! Dense tables of running sums, stored without their empty cells.

use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Beyond this, single precision would begin to swallow small additions.
pub const MOST_COUNT: f32 = 50_000.0;

#[derive(Clone, Debug, Default)]
pub struct Tally<const N: usize>(pub Vec<[f32; N]>);

impl<const N: usize> Tally<N> {
    pub fn new(len: usize) -> Self {
        Self(vec![[0.0; N]; len])
    }

    pub fn add_up(&mut self, index: usize, weight: f32, values: [f32; N]) -> [f32; N] {
        let sums = &mut self.0[index];
        sums.iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum += weight * value);
        *sums
    }

    /// For sums of which only the means matter: a cell whose count grows too large is halved by
    /// itself.
    pub fn add(&mut self, index: usize, weight: f32, values: [f32; N]) -> [f32; N] {
        if self.add_up(index, weight, values)[0] > MOST_COUNT {
            self.0[index] = self.0[index].map(|sum| sum / 2.0);
        }
        self.0[index]
    }

    pub fn halve(&mut self) {
        self.0
            .iter_mut()
            .filter(|sums| **sums != [0.0; N])
            .for_each(|sums| *sums = sums.map(|sum| sum / 2.0));
    }

    pub fn filled(&self) -> impl Iterator<Item = (usize, &[f32; N])> + Clone {
        self.0
            .iter()
            .enumerate()
            .filter(|(_, sums)| **sums != [0.0; N])
    }
}

/// So many items as a list, which is never held in memory.
struct Streamed<I>(usize, I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Streamed<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.0))?;
        self.1
            .clone()
            .try_for_each(|item| list.serialize_element(&item))?;
        list.end()
    }
}

impl<const N: usize> Serialize for Tally<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let count = self.filled().count();
        let (indexes, values) = (
            self.filled().map(|(index, _)| index),
            self.filled().flat_map(|(_, sums)| sums),
        );
        (
            self.0.len(),
            Streamed(count, indexes),
            Streamed(count * N, values),
        )
            .serialize(serializer)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Tally<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (len, indexes, values): (usize, Vec<usize>, Vec<f32>) =
            Deserialize::deserialize(deserializer)?;
        if len > 1 << 26 || indexes.iter().any(|&index| index >= len) {
            return Err(serde::de::Error::custom("a cell lies outside its table"));
        }
        let mut tally = Self::new(len);
        indexes
            .into_iter()
            .zip(values.as_chunks().0)
            .for_each(|(index, sums)| tally.0[index] = *sums);
        Ok(tally)
    }
}
