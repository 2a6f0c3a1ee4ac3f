//! Everything that must survive a restart, and the sections that hold it.

use serde::{Deserialize, Serialize};
use throng_floor::Vec2;

use super::people::StoredPeople;
use super::sections::{Section, Sections, SnapshotError};
use super::{counts_v2, counts_v3, timeline_v1};
use crate::counts::Counts;
use crate::knowledge::Knowledge;
use crate::metronome::Metronome;
use crate::placing::watch::Watch;
use crate::sensor::registry::Sensors;
use crate::settings::FilterKind;
use crate::stored::Store;
use crate::sync::timeline::Timeline;
use crate::track::crowd::Crowd;

/// The site file that the state ran under. The tracker does not read it.
pub const SITE: Section = Section("site", 1);
pub const TIMELINE: Section = Section("timeline", 2);
pub const SENSORS: Section = Section("sensors", 1);
pub const PEOPLE: Section = Section("people", 1);
pub const LATTICE: Section = Section("lattice", 2);
pub const LEARNING: Section = Section("learning", 1);
pub const COUNTS: Section = Section("counts", 4);
/// An older checkpoint has none, and they are learned anew.
const CORRECTIONS: Section = Section("corrections", 1);
/// The same holds for the strides by which a sensor that has moved is found, and for its correction.
const PLACING: Section = Section("placing", 1);
pub const SHEDDING: Section = Section("shedding", 1);
/// The filter's working state, which makes the rows after a restart the same to the last digit. A change to it needs only
/// a new version here: an older one is passed over, and the beliefs are drawn anew from [`PEOPLE`].
const BELIEFS: Section = Section("beliefs", 6);

/// What the layout of a stored belief depends on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub origin: Vec2,
    pub particles: usize,
    pub kind: FilterKind,
}

pub struct State {
    pub(crate) timeline: Timeline,
    pub(crate) sensors: Sensors,
    pub(crate) crowd: Crowd,
    pub(crate) knowledge: Knowledge,
    /// `None` while the beliefs have yet to be drawn.
    pub(crate) layout: Option<Layout>,
    pub(crate) last_id: i64,
    pub(crate) shedding: u8,
    pub(crate) counts: Counts,
    pub(crate) watch: Watch,
    /// For the check on the sensors, and for their rows.
    pub(crate) metronomes: [Metronome; 2],
}

impl State {
    pub fn to_sections(&self) -> Result<Sections, SnapshotError> {
        let mut sections = Sections::default();
        sections.put(TIMELINE, &self.timeline.store())?;
        sections.put(SENSORS, &self.sensors.store())?;
        sections.put(PEOPLE, &StoredPeople::of(&self.crowd, self.last_id))?;
        sections.put(BELIEFS, &(&self.crowd, &self.layout))?;
        let Knowledge { place, learner, exit_model, corrections, models, halved } = &self.knowledge;
        sections.put(CORRECTIONS, &corrections.store())?;
        sections.put(LATTICE, place)?;
        sections.put(LEARNING, &(learner.store(), exit_model.store(), models.store(), halved.store()))?;
        sections.put(COUNTS, &(self.counts.store(), self.metronomes.store()))?;
        sections.put(PLACING, &self.watch.store())?;
        sections.put(SHEDDING, &self.shedding)?;
        Ok(sections)
    }

    pub fn from_sections(mut sections: Sections) -> Result<Self, SnapshotError> {
        let people: StoredPeople = sections.take(PEOPLE)?;
        let (crowd, layout) = sections.take_if_current(BELIEFS)?.unwrap_or_else(|| (people.to_crowd(), None));
        let ((learner, exit_model), (models, halved)) = Store::restore(sections.take(LEARNING)?);
        sections.upgrade(Section(TIMELINE.0, 1), timeline_v1::into_version_2)?;
        sections.upgrade(Section(COUNTS.0, 1), counts_v2::from_version_1)?;
        sections.upgrade(Section(COUNTS.0, 2), counts_v2::into_version_3)?;
        sections.upgrade(Section(COUNTS.0, 3), counts_v3::into_version_4)?;
        let corrections = sections.take_if_current(CORRECTIONS)?.map(Store::restore).unwrap_or_default();
        let (counts, metronomes) = Store::restore(sections.take(COUNTS)?);
        let state = Self {
            timeline: Store::restore(sections.take(TIMELINE)?),
            sensors: Store::restore(sections.take(SENSORS)?),
            knowledge: Knowledge { place: sections.take(LATTICE)?, learner, exit_model, corrections, models, halved },
            shedding: sections.take(SHEDDING)?,
            last_id: people.last_id,
            watch: sections.take_if_current(PLACING)?.map(Store::restore).unwrap_or_default(),
            crowd,
            layout,
            counts,
            metronomes,
        };
        sections.require_all_taken().map(|()| state)
    }
}
