//! A pinhole camera above the floor.

use nalgebra::{Matrix2x3, Matrix3, Matrix3x4, Vector3};
use throng_floor::Vec2;

use super::ring::{Ring, half_box};

#[derive(Clone, Debug)]
pub struct Camera {
    /// From a point, measured from `origin` with z up, to an undistorted pixel. The third row gives
    /// the depth.
    projection: Matrix3x4<f64>,
    origin: Vec2,
    /// In the site's coordinates.
    pub position: Vector3<f64>,
}

impl Camera {
    /// The projection may have any scale; `sign` makes depths positive. An error continues
    /// a sentence that begins with the camera.
    pub fn new(projection: Matrix3x4<f64>, origin: Vec2, sign: f64) -> Result<Self, String> {
        let projection = projection * sign / projection.fixed_view::<1, 3>(2, 0).norm();
        let left: Matrix3<f64> = projection.fixed_view::<3, 3>(0, 0).into();
        let volume = left.row_iter().map(|row| row.norm()).product::<f64>();
        let inverse = left
            .try_inverse()
            .filter(|_| left.determinant().abs() > 1e-9 * volume)
            .ok_or("has a singular matrix")?;
        let position = origin.push(0.0) - inverse * projection.column(3);
        if position.z < 0.01 {
            let advice = "its pose must lead from the floor, in metres with z up, to the camera";
            return Err(format!(
                "is at a height of {:.2} m, on or below the floor; {advice}",
                position.z + 0.0
            ));
        }
        Ok(Self {
            projection,
            origin,
            position,
        })
    }

    /// From a homography that leads from the floor to pixels, and the camera's matrix K. The
    /// floor's axes are the first two columns of K⁻¹H, and the vertical is at right angles to both.
    pub fn from_homography(
        homography: &Matrix3<f64>,
        origin: Vec2,
        matrix: &Matrix3<f64>,
    ) -> Option<Self> {
        let axes = matrix.try_inverse()? * homography;
        let normal = axes.column(0).cross(&axes.column(1));
        // Whichever way the floor's axes turn, up is the side that the camera is on.
        let vertical = normal / normal.norm().sqrt() * -normal.dot(&axes.column(2)).signum();
        let columns = [
            homography.column(0).into(),
            homography.column(1).into(),
            matrix * vertical,
            homography.column(2).into(),
        ];
        Self::new(Matrix3x4::from_columns(&columns), origin, 1.0).ok()
    }

    /// The matrix K, with square pixels and the axis in the middle, under which the floor's axes
    /// are most nearly at right angles and of one length (Zhang, 2000). `None` if the homography
    /// leaves it open, as from straight above.
    pub fn matrix_for(homography: &Matrix3<f64>, size: Vec2) -> Option<Matrix3<f64>> {
        let centred = Matrix3::new_translation(&(-size / 2.0)) * homography;
        let (a, b) = (centred.column(0), centred.column(1));
        let in_image = Vec2::new(
            2.0 * a.xy().dot(&b.xy()),
            a.xy().norm_squared() - b.xy().norm_squared(),
        );
        let in_depth = Vec2::new(2.0 * a.z * b.z, a.z * a.z - b.z * b.z);
        let focal = (-in_image.dot(&in_depth) / in_depth.norm_squared()).sqrt();
        // The square of the tilt's sine. Below about 15°, the marks' errors decide the focal
        // length.
        let tilt = in_image.norm() / (a.xy().norm_squared() + b.xy().norm_squared()) * 2.0;
        ((0.2..20.0).contains(&(focal / size.max())) && tilt > 0.07).then(|| {
            Matrix3::new(
                focal,
                0.0,
                size.x / 2.0,
                0.0,
                focal,
                size.y / 2.0,
                0.0,
                0.0,
                1.0,
            )
        })
    }

    /// From the plane at this height, measured from the origin, to undistorted pixels.
    pub fn homography_at(&self, height: f64) -> Matrix3<f64> {
        let column = |index| self.projection.column(index).into_owned();
        Matrix3::from_columns(&[column(0), column(1), column(3) + column(2) * height])
    }

    /// In undistorted pixels. `None` for what is not in front of the camera.
    #[inline(always)]
    pub fn ring(&self, position: Vec2, height: f64) -> Option<Ring> {
        let (matrix, at) = (&self.projection, position - self.origin);
        let seen = matrix.column(0) * at.x
            + matrix.column(1) * at.y
            + matrix.column(2) * height
            + matrix.column(3);
        let nearness = (seen.z > 0.2).then(|| 1.0 / seen.z)?;
        let (pixel, deeper) = (seen.xy() * nearness, |way: usize| matrix[(2, way)]);
        let slopes = Matrix2x3::from_fn(|axis, way| {
            (matrix[(axis, way)] - pixel[axis] * deeper(way)) * nearness
        });
        let half = half_box(&slopes);
        let tilt = (slopes.column(0) * deeper(0) + slopes.column(1) * deeper(1))
            .component_div(&half.component_mul(&half).add_scalar(1e-12));
        let growth = Matrix2x3::from_fn(|axis, way| {
            -(slopes[(axis, way)] * tilt[axis] + deeper(way)) * nearness
        });
        Some(Ring {
            pixel,
            slopes,
            half,
            growth,
        })
    }

    /// The greatest focal length, in pixels.
    pub fn focal_length(&self) -> f64 {
        let row = |index| self.projection.fixed_view::<1, 3>(index, 0).transpose();
        row(0)
            .cross(&row(2))
            .norm()
            .max(row(1).cross(&row(2)).norm())
    }
}
