//! Zones, lines and journeys.

use std::collections::BTreeMap;

use throng::Vec2;

use crate::support::scene::{REPLAY, Scene, wkt};
use crate::support::tables::{Row, at, people};
use crate::support::{Sandbox, assert_near};

/// With a zone from x = 8 to 12, which reaches beyond the walls, and a line up the middle.
fn replay(mut scene: Scene, seconds: f64, options: &str) -> Sandbox {
    scene.site += &format!(
        "[[zones]]\nname = \"middle\"\narea = \"{}\"\n",
        wkt([8.0, -3.0, 12.0, 9.0])
    );
    scene.site += "[[lines]]\nname = \"gate\"\npath = \"LINESTRING (10 0, 10 2.5, 10 5)\"\n";
    let sandbox = scene.stage(&scene.frames(seconds));
    sandbox.ok(&format!("{REPLAY} {options}"));
    sandbox
}

fn crossings(sandbox: &Sandbox) -> Vec<(f64, f64)> {
    sandbox
        .table("out/crossings")
        .iter()
        .map(|row| (row.time().round(), row.number("direction")))
        .collect()
}

#[test]
fn a_crossing_has_its_time_and_direction_and_passing_the_end_is_none() {
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with_path(&[[0.0, 6.0, 1.0], [8.0, 14.0, 1.0], [16.0, 6.0, 3.0]])
        .with_path(&[[0.0, 6.0, 5.6], [8.0, 14.0, 5.6]]);
    assert_eq!(
        crossings(&replay(scene, 16.0, "")),
        [(4.0, 1.0), (12.0, -1.0)]
    );
}

#[test]
fn someone_dithering_on_a_line_counts_once_or_not_at_all() {
    for (onward, expected) in [(1.0, vec![1.0]), (-1.0, vec![])] {
        let x = move |time: f64| {
            10.0 + (time - 4.0).min(0.0)
                + 0.3 * (2.0 * (time.clamp(4.0, 24.0) - 4.0)).sin()
                + onward * (time - 24.0).max(0.0)
        };
        let sandbox = replay(
            Scene::corridor(&[(0.0, 20.0)]).with(move |time| Some(Vec2::new(x(time), 2.0))),
            28.0,
            "",
        );
        assert_eq!(
            Vec::from_iter(crossings(&sandbox).iter().map(|crossing| crossing.1)),
            expected
        );
    }
}

#[test]
fn a_track_that_flits_over_a_line_and_vanishes_is_no_crossing() {
    let sandbox = replay(
        Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 9.6, 2.0], [0.7, 10.3, 2.0]]),
        8.0,
        "",
    );
    assert!(
        sandbox
            .table("out/estimates")
            .iter()
            .any(|row| row.position().x > 10.1)
    );
    assert!(crossings(&sandbox).is_empty());
}

#[test]
fn a_zone_gives_occupancy_density_speed_level_and_dwell() {
    // Twelve stand in its 24 m² of floor, and one walks through at 1 m/s.
    let standing = |scene: Scene, place: u32| {
        scene.with(move |_| {
            Some(Vec2::new(
                8.5 + f64::from(place % 4),
                3.0 + f64::from(place / 4),
            ))
        })
    };
    let sandbox = replay(
        (0..12)
            .fold(Scene::corridor(&[(0.0, 20.0)]), standing)
            .with_path(&[[0.0, 2.0, 1.0], [16.0, 18.0, 1.0]]),
        16.0,
        "",
    );
    let zones = sandbox.table("out/zones");
    let (before, during) = (at(&zones, 3.0)[0], at(&zones, 8.0)[0]);
    assert_eq!(
        ["occupancy_low", "occupancy", "occupancy_high"].map(|name| before.number(name)),
        [12.0; 3]
    );
    assert_near(during.number("density"), 13.0 / 24.0, 1e-6);
    assert_near(during.number("speed"), 1.0 / 13.0, 0.12);
    assert_near(before.number("dwell"), 3.0, 0.01);
    assert_eq!(during.text("level_of_service"), Some("C"));
    assert_near(sandbox.table("out/visits")[0].number("dwell"), 4.0, 1.0);
    let forecasts = sandbox.table("out/zone_forecasts");
    let ahead = |horizon: f64| {
        at(&forecasts, 3.0)
            .into_iter()
            .find(|row| row.number("horizon") == horizon)
            .unwrap()
            .number("occupancy")
    };
    assert!(ahead(5.0) > 9.0 && ahead(5.0) < 14.0, "{}", ahead(5.0));
}

/// By tick, how many really were in a box.
fn true_counts(sandbox: &Sandbox, [left, bottom, right, top]: [f64; 4]) -> BTreeMap<i64, f64> {
    let mut counts = BTreeMap::new();
    for (time, _, place) in crate::support::crowds::points(&sandbox.read("truth.csv")) {
        let is_inside = (left..right).contains(&place.x) && (bottom..top).contains(&place.y);
        *counts
            .entry((10.0 * (time - crate::support::scene::EPOCH)).round() as i64)
            .or_default() += f64::from(is_inside);
    }
    counts
}

#[test]
fn in_the_station_ranges_hold_forecasts_help_and_journeys_add_up() {
    let (sandbox, band) = (Sandbox::with_station(240), [11.0, 0.0, 14.5, 20.0]);
    sandbox.ok(&format!("replay --config station.toml --out out frames.jsonl --set filter.particles=64 --set counts.period=60 --set zones.0.area={}", wkt(band).replace(' ', "~")));
    let truth = true_counts(&sandbox, band);
    let real = |time: f64| truth.get(&((10.0 * time).round() as i64)).copied();
    let of_band = |table: &str| {
        sandbox
            .table(table)
            .into_iter()
            .filter(|row| row.text("zone") == Some("departure-board") && row.time() > 30.0)
            .collect::<Vec<_>>()
    };
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    let holds = |row: &Row, real: f64| {
        f64::from(
            (row.number("occupancy_low").round()..=row.number("occupancy_high").round())
                .contains(&real),
        )
    };
    let now = mean(
        of_band("out/zones")
            .iter()
            .filter_map(|row| Some(holds(row, real(row.time())?)))
            .collect(),
    );
    let ahead: Vec<(Row, f64)> = of_band("out/zone_forecasts")
        .into_iter()
        .filter(|row| row.number("horizon") == 5.0)
        .filter_map(|row| real(row.time() + 5.0).map(|real| (row, real)))
        .collect();
    let (error, unchanged) = (
        mean(
            ahead
                .iter()
                .map(|(row, real)| (row.number("occupancy") - real).abs())
                .collect(),
        ),
        mean(
            ahead
                .iter()
                .map(|(row, later)| (real(row.time()).unwrap() - later).abs())
                .collect(),
        ),
    );
    let later = mean(ahead.iter().map(|(row, real)| holds(row, *real)).collect());
    println!(
        "ranges hold {now:.3} now and {later:.3} ahead; forecast error {error:.2} against {unchanged:.2}"
    );
    assert!(now > 0.85 && later > 0.85 && error < 0.7 * unchanged);

    let (journeys, trips) = (
        sandbox.table("out/journeys"),
        sandbox.table("out/origin_destination"),
    );
    assert_eq!(
        (people(&journeys), journeys.len()),
        (
            people(&sandbox.table("out/estimates")),
            people(&journeys).len()
        )
    );
    // Someone who was lost and found again has two journeys, and counts once in the table.
    let (whole, real) = (
        journeys
            .iter()
            .filter(|row| row.is_null("continued_as"))
            .count() as f64,
        sandbox.true_people(),
    );
    let counted: f64 = trips.iter().map(|row| row.number("people")).sum();
    assert_near(counted, real, (whole - real).abs().max(0.01 * real));
}

#[test]
fn on_a_floor_that_is_all_seen_the_table_adds_up_the_journeys() {
    let sandbox = replay(
        Scene::corridor(&[(0.0, 10.5), (9.5, 20.0)]).with_stream(12, 1.7),
        30.0,
        "--set counts.period=10",
    );
    let (journeys, trips) = (
        sandbox.table("out/journeys"),
        sandbox.table("out/origin_destination"),
    );
    let whole = journeys.iter().filter(|row| row.is_null("continued_as"));
    assert_eq!(
        trips.iter().map(|row| row.number("people")).sum::<f64>(),
        12.0
    );
    assert_near(
        trips
            .iter()
            .map(|row| row.number("people") * row.number("distance"))
            .sum(),
        whole.map(|row| row.number("distance")).sum(),
        0.1,
    );
}

#[test]
fn a_journey_has_its_ends_its_length_and_its_energy() {
    let sandbox = replay(
        Scene::corridor(&[(0.0, 8.5), (11.5, 20.0)])
            .with_path(&[[0.0, 0.5, 3.0], [14.0, 19.5, 3.0]]),
        20.0,
        "",
    );
    let [journey] = &sandbox.table("out/journeys")[..] else {
        panic!()
    };
    assert_eq!(
        (journey.text("entrance"), journey.text("exit")),
        (Some("west"), Some("east"))
    );
    assert_near(journey.number("distance"), 19.0, 1.0);
    // 2.23 W/kg for being alive, and 1.26 times the square of the speed for walking.
    assert_near(
        journey.number("energy") / journey.number("duration"),
        2.23 + 1.26 * (19.0_f64 / 14.0).powi(2),
        0.3,
    );
    assert_eq!(crossings(&sandbox), [(7.0, 1.0)]);
}

/// Six who walk from wall to wall and `beyond`, three each way, under a sensor that sees `seen`
/// metres past the ends.
fn through_the_ends(beyond: f64, seen: f64, shapes: &str) -> Scene {
    let walker = |scene: Scene, number: u32| {
        let (start, y, ends) = (
            1.0 + 2.3 * f64::from(number),
            0.7 + 0.9 * f64::from(number),
            [-beyond, 20.0 + beyond],
        );
        let [from, to] = if number.is_multiple_of(2) {
            ends
        } else {
            [ends[1], ends[0]]
        };
        scene.with_path(&[[start, from, y], [start + (to - from).abs() / 1.3, to, y]])
    };
    let mut scene = (0..6).fold(Scene::corridor(&[(-seen, 20.0 + seen)]), walker);
    scene.site += shapes;
    scene
}

#[test]
fn a_line_on_the_floors_edge_counts_those_who_come_and_go() {
    for (x, seen, stride) in [
        (0.0, 2.0, 1),
        (0.0, 0.0, 1),
        (0.15, 2.0, 1),
        (20.0, 0.0, 5),
        (20.0, 2.0, 10),
    ] {
        let scene = through_the_ends(
            2.0,
            seen,
            &format!("[[lines]]\nname = 'door'\npath = 'LINESTRING ({x} 0, {x} 6)'\n"),
        );
        let sandbox = scene.stage(&Vec::from_iter(
            scene.frames(45.0).into_iter().step_by(stride),
        ));
        sandbox.ok(REPLAY);
        let eastward = crossings(&sandbox)
            .iter()
            .filter(|crossing| crossing.1 > 0.0)
            .count();
        assert_eq!(
            (eastward, crossings(&sandbox).len()),
            (3, 6),
            "at {x} m, seeing {seen} m, every {stride} ticks"
        );
    }
}

#[test]
fn thin_zones_and_slow_sensors_miss_nobody() {
    for (depth, stride) in [(0.5, 1), (0.05, 1), (0.5, 20), (2.0, 50)] {
        let zone = format!(
            "[[zones]]\nname = 'mat'\narea = '{}'\n",
            wkt([10.0, 0.0, 10.0 + depth, 6.0])
        );
        let scene = through_the_ends(
            0.0,
            0.0,
            &(zone + "[[lines]]\nname = 'gate'\npath = 'LINESTRING (9 0, 9 6)'\n"),
        );
        let sandbox = scene.stage(&Vec::from_iter(
            scene.frames(45.0).into_iter().step_by(stride),
        ));
        sandbox.ok(REPLAY);
        assert_eq!(
            (sandbox.table("out/visits").len(), crossings(&sandbox).len()),
            (6, 6),
            "{depth} m, every {stride} ticks"
        );
    }
}
