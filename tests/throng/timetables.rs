//! Calls from GTFS and GTFS-realtime, as the `calls` table shows them.

use std::io::{Read, Write};
use std::net::TcpListener;

use serde_json::{Value, json};

use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{EPOCH, lines, wkt};
use crate::support::{Sandbox, assert_holds};

const STOP_TIMES: &str = "\u{feff}trip_id,arrival_time,departure_time,stop_id,stop_sequence\r
late,24:50:00,24:50:00,town,1\r\nlate,25:02:00,25:03:00,p1,2\r
early,00:55:00,00:55:00,town,1\r\nearly, 1:06:00, 1:07:00,p1,2\r
elsewhere,01:04:00,01:04:00,town,1\r\n";

/// In Berlin, [`EPOCH`] is one in the morning. `late` runs on the day before.
fn timetable(days: [&str; 2]) -> [(&'static str, String); 5] {
    [
        (
            "agency.txt",
            "agency_name,agency_timezone\n\"Rail, Ltd\",Europe/Berlin\n".into(),
        ),
        ("stops.txt", "stop_id\ntown\np1\np2\n".into()),
        (
            "trips.txt",
            "route_id,service_id,trip_id\nr,eve,late\nr,day,early\nr,day,elsewhere\n".into(),
        ),
        (
            "calendar_dates.txt",
            format!(
                "service_id,date,exception_type\neve,{},1\nday,{},1\n",
                days[0], days[1]
            ),
        ),
        ("stop_times.txt", STOP_TIMES.into()),
    ]
}

fn frames(from: f64, seconds: u32) -> Vec<Value> {
    let frame =
        |second| json!({"sensor": "a", "time": EPOCH + from + f64::from(second), "tracks": []});
    (0..seconds).map(frame).collect()
}

fn station(days: [&str; 2], from: f64) -> Sandbox {
    let sandbox = Sandbox::new();
    let [floor, one, two] = [
        [0.0, 0.0, 20.0, 6.0],
        [0.0, 0.0, 20.0, 0.5],
        [0.0, 5.5, 20.0, 6.0],
    ]
    .map(wkt);
    let site = format!(
        "name = 'test'\nfloor.walkable = '{floor}'\ntimetable.gtfs = 'gtfs'\n\
         [[exits]]\nname = 'one'\narea = '{one}'\nvehicles = true\nstops = ['p1']\n\
         [[exits]]\nname = 'two'\narea = '{two}'\nvehicles = true\nstops = ['p2']\n"
    );
    sandbox.write("site.toml", site);
    sandbox.write("frames.jsonl", lines(&frames(from, 900)));
    for (name, text) in timetable(days) {
        sandbox.write(&format!("gtfs/{name}"), text);
    }
    sandbox
}

fn new_year() -> Sandbox {
    station(["20251231", "20260101"], 0.0)
}

/// Each as its trip, its exit and its arrival.
fn calls(sandbox: &Sandbox, more: &str) -> Vec<String> {
    sandbox.ok(&format!(
        "replay --config site.toml --out out frames.jsonl {more}"
    ));
    let rows = sandbox.table("out/calls");
    let words = rows.iter().map(|row| {
        format!(
            "{} {} {}",
            row.text("trip").unwrap(),
            row.text("exit").unwrap(),
            row.number("arrival")
        )
    });
    words.collect()
}

/// Protocol buffers, by the field numbers of the specification.
fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 128 {
        bytes.push(value as u8 | 128);
        value >>= 7;
    }
    [bytes, vec![value as u8]].concat()
}

fn number(field: u8, value: i64) -> Vec<u8> {
    [vec![field << 3], varint(value as u64)].concat()
}

fn nested(field: u8, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let bytes = bytes.as_ref();
    [&[field << 3 | 2][..], &varint(bytes.len() as u64), bytes].concat()
}

/// One update of the trip `early`, so many seconds after the epoch.
fn updates(seconds: i64, relationship: i64, stop: &[Vec<u8>]) -> Vec<u8> {
    let trip = nested(1, [nested(1, "early"), number(4, relationship)].concat());
    let update = nested(3, [trip, nested(2, stop.concat())].concat());
    let header = [nested(1, "2.0"), number(3, EPOCH as i64 + seconds)].concat();
    [
        nested(1, header),
        nested(2, [nested(1, "id"), update].concat()),
    ]
    .concat()
}

#[test]
fn times_past_midnight_belong_to_the_day_before_in_a_folder_or_a_zip() {
    assert_eq!(calls(&new_year(), ""), ["late one 120", "early one 360"]);
    let sandbox = new_year();
    let mut zip = zip::ZipWriter::new(std::fs::File::create(sandbox.path("rail.zip")).unwrap());
    for (name, text) in timetable(["20251231", "20260102"]) {
        zip.start_file(
            format!("rail/{name}"),
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap();
    assert_eq!(
        calls(&sandbox, "--set timetable.gtfs=rail.zip"),
        ["late one 120"]
    );
}

#[test]
fn when_the_clocks_change_a_day_begins_twelve_hours_before_its_noon() {
    // Noon on 29 March is 10:00 UTC, so 01:06 is at 23:06 UTC on the 28th.
    let eleven = (31.0 + 28.0 + 27.0) * 86_400.0 + 23.0 * 3600.0;
    let sandbox = station(["20250101", "20260329"], eleven);
    assert_eq!(
        calls(&sandbox, ""),
        [format!("early one {}", eleven + 360.0)]
    );
}

#[test]
fn updates_delay_move_skip_and_cancel_a_call() {
    let (first, second) = (number(1, 1), number(1, 2));
    let delay = |field, seconds| nested(field, number(1, seconds));
    for (relationship, stop, expected) in [
        (0, vec![second.clone(), delay(2, 90)], Some("early one 450")),
        (
            0,
            vec![second.clone(), delay(2, -30)],
            Some("early one 330"),
        ),
        (0, vec![first.clone(), delay(3, 120)], Some("early one 480")),
        (
            0,
            vec![nested(4, "p1"), nested(2, number(2, EPOCH as i64 + 500))],
            Some("early one 500"),
        ),
        (
            0,
            vec![second.clone(), nested(6, nested(1, "p2"))],
            Some("early two 360"),
        ),
        (0, vec![second, number(5, 1)], None),
        (3, vec![first], None),
    ] {
        let sandbox = new_year();
        sandbox.write("updates.pb", updates(30, relationship, &stop));
        let calls = calls(&sandbox, "updates.pb");
        assert_eq!(calls.get(1).map(String::as_str), expected, "{calls:?}");
    }
}

#[test]
fn a_stop_that_the_timetable_lacks_names_its_line() {
    let sandbox = new_year();
    sandbox.write(
        "site.toml",
        sandbox.read("site.toml").replace("'p2'", "'p3'"),
    );
    sandbox.fails("check --config site.toml", 2, "site.toml:13");
    sandbox.fails("check --config site.toml", 2, "\"p3\"");
}

#[test]
fn a_timetable_that_a_spreadsheet_has_spoiled_is_refused_and_loses_no_train_silently() {
    for (file, [old, new], message) in [
        (
            "calendar_dates",
            [",1\n", ",1.0\n"],
            "calendar_dates.txt:2: the exception_type \"1.0\"",
        ),
        ("trips", ["r,", "r,0"], "such as \"0day\""),
        ("trips", ["\n", ".0\n"], "it has no column \"trip_id\""),
        ("trips", [",", ";"], "between commas"),
    ] {
        let (sandbox, path) = (new_year(), format!("gtfs/{file}.txt"));
        sandbox.write(&path, sandbox.read(&path).replace(old, new));
        sandbox.fails("check --config site.toml", 2, message);
    }
    let sandbox = new_year();
    let header =
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date";
    sandbox.write(
        "gtfs/calendar.txt",
        format!("{header}\nday,1,TRUE,1,1,1,1,1,20260101,20270101\n"),
    );
    sandbox.fails("check --config site.toml", 2, "the tuesday \"TRUE\"");
}

#[test]
fn a_feed_over_http_is_journalled_and_named_when_it_is_stale_or_fails() {
    let (sandbox, server) = (new_year(), TcpListener::bind("127.0.0.1:0").unwrap());
    sandbox.write("key.txt", "X-Key: secret\n");
    let options = format!(
        "--config site.toml --out live --set timetable.realtime=http://{}/updates --set timetable.every=0.1 --set timetable.header_file=key.txt",
        server.local_addr().unwrap()
    );
    let daemon = Daemon::embedded(&sandbox, &options);
    let answer = |status: &str, body: &[u8]| {
        let (mut stream, mut request) = (server.accept().unwrap().0, [0; 4096]);
        let length = stream.read(&mut request).unwrap();
        assert_holds(
            &String::from_utf8_lossy(&request[..length]),
            "x-key: secret",
        );
        write!(
            stream,
            "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
            body.len()
        )
        .unwrap();
        stream.write_all(body).unwrap();
    };
    let await_health =
        |wanted: f64| daemon.await_metric("throng_timetable_healthy", |it| it == wanted);
    let (frames, delayed) = (frames(0.0, 700), [number(1, 2), nested(2, number(1, 90))]);
    // The ticks go on while the feed has yet to answer.
    daemon.send(&frames, 0.0..30.0);
    daemon.await_tick(20.0);
    answer("200 OK", &updates(-3600, 0, &delayed));
    daemon.await_log("is stale");
    await_health(0.0);
    answer("200 OK", &updates(29, 0, &delayed));
    await_health(1.0);
    answer("503 Busy", b"");
    await_health(0.0);
    drop(server);
    daemon.send(&frames, 30.0..700.0);
    eventually("the last ticks", || {
        daemon
            .metric("throng_trains_total{exit=\"one\"}")
            .filter(|&it| it >= 1.0)
    });
    daemon.stop("TERM");
    sandbox.ok("replay --out again live");
    assert_eq!(sandbox.table("again/calls")[1].number("arrival"), 450.0);
}
