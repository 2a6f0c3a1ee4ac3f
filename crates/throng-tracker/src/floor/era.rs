//! What the smoother needs of a site file that has been replaced.

use std::sync::Arc;

use crate::motion::terrain::Terrain;
use crate::sensor::detection_map::DetectionMap;
use crate::site::Site;
use crate::site_map::traffic::Traffic;
use crate::time::Time;

pub struct Era {
    /// Its last tick, if it had any.
    pub until: Option<Time>,
    pub site: Arc<Site>,
    pub terrain: Terrain,
    pub detection_map: DetectionMap,
    pub traffic: Traffic,
}
