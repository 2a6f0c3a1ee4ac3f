//! A sensor's `calibration` and `camera` in the site file.

use geo::{BooleanOps, ConvexHull, Geometry, MultiPoint, Point, Simplify};
use nalgebra::{Isometry2, Isometry3, Matrix2, Matrix3, Matrix3x4, Rotation2, Rotation3, Vector3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use throng_floor::{Area, Bounds, Vec2};
use throng_tracker::{Calibration, Lens, Unplaced};

/// A camera's coverage is kept so many metres beyond the floor's box, where people are followed
/// too.
const BEYOND_FLOOR: f64 = 5.0;
/// Its outline may be off by so many metres, which keeps its corners few.
const OUTLINE_TOLERANCE: f64 = 0.03;

/// Either `points`, for a camera, or any of the other keys, which apply in the order mirror, scale,
/// rotation, offset.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CalibrationEntry {
    /// Turns the sensor's y axis round.
    mirror: Option<bool>,
    /// Metres to one of the sensor's units.
    scale: Option<f64>,
    /// Degrees anticlockwise.
    rotation: Option<f64>,
    /// Where the sensor's origin lies on the floor.
    offset: Option<[f64; 2]>,
    /// Four or more of [image x, image y, floor x, floor y].
    pub points: Option<Vec<[f64; 4]>>,
    /// The standard deviation of a position in the image, in its units.
    image_noise: Option<f64>,
}

/// A camera, in pixels. Its pose is one of: rvec and tvec; a projection; a homography; or
/// calibration.points.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CameraEntry {
    /// OpenCV's YAML, XML or JSON files, for the keys that are not given here.
    #[serde(skip_serializing)]
    pub file: Option<Files>,
    /// The picture's width and height.
    pub size: Option<[f64; 2]>,
    /// [[fx, 0, cx], [0, fy, cy], [0, 0, 1]].
    pub matrix: Option<[[f64; 3]; 3]>,
    /// k1, k2, p1, p2 and so on, in OpenCV's order.
    pub distortion: Option<Vec<f64>>,
    /// Whether those are the four of OpenCV's fisheye model.
    pub fisheye: Option<bool>,
    /// The rotation from the floor, with z up, to the camera, as a Rodrigues vector.
    pub rvec: Option<[f64; 3]>,
    /// The translation that follows it.
    pub tvec: Option<[f64; 3]>,
    /// From the floor, with z up, to pixels.
    pub projection: Option<[[f64; 4]; 3]>,
    /// From pixels to the floor.
    pub homography: Option<[[f64; 3]; 3]>,
    /// Metres to one unit of the floor in tvec, the projection or the homography.
    pub unit: Option<f64>,
}

/// One path, or several.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a path, or a list of paths")]
pub enum Files {
    One(String),
    Several(Vec<String>),
}

/// The key that is wrong, below the sensor's, and the rest of a sentence that begins with the
/// calibration or the camera.
pub type Mistake = (&'static str, String);

pub(super) fn rows<const C: usize>(rows: &[[f64; C]; 3]) -> nalgebra::SMatrix<f64, 3, C> {
    nalgebra::SMatrix::from_row_slice(rows.as_flattened())
}

pub fn build(
    entry: &CalibrationEntry,
    camera: Option<&CameraEntry>,
) -> Result<Calibration, Mistake> {
    let CalibrationEntry {
        mirror,
        scale,
        rotation,
        offset,
        points,
        image_noise,
    } = entry;
    let refuse = |cause: &str| Err(("calibration", cause.into()));
    let mut numbers = points
        .iter()
        .flatten()
        .flatten()
        .chain(offset.iter().flatten())
        .chain(rotation);
    if !numbers.all(|number| number.abs() < 1e8) {
        return refuse("holds an impossible number");
    }
    if !scale
        .iter()
        .chain(image_noise)
        .all(|number| (1e-9..1e6).contains(number))
    {
        return refuse("needs a scale and an image_noise above zero");
    }
    let is_affine = mirror.is_some() || scale.is_some() || rotation.is_some() || offset.is_some();
    let pairs = points.as_ref().map(|points| {
        points
            .iter()
            .map(|&[u, v, x, y]| (Vec2::new(u, v), Vec2::new(x, y)))
            .collect()
    });
    let mut calibration = match (camera, pairs) {
        (_, Some(_)) if is_affine => {
            return refuse("has points, which leave no room for mirror, scale, rotation or offset");
        }
        (Some(_), _) if is_affine => {
            return refuse(
                "has a mirror, scale, rotation or offset, which a camera leaves no room for",
            );
        }
        (Some(camera), pairs) => camera.build(pairs)?,
        (None, Some(pairs)) => {
            Calibration::from_marks(pairs, None, None).map_err(|cause| ("calibration", cause))?
        }
        (None, None) => {
            let flip = Matrix2::new(
                1.0,
                0.0,
                0.0,
                if *mirror == Some(true) { -1.0 } else { 1.0 },
            );
            let linear =
                Rotation2::new(rotation.unwrap_or(0.0).to_radians()) * flip * scale.unwrap_or(1.0);
            Calibration::affine(linear, offset.unwrap_or_default().into(), scale.is_some())
        }
    };
    calibration.image_noise = image_noise.unwrap_or(calibration.image_noise);
    Ok(calibration)
}

/// What is known of a sensor, unless its keys say where it is.
pub fn unplaced(
    entry: &CalibrationEntry,
    camera: Option<&CameraEntry>,
) -> Result<Option<Unplaced>, Mistake> {
    let has_pose = camera.is_some_and(|camera| camera.pose_key() != "calibration.points");
    if has_pose || entry.rotation.is_some() || entry.offset.is_some() || entry.points.is_some() {
        return Ok(None);
    }
    build(entry, None)?;
    let (size, lens) = camera
        .map(|camera| Ok((camera.checked_size()?, camera.lens()?)))
        .transpose()?
        .unzip();
    Ok(Some(Unplaced {
        scale: entry.scale,
        size,
        lens: lens.flatten(),
    }))
}

impl CameraEntry {
    pub fn has_pose(&self) -> bool {
        self.tvec.is_some() || self.projection.is_some() || self.homography.is_some()
    }

    /// The same camera, turned about the floor's origin and then shifted.
    pub fn moved(&self, radians: f64, metres: Vec2) -> Self {
        let shift = metres / self.unit.unwrap_or(1.0);
        let motion = Isometry3::new(shift.push(0.0), Vector3::z() * radians);
        let pose = self
            .rvec
            .zip(self.tvec)
            .map(|(rvec, tvec)| Isometry3::new(tvec.into(), rvec.into()) * motion.inverse());
        Self {
            rvec: pose.map(|pose| pose.rotation.scaled_axis().into()),
            tvec: pose.map(|pose| pose.translation.vector.into()),
            projection: self.projection.map(|it| {
                (rows(&it) * motion.inverse().to_homogeneous())
                    .transpose()
                    .into()
            }),
            homography: self.homography.map(|it| {
                (Isometry2::new(shift, radians).to_homogeneous() * rows(&it))
                    .transpose()
                    .into()
            }),
            ..self.clone()
        }
    }

    /// The key that says where the camera is.
    pub fn pose_key(&self) -> &'static str {
        let given = [
            ("camera.tvec", self.tvec.is_some()),
            ("camera.projection", self.projection.is_some()),
            ("camera.homography", self.homography.is_some()),
        ];
        given
            .iter()
            .find(|key| key.1)
            .map_or("calibration.points", |key| key.0)
    }

    fn build(&self, marks: Option<Vec<(Vec2, Vec2)>>) -> Result<Calibration, Mistake> {
        let (size, lens, unit) = (self.checked_size()?, self.lens()?, self.unit.unwrap_or(1.0));
        let ways = [
            self.rvec.or(self.tvec).is_some(),
            self.projection.is_some(),
            self.homography.is_some(),
            marks.is_some(),
        ];
        if ways.iter().filter(|&&given| given).count() != 1 {
            return Err((
                "camera",
                "needs exactly one of: rvec and tvec; a projection; a homography; calibration.points".into(),
            ));
        }
        let in_metres =
            |projection: Matrix3x4<f64>| projection * nalgebra::Matrix4::new_scaling(1.0 / unit);
        let built = match (
            marks,
            self.projection,
            self.homography,
            self.rvec.zip(self.tvec).zip(self.matrix),
        ) {
            (Some(marks), ..)
                if marks.iter().all(|(seen, _)| seen.amax() <= 1.5) && size.min() > 10.0 =>
            {
                Err("has a size, so its calibration.points must be in pixels too".into())
            }
            (Some(marks), ..) => Calibration::from_marks(marks, Some(size), lens),
            (_, Some(projection), ..) => {
                Calibration::from_projection(in_metres(rows(&projection)), size, lens)
            }
            (_, _, Some(homography), _) => Calibration::from_homography(
                Matrix3::new_scaling(unit) * rows(&homography),
                size,
                lens,
            ),
            (.., Some(((rvec, tvec), matrix))) => {
                let pose = Rotation3::new(Vector3::from(rvec))
                    .into_inner()
                    .insert_column(3, 0.0);
                let pose = Matrix3x4::from_fn(|row, column| {
                    if column < 3 {
                        pose[(row, column)]
                    } else {
                        tvec[row]
                    }
                });
                Calibration::from_projection(in_metres(rows(&matrix) * pose), size, lens)
            }
            _ => return Err(("camera", "needs all three of matrix, rvec and tvec".into())),
        };
        built.map_err(|cause| (self.pose_key(), cause))
    }

    fn checked_size(&self) -> Result<Vec2, Mistake> {
        let matrices = self
            .matrix
            .iter()
            .chain(&self.homography)
            .flatten()
            .flatten()
            .chain(self.projection.iter().flatten().flatten());
        let mut numbers = matrices
            .chain(self.rvec.iter().chain(&self.tvec).flatten())
            .chain(self.distortion.iter().flatten());
        if !numbers.all(|number| number.abs() < 1e15) {
            return Err(("camera", "holds an impossible number".into()));
        }
        if self.unit.is_some_and(|unit| !(1e-6..=1e3).contains(&unit)) {
            return Err(("camera.unit", "needs a unit above zero".into()));
        }
        let size = self
            .size
            .filter(|size| size.iter().all(|pixels| (1.0..=1e6).contains(pixels)));
        size.map(Vec2::from).ok_or((
            "camera.size",
            "needs its picture's size in pixels, such as camera.size = [1920, 1080]".into(),
        ))
    }

    fn lens(&self) -> Result<Option<Lens>, Mistake> {
        let (distortion, is_fisheye) = (
            self.distortion.as_deref().unwrap_or_default(),
            self.fisheye == Some(true),
        );
        match &self.matrix {
            Some(matrix) => Lens::new(rows(matrix), distortion, is_fisheye)
                .map(Some)
                .map_err(|cause| ("camera.matrix", cause)),
            None if distortion.is_empty() && !is_fisheye => Ok(None),
            None => Err((
                "camera.distortion",
                "has a distortion, which needs its matrix too".into(),
            )),
        }
    }
}

/// The part of the plane that a camera shows, near the floor. `None` if that is nothing.
pub fn view(calibration: &Calibration, floor: Option<&Area>) -> Option<Area> {
    let hull = MultiPoint::from_iter(
        calibration
            .view()?
            .into_iter()
            .map(|place| Point::new(place.x, place.y)),
    )
    .convex_hull()
    .simplify(OUTLINE_TOLERANCE);
    let shape: Geometry = match floor {
        Some(floor) => {
            let near: Bounds = floor.bounds().padded(BEYOND_FLOOR);
            hull.intersection(Area::rectangle(near).polygons()).into()
        }
        None => hull.into(),
    };
    super::shape::area(shape).ok()
}
