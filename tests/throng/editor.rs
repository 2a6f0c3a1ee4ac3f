//! `throng edit`, by its routes and in a real browser.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;

use nalgebra::Rotation2;
use serde_json::{Value, json};
use throng::Vec2;

use crate::placing::{frames_of, move_tracks, own_coordinates, unsurveyed_station};
use crate::support::daemon::{Daemon, free_port};
use crate::support::scene::{Scene, lines, wkt};
use crate::support::{Sandbox, assert_holds, files_below};

struct Editor {
    daemon: Daemon,
    token: String,
}

impl Editor {
    fn start(sandbox: &Sandbox, options: &str) -> Self {
        let daemon = Daemon::page(sandbox, &format!("edit --port 0 {options}"));
        daemon.await_log("#token=");
        Self {
            token: daemon.log().split_once("#token=").unwrap().1.trim().into(),
            daemon,
        }
    }

    fn open(&self) -> Value {
        let answer = self.daemon.get_with(
            "/api/drawing",
            &format!("Authorization: Bearer {}\r\n", self.token),
        );
        serde_json::from_str(&answer.1).unwrap()
    }

    #[track_caller]
    fn save(&self, draft: &Value) -> Value {
        let (status, said) = self.post("save", draft.to_string());
        assert_eq!(status, 200, "{said}");
        serde_json::from_str(&said).unwrap()
    }

    fn check(&self, draft: &Value) -> Value {
        serde_json::from_str(&self.post("check", draft.to_string()).1).unwrap()
    }

    fn post(&self, route: &str, body: impl AsRef<[u8]>) -> (u16, String) {
        let (mut stream, body) = (
            std::net::TcpStream::connect(self.daemon.http()).unwrap(),
            body.as_ref(),
        );
        let headers = format!(
            "Authorization: Bearer {}\r\nContent-Type: application/json\r\n",
            self.token
        );
        write!(
            stream,
            "POST /api/{route} HTTP/1.0\r\n{headers}Content-Length: {}\r\n\r\n",
            body.len()
        )
        .unwrap();
        // A refusal may come before the body is read, and end the connection.
        let mut answer = String::new();
        stream.write_all(body).ok();
        stream.read_to_string(&mut answer).ok();
        (
            answer[9..12].parse().unwrap(),
            answer.split_once("\r\n\r\n").unwrap().1.into(),
        )
    }
}

fn corridor() -> Sandbox {
    let sandbox = Sandbox::new();
    let site = Scene::corridor(&[(0.0, 20.0)])
        .site
        .replace("name = \"east\"", "name = \"east\" # to the trams");
    sandbox.write(
        "site/site.toml",
        format!("# Drawn in May.\n{site}\n[filter]\nparticles = 64 # a small machine\n"),
    );
    sandbox
}

fn add_zone(draft: &mut Value, name: &str, left: f64) {
    let zone = json!({"kind": "zone", "name": name, "entry": null, "rings": [[[left, 1], [left + 2.0, 1], [left, 3]]]});
    draft["drawing"]["shapes"]
        .as_array_mut()
        .unwrap()
        .push(zone);
}

#[test]
fn saving_changes_only_what_was_drawn_and_can_be_undone() {
    let sandbox = corridor();
    let (before, editor) = (
        sandbox.read("site/site.toml"),
        Editor::start(&sandbox, "--config site/site.toml"),
    );
    let (opened, mut draft) = (editor.open(), editor.open());
    assert_eq!(editor.post("save", draft.to_string()).0, 200);
    assert_eq!(sandbox.read("site/site.toml"), before);

    add_zone(
        &mut draft,
        "\"]\n[http]\npublic_positions = true # <b>",
        3.0,
    );
    draft["drawing"]["shapes"]
        .as_array_mut()
        .unwrap()
        .retain(|shape| shape["name"] != "west");
    assert_eq!(editor.post("save", draft.to_string()).0, 200);
    let after = sandbox.read("site/site.toml");
    [
        "# Drawn in May.",
        "# to the trams",
        "particles = 64 # a small machine",
    ]
    .iter()
    .for_each(|it| assert_holds(&after, it));
    let table: toml::Table = after.parse().unwrap();
    assert!(
        !table.contains_key("http") && table["exits"].as_array().unwrap().len() == 1,
        "{after}"
    );

    // Undoing a saved change gives the file back as it was.
    draft["known"] = after.into();
    draft["saved"] = std::mem::replace(&mut draft["drawing"], Value::Null);
    draft["drawing"] = opened["drawing"].clone();
    editor.save(&draft);
    assert_eq!(sandbox.read("site/site.toml"), before);
}

#[test]
fn a_mistake_names_its_shape_and_is_not_saved() {
    let sandbox = corridor();
    let (before, editor) = (
        sandbox.read("site/site.toml"),
        Editor::start(&sandbox, "--config site/site.toml"),
    );
    let mut draft = editor.open();
    add_zone(&mut draft, "far", 90.0);
    let checked: Value = serde_json::from_str(&editor.post("check", draft.to_string()).1).unwrap();
    assert_holds(checked["mistake"].as_str().unwrap(), "outside the floor");
    assert_eq!(
        checked["shapes"],
        json!([draft["drawing"]["shapes"].as_array().unwrap().len() - 1])
    );
    assert_eq!(
        (
            editor.post("save", draft.to_string()).0,
            sandbox.read("site/site.toml")
        ),
        (409, before)
    );
}

#[test]
fn it_needs_the_printed_token_and_writes_only_the_sites_own_files() {
    let sandbox = corridor();
    let mut editor = Editor::start(&sandbox, "--config site/site.toml");
    assert!(editor.daemon.log().contains("http://127.0.0.1:") && editor.token.len() >= 32);
    let mut draft = editor.open();
    let huge = [
        &b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"[..],
        &20_000_u32.to_be_bytes(),
        &20_000_u32.to_be_bytes(),
        &[8; 9],
    ]
    .concat();
    assert_holds(&editor.post("picture", huge).1, "pixels");
    assert_eq!(editor.post("picture", "name = \"no picture\"").0, 409);
    let held: Value = serde_json::from_str(
        &editor
            .post(
                "picture",
                "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 4 3\"/>",
            )
            .1,
    )
    .unwrap();
    // A plan that the drawing does not name has been undone.
    editor.save(&editor.open());
    assert_eq!(files_below(&sandbox.path("site")).len(), 1);
    std::fs::set_permissions(
        sandbox.path("site/site.toml"),
        PermissionsExt::from_mode(0o664),
    )
    .unwrap();
    draft["drawing"]["picture"] = held["name"].clone();
    draft["drawing"]["plan"] = json!([0, 0, 20, 15]);
    let token = std::mem::replace(&mut editor.token, "a-guess".into());
    assert_eq!(
        ["save", "check", "picture"].map(|route| editor.post(route, "{}").0),
        [401; 3]
    );
    assert_eq!(editor.daemon.get("/api/drawing").0, 401);
    editor.token = token;
    assert_eq!(editor.post("save", draft.to_string()).0, 200);
    let written = files_below(&sandbox.path("site"));
    assert!(
        written.len() == 2 && written[0].to_str().unwrap().ends_with(".svg"),
        "{written:?}"
    );
    assert_eq!(
        written[0].metadata().unwrap().permissions().mode() & 0o777,
        0o664
    );
    sandbox.ok("check --config site/site.toml --picture site.svg");
    assert_holds(&sandbox.read("site.svg"), "data:image/svg+xml;base64,");
}

#[test]
fn new_sensors_begin_as_placed_only_if_they_share_their_coordinates() {
    let sandbox = unsurveyed_station("--seconds 150");
    for (log, placed) in [("frames.jsonl", 6), ("own.jsonl", 0)] {
        let sensors = Editor::start(&sandbox, log).open()["drawing"]["sensors"].take();
        assert_eq!(
            sensors
                .as_array()
                .unwrap()
                .iter()
                .filter(|sensor| sensor["placed"] == true)
                .count(),
            placed,
            "{log}"
        );
    }
}

/// The plan shows 2 m round the hall, so the site's origin lies that far from the simulator's.
#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn from_an_empty_folder_to_a_site_that_tracks_the_station() {
    let sandbox = Sandbox::with_station(600);
    let mut frames = frames_of(&sandbox, "frames.jsonl");
    move_tracks(&mut frames, |sensor, _, at| {
        Rotation2::new(-90_f64.to_radians()) * own_coordinates(sensor, at)
    });
    sandbox.write("own.jsonl", lines(&frames));
    let moved =
        |(time, id, at): (f64, u32, Vec2)| format!("{time},{id},{},{}\n", at.x + 2.0, at.y + 2.0);
    let truth = String::from_iter(
        crate::support::crowds::points(&sandbox.read("truth.csv"))
            .into_iter()
            .map(moved),
    );
    sandbox.write("truth.csv", format!("time,id,x,y\n{truth}"));

    let editor = Editor::start(&sandbox, "own.jsonl");
    let link = format!("http://{}/#token={}", editor.daemon.http(), editor.token);
    sandbox.python(
        "editor.py",
        &[
            &link,
            env!("CARGO_BIN_EXE_throng"),
            env!("CARGO_TARGET_TMPDIR"),
        ],
    );
    sandbox.ok("replay --config site.toml --out out own.jsonl --set forecast.horizons=[]");
    let score = sandbox.ok("evaluate out --truth truth.csv");
    print!("{}", score.stdout);
    assert!(score.numbers("IDF1")[0] >= 0.95, "{}", score.stdout);
    sandbox.ok("report out");
    assert_holds(
        &sandbox.read("out/report.html"),
        "data:image/svg+xml;base64,",
    );
    crate::live::browse(&sandbox, &Daemon::page(&sandbox, "view out"), "plan");
}

#[test]
fn a_counter_is_placed_on_an_exit_and_follows_its_name() {
    let sandbox = corridor();
    let editor = Editor::start(&sandbox, "--config site/site.toml");
    let save = |name: &str, key: &str, value: Value| {
        let mut draft = editor.open();
        let mut shapes = draft["drawing"]["shapes"]
            .as_array_mut()
            .unwrap()
            .iter_mut();
        shapes.find(|shape| shape["name"] == name).unwrap()[key] = value;
        assert_eq!(editor.post("save", draft.to_string()).0, 200);
        sandbox.ok("check --config site/site.toml").stdout
    };
    assert_holds(
        &save("east", "counters", json!(["left", "right"])),
        "counter   \"right\": on the exit \"east\"",
    );
    assert_holds(
        &save("east", "name", json!("trams")),
        "counter   \"left\": on the exit \"trams\"",
    );
    assert!(!save("trams", "counters", json!(["left"])).contains("\"right\""));
}

fn shapes(draft: &mut Value) -> &mut Vec<Value> {
    draft["drawing"]["shapes"].as_array_mut().unwrap()
}

fn named<'a>(draft: &'a mut Value, name: &str) -> &'a mut Value {
    shapes(draft)
        .iter_mut()
        .find(|shape| shape["name"] == name)
        .unwrap()
}

#[test]
fn comments_line_endings_and_the_files_of_shapes_outlast_a_change() {
    let sandbox = Sandbox::new();
    let floor = "POLYGON ((0 0, 20.00004 0, 20 6, 0 6, 0 0))";
    let site = Scene::corridor(&[(0.0, 20.0)])
        .site
        .replace(&wkt([0.0, 0.0, 20.0, 6.0]), "shapes/hall.wkt")
        .replacen("[[exits]]", "# The doors, from the west.\n[[exits]]", 1);
    sandbox.write(
        "site.toml",
        format!("\u{feff}{}", site.replace('\n', "\r\n")),
    );
    sandbox.write("shapes/hall.wkt", floor);
    let editor = Editor::start(&sandbox, "");
    let mut draft = editor.open();
    shapes(&mut draft).retain(|shape| shape["name"] != "west");
    shapes(&mut draft).push(json!({"kind": "obstacle", "name": "", "entry": null, "rings": [[[5, 1], [6, 1], [6.00004, 2]]]}));
    editor.save(&draft);
    let saved = sandbox.read("site.toml");
    assert!(saved.starts_with('\u{feff}') && !saved.replace("\r\n", "").contains('\n'));
    assert_holds(
        &saved,
        "# The doors, from the west.\r\n[[exits]]\r\nname = \"east\"",
    );
    let path = saved
        .split('"')
        .find(|value| value.starts_with("shapes/hall-"))
        .unwrap();
    assert!(sandbox.read(path).contains("20.00004 0") && sandbox.read(path).contains("6 2"));
    assert_eq!(sandbox.read("shapes/hall.wkt"), floor);
}

#[test]
fn work_is_merged_with_a_file_that_has_changed_or_else_saved_as_a_copy() {
    let sandbox = corridor();
    let mut draft = Editor::start(&sandbox, "--config site/site.toml").open();
    add_zone(&mut draft, "ours", 3.0);
    named(&mut draft, "east")["name"] = "trams".into();
    let theirs = sandbox.read("site/site.toml")
        + &format!(
            "[[zones]]\nname = \"theirs\"\narea = \"{}\"\n",
            wkt([9.0, 1.0, 11.0, 3.0])
        );
    sandbox.write("site/site.toml", &theirs);
    let editor = Editor::start(&sandbox, "--config site/site.toml");
    assert!(editor.save(&draft)["merged"].is_object());
    ["\"ours\"", "\"theirs\"", "\"trams\" # to the trams"]
        .iter()
        .for_each(|it| assert_holds(&sandbox.read("site/site.toml"), it));

    let clashing = theirs.replace("19 0, 20 0", "18 0, 20 0");
    sandbox.write("site/site.toml", &clashing);
    assert_holds(
        editor.save(&draft)["clash"].as_str().unwrap(),
        "in \"east\"",
    );
    editor.post("copy", draft.to_string());
    assert_eq!(sandbox.read("site/site.toml"), clashing);
    assert_holds(&sandbox.read("site/site-copy-1.toml"), "\"trams\"");
}

#[test]
fn a_limit_follows_its_zone_and_can_be_changed() {
    let sandbox = Sandbox::new();
    let site = Scene::corridor(&[(0.0, 20.0)])
        .with_zone("hall", [5.0, 0.0, 9.0, 6.0])
        .site;
    sandbox.write("site.toml", site + "[[limits]]\nzone = \"hall\"\nmeasure = \"occupancy\"\nabove = 9 # by the fire brigade\nseconds = 20\n");
    let editor = Editor::start(&sandbox, "");
    let mut draft = editor.open();
    let zone = named(&mut draft, "hall");
    (zone["name"], zone["limits"][0]["above"]) = ("lobby".into(), 12.into());
    zone["limits"]
        .as_array_mut()
        .unwrap()
        .push(json!({"entry": null, "measure": "density", "above": 2, "horizon": 60}));
    editor.save(&draft);
    let said = sandbox.ok("check --config site.toml").stdout;
    assert_holds(
        &said,
        "\"lobby: occupancy above 12\": raised above 12 and cleared at 9.6, after 20 s",
    );
    assert_holds(&said, "lobby: density above 2 in 60 s");
    assert_holds(&sandbox.read("site.toml"), "# by the fire brigade");
}

#[test]
fn an_obstacle_is_blamed_for_itself_and_never_dropped() {
    let sandbox = corridor();
    let editor = Editor::start(&sandbox, "--config site/site.toml");
    let mut draft = editor.open();
    shapes(&mut draft).insert(0, json!({"kind": "obstacle", "name": "", "entry": null, "rings": [[[5, 1], [6, 2], [6, 1], [5, 2]]]}));
    assert_eq!(editor.check(&draft)["shapes"], json!([0]));
    shapes(&mut draft).retain(|shape| shape["kind"] != "floor");
    assert_holds(&editor.post("save", draft.to_string()).1, "draw a floor");
}

#[test]
fn a_camera_keeps_its_pose_is_moved_with_the_others_and_is_doubted_if_its_marks_misfit() {
    let sandbox = Sandbox::new();
    let camera = "[[sensors]]\nid = \"cam\"\ncamera.size = [1920, 1080]\n";
    let pose = "camera.matrix = [[1100, 0, 960], [0, 1100, 540], [0, 0, 1]]\ncamera.rvec = [2.4, 0, 0]\ncamera.tvec = [-10, 2, 4]\n";
    sandbox.write(
        "site.toml",
        format!("{}{camera}{pose}", Scene::corridor(&[]).site),
    );
    sandbox.write(
        "box.jsonl",
        json!({"sensor": "cam", "time": 1_767_225_600, "tracks": [{"id": 1, "x": 1800, "y": 700}]})
            .to_string(),
    );
    let place = || {
        Vec2::from_iterator(
            sandbox
                .ok("convert --config site.toml box.jsonl")
                .stdout
                .lines()
                .last()
                .unwrap()
                .split(',')
                .skip(3)
                .map(|it| it.parse().unwrap()),
        )
    };
    let (before, editor) = (place(), Editor::start(&sandbox, "box.jsonl"));
    let mut draft = editor.open();
    draft["drawing"]["sensors"][0]["calibration"] = json!({"rotation": 10, "offset": [1, -2]});
    editor.save(&draft);
    assert!(
        (place() - Rotation2::new(10_f64.to_radians()) * before - Vec2::new(1.0, -2.0)).norm()
            < 0.005
    );

    let (mut draft, saved) = (editor.open(), sandbox.read("site.toml"));
    let marks = json!([
        [100, 1000, 7, 1],
        [1800, 1000, 13, 1],
        [1500, 300, 14, 5],
        [400, 300, 6, 5],
        [960, 600, 12.7, 2.7],
        [700, 800, 8.9, 1.8]
    ]);
    draft["drawing"]["sensors"][0]["calibration"]["points"] = marks.as_array().unwrap()[..2].into();
    assert_holds(&editor.post("save", draft.to_string()).1, "has 2 marks");
    assert_eq!(sandbox.read("site.toml"), saved);
    draft["drawing"]["sensors"][0]["calibration"]["points"] = marks;
    assert_holds(&editor.check(&draft).to_string(), "probably wrong");
    draft["drawing"]["sensors"][0]["size"] = json!([960, 540]);
    assert_holds(
        &editor.post("save", draft.to_string()).1,
        "its detections reach to 1800",
    );
}

#[test]
#[ignore = "needs chromium, and Python with playwright"]
fn no_ordinary_action_in_the_editor_loses_work() {
    let sandbox = Sandbox::new();
    let marks = "[[sensors]]\nid = \"cam\"\ncalibration.points = [[0.1, 0.9, 7, 1], [0.9, 0.9, 13, 1], [0.8, 0.3, 14, 5], [0.2, 0.3, 6, 5]]\n";
    sandbox.write(
        "site.toml",
        Scene::corridor(&[(0.0, 9.0), (9.0, 20.0)])
            .with_zone("hall", [5.0, 1.0, 9.0, 5.0])
            .with_line("gates", 15.0)
            .site
            + marks,
    );
    sandbox.python(
        "careful_editor.py",
        &[
            env!("CARGO_BIN_EXE_throng"),
            &free_port().to_string(),
            env!("CARGO_TARGET_TMPDIR"),
        ],
    );
}

#[test]
#[ignore = "needs firefox-esr, and Python with marionette_driver"]
fn each_page_works_in_firefox() {
    let sandbox = Sandbox::with_station(60);
    sandbox.ok("replay --config station.toml --out out frames.jsonl");
    sandbox.ok("report out");
    let (view, editor) = (
        Daemon::page(&sandbox, "view out"),
        Editor::start(&sandbox, "--config station.toml frames.jsonl"),
    );
    let pages = [
        format!(
            "http://{}/#time={}",
            view.http(),
            crate::support::scene::EPOCH + 40.0
        ),
        format!("http://{}/#token={}", editor.daemon.http(), editor.token),
        format!("file://{}", sandbox.path("out/report.html").display()),
    ];
    sandbox.python(
        "firefox.py",
        &[
            &pages[0],
            &pages[1],
            &pages[2],
            &free_port().to_string(),
            env!("CARGO_TARGET_TMPDIR"),
        ],
    );
}
