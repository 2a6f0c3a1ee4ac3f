//! What the report, the workbook and the exports tell an analyst.

use calamine::{Data, DataType, Reader, Xlsx, open_workbook};
use serde_json::Value;

use crate::support::scene::{EPOCH, REPLAY, Scene, edit_tracks, shift};
use crate::support::{Sandbox, assert_holds, assert_near, files_below};

fn sheet(sandbox: &Sandbox, file: &str, name: &str) -> Vec<Vec<Data>> {
    let mut book: Xlsx<_> = open_workbook(sandbox.path(file)).unwrap();
    assert!(
        book.worksheet_formula(name)
            .unwrap()
            .used_cells()
            .next()
            .is_none()
    );
    book.worksheet_range(name)
        .unwrap()
        .rows()
        .map(Vec::from)
        .collect()
}

#[track_caller]
fn row(rows: &[Vec<Data>], first: &str) -> Vec<Data> {
    rows.iter()
        .find(|row| row[0] == first)
        .unwrap_or_else(|| panic!("no {first:?} in {rows:?}"))
        .clone()
}

fn number(cell: &Data) -> f64 {
    cell.as_f64().unwrap()
}

fn corridor() -> Scene {
    Scene::corridor(&[(-1.0, 21.0)])
        .with_stream(20, 5.0)
        .with_line("=middle", 10.0)
        .with_zone("hall", [5.0, 0.0, 15.0, 6.0])
}

/// Two spells of 120 s, which begin 20 minutes apart.
pub fn with_an_outage() -> Sandbox {
    let (scene, mut frames) = (corridor(), Vec::<Value>::new());
    for start in [0.0, 1200.0] {
        frames.extend(scene.frames(119.9).into_iter().map(|mut frame| {
            shift(&mut frame["time"], start);
            frame
        }));
    }
    let sandbox = scene.stage(&frames);
    sandbox.ok(&format!("{REPLAY} --set timezone=Asia/Tokyo"));
    sandbox
}

#[test]
fn a_time_that_nothing_watched_is_named_and_is_no_zero() {
    let sandbox = with_an_outage();
    sandbox.ok("report out");
    let page = sandbox.read("out/report.html");
    assert_holds(
        &page,
        "no sensor or counter reported for 18\u{a0}min of 22\u{a0}min: from 2026-01-01 09:02:",
    );
    assert_holds(&page, "09:15");
    sandbox.ok("report out --out r.xlsx");
    assert_near(
        number(&row(&sheet(&sandbox, "r.xlsx", "Sensors"), "a")[1]),
        4.0 / 22.0,
        0.02,
    );
    let lines = sheet(&sandbox, "r.xlsx", "Lines");
    assert_eq!(lines[0][2], "=middle, to the right");
    assert!(lines[2..5].iter().all(|row| row[2].is_empty()), "{lines:?}");
    assert_near(number(&lines[5][2]), 20.0, 1.0);
    // Nine in the morning of 1 January 2026, as Excel counts days.
    assert_near(
        lines[1][0].get_datetime().unwrap().as_f64(),
        46_023.375,
        1e-6,
    );
    assert_near(
        number(&row(&sheet(&sandbox, "r.xlsx", "Zone levels"), "hall")[1]),
        4.0,
        0.3,
    );
}

#[test]
fn two_periods_stand_side_by_side_on_the_same_scales() {
    let sandbox = with_an_outage();
    let both = "report out --until 09:02 --beside-from 09:20 --beside-until 09:20:30";
    sandbox.ok(&format!("{both} --out r.html"));
    let page = sandbox.read("r.html");
    let heat_maps = page
        .split("<h2>Heat map")
        .nth(1)
        .unwrap()
        .split("<h2>")
        .next()
        .unwrap();
    let labels = Vec::from_iter(heat_maps.split("<figure>").skip(1).map(|svg| {
        Vec::from_iter(
            svg.split("</text>")
                .filter_map(|part| part.rsplit_once('>').map(|it| it.1))
                .take_while(|text| !text.contains("From")),
        )
    }));
    assert_eq!(labels.len(), 2);
    assert_eq!(
        labels[0][..labels[0].len() - 1],
        labels[1][..labels[1].len() - 1]
    );
    sandbox.ok(&format!("{both} --out r.xlsx"));
    let people = ["In short A", "In short B"].map(|name| {
        number(
            &row(
                &sheet(&sandbox, "r.xlsx", name),
                "People whom a sensor followed",
            )[1],
        )
    });
    assert_eq!(people, [20.0, 6.0]);
}

#[test]
fn every_journey_is_in_the_matrix_with_its_times_and_the_summary_agrees() {
    let doors = [2.0, 8.0, 14.0, 20.0, 26.0];
    let names = ["a", "b", "c", "d", "e", "v", "w", "x", "y", "z"];
    let exits = Vec::from_iter(
        names.into_iter().zip(
            [0.0, 19.0]
                .into_iter()
                .flat_map(|x| doors.map(|y| [x, y - 1.0, x + 1.0, y + 1.0])),
        ),
    );
    let mut scene = Scene::new(
        &crate::support::scene::wkt([0.0, 0.0, 20.0, 28.0]),
        &exits,
        &[("s", [-1.0, -1.0, 21.0, 29.0])],
    );
    for number in 0..25 {
        let start = 1.0 + 6.0 * number as f64;
        scene = scene.with_path(&[
            [start, 0.3, doors[number / 5]],
            [start + 20.0, 19.7, doors[number % 5]],
        ]);
    }
    let sandbox = scene.stage(&scene.frames(175.0));
    let summary = sandbox.ok(REPLAY);
    sandbox.ok("report out --out r.xlsx");
    let matrix = sheet(&sandbox, "r.xlsx", "Origin-destination");
    assert_eq!((matrix.len(), matrix[0].len()), (7, 7), "{matrix:?}");
    assert_near(number(&matrix[6][6]), 25.0, 0.3);
    let times = sheet(&sandbox, "r.xlsx", "Walking times");
    assert_eq!(times.len(), 26);
    assert_near(number(&row(&times, "a → v")[3]), 20.0, 0.6);
    let short = sheet(&sandbox, "r.xlsx", "In short");
    assert_eq!(
        [
            summary.numbers("people    ")[0],
            number(&row(&short, "People whom a sensor followed")[1])
        ],
        [25.0; 2]
    );
}

#[test]
fn a_crowd_has_its_place_its_levels_and_its_excess_in_any_stretch() {
    let mut scene = Scene::corridor(&[(-1.0, 21.0)]).with_zone("spot", [10.0, 2.0, 12.0, 4.0]);
    for (number, [x, y]) in [
        [11.6, 2.4],
        [11.6, 3.6],
        [11.0, 3.0],
        [10.4, 2.4],
        [10.4, 3.6],
    ]
    .into_iter()
    .enumerate()
    {
        let start = number as f64;
        scene = scene.with_path(&[
            [start, 0.3, y],
            [start + 9.0, x, y],
            [130.0 + start, x, y],
            [138.0 + start, 19.7, y],
        ]);
    }
    scene.site +=
        "[[limits]]\nname = \"full\"\nzone = \"spot\"\nmeasure = \"occupancy\"\nabove = 3\n";
    let sandbox = scene.stage(&scene.frames(160.0));
    sandbox.ok(REPLAY);
    let cleared = sandbox.table("out/events").pop().unwrap();
    assert_near(cleared.number("peak"), 5.0, 0.2);
    assert_near(cleared.number("duration"), 121.0, 4.0);
    sandbox.ok("report out --from 50 --until 110 --out r.xlsx");
    let short = sheet(&sandbox, "r.xlsx", "In short");
    assert_eq!(number(&row(&short, "Limits exceeded")[1]), 1.0);
    assert_near(
        number(&row(&sheet(&sandbox, "r.xlsx", "Limits"), "full")[3]),
        5.0,
        0.2,
    );
    assert_holds(
        &row(&short, "Busiest place: people per m²")[3].to_string(),
        "spot (level E)",
    );
    let squares = sheet(&sandbox, "r.xlsx", "Squares");
    let square = squares
        .iter()
        .find(|row| row[1] == 11.0 && row[2] == 3.0)
        .unwrap();
    assert_near(number(&square[7]), 1.0, 0.01);
}

#[test]
fn a_file_gets_the_format_of_its_ending_or_is_refused() {
    let scene = corridor();
    let sandbox = scene.stage(&scene.frames(120.0));
    sandbox.ok(&format!("{REPLAY} --set counts.period=30"));
    for ending in ["xlsx", "parquet", "tsv"] {
        sandbox.ok(&format!("export out --table crossings --out c.{ending}"));
        sandbox.ok(&format!(
            "plot diagram frames.jsonl --area 5,0,15,6 --out d.{ending}"
        ));
    }
    let crossings = sheet(&sandbox, "c.xlsx", "crossings");
    assert!(crossings.len() == 21 && crossings[1][1] == "=middle" && crossings[1][0].is_datetime());
    assert!(
        std::fs::read(sandbox.path("c.parquet"))
            .unwrap()
            .starts_with(b"PAR1")
    );
    assert!(sandbox.read("c.tsv").starts_with("time\tline\t"));
    assert_near(
        number(&sheet(&sandbox, "d.xlsx", "diagram")[20][2]),
        1.4,
        0.15,
    );
    let period = sandbox.ok("export out --table origin_destination --from 2026-01-01T00:00:30 --until 2026-01-01T00:00:59").stdout;
    assert!(
        period
            .lines()
            .skip(1)
            .all(|line| line.contains(&format!(",{},", EPOCH + 30.0)))
            && period.lines().count() > 1
    );
    for command in [
        "export out --out x.png",
        "export out --format csv --out x.xlsx",
        "report out --out x.csv",
        "simulate corridor --out x.parquet",
        "lattice learn frames.jsonl --out x.csv",
        "init frames.jsonl --out x.json",
        "evaluate frames.jsonl --out x.svg",
    ] {
        sandbox.fails(command, 2, "x.");
    }
    assert!(
        files_below(&sandbox.path(""))
            .iter()
            .all(|path| path.file_stem().unwrap() != "x")
    );
}

#[test]
fn one_evaluate_compares_the_transitions_with_one_baseline() {
    let scene = corridor();
    let sandbox = scene.stage(&scene.frames(50.0));
    let all = sandbox
        .ok("evaluate --config site.toml frames.jsonl --transitions --out e.csv")
        .numbers("error while hidden");
    let one = sandbox
        .ok("evaluate --config site.toml frames.jsonl --set filter.transition=geodesic")
        .numbers("error while hidden");
    assert_eq!((all.len(), one), (5, vec![all[1], all[4]]));
    assert!(
        sandbox
            .read("e.csv")
            .lines()
            .nth(3)
            .unwrap()
            .starts_with("mem,")
    );
}

#[test]
fn several_sites_in_one_folder_are_never_mixed() {
    let scene = corridor();
    let sandbox = scene.stage(&scene.frames(120.0));
    for (name, until) in [("north", 200), ("south", 27)] {
        sandbox.ok(&format!(
            "replay --config site.toml --out {name} frames.jsonl --set name={name} --until {until}"
        ));
        for path in sandbox.parquet_files(name) {
            let within = path.strip_prefix(sandbox.path(name)).unwrap().display();
            sandbox.write(&format!("bucket/{within}"), std::fs::read(&path).unwrap());
        }
    }
    for command in [
        "export bucket",
        "plot tracks bucket --out t.svg",
        "view bucket",
    ] {
        sandbox.fails(command, 2, "\"north\", \"south\" with --site");
    }
    sandbox.fails("export bucket --site west", 2, "no site \"west\"");
    assert_eq!(
        sandbox
            .ok("export bucket --site south --table journeys")
            .stdout
            .lines()
            .count(),
        7
    );
    sandbox.ok("report bucket --out r.xlsx");
    let overview = sheet(&sandbox, "r.xlsx", "All sites Overview");
    assert_near(number(&row(&overview, "north")[3]), 20.0, 0.3);
    assert_near(number(&row(&overview, "south")[3]), 6.0, 0.3);
}

/// Each walker's id changes halfway, as if another had taken their place.
#[test]
fn ids_that_are_declared_true_are_never_joined() {
    let scene = Scene::corridor(&[(-1.0, 21.0)]).with_stream(6, 5.0);
    let mut frames = scene.frames(45.0);
    edit_tracks(&mut frames, |_, time, track| {
        let id = track["id"].as_u64().unwrap();
        track["id"] = (id + 100 * u64::from(time > 8.0 + 5.0 * id as f64)).into();
    });
    let sandbox = scene.stage(&frames);
    for verb in ["replay", "smooth"] {
        let people = |are_true: bool| {
            sandbox.ok(&format!("{verb} --config site.toml --out {verb}{are_true} frames.jsonl --set sensors.0.true_ids={are_true}")).numbers("people    ")[0]
        };
        assert_eq!([false, true].map(people), [6.0, 12.0], "{verb}");
    }
}
