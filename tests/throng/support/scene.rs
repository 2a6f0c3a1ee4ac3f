//! Small made-up scenes: a floor, sensors over boxes, and walkers given as functions of time.

use rand::SeedableRng;
use rand_distr::{Distribution, Normal};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use throng::Vec2;

use super::Sandbox;
use super::tables::Row;

pub const EPOCH: f64 = 1_767_225_600.0;
const NOISE: f64 = 0.04;

/// Left, bottom, right and top.
pub type Rect = [f64; 4];

pub fn wkt([left, bottom, right, top]: Rect) -> String {
    format!(
        "POLYGON (({left} {bottom}, {right} {bottom}, {right} {top}, {left} {top}, {left} {bottom}))"
    )
}

pub struct Scene {
    pub site: String,
    sensors: Vec<(String, Rect)>,
    walkers: Vec<Box<dyn Fn(f64) -> Option<Vec2>>>,
}

impl Scene {
    pub fn new(floor: &str, exits: &[(&str, Rect)], sensors: &[(&str, Rect)]) -> Self {
        let mut site = format!("name = \"test\"\n[floor]\nwalkable = \"{floor}\"\n");
        site.extend(exits.iter().map(|&(name, area)| {
            format!("[[exits]]\nname = \"{name}\"\narea = \"{}\"\n", wkt(area))
        }));
        site.extend(sensors.iter().map(|&(id, area)| {
            format!(
                "[[sensors]]\nid = \"{id}\"\ncoverage = \"{}\"\nnoise = {NOISE}\n",
                wkt(area)
            )
        }));
        Self {
            site,
            sensors: sensors
                .iter()
                .map(|&(id, area)| (id.into(), area))
                .collect(),
            walkers: Vec::new(),
        }
    }

    /// 20 by 6 m, with an exit at each end and sensors `a`, `b`, … over these stretches of x.
    pub fn corridor(stretches: &[(f64, f64)]) -> Self {
        let sensors: Vec<_> = ["a", "b", "c", "d"]
            .into_iter()
            .zip(stretches)
            .map(|(id, &(left, right))| (id, [left, -1.0, right, 7.0]))
            .collect();
        Self::new(
            &wkt([0.0, 0.0, 20.0, 6.0]),
            &[
                ("west", [0.0, 0.0, 1.0, 6.0]),
                ("east", [19.0, 0.0, 20.0, 6.0]),
            ],
            &sensors,
        )
    }

    pub fn with(mut self, walker: impl Fn(f64) -> Option<Vec2> + 'static) -> Self {
        self.walkers.push(Box::new(walker));
        self
    }

    /// Someone who passes straight through points, each given as seconds, x and y.
    pub fn with_path(self, points: &[[f64; 3]]) -> Self {
        let points = points.to_vec();
        self.with(move |time| {
            let [from, to] = points
                .array_windows()
                .find(|[from, to]| (from[0]..=to[0]).contains(&time))?;
            Some(Vec2::new(from[1], from[2]).lerp(
                &Vec2::new(to[1], to[2]),
                (time - from[0]) / (to[0] - from[0]),
            ))
        })
    }

    /// Adds a zone to the site file.
    pub fn with_zone(mut self, name: &str, area: Rect) -> Self {
        self.site += &format!("[[zones]]\nname = \"{name}\"\narea = \"{}\"\n", wkt(area));
        self
    }

    /// Adds a line across the corridor.
    pub fn with_line(mut self, name: &str, x: f64) -> Self {
        self.site +=
            &format!("[[lines]]\nname = \"{name}\"\npath = \"LINESTRING ({x} -1, {x} 7)\"\n");
        self
    }

    /// People who walk the corridor from west to east in 14 s, so many seconds apart.
    pub fn with_stream(self, count: u32, gap: f64) -> Self {
        (0..count).fold(self, |scene, number| {
            let (start, y) = (1.0 + gap * f64::from(number), 1.0 + f64::from(number % 5));
            scene.with_path(&[[start, 0.2, y], [start + 14.0, 19.8, y]])
        })
    }

    pub fn truth(&self, walker: usize, time: f64) -> Vec2 {
        self.walkers[walker](time).unwrap()
    }

    /// Ten frames a second from each sensor, in order of time. Each sensor numbers the walkers in
    /// its own way.
    pub fn frames(&self, seconds: f64) -> Vec<Value> {
        let (mut random, noise) = (
            Xoshiro256PlusPlus::seed_from_u64(1),
            Normal::new(0.0, NOISE).unwrap(),
        );
        let mut frames = Vec::new();
        for time in (0..=(seconds * 10.0) as u32).map(|tick| f64::from(tick) / 10.0) {
            for (number, (sensor, [left, bottom, right, top])) in self.sensors.iter().enumerate() {
                let seen = self
                    .walkers
                    .iter()
                    .enumerate()
                    .filter_map(|(index, walker)| Some((1000 * number + index, walker(time)?)));
                let seen = seen.filter(|(_, at)| {
                    (*left..*right).contains(&at.x) && (*bottom..*top).contains(&at.y)
                });
                let tracks: Vec<_> = seen.map(|(id, at)| json!({"id": id, "x": at.x + noise.sample(&mut random), "y": at.y + noise.sample(&mut random)})).collect();
                frames.push(json!({"sensor": sensor, "time": EPOCH + time, "tracks": tracks}));
            }
        }
        frames
    }

    /// A sandbox with `site.toml` and `frames.jsonl`.
    pub fn stage(&self, frames: &[Value]) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("site.toml", &self.site);
        sandbox.write("frames.jsonl", lines(frames));
        sandbox
    }

    pub fn estimates(&self, frames: &[Value], options: &str) -> Vec<Row> {
        let sandbox = self.stage(frames);
        sandbox.ok(&format!("{REPLAY} {options}"));
        sandbox.table("out/estimates")
    }
}

pub const REPLAY: &str = "replay --config site.toml --out out frames.jsonl";

pub fn lines(frames: &[Value]) -> String {
    frames.iter().map(|frame| format!("{frame}\n")).collect()
}

pub fn time_of(frame: &Value) -> f64 {
    ((frame["time"].as_f64().unwrap() - EPOCH) * 1e3).round() / 1e3
}

/// Changes each track, given its frame's sensor and time.
pub fn edit_tracks(frames: &mut [Value], edit: impl Fn(&str, f64, &mut Value)) {
    for frame in frames {
        let (sensor, time) = (frame["sensor"].as_str().unwrap().to_owned(), time_of(frame));
        frame["tracks"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|track| edit(&sensor, time, track));
    }
}

pub fn shift(value: &mut Value, by: f64) {
    *value = (value.as_f64().unwrap() + by).into();
}
