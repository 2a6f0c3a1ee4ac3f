//! The two models that steer one walker: the geodesic model and MEM.

use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use throng::model::Body;
use throng::model::geodesic::{Destination, Parameters, Potential, RouteSearch};
use throng::model::mem::{Goal, Metabolism, Planner, Request};
use throng::{Area, ModelError, Vec2};
use throng_site::Document;

use crate::errors::{misuse, point, points};

type Pair = (f64, f64);

fn pair(point: Vec2) -> Pair {
    (point.x, point.y)
}

fn parameters<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    let value =
        serde_json::from_str(json).map_err(|_| misuse("a parameter is no finite number"))?;
    serde_json::from_value(value).map_err(misuse)
}

fn area(shape: Option<&str>) -> PyResult<Option<Area>> {
    let read = |shape| Document::parse("floor", "")?.area("", "the floor", shape);
    shape.map(read).transpose().map_err(misuse)
}

#[pyclass(frozen, module = "throng._throng")]
pub struct Geodesic {
    parameters: Parameters,
    destination: Destination,
    floor: Option<Area>,
}

impl Geodesic {
    fn among<T>(
        &self,
        people: Vec<[f64; 2]>,
        ask: impl FnOnce(Potential<'_>) -> PyResult<T>,
    ) -> PyResult<T> {
        let people = points("a person's position", people)?;
        let open = Potential::new(self.parameters, &self.destination).map_err(misuse)?;
        ask(self.floor.iter().fold(open.among(&people), Potential::on))
    }
}

#[pymethods]
impl Geodesic {
    #[new]
    fn new(goal: [f64; 2], floor: Option<&str>, json: &str) -> PyResult<Self> {
        let (goal, floor) = (point("the goal", goal)?, area(floor)?);
        let destination = match &floor {
            Some(floor) => Destination::walking(floor, goal).map_err(misuse)?,
            None => Destination::straight(goal),
        };
        let parameters: Parameters = parameters(json)?;
        parameters.check().map_err(misuse)?;
        Ok(Self {
            parameters,
            destination,
            floor,
        })
    }

    fn potential(&self, at: [f64; 2], people: Vec<[f64; 2]>) -> PyResult<f64> {
        self.among(people, |field| Ok(field.value(point("the position", at)?)))
    }

    fn velocity(&self, at: [f64; 2], people: Vec<[f64; 2]>) -> PyResult<Pair> {
        self.among(people, |field| {
            Ok(pair(field.velocity(point("the position", at)?)))
        })
    }

    fn walk(
        &self,
        py: Python<'_>,
        at: [f64; 2],
        seconds: f64,
        people: Vec<[f64; 2]>,
    ) -> PyResult<Pair> {
        ModelError::require("seconds", seconds, 0.0..=3600.0).map_err(misuse)?;
        py.detach(|| {
            self.among(people, |field| {
                Ok(pair(field.walk(point("the position", at)?, seconds)))
            })
        })
    }

    fn routes(
        &self,
        py: Python<'_>,
        at: [f64; 2],
        most: usize,
        people: Vec<[f64; 2]>,
    ) -> PyResult<Vec<Vec<Pair>>> {
        let mut search = RouteSearch::default();
        search.routes = most;
        let routes = py.detach(|| {
            self.among(people, |field| {
                field
                    .routes(point("the start", at)?, search)
                    .map_err(misuse)
            })
        })?;
        Ok(routes
            .into_iter()
            .map(|route| route.points.into_iter().map(pair).collect())
            .collect())
    }
}

/// A position, a velocity and a radius.
type Disc = ([f64; 2], [f64; 2], f64);
/// The velocity, the energy, and each waypoint's time and position.
type Plan = (Pair, Option<f64>, Vec<(f64, f64, f64)>);

fn body((position, velocity, radius): Disc) -> PyResult<Body> {
    ModelError::require("a radius", radius, 0.01..=10.0).map_err(misuse)?;
    Ok(Body {
        position: point("a position", position)?,
        velocity: point("a velocity", velocity)?,
        radius,
    })
}

/// `aim` is the middle of a circle with its radius, or a direction with none.
#[pyfunction]
pub fn plan(
    py: Python<'_>,
    walker: Disc,
    others: Vec<Disc>,
    aim: ([f64; 2], Option<f64>),
    speed: Option<f64>,
    floor: Option<&str>,
    json: &str,
) -> PyResult<Plan> {
    let goal = match aim {
        (centre, Some(radius)) => {
            ModelError::require("the reach", radius, 0.0..=100.0).map_err(misuse)?;
            Goal::Circle {
                centre: point("the goal", centre)?,
                radius,
            }
        }
        (direction, None) => Goal::FrontLine {
            direction: point("the direction", direction)?
                .try_normalize(0.0)
                .ok_or_else(|| misuse("the direction has no length"))?,
        },
    };
    let metabolism = speed
        .map_or(Ok(Metabolism::AVERAGE), Metabolism::preferring)
        .map_err(misuse)?;
    let (walker, floor) = (body(walker)?, area(floor)?);
    let others: Vec<_> = others.into_iter().map(body).collect::<PyResult<_>>()?;
    let mut planner = Planner::new(parameters(json)?).map_err(misuse)?;
    let plan = py.detach(|| {
        let passable = |from, to| {
            floor
                .as_ref()
                .is_none_or(|floor| !floor.separates(from, to))
        };
        planner.plan(&Request::new(walker, metabolism, goal, &others).within(&passable))
    });
    let path = plan
        .path
        .iter()
        .map(|end| (end.time, end.position.x, end.position.y));
    Ok((pair(plan.velocity), plan.energy, path.collect()))
}
