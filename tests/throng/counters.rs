//! Counters: what their passages, sums and totals come to, and their faults.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::daemon::PATIENT;
use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{EPOCH, REPLAY, Scene, time_of};
use crate::support::tables::{Row, at};
use crate::support::{Sandbox, assert_holds, assert_near};

/// The corridor, with sensors over these stretches and a counter on each door.
pub fn counted(stretches: &[(f64, f64)]) -> Scene {
    let mut scene = Scene::corridor(stretches).with_zone("all", [0.0, 0.0, 20.0, 6.0]);
    for door in ["west", "east"] {
        scene.site += &format!("[[counters]]\nid = \"{door}\"\nexit = \"{door}\"\n");
    }
    scene
}

/// When each came in by the west door, and went out by the east one.
struct Visitors(Vec<[f64; 2]>);

impl Visitors {
    /// One in three seconds within each of the spans, who stay for about so long.
    fn of(spans: &[[f64; 2]], stay: f64) -> Self {
        let (mut random, mut all) = (Xoshiro256PlusPlus::seed_from_u64(2), Vec::new());
        for &[from, until] in spans {
            for _ in 0..((until - from) / 3.0) as u32 {
                let came = random.random_range(from..until);
                all.push([came, came + 12.0 + stay * random.random_range(0.2..1.8)]);
            }
        }
        Self(all)
    }

    fn heads(&self, time: f64) -> f64 {
        self.0
            .iter()
            .filter(|stay| (stay[0]..stay[1]).contains(&time))
            .count() as f64
    }

    /// Each passage that is not missed, in order.
    fn passages(&self, missed: [f64; 2]) -> Vec<Value> {
        let (mut random, mut all) = (Xoshiro256PlusPlus::seed_from_u64(3), Vec::new());
        for (stay, way) in self.0.iter().flat_map(|stay| [(stay, 0), (stay, 1)]) {
            let message = json!({"counter": (["west", "east"][way]), "time": EPOCH + stay[way], "in": 1 - way, "out": way});
            all.extend((!random.random_bool(missed[way])).then_some(message));
        }
        by_time(all)
    }

    /// Running totals from an old one, so many seconds apart.
    fn totals(&self, period: f64, until: f64) -> Vec<Value> {
        let message = |(number, way): (u32, usize)| {
            let time = period * (f64::from(number) + 0.37 * way as f64);
            let passed = self.0.iter().filter(|stay| stay[way] <= time).count();
            json!({"counter": (["west", "east"][way]), "time": EPOCH + time, "total_in": 900 + passed * (1 - way), "total_out": 700 + passed * way})
        };
        (0..(until / period) as u32)
            .flat_map(|number| [(number, 0), (number, 1)])
            .map(message)
            .collect()
    }
}

fn by_time(mut messages: Vec<Value>) -> Vec<Value> {
    messages.sort_by(|a, b| time_of(a).total_cmp(&time_of(b)));
    messages
}

fn occupancy(zones: &[Row], time: f64) -> f64 {
    at(zones, time)[0].number("occupancy")
}

/// The zones' rows, and the log.
fn replay(messages: &[Value]) -> (Vec<Row>, String) {
    let sandbox = counted(&[]).stage(messages);
    let log = sandbox.ok(REPLAY).stderr;
    (sandbox.table("out/zones"), log)
}

#[test]
fn counters_alone_follow_a_crowd_and_end_each_night_empty_although_they_miss_more_one_way() {
    let days = [0.0, 7200.0, 14_400.0];
    let visitors = Visitors::of(&days.map(|day| [day, day + 3600.0]), 200.0);
    let mut messages = visitors.passages([0.02, 0.05]);
    messages.push(json!({"counter": "west", "time": EPOCH + 21_500.0, "in": 1, "out": 0}));
    let (zones, _) = replay(&messages);
    for day in days {
        assert_near(occupancy(&zones, day + 7000.0), 0.0, 2.0);
    }
    let last_day = Vec::from_iter(
        zones
            .iter()
            .filter(|row| (14_400.0..18_000.0).contains(&row.time())),
    );
    let mean = |value: &dyn Fn(&Row, f64) -> f64| {
        last_day
            .iter()
            .map(|row| value(row, visitors.heads(row.time())))
            .sum::<f64>()
            / last_day.len() as f64
    };
    // The difference of the two sums is over 70 too high by then.
    assert!(mean(&|row, real| (row.number("occupancy") - real).abs()) < 8.0);
    assert!(
        mean(&|row, real| f64::from(
            (row.number("occupancy_low")..=row.number("occupancy_high")).contains(&real)
        )) > 0.8
    );
}

/// A steady flow fits a short stay as well as a long one, but those who were counted in are still there.
#[test]
fn a_steady_crowd_that_stays_long_does_not_vanish() {
    let visitors = Visitors::of(&[[0.0, 7200.0], [14_400.0, 36_000.0]], 1200.0);
    let (zones, _) = replay(&visitors.passages([0.02, 0.05]));
    for time in (18_000..36_000).step_by(900).map(f64::from) {
        assert_near(occupancy(&zones, time) / visitors.heads(time), 1.0, 0.3);
    }
}

#[test]
fn totals_come_to_the_same_when_they_are_reset_repeated_or_late() {
    let visitors = Visitors::of(&[[100.0, 1500.0]], 300.0);
    let clean = visitors.totals(20.0, 1500.0);
    let expected = occupancy(&replay(&clean).0, 1400.0);
    assert_near(expected, visitors.heads(1400.0), 0.15 * expected);

    let is_west = |message: &Value| message["counter"] == "west";
    let before = clean
        .iter()
        .find(|it| is_west(it) && time_of(it) == 600.0)
        .unwrap()
        .clone();
    let mut reset = clean.clone();
    for message in reset
        .iter_mut()
        .filter(|it| is_west(it) && time_of(it) > 600.0)
    {
        for key in ["total_in", "total_out"] {
            message[key] = (message[key].as_u64().unwrap() - before[key].as_u64().unwrap()).into();
        }
    }
    let repeated = Vec::from_iter(clean.iter().flat_map(|it| [it.clone(), it.clone()]));
    for messages in [reset, repeated] {
        assert_eq!(occupancy(&replay(&messages).0, 1400.0), expected);
    }

    let mut late = clean;
    let arrival = |it: &Value| {
        if is_west(it) && (500.0..800.0).contains(&time_of(it)) {
            799.0
        } else {
            time_of(it)
        }
    };
    late.sort_by(|a, b| arrival(a).total_cmp(&arrival(b)));
    let (zones, log) = replay(&late);
    assert_holds(&log, "silent: counter \"west\"");
    assert_holds(&log, "counter \"west\" counts again");
    assert!(occupancy(&zones, 790.0) > 0.6 * visitors.heads(790.0));
    assert_near(occupancy(&zones, 1400.0), expected, 0.1 * expected);
}

#[test]
fn a_negative_count_a_jump_and_a_stranger_are_named_and_spoil_nothing() {
    let clean = Visitors::of(&[[100.0, 900.0]], 100.0).totals(20.0, 900.0);
    let mut bad = clean.clone();
    bad.push(json!({"counter": "west", "time": EPOCH + 301.0, "in": -3, "out": 0}));
    bad.push(json!({"counter": "attic", "time": EPOCH + 302.0, "in": 5, "out": 0}));
    for message in bad
        .iter_mut()
        .filter(|it| it["counter"] == "west" && time_of(it) >= 500.0)
    {
        message["total_in"] = (message["total_in"].as_u64().unwrap() + 90_000).into();
    }
    let ((zones, log), (expected, _)) = (replay(&by_time(bad)), replay(&clean));
    assert_holds(&log, "counter \"west\" gives the negative count -3");
    assert_holds(&log, "counter \"west\" jumps by 900");
    assert_holds(&log, "counter \"attic\" is not among");
    assert_eq!(occupancy(&zones, 490.0), occupancy(&expected, 490.0));
    assert_near(occupancy(&zones, 800.0), occupancy(&expected, 800.0), 5.0);

    let sandbox = Sandbox::new();
    sandbox.write(
        "site.toml",
        counted(&[])
            .site
            .replace("exit = \"east\"", "exit = \"north\""),
    );
    sandbox.fails(
        "check --config site.toml",
        2,
        "counter \"east\" is on the exit \"north\", which does not exist",
    );
}

#[test]
fn a_clock_that_is_hours_ahead_is_corrected_and_drags_no_tick_along() {
    let visitors = Visitors::of(&[[100.0, 1500.0]], 20.0);
    let mut messages = visitors.totals(20.0, 1500.0);
    for message in messages
        .iter_mut()
        .filter(|it| it["counter"] == "east" && time_of(it) > 300.0)
    {
        message["time"] = (message["time"].as_f64().unwrap() + 7200.0).into();
    }
    let (zones, log) = replay(&messages);
    assert_holds(&log, "retimed: counter \"east\"");
    assert!(zones.last().unwrap().time() < 1530.0);
    assert_near(occupancy(&zones, 1400.0), visitors.heads(1400.0), 8.0);
}

#[test]
fn where_a_counter_and_a_sensor_watch_one_door_each_person_counts_once() {
    let visitors =
        Visitors(Vec::from_iter((0..60).map(|number| {
            [1.0, 15.0].map(|it| it + 2.0 * f64::from(number))
        })));
    // The sensor sees all of the west door, and then half of it.
    for top in ["7", "3.5"] {
        let mut scene = counted(&[(0.0, 6.0)]).with_stream(60, 2.0);
        scene.site = scene.site.replace("6 7, 0 7", &format!("6 {top}, 0 {top}"));
        let mut frames = scene.frames(140.0);
        for frame in &mut frames {
            frame["tracks"]
                .as_array_mut()
                .unwrap()
                .retain(|track| track["y"].as_f64() < top.parse().ok());
        }
        let sandbox = scene.stage(&by_time([frames, visitors.passages([0.0; 2])].concat()));
        sandbox.ok(REPLAY);
        assert_near(occupancy(&sandbox.table("out/zones"), 100.0), 7.0, 1.5);
        let trips = sandbox.table("out/origin_destination");
        assert_near(
            trips.iter().map(|row| row.number("expected_people")).sum(),
            60.0,
            5.0,
        );
    }
}

#[test]
fn the_counters_of_a_line_add_up_and_part_the_floor() {
    let mut scene = counted(&[])
        .with_line("gates", 10.0)
        .with_zone("before", [0.0, 0.0, 10.0, 6.0]);
    scene.site += "[[counters]]\nid = \"one\"\nline = \"gates\"\n[[counters]]\nid = \"two\"\nline = \"gates\"\nreversed = true\n";
    let visitors = Visitors::of(&[[10.0, 1200.0]], 120.0);
    // They pass the gates at once, and wait beyond them.
    let at_gates = (0..).zip(&visitors.0).map(|(number, stay): (u32, _)| json!({"counter": (["one", "two"][number as usize % 2]), "time": EPOCH + stay[0] + 7.0, "in": 1 - number % 2, "out": number % 2}));
    let sandbox = scene.stage(&by_time(
        at_gates.chain(visitors.passages([0.0; 2])).collect(),
    ));
    sandbox.ok(REPLAY);
    let zones = sandbox.table("out/zones");
    let [all, before] = [0, 1].map(|zone| at(&zones, 1100.0)[zone].number("occupancy"));
    assert_near(all, visitors.heads(1100.0), 8.0);
    assert!(before < 7.0, "{before}");
    let crossed = |direction| {
        sandbox
            .table("out/lines")
            .iter()
            .filter(|row| row.number("direction") == direction)
            .map(|row| row.number("crossed"))
            .sum::<f64>()
    };
    assert_near(
        crossed(1.0),
        visitors.0.len() as f64,
        0.05 * visitors.0.len() as f64,
    );
    assert_eq!(crossed(-1.0), 0.0);
    sandbox.ok("report out");
    assert_holds(&sandbox.read("out/report.html"), "west → east");
}

#[test]
fn a_station_with_counters_has_the_same_rows_live_across_kills_and_replayed_on_any_threads() {
    let sandbox = Sandbox::new();
    sandbox.ok(
        "sim --counters --seconds 100 --rate 3..12 --log frames.jsonl --site-file station.toml",
    );
    let log = sandbox.read("frames.jsonl");
    let lines = Vec::from_iter(log.lines());
    let options =
        format!("{PATIENT} --out live --set storage.roll_seconds=0.2 --set filter.threads=3");
    for (number, part) in lines.chunks(lines.len().div_ceil(4)).enumerate() {
        sandbox.write("part.jsonl", part.join("\n") + "\n");
        let daemon = Daemon::embedded(&sandbox, &options);
        sandbox.ok(&format!(
            "sim --url {} --speed inf part.jsonl",
            daemon.broker()
        ));
        eventually("all messages", || {
            let decoded =
                daemon.metric("throng_frames_total")? + daemon.metric("throng_counts_total")?;
            (decoded == part.len() as f64).then_some(())
        });
        daemon.await_tick(25.0 * number as f64 + 12.0);
        if number == 3 {
            daemon.await_metric(
                "throng_counter_passages_total{counter=\"platform-1\",direction=\"in\"}",
                |people| people > 20.0,
            );
            assert_eq!(
                daemon.metric("throng_counter_healthy{counter=\"west\"}"),
                Some(1.0)
            );
            assert!(daemon.json("/api/haze")["people"].as_f64() > Some(10.0));
            daemon.stop("TERM");
        }
    }
    // The journal holds all that the daemon took, and the time that passed between the parts.
    sandbox.ok("replay --out replayed live --set filter.threads=1");
    sandbox.assert_same_rows("live", "replayed", 85.0);

    sandbox.write("half.jsonl", lines[..lines.len() / 2].join("\n") + "\n");
    for log in ["frames", "half"] {
        sandbox.ok(&format!(
            "replay --config station.toml --out {log} {log}.jsonl"
        ));
    }
    sandbox.assert_same_rows("frames", "half", 40.0);
}
