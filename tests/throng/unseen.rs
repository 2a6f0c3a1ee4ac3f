//! Those whom no sensor sees: in head counts, limits, lines and journeys.

use serde_json::Value;

use crate::support::scene::{REPLAY, Scene, time_of};
use crate::support::tables::{Row, at};
use crate::support::{Sandbox, assert_holds, assert_near};

const WHOLE: [f64; 4] = [0.0, 0.0, 20.0, 6.0];

/// Sensors over the two doors, and 12 m between them that nothing sees.
fn doors() -> Scene {
    Scene::corridor(&[(0.0, 4.0), (16.0, 20.0)]).with_zone("all", WHOLE)
}

fn heads(zones: &[Row], time: f64) -> [f64; 3] {
    ["occupancy_low", "occupancy", "occupancy_high"].map(|name| at(zones, time)[0].number(name))
}

fn sum(rows: &[Row], column: &str) -> f64 {
    rows.iter().map(|row| row.number(column)).sum()
}

#[test]
fn those_who_came_and_have_not_left_are_counted_long_after_their_rows_end() {
    let waits = |scene: Scene, number: u32| {
        let (start, y) = (5.0 + 3.0 * f64::from(number), 1.0 + f64::from(number % 5));
        scene.with_path(&[
            [start, 0.2, y],
            [start + 7.0, 10.0, y],
            [start + 600.0, 10.0, y],
            [start + 607.0, 19.8, y],
        ])
    };
    let scene = (0..20).fold(doors(), waits);
    // Five frames a second, and the two sensors out of step.
    let is_kept = |frame: &Value| {
        ((time_of(frame) * 10.0).round() as u32).is_multiple_of(2) == (frame["sensor"] == "a")
    };
    let sandbox = scene.stage(&Vec::from_iter(
        scene.frames(760.0).into_iter().filter(is_kept),
    ));
    for (verb, out) in [("replay", "live"), ("smooth", "later")] {
        sandbox.ok(&format!(
            "{verb} --config site.toml --out {out} frames.jsonl"
        ));
        let zones = sandbox.table(&format!("{out}/zones"));
        assert!(at(&sandbox.table(&format!("{out}/estimates")), 500.0).is_empty());
        let [low, mean, high] = heads(&zones, 500.0);
        assert!(
            low <= 20.0 && 20.0 <= high && high - low < 10.0,
            "{verb}: {low} to {high}"
        );
        assert_near(mean, 20.0, 2.5);
        assert_near(at(&zones, 500.0)[0].number("unseen"), mean, 0.01);
        assert!(heads(&zones, 750.0)[1] < 2.0);
        let trips = sandbox.table(&format!("{out}/origin_destination"));
        let through = Vec::from_iter(trips.into_iter().filter(|row| {
            (row.text("entrance"), row.text("exit")) == (Some("west"), Some("east"))
        }));
        assert_near(sum(&through, "expected_people"), 20.0, 1.5);
        let seconds: f64 = through
            .iter()
            .map(|row| row.number("expected_people") * row.number("duration"))
            .sum();
        assert_near(seconds / sum(&through, "expected_people"), 607.0, 60.0);
    }
}

#[test]
fn a_line_that_no_sensor_sees_counts_those_who_have_no_row() {
    let scene = doors().with_line("middle", 10.0).with_stream(60, 1.5);
    let sandbox = scene.stage(&scene.frames(120.0));
    sandbox.ok(&format!("{REPLAY} --set filter.max_unseen=1"));
    let (east, west): (Vec<_>, Vec<_>) = sandbox
        .table("out/lines")
        .into_iter()
        .partition(|row| row.number("direction") == 1.0);
    assert_near(sum(&east, "crossed"), 60.0, 9.0);
    assert!(sum(&east, "crossed_low") <= 60.0 && 60.0 <= sum(&east, "crossed_high"));
    assert!(sum(&east, "unseen") > 45.0 && sum(&west, "crossed") < 6.0);
    let wait = at(&sandbox.table("out/zones"), 80.0)[0].number("wait");
    assert_near(wait, 14.0, 4.0);
}

#[test]
fn when_the_sensors_fail_the_floor_does_not_empty_and_no_limit_is_cleared() {
    let mut scene = Scene::corridor(&[(0.0, 20.0)])
        .with_zone("all", WHOLE)
        .with_stream(300, 1.0);
    scene.site += "[[limits]]\nzone = \"all\"\nmeasure = \"occupancy\"\nabove = 12\nclear = 12\n";
    let is_sent = |frame: &Value| !(120.0..280.0).contains(&time_of(frame));
    let sandbox = scene.stage(&Vec::from_iter(
        scene.frames(340.0).into_iter().filter(is_sent),
    ));
    sandbox.ok(REPLAY);
    let zones = sandbox.table("out/zones");
    let ([least, _, most], [low, mean, high]) = (heads(&zones, 110.0), heads(&zones, 270.0));
    assert_near(mean, 14.0, 4.0);
    assert!(low < 14.0 && 14.0 < high && high - low > 3.0 * (most - least));
    assert_near(heads(&zones, 290.0)[1], 14.0, 1.0);
    let events = sandbox.table("out/events");
    let states = Vec::from_iter(events.iter().map(|row| row.text("state").unwrap()));
    assert_eq!(states, ["raised", "cleared"]);
    assert!(events[1].time() > 300.0);
}

#[test]
fn check_says_what_nothing_watches_and_warns_of_a_limit_that_cannot_be_known() {
    let sandbox = Sandbox::new();
    let limit = "[[limits]]\nzone = \"all\"\nmeasure = \"occupancy\"\nabove = 12\n";
    let site = Scene::corridor(&[(0.0, 5.0)]).with_zone("all", WHOLE).site + limit;
    sandbox.write("site.toml", &site);
    let open = sandbox.ok("check --config site.toml");
    assert_near(open.numbers("of which sensors see")[0], 25.0, 1.0);
    assert_holds(&open.stdout, "unwatched exit \"east\"");
    assert_holds(&open.stdout, "whose count cannot be known");
    assert!(!open.stdout.contains("unwatched exit \"west\""));
    sandbox.write(
        "site.toml",
        site + "[[counters]]\nid = \"door\"\nexit = \"east\"\n",
    );
    let closed = sandbox.ok("check --config site.toml").stdout;
    assert!(
        !closed.contains("unwatched") && !closed.contains("warning"),
        "{closed}"
    );
}
