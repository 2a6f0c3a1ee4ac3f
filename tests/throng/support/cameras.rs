//! Pinhole cameras that draw boxes round made-up people.

use nalgebra::{Matrix3, Matrix3x4, Rotation3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use throng::Vec2;

use super::scene::{EPOCH, wkt};

pub const SIZE: [f64; 2] = [1920.0, 1080.0];
pub const MATRIX: [[f64; 3]; 3] = [[900.0, 0.0, 960.0], [0.0, 900.0, 540.0], [0.0, 0.0, 1.0]];

#[derive(Clone, Copy)]
pub struct Camera {
    pub at: Vector3<f64>,
    rotation: Rotation3<f64>,
    /// OpenCV's k1.
    pub barrel: f64,
}

impl Camera {
    pub fn looking(at: [f64; 3], toward: [f64; 2]) -> Self {
        let at = Vector3::from(at);
        let forward = (Vec2::from(toward).push(0.0) - at).normalize();
        let right = forward.cross(&Vector3::z()).normalize();
        let rows = Matrix3::from_rows(
            &[right, forward.cross(&right), forward].map(|axis| axis.transpose()),
        );
        Self {
            at,
            rotation: Rotation3::from_matrix_unchecked(rows),
            barrel: 0.0,
        }
    }

    pub fn rvec(&self) -> [f64; 3] {
        UnitQuaternion::from_rotation_matrix(&self.rotation)
            .scaled_axis()
            .into()
    }

    pub fn tvec(&self) -> [f64; 3] {
        (-(self.rotation * self.at)).into()
    }

    pub fn projection(&self) -> Matrix3x4<f64> {
        let mut pose = self.rotation.into_inner().insert_column(3, 0.0);
        pose.set_column(3, &self.tvec().into());
        Matrix3::from_row_slice(MATRIX.as_flattened()) * pose
    }

    pub fn pixel(&self, place: Vec2, height: f64) -> Vec2 {
        let ray = self.rotation * (place.push(height) - self.at);
        let ideal = ray.xy() / ray.z;
        ideal * (1.0 + self.barrel * ideal.norm_squared()) * MATRIX[0][0] + Vec2::from(SIZE) / 2.0
    }

    /// Left, top, width and height, round an upright cylinder. `None` unless it is wholly in the
    /// picture.
    pub fn box_round(&self, place: Vec2, height: f64) -> Option<[f64; 4]> {
        let ring = |radius: f64, height: f64| {
            (0..16)
                .map(|step| f64::from(step) * std::f64::consts::TAU / 16.0)
                .map(move |angle| {
                    self.pixel(place + Vec2::new(angle.cos(), angle.sin()) * radius, height)
                })
        };
        let outline: Vec<Vec2> = ring(0.1, 0.0)
            .chain(ring(0.25, 0.6 * height))
            .chain(ring(0.05, height))
            .collect();
        let (least, most) = outline
            .iter()
            .fold((outline[0], outline[0]), |(least, most), at| {
                (least.inf(at), most.sup(at))
            });
        (least.min() > 0.0 && most.x < SIZE[0] && most.y < SIZE[1])
            .then(|| [least.x, least.y, most.x - least.x, most.y - least.y])
    }

    /// Its keys in a site file, as OpenCV describes it.
    pub fn keys(&self) -> String {
        format!(
            "camera.size = {SIZE:?}\ncamera.matrix = {MATRIX:?}\ncamera.distortion = [{:?}, 0, 0, 0]\ncamera.rvec = {:?}\ncamera.tvec = {:?}\n",
            self.barrel,
            self.rvec(),
            self.tvec()
        )
    }
}

/// A room of 10 by 8 m, with sensors `cam-0` and so on that have these keys.
pub fn room(sensors: impl IntoIterator<Item = String>) -> String {
    let entry = |(number, keys)| format!("[[sensors]]\nid = \"cam-{number}\"\n{keys}");
    let floor = format!(
        "name = \"room\"\n[floor]\nwalkable = \"{}\"\n",
        wkt([0.0, 0.0, 10.0, 8.0])
    );
    floor
        + &sensors
            .into_iter()
            .enumerate()
            .map(entry)
            .collect::<String>()
}

pub fn in_the_corners() -> [Camera; 4] {
    [[-1.0, -1.0], [11.0, -1.0], [11.0, 9.0], [-1.0, 9.0]]
        .map(|[x, y]| Camera::looking([x, y, 3.5], [5.0, 4.0]))
}

/// Where each of three people is who walk round the room, at different paces.
pub fn strollers(time: f64) -> [Vec2; 3] {
    [(2.8, 0.4, 0.0), (1.9, -0.5, 2.0), (1.0, 0.6, 4.0)].map(
        |(radius, rate, phase): (f64, f64, f64)| {
            Vec2::new(5.0, 4.0)
                + Vec2::new((rate * time + phase).cos(), (rate * time + phase).sin()) * radius
        },
    )
}

/// What detectors make of the strollers: noisy boxes with no ids, a tenth missed, and unsure boxes
/// of nobody. Each camera has its rate, and a phase of its own.
pub fn detections(cameras: &[(Camera, f64)], seconds: f64) -> Vec<Value> {
    let (mut random, mut frames) = (Xoshiro256PlusPlus::seed_from_u64(3), Vec::new());
    for (number, &(camera, rate)) in cameras.iter().enumerate() {
        for time in (0..(seconds * rate) as u32)
            .map(|frame| (f64::from(frame) + 0.23 * number as f64) / rate)
        {
            let nobody = (
                Vec2::new(
                    random.random_range(0.0..10.0),
                    random.random_range(0.0..8.0),
                ),
                1.7,
                0.2,
                0.2,
            );
            let people = strollers(time)
                .into_iter()
                .zip([1.6, 1.75, 1.85])
                .map(|(place, height)| (place, height, 0.9, 0.9));
            let mut tracks = Vec::new();
            for (place, height, share, confidence) in people.chain([nobody]) {
                let Some(exact) = camera
                    .box_round(place, height)
                    .filter(|_| random.random_bool(share))
                else {
                    continue;
                };
                let noisy = exact.map(|pixels| {
                    pixels + 0.015 * exact[3] * random.sample::<f64, _>(StandardNormal)
                });
                tracks.push(json!({"box": noisy, "confidence": confidence + random.random_range(-0.1..0.09)}));
            }
            frames.push((
                time,
                json!({"sensor": format!("cam-{number}"), "time": EPOCH + time, "tracks": tracks}),
            ));
        }
    }
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    frames.into_iter().map(|(_, frame)| frame).collect()
}
