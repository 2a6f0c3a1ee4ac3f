//! Tables as databases, spreadsheets and statistics programs write them. Each holds the same two
//! walkers.

use std::collections::BTreeSet;

use crate::support::{Ran, Sandbox, assert_holds, assert_near};

/// One row: its number from 1, its tenth of a second, who it is, and where.
pub struct Row {
    pub number: u32,
    pub tick: u32,
    pub id: u32,
    pub time: f64,
    pub x: f64,
    pub y: f64,
}

pub fn rows() -> impl Iterator<Item = Row> + Clone {
    (0..80).map(|index| {
        let (tick, second) = (index / 2, index % 2);
        let (time, x, y) = (
            f64::from(tick) / 10.0,
            f64::from(200 + 12 * tick) / 100.0,
            f64::from(3 + 2 * second),
        );
        Row {
            number: index + 1,
            tick,
            id: 7 + 2 * second,
            time,
            x,
            y,
        }
    })
}

pub fn table(header: &str, row: impl Fn(Row) -> String) -> String {
    format!("{header}\n{}\n", Vec::from_iter(rows().map(row)).join("\n"))
}

pub fn convert(content: impl AsRef<[u8]>, options: &str) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("log", content);
    sandbox.run(&format!("convert log {options}"))
}

/// They set out at `start`, under one sensor and with `ids` ids between them.
#[track_caller]
pub fn assert_walkers(ran: &Ran, start: f64, ids: usize) {
    let mut read = Vec::from_iter(
        ran.stdout
            .lines()
            .skip(1)
            .map(|line| Vec::from_iter(line.split(','))),
    );
    assert_eq!(read.len(), 80, "{}", ran.stderr);
    let number = |text: &str| text.parse::<f64>().unwrap();
    read.sort_by(|a, b| {
        number(a[1])
            .total_cmp(&number(b[1]))
            .then(number(a[4]).total_cmp(&number(b[4])))
    });
    for (fields, row) in read.iter().zip(rows()) {
        for (column, right) in [(1, start + row.time), (3, row.x), (4, row.y)] {
            assert_near(number(fields[column]), right, 2e-3);
        }
    }
    let distinct = |columns: &[usize]| {
        BTreeSet::from_iter(
            read.iter()
                .map(|row| Vec::from_iter(columns.iter().map(|&at| row[at]))),
        )
    };
    assert_eq!(
        (
            distinct(&[0]).len(),
            distinct(&[2]).len(),
            distinct(&[2, 4]).len()
        ),
        (1, ids, 2),
        "{}",
        ran.stderr
    );
}

#[test]
fn a_keyword_in_a_name_is_not_enough() {
    let beside = |name: &str, value: fn(&Row) -> String| {
        let content = table(&format!("{name},event_time,track_id,pos_x,pos_y"), |r| {
            format!("{},{},{},{},{}", value(&r), r.time, r.id, r.x, r.y)
        });
        let ran = convert(content, "");
        assert_walkers(&ran, 0.0, 2);
        assert_holds(
            &ran.stderr,
            r#"time from "event_time", id from "track_id", x from "pos_x", y from "pos_y""#,
        );
    };
    for name in [
        "id",
        "row_id",
        "person_count",
        "uuid",
        "zone_id",
        "dwell_time",
        "time_in_zone",
        "frame_width",
    ] {
        beside(name, |r| r.number.to_string());
    }
    for name in [
        "object_type",
        "object",
        "person",
        "class_id",
        "camera_model",
        "device_type",
    ] {
        beside(name, |_| "human".into());
    }
    for name in [
        "camera_distance",
        "camera",
        "velocity_x",
        "image_x",
        "track_length",
        "person_height",
    ] {
        beside(name, |r| (r.x + 0.003).to_string());
    }
    // A clock that is too coarse gives way to one that is not.
    beside("timestamp", |r| (r.tick / 10).to_string());
}

#[test]
fn a_row_number_is_no_id_even_without_a_rival() {
    let ran = convert(
        table("id,t,x,y", |r| {
            format!("{},{},{},{}", r.number, r.time, r.x, r.y)
        }),
        "",
    );
    assert_walkers(&ran, 0.0, 1);
    assert_holds(&ran.stderr, "no ids");
}

#[test]
fn of_two_plausible_columns_the_user_chooses() {
    let content = table("t,track_id,object_id,x,y", |r| {
        format!(
            "{},{},{},{},{}",
            r.time,
            r.id,
            r.id + 10 * (r.tick / 20),
            r.x,
            r.y
        )
    });
    let ran = convert(&content, "");
    assert_eq!(ran.status, Some(2));
    assert_holds(
        &ran.stderr,
        r#"both "track_id" and "object_id" could be the id; say which, as in --columns "id=track_id""#,
    );
    assert_walkers(&convert(&content, "--columns id=track_id"), 0.0, 2);
    assert_walkers(&convert(&content, "--columns id="), 0.0, 1);
    assert_holds(
        &convert(&content, "--columns id=who").stderr,
        "the header has no such column",
    );

    let places = table("t,id,head_x,head_y,foot_x,foot_y", |r| {
        format!("{},{},{},0,{},{}", r.time, r.id, r.x + 1.0, r.x, r.y)
    });
    assert_holds(&convert(&places, "").stderr, "could be the x");
    assert_walkers(&convert(&places, "--columns x=foot_x,y=foot_y"), 0.0, 2);
    let strange = table("when,who,east,north", |r| {
        format!("{},{},{},{}", 100 * r.tick, r.id, r.x, r.y)
    });
    assert_walkers(
        &convert(strange, "--columns time_ms=when,id=who,x=east,y=north"),
        0.0,
        2,
    );
}

#[test]
fn lengths_are_read_in_the_unit_and_the_spelling_that_the_file_has() {
    let scaled = |header: &str, metres: f64| {
        table(header, |r| {
            format!("{},{},{},{}", r.time, r.id, r.x / metres, r.y / metres)
        })
    };
    let grouped = |metres: f64, mark: char| {
        format!(
            "{}{mark}{:03}",
            metres as u32,
            (metres * 1000.0).round() as u32 % 1000
        )
    };
    for (content, options) in [
        (scaled("Time (s),ID,X (ft),Y (ft)", 0.3048), ""),
        (scaled("t,id,x_in,y_in", 0.0254), ""),
        (scaled("t,id,x in cm,y in cm", 0.01), ""),
        (scaled("t,id,foot_x,foot_y", 1.0), ""),
        (scaled("t,id,x,y", 0.3048), "--unit ft"),
        (scaled("t,id,x,y\n[s],-,[mm],[mm]", 0.001), ""),
        (scaled("Units: inches\nt,id,x,y", 0.0254), ""),
        (
            table("t,id,x_mm,y_mm", |r| {
                format!(
                    "{},{},\"{}\",\"{}\"",
                    r.time,
                    r.id,
                    grouped(r.x, ','),
                    grouped(r.y, ',')
                )
            }),
            "",
        ),
        (
            table("t;id;x_mm;y_mm", |r| {
                format!(
                    "{},{};{};{};{}",
                    r.tick / 10,
                    r.tick % 10,
                    r.id,
                    grouped(r.x, '.'),
                    grouped(r.y, ' ')
                )
            }),
            "",
        ),
        (
            table("t;id;x;y", |r| {
                format!(
                    "{},{};{};{};{}",
                    r.tick / 10,
                    r.tick % 10,
                    r.id,
                    grouped(r.x, ','),
                    grouped(r.y, ',')
                )
            }),
            "",
        ),
        (
            table("\"time\" \"id\" \"x\" \"y\"", |r| {
                format!("\"row {}\" {} {} {} {}", r.number, r.time, r.id, r.x, r.y)
            }),
            "",
        ),
        (
            table("id,t,x,y", |r| {
                format!("{{0000000{}-8B86}},{},{},{}", r.id, r.time, r.x, r.y)
            }),
            "",
        ),
    ] {
        assert_walkers(&convert(content, options), 0.0, 2);
    }
}

#[test]
fn a_word_for_missing_is_no_person_and_no_place() {
    for word in ["NA", "NaN", "null", "#N/A", "\\N"] {
        let content = table("t,id,x,y,confidence", |r| {
            format!(
                "{0},{word},{1},{2},{word}\n{0},3,{word},{word},1",
                r.time, r.x, r.y
            )
        });
        let ran = convert(content, "");
        assert_walkers(&ran, 0.0, 1);
        assert!(
            !ran.stdout.contains(word) && !ran.stderr.contains("bad_track"),
            "{}",
            ran.stderr
        );
        assert_holds(&ran.stderr, "rows without a position are passed over: 80");
    }
}

/// 2026-01-20 07:00 UTC.
const MORNING: f64 = 1_768_892_400.0;

#[test]
fn times_are_read_however_they_are_written() {
    // `#` stands for the second, and `%` for its tenth.
    for (header, pattern, options, start) in [
        ("time", "20 Jan 2026 07:00:0#.%", "", MORNING),
        ("time", "January 20, 2026 7:00:0#.% AM", "", MORNING),
        ("time", "20-JAN-26 08:00:0#.%00000 +0100", "", MORNING),
        ("time", "Tue Jan 20 07:00:0#.% 2026", "", MORNING),
        ("time", "mardi 20 janvier 2026 07:00:0#,%", "", MORNING),
        ("time", "20/Jan/2026:07:00:0#.% +0000", "", MORNING),
        ("time", "2026012007000#.%", "", MORNING),
        ("time", "2026012007000#%00", "", MORNING),
        ("time", "20260120_07000#.%", "", MORNING),
        ("time", "20260120T07000#.%Z", "", MORNING),
        ("time", "2026-01-20_07-00-0#.%", "", MORNING),
        ("date;time", "20260120;07000#.%", "", MORNING),
        ("date;time", "20 Jan 2026;2520#.%", "", MORNING),
        ("time", "0 days 00:01:0#.%00000", "", 60.0),
        ("time", "1 day, 0:00:0#.%", "", 86_400.0),
        ("time", "25:00:0#.%", "", 90_000.0),
        ("time", "PT1M#.%S", "", 60.0),
        ("time", "#%00 ms", "", 0.0),
        ("time", "02:0#.%", "", 120.0),
        ("timecode", "00:01:0#:0%", "--fps 10", 60.0),
    ] {
        let stamp = |tick: u32| {
            pattern
                .replace('#', &(tick / 10).to_string())
                .replace('%', &(tick % 10).to_string())
        };
        let content = table(&format!("{header};id;x;y"), |r| {
            format!("{};{};{};{}", stamp(r.tick), r.id, r.x, r.y)
        });
        println!("{pattern}");
        assert_walkers(&convert(content, options), start, 2);
    }
    let codes = "timecode,id,x,y\n00:00:59;29,1,0,0\n00:01:00;02,1,0.04,0\n";
    assert_holds(&convert(codes, "").stderr, "it has time codes");
    assert_holds(
        &convert(codes, "--fps 29.97").stdout,
        "table,60.026693,1,0,0\ntable,60.06006,1,0.04,0\n",
    );
}

#[test]
fn the_order_of_the_rows_carries_a_clock_over_midnight_and_through_the_repeated_hour() {
    // The change comes after two seconds.
    let by_time_and_by_person = |[before, after]: [&str; 2], options: &str, start: f64| {
        let line = |r: Row| {
            let stamp = if r.tick < 20 {
                format!("{before}{}", 58 + r.tick / 10)
            } else {
                format!("{after}0{}", r.tick / 10 - 2)
            };
            format!("{stamp}.{},{},{},{}\n", r.tick % 10, r.id, r.x, r.y)
        };
        let by_person = rows().step_by(2).chain(rows().skip(1).step_by(2));
        for lines in [
            String::from_iter(rows().map(line)),
            String::from_iter(by_person.map(line)),
        ] {
            assert_walkers(&convert(format!("time,id,x,y\n{lines}"), options), start, 2);
        }
    };
    by_time_and_by_person(["23:59:", "00:00:"], "", 86_398.0);
    by_time_and_by_person(["59:", "00:"], "", 3598.0);
    by_time_and_by_person(
        ["2026-10-25 02:59:", "2026-10-25 02:00:"],
        "--timezone Europe/Berlin",
        1_792_889_998.0,
    );
}

#[test]
fn times_that_are_too_coarse_are_refused_by_the_name_of_their_column() {
    let stamps: [fn(u32) -> String; 3] = [
        |tick| (tick / 10).to_string(),
        |tick| (tick / 5).to_string(),
        |_| "1.76723E+12".into(),
    ];
    for (stamp, id) in stamps
        .into_iter()
        .flat_map(|stamp| [(stamp, "id"), (stamp, "note")])
    {
        let content = table(&format!("Clock Time,frame,{id},x,y"), |r| {
            format!("{},{},{},{},{}", stamp(r.tick), r.tick, r.id, r.x, r.y)
        });
        let ran = convert(content.replace("frame", "seq"), "");
        assert_eq!(ran.status, Some(2), "{}", ran.stderr);
        assert_holds(&ran.stderr, "the times in \"Clock Time\" are too coarse");
        assert_walkers(
            &convert(content, "--columns frame=frame --fps 10"),
            0.0,
            if id == "id" { 2 } else { 1 },
        );
    }
}

#[test]
fn a_table_has_no_more_tracks_in_a_frame_than_a_message_may() {
    let crowd =
        String::from_iter((0..20_001).map(|id| format!("0.5,{id},{},{}\n", id % 150, id / 150)));
    let ran = convert(format!("t,id,x,y\n{crowd}1.5,1,0,0\n"), "");
    assert_holds(
        &ran.stderr,
        "has 20001 tracks in a frame; the most is 20000",
    );
    assert_eq!(ran.stdout.lines().count(), 2);
}
