//! One floor: its people, its sensors and what it has learned, and the order in which a tick works
//! on them.

pub mod era;
pub mod floors;
pub mod scenery;
pub mod setup;
pub mod state;
pub mod tick;

use self::era::Era;
use self::scenery::Scenery;
use self::setup::fit_to_site;
use self::state::FloorState;
use crate::association::associator::Associator;
use crate::association::merging::Absorbed;
use crate::association::owners::Owners;
use crate::association::reidentification::Reidentification;
use crate::motion::terrain::Terrain;
use crate::notice::Notice;
use crate::rows::Rows;
use crate::sensor::coverage::Coverage;
use crate::sensor::detection_map::DetectionMap;
use crate::site::{ConfigError, Site};
use crate::station::Level;
use crate::sync::ticks::Pace;
use crate::time::Time;
use crate::track::birth::Births;
use crate::track::handle::Handle;
use crate::track::index::CrowdIndex;
use crate::track::management::Management;
use crate::track::trace::Trace;
use smol_str::SmolStr;
use std::sync::Arc;
use throng_floor::{Bounds, NamedArea};

/// Observations further than this from the floor's box, in metres, are not used.
const FLOOR_MARGIN: f64 = 5.0;

pub struct Floor {
    pub site: Arc<Site>,
    pub state: FloorState,
    pub terrain: Terrain,
    /// Measurements beyond this are not of the floor.
    reach: Bounds,
    /// Where the sensors look: for all together, and for each.
    detection_map: DetectionMap,
    coverage: Vec<Option<Coverage>>,
    index: CrowdIndex,
    owners: Owners,
    associator: Associator,
    reidentification: Reidentification,
    absorbed: Vec<Absorbed>,
    /// Those whose moves the lattice has yet to count.
    walkers: Vec<Handle>,
    management: Management,
    /// What the last tick decided, for the smoother.
    pub trace: Trace,
}

impl Floor {
    /// `notices` get what the state held that no longer fits the site.
    pub fn new(
        site: Arc<Site>,
        mut state: FloorState,
        notices: &mut Vec<Notice>,
    ) -> Result<Self, ConfigError> {
        let terrain = fit_to_site(&mut state, &site, notices)?;
        let reach = terrain.floor.bounds().padded(FLOOR_MARGIN);
        let areas = site.sensors.iter().filter_map(|sensor| {
            Some((state.sensors.number(&sensor.id)?, sensor.coverage.as_ref()?))
        });
        let mut coverage = Vec::from_iter(state.sensors.all.iter().map(|_| None));
        areas
            .clone()
            .for_each(|(number, area)| coverage[number] = Some(Coverage::new(area, reach)));
        let mut owners = Owners::default();
        owners.rebuild(&state.crowd);
        let mut reidentification = Reidentification::default();
        reidentification.index(&state.crowd);
        let people = state
            .crowd
            .iter()
            .filter(|(_, person)| person.identity.shown)
            .count();
        Ok(Self {
            detection_map: DetectionMap::new(terrain.grid(), areas),
            index: CrowdIndex::default(),
            walkers: Vec::new(),
            associator: Associator::new(reach),
            absorbed: Vec::new(),
            management: Management::of(people),
            trace: Trace::default(),
            site,
            state,
            terrain,
            reach,
            coverage,
            owners,
            reidentification,
        })
    }

    /// Returns its number, if there is room for one more.
    pub fn add_sensor(&mut self, id: &SmolStr) -> Option<usize> {
        self.state
            .sensors
            .add(id, self.site.filter.step)
            .inspect(|_| self.coverage.push(None))
    }

    /// Gives a new id to each person whose id is spent.
    pub fn renumber(&mut self, last_id: &mut i64, is_spent: impl Fn(i64) -> bool) {
        let records = self
            .state
            .crowd
            .iter_mut()
            .filter_map(|(_, person)| person.identity.record.as_mut());
        for record in records.filter(|record| is_spent(record.id)) {
            self.state.counts.forget(record.id);
            self.state.undetected.forget(record.id);
            *last_id += 1;
            record.id = *last_id;
        }
    }

    /// Those who had a row in the last tick.
    pub fn people(&self) -> usize {
        self.management.people
    }

    /// Whether time has anyone to act on, shown or not.
    pub fn is_occupied(&self) -> bool {
        self.state.crowd.len() > 0
    }

    /// Head counts go on while nobody is in sight.
    pub fn pace(&self) -> Pace {
        if self.is_occupied() {
            Pace::All
        } else if self.site.zones.is_empty()
            && self.site.limits.is_empty()
            && self.site.counters.is_empty()
            && self.site.vehicle_exits.is_empty()
            && !self.state.undetected.holds_anyone()
        {
            Pace::None
        } else {
            Pace::Seconds
        }
    }

    /// Those that the site file names, or that have been learned.
    pub fn exits(&self) -> &[NamedArea] {
        &self.terrain.exits
    }

    /// As it was in an earlier era, or with a number beyond those as it is now.
    pub fn scenery(&self, era: usize) -> Scenery<'_> {
        let (site, terrain, detection_map, traffic) = match self.state.former.get(era) {
            Some(Era {
                site,
                terrain,
                detection_map,
                traffic,
                ..
            }) => (site, terrain, detection_map, traffic),
            None => (
                &self.site,
                &self.terrain,
                &self.detection_map,
                &self.state.learned.map.traffic,
            ),
        };
        Scenery {
            site,
            terrain,
            detection_map,
            sensors: &self.state.sensors,
            flows: &self.state.learned.map.lattice.flows,
            births: Births::of(site, terrain, traffic),
        }
    }

    /// For a change of the site file: the state that goes on. Its present era ends with the tick `until`.
    pub fn end_era(self, until: Option<Time>) -> FloorState {
        let Self {
            site,
            mut state,
            terrain,
            detection_map,
            ..
        } = self;
        if site.is_traced {
            let traffic = state.learned.map.traffic.clone();
            state.former.push(Era {
                until,
                site,
                terrain,
                detection_map,
                traffic,
            });
        }
        state
    }

    pub fn level<'a>(&'a mut self, rows: &'a mut Rows) -> Level<'a> {
        Level {
            site: &self.site,
            terrain: &self.terrain,
            rows,
            legs: &mut self.state.counts.legs,
        }
    }
}
