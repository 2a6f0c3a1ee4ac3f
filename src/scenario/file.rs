//! The scenario file.

use std::path::PathBuf;

use serde::Deserialize;
use throng_models::avoidance::Avoidance;
use throng_models::{geodesic, mem};
use throng_site::{Area, ConfigError, Document, FloorEntry};

const MOST_WALKERS: usize = 5000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Planner {
    /// Straight for the goal, leaving everything to local avoidance.
    Direct,
    Mem,
    Geodesic,
    Lattice,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Distance {
    #[default]
    Straight,
    Walking,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "a speed, or a list of the lowest and the highest"
)]
pub enum Speed {
    Exactly(f64),
    Between([f64; 2]),
}

impl Speed {
    pub fn range(self) -> [f64; 2] {
        match self {
            Self::Exactly(speed) => [speed; 2],
            Self::Between(range) => range,
        }
    }
}

/// One or more walkers who are alike.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Group {
    pub name: Option<String>,
    pub count: usize,
    /// Where they begin: at a point, anywhere in a box, or evenly round a circle about the origin.
    pub start: Option<[f64; 2]>,
    pub within: Option<[f64; 4]>,
    pub ring: Option<f64>,
    /// Where they go: to a point, or along a direction for a distance. Those on a ring go to the
    /// opposite side.
    pub goal: Option<[f64; 2]>,
    pub direction: Option<[f64; 2]>,
    pub travel: Option<f64>,
    pub speed: Option<Speed>,
    pub radius: f64,
    /// Whether they walk straight on, heeding nobody.
    pub heedless: bool,
}

impl Default for Group {
    fn default() -> Self {
        Self {
            name: None,
            count: 1,
            start: None,
            within: None,
            ring: None,
            goal: None,
            direction: None,
            travel: None,
            speed: None,
            radius: 0.2,
            heedless: false,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LatticeEntry {
    pub file: PathBuf,
    #[serde(default = "finest_tensor")]
    pub tensor: String,
}

fn finest_tensor() -> String {
    "TD2Q9Q9".into()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    pub name: String,
    pub seconds: f64,
    #[serde(default = "tenth")]
    pub step: f64,
    #[serde(default)]
    pub seed: u64,
    pub model: Planner,
    pub avoidance: Option<Avoidance>,
    #[serde(default)]
    pub distance: Distance,
    /// MEM plans to a circle of this radius round each goal, instead of to a front line.
    pub goal_circle: Option<f64>,
    /// Whoever passes one of these values of x comes back at the other.
    pub wrap: Option<[f64; 2]>,
    floor: Option<FloorEntry>,
    #[serde(default)]
    pub geodesic: geodesic::Parameters,
    #[serde(default)]
    pub mem: mem::Settings,
    pub lattice: Option<LatticeEntry>,
    pub walkers: Vec<Group>,
    #[serde(skip)]
    pub walkable: Option<Area>,
}

fn tenth() -> f64 {
    0.1
}

impl Scenario {
    pub fn from_document(document: &Document) -> Result<Self, ConfigError> {
        let mut scenario: Self = document.deserialize()?;
        document.require("seconds", scenario.seconds, 0.0..=86_400.0)?;
        document.require("step", scenario.step, 0.005..=1.0)?;
        document.require(
            "goal_circle",
            scenario.goal_circle.unwrap_or(0.0),
            0.0..=100.0,
        )?;
        let within = |table: &str, cause: crate::ModelError| {
            document.error(
                &format!(
                    "{table}.{}",
                    cause.to_string().split(' ').next().unwrap_or_default()
                ),
                format!("{table}.{cause}"),
            )
        };
        scenario
            .geodesic
            .check()
            .map_err(|cause| within("geodesic", cause))?;
        mem::Planner::new(scenario.mem).map_err(|cause| within("mem", cause))?;
        scenario.walkable = scenario
            .floor
            .as_ref()
            .map(|floor| floor.build(document))
            .transpose()?;
        if let Some([low, high]) = scenario.wrap {
            document.require("wrap.1", high, low + 1.0..=low + 1e4)?;
        }
        if scenario.distance == Distance::Walking && scenario.walkable.is_none() {
            return Err(document.error("distance", "walking distance needs a [floor]"));
        }
        match &mut scenario.lattice {
            Some(lattice) => lattice.file = document.path("lattice.file", &lattice.file),
            None if scenario.model == Planner::Lattice => {
                return Err(document.error(
                    "model",
                    "the lattice model needs lattice.file, from `throng lattice learn`",
                ));
            }
            None => {}
        }
        for (index, group) in scenario.walkers.iter().enumerate() {
            group.check(document, &format!("walkers.{index}"), scenario.model)?;
        }
        document.require(
            "walkers",
            scenario.walkers.iter().map(|group| group.count).sum(),
            1..=MOST_WALKERS,
        )?;
        Ok(scenario)
    }
}

impl Group {
    fn check(&self, document: &Document, key: &str, model: Planner) -> Result<(), ConfigError> {
        document.require(&format!("{key}.count"), self.count, 1..=MOST_WALKERS)?;
        document.require(&format!("{key}.radius"), self.radius, 0.05..=1.0)?;
        let [slowest, fastest] = self.speed.map_or([1.0; 2], Speed::range);
        document.require(&format!("{key}.speed"), slowest, 0.01..=fastest)?;
        document.require(&format!("{key}.speed"), fastest, slowest..=12.0)?;
        let points = [self.start, self.goal, self.direction]
            .into_iter()
            .flatten()
            .flatten();
        points
            .chain(self.within.into_iter().flatten())
            .chain(self.ring)
            .chain(self.travel)
            .try_for_each(|value| document.require(key, value, -1e8..=1e8))?;
        let starts = [
            self.start.is_some(),
            self.within.is_some(),
            self.ring.is_some(),
        ]
        .into_iter()
        .filter(|&given| given)
        .count();
        let goals = [
            self.goal.is_some(),
            self.direction.is_some(),
            self.ring.is_some(),
        ]
        .into_iter()
        .filter(|&given| given)
        .count();
        let fault = match () {
            () if model == Planner::Lattice => return Ok(()),
            () if starts != 1 => "needs exactly one of start, within and ring",
            () if goals != 1 => "needs exactly one of goal and direction, or a ring alone",
            () if self.start.is_some() && self.count > 1 => {
                "has several walkers on one start; use within"
            }
            () if self.direction == Some([0.0; 2]) => "has a direction of zero length",
            () => return Ok(()),
        };
        Err(document.error(key, format!("{key} {fault}")))
    }
}
