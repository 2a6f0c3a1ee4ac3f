//! `throng edit`, by its routes and in a real browser.

use std::io::{Read, Write};

use nalgebra::Rotation2;
use serde_json::{Value, json};
use throng::Vec2;

use crate::placing::{frames_of, move_tracks, own_coordinates, unsurveyed_station};
use crate::support::daemon::Daemon;
use crate::support::scene::{Scene, lines};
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
fn saving_changes_only_what_was_drawn_and_never_a_file_that_has_changed() {
    let sandbox = corridor();
    let (before, editor) = (
        sandbox.read("site/site.toml"),
        Editor::start(&sandbox, "--config site/site.toml"),
    );
    let mut draft = editor.open();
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

    let (status, said) = editor.post("save", draft.to_string());
    assert_holds(&said, "has been changed by something else");
    assert_eq!((status, sandbox.read("site/site.toml")), (409, after));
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
    assert_eq!(
        editor
            .post(
                "picture",
                "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 4 3\"/>"
            )
            .0,
        200
    );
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
