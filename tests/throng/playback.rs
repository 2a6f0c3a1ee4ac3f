//! Looking back: ranges of time, `throng view`, and the daemon's past.

use serde_json::Value;

use crate::live::browse;
use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{EPOCH, REPLAY, Scene, shift, wkt};
use crate::support::tables::{at, people};
use crate::support::{Sandbox, assert_holds, assert_near};

/// Someone crosses in the first 15 s and two others from 60 s on, which passes a limit. It begins
/// at 09:00 in Tokyo.
fn corridor() -> Scene {
    let mut scene = Scene::corridor(&[(0.0, 8.0), (11.0, 20.0)])
        .with_path(&[[0.0, 0.5, 2.0], [15.0, 19.5, 2.0]])
        .with_path(&[[60.0, 19.5, 4.0], [80.0, 0.5, 4.0]])
        .with_path(&[[61.0, 0.5, 1.0], [80.0, 19.5, 1.0]]);
    let zone = format!(
        "[[zones]]\nname = \"hall\"\narea = \"{}\"\n",
        wkt([2.0, 0.0, 18.0, 6.0])
    );
    let limit = "[[limits]]\nzone = \"hall\"\nmeasure = \"occupancy\"\nabove = 1.5\n";
    scene.site = format!("timezone = \"Asia/Tokyo\"\n{}{zone}{limit}", scene.site);
    scene
}

fn replayed() -> Sandbox {
    let sandbox = corridor().stage(&corridor().frames(90.0));
    sandbox.ok(REPLAY);
    sandbox
}

#[test]
fn every_command_takes_the_same_range_in_the_sites_timezone() {
    let sandbox = replayed();
    let ranges = [
        "--from 9:01:05 --until 09:01:10",
        "--from 2026-01-01T09:01:05 --until 2026-01-01T00:01:10Z",
        "--from 65 --until 70",
    ];
    for (number, range) in ranges.into_iter().enumerate() {
        for verb in ["replay", "smooth"] {
            sandbox.ok(&format!(
                "{verb} --config site.toml --out {verb}-{number} frames.jsonl {range}"
            ));
            let rows = sandbox.table(&format!("{verb}-{number}/estimates"));
            assert_near(rows[0].time(), 65.0, 0.5);
            assert_eq!(
                (rows.last().unwrap().time(), people(&rows).len()),
                (70.0, 2)
            );
        }
        assert_eq!(
            sandbox
                .ok(&format!("export out --format csv {range}"))
                .stdout
                .lines()
                .count(),
            1 + 2 * 51
        );
        sandbox.ok(&format!("plot tracks out --out tracks.svg {range}"));
        sandbox.ok(&format!("report out {range}"));
        assert_holds(&sandbox.read("out/report.html"), "09:01:05");
    }
}

#[test]
fn a_range_with_nothing_in_it_names_the_times_that_there_are() {
    let sandbox = replayed();
    sandbox.write(
        "truth.csv",
        format!("time,id,x,y\n{EPOCH},1,0.5,2\n{},1,1.5,2\n", EPOCH + 1.0),
    );
    let of_logs = ["replay", "smooth"]
        .map(|verb| format!("{verb} --config site.toml --out none frames.jsonl"));
    let others = [
        "report out",
        "export out --format csv",
        "plot tracks out --out t.svg",
        "evaluate out --truth truth.csv",
    ];
    for command in others.into_iter().chain(of_logs.iter().map(String::as_str)) {
        for range in [
            "--from 10:00",
            "--from 09:00:30 --until 09:00:40",
            "--from 70 --until 65",
        ] {
            sandbox.fails(
                &format!("{command} {range}"),
                2,
                "the data go from 2026-01-01 09:00:00 JST to 2026-01-01 09:01:",
            );
        }
    }
    sandbox.fails("report out --from noon", 2, "expected a time such as 08:12");
    sandbox.fails(
        "check --config site.toml --set timezone=Mars/Olympus",
        2,
        "Mars/Olympus",
    );
}

#[test]
fn a_time_that_comes_twice_or_never_is_refused() {
    let scene = corridor();
    // The clocks in Berlin go back at 01:00 UTC on 25 October 2026, which is 297 days after the
    // scenes' epoch.
    let twice = [0.25, 1.75].into_iter().flat_map(|hours| {
        let mut frames = scene.frames(16.0);
        frames
            .iter_mut()
            .for_each(|frame| shift(&mut frame["time"], 3600.0 * (297.0 * 24.0 + hours)));
        frames
    });
    let sandbox = scene.stage(&Vec::from_iter(twice));
    let replay = format!("{REPLAY} --set timezone=Europe/Berlin");
    sandbox.fails(
        &format!("{replay} --from 02:30"),
        2,
        "2026-10-25T02:30:00+02:00 or 2026-10-25T02:30:00+01:00",
    );
    sandbox.fails(
        &format!("{replay} --from 2026-03-29T02:30"),
        2,
        "a time that the clocks skip",
    );
    sandbox.ok(&format!("{replay} --from 2026-10-25T02:30:00+01:00"));
    assert_eq!(people(&sandbox.table("out/estimates")).len(), 1);
}

fn places(answer: &Value) -> Vec<f64> {
    answer["people"]
        .as_array()
        .unwrap()
        .iter()
        .map(|person| person["x"].as_f64().unwrap())
        .collect()
}

#[test]
fn view_answers_for_any_time_from_the_tables_of_a_replay_or_a_smoothing() {
    let sandbox = replayed();
    sandbox.ok("smooth --config site.toml --out later frames.jsonl");
    for (out, is_causal) in [("out", true), ("later", false)] {
        let (rows, view) = (
            sandbox.table(&format!("{out}/estimates")),
            Daemon::page(&sandbox, &format!("view {out}")),
        );
        let ask =
            |route: &str, time: f64| view.json(&format!("/api/{route}?time={}", EPOCH + time));
        assert_eq!(view.json("/api/past")["causal"], is_causal);
        for (asked, tick, count) in [(7.0, 7.0, 1), (40.0, 40.0, 0), (66.06, 66.0, 2)] {
            let (shown, stored) = (places(&ask("people", asked)), at(&rows, tick));
            assert_eq!((shown.len(), stored.len()), (count, count));
            shown
                .iter()
                .zip(stored)
                .for_each(|(&x, row)| assert_near(x, row.number("x"), 0.001));
        }
        assert_near(
            ask("zones", 66.0)["zones"][0]["occupancy"]
                .as_f64()
                .unwrap(),
            2.0,
            0.1,
        );
        let path = ask(&format!("people/{}/path", rows[0].person()), 7.0);
        assert_near(
            path["last"].as_f64().unwrap() - path["first"].as_f64().unwrap(),
            15.0,
            1.0,
        );
        let timeline = ask("timeline", 7.0);
        assert_eq!(timeline["events"][0]["state"], "raised");
        assert_near(timeline["counts"][255].as_f64().unwrap(), 2.0, 0.01);
        assert_eq!(view.get("/api/people?time=1e300").0, 400);
    }
    sandbox.fails("view nowhere", 2, "nowhere");
}

#[test]
fn the_daemon_goes_back_through_open_and_finished_files_and_its_token_guards_that() {
    let (scene, bearer) = (corridor(), "Authorization: Bearer open-sesame\r\n");
    let sandbox = scene.stage(&scene.frames(75.0));
    sandbox.write("token", "open-sesame");
    for is_restarted in [false, true] {
        let daemon = Daemon::embedded(&sandbox, "--config site.toml --set http.token_file=token");
        let ask =
            |route: &str| serde_json::from_str::<Value>(&daemon.get_with(route, bearer).1).unwrap();
        if is_restarted {
            assert_holds(
                &sandbox.ok("report out").stderr,
                "finished files reach to 2026-01-01 09:01:",
            );
        } else {
            sandbox.ok(&format!(
                "sim --config site.toml --url {} --speed inf frames.jsonl",
                daemon.broker()
            ));
            eventually("the last ticks", || {
                ask("/api/past")["last"]
                    .as_f64()
                    .filter(|&last| last > EPOCH + 74.0)
            });
            sandbox.fails("export out --format csv", 2, "finished");
        }
        assert_near(
            places(&ask(&format!("/api/people?time={}", EPOCH + 5.0)))[0],
            scene.truth(0, 5.0).x,
            0.2,
        );
        for route in [
            "people",
            "people/1/path",
            "zones",
            "history",
            "events",
            "sensors",
            "timeline",
            "past",
            "plan",
        ] {
            let route = format!("/api/{route}?time={}", EPOCH + 5.0);
            assert_eq!(
                (daemon.get(&route).0, daemon.get_with(&route, bearer).0),
                (401, 200),
                "{route}"
            );
        }
        daemon.stop("TERM");
    }
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn the_page_plays_steps_seeks_and_links_to_a_time_and_a_view() {
    let sandbox = Sandbox::new();
    sandbox.ok("sim --seconds 200 --gates --log frames.jsonl --site-file site.toml");
    sandbox.ok("smooth --config site.toml --out out frames.jsonl --set timezone=Asia/Tokyo");
    browse(&sandbox, &Daemon::page(&sandbox, "view out"), "playback");
}
