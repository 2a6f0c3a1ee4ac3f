//! No command destroys a user's file, and a folder says whether its run has finished.

use crate::support::daemon::{Daemon, Process, eventually};
use crate::support::scene::{REPLAY, Scene};
use crate::support::{Sandbox, assert_holds, files_below};

const MINE: &str = "the only copy";

fn walkers() -> Sandbox {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_stream(4, 2.0);
    scene.stage(&scene.frames(25.0))
}

#[test]
fn what_a_folder_held_survives_every_command_that_writes_there() {
    let names = [
        "notes/day-1/interview.txt",
        "estimates/mine.partial",
        "unfinished/draft.txt",
        "report.html",
        "journeys/1_2.parquet.txt",
    ];
    for command in ["replay", "smooth"] {
        let sandbox = walkers();
        names
            .iter()
            .for_each(|name| sandbox.write(&format!("out/{name}"), MINE));
        if sandbox
            .run(&format!(
                "{command} --config site.toml --out out frames.jsonl"
            ))
            .status
            == Some(0)
        {
            sandbox.ok("report out");
        }
        names.iter().for_each(|name| {
            assert_eq!(
                sandbox.read(&format!("out/{name}")),
                MINE,
                "{command}: {name}"
            )
        });
    }
    let sandbox = walkers();
    sandbox.write("out/report.html", MINE);
    sandbox.write("out/notes/interview.txt", MINE);
    sandbox.ok("smooth --config site.toml --out out frames.jsonl");
    assert!(!sandbox.ok("report out").stdout.contains("report.html"));
    assert_eq!(
        [
            sandbox.read("out/report.html"),
            sandbox.read("out/notes/interview.txt")
        ],
        [MINE; 2]
    );
}

#[test]
fn a_file_with_the_name_of_a_result_is_not_written_over() {
    for name in ["out/lattice.bin", "out/notes/site.toml"] {
        let sandbox = walkers();
        sandbox.write(name, MINE);
        sandbox.fails(REPLAY, 2, "would be written over");
        assert_eq!(sandbox.read(name), MINE);
    }
}

#[test]
fn a_drafted_site_leaves_a_plan_of_its_name_alone() {
    let sandbox = walkers();
    sandbox.write("hall.png", MINE);
    sandbox.ok("init --out hall.toml frames.jsonl");
    assert_eq!(sandbox.read("hall.png"), MINE);
}

#[test]
fn an_export_that_fails_leaves_the_earlier_one_whole() {
    let sandbox = walkers();
    sandbox.ok(REPLAY);
    sandbox.ok("export out --out people.csv");
    let (whole, before) = (sandbox.read("people.csv"), files_below(&sandbox.path("")));
    let status = sandbox
        .command_after(
            &[],
            "trap '' XFSZ && ulimit -f 8 && exec",
            "export out --out people.csv",
        )
        .output()
        .unwrap()
        .status;
    assert_eq!(
        (
            status.code(),
            sandbox.read("people.csv"),
            files_below(&sandbox.path(""))
        ),
        (Some(1), whole, before)
    );
}

#[test]
fn a_replay_that_was_killed_is_named_by_each_reader_and_can_be_repeated() {
    let sandbox = walkers();
    let slow = Process(
        sandbox
            .command(&format!(
                "{REPLAY} --speed 0.01 --set http.listen=127.0.0.1:0"
            ))
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap(),
    );
    eventually("the replay to begin", || {
        sandbox.path("out/notes/site.toml").exists().then_some(())
    });
    drop(slow);
    for reader in [
        "report out",
        "export out",
        "plot tracks out --out tracks.svg",
    ] {
        assert_holds(
            &sandbox.run(reader).stderr,
            "`throng replay` has not finished",
        );
    }
    sandbox.ok(REPLAY);
    assert_eq!(sandbox.ok("report out").stderr, "");
}

#[test]
fn a_daemons_folder_is_unfinished_from_a_kill_until_the_next_orderly_stop() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_stream(2, 2.0);
    let (sandbox, start) = (scene.stage(&[]), |sandbox: &Sandbox| {
        Daemon::embedded(sandbox, "--config site.toml")
    });
    let daemon = start(&sandbox);
    daemon.send(&scene.frames(10.0), 0.0..10.0);
    daemon.stop("TERM");
    drop(start(&sandbox));
    assert_holds(
        &sandbox.ok("report out").stderr,
        "`throng run` has not finished",
    );
    let daemon = start(&sandbox);
    assert_holds(&daemon.log(), "did not stop in order");
    daemon.stop("TERM");
    // A start that fails has taken nothing.
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    sandbox.fails(
        &format!(
            "run --config site.toml --set http.listen={}",
            taken.local_addr().unwrap()
        ),
        1,
        "cannot serve",
    );
    assert!(!sandbox.ok("report out").stderr.contains("has not finished"));
}

#[test]
fn a_replay_whose_every_track_is_rejected_fails_with_the_cause() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_stream(2, 2.0);
    for (key, value, cause) in [
        (
            "confidence",
            90.0,
            "a confidence that is no number from 0 to 1",
        ),
        ("x", 1e12, "no usable position"),
    ] {
        let mut frames = scene.frames(10.0);
        crate::support::scene::edit_tracks(&mut frames, |_, _, track| track[key] = value.into());
        let ran = scene.stage(&frames).run(REPLAY);
        assert_eq!(ran.status, Some(1));
        assert_holds(ran.stderr.lines().last().unwrap(), cause);
    }
}
