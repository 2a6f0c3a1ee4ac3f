//! A site file while the editor has it open: what the page is shown, what a drawing would make of
//! the file, and saving it.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};
use smol_str::SmolStr;
use throng_floor::Vec2;
use throng_site::drawing::{Drawing, Sensor, Versions};
use throng_site::{ConfigError, Document, Picture, Rewrite, Site, read_text};
use throng_tracker::{Frame, Observation, Space, Time, calibrate, strangers};

use super::seen::Seen;

/// So many points of each sensor's tracks are shown, at least so many seconds apart.
const SHOWN_POINTS: usize = 4000;
const SHOWN_SECONDS: f64 = 0.35;

/// A mark that lands so many metres from its place is probably set wrongly.
const WORST_RESIDUAL: f64 = 0.5;
/// So many plans are held that have been chosen and not saved.
const HELD_PICTURES: usize = 8;

/// A site; or else the mistake, with the shapes that it is about.
type Verdict = Result<Site, (String, Vec<usize>)>;

/// All that a page knows, so that the editor need remember nothing of it.
#[derive(Deserialize)]
pub struct Draft {
    /// The text of the file as the page opened it. Each drawing is written into this, so that undoing
    /// a saved change gives the file back as it was.
    base: String,
    /// The text of the file as it was last opened or saved, if there was one; and the drawing then.
    known: Option<String>,
    saved: Drawing,
    drawing: Drawing,
}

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
    /// Plans that have been chosen, each with the name that it would be saved under.
    pictures: VecDeque<(String, Picture)>,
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
            pictures: VecDeque::new(),
        };
        editing.open().map(|_| editing)
    }

    /// `None` if there is no file yet.
    fn read(&self) -> Result<Option<String>, ConfigError> {
        match read_text(&self.path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(None),
            text => text.map(Some).map_err(|cause| {
                ConfigError(format!("{}: cannot be read: {cause}", self.path.display()))
            }),
        }
    }

    fn drawing_of(&self, text: &str) -> Result<Drawing, ConfigError> {
        Ok(Drawing::of(
            &Document::standing_for(&self.path, text)?,
            self.floor.as_deref(),
        ))
    }

    /// Holds a plan until a drawing that names it is saved. Its name follows from its content, so no
    /// other file is ever replaced.
    pub fn hold(&mut self, picture: Picture) -> Value {
        let name = format!(
            "{}-plan-{:08x}.{}",
            self.stem(),
            crc32fast::hash(&picture.bytes),
            picture.ending
        );
        let answer = json!({"name": name, "picture": picture.data_url()});
        self.pictures.truncate(HELD_PICTURES - 1);
        self.pictures.push_front((name, picture));
        answer
    }

    fn stem(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into()
    }

    pub fn open(&self) -> Result<Value, ConfigError> {
        let known = self.read()?;
        let base = known
            .clone()
            .unwrap_or_else(|| Rewrite::named(&self.stem()).text());
        let mut drawing = self.drawing_of(&base)?;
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
        let picture = drawing
            .picture
            .as_ref()
            .and_then(|name| Picture::read(&self.path.with_file_name("").join(name)).ok());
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
        Ok(json!({
            "file": self.path.display().to_string(), "base": base, "known": known, "saved": drawing, "drawing": drawing,
            "picture": picture.map(|it| it.data_url()),
            "tracks": Vec::from_iter(tracks), "cameras": Vec::from_iter(cameras),
        }))
    }

    /// Whether a drawing makes a valid site of a text.
    fn judge(&self, drawing: &Drawing, text: &str) -> Result<Verdict, ConfigError> {
        let old = self.drawing_of(text)?;
        if let Some(mistake) = drawing
            .own_mistake(&old)
            .or_else(|| Some((self.too_small(drawing, &old)?, Vec::new())))
        {
            return Ok(Err(mistake));
        }
        let (mut file, _) = drawing.written(&old, &Rewrite::parse(text)?, false);
        if drawing.picture != old.picture {
            file.remove_plan();
        }
        let document = Document::standing_for(&self.path, &file.text())?;
        Ok(Site::from_document(&document).map_err(|mistake| {
            let shapes = drawing.shapes_of(&document.faulted_key(), &mistake.0);
            (mistake.0, shapes)
        }))
    }

    /// Marks fit a wrong size perfectly, but the logs show it.
    fn too_small(&self, drawing: &Drawing, old: &Drawing) -> Option<String> {
        let is_new = |sensor: &&Sensor| {
            old.sensors
                .iter()
                .all(|was| (&was.id, was.size) != (&sensor.id, sensor.size))
        };
        drawing.sensors.iter().filter(is_new).find_map(|sensor| {
let size = Vec2::from(sensor.size?);
let seen = self.sensors.iter().find(|seen| seen.id == sensor.id && ![Space::UnitImage, Space::CentredImage].contains(&seen.space))?;
let points = Vec::from_iter(seen.tracks.iter().flat_map(|track| &track.points).map(|point| point.1));
// A box may reach a little beyond its picture.
let beyond = points.iter().filter(|point| point.component_div(&size).max() > 1.1).count();
let reach = points.iter().fold(Vec2::zeros(), |reach, point| reach.sup(point));
(50 * beyond > points.len()).then(|| format!("camera {:?} is said to send {} by {} pixels, but its detections reach to {:.0} and {:.0}", sensor.id, size.x, size.y, reach.x, reach.y))
})
    }

    /// The plan lies under the first floor. On another it serves only for tracing.
    fn keeps_plan(&self, site: &Site) -> bool {
        site.floors.first().map(|it| &*it.name) == self.floor.as_deref()
    }

    /// The first mistake with the shapes that it is about; or else each camera's residuals, view
    /// and tracks.
    pub fn check(&self, Draft { drawing, base, .. }: &Draft) -> Result<Value, ConfigError> {
        let site = match self.judge(drawing, base)? {
            Ok(site) => site,
            Err((mistake, shapes)) => {
                return Ok(
                    json!({"mistake": mistake, "shapes": shapes, "cameras": [], "warnings": []}),
                );
            }
        };
        let tracing = (drawing.plan.is_some() && !self.keeps_plan(&site)).then(|| {
            "Only the first floor's plan is saved. This one serves for tracing.".to_owned()
        });
        let misfits = site.sensors.iter().filter_map(|sensor| {
let calibration = site.calibrations.get(&sensor.id)?;
let residuals = calibration.pairs.iter().map(|(seen, real)| calibration.place(*seen).map_or(f64::INFINITY, |fitted| (fitted.0 - real).norm()));
let worst = residuals.fold(0.0, f64::max);
(worst > WORST_RESIDUAL).then(|| format!("A mark of camera {:?} lands {worst:.1} m from its place. One of its marks is probably wrong.", sensor.id))
});
        let warnings = Vec::from_iter(tracing.into_iter().chain(misfits));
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
        Ok(
            json!({"mistake": null, "shapes": [], "cameras": Vec::from_iter(cameras), "warnings": warnings}),
        )
    }

    /// A drawing with a mistake is not saved. If something else has changed the file, both changes are
    /// kept, and the page opens it anew; or else, if they clash, nothing is written.
    pub fn save(&self, draft: &Draft) -> Result<Value, ConfigError> {
        let present = self.read()?;
        let Some(theirs) = present.as_ref().filter(|_| present != draft.known) else {
            self.write(&draft.drawing, &draft.base, &self.path)?;
            return Ok(json!({"known": self.read()?}));
        };
        let merged = self
            .drawing_of(theirs)
            .map_err(|_| "its form, which is no longer TOML".to_owned())
            .and_then(|now| {
                let then = self
                    .drawing_of(draft.known.as_ref().unwrap_or(&draft.base))
                    .map_err(|mistake| mistake.0)?;
                Versions {
                    ours: [&draft.saved, &draft.drawing],
                    theirs: [&then, &now],
                }
                .merged()
            });
        match merged {
            Ok(drawing)
                if self.judge(&drawing, theirs)?.is_ok()
                    || self.judge(&draft.drawing, &draft.base)?.is_err() =>
            {
                self.write(&drawing, theirs, &self.path)?;
                Ok(json!({"merged": self.open()?}))
            }
            clash => {
                let what = clash
                    .err()
                    .unwrap_or_else(|| "what your changes rest on".into());
                Ok(
                    json!({"clash": format!("{} has been changed by something else, in {what}. It is left as it is.", self.path.display())}),
                )
            }
        }
    }

    /// Beside the site file, under a name that is free.
    pub fn save_copy(&self, draft: &Draft) -> Result<Value, ConfigError> {
        let mut names = (1..).map(|number| {
            self.path
                .with_file_name(format!("{}-copy-{number}.toml", self.stem()))
        });
        let path = names
            .find(|path| path.symlink_metadata().is_err())
            .unwrap_or_default();
        self.write(&draft.drawing, &draft.base, &path)?;
        throng_files::share_like(&path, &self.path);
        Ok(json!({"copy": path.display().to_string()}))
    }

    /// Writes a drawing into a text, and beside it any new plan and shapes.
    fn write(&self, drawing: &Drawing, text: &str, path: &Path) -> Result<(), ConfigError> {
        let site = self
            .judge(drawing, text)?
            .map_err(|(mistake, _)| ConfigError(mistake))?;
        let (old, mut drawing) = (self.drawing_of(text)?, drawing.clone());
        if !self.keeps_plan(&site) {
            (drawing.plan, drawing.picture) = (None, None);
        }
        let refuse =
            |path: &Path, cause| ConfigError(format!("cannot write {}: {cause}", path.display()));
        let attach = |name: &str, bytes: &[u8]| {
            let path = self.path.with_file_name("").join(name);
            if !path.exists() {
                throng_files::replace(&path, bytes).map_err(|cause| refuse(&path, cause))?;
                throng_files::share_like(&path, &self.path);
            }
            Ok::<_, ConfigError>(())
        };
        if let Some((name, bounds)) = drawing
            .picture
            .as_ref()
            .zip(drawing.plan)
            .filter(|_| drawing.picture != old.picture)
        {
            let held = self
                .pictures
                .iter()
                .find(|(own, _)| own == name)
                .map(|(_, picture)| picture.clone());
            let picture = held
                .or_else(|| Picture::read(&self.path.with_file_name(name)).ok())
                .ok_or_else(|| {
                    ConfigError("the plan's picture is no longer at hand; choose it again".into())
                })?;
            throng_site::Plan::new(picture.clone(), bounds)
                .ok_or_else(|| ConfigError("the plan has no size".into()))?;
            attach(name, &picture.bytes)?;
        }
        let (file, shapes) = drawing.written(&old, &Rewrite::parse(text)?, true);
        shapes
            .iter()
            .try_for_each(|shape| attach(&shape.path, shape.text.as_bytes()))?;
        file.save(path).map_err(|cause| refuse(path, cause))
    }
}
