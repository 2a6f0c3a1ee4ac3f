//! The people, in slots that keep their places.

use serde::{Deserialize, Serialize};

use super::handle::Handle;
use super::person::Person;
use crate::parallel::share;
use crate::prefetch::prefetch;

type Slot = Option<Box<Person>>;

/// How many slots ahead a pass over everyone fetches.
pub const AHEAD: usize = 6;

/// So many people stay in a processor's cache, and need no fetching.
const CACHED: usize = 300;

/// A thread takes so many slots at a time.
const CHUNK: usize = 32;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Crowd {
    slots: Vec<Slot>,
    vacant: Vec<usize>,
    last_key: u64,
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
        let mut person = Box::<Person>::default();
        let slot = self.vacant.pop().unwrap_or(self.slots.len());
        self.slots
            .resize_with(self.slots.len().max(slot + 1), || None);
        self.last_key += 1;
        (person.key, person.identity.root) = (self.last_key, slot);
        (
            Handle {
                slot,
                key: self.last_key,
            },
            self.slots[slot].insert(person),
        )
    }

    /// Takes a person off the floor, for a last look by `farewell`.
    pub fn dismiss(&mut self, handle: Handle, farewell: impl FnOnce(&mut Self, &mut Person)) {
        let Some(mut person) = self.slots[handle.slot].take_if(|person| person.key == handle.key)
        else {
            return;
        };
        self.vacant.push(handle.slot);
        farewell(self, &mut person);
        if self.len() == 0 {
            self.slots.clear();
            self.vacant.clear();
        }
    }

    /// Hands over whoever is in a slot, to be changed on another thread. `None` if they are lent
    /// already.
    pub fn lend(&mut self, slot: usize) -> Option<Box<Person>> {
        self.slots[slot].take()
    }

    pub fn take_back(&mut self, slot: usize, person: Box<Person>) {
        self.slots[slot] = Some(person);
    }

    /// Changes one person while looking at the rest.
    pub fn beside_others(&mut self, handle: Handle, change: impl FnOnce(&mut Person, &Self)) {
        if let Some(mut person) = self
            .slots
            .get_mut(handle.slot)
            .and_then(|slot| slot.take_if(|person| person.key == handle.key))
        {
            change(&mut person, self);
            self.slots[handle.slot] = Some(person);
        }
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
        self.at(slot).map(|person| Handle {
            slot,
            key: person.key,
        })
    }

    pub fn at(&self, slot: usize) -> Option<&Person> {
        self.slots.get(slot)?.as_deref()
    }

    pub fn at_mut(&mut self, slot: usize) -> Option<&mut Person> {
        self.slots.get_mut(slot)?.as_deref_mut()
    }

    /// Starts fetching someone who will be needed soon.
    pub fn expect(&self, slot: usize) {
        if self.slots.len() > CACHED {
            expect(&self.slots, slot);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Handle, &Person)> {
        self.slots.iter().enumerate().filter_map(|(slot, person)| {
            person.as_deref().map(|person| {
                (
                    Handle {
                        slot,
                        key: person.key,
                    },
                    person,
                )
            })
        })
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Handle, &mut Person)> {
        self.slots
            .iter_mut()
            .enumerate()
            .filter_map(|(slot, person)| {
                person.as_deref_mut().map(|person| {
                    (
                        Handle {
                            slot,
                            key: person.key,
                        },
                        person,
                    )
                })
            })
    }

    /// Does independent work on everyone, on the pool's threads if one is given.
    pub fn update(&mut self, pool: Option<&rayon::ThreadPool>, work: impl Fn(&mut Person) + Sync) {
        let is_cached = self.slots.len() <= CACHED;
        let in_turn = |mut slots: &mut [Slot]| {
            while let Some((first, rest)) = slots.split_first_mut() {
                if !is_cached {
                    expect(rest, 2);
                }
                first.iter_mut().for_each(|person| work(person));
                slots = rest;
            }
        };
        share(pool, self.slots.chunks_mut(CHUNK), in_turn);
    }
}

fn expect(slots: &[Slot], slot: usize) {
    slots
        .get(slot)
        .into_iter()
        .flatten()
        .for_each(|person| prefetch::<Person>(person, usize::MAX));
}
