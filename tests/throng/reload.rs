//! A site file that changes, and a past that is read with the site as it was.

use crate::support::daemon::Daemon;
use crate::support::scene::{EPOCH, Scene, wkt};
use crate::support::tables::{at, people};
use crate::support::{Sandbox, assert_holds, assert_near};

/// Three cross the line, sit from 8 s to 48 s, and go back.
fn sitters(zone: &str) -> Scene {
    let scene = Scene::corridor(&[(0.0, 20.0)])
        .with_line("gate", 5.0)
        .with_zone(zone, [8.0, 0.0, 12.0, 6.0]);
    [1.5, 3.0, 4.5].into_iter().fold(scene, |scene, y| {
        scene.with_path(&[
            [1.0, 0.2, y],
            [8.0, 10.0, y],
            [48.0, 10.0, y],
            [55.0, 0.2, y],
        ])
    })
}

fn reload(daemon: &Daemon, sandbox: &Sandbox, site: &str, outcome: &str) {
    let series = format!("throng_site_reloads_total{{outcome=\"{outcome}\"}}");
    let before = daemon.metric(&series).unwrap();
    sandbox.write("site.toml", site);
    daemon.process.signal("HUP");
    daemon.await_metric(&series, |count| count > before);
}

#[test]
fn a_reload_keeps_the_people_and_the_totals_and_is_replayed_from_the_journal() {
    let (scene, frames) = (sitters("seats"), sitters("seats").frames(60.0));
    let sandbox = scene.stage(&[]);
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    daemon.send(&frames, 0.0..20.0);
    reload(
        &daemon,
        &sandbox,
        &scene.site.replace("[floor]", "[flor]"),
        "refused",
    );
    assert_holds(&daemon.log(), "site.toml:2");
    assert_eq!(daemon.metric("throng_site_reload_successful"), Some(0.0));
    let renamed = sitters("benches").site.replace("\"test\"", "\"other\"")
        + "[storage]\nroll_megabytes = 5\n";
    reload(&daemon, &sandbox, &renamed, "done");
    assert_holds(&daemon.log(), "the change to name needs a restart");
    assert_holds(
        &daemon.log(),
        "the change to storage.roll_megabytes needs a restart",
    );
    assert_eq!(daemon.metric("throng_zone_occupancy{zone=\"seats\"}"), None);
    daemon.send(&frames, 20.0..60.0);
    daemon.await_tick(58.0);
    assert_eq!(
        daemon.json("/api/zones")["lines"][0],
        serde_json::json!({"line": "gate", "left": 3, "right": 3})
    );
    assert_eq!(
        daemon.metric("throng_crossings_total{direction=\"right\",line=\"gate\"}"),
        Some(3.0)
    );
    // Recovery must find the change in the journal.
    drop(daemon);
    sandbox.write("site.toml", sitters("benches").site);
    Daemon::embedded(&sandbox, "--config site.toml").stop("TERM");

    assert_eq!(people(&sandbox.table("out/estimates")).len(), 3);
    sandbox.ok("replay --out again out");
    sandbox.assert_same_rows("out", "again", 58.0);
    sandbox.ok("smooth --out later out");
    for out in ["out", "later"] {
        let visits = sandbox.table(&format!("{out}/visits"));
        assert_eq!(
            Vec::from_iter(visits.iter().map(|row| row.text("zone").unwrap())),
            [["seats"; 3], ["benches"; 3]].concat()
        );
        assert!(
            visits[..3]
                .iter()
                .all(|row| (19.0..=20.5).contains(&row.number("last_time"))),
            "{visits:?}"
        );
    }
}

#[test]
fn the_past_has_the_step_the_floor_and_the_zones_of_its_time() {
    for (old, new) in [(0.1, 0.25), (0.5, 0.2)] {
        // One more walks the whole hall before its east end is closed.
        let scene = sitters("seats").with_stream(1, 0.0);
        let (sandbox, frames) = (scene.stage(&[]), scene.frames(60.0));
        let closed = sitters("benches")
            .site
            .replace(&wkt([0.0, 0.0, 20.0, 6.0]), &wkt([0.0, 0.0, 13.0, 6.0]));
        let closed = closed.replace(&wkt([19.0, 0.0, 20.0, 6.0]), &wkt([12.5, 0.0, 13.0, 6.0]));
        for (site, step, seconds) in [(&scene.site, old, 0.0..30.0), (&closed, new, 30.0..60.0)] {
            sandbox.write("site.toml", site);
            let daemon = Daemon::embedded(
                &sandbox,
                &format!("--config site.toml --set filter.step={step}"),
            );
            daemon.send(&frames, seconds);
            daemon.stop("TERM");
        }
        sandbox.ok("smooth --out later out");
        assert_near(
            sandbox.table("later/journeys")[0].number("distance"),
            19.6,
            1.0,
        );
        let rows = sandbox.table("later/estimates");
        assert_eq!(people(&rows).len(), 4);
        for (from, step) in [(20.0, old), (31.0, new)] {
            assert!((0..20).all(|tick| at(&rows, from + step * f64::from(tick % 10)).len() == 3));
            assert_eq!(
                rows.iter()
                    .filter(|row| (from..from + 1.99).contains(&row.time()))
                    .count() as f64,
                (6.0 / step).round()
            );
        }
        for out in ["out", "later"] {
            let view = Daemon::page(&sandbox, &format!("view {out}"));
            let ask = |route: &str, seconds: f64| {
                view.json(&format!("/api/{route}?time={}", EPOCH + seconds))
            };
            for (seconds, zone, step) in [(25.3, "seats", old), (40.3, "benches", new)] {
                assert_eq!(
                    [
                        &ask("site", seconds)["zones"][0]["name"],
                        &ask("zones", seconds)["zones"][0]["zone"]
                    ],
                    [zone; 2]
                );
                assert_eq!(
                    (
                        ask("past", seconds)["step"].as_f64(),
                        ask("people", seconds)["people"].as_array().unwrap().len()
                    ),
                    (Some(step), 3)
                );
            }
            let counts = Vec::from_iter(
                ask("timeline", 30.0)["counts"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|count| count.as_f64().unwrap()),
            );
            for share in [0.4, 0.7] {
                assert_near(counts[(share * counts.len() as f64) as usize], 3.0, 0.05);
            }
            sandbox.ok(&format!("report {out}"));
            assert_eq!(
                sandbox
                    .read(&format!("{out}/report.html"))
                    .matches("on the site as it was then")
                    .count(),
                // Each of three kinds of map is drawn for both.
                6
            );
        }
    }
}

#[test]
fn every_counter_is_there_at_zero_also_after_a_restart() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_stream(3, 1.0);
    let sandbox = scene.stage(&[]);
    let series = [
        "journeys_total{entrance=\"west\",exit=\"east\"}",
        "sensor_faults_total{fault=\"id_twice\",sensor=\"a\"}",
        "lattice_transitions_total",
        "rows_total{table=\"visits\"}",
    ];
    for seconds in [0.0..30.0, 30.0..31.0] {
        let daemon = Daemon::embedded(&sandbox, "--config site.toml");
        assert_eq!(
            series.map(|name| daemon.metric(&format!("throng_{name}"))),
            [Some(0.0); 4]
        );
        assert_eq!(
            daemon.metric(concat!(
                "throng_build_info{version=\"",
                env!("CARGO_PKG_VERSION"),
                "\"}"
            )),
            Some(1.0)
        );
        daemon.send(&scene.frames(31.0), seconds);
        daemon.stop("TERM");
    }
    assert!(sandbox.ok("lattice info out/lattice.bin").numbers("moves")[0] > 20.0);
}
