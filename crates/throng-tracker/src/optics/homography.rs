//! A homography from pairs of points.

use nalgebra::{Matrix3, SMatrix, SVector};
use throng_floor::{Bounds, Vec2};

/// From the first of each pair to the second, as measured from the point that is returned with it.
/// It has the least algebraic error, by the direct linear transformation on normalised points
/// (Hartley, 1997).
pub fn fit_homography(pairs: &[(Vec2, Vec2)]) -> Result<(Matrix3<f64>, Vec2), String> {
    let around = |side: fn(&(Vec2, Vec2)) -> Vec2| {
        Bounds::around(pairs.iter().map(side)).filter(|_| pairs.len() >= 4)
    };
    let (Some(image), Some(floor)) = (around(|pair| pair.0), around(|pair| pair.1)) else {
        return Err(format!(
            "has {} points, but needs four or more",
            pairs.len()
        ));
    };
    let (image_span, floor_span) = (
        image.size().norm().max(1e-12),
        floor.size().norm().max(1e-12),
    );
    let from_image =
        Matrix3::new_scaling(2.0 / image_span) * Matrix3::new_translation(&-image.centre());
    let mut normal = SMatrix::<f64, 9, 9>::zeros();
    for (seen, real) in pairs {
        let (seen, real) = (
            from_image * seen.push(1.0),
            (real - floor.centre()) * 2.0 / floor_span,
        );
        for axis in 0..2 {
            let mut row = SVector::<f64, 9>::zeros();
            row.fixed_rows_mut::<3>(3 * axis).copy_from(&seen);
            row.fixed_rows_mut::<3>(6).copy_from(&(-real[axis] * seen));
            normal += row * row.transpose();
        }
    }
    let eigen = normal.symmetric_eigen();
    let unit = Matrix3::from_row_slice(
        eigen
            .eigenvectors
            .column(eigen.eigenvalues.imin())
            .as_slice(),
    );
    if eigen
        .eigenvalues
        .iter()
        .filter(|&&value| value < 1e-8)
        .count()
        > 1
        || unit.determinant().abs() < 1e-5
    {
        return Err("needs four points of which no three lie on a line".into());
    }
    let matrix = Matrix3::new_scaling(floor_span / 2.0) * unit * from_image;
    let depth = |seen: Vec2| (matrix * seen.push(1.0)).z;
    if pairs
        .iter()
        .any(|pair| depth(pair.0) * depth(pairs[0].0) <= 0.0)
    {
        return Err("puts the horizon between its own points; two of them may be swapped".into());
    }
    Ok((matrix / depth(pairs[0].0), floor.centre()))
}
