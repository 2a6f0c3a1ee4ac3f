//! A perspective camera with a detector: boxes that jitter, people hidden by others and by the
//! kiosk, and false boxes.

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};
use rand::RngExt;
use rand_distr::{Distribution, StandardNormal};

use crate::crowd::Walker;
use crate::frame::Track;
use crate::station::{OBSTACLES, View};
use crate::{Random, Vec2};

/// A picture that stands upright, in pixels.
const SIZE: [f64; 2] = [1080.0, 1920.0];
const FOCAL_LENGTH: f64 = 1250.0;
/// Half the width of the block that stands for a body, in metres.
const HALF_WIDTH: f64 = 0.22;
const HALF_DEPTH: f64 = 0.14;
/// The height of the obstacles, in metres.
const KIOSK: f64 = 2.6;
/// The chances in a frame of a false box, and of a second box on a person.
const FALSE_BOXES: f64 = 0.2;
const DUPLICATES: f64 = 0.02;

/// Left, top, right and bottom.
type Edges = [f64; 4];

fn area([left, top, right, bottom]: Edges) -> f64 {
    (right - left).max(0.0) * (bottom - top).max(0.0)
}

fn shared(a: Edges, b: Edges) -> Edges {
    [
        a[0].max(b[0]),
        a[1].max(b[1]),
        a[2].min(b[2]),
        a[3].min(b[3]),
    ]
}

pub struct Camera {
    position: Vector3<f64>,
    /// From the floor's axes to the camera's.
    rotation: Rotation3<f64>,
}

impl Camera {
    pub fn new(View { from, toward }: View) -> Self {
        let (position, target) = (Vector3::from(from), Vec2::from(toward).push(0.0));
        let ahead = (target - position).normalize();
        let right = ahead.cross(&Vector3::z()).normalize();
        let axes = Matrix3::from_columns(&[right, ahead.cross(&right), ahead]);
        Self {
            position,
            rotation: Rotation3::from_matrix_unchecked(axes.transpose()),
        }
    }

    /// Its lines of a site file.
    pub fn describe(&self) -> String {
        let list = |numbers: Vector3<f64>| {
            format!(
                "{:?}",
                numbers
                    .map(|number| (number * 1e6).round() / 1e6 + 0.0)
                    .as_slice()
            )
        };
        let (rvec, tvec) = (
            list(UnitQuaternion::from(self.rotation).scaled_axis()),
            list(-(self.rotation * self.position)),
        );
        let [width, height] = SIZE;
        let matrix = format!(
            "[[{FOCAL_LENGTH}, 0, {}], [0, {FOCAL_LENGTH}, {}], [0, 0, 1]]",
            width / 2.0,
            height / 2.0
        );
        format!(
            "camera.size = [{width}, {height}]\ncamera.matrix = {matrix}\ncamera.rvec = {rvec}\ncamera.tvec = {tvec}\n"
        )
    }

    /// The box round a body, which narrows toward the head.
    fn outline(&self, place: Vec2, height: f64) -> Option<Edges> {
        let mut edges = [f64::MAX, f64::MAX, f64::MIN, f64::MIN];
        for (level, breadth) in [(0.0, 0.8), (0.8 * height, 1.1), (height, 0.4)] {
            for (across, along) in [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)] {
                let corner = (place + Vec2::new(across * HALF_WIDTH, along * HALF_DEPTH) * breadth)
                    .push(level);
                let seen =
                    Some(self.rotation * (corner - self.position)).filter(|seen| seen.z > 0.5)?;
                let [x, y] =
                    [0, 1].map(|axis| SIZE[axis] / 2.0 + FOCAL_LENGTH * seen[axis] / seen.z);
                edges = [
                    edges[0].min(x),
                    edges[1].min(y),
                    edges[2].max(x),
                    edges[3].max(y),
                ];
            }
        }
        Some(edges)
    }

    fn is_behind_obstacle(&self, place: Vec2) -> bool {
        // The ray to their chest is below the obstacles' tops from here on.
        let low = self
            .position
            .xy()
            .lerp(&place, (self.position.z - KIOSK) / (self.position.z - 1.2));
        OBSTACLES.iter().any(|obstacle| obstacle.blocks(low, place))
    }

    pub fn detect<'w>(
        &self,
        people: impl Iterator<Item = (&'w Walker, Vec2)>,
        random: &mut Random,
    ) -> Vec<Track> {
        let (picture, distance) = ([0.0, 0.0, SIZE[0], SIZE[1]], |place: Vec2| {
            (place - self.position.xy()).norm()
        });
        let in_view = people.filter(|&(_, place)| !self.is_behind_obstacle(place));
        let mut bodies: Vec<_> = in_view
            .filter_map(|(walker, place)| Some((place, self.outline(place, walker.height())?)))
            .collect();
        bodies.retain(|&(_, edges)| area(shared(edges, picture)) > 0.4 * area(edges));
        bodies.sort_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        let mut found = Vec::new();
        for (index, &(place, edges)) in bodies.iter().enumerate() {
            let visible: f64 = bodies[..index]
                .iter()
                .map(|nearer| 1.0 - area(shared(edges, nearer.1)) / area(edges))
                .product();
            if random.random_bool((1.4 * visible - 0.1).clamp(0.0, 0.97)) {
                let confidence = 0.35 + 0.55 * visible + random.random_range(-0.1..0.1);
                found.push((place, edges, 0.02 + 0.04 * (1.0 - visible), confidence));
            }
            if random.random_bool(DUPLICATES) {
                found.push((place, edges, 0.1, random.random_range(0.1..0.45)));
            }
        }
        if random.random_bool(FALSE_BOXES) {
            let (left, top, height) = (
                SIZE[0] * random.random::<f64>(),
                SIZE[1] * random.random::<f64>(),
                random.random_range(60.0..250.0),
            );
            found.push((
                Vec2::zeros(),
                [left, top, left + 0.4 * height, top + height],
                0.0,
                random.random_range(0.1..0.5),
            ));
        }
        let track = |(place, edges, jitter, confidence): (Vec2, Edges, f64, f64)| {
            let deviation = jitter * (edges[3] - edges[1]);
            let jittered = edges.map(|edge| {
                edge + deviation * Distribution::<f64>::sample(&StandardNormal, random)
            });
            let [left, top, right, bottom] = shared(jittered, picture).map(f64::round);
            let (bounding_box, confidence) = (
                Some([left, top, right - left, bottom - top]),
                Some((100.0 * confidence).round() / 100.0),
            );
            (right > left && bottom > top).then_some(Track {
                id: 0,
                x: place.x,
                y: place.y,
                bounding_box,
                confidence,
            })
        };
        found.into_iter().filter_map(track).collect()
    }
}
