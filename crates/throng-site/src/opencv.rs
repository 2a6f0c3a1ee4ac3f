//! A camera from the files that OpenCV's `FileStorage` writes, as YAML, XML or JSON; and from ROS's
//! `camera_info`.

use nalgebra::{Matrix3, Rotation3, SMatrix, UnitQuaternion};
use throng_floor::Vec2;

use super::calibration::{CameraEntry, rows};
use super::file_storage::Entries;

/// OpenCV prescribes no names. These are those of its samples, of ROS and of common scripts,
/// without case or underscores.
const MATRIX: &[&str] = &[
    "cameramatrix",
    "intrinsicmatrix",
    "intrinsics",
    "intrinsic",
    "mtx",
    "k",
];
const DISTORTION: &[&str] = &[
    "distortioncoefficients",
    "distortioncoeffs",
    "distcoeffs",
    "distcoeff",
    "distortion",
    "dist",
    "d",
];
const ROTATION: &[&str] = &[
    "rvec",
    "rvecs",
    "rotationvector",
    "rotationmatrix",
    "rotation",
    "r",
];
const TRANSLATION: &[&str] = &["tvec", "tvecs", "translationvector", "translation", "t"];
const PROJECTION: &[&str] = &["projectionmatrix", "projection", "p"];
const HOMOGRAPHY: &[&str] = &["homography", "h"];
const SIZE: &[&str] = &["imagesize", "resolution", "size"];
const MODEL: &[&str] = &["distortionmodel", "fisheyemodel", "fisheye", "cameramodel"];
/// What `stereoCalibrate` and `stereoRectify` give. Their R and T lead from one camera to the
/// other.
const OF_A_PAIR: &[&str] = &["m2", "k2", "cameramatrix2", "r2", "p2"];
/// ROS's and Kalibr's names for OpenCV's two models of a lens, and the values of OpenCV's own flag.
const PINHOLES: &[&str] = &[
    "plumb_bob",
    "rational_polynomial",
    "radtan",
    "pinhole",
    "none",
    "",
    "0",
    "false",
];
const FISHEYES: &[&str] = &["equidistant", "fisheye", "kannala_brandt", "1", "true"];
/// Pictures whose sides are in the same ratio to within this share show the same view. It allows
/// for 854 by 480.
const SAME_SHAPE: f64 = 0.005;

/// Gives the camera each key that it lacks and the file has. `has_marks` if calibration.points give
/// its pose. An error continues a sentence that begins with the file.
pub fn fill_from(text: &str, camera: &mut CameraEntry, has_marks: bool) -> Result<(), String> {
    let entries = Entries::parse(text)?;
    // Scripts also call single coefficients k2 and p2.
    if let Some((name, _)) = OF_A_PAIR
        .iter()
        .find_map(|name| entries.find(&[name]).filter(|(_, words)| words.len() >= 9))
    {
        return Err(format!(
            "holds {name}, and so is of a stereo pair; give one camera's matrix and pose in the site file"
        ));
    }
    if ![
        MATRIX,
        DISTORTION,
        ROTATION,
        TRANSLATION,
        PROJECTION,
        HOMOGRAPHY,
    ]
    .iter()
    .any(|names| entries.has(names))
    {
        return Err(
            "holds no camera_matrix, distortion_coefficients, rvec, tvec, projection_matrix or homography".into()
        );
    }
    let pixels = pixel_change(&entries, camera)?;
    if camera.matrix.is_none() {
        let matrix = entries.matrix::<3>(MATRIX)?;
        if matrix.is_some_and(|matrix| matrix[0][0] == 0.0) {
            return Err(
                "has a focal length of 0, as ROS gives for a camera that is not calibrated".into(),
            );
        }
        camera.matrix = matrix
            .map(|matrix| pixels.clone().map(|pixels| rows_of(pixels * rows(&matrix))))
            .transpose()?;
    }
    camera.distortion = camera
        .distortion
        .take()
        .or(entries.numbers(DISTORTION, &[])?);
    if camera.fisheye.is_none() {
        camera.fisheye = is_fisheye(&entries)?;
    }
    if has_marks || camera.projection.is_some() || camera.homography.is_some() {
        return Ok(());
    }
    if camera.rvec.is_none() {
        camera.rvec = rotation(&entries)?;
    }
    if camera.tvec.is_none() && !is_of_views(&entries, TRANSLATION) {
        camera.tvec = entries
            .numbers(TRANSLATION, &[3])?
            .map(|numbers| [numbers[0], numbers[1], numbers[2]]);
    }
    // Beside a camera matrix, as ROS writes it, a projection is that of the rectified picture and
    // holds no pose.
    if !entries.has(MATRIX)
        && camera.rvec.is_none()
        && let Some(projection) = entries.matrix::<4>(PROJECTION)?
    {
        camera.projection = Some(rows_of(pixels? * rows(&projection)));
    } else if camera.rvec.is_none()
        && let Some(homography) = entries.matrix::<3>(HOMOGRAPHY)?
    {
        camera.homography = Some(rows_of(
            rows(&homography) * pixels?.try_inverse().unwrap_or_default(),
        ));
    }
    Ok(())
}

fn rows_of<const C: usize>(matrix: SMatrix<f64, 3, C>) -> [[f64; C]; 3] {
    matrix.transpose().into()
}

/// From the pixels that the file was calibrated in to those that the detector sees. The inner error
/// matters only if something in pixels is taken from the file. A camera without a size gets the
/// file's.
fn pixel_change(
    entries: &Entries,
    camera: &mut CameraEntry,
) -> Result<Result<Matrix3<f64>, String>, String> {
    let pair = |across: &[&str], down: &[&str]| {
        Ok::<_, String>(
            entries
                .number(across)?
                .zip(entries.number(down)?)
                .map(|(x, y)| Vec2::new(x, y)),
        )
    };
    let listed = entries
        .numbers(SIZE, &[2])?
        .map(|size| Vec2::new(size[0], size[1]));
    let Some(whole) = pair(&["imagewidth", "width"], &["imageheight", "height"])?.or(listed) else {
        return Ok(Ok(Matrix3::identity()));
    };
    // CameraInfo's matrix is that of the whole chip. Zeros stand for no binning, and for no region
    // of interest.
    let binning = pair(&["binningx"], &["binningy"])?
        .unwrap_or_default()
        .map(|factor| factor.max(1.0));
    let region = pair(&["roi.width"], &["roi.height"])?
        .filter(|size| size.min() > 0.0)
        .unwrap_or(whole);
    let corner = pair(&["roi.xoffset"], &["roi.yoffset"])?.unwrap_or_default();
    let sent = region.component_div(&binning);
    let seen = Vec2::from(*camera.size.get_or_insert(sent.into()));
    let stretch = seen.component_div(&sent);
    if (stretch.x / stretch.y - 1.0).abs() > SAME_SHAPE {
        return Ok(Err(format!(
            "is of a picture of {} by {}, and camera.size of one of {} by {}, which has another shape; calibrate the stream that the detector sees",
            sent.x, sent.y, seen.x, seen.y
        )));
    }
    Ok(Ok(Matrix3::new_nonuniform_scaling(
        &seen.component_div(&region),
    ) * Matrix3::new_translation(&-corner)))
}

fn is_fisheye(entries: &Entries) -> Result<Option<bool>, String> {
    let unknown = |model: &str| {
        format!(
            "has the lens model {model:?}, which is not known; OpenCV's pinhole and fisheye models are"
        )
    };
    if entries.has(&["xi"]) {
        return Err(unknown("omnidir"));
    }
    let mut is_fisheye = None;
    for (_, words) in MODEL.iter().filter_map(|name| entries.find(&[name])) {
        let model = format!("{:.40}", words[0].to_lowercase());
        if ![PINHOLES, FISHEYES].concat().contains(&model.as_str()) {
            return Err(unknown(&model));
        }
        is_fisheye = is_fisheye.max(Some(FISHEYES.contains(&model.as_str())));
    }
    Ok(is_fisheye)
}

/// `calibrateCamera` gives the chessboard's pose in each of its pictures. None of them is the
/// floor's.
fn is_of_views(entries: &Entries, names: &[&str]) -> bool {
    entries
        .find(names)
        .is_some_and(|(name, words)| name.ends_with("vecs") && words.len() > 3)
}

fn rotation(entries: &Entries) -> Result<Option<[f64; 3]>, String> {
    // CameraInfo's R turns one picture of a stereo pair to the other's plane.
    let is_camera_info = entries.has(&["k"]) && entries.has(&["p"]) && !entries.has(TRANSLATION);
    if is_camera_info || is_of_views(entries, ROTATION) {
        return Ok(None);
    }
    let Some(numbers) = entries.numbers(ROTATION, &[3, 9])? else {
        return Ok(None);
    };
    if let [x, y, z] = numbers[..] {
        return Ok(Some([x, y, z]));
    }
    let matrix = Matrix3::from_row_slice(&numbers);
    if !(matrix.is_orthogonal(1e-3) && matrix.determinant() > 0.0) {
        return Err("has a rotation matrix that is no rotation".into());
    }
    // By way of a quaternion, which stays exact near half a turn: that of a camera which looks
    // straight down.
    Ok(Some(
        UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(matrix))
            .scaled_axis()
            .into(),
    ))
}
