//! The people, side by side in one array. Each keeps their slot.

use serde::{Deserialize, Serialize};

use super::handle::Handle;
use super::person::Person;
use crate::parallel::share;

pub type Slot = Option<Person>;

/// A thread takes so many slots at a time.
const CHUNK: usize = 32;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Crowd {
    slots: Vec<Slot>,
    vacant: Vec<usize>,
    last_key: u64,
}

/// The people whom one thread may change: everyone, or a list of its own.
pub enum Loan<'a> {
    All(&'a mut Crowd),
    Own(Vec<&'a mut Slot>),
}

impl Loan<'_> {
    /// `place` is theirs in the list.
    pub fn get(&self, place: usize, handle: Handle) -> Option<&Person> {
        match self {
            Self::All(crowd) => crowd.get(handle),
            Self::Own(slots) => slots[place].as_ref(),
        }
    }

    pub fn get_mut(&mut self, place: usize, handle: Handle) -> Option<&mut Person> {
        match self {
            Self::All(crowd) => crowd.get_mut(handle),
            Self::Own(slots) => slots[place].as_mut(),
        }
    }
}

fn handle(slot: usize, person: &Person) -> Handle {
    Handle {
        slot,
        key: person.key,
    }
}

impl Crowd {
    pub fn len(&self) -> usize {
        self.slots.len() - self.vacant.len()
    }

    /// One more than the highest slot.
    pub fn extent(&self) -> usize {
        self.slots.len()
    }

    pub fn admit(&mut self) -> (Handle, &mut Person) {
        let slot = self.vacant.pop().unwrap_or(self.slots.len());
        self.slots
            .resize_with(self.slots.len().max(slot + 1), || None);
        self.last_key += 1;
        let person = self.slots[slot].insert(Person::default());
        (person.key, person.identity.root) = (self.last_key, slot);
        (handle(slot, person), person)
    }

    /// Takes a person off the floor.
    pub fn dismiss(&mut self, handle: Handle) -> Option<Person> {
        let slot = self.slots.get_mut(handle.slot)?;
        let person = slot.take_if(|person| person.key == handle.key)?;
        self.vacant.push(handle.slot);
        if self.len() == 0 {
            self.slots.clear();
            self.vacant.clear();
        }
        Some(person)
    }

    /// Every slot, so that each can be handed to one thread.
    pub fn lend(&mut self) -> Vec<Option<&mut Slot>> {
        self.slots.iter_mut().map(Some).collect()
    }

    /// One person to change, and another to look at.
    pub fn get_both(&mut self, own: Handle, other: Handle) -> Option<(&mut Person, &Person)> {
        let [first, second] = self.slots.get_disjoint_mut([own.slot, other.slot]).ok()?;
        let first = first.as_mut().filter(|person| person.key == own.key);
        first.zip(second.as_ref().filter(|person| person.key == other.key))
    }

    pub fn get(&self, handle: Handle) -> Option<&Person> {
        self.at(handle.slot)
            .filter(|person| person.key == handle.key)
    }

    pub fn get_mut(&mut self, handle: Handle) -> Option<&mut Person> {
        self.at_mut(handle.slot)
            .filter(|person| person.key == handle.key)
    }

    pub fn handle(&self, slot: usize) -> Option<Handle> {
        self.at(slot).map(|person| handle(slot, person))
    }

    pub fn at(&self, slot: usize) -> Option<&Person> {
        self.slots.get(slot)?.as_ref()
    }

    pub fn at_mut(&mut self, slot: usize) -> Option<&mut Person> {
        self.slots.get_mut(slot)?.as_mut()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Handle, &Person)> {
        let slots = self.slots.iter().enumerate();
        slots.filter_map(|(slot, person)| person.as_ref().map(|it| (handle(slot, it), it)))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Handle, &mut Person)> {
        let slots = self.slots.iter_mut().enumerate();
        slots.filter_map(|(slot, person)| person.as_mut().map(|it| (handle(slot, it), it)))
    }

    /// Does independent work on everyone, on the pool's threads if one is given.
    pub fn update(&mut self, pool: Option<&rayon::ThreadPool>, work: impl Fn(&mut Person) + Sync) {
        share(pool, self.slots.chunks_mut(CHUNK), |slots| {
            slots.iter_mut().flatten().for_each(&work)
        });
    }
}
