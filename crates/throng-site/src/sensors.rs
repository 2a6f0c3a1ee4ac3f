//! The sensors of the site file, with their calibrations.

use schemars::JsonSchema;
use serde::Deserialize;
use throng_floor::Area;
use throng_tracker::{Calibration, Unplaced};

use super::calibration::{self, CalibrationEntry, CameraEntry, Files};
use super::text::read_text;
use super::{ConfigError, Document, opencv};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SensorEntry {
    /// As its messages give it.
    pub id: String,
    /// The name of its floor, where there are several.
    pub floor: Option<String>,
    /// The shape on the floor in which it sees everyone. Unset, that of a camera follows from the
    /// camera.
    pub coverage: Option<String>,
    /// The standard deviation of a position, in metres.
    pub noise: Option<f64>,
    /// Detections with a lower confidence are not used. Unset, what its confidences mean is learned.
    pub least_confidence: Option<f64>,
    /// Whether each of its ids is one person and no person has two, as in labelled data. Two of its ids
    /// are then never joined.
    pub true_ids: Option<bool>,
    /// If false, its frames are not used until it has a calibration that says where it is.
    placed: Option<bool>,
    calibration: Option<CalibrationEntry>,
    camera: Option<CameraEntry>,
}

pub enum Mounting {
    /// Its coordinates are the floor's.
    Floor,
    /// With a camera's view.
    Calibrated(Box<Calibration>, Option<Area>),
    Unplaced(Box<Unplaced>),
}

impl SensorEntry {
    /// `index` is its place in the list.
    pub fn placement(
        &self,
        document: &Document,
        index: usize,
        floor: Option<&Area>,
    ) -> Result<Mounting, ConfigError> {
        let refuse = |key: &str, cause: String| {
            let subject = if key.starts_with("camera") {
                "camera"
            } else {
                "calibration"
            };
            document.error(
                &format!("sensors.{index}.{key}"),
                format!("the {subject} of sensor {:?} {cause}", self.id),
            )
        };
        let has_marks = self
            .calibration
            .as_ref()
            .is_some_and(|entry| entry.points.is_some());
        let camera = self
            .camera
            .as_ref()
            .map(|camera| with_files(camera, has_marks, document, index))
            .transpose()
            .map_err(|cause| refuse("camera.file", cause))?;
        let entry = self.calibration.clone().unwrap_or_default();
        if self.placed == Some(false) {
            if let Some(unplaced) = calibration::unplaced(&entry, camera.as_ref())
                .map_err(|(key, cause)| refuse(key, cause))?
            {
                return Ok(Mounting::Unplaced(Box::new(unplaced)));
            }
            let what = format!(
                "sensor {:?} has a calibration, so its frames are used; remove `placed = false`",
                self.id
            );
            tracing::warn!(
                "{}",
                document.error(&format!("sensors.{index}.placed"), what)
            );
        } else if self.calibration.is_none() && camera.is_none() {
            return Ok(Mounting::Floor);
        }
        let calibration = calibration::build(&entry, camera.as_ref())
            .map_err(|(key, cause)| refuse(key, cause))?;
        let Some(camera) = camera else {
            return Ok(Mounting::Calibrated(Box::new(calibration), None));
        };
        let shows_floor = |view: &Area| {
            floor.is_none_or(|floor| {
                view.without(floor).square_metres() < view.square_metres() - 0.01
            })
        };
        let Some(view) = calibration::view(&calibration, floor).filter(shows_floor) else {
            let place = calibration.camera.map_or_else(String::new, |camera| {
                format!(
                    "It is at ({:.1}, {:.1}), {:.1} m up. ",
                    camera.position.x, camera.position.y, camera.position.z
                )
            });
            let advice = "Check which way its pose leads, and that it is in metres; camera.unit gives another unit.";
            return Err(refuse(
                camera.pose_key(),
                format!("has no view of the floor\n{place}{advice}"),
            ));
        };
        Ok(Mounting::Calibrated(Box::new(calibration), Some(view)))
    }
}

/// The camera with what its files say, which the stored site file then holds in their place.
pub(super) fn with_files(
    camera: &CameraEntry,
    has_marks: bool,
    document: &Document,
    index: usize,
) -> Result<CameraEntry, String> {
    let (key, mut filled) = (format!("sensors.{index}.camera"), camera.clone());
    let names = match &camera.file {
        None => return Ok(filled),
        Some(Files::One(name)) => std::slice::from_ref(name),
        Some(Files::Several(names)) => names,
    };
    for name in names {
        let path = document.path(&format!("{key}.file"), name.as_ref());
        let text = read_text(&path).map_err(|cause| {
            format!(
                "has the file {}, which cannot be read: {cause}",
                path.display()
            )
        })?;
        opencv::fill_from(&text, &mut filled, has_marks)
            .map_err(|cause| format!("has the file {}, which {cause}", path.display()))?;
    }
    document.write_out(
        &key,
        toml::Value::try_from(&filled).map_err(|cause| cause.to_string())?,
    );
    Ok(filled)
}
