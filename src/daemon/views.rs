//! The snapshot as JSON, for HTTP and MQTT alike.

use std::collections::VecDeque;

use axum::body::Bytes;
use serde::Serialize;
use serde_json::{Value, json};
use throng_floor::Vec2;
use throng_site::{Area, Site};
use throng_store::past::SensorRow;
use throng_tracker::{
    Counted, CounterStatus, Estimate, Event, FloorCount, Occupancy, Time, ZoneCount,
    level_of_service,
};

use super::snapshot::{Snapshot, locked};

const SHOWN_EVENTS: usize = 100;

/// To the millimetre, or a variance to the square millimetre.
fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

pub fn point(at: Vec2) -> [f64; 2] {
    [rounded(at.x, 3), rounded(at.y, 3)]
}

fn rings(area: &Area) -> Vec<Vec<[f64; 2]>> {
    area.rings()
        .map(|ring| ring.into_iter().map(point).collect())
        .collect()
}

fn occupancy(Occupancy { mean, low, high }: Occupancy) -> Value {
    json!({"occupancy": rounded(mean, 2), "occupancy_low": rounded(low, 2), "occupancy_high": rounded(high, 2)})
}

pub fn event_json(event: &Event) -> Value {
    json!({
        "time": event.time.seconds(),
        "event": event.number,
        "limit": event.limit,
        "state": event.state(),
        "zone": event.places()[0],
        "line": event.places()[1],
        "duration": event.since.map(|since| rounded(event.time - since, 3)),
        "peak": event.peak.map(|value| rounded(value, 3)),
        "measure": event.measure.name(),
        "horizon": event.horizon,
        "value": event.value.map(|value| rounded(value, 3)),
        "above": event.above,
    })
}

pub fn devices_json(sensors: impl Iterator<Item = SensorRow>, counters: &[CounterStatus]) -> Value {
    let sensors = sensors.map(|sensor| {
let [rate, delay, clock_offset] = [sensor.rate, sensor.delay, sensor.clock_offset].map(|value| rounded(value, 2));
let moved = sensor.moved.map(|metres| rounded(metres, 2));
json!({"sensor": sensor.id, "state": sensor.state, "rate": rate, "delay": delay, "clock_offset": clock_offset, "moved": moved, "doubt": sensor.doubt})
});
    let counters = counters.iter().map(|counter| {
        let [came, went] = counter.passed.map(|people| people as u64);
        json!({
            "counter": counter.id,
            "state": counter.state.label(),
            "period": counter.period.map(|seconds| rounded(seconds, 1)),
            "clock_offset": rounded(counter.clock_offset, 2),
            "total_in": came,
            "total_out": went,
        })
    });
    json!({"sensors": Vec::from_iter(sensors), "counters": Vec::from_iter(counters)})
}

pub fn floors_json(floors: &[FloorCount]) -> Value {
    let floor = |row: &FloorCount| {
        joined(
            json!({"floor": row.floor, "unseen": rounded(row.unseen, 2)}),
            occupancy(row.occupancy),
        )
    };
    json!({"time": floors.first().map(|row| row.time.seconds()), "floors": Vec::from_iter(floors.iter().map(floor))})
}

/// As a browser names it.
fn zone_name(site: &Site) -> String {
    let zone = site.zone();
    let fixed = || {
        jiff::Timestamp::UNIX_EPOCH
            .to_zoned_datetime(zone.clone())
            .strftime("%:z")
            .to_string()
    };
    zone.iana_name().map_or_else(fixed, String::from)
}

fn joined(mut first: Value, mut second: Value) -> Value {
    if let Some((first, second)) = first.as_object_mut().zip(second.as_object_mut()) {
        first.append(second);
    }
    first
}

#[derive(Serialize)]
struct Person<'a> {
    person: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    floor: Option<&'a str>,
    x: f64,
    y: f64,
    vx: f64,
    vy: f64,
    var_x: f64,
    cov_xy: f64,
    var_y: f64,
    observed: bool,
    in_sight: bool,
    exit: Option<&'a str>,
}

impl<'a> From<&'a Estimate> for Person<'a> {
    fn from(row: &'a Estimate) -> Self {
        let ([x, y], [vx, vy]) = (point(row.position), point(row.velocity));
        let [var_x, cov_xy, var_y] = [row.covariance.m11, row.covariance.m12, row.covariance.m22]
            .map(|value| rounded(value, 6));
        let exit = row.exit.as_ref().map(|(name, _)| name.as_str());
        Self {
            person: row.person,
            floor: row.floor.as_deref(),
            x,
            y,
            vx,
            vy,
            var_x,
            cov_xy,
            var_y,
            observed: row.source.is_some(),
            in_sight: row.is_in_sight,
            exit,
        }
    }
}

#[derive(Serialize)]
struct People<'a> {
    time: Option<f64>,
    people: Vec<Person<'a>>,
}

impl Snapshot {
    pub fn people(&self) -> Bytes {
        let (mut written, scene) = (locked(&self.written), self.scene());
        written.take_if(|(time, _)| *time != scene.time);
        let write = || {
            let people = People {
                time: scene.time.map(Time::seconds),
                people: scene.estimates.iter().map(Person::from).collect(),
            };
            (
                scene.time,
                serde_json::to_vec(&people).unwrap_or_default().into(),
            )
        };
        written.get_or_insert_with(write).1.clone()
    }

    pub fn person(&self, id: i64) -> Option<Value> {
        let scene = self.scene();
        let row = scene.estimates.iter().find(|row| row.person == id)?;
        let forecasts = scene.forecasts.iter().filter(|forecast| forecast.person == id).map(|forecast| {
            let ([x, y], spread) = (point(forecast.position), forecast.covariance.map(|value| rounded(value, 6)));
            json!({"time": forecast.time.seconds(), "horizon": forecast.horizon, "x": x, "y": y, "var_x": spread.m11, "cov_xy": spread.m12, "var_y": spread.m22})
        });
        let exits = scene.likely_exits.get(&id).into_iter().flatten();
        let exits =
            exits.map(|(exit, probability)| json!({"exit": exit, "probability": rounded((*probability).into(), 3)}));
        let (sensor, track) = row.source.clone().unzip();
        let more = json!({"time": row.time.seconds(), "sensor": sensor, "track": track, "forecasts": Vec::from_iter(forecasts), "exits": Vec::from_iter(exits)});
        Some(joined(json!(Person::from(row)), more))
    }

    pub fn zones(&self, site: &Site) -> Value {
        let (scene, empty) = (self.scene(), ZoneCount::default());
        let zones = site.zones.iter().map(|zone| {
            let count = scene
                .zones
                .iter()
                .find(|count| count.zone == zone.name)
                .unwrap_or(&empty);
            let forecasts = scene
                .zone_forecasts
                .iter()
                .filter(|forecast| forecast.zone == zone.name);
            let forecasts = forecasts.map(|forecast| {
                joined(
                    json!({"horizon": forecast.horizon}),
                    occupancy(forecast.occupancy),
                )
            });
            let figures = json!({
                "zone": zone.name,
                "density": rounded(count.density, 3),
                "unseen": rounded(count.unseen, 2),
                "speed": count.speed.map(|speed| rounded(speed, 2)),
                "level_of_service": level_of_service(count.density).1,
                "dwell": count.dwell.map(|seconds| rounded(seconds, 1)),
                "wait": count.wait.map(|wait| rounded(wait.seconds, 1)),
                "wait_low": count.wait.map(|wait| rounded(wait.low, 1)),
                "wait_high": count.wait.map(|wait| rounded(wait.high, 1)),
                "forecasts": Vec::from_iter(forecasts),
            });
            joined(figures, occupancy(count.occupancy))
        });
        let lines = site.lines.iter().map(|line| {
            let people = scene.crossings.get(&line.name).copied().unwrap_or_default();
            let [right, left] = people.map(|people| people.round() as u64);
            json!({"line": line.name, "left": left, "right": right})
        });
        json!({"time": scene.counted.map(Time::seconds), "zones": Vec::from_iter(zones), "lines": Vec::from_iter(lines)})
    }

    pub fn history(&self) -> Value {
        let scene = self.scene();
        let counts = |points: &VecDeque<(Time, f64)>| {
            Vec::from_iter(
                points
                    .iter()
                    .map(|&(time, count)| [time.seconds(), rounded(count, 2)]),
            )
        };
        json!({"zones": Vec::from_iter(scene.history.iter().map(|(zone, points)| json!({"zone": zone, "counts": counts(points)})))})
    }

    pub fn events(&self) -> Value {
        let scene = self.scene();
        let recent = &scene.events[scene.events.len().saturating_sub(SHOWN_EVENTS)..];
        json!({"raised": Vec::from_iter(scene.raised.iter().map(event_json)), "events": Vec::from_iter(recent.iter().map(event_json))})
    }

    pub fn sensors(&self) -> Value {
        let scene = self.scene();
        devices_json(scene.sensors.iter().map(SensorRow::from), &scene.counters)
    }

    pub fn station(&self) -> Value {
        let scene = self.scene();
        let links = scene.links.iter().map(|way| {
            let [duration, capacity] =
                [way.duration, way.capacity].map(|it| it.map(|it| rounded(it, 2)));
            let ([entrance, exit], people) = (&way.ends, rounded(way.people, 2));
            joined(
                json!({"link": way.link, "entrance": entrance, "exit": exit}),
                json!({"occupancy": people, "duration": duration, "capacity": capacity}),
            )
        });
        let trains = scene.trains.iter().map(|train| {
            let [arrival, departure] = [train.arrival, train.departure].map(Time::seconds);
            joined(
                json!({"exit": train.exit, "trip": train.trip, "arrival": arrival}),
                json!({"departure": departure, "alighting": rounded(train.alighting, 1)}),
            )
        });
        json!({"time": scene.counted.map(Time::seconds), "links": Vec::from_iter(links), "trains": Vec::from_iter(trains)})
    }

    /// Each square is the x and y of its middle, and its people.
    pub fn haze(&self) -> Value {
        let haze = &self.scene().haze;
        let squares = haze
            .squares
            .iter()
            .map(|&(at, people)| [at.x, at.y, people].map(|it| rounded(it, 3)));
        json!({"people": rounded(haze.people, 2), "side": haze.side, "squares": Vec::from_iter(squares)})
    }

    pub fn site(&self, site: &Site) -> Value {
        let named = |name: &str, area: &Area| json!({"name": name, "rings": rings(area)});
        let coverage = site
            .sensors
            .iter()
            .filter_map(|sensor| Some(named(&sensor.id, sensor.coverage.as_ref()?)));
        let lines = site
            .lines
            .iter()
            .map(|line| json!({"name": line.name, "path": Vec::from_iter(line.path.iter().copied().map(point))}));
        let floors = site.floors.iter().map(|floor| json!({"name": floor.name, "offset": point(floor.offset), "rings": rings(&floor.walkable().shifted(floor.offset))}));
        let links = site.links.iter().map(|link| json!({"name": link.name, "kind": link.kind.name(), "ends": link.ends, "one_way": link.is_one_way}));
        let counters = site.counters.iter().map(|counter| match counter.place {
            Counted::Exit(exit) => json!({"name": counter.id, "exit": site.exits[exit].name}),
            Counted::Line(line) => json!({"name": counter.id, "line": site.lines[line].name}),
        });
        json!({
            "counters": Vec::from_iter(counters),
            "floors": Vec::from_iter(floors),
            "links": Vec::from_iter(links),
            "name": site.name,
            "timezone": zone_name(site),
            "floor": rings(&site.walkable()),
            "exits": Vec::from_iter(self.scene().exits.iter().map(|exit| named(&exit.name, &exit.area))),
            "coverage": Vec::from_iter(coverage),
            "zones": Vec::from_iter(site.zones.iter().map(|zone| named(&zone.name, &zone.area))),
            "lines": Vec::from_iter(lines),
        })
    }

    pub fn flow(&self) -> Value {
        let scene = self.scene();
        let currents = scene.currents.iter().map(|current| {
            let ([x, y], [dx, dy]) = (point(current.place), point(current.reach));
            json!({"x": x, "y": y, "dx": dx, "dy": dy, "moves": current.moves})
        });
        json!({"currents": Vec::from_iter(currents)})
    }
}
