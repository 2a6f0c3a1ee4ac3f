//! What is learned of where people come from and go: the lattice, the exits, and the intensities of
//! births and clutter.

pub mod parameters;
pub mod traffic;
pub mod veer;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use smol_str::{SmolStr, format_smolstr};
use throng_floor::{Area, Bounds, NamedArea};
use throng_models::lattice::{Lattice, MOST_LEARNED_EXITS, Walk};

use crate::site::ConfigError;
use crate::stored::{self, Store};
use traffic::{Event, Traffic};
use veer::Veers;

/// An exit that the lattice keeps routes for.
#[derive(Clone, Debug, PartialEq)]
pub struct KnownExit {
    pub name: SmolStr,
    /// Where it is, if the lattice found it itself.
    pub learned: Option<Bounds>,
}

stored::store_as!(KnownExit => stored::site_map::KnownExit { name, learned });

impl KnownExit {
    pub fn learned_area(&self) -> Option<NamedArea> {
        self.learned.map(|bounds| NamedArea {
            name: self.name.clone(),
            area: Area::rectangle(bounds),
        })
    }
}

/// A journey that begins or ends within so many metres of an exit used it.
pub const DOORSTEP: f64 = 2.5;

/// All that a lattice file holds.
pub struct SiteMap {
    pub lattice: Lattice,
    pub exits: Vec<KnownExit>,
    pub(crate) traffic: Traffic,
    pub(crate) veers: Veers,
}

impl Serialize for SiteMap {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let attachment =
            postcard::to_stdvec(&(self.exits.store(), self.traffic.store(), self.veers.store()))
                .map_err(ser::Error::custom)?;
        (&self.lattice, attachment).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for SiteMap {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::of(Lattice::with_attachment(Deserialize::deserialize(
            deserializer,
        )?))
        .map_err(de::Error::custom)
    }
}

impl SiteMap {
    /// With the exits and the traffic that the lattice carries, if it carries any.
    pub fn of(mut lattice: Lattice) -> Result<Self, ConfigError> {
        let refuse = |cause| {
            ConfigError(format!(
                "the lattice's exits and births cannot be read: {cause}"
            ))
        };
        let attachment = std::mem::take(&mut lattice.attachment);
        if attachment.is_empty() {
            let traffic = Traffic::new(lattice.grid().bounds());
            return Ok(Self {
                lattice,
                exits: Vec::new(),
                traffic,
                veers: Veers::default(),
            });
        }
        let (stored, rest) = postcard::take_from_bytes(&attachment).map_err(refuse)?;
        let (exits, traffic) = Store::restore(stored);
        // An older file ends here.
        let veers = if rest.is_empty() {
            Veers::default()
        } else {
            Veers::restore(postcard::from_bytes(rest).map_err(refuse)?)
        };
        Ok(Self {
            lattice,
            exits,
            traffic,
            veers,
        })
    }

    /// Learns from what the last observation added to a walk. The lattice must catch up before it
    /// is next asked.
    pub fn note_fresh(&mut self, walk: &Walk) {
        self.lattice.note_fresh(walk);
        walk.fresh_footfalls()
            .for_each(|position| self.traffic.record(Event::Stride, position));
    }

    /// Learns where a walk began and ended, and its way to the exit that was taken.
    pub fn finish(&mut self, walk: &Walk, exit: Option<usize>) {
        self.lattice.finish_at(walk, exit);
        let Some((start, end)) = walk.journey() else {
            return;
        };
        self.traffic.record(Event::Setout, start);
        self.traffic.record(Event::Departure, end);
        exit.into_iter()
            .for_each(|exit| self.traffic.record_journey(start, exit));
    }

    pub fn forget_half(&mut self) {
        self.lattice.forget_half();
        self.traffic.halve();
    }

    /// Takes the site file's exits, or where it names none keeps those that were learned. Returns
    /// those that are dropped.
    pub fn adopt_exits(&mut self, named: &[NamedArea]) -> Vec<SmolStr> {
        let exits: Vec<KnownExit> = match named {
            [] => self
                .exits
                .iter()
                .filter(|exit| exit.learned.is_some())
                .cloned()
                .collect(),
            named => named
                .iter()
                .map(|exit| KnownExit {
                    name: exit.name.clone(),
                    learned: None,
                })
                .collect(),
        };
        let dropped = self
            .exits
            .iter()
            .filter(|exit| !exits.contains(exit))
            .map(|exit| exit.name.clone())
            .collect();
        self.set_exits(exits);
        dropped
    }

    /// Changes the list of exits, keeping what is known of those that stay.
    fn set_exits(&mut self, exits: Vec<KnownExit>) {
        let from: Vec<_> = exits
            .iter()
            .map(|exit| self.exits.iter().position(|old| old == exit))
            .collect();
        self.lattice.flows.arrange_exits(&from);
        self.traffic.arrange_exits(&from);
        self.exits = exits;
    }

    /// Adds an exit where many tracks begin and end, if there is such a place without one.
    pub fn learn_exit(&mut self) -> bool {
        let known: Vec<Bounds> = self.exits.iter().filter_map(|exit| exit.learned).collect();
        let Some(bounds) = self
            .traffic
            .find_exit(&known)
            .filter(|_| known.len() < MOST_LEARNED_EXITS)
        else {
            return false;
        };
        let exit = KnownExit {
            name: format_smolstr!("learned-{}", known.len() + 1),
            learned: Some(bounds),
        };
        self.set_exits(self.exits.iter().cloned().chain([exit]).collect());
        true
    }
}
