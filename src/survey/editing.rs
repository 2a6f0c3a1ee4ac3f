//! A site file while the editor has it open: what the page is shown, what a drawing would make of
//! the file, and saving it.

use std::path::PathBuf;

use serde_json::{Value, json};
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_site::drawing::{Drawing, Sensor};
use throng_site::{ConfigError, Document, Picture, Rewrite, Site, read_text};
use throng_tracker::{Frame, Observation, Time, calibrate, strangers};

use super::seen::Seen;

/// So many points of each sensor's tracks are shown, at least so many seconds apart.
const SHOWN_POINTS: usize = 4000;
const SHOWN_SECONDS: f64 = 0.35;

/// A site, or else the mistake with its key.
type Verdict = Result<Site, (ConfigError, String)>;

pub struct Editing {
    path: PathBuf,
    /// The one that is drawn, of `[[floors]]`.
    floor: Option<String>,
    sensors: Vec<Seen>,
    /// Whether the sensors share their coordinates. If they do not, one that is new to the file
    /// begins as not placed.
    has_one_frame: bool,
    /// Those that the site file has as cameras, whether they are in the logs or not.
    cameras: Vec<SmolStr>,
    /// A plan that has been chosen, but not saved yet.
    pub picture: Option<Picture>,
}

fn shown(seen: &Seen) -> Vec<Vec<Vec2>> {
    let mut left = SHOWN_POINTS;
    let thinned = seen.tracks.iter().map(|track| {
        let mut points = track.points.clone();
        points.dedup_by(|next, kept| next.0 - kept.0 < SHOWN_SECONDS);
        Vec::from_iter(points.into_iter().map(|point| point.1))
    });
    thinned
        .take_while(|track| {
            left.checked_sub(track.len())
                .map(|rest| left = rest)
                .is_some()
        })
        .collect()
}

impl Editing {
    pub fn new(
        (path, floor): (PathBuf, Option<String>),
        sensors: Vec<Seen>,
        cameras: Vec<SmolStr>,
    ) -> Result<Self, ConfigError> {
        let strides = Vec::from_iter(
            sensors
                .iter()
                .filter(|seen| !seen.is_of_image)
                .map(|seen| seen.strides.clone()),
        );
        let editing = Self {
            path,
            floor,
            sensors,
            has_one_frame: strangers(&strides).is_empty(),
            cameras,
            picture: None,
        };
        editing.read().map(|_| editing)
    }

    /// The file as it is now, and its version. One that does not exist is named for its path.
    fn read(&self) -> Result<(Document, Rewrite, String), ConfigError> {
        let (text, version) = match read_text(&self.path) {
            Ok(text) => (
                text.clone(),
                format!("{}-{}", text.len(), crc32fast::hash(text.as_bytes())),
            ),
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
                (Rewrite::named(&self.stem()).text(), String::new())
            }
            Err(cause) => {
                return Err(ConfigError(format!(
                    "{}: cannot be read: {cause}",
                    self.path.display()
                )));
            }
        };
        Ok((
            Document::standing_for(&self.path, &text)?,
            Rewrite::parse(&text)?,
            version,
        ))
    }

    fn stem(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into()
    }

    pub fn open(&mut self) -> Result<Value, ConfigError> {
        let (document, _, version) = self.read()?;
        let mut drawing = Drawing::of(&document, self.floor.as_deref());
        let unlisted = Vec::from_iter(
            self.sensors
                .iter()
                .filter(|seen| drawing.sensors.iter().all(|sensor| sensor.id != seen.id)),
        );
        drawing.sensors.extend(
            unlisted
                .into_iter()
                .map(|seen| Sensor::unlisted(&seen.id, self.has_one_frame && !seen.is_of_image)),
        );
        let name = document
            .table()
            .get("plan")
            .and_then(|plan| plan.get("picture")?.as_str());
        let picture = name
            .filter(|_| drawing.plan.is_some() || self.floor.is_none())
            .and_then(|name| Picture::read(&document.path("plan.picture", name.as_ref())).ok());
        let tracks = self
            .sensors
            .iter()
            .filter(|seen| !seen.is_of_image)
            .map(|seen| json!({"sensor": seen.id, "tracks": shown(seen)}));
        let cameras = self
            .sensors
            .iter()
            .filter(|seen| seen.is_of_image)
            .map(|seen| &seen.id)
            .chain(&self.cameras);
        self.picture = None;
        Ok(json!({
            "file": self.path.display().to_string(), "version": version, "drawing": drawing, "picture": picture.map(|it| it.data_url()),
            "tracks": Vec::from_iter(tracks), "cameras": Vec::from_iter(cameras),
        }))
    }

    /// The file that a drawing makes, but for a new plan.
    fn draft(&self, drawing: &Drawing, version: &str) -> Result<(Rewrite, Verdict), ConfigError> {
        let (document, mut file, present) = self.read()?;
        if present != version {
            let advice = "Reload the page to start from that, which drops your changes.";
            return Err(ConfigError(format!(
                "{} has been changed by something else, and is left as it is. {advice}",
                self.path.display()
            )));
        }
        drawing.write(&Drawing::of(&document, self.floor.as_deref()), &mut file);
        let mut checked = file.clone();
        if self.picture.is_some() {
            checked.remove_plan();
        }
        let document = Document::standing_for(&self.path, &checked.text())?;
        Ok((
            file,
            Site::from_document(&document).map_err(|mistake| (mistake, document.faulted_key())),
        ))
    }

    /// The first mistake with the shapes that it is about; or else each camera's residuals, view
    /// and tracks.
    pub fn check(&self, drawing: &Drawing, version: &str) -> Result<Value, ConfigError> {
        let site = match self.draft(drawing, version)?.1 {
            Ok(site) => site,
            Err((mistake, key)) => {
                return Ok(
                    json!({"mistake": mistake.0, "shapes": drawing.shapes_of(&key, &mistake.0), "cameras": []}),
                );
            }
        };
        let cameras = site.sensors.iter().filter_map(|sensor| {
            let calibration =
                site.calibrations.get(&sensor.id).filter(|it| it.size.is_some() || !it.pairs.is_empty())?;
            let residuals = calibration
                .pairs
                .iter()
                .map(|(seen, real)| calibration.place(*seen).map(|fitted| (fitted.0 - real).norm()));
            let on_floor = |seen: &Seen, track: Vec<Vec2>| {
                let observations = track.into_iter().map(|point| Observation::at(None, point)).collect();
                let mut frame =
                    Frame { observations, space: seen.space, ..Frame::new(seen.id.clone(), Time::default()) };
                calibrate(&mut frame, &site, drop);
                Vec::from_iter(frame.observations.iter().map(|seen| seen.position))
            };
            let own = self.sensors.iter().filter(|seen| seen.id == sensor.id);
            let tracks = own.flat_map(|seen| shown(seen).into_iter().map(move |track| on_floor(seen, track)));
            Some(json!({"sensor": sensor.id, "residuals": Vec::from_iter(residuals), "tracks": Vec::from_iter(tracks)}))
        });
        Ok(json!({"mistake": null, "shapes": [], "cameras": Vec::from_iter(cameras)}))
    }

    /// Writes the site file, and a new plan beside it. A drawing with a mistake is not saved.
    pub fn save(&mut self, drawing: &Drawing, version: &str) -> Result<(), ConfigError> {
        let (mut file, site) = self.draft(drawing, version)?;
        let site = site.map_err(|(mistake, _)| mistake)?;
        if self.picture.is_some()
            && site.floors.first().map(|it| &*it.name) != self.floor.as_deref()
        {
            // It has served for tracing, and must not replace the first floor's.
            self.picture = None;
        }
        let refuse = |path: &std::path::Path, cause| {
            ConfigError(format!("cannot write {}: {cause}", path.display()))
        };
        if let Some((picture, bounds)) = self.picture.as_ref().zip(drawing.plan) {
            throng_site::Plan::new(picture.clone(), bounds)
                .ok_or_else(|| ConfigError("the plan has no size".into()))?;
            // Its name follows from its content, so no other file is ever replaced.
            let name = format!(
                "{}-plan-{:08x}.{}",
                self.stem(),
                crc32fast::hash(&picture.bytes),
                picture.ending
            );
            let path = self.path.with_file_name(&name);
            if !path.exists() {
                throng_files::replace(&path, &picture.bytes)
                    .map_err(|cause| refuse(&path, cause))?;
            }
            file.set_plan(Some(&name), bounds);
        }
        file.save(&self.path)
            .map_err(|cause| refuse(&self.path, cause))
    }
}
