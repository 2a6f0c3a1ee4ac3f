//! The counts of each maker, of any JSON by a mapping, and of tables.

use serde_json::{Value, json};

use crate::support::scene::{EPOCH, Scene, lines};
use crate::support::{Sandbox, assert_holds};

const SECONDS: [u32; 3] = [10, 20, 30];

fn millis(second: u32) -> u64 {
    (EPOCH as u64 + u64::from(second)) * 1000
}

fn iso(second: u32) -> String {
    format!("2026-01-01T01:00:{second:02}+01:00")
}

/// What the replay says that the counter with this id has counted in and out.
#[track_caller]
fn passed(id: &str, feed: &str, (name, log): (&str, String), options: &str) -> Vec<f64> {
    let sandbox = Sandbox::new();
    let counter = format!("[[counters]]\nid = \"{id}\"\nexit = \"west\"\n");
    sandbox.write("site.toml", Scene::corridor(&[]).site + &counter + feed);
    sandbox.write(name, log);
    let ran = sandbox.ok(&format!(
        "replay --config site.toml --out out {name} {options}"
    ));
    assert_holds(&ran.stdout, "rejected  nothing");
    ran.numbers(&format!("counter   {id:?}:"))
}

#[track_caller]
fn recorded(
    id: &str,
    format: &str,
    topic: &str,
    payloads: impl IntoIterator<Item = Value>,
) -> Vec<f64> {
    let messages = Vec::from_iter(
        payloads
            .into_iter()
            .map(|payload| json!({"topic": topic, "payload": payload})),
    );
    let feed = format!("[[feeds]]\ntopic = \"{topic}\"\nformat = {format}\n");
    passed(id, &feed, ("log.jsonl", lines(&messages)), "")
}

#[test]
fn xovis_sums_and_crossings_are_read_and_never_both() {
    let record = |to: u32| json!({"from": millis(to - 10), "to": millis(to), "counts": [{"name": "fw", "value": 4}, {"name": "bw", "value": 1}]});
    let balance = json!({"name": "Zone", "records": [{"from": millis(0), "to": millis(10), "counts": [{"name": "balance", "value": 9}]}]});
    let sums = |records: Vec<Value>| json!({"logics_data": {"sensor_info": {"serial_number": "00:07"}, "logics": [balance, {"name": "Door", "records": records}]}});
    let crossing = |second: u32| {
        let events = ["FORWARD", "FORWARD", "BACKWARD"].map(|way| json!({"type": format!("LINE_CROSS_{way}"), "attributes": {"geometry_name": "Door"}}));
        json!({"live_data": {"sensor_info": {"serial_number": "00:07"}, "frames": [{"time": millis(second), "events": events}]}})
    };
    let overlapping = [
        sums(vec![record(10), record(20)]),
        sums(vec![record(20), record(30)]),
    ];
    assert_eq!(
        recorded("00:07/Door", "\"xovis\"", "x", overlapping),
        [12.0, 3.0]
    );
    assert_eq!(
        recorded("00:07", "\"xovis\"", "x", [10, 11, 12].map(crossing)),
        [6.0, 3.0]
    );
    let both = [sums(vec![record(10)]), crossing(15), sums(vec![record(20)])];
    assert_eq!(recorded("00:07", "\"xovis\"", "x", both), [8.0, 2.0]);
}

#[test]
fn axis_totals_and_sums_are_read() {
    let topic = "axis/B8A4/event/CameraApplicationPlatform/ObjectAnalytics/Device1Scenario1";
    let total = |second: u32| json!({"timestamp": millis(second), "message": {"data": {"reason": "human", "total": "900", "totalHuman": (50 + second / 5).to_string()}}});
    assert_eq!(
        recorded(
            "B8A4/Device1Scenario1",
            "\"axis\"",
            topic,
            SECONDS.map(total)
        ),
        [4.0, 0.0]
    );
    let sum = |to: u32| {
        let items = json!([{"direction": "in", "count": 3}, {"direction": "out", "count": 2}]);
        json!({"sensor": {"serial": "B8A4"}, "data": {"measurements": [{"kind": "people-counts", "utcFrom": iso(to - 10), "utcTo": iso(to), "items": items}]}})
    };
    assert_eq!(
        recorded("B8A4", "\"axis\"", "counts", SECONDS.map(sum)),
        [9.0, 6.0]
    );
}

#[test]
fn milesight_passages_sums_and_totals_are_read() {
    let read = |message: fn(u32) -> Value| {
        let with_device = |second| {
            let mut message = message(second);
            message["device_info"] = json!({"device_sn": "6834"});
            message
        };
        recorded("6834", "\"milesight\"", "m", SECONDS.map(with_device))
    };
    assert_eq!(
        read(
            |second| json!({"time_info": {"time": iso(second)}, "line_trigger_data": [{"line": 1, "in": 1, "out": 0}]})
        ),
        [3.0, 0.0]
    );
    assert_eq!(
        read(
            |to| json!({"time_info": {"start_time": iso(to - 10), "end_time": iso(to)}, "line_periodic_data": [{"line": 1, "total": {"in": 2, "out": 5}}]})
        ),
        [6.0, 15.0]
    );
    assert_eq!(
        read(|to| json!({
            "time_info": {"start_time": iso(to - 10), "end_time": iso(to)},
            "line_periodic_data": [{"line": 1, "in": 10, "out": 0}],
            "line_total_data": [{"line": 1, "in_counted": 400 + to, "out_counted": 7}],
        })),
        [20.0, 0.0]
    );
}

#[test]
fn a_scenescape_tripwire_counts_people_by_their_direction() {
    let objects = [("person", 1), ("person", 1), ("person", -1), ("vehicle", 1)]
        .map(|(category, direction)| json!({"category": category, "direction": direction}));
    let event =
        |second| json!({"timestamp": iso(second), "counts": {"person": 3}, "objects": objects});
    assert_eq!(
        recorded(
            "hall/door",
            "\"scenescape\"",
            "scenescape/event/tripwire/hall/door/objects",
            SECONDS.map(event)
        ),
        [6.0, 3.0]
    );
}

#[test]
fn any_other_json_is_read_by_its_mapping() {
    let message =
        |to: u32| json!({"at": millis(to), "doors": [{"name": "d", "n": {"up": to, "down": "2"}}]});
    let read = |keys: &str| {
        recorded(
            "d",
            &format!(
                "\"json\"\n[feeds.mapping]\ntime = \"at\"\nlist = \"doors\"\ncounter = \"name\"\n{keys}"
            ),
            "j",
            SECONDS.map(message),
        )
    };
    assert_eq!(read("in = \"n.up\"\nout = \"n.down\""), [60.0, 6.0]);
    assert_eq!(
        read("total_in = \"n.up\"\ntotal_out = \"n.down\""),
        [20.0, 0.0]
    );
}

#[test]
fn tables_of_counts_are_read_in_any_order() {
    let read = |table: &str, options| passed("d", "", ("counts.csv", table.into()), options);
    assert_eq!(
        read(
            "counter,time,in,out\nd,1767225620,3,1\nd,1767225610,4,0\n",
            ""
        ),
        [7.0, 1.0]
    );
    assert_eq!(
        read(
            "Time;Total In;Total Out\n2026-01-01 08:15;520;40\n2026-01-01 08:00;500;30\n",
            ""
        ),
        [20.0, 10.0]
    );
    assert_eq!(
        read(
            "Start,Zutritte,Exits\n2026-01-01 08:00,50,3\n2026-01-01 08:15,60,4\n",
            "--columns in=Zutritte"
        ),
        [110.0, 7.0]
    );
}

#[test]
fn counts_as_spreadsheets_save_them_are_read_or_refused() {
    let read = |table: &str| passed("d", "", ("counts.csv", table.into()), "");
    for [first, last] in [
        ["5,210", "5,250"],
        ["5.210", "5.250"],
        ["5\u{a0}210", "５２５０"],
    ] {
        let table =
            format!("time;total_in;total_out\n1767225600;{first};7,0\n1767229200;{last};9\n");
        assert_eq!(read(&table), [40.0, 2.0]);
    }
    // Taken for seconds, these would be more than a door can pass.
    let days = "time,in,out\n46096.25,900,3\n46096.28125,800,4\n";
    assert_eq!(read(&days.replace("time", "time_days")), [1700.0, 7.0]);

    let sandbox = Sandbox::new();
    let counter = "[[counters]]\nid = \"d\"\nexit = \"west\"\n";
    sandbox.write("site.toml", Scene::corridor(&[]).site + counter);
    for (table, message) in [
        (days, "day numbers"),
        (
            "time,in,out\n1767225600,5.000,1\n",
            "thousands, or decimals?",
        ),
        ("time,in,out\n", "they hold no row"),
    ] {
        sandbox.write("d.csv", table);
        sandbox.fails("replay --config site.toml --out out d.csv", 1, message);
    }
}

#[test]
fn sums_of_hours_all_count_beside_a_counter_that_sends_nothing() {
    let other = "[[counters]]\nid = \"other\"\nexit = \"east\"\n";
    let table = |hours: u32, rows: u32| {
        let row = |row| format!("d,{},100,90\n", 1_767_225_600 + 3600 * hours * row);
        "counter,time,in,out\n".to_owned() + &String::from_iter((0..rows).map(row))
    };
    for hours in [1, 3] {
        let log = ("counts.csv", table(hours, 7));
        assert_eq!(passed("d", other, log, ""), [700.0, 630.0]);
    }

    // Nothing says that a second row, six hours on, has the right time.
    let sandbox = Sandbox::new();
    let counter = "[[counters]]\nid = \"d\"\nexit = \"west\"\n";
    sandbox.write("site.toml", Scene::corridor(&[]).site + counter);
    sandbox.write("counts.csv", table(6, 2));
    let ran = sandbox.ok("replay --config site.toml --out out counts.csv");
    assert_holds(&ran.stderr, "nothing confirms that time");
    assert_holds(&ran.stdout, "1 bad_count");
}
