//! Track management: who is believed to be on the floor, which belief speaks for them, and who is
//! deleted.

use throng_floor::Vec2;

use super::birth::Births;
use super::crowd::Crowd;
use super::handle::Handle;
use super::parameters::TRACK;
use super::person::Person;
use super::record::Record;

use crate::time::Time;

#[derive(Default)]
pub struct Management {
    /// For each slot, the slot whose belief represents that identity.
    representatives: Vec<usize>,
    pub leavers: Vec<Handle>,
    /// Those who have a row.
    pub people: usize,
}

/// Someone who has a row.
pub struct Shown<'a> {
    pub id: i64,
    pub person: &'a Person,
    /// Whose belief speaks for them: their own, or that of a new track that is taken to be them.
    pub representative: &'a Person,
}

impl Management {
    /// Before the first tick, with so many people shown already.
    pub fn of(people: usize) -> Self {
        Self {
            people,
            ..Self::default()
        }
    }

    /// As of the last decision.
    pub fn shown<'a>(&'a self, crowd: &'a Crowd) -> impl Iterator<Item = Shown<'a>> {
        self.representatives
            .iter()
            .enumerate()
            .filter_map(|(slot, &representative)| {
                let representative = crowd
                    .at(representative)
                    .filter(|it| it.identity.shown && it.identity.root == slot)?;
                let person = crowd.at(slot)?;
                Some(Shown {
                    id: person.identity.record?.id,
                    person,
                    representative,
                })
            })
    }

    /// `tentative` tracks come oldest first. Each newcomer gets the id after `last_id`.
    pub fn decide(
        &mut self,
        now: Time,
        crowd: &mut Crowd,
        tentative: &[Handle],
        (births, max_unseen): (&Births<'_>, f64),
        last_id: &mut i64,
    ) {
        self.choose_representatives(crowd, tentative);
        self.people = 0;
        for (slot, &representative) in self.representatives.iter().enumerate() {
            let Some(identity) = crowd.at_mut(slot) else {
                continue;
            };
            let (has_rows, least) = (
                identity.identity.record.is_some(),
                if identity.history.confirmed {
                    TRACK.hopeless
                } else {
                    TRACK.worth_following
                },
            );
            if identity.identity.root != slot {
                continue;
            }
            identity.identity.shown = false;
            let unseen = now - identity.history.last_seen;
            if representative == slot
                && (identity.existence.probability() < least
                    || (unseen > max_unseen
                        && (unseen > TRACK.longest_hold || !identity.is_held())))
            {
                self.leavers.push(Handle {
                    slot,
                    key: identity.key,
                });
            } else if let Some(person) = crowd.at_mut(representative) {
                person.identity.shown = deserves_row(person, has_rows, births);
                let (state, position) = (&person.belief.state, person.summary.on_floor);
                let row = person
                    .identity
                    .shown
                    .then(|| (state.position_covariance(), state.velocity().norm()));
                if let Some(((covariance, speed), identity)) = row.zip(crowd.at_mut(slot)) {
                    let first_row = || {
                        *last_id += 1;
                        Record::begin(*last_id, now, position)
                    };
                    identity
                        .identity
                        .record
                        .get_or_insert_with(first_row)
                        .extend(now, position, &covariance, speed);
                    self.people += 1;
                }
            }
        }
    }

    /// Deletes at once those whose rows have ended, who were last seen by `last`, and who have `gone_on` where the floor cannot
    /// follow.
    pub fn release(&mut self, last: Time, crowd: &Crowd, gone_on: impl Fn(&Person) -> bool) {
        for (handle, person) in crowd.iter() {
            let has_ended = person.identity.record.is_some()
                && !person.identity.shown
                && person.history.last_seen <= last;
            if has_ended
                && self.representatives[handle.slot] == handle.slot
                && person.identity.root == handle.slot
                && person.belief.is_coasting()
                && gone_on(person)
                && !self.leavers.contains(&handle)
            {
                self.leavers.push(handle);
            }
        }
    }

    /// A hypothesis is always of someone older, so that person's own root is known by then.
    fn choose_representatives(&mut self, crowd: &mut Crowd, tentative: &[Handle]) {
        self.representatives.clear();
        self.representatives.extend(0..crowd.extent());
        for &handle in tentative {
            let Some(person) = crowd.get(handle) else {
                continue;
            };
            let chosen = person.tentative.as_ref().and_then(|it| it.chosen);
            let hypothesised = chosen.and_then(|chosen| crowd.get(chosen));
            let root = hypothesised.map_or(handle.slot, |it| it.identity.root);
            let representative = crowd.at(self.representatives[root]);
            if representative.is_some_and(|it| it.history.last_seen < person.history.last_seen) {
                self.representatives[root] = handle.slot;
            }
            if let Some(person) = crowd.get_mut(handle) {
                (person.identity.root, person.identity.shown) = (root, false);
            }
        }
    }
}

fn deserves_row(person: &Person, has_rows: bool, births: &Births<'_>) -> bool {
    // A wall may be drawn a little off, but an open edge is where the floor ends.
    let is_outside =
        |position: Vec2| births.open_edges && !births.terrain.is_within_outline(position);
    let (beyond, probability) = (
        (person.summary.centre - person.summary.on_floor).norm(),
        person.existence.probability(),
    );
    let is_coasting = person.belief.is_coasting();
    if has_rows {
        // Particles that walls hold in are on the floor, wherever their centre is.
        let is_held_in = is_coasting && !person.loss.leaving;
        let has_stepped_off =
            beyond > TRACK.edge_margin || (beyond > 0.0 && is_outside(person.summary.centre));
        return probability
            >= if is_coasting && person.loss.exposed {
                TRACK.likely_if_exposed
            } else {
                TRACK.likely
            }
            && (is_held_in || !has_stepped_off)
            && person.nature.by_looks() >= TRACK.likely;
    }
    person.is_convincing()
        && beyond <= TRACK.edge_margin
        && person.nature.probability() >= TRACK.real
}
