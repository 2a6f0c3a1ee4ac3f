//! What would happen if.

use std::io::{Read, Write};
use std::net::TcpStream;

use sensors_sim::{Railway, STEP, Settings};
use serde_json::{Value, json};

use crate::live::browse;
use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{EPOCH, Scene, lines, wkt};
use crate::support::tables::Row;
use crate::support::{Ran, Sandbox, assert_holds, assert_near};

const ASK: &str = "whatif --config site.toml --changes changes.toml frames.jsonl";

/// One a second walks east through a hall, which also has a side door.
fn hall() -> Scene {
    let exits = [
        ("west", [0.0, 0.0, 1.0, 6.0]),
        ("east", [19.0, 0.0, 20.0, 6.0]),
        ("side", [8.0, 5.6, 10.0, 6.0]),
    ];
    let mut scene = Scene::new(
        &wkt([0.0, 0.0, 20.0, 6.0]),
        &exits,
        &[("a", [-1.0, -1.0, 21.0, 7.0])],
    )
    .with_zone("hall", [0.0, 0.0, 20.0, 6.0])
    .with_line("far", 16.0);
    for start in (0..70).map(f64::from) {
        let y = 0.6 + 4.2 * (0.618 * start).fract();
        scene = scene.with_path(&[[start, 0.2, y], [start + 15.0, 19.8, y]]);
    }
    scene.site += "[[limits]]\nname = 'full'\nzone = 'hall'\nmeasure = 'occupancy'\nabove = 38\n";
    scene
}

fn staged() -> Sandbox {
    hall().stage(&hall().frames(60.0))
}

fn ask(sandbox: &Sandbox, changes: &str, options: &str) -> Ran {
    sandbox.write("changes.toml", format!("[[changes]]\n{changes}\n"));
    sandbox.run(&format!("{ASK} {options}"))
}

/// A column of one case, second by second.
fn series(rows: &[Row], case: &str, column: &str, is_wanted: impl Fn(&Row) -> bool) -> Vec<f64> {
    let own = rows
        .iter()
        .filter(|row| row.text("case") == Some(case) && is_wanted(row));
    own.map(|row| row.number(column)).collect()
}

fn crossed(flows: &[Row], case: &str, line: &str) -> Vec<f64> {
    let [one, other] = [1.0, -1.0].map(|way| {
        series(flows, case, "crossed", |row| {
            row.text("line") == Some(line) && row.number("direction") == way
        })
    });
    one.iter()
        .zip(other)
        .map(|(one, other)| one + other)
        .collect()
}

#[test]
fn with_no_change_the_site_goes_on_as_it_has_and_both_cases_are_alike() {
    let sandbox = staged();
    assert_holds(
        &ask(&sandbox, "arrivals = 1", "--seconds 60 --out out").stdout,
        "only 59 s of watching",
    );
    let zones = sandbox.table("out/zones");
    let [unchanged, changed] =
        ["unchanged", "changed"].map(|case| series(&zones, case, "occupancy", |_| true));
    assert_eq!(unchanged, changed);
    assert_near(changed[0], 15.0, 1.5);
    assert_near(changed[60], 15.0, 3.5);
    assert_near(
        crossed(&sandbox.table("out/flows"), "changed", "far")[60],
        60.0,
        9.0,
    );
}

#[test]
fn a_narrow_gap_fills_the_hall_whatever_the_threads_and_the_answer_says_what_is_new() {
    let (sandbox, block) = (
        staged(),
        format!(
            "block = '{}'\n[[changes]]\nclose = 'side'\n[[changes]]\narrivals = 3",
            wkt([14.0, 0.8, 14.3, 6.0])
        ),
    );
    let ran = [1, 3].map(|threads| {
        ask(
            &sandbox,
            &block,
            &format!("--seconds 60 --runs 6 --out {threads} --set filter.threads={threads}"),
        )
    });
    for part in [
        "peak in \"hall\"",
        "limit \"full\"",
        "in 100% of runs",
        "has been seen at no more than",
    ] {
        assert_holds(&ran[0].stdout, part);
    }
    for table in ["zones", "flows"] {
        assert!(sandbox.table(&format!("1/{table}")) == sandbox.table(&format!("3/{table}")));
    }
    let far = crossed(&sandbox.table("1/flows"), "changed", "far");
    // Seyfried et al. (2009) measured 1.9 people a metre and second.
    assert_near((far[60] - far[20]) / 40.0, 0.8 * 1.9, 0.25);
}

#[test]
fn people_take_another_exit_from_the_time_that_theirs_is_closed() {
    let sandbox = staged();
    ask(
        &sandbox,
        "close = 'east'\nafter = 20",
        "--seconds 60 --runs 6 --out out",
    );
    let flows = sandbox.table("out/flows");
    let [unchanged, changed] = ["unchanged", "changed"].map(|case| crossed(&flows, case, "far"));
    assert_eq!(unchanged[..20], changed[..20]);
    assert_eq!(changed[35], changed[60]);
    assert!(
        series(&sandbox.table("out/zones"), "changed", "occupancy", |_| {
            true
        })[60]
            < 15.0
    );
}

#[test]
fn a_question_without_an_answer_is_refused_with_its_cause_and_writes_nothing() {
    let sandbox = staged();
    let pen = format!(
        "block = '{}'\n[[changes]]\nclose = 'east'",
        wkt([12.0, -1.0, 12.5, 7.0])
    );
    for (changes, options, message) in [
        (
            "close = 'north'",
            "",
            "no exit or link \"north\" to close; there are \"west\", \"east\", \"side\"",
        ),
        (&pen, "", "shut people in"),
        (
            "block = 'POLYGON ((30 0, 31 0, 31 1, 30 0))'",
            "",
            "outside the floor",
        ),
        ("arrivals = nan", "", "arrivals must be"),
        ("after = 3", "", "exactly one of"),
        ("arrivals = 1", "--at 2031-01-01T08:00", "outside the log"),
        (
            "arrivals = 50",
            "--seconds 7200 --runs 1000",
            "fewer seconds or runs",
        ),
    ] {
        let ran = ask(&sandbox, changes, &format!("--out out {options}"));
        assert_holds(&ran.stderr, message);
        assert!(!sandbox.path("out").exists());
    }
}

/// RiMEA's tests 2 and 3: people take 10 m of stairs at the speed that is set for them, here by the site's own.
#[test]
fn people_keep_their_speed_up_and_down_stairs() {
    for (entrance, speed) in [("street", 0.6), ("office", 0.8)] {
        let (sandbox, mut site, mut frames) = (
            Sandbox::new(),
            crate::floors::house(),
            crate::floors::frames(10.0, 10.0 / speed),
        );
        for floor in ["lower", "upper"] {
            site += &format!(
                "[[lines]]\nname = '{floor}'\nfloor = '{floor}'\npath = 'LINESTRING (9 -1, 9 5)'\n"
            );
        }
        let mut floors = ["lower", "upper"];
        if entrance == "office" {
            frames.iter_mut().for_each(|frame| {
                frame["sensor"] = floors[usize::from(frame["sensor"] == "lower")].into()
            });
            floors.reverse();
        }
        sandbox.write("site.toml", site);
        sandbox.write("frames.jsonl", lines(&frames));
        ask(
            &sandbox,
            &format!(
                "arrivals = 0\n[[changes]]\narrive = {{ exit = '{entrance}', people = 10, seconds = 30 }}"
            ),
            "--seconds 90 --out out",
        );
        let [on, off] = floors.map(|line| crossed(&sandbox.table("out/flows"), "changed", line));
        // The area between the two counts is the time that all of them took. The lines lie 1 m before the stairs.
        let seconds =
            (on.iter().sum::<f64>() - off.iter().sum::<f64>()) / on[90] - 2.0 * 0.9 / 1.225;
        assert_near(off[90], on[90], 0.1);
        assert_near(10.0 / seconds, speed, 0.1 * speed);
    }
}

/// The station runs for this long before it is asked about, and then for as long again as is asked.
const WATCHED: f64 = 900.0;
const AHEAD: f64 = 400.0;

/// The messages before the escalator closes, the platform's peak afterwards, and each train's time to clear.
fn station_closed(seed: u64) -> (Vec<Value>, f64, Vec<f64>) {
    let mut settings = Settings::default();
    (settings.seed, settings.start) = (seed, EPOCH);
    let (mut railway, mut messages) = (Railway::new(settings), Vec::new());
    for step in (0..(WATCHED / STEP) as u32).map(|_| railway.step()) {
        messages.extend(step.calls.iter().map(|it| json!(it)));
        messages.extend(step.frames.iter().map(|it| json!(it)));
        messages.extend(step.counts.iter().map(|it| json!(it)));
    }
    railway.close_escalator();
    let heads = (0..(AHEAD / STEP) as u32).map(|_| {
        railway
            .step()
            .truth
            .iter()
            .filter(|it| it.floor == Some("platform"))
            .count()
    });
    let peak = heads.max().unwrap() as f64;
    let trains = railway
        .trains()
        .iter()
        .filter(|it| (WATCHED..WATCHED + AHEAD - 100.0).contains(&(it.arrival - EPOCH)));
    (
        messages,
        peak,
        trains
            .map(|it| it.left[(0.9 * f64::from(it.alighted)).ceil() as usize - 1] - it.arrival)
            .collect(),
    )
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// A train brings from 35 to 85 people, and nothing tells how many. So several days are compared.
#[test]
fn asked_beforehand_it_knows_the_platforms_peak_and_clearance_with_the_escalator_closed() {
    let days = [1, 2, 3].map(|seed| {
        let (sandbox, (messages, peak, clearances)) = (Sandbox::new(), station_closed(seed));
        sandbox.write("site.toml", Railway::site_file());
        sandbox.write("frames.jsonl", lines(&messages));
        let ran = ask(
            &sandbox,
            "close = 'escalator'",
            &format!("--seconds {AHEAD} --runs 8 --out out"),
        );
        let calls = sandbox.table("out/calls");
        let told = series(&calls, "changed", "clearance", |row| {
            (0.0..AHEAD - 100.0).contains(&row.number("due"))
        });
        let line = ran
            .stdout
            .lines()
            .find(|line| line.starts_with("peak in \"platform\""))
            .unwrap();
        let told_peak: f64 = line
            .split_once(')')
            .unwrap()
            .1
            .split_whitespace()
            .next()
            .unwrap()
            .parse()
            .unwrap();
        println!(
            "{}really a peak of {peak}, and clear after {clearances:.0?} s",
            ran.stdout
        );
        [told_peak, peak, mean(&told), mean(&clearances)]
    });
    let [told_peak, peak, told, clearance] =
        [0, 1, 2, 3].map(|figure| mean(&days.map(|day| day[figure])));
    assert_near(told_peak / peak, 1.0, 0.2);
    assert_near(told / clearance, 1.0, 0.2);
}

fn send(daemon: &Daemon, method: &str, token: &str, body: &Value) -> String {
    let (mut stream, body, mut answer) = (
        TcpStream::connect(daemon.http()).unwrap(),
        body.to_string(),
        String::new(),
    );
    let headers = format!(
        "Authorization: Bearer {token}\r\nContent-Type: application/json\r\nContent-Length: {}",
        body.len()
    );
    stream
        .write_all(format!("{method} /api/whatif HTTP/1.0\r\n{headers}\r\n\r\n{body}").as_bytes())
        .unwrap();
    stream.read_to_string(&mut answer).ok();
    answer[9..].into()
}

#[test]
fn a_daemon_answers_one_question_at_a_time_from_its_route_or_its_folder_and_its_rows_stay_the_same()
{
    const TOKEN: &str = "0123456789abcdef0123456789abcdef";
    let (sandbox, frames) = (staged(), hall().frames(60.0));
    sandbox.write("token", TOKEN);
    let patient = crate::daemon::PATIENT.replace("station.toml", "site.toml");
    let daemon = Daemon::embedded(&sandbox, &format!("{patient} --set http.token_file=token"));
    let outcome = || {
        eventually("the end", || {
            Some(send(&daemon, "GET", TOKEN, &Value::Null)).filter(|it| !it.contains("\"running\""))
        })
    };
    let await_tick = |seconds: f64| {
        eventually("the last ticks", || {
            let zones =
                daemon.get_with("/api/zones", &format!("Authorization: Bearer {TOKEN}\r\n"));
            serde_json::from_str::<Value>(&zones.1).unwrap()["time"]
                .as_f64()
                .filter(|time| time - EPOCH >= seconds)
        })
    };
    daemon.send(&frames, 0.0..40.0);
    await_tick(35.0);
    let (short, long) = (
        json!({"changes": [{"close": "east"}], "seconds": 30, "runs": 4}),
        json!({"changes": [{"arrivals": 1}], "seconds": 2000, "runs": 100}),
    );
    assert!(send(&daemon, "POST", "wrong", &short).starts_with("401"));
    assert!(
        send(
            &daemon,
            "POST",
            TOKEN,
            &json!({"changes": [{"block": "site.toml"}]})
        )
        .starts_with("400")
    );
    assert!(send(&daemon, "POST", TOKEN, &long).starts_with("202"));
    assert!(send(&daemon, "POST", TOKEN, &short).starts_with("409"));
    send(&daemon, "DELETE", TOKEN, &Value::Null);
    assert_holds(&outcome(), "cancelled");
    send(&daemon, "POST", TOKEN, &long);
    daemon.send(&frames, 40.0..60.0);
    await_tick(55.0);
    send(&daemon, "DELETE", TOKEN, &Value::Null);
    outcome();
    send(&daemon, "POST", TOKEN, &short);
    assert_holds(&outcome(), "\"answered\"");
    sandbox.write("changes.toml", "[[changes]]\nclose = 'east'");
    sandbox.ok("whatif --changes changes.toml --seconds 20 --at 30 --out answer out");
    assert_near(
        sandbox.table("answer/zones")[0].number("occupancy"),
        15.0,
        1.5,
    );
    daemon.stop("TERM");
    sandbox.ok("replay --out again out");
    sandbox.assert_same_rows("out", "again", 55.0);
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn the_page_puts_a_question_together_by_clicks_and_plays_both_cases() {
    let sandbox = staged();
    ask(&sandbox, "close = 'east'", "--seconds 30 --out answer");
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    daemon.send(&hall().frames(60.0), 0.0..60.0);
    browse(&sandbox, &daemon, "whatif");
}
