//! From a sensor's own coordinates to the floor's.

use nalgebra::{Matrix2, Matrix3, Rotation2, SMatrix, SVector};
use schemars::JsonSchema;
use serde::Deserialize;
use throng_floor::{Bounds, Vec2};

/// A camera's error in its image, as a share of the span of the calibration's points, unless the site file says.
const IMAGE_NOISE: f64 = 0.005;
/// A point whose error would be more metres than this is too near the horizon to use.
const WORST_NOISE: f64 = 5.0;

/// Either `points`, for a camera, or any of the other keys, which apply in the order mirror, scale, rotation, offset.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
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
    points: Option<Vec<[f64; 4]>>,
    /// The standard deviation of a position in the image, in its units.
    image_noise: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Calibration {
    /// To `origin`'s coordinates, and scaled so that the third is positive on this side of the horizon.
    matrix: Matrix3<f64>,
    origin: Vec2,
    image_noise: f64,
    /// Whether it says how large the sensor's units are, as an image needs.
    pub fits_images: bool,
    /// Each pair of points: in the image, and on the floor.
    pub pairs: Vec<(Vec2, Vec2)>,
}

impl Calibration {
    pub fn new(entry: &CalibrationEntry) -> Result<Self, String> {
        let CalibrationEntry { mirror, scale, rotation, offset, points, image_noise } = entry;
        let numbers = points.iter().flatten().flatten().chain(offset.iter().flatten()).chain(rotation);
        if !numbers.into_iter().all(|number| number.abs() < 1e8) {
            return Err("holds an impossible number".into());
        }
        if !scale.iter().chain(image_noise).all(|number| (1e-9..1e6).contains(number)) {
            return Err("needs a scale and an image_noise above zero".into());
        }
        if let Some(points) = points {
            if mirror.is_some() || scale.is_some() || rotation.is_some() || offset.is_some() {
                return Err("has points, which leave no room for mirror, scale, rotation or offset".into());
            }
            let pairs = points.iter().map(|&[u, v, x, y]| (Vec2::new(u, v), Vec2::new(x, y))).collect();
            return Self::from_pairs(pairs, *image_noise);
        }
        let flip = Matrix2::new(1.0, 0.0, 0.0, if *mirror == Some(true) { -1.0 } else { 1.0 });
        let linear = Rotation2::new(rotation.unwrap_or(0.0).to_radians()) * flip * scale.unwrap_or(1.0);
        Ok(Self {
            matrix: linear.to_homogeneous(),
            origin: offset.unwrap_or_default().into(),
            image_noise: image_noise.unwrap_or(0.0),
            fits_images: scale.is_some(),
            pairs: Vec::new(),
        })
    }

    /// The homography of least algebraic error, by the direct linear transformation on normalised points.
    fn from_pairs(pairs: Vec<(Vec2, Vec2)>, image_noise: Option<f64>) -> Result<Self, String> {
        let around =
            |side: fn(&(Vec2, Vec2)) -> Vec2| Bounds::around(pairs.iter().map(side)).filter(|_| pairs.len() >= 4);
        let (Some(image), Some(floor)) = (around(|pair| pair.0), around(|pair| pair.1)) else {
            return Err(format!("has {} points, but needs four or more", pairs.len()));
        };
        let (image_span, floor_span) = (image.size().norm().max(1e-12), floor.size().norm().max(1e-12));
        let from_image = Matrix3::new_scaling(2.0 / image_span) * Matrix3::new_translation(&-image.centre());
        let mut normal = SMatrix::<f64, 9, 9>::zeros();
        for (seen, real) in &pairs {
            let (seen, real) = (from_image * seen.push(1.0), (real - floor.centre()) * 2.0 / floor_span);
            for axis in 0..2 {
                let mut row = SVector::<f64, 9>::zeros();
                row.fixed_rows_mut::<3>(3 * axis).copy_from(&seen);
                row.fixed_rows_mut::<3>(6).copy_from(&(-real[axis] * seen));
                normal += row * row.transpose();
            }
        }
        let eigen = normal.symmetric_eigen();
        let unit = Matrix3::from_row_slice(eigen.eigenvectors.column(eigen.eigenvalues.imin()).as_slice());
        if eigen.eigenvalues.iter().filter(|&&value| value < 1e-8).count() > 1 || unit.determinant().abs() < 1e-5 {
            return Err("needs four points of which no three lie on a line".into());
        }
        let matrix = Matrix3::new_scaling(floor_span / 2.0) * unit * from_image;
        let depth = |seen: Vec2| (matrix * seen.push(1.0)).z;
        if pairs.iter().any(|pair| depth(pair.0) * depth(pairs[0].0) <= 0.0) {
            return Err("puts the horizon between its own points; two of them may be swapped".into());
        }
        Ok(Self {
            matrix: matrix / depth(pairs[0].0),
            origin: floor.centre(),
            image_noise: image_noise.unwrap_or(IMAGE_NOISE * image_span),
            fits_images: true,
            pairs,
        })
    }

    /// The place on the floor, and the standard deviation that the image's noise has there. `None` beyond the horizon.
    pub fn place(&self, seen: Vec2) -> Option<(Vec2, f64)> {
        let mapped = self.matrix * seen.push(1.0);
        let place = mapped.xy() / mapped.z;
        let slopes = (self.matrix.fixed_view::<2, 2>(0, 0) - place * self.matrix.fixed_view::<1, 2>(2, 0)) / mapped.z;
        let noise = self.image_noise * slopes.norm() / std::f64::consts::SQRT_2;
        (mapped.z > 0.0 && noise <= WORST_NOISE).then(|| (place + self.origin, noise))
    }
}
