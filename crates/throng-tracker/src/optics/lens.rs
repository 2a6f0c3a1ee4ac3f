//! A lens's distortion, by OpenCV's two models.

use nalgebra::{Matrix2, Matrix3, RowVector3};
use throng_floor::{Vec2, unit};

use super::ring::{Ring, half_box};

#[derive(Clone, Debug)]
pub struct Lens {
    matrix: Matrix3<f64>,
    inverse: Matrix3<f64>,
    /// k1, k2, p1, p2, k3, k4, k5, k6 and s1 to s4; or for a fisheye k1 to k4.
    coefficients: [f64; 12],
    is_fisheye: bool,
    pub is_pinhole: bool,
    /// The focal lengths from the axis at which the model begins to fold over.
    fold: f64,
}

impl Lens {
    /// An error continues a sentence that begins with the camera.
    pub fn new(matrix: Matrix3<f64>, distortion: &[f64], is_fisheye: bool) -> Result<Self, String> {
        let is_triangular = matrix.m21 == 0.0 && matrix.row(2) == RowVector3::new(0.0, 0.0, 1.0);
        let Some(inverse) = matrix
            .try_inverse()
            .filter(|_| matrix.m11 > 0.0 && matrix.m22 > 0.0)
        else {
            return Err(
                "has a matrix that is singular, or whose focal lengths are not above zero".into(),
            );
        };
        if !is_triangular {
            return Err("needs a matrix of the form [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]; it may be transposed".into());
        }
        let most = if is_fisheye { 4 } else { 12 };
        if distortion.iter().skip(most).any(|&value| value != 0.0) {
            return Err(format!(
                "has {} distortion coefficients, but only the first {most} are modelled",
                distortion.len()
            ));
        }
        let coefficients =
            std::array::from_fn(|index| distortion.get(index).copied().unwrap_or(0.0));
        let lens = Self {
            matrix,
            inverse,
            coefficients,
            is_fisheye,
            is_pinhole: !is_fisheye && distortion.iter().all(|&it| it == 0.0),
            fold: f64::MAX,
        };
        let mut radii = (1..400).map(|step| f64::from(step) / 20.0);
        let bent = |radius: f64| lens.distort(Vec2::x() * radius).x;
        let fold = radii.find(|&radius| bent(radius + 0.1) <= bent(radius));
        Ok(Self {
            fold: fold.unwrap_or(f64::MAX),
            ..lens
        })
    }

    pub fn matrix(&self) -> Matrix3<f64> {
        self.matrix
    }

    /// Both are in focal lengths from the optical axis.
    fn distort(&self, ideal: Vec2) -> Vec2 {
        let ([k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4], r2) =
            (self.coefficients, ideal.norm_squared());
        if self.is_fisheye {
            let (angle, [k1, k2, k3, k4]) = (r2.sqrt().atan(), [k1, k2, p1, p2]);
            let a2 = angle * angle;
            return unit(ideal) * angle * (1.0 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4))));
        }
        let radial =
            (1.0 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1.0 + r2 * (k4 + r2 * (k5 + r2 * k6)));
        let (x, y) = (ideal.x, ideal.y);
        let tangential = Vec2::new(
            2.0 * p1 * x * y + p2 * (r2 + 2.0 * x * x),
            p1 * (r2 + 2.0 * y * y) + 2.0 * p2 * x * y,
        );
        ideal * radial + tangential + Vec2::new(s1 + s2 * r2, s3 + s4 * r2) * r2
    }

    /// Where the lens shows a pinhole's ring. Its growth is left as it is, since the lens adds little to that.
    pub fn bend(&self, ring: Ring) -> Ring {
        const STEP: f64 = 1e-3;
        let bent = |pixel: Vec2| {
            let ideal = (self.inverse * pixel.push(1.0)).xy();
            // What lies beyond the fold must stay out of the picture.
            let beyond = (ideal.norm() / self.fold).max(1.0);
            (self.matrix * (self.distort(ideal / beyond) * beyond).push(1.0)).xy()
        };
        let pixel = bent(ring.pixel);
        let step = |axis| (bent(ring.pixel + Vec2::ith(axis, STEP)) - pixel) / STEP;
        let slopes = Matrix2::from_columns(&[step(0), step(1)]) * ring.slopes;
        Ring {
            pixel,
            slopes,
            half: half_box(&slopes),
            ..ring
        }
    }

    /// Where a pinhole would have shown what this pixel shows, by Newton's method. `None` where the
    /// model folds over.
    pub fn undistort(&self, pixel: Vec2) -> Option<Vec2> {
        const STEP: f64 = 1e-6;
        if self.is_pinhole {
            return Some(pixel);
        }
        let seen = (self.inverse * pixel.push(1.0)).xy();
        let mut ideal = seen;
        for _ in 0..30 {
            let here = self.distort(ideal);
            let slopes = Matrix2::from_columns(
                &[Vec2::x(), Vec2::y()]
                    .map(|axis| (self.distort(ideal + axis * STEP) - here) / STEP),
            );
            if (seen - here).norm() < 1e-10 {
                let is_unfolded = slopes.determinant() > 0.0 && slopes.trace() > 0.0;
                return is_unfolded.then(|| (self.matrix * ideal.push(1.0)).xy());
            }
            ideal += slopes.try_inverse()? * (seen - here);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undistorting_undoes_each_model() {
        let matrix = Matrix3::new(1000.0, 0.0, 960.0, 0.0, 1010.0, 540.0, 0.0, 0.0, 1.0);
        let rational = [
            -0.2, 0.06, 1e-3, -2e-3, 0.01, 0.05, 0.0, 0.0, 1e-3, 0.0, -1e-3, 0.0,
        ];
        for lens in [
            Lens::new(matrix, &rational, false).unwrap(),
            Lens::new(matrix, &[0.03, -0.01, 0.0, 0.0], true).unwrap(),
        ] {
            for ideal in [Vec2::zeros(), Vec2::new(0.7, -0.4), Vec2::new(-0.9, 0.5)] {
                let in_pixels = |point: Vec2| (matrix * point.push(1.0)).xy();
                assert!(
                    (lens.undistort(in_pixels(lens.distort(ideal))).unwrap() - in_pixels(ideal))
                        .norm()
                        < 1e-5
                );
            }
        }
        // Half a focal length out, k1 = −0.2 draws a point in by 5%.
        assert!(
            (Lens::new(matrix, &[-0.2], false)
                .unwrap()
                .distort(Vec2::new(0.5, 0.0))
                .x
                - 0.475)
                .abs()
                < 1e-12
        );
    }
}
