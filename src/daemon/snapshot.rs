//! The present state of the floor, for whoever asks. The engine pins up a copy and goes on; no
//! reader can hold it up.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_models::lattice::Current;
use throng_site::NamedArea;
use throng_tracker::{
    CounterStatus, Estimate, Event, FloorCount, Forecast, Haze, LikelyExits, LinkLoad, NextTrain,
    SensorStatus, Time, ZoneCount, ZoneForecast,
};

#[derive(Clone, Default)]
pub struct Scene {
    /// The last tick that has its estimates, and the last that has its counts too.
    pub time: Option<Time>,
    pub counted: Option<Time>,
    pub estimates: Vec<Estimate>,
    pub forecasts: Vec<Forecast>,
    pub likely_exits: FxHashMap<i64, LikelyExits>,
    /// The last rows of each floor, and of each zone.
    pub floors: Vec<FloorCount>,
    pub zones: Vec<ZoneCount>,
    pub zone_forecasts: Vec<ZoneForecast>,
    /// By zone, its head counts of the last minutes.
    pub history: Arc<BTreeMap<SmolStr, VecDeque<(Time, f64)>>>,
    /// The recent events, oldest first, and those of the limits that are exceeded now.
    pub events: Arc<[Event]>,
    pub raised: Arc<[Event]>,
    /// By line, those who crossed toward its right and toward its left since the start.
    pub crossings: BTreeMap<SmolStr, [f64; 2]>,
    pub sensors: Vec<SensorStatus>,
    pub counters: Vec<CounterStatus>,
    pub links: Vec<LinkLoad>,
    pub trains: Vec<NextTrain>,
    pub haze: Arc<Haze>,
    pub exits: Arc<[NamedArea]>,
    pub currents: Arc<[Current]>,
}

#[derive(Default)]
pub struct Snapshot {
    scene: Mutex<Arc<Scene>>,
    /// The people of a tick as JSON, which is written once however many ask.
    pub(super) written: Mutex<Option<(Option<Time>, axum::body::Bytes)>>,
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Snapshot {
    pub fn scene(&self) -> Arc<Scene> {
        Arc::clone(&locked(&self.scene))
    }

    /// In place, unless a reader still has the scene, who then keeps the old one.
    pub fn change(&self, change: impl FnOnce(&mut Scene)) {
        change(Arc::make_mut(&mut locked(&self.scene)));
    }
}
