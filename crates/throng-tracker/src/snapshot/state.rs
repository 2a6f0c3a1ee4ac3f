//! Everything that must survive a restart, and the sections that hold it.

use super::people::StoredPeople;
use super::sections::{Section, Sections, SnapshotError};
use super::{counts_v2, counts_v3, counts_v4, timeline_v1};
use crate::counts::limits::Alarms;
use crate::floor::state::FloorState;
use crate::learned_parameters::LearnedParameters;
use crate::metronome::Metronome;
use crate::sensor::registry::Sensors;
use crate::station::Station;
use crate::stored::Store;
use crate::sync::timeline::Timeline;
use crate::vehicles::call::Announcements;
use smol_str::SmolStr;

/// The site file that the state ran under. The tracker does not read it.
pub const SITE: Section = Section("site", 1);
pub const TIMELINE: Section = Section("timeline", 2);
pub const SENSORS: Section = Section("sensors", 1);
pub const PEOPLE: Section = Section("people", 1);
pub const LATTICE: Section = Section("lattice", 2);
pub const LEARNING: Section = Section("learning", 1);
pub const COUNTS: Section = Section("counts", 5);
/// An older checkpoint has none, and they are learned anew.
const CORRECTIONS: Section = Section("corrections", 1);
/// The same holds for the strides by which a sensor that has moved is found, and for its
/// correction.
const PLACING: Section = Section("placing", 1);
/// An older checkpoint knows neither counters nor the unseen, who are then not known at first.
const COUNTERS: Section = Section("counters", 1);
const UNDETECTED: Section = Section("undetected", 1);
/// Nor the sensors' profiles, their lags, and the belts. They are learned anew.
const PROFILES: Section = Section("profiles", 1);
/// Nor the links and the trains.
const STATION: Section = Section("station", 1);
const TRAINS: Section = Section("trains", 1);
/// Nor the lines' flows and the limits' peaks: a floor's, and then the site's.
const LIMITS: Section = Section("limits", 1);
const EXCESSES: Section = Section("excesses", 1);
/// The first floor's name, and each further floor's name and sections.
const FLOORS: Section = Section("floors", 1);
type FurtherFloors = (Option<SmolStr>, Vec<(Option<SmolStr>, Vec<u8>)>);
pub const SHEDDING: Section = Section("shedding", 1);
/// The filter's working state, which makes the rows after a restart the same to the last digit. A
/// change to it needs only a new version here: an older one is passed over, and the beliefs are
/// drawn anew from [`PEOPLE`].
const BELIEFS: Section = Section("beliefs", 10);

/// What the engine keeps for the whole site.
#[derive(Default)]
pub struct SiteState {
    pub timeline: Timeline,
    pub last_id: i64,
    pub shedding: u8,
    /// For the check on the sensors, and for their rows.
    pub metronomes: [Metronome; 2],
    pub station: Station,
    pub announcements: Announcements,
    /// The events of all floors, as one series.
    pub alarms: Alarms,
}

pub struct State {
    pub(crate) site: SiteState,
    pub(crate) floors: Vec<FloorState>,
}

pub fn to_sections(
    site: &SiteState,
    first: &FloorState,
    further: &[&FloorState],
) -> Result<Sections, SnapshotError> {
    let mut sections = floor_sections(site, first)?;
    let nested = |floor: &&FloorState| {
        Ok((
            floor.name.clone(),
            floor_sections(site, floor)?.into_bytes()?,
        ))
    };
    let floors: FurtherFloors = (
        first.name.clone(),
        further
            .iter()
            .map(nested)
            .collect::<Result<_, SnapshotError>>()?,
    );
    sections.put(FLOORS, &floors)?;
    sections.put(TIMELINE, &site.timeline.store())?;
    sections.put(
        STATION,
        &(
            site.station.store(),
            site.announcements.store(),
            site.alarms.store(),
        ),
    )?;
    sections.put(EXCESSES, &site.alarms.excesses().store())?;
    sections.put(SHEDDING, &site.shedding)?;
    Ok(sections)
}

fn floor_sections(site: &SiteState, floor: &FloorState) -> Result<Sections, SnapshotError> {
    let mut sections = Sections::default();
    sections.put(SENSORS, &floor.sensors.store())?;
    let profiles = Vec::from_iter(floor.sensors.all.iter().map(|it| it.profile.store()));
    sections.put(
        PROFILES,
        &(profiles, floor.lags.store(), floor.learned.belts.store()),
    )?;
    sections.put(PEOPLE, &StoredPeople::of(&floor.crowd, site.last_id))?;
    sections.put(BELIEFS, &(&floor.crowd, &floor.layout))?;
    let LearnedParameters {
        map,
        learner,
        exit_model,
        corrections,
        models,
        halved,
        ..
    } = &floor.learned;
    sections.put(CORRECTIONS, &corrections.store())?;
    sections.put(LATTICE, map)?;
    sections.put(
        LEARNING,
        &(
            learner.store(),
            exit_model.store(),
            models.store(),
            halved.store(),
        ),
    )?;
    sections.put(COUNTS, &(floor.counts.store(), site.metronomes.store()))?;
    sections.put(
        LIMITS,
        &(
            floor.counts.flows.0.store(),
            floor.counts.alarms().excesses().store(),
        ),
    )?;
    sections.put(PLACING, &floor.watch.store())?;
    sections.put(COUNTERS, &floor.counters.store())?;
    sections.put(UNDETECTED, &floor.undetected.store())?;
    sections.put(
        TRAINS,
        &(
            floor.undetected.trains.store(),
            (floor.undetected.waiting(), floor.undetected.unaccounted()).store(),
            floor.counts.zones.trains.store(),
        ),
    )?;
    Ok(sections)
}

impl State {
    pub fn from_sections(mut sections: Sections) -> Result<Self, SnapshotError> {
        let (name, further): FurtherFloors = sections.take_if_current(FLOORS)?.unwrap_or_default();
        let (first, last_id, metronomes) = take_floor(name, &mut sections)?;
        let of_floor = || {
            (
                Station::default(),
                Announcements::default(),
                first.counts.alarms().clone(),
            )
        };
        let (station, announcements, mut alarms): (_, _, Alarms) = sections
            .take_if_current(STATION)?
            .map_or_else(of_floor, Store::restore);
        alarms.restore_excesses(
            sections
                .take_if_current(EXCESSES)?
                .map(Store::restore)
                .unwrap_or_default(),
        );
        sections.upgrade(Section(TIMELINE.0, 1), timeline_v1::into_version_2)?;
        let site = SiteState {
            timeline: Store::restore(sections.take(TIMELINE)?),
            shedding: sections.take(SHEDDING)?,
            last_id,
            metronomes,
            station,
            announcements,
            alarms,
        };
        let mut floors = vec![first];
        for (name, bytes) in further {
            let mut own = Sections::from_bytes(&bytes)?;
            floors.push(take_floor(name, &mut own)?.0);
            own.require_all_taken()?;
        }
        sections.require_all_taken().map(|()| Self { site, floors })
    }
}

/// Also gives the site's last id and its metronomes, which a floor's sections hold.
fn take_floor(
    name: Option<SmolStr>,
    sections: &mut Sections,
) -> Result<(FloorState, i64, [Metronome; 2]), SnapshotError> {
    let people: StoredPeople = sections.take(PEOPLE)?;
    let (crowd, layout) = sections
        .take_if_current(BELIEFS)?
        .unwrap_or_else(|| (people.to_crowd(), None));
    let ((learner, exit_model), (models, halved)) = Store::restore(sections.take(LEARNING)?);
    sections.upgrade(Section(COUNTS.0, 1), counts_v2::from_version_1)?;
    sections.upgrade(Section(COUNTS.0, 2), counts_v2::into_version_3)?;
    sections.upgrade(Section(COUNTS.0, 3), counts_v3::into_version_4)?;
    sections.upgrade(Section(COUNTS.0, 4), counts_v4::into_version_5)?;
    let corrections = sections
        .take_if_current(CORRECTIONS)?
        .map(Store::restore)
        .unwrap_or_default();
    let (counts, metronomes) = Store::restore(sections.take(COUNTS)?);
    let mut sensors: Sensors = Store::restore(sections.take(SENSORS)?);
    let (profiles, lags, belts): (Vec<_>, _, _) = sections
        .take_if_current(PROFILES)?
        .map(Store::restore)
        .unwrap_or_default();
    for (sensor, profile) in sensors.all.iter_mut().zip(profiles) {
        sensor.profile = profile;
    }
    let mut floor = FloorState {
        name,
        former: Vec::new(),
        sensors,
        lags,
        learned: LearnedParameters {
            map: sections.take(LATTICE)?,
            belts,
            learner,
            exit_model,
            corrections,
            models,
            halved,
        },
        watch: sections
            .take_if_current(PLACING)?
            .map(Store::restore)
            .unwrap_or_default(),
        counters: sections
            .take_if_current(COUNTERS)?
            .map(Store::restore)
            .unwrap_or_default(),
        undetected: sections
            .take_if_current(UNDETECTED)?
            .map(Store::restore)
            .unwrap_or_default(),
        crowd,
        layout,
        counts,
    };
    let (trains, (waiting, unaccounted), effect) = sections
        .take_if_current(TRAINS)?
        .map(Store::restore)
        .unwrap_or_default();
    (floor.undetected.trains, floor.counts.zones.trains) = (trains, effect);
    let (flows, excesses) = sections
        .take_if_current(LIMITS)?
        .map(Store::restore)
        .unwrap_or_default();
    floor.counts.flows.0 = flows;
    floor.counts.zones.alarms.restore_excesses(excesses);
    floor.undetected.restore_waiting(waiting);
    floor.undetected.restore_unaccounted(unaccounted);
    Ok((floor, people.last_id, metronomes))
}
