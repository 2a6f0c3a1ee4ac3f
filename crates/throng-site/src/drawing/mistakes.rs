//! Which shapes a mistake is about, and the mistakes that the site file could not even hold.

use geo::{Intersects, Polygon, Validation};

use super::write::line;
use super::{Drawing, Kind, LISTED, Ring, Sensor};

/// A camera is placed by at least so many marks.
const LEAST_MARKS: usize = 4;

impl Drawing {
    /// What saving would lose, or blame on another shape; with the shapes that it is about.
    pub fn own_mistake(&self, old: &Self) -> Option<(String, Vec<usize>)> {
        let solid = |ring: &Ring| Polygon::new(line(ring), Vec::new());
        let [outlines, _] = self.floor_rings();
        let obstacles = self
            .shapes
            .iter()
            .enumerate()
            .filter(|(_, shape)| shape.kind == Kind::Obstacle);
        if outlines.is_empty() && obstacles.clone().next().is_some() {
            return Some(("obstacles are holes in the floor, and there is none; draw a floor, or remove them too".into(), obstacles.map(|it| it.0).collect()));
        }
        for (index, obstacle) in obstacles {
            if !obstacle.rings.iter().all(|ring| solid(ring).is_valid()) {
                return Some(("this obstacle crosses itself".into(), vec![index]));
            }
            if !obstacle.rings.iter().all(|ring| {
                outlines
                    .iter()
                    .any(|outline| solid(outline).intersects(&solid(ring)))
            }) {
                return Some(("this obstacle lies outside the floor".into(), vec![index]));
            }
        }
        let mistake =
            |sensor: &Sensor| sensor.mistake(old.sensors.iter().find(|was| was.id == sensor.id));
        self.sensors
            .iter()
            .find_map(mistake)
            .map(|text| (text, Vec::new()))
    }

    /// The shapes that a key of the file that it wrote stands for.
    pub fn shapes_of(&self, key: &str, mistake: &str) -> Vec<usize> {
        // Among other floors' entries, only its name says which it is.
        if self.floor.is_some() {
            let first = mistake.split('"').nth(1);
            return (0..self.shapes.len())
                .filter(|&it| Some(&*self.shapes[it].name) == first)
                .collect();
        }
        let mut parts = key.split('.');
        let (list, entry) = (
            parts.next().unwrap_or_default(),
            parts.next().and_then(|index| index.parse::<usize>().ok()),
        );
        let numbered = |kind: Kind| {
            self.shapes
                .iter()
                .enumerate()
                .filter(move |(_, shape)| shape.kind == kind)
        };
        match (
            list,
            LISTED.iter().find(|listed| listed.1 == list).zip(entry),
        ) {
            (_, Some((listed, entry))) => {
                Vec::from_iter(numbered(listed.0).nth(entry).map(|it| it.0))
            }
            ("floor", _) => numbered(Kind::Floor).map(|it| it.0).collect(),
            ("limits", _) => (0..self.shapes.len())
                .filter(|&it| {
                    self.shapes[it]
                        .limits
                        .iter()
                        .any(|limit| limit.entry.is_none() || limit.entry == entry)
                })
                .collect(),
            ("sensors", _) => {
                let id = entry
                    .and_then(|entry| self.sensors.get(entry))
                    .map(|sensor| &sensor.id);
                numbered(Kind::Coverage)
                    .filter(|(_, shape)| Some(&shape.name) == id)
                    .map(|it| it.0)
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Sensor {
    fn mistake(&self, was: Option<&Self>) -> Option<String> {
        let (id, marks) = (&self.id, self.calibration.points.len());
        if marks < LEAST_MARKS && marks != was.map_or(0, |was| was.calibration.points.len()) {
            return Some(format!(
                "camera {id:?} has {marks} marks, and needs {LEAST_MARKS}; add more, or undo them"
            ));
        }
        let has_pose = was
            .and_then(|was| was.camera.as_ref())
            .is_some_and(|camera| camera.has_pose());
        (has_pose && marks == 0 && self.calibration.mirror)
            .then(|| format!("camera {id:?} has a pose, which cannot be mirrored"))
    }
}
