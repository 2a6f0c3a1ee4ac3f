//! A camera from the files that OpenCV's `FileStorage` writes, as YAML, XML or JSON; and from ROS's `camera_info`.

use nalgebra::{Matrix3, Rotation3};
use yaml_rust2::{Yaml, YamlLoader};

use super::calibration::CameraEntry;

/// OpenCV prescribes no names. These are those of its samples, of ROS and of common scripts, without case or underscores.
const MATRIX: &[&str] = &["cameramatrix", "intrinsicmatrix", "intrinsics", "intrinsic", "mtx", "k"];
const DISTORTION: &[&str] =
    &["distortioncoefficients", "distortioncoeffs", "distcoeffs", "distcoeff", "distortion", "dist", "d"];
const ROTATION: &[&str] = &["rvec", "rvecs", "rotationvector", "rotationmatrix", "rotation", "r"];
const TRANSLATION: &[&str] = &["tvec", "tvecs", "translationvector", "translation", "t"];
const PROJECTION: &[&str] = &["projectionmatrix", "projection", "p"];
const HOMOGRAPHY: &[&str] = &["homography", "h"];
const SIZE: &[&str] = &["imagesize", "resolution", "size"];

/// Each key of the top level, and the words and numbers that it holds. Of a matrix, that is its data.
struct Entries(Vec<(String, Vec<String>)>);

fn words_of(node: &Yaml) -> Vec<String> {
    match node {
        Yaml::Real(text) | Yaml::String(text) => vec![text.clone()],
        Yaml::Integer(number) => vec![number.to_string()],
        Yaml::Array(items) => items.iter().flat_map(words_of).collect(),
        Yaml::Hash(_) => words_of(&node["data"]),
        _ => Vec::new(),
    }
}

impl Entries {
    fn parse(text: &str) -> Result<Self, String> {
        let plain = |name: &str| name.replace(['_', '-', ' '], "").to_lowercase();
        if text.trim_start().starts_with('<') {
            let document =
                roxmltree::Document::parse(text.trim_start()).map_err(|cause| format!("is not valid XML: {cause}"))?;
            let entry = |node: roxmltree::Node<'_, '_>| {
                let data = node.children().find(|child| child.has_tag_name("data")).unwrap_or(node);
                (
                    plain(node.tag_name().name()),
                    data.text().unwrap_or_default().split_whitespace().map(String::from).collect(),
                )
            };
            return Ok(Self(
                document.root_element().children().filter(roxmltree::Node::is_element).map(entry).collect(),
            ));
        }
        // OpenCV's first line, `%YAML:1.0`, is not YAML. It is blanked, so that lines keep their numbers.
        let text: Vec<&str> = text.lines().map(|line| if line.starts_with("%YAML") { "" } else { line }).collect();
        let documents =
            YamlLoader::load_from_str(&text.join("\n")).map_err(|cause| format!("is not valid YAML: {cause}"))?;
        let entries = documents.iter().filter_map(Yaml::as_hash).flatten();
        Ok(Self(entries.filter_map(|(name, value)| Some((plain(name.as_str()?), words_of(value)))).collect()))
    }

    fn find(&self, names: &[&str]) -> Option<&(String, Vec<String>)> {
        names.iter().find_map(|name| self.0.iter().find(|(own, words)| own == name && !words.is_empty()))
    }

    /// Fails unless there are as many as one of `counts`; any number will do if that is empty.
    fn numbers(&self, names: &[&str], counts: &[usize]) -> Result<Option<Vec<f64>>, String> {
        let Some((name, words)) = self.find(names) else { return Ok(None) };
        let parse = |word: &String| {
            word.parse().map_err(|_| format!("has {:?} in its {name}, which is no number", format!("{word:.20}")))
        };
        let numbers: Vec<f64> = words.iter().map(parse).collect::<Result<_, _>>()?;
        match counts {
            [usual, ..] if !counts.contains(&numbers.len()) => {
                Err(format!("has {} numbers in its {name}, where {usual} are needed", numbers.len()))
            }
            _ => Ok(Some(numbers)),
        }
    }

    fn matrix<const C: usize>(&self, names: &[&str]) -> Result<Option<[[f64; C]; 3]>, String> {
        Ok(self
            .numbers(names, &[3 * C])?
            .map(|numbers| std::array::from_fn(|row| std::array::from_fn(|column| numbers[row * C + column]))))
    }

    fn rotation(&self) -> Result<Option<[f64; 3]>, String> {
        let Some(numbers) = self.numbers(ROTATION, &[3, 9])? else { return Ok(None) };
        if let [x, y, z] = numbers[..] {
            return Ok(Some([x, y, z]));
        }
        let matrix = Matrix3::from_row_slice(&numbers);
        if !(matrix.is_orthogonal(1e-3) && matrix.determinant() > 0.0) {
            return Err("has a rotation matrix that is no rotation".into());
        }
        // By way of a quaternion, which stays exact near half a turn: that of a camera which looks straight down.
        Ok(Some(
            nalgebra::UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(matrix))
                .scaled_axis()
                .into(),
        ))
    }
}

/// Gives the camera each key that it lacks and the file has. An error continues a sentence that begins with the file.
pub fn fill_from(text: &str, camera: &mut CameraEntry) -> Result<(), String> {
    let entries = Entries::parse(text)?;
    if [MATRIX, DISTORTION, ROTATION, TRANSLATION, PROJECTION, HOMOGRAPHY]
        .iter()
        .all(|names| entries.find(names).is_none())
    {
        return Err(
            "holds no camera_matrix, distortion_coefficients, rvec, tvec, projection_matrix or homography".into()
        );
    }
    let side = |names: &[&str]| entries.numbers(names, &[1]);
    let sides = side(&["imagewidth", "width"])?
        .zip(side(&["imageheight", "height"])?)
        .map(|(width, height)| [width, height].concat());
    camera.size = camera.size.or(sides.or(entries.numbers(SIZE, &[2])?).map(|size| [size[0], size[1]]));
    camera.matrix = camera.matrix.or(entries.matrix(MATRIX)?);
    camera.distortion = camera.distortion.take().or(entries.numbers(DISTORTION, &[])?);
    let model = entries.find(&["distortionmodel", "fisheyemodel"]).map(|(_, words)| words[0].as_str());
    camera.fisheye = camera.fisheye.or(model.map(|model| ["equidistant", "fisheye", "1"].contains(&model)));
    if camera.rvec.is_none() {
        camera.rvec = entries.rotation()?;
    }
    if camera.tvec.is_none() {
        camera.tvec = entries.numbers(TRANSLATION, &[3])?.map(|numbers| [numbers[0], numbers[1], numbers[2]]);
    }
    // Beside a camera matrix, as ROS writes it, a projection is that of the rectified picture and holds no pose.
    if entries.find(MATRIX).is_none() && camera.rvec.is_none() {
        camera.projection = camera.projection.or(entries.matrix(PROJECTION)?);
    }
    if camera.rvec.is_none() && camera.projection.is_none() {
        camera.homography = camera.homography.or(entries.matrix(HOMOGRAPHY)?);
    }
    Ok(())
}
