//! Tables of tracks in every layout, and as people save them. `tests/samples/files` holds the same
//! five rows in each layout.

use std::io::Write;
use std::process::Stdio;

use proptest::prelude::*;

use crate::columns::convert;
use crate::feeds::assert_same_csv;
use crate::support::tables::people;
use crate::support::{Ran, Sandbox, assert_holds, project};

fn sample(name: &str) -> String {
    std::fs::read_to_string(project(&format!("tests/samples/files/{name}"))).unwrap()
}

#[test]
fn a_cell_in_quotes_may_hold_line_breaks_and_a_quote_that_is_never_closed_costs_one_row() {
    let sandbox = Sandbox::new();
    for (remark, rows) in [("\"a pram\r\n\r\nand \"\"a dog\"\"\"", 3), ("\"a pram", 2)] {
        sandbox.write(
            "log.csv",
            format!("time,id,remark,x,y\n0,1,,1,1\n0.1,1,{remark},1.1,1\n0.2,1,\"alone\",1.2,1\n"),
        );
        assert_eq!(
            sandbox.run("convert log.csv").stdout.lines().count(),
            1 + rows
        );
    }
}

#[test]
fn every_layout_gives_the_same_rows_and_says_what_it_took() {
    for (name, options, taken) in [
        ("tabs.tsv", "", "0.01 m to a unit (as the file says)"),
        ("petrack.txt", "", "20 frames a second (as the file says)"),
        (
            "eth.txt",
            "--format eth --fps 20",
            "1 m to a unit (assumed); 20 frames a second (as given)",
        ),
        ("ucy.txt", "--format ucy --fps 20", "20 frames"),
        ("ucy.txt", "--columns frame,id,x,y --fps 20", "20 frames"),
        (
            "trajnet.ndjson",
            "",
            "20 frames a second (as the file says)",
        ),
        (
            "edinburgh.txt",
            "--fps 20 --unit 0.25",
            "0.25 m to a unit (as given)",
        ),
        ("kinect.csv", "--fps 20", "--own-clocks"),
        ("eindhoven.csv", "", "0.001 m to a unit (as the file says)"),
        ("lausanne.csv", "--format lausanne", "times in UTC (assumed"),
        (
            "lausanne.csv",
            "--columns time,place,x,y,id --unit mm",
            "(as given)",
        ),
        (
            "atc.csv",
            "--format atc",
            "0.001 m to a unit (as its format has it)",
        ),
        ("atc.csv", "--columns time,id,x,y --unit mm", "(as given)"),
        ("mot.txt", "--format mot --fps 20 --unit cm", "0.01 m"),
    ] {
        let ran = convert(sample(name), options);
        assert_holds(&ran.stderr, taken);
        assert_same_csv(&ran.stdout, &sample("expected.csv"));
    }
    assert_holds(
        &convert(sample("edinburgh.txt"), "").stderr,
        "0.0247 m to a unit (as its format has it); 9 frames",
    );
    assert_holds(
        &convert(sample("kinect.csv"), "--fps 20 --own-clocks").stdout,
        "table,1,7,2.5,2.25\ntable,6,8,4,1\n",
    );
}

#[test]
fn boxes_in_pixels_need_a_calibration_to_replay() {
    let sandbox = Sandbox::new();
    sandbox.write("mot.txt", sample("mot.txt"));
    sandbox.fails(
        "replay --out out mot.txt --format mot --fps 20",
        2,
        "is a camera with no calibration",
    );
    sandbox.ok("replay --out out mot.txt --format mot --fps 20 --set sensors=[{id='c',calibration.scale=0.01}]");
    assert_eq!(people(&sandbox.table("out/estimates")).len(), 2);
}

const CLEAN: &str = "time,id,x,y\n1768471200.5,Zoë,1.5,2\n1768471201.5,Zoë,2.25,2\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn a_file_as_people_save_it_gives_what_a_clean_one_does() {
    let stamped = |first: &str, second: &str| {
        CLEAN
            .replace("1768471200.5", first)
            .replace("1768471201.5", second)
            .into_bytes()
    };
    let gzipped = {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packer.write_all(CLEAN.as_bytes()).unwrap();
        packer.finish().unwrap()
    };
    let saved: [(Vec<u8>, &str); 22] = [
        (format!("\u{feff}{CLEAN}").into(), ""),
        (utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes), ""),
        (utf16(CLEAN, u16::to_be_bytes), ""),
        (encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(), ""),
(encoding_rs::MACINTOSH.encode(CLEAN).0.into(), "--encoding macintosh"),
(stamped("46037.4166724537", "46037.4166840278"), "--columns time_days,id,x,y"),
        (CLEAN.replace('\n', "\r\n").into(), ""),
        (CLEAN.replace('\n', "\r").into(), ""),
        (format!("sep=;\n{}", CLEAN.replace(',', ";").replace('.', ",")).into(), ""),
        (CLEAN.replace("time,id,x,y", "\"TimeStamp\",\"Track ID\",\"PosX (m)\",\"pos_y\"").into(), ""),
        (format!("Hall 3, week 2, 2026, 15\n\n{}", CLEAN.replace('\n', "\n,,,\n\n")).into(), ""),
        (CLEAN.repeat(2).into(), ""),
        (gzipped, ""),
        (zstd::encode_all(CLEAN.as_bytes(), 1).unwrap(), ""),
        (stamped("1768471200500", "1768471201500000000"), ""),
        (stamped("2026-01-15T11:00:00.5+01:00", "2026-01-15 10:00:01.500"), ""),
        (stamped("15/01/2026 10:00:00.5", "15.01.2026 10:00:01.5"), ""),
        (stamped("1/15/2026 10:00:00.5 AM", "2026/01/15 10:00:01.5 UTC"), ""),
        (stamped("2026-01-15 11:00:00.5", "2026-01-15T10:00:01.5Z"), "--timezone +01:00"),
        (stamped("15-01-26 5:00:00.5", "15-01-26 05:00:01:500"), "--timezone -05:00"),
        ("Date;Time;ID;X [mm];Y [mm]\n15.01.2026;10:00:00,5;Zoë;1.500,0;2000\n15.01.2026;10:00:01,5;Zoë;2.250,0;2000\n".into(), ""),
        ("y,note,x,id,time\n2,\"a, b\",2.25,Zoë,1768471201.5\n2,,1.5,Zoë,1768471200.5\n".into(), ""),
    ];
    let clean = convert(CLEAN, "").stdout;
    assert_eq!(
        clean,
        CLEAN
            .replace('\n', "\ntable,")
            .replacen("time", "sensor,time", 1)
            .trim_end_matches("table,")
    );
    for (content, options) in saved {
        let ran = convert(&content, options);
        assert_eq!(
            ran.stdout,
            clean,
            "{}\n{}",
            String::from_utf8_lossy(&content),
            ran.stderr
        );
        assert!(
            ran.stderr
                .lines()
                .all(|line| !line.contains("WARN") || line.contains("--encoding")),
            "{}",
            ran.stderr
        );
    }
    assert_holds(
        &convert(stamped("46037.4166724537", "46037.4166840278"), "").stderr,
        "call their column time_days",
    );
}

#[test]
fn ambiguous_days_and_months_are_never_guessed() {
    let table = "time,id,x,y\n01/02/2026 00:00:00,1,0,0\n";
    let ran = convert(table, "");
    assert_eq!(ran.status, Some(2));
    assert_holds(
        &ran.stderr,
        "day and month are ambiguous in 01/02/2026; give --dates",
    );
    assert_holds(&convert(table, "--dates day-first").stdout, ",1769904000,");
    assert_holds(
        &convert(table, "--dates month-first").stdout,
        ",1767312000,",
    );
    assert_holds(
        &convert(format!("{table}13/02/2026 00:00:00,2,0,0\n"), "").stdout,
        ",1769904000,",
    );
    assert_holds(
        &convert(format!("{table}02/13/2026 00:00:00,2,0,0\n"), "").stderr,
        "has the month first",
    );
}

#[test]
fn a_site_file_gets_the_same_care() {
    let (sandbox, site) = (
        Sandbox::new(),
        "name = \"Zürich\"\r\n[filter]\r\nparticles = 64\r\n",
    );
    for content in [
        utf16(&format!("\u{feff}{site}"), u16::to_le_bytes),
        utf16(site, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(site).0.into(),
    ] {
        sandbox.write("site.toml", content);
        assert_holds(
            &sandbox.ok("check --config site.toml").stdout,
            "site      Zürich",
        );
    }
}

#[test]
fn folders_standard_input_and_parquet_are_logs_too() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "logs/west/a.csv",
        "time,id,x,y\n0,1,0,0\n1,1,1,0\n2,1,2,0\n",
    );
    sandbox.write(
        "logs/b.jsonl",
        "{\"sensor\": \"b\", \"time\": 0.5, \"tracks\": [{\"id\": 1, \"x\": 9, \"y\": 9}]}\n",
    );
    sandbox.write("logs/README.txt", "not a log");
    sandbox.write("logs/plan.png", "not a log");
    assert_eq!(
        sandbox.ok("convert logs").stdout,
        "sensor,time,id,x,y\na,0,1,0,0\nb,0.5,1,9,9\na,1,1,1,0\na,2,1,2,0\n"
    );

    let mut piped = sandbox.command("replay --out out - --set filter.step=1");
    let ran = Ran::of(piped.stdin(Stdio::from(
        std::fs::File::open(sandbox.path("logs/west/a.csv")).unwrap(),
    )));
    assert_holds(&ran.stdout, "read      standard input: a table");
    let (rows, read) = (
        sandbox.table("out/estimates"),
        sandbox.ok("convert out").stdout,
    );
    let expected = rows.iter().map(|row| {
        format!(
            "table,{},1,{},{}\n",
            row.time() + crate::support::scene::EPOCH,
            row.position().x,
            row.position().y
        )
    });
    assert_same_csv(
        &read,
        &format!("sensor,time,id,x,y\n{}", String::from_iter(expected)),
    );
    assert!(rows.len() >= 2);
    sandbox.write(
        "cut.parquet",
        &std::fs::read(&sandbox.parquet_files("out/estimates")[0]).unwrap()[..200],
    );
    sandbox.fails("convert cut.parquet", 1, "cannot read cut.parquet");
}

#[test]
fn a_folder_may_hold_more_logs_than_can_be_open_at_once() {
    let sandbox = Sandbox::new();
    let frame = |time: usize| {
        format!(r#"{{"sensor": "a", "time": {time}, "tracks": [{{"id": 1, "x": 0, "y": 0}}]}}"#)
    };
    // Two at a time overlap, their names are in no order of time, and each begins with half a line.
    for log in 0..200 {
        let lines = [0, 2, 4]
            .map(|later| frame(log / 2 * 6 + log % 2 + later))
            .join("\n");
        sandbox.write(
            &format!("logs/{}.jsonl", log * 37 % 200),
            format!("0}}]}}\n{lines}\n"),
        );
    }
    let ran = Ran::of(&mut sandbox.command_after(&[], "ulimit -n 40 && exec", "convert logs"));
    let rows = String::from_iter((0..600).map(|time| format!("a,{time},1,0,0\n")));
    assert_eq!(
        ran.stdout,
        format!("sensor,time,id,x,y\n{rows}"),
        "{}",
        ran.stderr
    );
}

#[test]
fn people_need_not_be_sampled_at_the_same_instants() {
    let row = |step: u32| {
        format!(
            "{},{},{},{}\n",
            0.13 * f64::from(step),
            step % 3,
            0.15 * f64::from(step),
            2 * (step % 3)
        )
    };
    let sandbox = Sandbox::new();
    sandbox.write(
        "log.csv",
        format!(
            "time,id,x,y\n{}",
            (0..150).rev().map(row).collect::<String>()
        ),
    );
    assert_holds(
        &sandbox.ok("replay --out out log.csv").stdout,
        "people    3\n",
    );
    assert_eq!(
        crate::support::tables::at(
            &sandbox.table("out/estimates"),
            10.0 - crate::support::scene::EPOCH
        )
        .len(),
        3
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: proptest::test_runner::RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_log_cut_anywhere_gives_all_that_came_before_and_a_warning(layout in 0..4_usize, cut in 1..18_usize) {
        let line = |step: u32| match layout {
            0 => format!("{step},1,{step}.125,20.375\n"),
            1 => format!("{{\"time\": {step}, \"tracks\": [{{\"id\": 1, \"x\": {step}.125, \"y\": 20.375}}]}}\n"),
            2 => format!("{{\"track\": {{\"f\": {step}, \"p\": 1, \"x\": {step}.125, \"y\": 20.375}}}}\n"),
            _ => format!(" TRACK.R1=[[{step}.125 20.375 {step}]];\n"),
        };
        let options = ["--columns time,id,x,y", "", "--fps 1", "--fps 1 --unit m"][layout];
        let (before, last) = ((0..99).map(line).collect::<String>(), line(99));
        let (ran, whole) = (convert(before.clone() + &last[..last.len() - 1 - cut.min(last.len() - 2).max(3 * (layout / 3))], options), convert(before, options));
        prop_assert_eq!(ran.stdout, whole.stdout);
        assert_holds(&ran.stderr, "log:100: the log is cut off");
    }
}
