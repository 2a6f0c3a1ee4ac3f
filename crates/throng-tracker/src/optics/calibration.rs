//! From a sensor's own coordinates to the floor's.

use nalgebra::{Matrix2, Matrix3, Matrix3x4, Matrix4, Vector3};
use throng_floor::{Bounds, Vec2};

use super::camera::Camera;
use super::homography::fit_homography;
use super::lens::Lens;
use super::pose::Pose;
use super::ring::Ring;
use crate::body_size::HEIGHT;

/// A camera's error in its image, as a share of the span of its marks or its picture, unless the
/// site file says.
const IMAGE_NOISE: f64 = 0.005;
/// A point whose error would be more metres than this is too near the horizon to use.
const WORST_NOISE: f64 = 5.0;
/// A camera's view ends where a person is this share of the picture's height: about the least that
/// detectors find.
const SMALLEST_PERSON: f64 = 0.02;

#[derive(Clone, Debug)]
pub struct Calibration {
    /// From undistorted pixels to `origin`'s coordinates, scaled so that the third is positive on
    /// this side of the horizon.
    matrix: Matrix3<f64>,
    origin: Vec2,
    lens: Option<Lens>,
    /// The standard deviation of a position in the image, in its units.
    pub image_noise: f64,
    /// Whether it says how large the sensor's units are, as an image needs.
    pub fits_images: bool,
    /// Each mark: in the image, and on the floor.
    pub pairs: Vec<(Vec2, Vec2)>,
    /// The picture's width and height in pixels.
    pub size: Option<Vec2>,
    /// Known if the calibration says which way is up. Only then does a box measure more than its
    /// foot.
    pub camera: Option<Camera>,
}

/// An error continues a sentence that begins with the calibration or the camera.
impl Calibration {
    /// For a sensor that measures lengths.
    pub fn affine(linear: Matrix2<f64>, offset: Vec2, fits_images: bool) -> Self {
        let (lens, pairs, size, camera) = Default::default();
        Self {
            matrix: linear.to_homogeneous(),
            origin: offset,
            image_noise: 0.0,
            fits_images,
            lens,
            pairs,
            size,
            camera,
        }
    }

    /// From marks on the floor.
    pub fn from_marks(
        pairs: Vec<(Vec2, Vec2)>,
        size: Option<Vec2>,
        lens: Option<Lens>,
    ) -> Result<Self, String> {
        let undistort = |&(seen, real): &(Vec2, Vec2)| {
            Some((
                lens.as_ref()
                    .map_or(Some(seen), |lens| lens.undistort(seen))?,
                real,
            ))
        };
        let straight: Option<Vec<_>> = pairs.iter().map(undistort).collect();
        let (matrix, origin) = fit_homography(
            &straight.ok_or("has a point where the lens's distortion cannot be undone")?,
        )?;
        let span = Bounds::around(pairs.iter().map(|pair| pair.0))
            .map_or(0.0, |marks| marks.size().norm());
        Ok(Self {
            pairs,
            image_noise: IMAGE_NOISE * span,
            ..Self::planar(matrix, origin, size, lens)
        })
    }

    /// From a homography that leads from undistorted pixels to the floor.
    pub fn from_homography(
        matrix: Matrix3<f64>,
        size: Vec2,
        lens: Option<Lens>,
    ) -> Result<Self, String> {
        // The bottom of an upright picture shows the floor, if anything does.
        let near = matrix * Vector3::new(size.x / 2.0, size.y, 1.0);
        let origin = near.xy() / near.z;
        let matrix = Matrix3::new_translation(&-origin) * matrix / near.z;
        let scaled = matrix * Matrix3::new_scaling(size.norm());
        let is_regular = scaled.determinant().abs()
            > 1e-9 * scaled.row_iter().map(|row| row.norm()).product::<f64>();
        if is_regular {
            Ok(Self::planar(matrix, origin, Some(size), lens))
        } else {
            Err("has a singular homography".into())
        }
    }

    /// From a projection that leads from the floor, with z up, to undistorted pixels.
    pub fn from_projection(
        projection: Matrix3x4<f64>,
        size: Vec2,
        lens: Option<Lens>,
    ) -> Result<Self, String> {
        let sign = projection.fixed_view::<3, 3>(0, 0).determinant().signum();
        let origin = Camera::new(projection, Vec2::zeros(), sign)?.position.xy();
        // Measured from below the camera, since survey coordinates would spoil the inverse.
        let camera = Camera::new(
            projection * Matrix4::new_translation(&origin.push(0.0)),
            origin,
            sign,
        )?;
        let matrix = camera
            .homography_at(0.0)
            .try_inverse()
            .ok_or("has a singular matrix")?;
        Ok(Self {
            camera: Some(camera),
            ..Self::planar(matrix, origin, Some(size), lens)
        })
    }

    fn planar(matrix: Matrix3<f64>, origin: Vec2, size: Option<Vec2>, lens: Option<Lens>) -> Self {
        let camera = matrix
            .try_inverse()
            .zip(size)
            .and_then(|(homography, size)| {
                let intrinsic = lens
                    .as_ref()
                    .map(Lens::matrix)
                    .or_else(|| Camera::matrix_for(&homography, size))?;
                Camera::from_homography(&homography, origin, &intrinsic)
            });
        let image_noise = IMAGE_NOISE * size.map_or(0.0, |size| size.y);
        Self {
            matrix,
            origin,
            lens,
            image_noise,
            fits_images: true,
            pairs: Vec::new(),
            size,
            camera,
        }
    }

    /// For a sensor that measures lengths: its pose, and the metres to its unit.
    pub fn similarity(&self) -> (Pose, f64) {
        let linear: Matrix2<f64> = self.matrix.fixed_view::<2, 2>(0, 0).into();
        let scale = linear.determinant().abs().sqrt();
        (
            Pose {
                linear: linear / scale,
                offset: self.origin,
            },
            scale,
        )
    }

    pub fn undistort(&self, pixel: Vec2) -> Option<Vec2> {
        self.lens
            .as_ref()
            .map_or(Some(pixel), |lens| lens.undistort(pixel))
    }

    /// The level circles round a point at this height. `None` unless the camera is known and has it in front.
    #[inline(always)]
    pub fn ring(&self, centre: Vec2, height: f64) -> Option<Ring> {
        let ring = self.camera.as_ref()?.ring(centre, height)?;
        let lens = self.lens.as_ref().filter(|lens| !lens.is_pinhole);
        Some(lens.map_or(ring, |lens| lens.bend(ring)))
    }

    /// The place on the floor, and its change for a unit along each of the image's axes. `None`
    /// beyond the horizon.
    pub fn place(&self, seen: Vec2) -> Option<(Vec2, Matrix2<f64>)> {
        let mapped = self.matrix * self.undistort(seen)?.push(1.0);
        let position = mapped.xy() / mapped.z;
        let slopes = (self.matrix.fixed_view::<2, 2>(0, 0)
            - position * self.matrix.fixed_view::<1, 2>(2, 0))
            / mapped.z;
        (mapped.z > 0.0 && self.noise(&slopes) <= WORST_NOISE)
            .then(|| (position + self.origin, slopes))
    }

    /// The standard deviation, over both axes, that the image's noise has at a place with these
    /// slopes.
    pub fn noise(&self, slopes: &Matrix2<f64>) -> f64 {
        self.image_noise * slopes.norm() / std::f64::consts::SQRT_2
    }

    /// Points round the part of the floor on which a person's middle is in the picture. `None` if
    /// its size is unknown.
    pub fn view(&self) -> Option<Vec<Vec2>> {
        const SAMPLES: u32 = 48;
        let size = self.size?;
        let pixels = (0..=SAMPLES)
            .flat_map(|row| (0..=SAMPLES).map(move |column| Vec2::new(column.into(), row.into())));
        let pixels = pixels.map(|sample| sample.component_mul(&size) / f64::from(SAMPLES));
        let Some(camera) = &self.camera else {
            return Some(
                pixels
                    .filter_map(|pixel| Some(self.place(pixel)?.0))
                    .collect(),
            );
        };
        let to_plane = camera
            .homography_at((HEIGHT / 2.0).min(camera.position.z / 2.0))
            .try_inverse()?;
        let (below, reach) = (
            camera.position.xy() - self.origin,
            camera.focal_length() * HEIGHT / (SMALLEST_PERSON * size.y),
        );
        let on_plane = |pixel: Vec2| {
            let mapped = to_plane * self.undistort(pixel)?.push(1.0);
            (mapped.z > 0.0).then(|| {
                camera.position.xy() + (mapped.xy() / mapped.z - below).cap_magnitude(reach)
            })
        };
        Some(pixels.filter_map(on_plane).collect())
    }
}
