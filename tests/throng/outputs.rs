//! `export`, `init`, `report`, the schema, completions and JSON logs.

use serde_json::Value;

use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{REPLAY, Scene, edit_tracks};
use crate::support::{Sandbox, assert_holds, assert_near};

const MARKUP: &str = "<img src=x onerror=alert(1)>";

/// Two walkers, under names that a spreadsheet or a browser would like to run.
pub fn hostile_run() -> (Scene, Sandbox) {
    let mut scene = Scene::corridor(&[(0.0, 20.0)])
        .with_path(&[[0.0, 1.0, 2.0], [14.0, 19.0, 2.0]])
        .with_path(&[[2.0, 19.0, 4.0], [14.0, 3.0, 4.0]]);
    scene.site += &format!(
        "[[zones]]\nname = \"{MARKUP}\"\narea = \"POLYGON ((8 0, 12 0, 12 6, 8 6, 8 0))\"\n"
    );
    scene.site += &format!("[[lines]]\nname = \"{MARKUP}\"\npath = \"LINESTRING (10 0, 10 6)\"\n");
    let mut frames = scene.frames(14.0);
    edit_tracks(&mut frames, |_, _, track| {
        track["id"] = format!("=cmd|'{}',\"x\"", track["id"]).into()
    });
    frames
        .iter_mut()
        .for_each(|frame| frame["sensor"] = format!("@{MARKUP}").into());
    let sandbox = scene.stage(&frames);
    sandbox.ok(REPLAY);
    (scene, sandbox)
}

#[test]
fn csv_holds_every_row_and_no_formula() {
    let (_, sandbox) = hostile_run();
    let (text, rows) = (
        sandbox.ok("export out").stdout,
        sandbox.table("out/estimates"),
    );
    assert!(text.starts_with(
        "time,person,x,y,vx,vy,var_x,cov_xy,var_y,observed,sensor,track,exit,exit_probability,existence,floor\n"
    ));
    let records: Vec<csv::StringRecord> = csv::Reader::from_reader(text.as_bytes())
        .records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(records.len(), rows.len());
    for (record, row) in records.iter().zip(&rows) {
        assert_eq!(
            (record[2].parse(), record[1].parse()),
            (Ok(row.position().x), Ok(row.person()))
        );
        assert_eq!(
            [&record[10], &record[11]].map(|cell| cell.strip_prefix('\'')),
            [row.text("sensor"), row.text("track")]
        );
    }
    assert_eq!(
        sandbox
            .ok("export out --table crossings")
            .stdout
            .lines()
            .count(),
        3
    );
    sandbox.fails("export nowhere --out kept.csv", 2, "holds no estimates");
    assert!(!sandbox.path("kept.csv").exists());
}

#[test]
fn geojson_has_a_line_for_each_person() {
    let (scene, sandbox) = hostile_run();
    sandbox.ok("export out --out people.geojson");
    let collection: geojson::FeatureCollection = sandbox.read("people.geojson").parse().unwrap();
    let lines: Vec<geo::LineString> = collection
        .features
        .iter()
        .map(|feature| feature.clone().try_into().unwrap())
        .collect();
    assert_eq!(
        lines.iter().map(|line| line.0.len()).sum::<usize>(),
        sandbox.table("out/estimates").len()
    );
    assert_eq!(lines.len(), 2);
    assert_near(lines[0][70].x, scene.truth(0, 7.0).x, 0.1);
}

#[test]
fn trajectories_with_frame_numbers_read_back() {
    let (_, sandbox) = hostile_run();
    sandbox.ok("export out --format pedpy --out walked.txt");
    assert!(
        sandbox
            .read("walked.txt")
            .starts_with("# framerate: 10 fps\n")
    );
    assert_eq!(
        sandbox.ok("convert walked.txt").stdout.lines().count(),
        1 + sandbox.table("out/estimates").len()
    );
}

#[test]
fn the_report_is_one_page_in_which_names_stay_text() {
    let (_, sandbox) = hostile_run();
    sandbox.ok("report out");
    let page = sandbox.read("out/report.html");
    for part in [
        "Heat map",
        "Flows",
        "Counts over time",
        "Sensor health",
        "west → unknown",
        "1 crossed toward its left, and 1 toward",
        "never heard",
        "&lt;img",
    ] {
        assert_holds(&page, part);
    }
    assert!(
        !page.contains("<img")
            && !page.contains("<script")
            && !page
                .replace("http://www.w3.org/2000/svg", "")
                .contains("http")
    );
    sandbox.fails("report nowhere", 2, "holds no estimates");
}

#[test]
fn init_drafts_a_site_that_tracks_nearly_as_well_as_the_real_one() {
    let sandbox = Sandbox::with_station(200);
    sandbox.ok("init frames.jsonl --set name=hall");
    assert!(
        std::fs::read(sandbox.path("site.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    let (site, checked) = (
        sandbox.read("site.toml").parse::<toml::Table>().unwrap(),
        sandbox.ok("check --config site.toml"),
    );
    assert_near(checked.numbers("floor ")[0], 700.0, 150.0);
    assert!(
        (4..=12).contains(&site["exits"].as_array().unwrap().len()),
        "{}",
        checked.stdout
    );
    for sensor in site["sensors"].as_array().unwrap() {
        let real = if sensor["id"].as_str().unwrap().starts_with("cam") {
            0.1
        } else {
            0.05
        };
        assert_near(sensor["noise"].as_float().unwrap(), real, 0.3 * real);
    }
    let [drafted, real] = ["site", "station"].map(|name| {
        sandbox.ok(&format!(
            "replay --config {name}.toml --out {name} frames.jsonl --set filter.particles=64 --set forecast.horizons=[]"
        ));
        sandbox.ok(&format!("evaluate {name} --truth truth.csv")).numbers("IDF1")[0]
    });
    assert!(drafted > real - 0.05, "{drafted} against {real}");
    sandbox.fails("init frames.jsonl", 2, "site.toml exists already");
}

#[test]
fn the_shipped_schema_is_current_and_the_examples_are_valid() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.ok("schema").stdout,
        include_str!("../../config/site.schema.json")
    );
    for name in ["example", "station", "cameras", "secure"] {
        let path = crate::support::project(&format!("config/{name}.toml")).replace(' ', "~");
        assert_eq!(sandbox.ok(&format!("check --config {path}")).stderr, "");
    }
}

#[test]
fn completions_know_the_commands_and_logs_can_be_json() {
    let sandbox = Sandbox::new();
    ["bash", "zsh", "fish"].iter().for_each(|shell| {
        assert_holds(
            &sandbox.ok(&format!("completions {shell}")).stdout,
            "own-clocks",
        )
    });
    sandbox.write("log.jsonl", "{\"time\": \"no\\nw\", \"tracks\": []}\n");
    let ran = sandbox.run("convert log.jsonl --log-format json");
    let levels: Vec<Value> = ran
        .stderr
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["level"].clone())
        .collect();
    assert_eq!(
        (ran.status, levels),
        (Some(1), vec!["WARN".into(), "ERROR".into()])
    );
}

#[test]
#[ignore = "needs Python with fastparquet and polars"]
fn polars_and_fastparquet_read_the_tables_while_the_daemon_writes() {
    let sandbox = Sandbox::with_station(100);
    sandbox.ok("replay --config station.toml --out out frames.jsonl");
    let (rows, daemon) = (
        sandbox.table("out/estimates").len() as f64,
        Daemon::embedded(&sandbox, "--config station.toml"),
    );
    sandbox.ok(&format!(
        "sim --url {} --seconds 60 --speed inf",
        daemon.broker()
    ));
    eventually("an open file", || {
        sandbox
            .path("out/unfinished/estimates.partial")
            .exists()
            .then_some(())
    });
    let ran = sandbox.python("other_readers.py", &["out"]);
    assert_eq!(
        (ran.numbers("estimates"), ran.stdout.lines().count()),
        (vec![rows; 2], 11)
    );
}
