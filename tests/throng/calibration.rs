//! From sensors' own coordinates to the floor's.

use serde_json::json;

use crate::feeds::assert_same_csv;
use crate::support::daemon::{Daemon, publish};
use crate::support::scene::{REPLAY, Scene, edit_tracks};
use crate::support::tables::{at, people};
use crate::support::{Sandbox, assert_holds, assert_near};

/// Where a camera 4 m up at (10, −5), looking level along y, sees a point of the floor. Its horizon
/// is at v = 200.
fn in_image(x: f64, y: f64) -> [f64; 2] {
    [
        960.0 + 800.0 * (x - 10.0) / (y + 5.0),
        200.0 + 800.0 * 4.0 / (y + 5.0),
    ]
}

fn points(floor: &[[f64; 2]]) -> String {
    let pairs: Vec<_> = floor
        .iter()
        .map(|&[x, y]| [in_image(x, y), [x, y]].concat())
        .collect();
    format!("--set sensors.0.calibration.points={}", json!(pairs))
}

const CORNERS: [[f64; 2]; 4] = [[5.0, 0.0], [15.0, 0.0], [15.0, 6.0], [5.0, 6.0]];

fn camera_log(sandbox: &Sandbox, seen: &[[f64; 2]]) {
    let tracks: Vec<_> = seen
        .iter()
        .enumerate()
        .map(|(id, [u, v])| json!({"id": id, "x": u, "y": v}))
        .collect();
    sandbox.write(
        "frames.jsonl",
        format!(
            "{}\n",
            json!({"sensor": "a", "time": 1, "image": true, "tracks": tracks})
        ),
    );
}

#[test]
fn a_depth_sensor_is_mirrored_scaled_turned_and_moved() {
    let sandbox = Scene::corridor(&[(0.0, 20.0)])
        .stage(&[json!({"sensor": "a", "time": 1, "tracks": [{"id": 1, "x": 100, "y": 200}]})]);
    let ran = sandbox.ok("convert --config site.toml frames.jsonl --set sensors.0.calibration={mirror=true,scale=0.01,rotation=90,offset=[10,3]}");
    assert_same_csv(&ran.stdout, "sensor,time,id,x,y\na,1,1,12,4\n");
}

#[test]
fn a_homography_maps_other_points_and_rejects_those_beyond_the_horizon() {
    let sandbox = Scene::corridor(&[(0.0, 20.0)]).stage(&[]);
    camera_log(
        &sandbox,
        &[
            in_image(12.0, 4.5),
            [900.0, 200.0],
            [900.0, 50.0],
            in_image(2.0, 1.0),
        ],
    );
    let ran = sandbox.ok(&format!(
        "convert --config site.toml frames.jsonl {}",
        points(&CORNERS)
    ));
    assert_same_csv(&ran.stdout, "sensor,time,id,x,y\na,1,0,12,4.5\na,1,3,2,1\n");
    assert_eq!(ran.stderr.matches("on or beyond the horizon").count(), 1);
    assert!(ran.stderr.contains("1 more time"));
}

#[test]
fn a_cameras_noise_grows_with_distance() {
    let scene = [0.5, 5.5]
        .into_iter()
        .fold(Scene::corridor(&[(0.0, 20.0)]), |scene, y| {
            scene.with_path(&[[0.0, 6.0, y], [6.0, 14.0, y]])
        });
    let mut frames = scene.frames(6.0);
    edit_tracks(&mut frames, |_, _, track| {
        [track["x"], track["y"]] =
            in_image(track["x"].as_f64().unwrap(), track["y"].as_f64().unwrap()).map(Into::into)
    });
    let rows = scene.estimates(&frames, &points(&CORNERS));
    let [near, far] = at(&rows, 3.0)[..] else {
        panic!("{:?}", people(&rows))
    };
    assert!(
        (near.position() - scene.truth(0, 3.0)).norm() < 0.15
            && (far.position() - scene.truth(1, 3.0)).norm() < 0.15
    );
    assert!(
        far.number("var_y") > 1.5 * near.number("var_y"),
        "{near:?} {far:?}"
    );
}

#[test]
fn check_prints_residuals_and_draws_the_site() {
    let sandbox = Scene::corridor(&[(0.0, 10.0)]).stage(&[]);
    let five = points(&[&CORNERS[..], &[[9.0, 3.0]]].concat());
    let exact = sandbox.ok(&format!(
        "check --config site.toml --picture site.svg {five}"
    ));
    assert_near(exact.numbers("root mean square residual")[0], 0.0, 0.0);
    assert!(
        exact
            .stdout
            .lines()
            .any(|line| line.starts_with("#EEEE...") && line.ends_with("   EEEE#")),
        "{}",
        exact.stdout
    );
    assert!(
        ["west", "coverage"]
            .iter()
            .all(|word| sandbox.read("site.svg").contains(word))
    );
    let off = sandbox.ok(&format!(
        "check --config site.toml {}",
        five.replace("9.0,3.0", "9.5,3.0")
    ));
    assert_near(off.numbers("root mean square residual")[0], 0.2, 0.1);
}

#[test]
fn impossible_calibrations_name_their_cause() {
    let sandbox = Scene::corridor(&[(0.0, 20.0)]).stage(&[]);
    for (calibration, cause) in [
        (
            points(&CORNERS[..3]),
            "has 3 points, but needs four or more",
        ),
        (
            points(&[[0.0, 1.0], [1.0, 1.0], [2.0, 1.0], [5.0, 5.0]]),
            "no three lie on a line",
        ),
        (
            "--set sensors.0.calibration.points=[[0,0,0,0],[1,0,1,0],[1,1,0,1],[0,1,1,1]]".into(),
            "two of them may be swapped",
        ),
        (
            points(&CORNERS) + " --set sensors.0.calibration.scale=2",
            "leave no room",
        ),
        ("--set sensors.0.calibration.scale=0".into(), "above zero"),
        (
            "--set sensors.0.calibration.rotation=nan".into(),
            "impossible number",
        ),
    ] {
        sandbox.fails(&format!("check --config site.toml {calibration}"), 2, cause);
    }
}

#[test]
fn pixels_are_never_taken_for_metres() {
    let sandbox = Scene::corridor(&[(0.0, 20.0), (0.0, 20.0)]).stage(&[]);
    camera_log(&sandbox, &[[3.0, 4.0]]);
    assert_holds(&sandbox.ok("convert frames.jsonl").stdout, "a,1,0,3,4");
    for command in [
        REPLAY,
        "replay --out out frames.jsonl",
        &format!("{REPLAY} --set sensors.0.calibration.offset=[1,1]"),
    ] {
        sandbox.fails(
            command,
            2,
            "frames.jsonl:1: uncalibrated: sensor \"a\" is a camera with no calibration",
        );
    }
    let feeds = "--set feeds=[{topic='own'},{topic='cameras/+',format='axis'}]";
    sandbox.fails(
        &format!("run --config site.toml {feeds}"),
        2,
        "\"cameras/+\" gives positions in a camera's image",
    );
    // With another camera calibrated, this one is found out only by its first message.
    let daemon = Daemon::embedded(
        &sandbox,
        &format!("--config site.toml {feeds} --set sensors.1.calibration.scale=0.01"),
    );
    publish(
        &daemon.broker(),
        "own",
        sandbox.read("frames.jsonl").as_bytes(),
    );
    daemon.await_metric("throng_rejected_total{reason=\"uncalibrated\"}", |count| {
        count == 1.0
    });
    daemon.stop("TERM");
    // The journal has it all the same, for when the calibration is known.
    let ran = sandbox.ok("replay --out again out --set sensors.0.calibration.scale=1");
    assert_holds(&ran.stdout, "rejected  nothing");
    assert_eq!(
        sandbox.table("again/estimates")[0].position(),
        throng::Vec2::new(3.0, 4.0)
    );
}
