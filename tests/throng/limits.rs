//! Past each limit comes a clear refusal, within little memory.

use std::io::Write;

use serde_json::json;

use crate::support::daemon::{Daemon, publish_all};
use crate::support::scene::{REPLAY, Scene, lines};
use crate::support::{Ran, Sandbox, assert_holds};

/// With 500 MB of address space. The unoptimised binary takes a fifth of that, so the allocator is
/// told to reserve in small steps.
fn capped(sandbox: &Sandbox, words: &str) -> Ran {
    Ran::of(&mut sandbox.command_after(
        &[],
        "ulimit -v 500000 && MIMALLOC_ARENA_RESERVE=32MiB exec",
        &format!("{words} --set filter.threads=1"),
    ))
}

fn scene() -> Scene {
    Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 1.0, 3.0], [3.0, 5.0, 3.0]])
}

#[test]
fn a_message_past_a_limit_is_refused_and_the_rest_is_used() {
    let frame = |sensor: &str, rest: &str| {
        format!("{{\"sensor\": \"{sensor}\", \"time\": 1767225601, {rest}}}\n")
    };
    let cases = [
        (
            frame(
                "a",
                &format!("\"tracks\": [], \"image\": \"{}\"", "x".repeat(5 << 20)),
            ),
            "bytes; the most is 4194304",
        ),
        (
            frame(
                "a",
                &format!("\"tracks\": {}{}", "[".repeat(1 << 20), "]".repeat(1 << 20)),
            ),
            "nested more than 64 deep",
        ),
        (
            frame("a", &format!("\"tracks\": [{}{{}}]", "{},".repeat(100_000))),
            "tracks in a frame; the most is 20000",
        ),
        (
            frame("a", &format!("\"tracks\": [{}{{}}]", "{},".repeat(1 << 20))),
            "lists and objects; the most is 200000",
        ),
        (
            frame(&"s".repeat(300), "\"tracks\": []"),
            "a sensor's id has 300 bytes; the most is 256",
        ),
        (
            frame(
                "a",
                &format!(
                    "\"tracks\": [{{\"id\": \"{}\", \"x\": 1, \"y\": 1}}]",
                    "i".repeat(300)
                ),
            ),
            "an id of more than 256 bytes",
        ),
    ];
    for (line, refusal) in cases {
        let sandbox = scene().stage(&[]);
        sandbox.write("frames.jsonl", lines(&scene().frames(3.0)) + &line);
        let ran = capped(&sandbox, REPLAY);
        assert_holds(&ran.stderr, refusal);
        assert_holds(&ran.stdout, "people    1\n");
    }
}

#[test]
fn a_line_that_unpacks_to_a_gigabyte_is_passed_over() {
    let (sandbox, mut packer) = (
        scene().stage(&[]),
        zstd::Encoder::new(Vec::new(), 1).unwrap(),
    );
    let megabyte = zstd::encode_all(&vec![b'7'; 1 << 20][..], 1).unwrap();
    packer
        .write_all(format!("\n{}", lines(&scene().frames(3.0))).as_bytes())
        .unwrap();
    let first = zstd::encode_all(lines(&scene().frames(0.0)).as_bytes(), 1).unwrap();
    sandbox.write(
        "frames.jsonl",
        [first, megabyte.repeat(1024), packer.finish().unwrap()].concat(),
    );
    let ran = capped(&sandbox, REPLAY);
    assert_holds(
        &ran.stderr,
        "frames.jsonl:2: too_large: the line has more than 8388608 bytes",
    );
    assert_holds(&ran.stdout, "people    1\n");
}

#[test]
fn sensors_and_people_beyond_the_most_are_refused() {
    let (scene, time) = (scene(), 1_767_225_603.0);
    let mut frames = scene.frames(3.0);
    frames.extend(
        (0..4100).map(|number| json!({"sensor": format!("s{number}"), "time": time, "tracks": []})),
    );
    assert_holds(
        &capped(&scene.stage(&frames), REPLAY).stdout,
        "rejected  101 full",
    );

    let crowd: Vec<_> = (0..300)
        .map(|id| json!({"id": id, "x": 1.0 + f64::from(id % 30) / 2.0, "y": 0.5 + f64::from(id / 30) / 2.0}))
        .collect();
    let sandbox = scene.stage(&[json!({"sensor": "a", "time": time, "tracks": crowd})]);
    let ran = capped(&sandbox, &format!("{REPLAY} --set filter.max_people=200"));
    assert_holds(&ran.stdout, "rejected  100 full");
    assert_holds(
        &ran.stderr,
        "the floor holds 200 people: as many as filter.max_people allows",
    );
}

#[test]
fn people_whose_particles_would_not_fit_in_memory_are_refused() {
    let crowd = Vec::from_iter(
        (0..300).map(|id| json!({"id": id, "x": 1.0 + f64::from(id % 30) / 2.0, "y": 0.5 + f64::from(id / 30) / 2.0})),
    );
    // They all go out of sight at once, where each would take 2 MB.
    let frame = |tick: u32| json!({"sensor": "a", "time": f64::from(tick) / 10.0, "tracks": crowd[..if tick < 2 { 300 } else { 0 }]});
    let ran = capped(
        &scene().stage(&Vec::from_iter((0..4).map(frame))),
        &format!("{REPLAY} --set filter.particles=65536"),
    );
    assert_eq!(ran.status, Some(0), "{}", ran.stderr);
    assert_holds(
        &ran.stderr,
        "or as fit in memory with filter.particles each",
    );
}

#[test]
fn the_largest_floor_fits_and_a_larger_one_is_refused() {
    let sandbox = scene().stage(&scene().frames(3.0));
    let floor = |side: u32| {
        format!("{REPLAY} --set floor.walkable=POLYGON((0~0,{side}~0,{side}~{side},0~{side},0~0))")
    };
    let refused = capped(&sandbox, &floor(1_000_000));
    assert_eq!(refused.status, Some(2));
    assert_holds(&refused.stderr, "more than 5000 m");
    assert_holds(&capped(&sandbox, &floor(5000)).stdout, "people    1\n");
}

#[test]
fn strangers_cannot_grow_the_labels_or_break_out_of_them() {
    let sandbox = scene().stage(&[]);
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    let frame = |number: u32| {
        json!({"sensor": format!("../\"}}\n{number}"), "time": 1_767_225_600_000_i64, "tracks": []})
            .to_string()
    };
    publish_all(
        &daemon.broker(),
        false,
        (0..300).map(|number| ("throng/test/tracks/any", frame(number))),
    );
    daemon.await_metric(
        "throng_sensor_faults_total{fault=\"time_unit\",sensor=\"(others)\"}",
        |count| count == 200.0,
    );
    daemon.await_metric(r#"throng_sensor_healthy{sensor="a"}"#, |healthy| {
        healthy == 0.0
    });
    let metrics = daemon.get("/metrics").1;
    assert!(metrics.lines().all(|line| {
        ["# ", "throng_", "process_"]
            .iter()
            .any(|start| line.starts_with(start))
    }));
    assert!(metrics.matches("\nthrong_sensor_healthy{").count() <= 101);
}
