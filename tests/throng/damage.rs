//! One wrong bit in a stored file, and a recovery that is stopped.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::support::daemon::{Daemon, eventually};
use crate::support::scene::{REPLAY, Scene};
use crate::support::{Sandbox, assert_holds, files_below};

fn flip(path: &Path, at: usize, bit: u8) {
    let mut bytes = std::fs::read(path).unwrap();
    bytes[at] ^= 1 << bit;
    std::fs::write(path, bytes).unwrap();
}

fn newest(sandbox: &Sandbox, folder: &str) -> PathBuf {
    files_below(&sandbox.path(folder)).pop().unwrap()
}

#[test]
fn no_wrong_bit_in_a_table_or_a_lattice_goes_unnoticed() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_stream(2, 2.0);
    let sandbox = scene.stage(&scene.frames(8.0));
    sandbox.ok(REPLAY);
    for (path, reader) in [
        (newest(&sandbox, "out/estimates"), "export out"),
        (
            sandbox.path("out/lattice.bin"),
            "lattice info out/lattice.bin",
        ),
    ] {
        let size = path.metadata().unwrap().len() as usize;
        for (count, at) in (0..14)
            .chain((14..size).step_by(size / 25))
            .chain(size - 8..size)
            .enumerate()
        {
            flip(&path, at, count as u8 % 8);
            let said = sandbox.run(reader).stderr;
            assert!(
                said.contains("damaged") || said.contains("is not a throng lattice"),
                "byte {at} of {}",
                path.display()
            );
            flip(&path, at, count as u8 % 8);
        }
    }
}

#[test]
fn no_id_is_given_twice_whatever_is_lost_of_the_journal() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_stream(30, 1.0);
    let frames = scene.frames(50.0);
    let damages: [fn(&Path); 4] = [
        |path| flip(path, 8, 2),
        |path| flip(path, 3000, 2),
        |path| {
            std::fs::File::options()
                .write(true)
                .open(path)
                .unwrap()
                .set_len(3000)
                .unwrap()
        },
        |path| std::fs::remove_file(path).unwrap(),
    ];
    for damage in damages {
        let sandbox = scene.stage(&[]);
        let live = |seconds| {
            let daemon = Daemon::embedded(&sandbox, "--config site.toml");
            daemon.send(&frames, seconds);
            daemon.stop("TERM");
        };
        live(0.0..12.0);
        live(12.0..28.0);
        flip(&newest(&sandbox, "out/checkpoints"), 9, 0);
        damage(&newest(&sandbox, "out/journal"));
        live(28.0..50.0);
        let journeys = sandbox.table("out/journeys");
        assert!(journeys.len() >= 25);
        assert_eq!(
            BTreeSet::from_iter(journeys.iter().map(|row| row.person())).len(),
            journeys.len()
        );
        let rows = sandbox.table("out/estimates");
        for journey in &journeys {
            assert!(
                rows.iter()
                    .all(|row| row.person() != journey.person() || row.time() <= journey.time())
            );
        }
    }
}

#[test]
fn retention_takes_damaged_and_torn_files() {
    let sandbox = Scene::corridor(&[(0.0, 20.0)]).stage(&[]);
    let names = [
        "out/checkpoints/0000000000000007.damaged",
        "out/journal/0000000000000007.torn-at-90",
    ];
    Daemon::embedded(&sandbox, "--config site.toml").stop("TERM");
    names
        .iter()
        .for_each(|name| sandbox.write(name, [0; 200_000]));
    Daemon::embedded(&sandbox, "--config site.toml").stop("TERM");
    assert!(names.iter().all(|name| sandbox.path(name).exists()));
    Daemon::embedded(
        &sandbox,
        "--config site.toml --set storage.journal_megabytes=0.1",
    )
    .stop("TERM");
    assert!(!names.iter().any(|name| sandbox.path(name).exists()));
}

#[test]
fn a_recovery_that_is_stopped_exits_in_order_and_loses_nothing() {
    let sandbox = Sandbox::with_station(40);
    let options = "--config station.toml --set mqtt.listen=127.0.0.1:0";
    let daemon = Daemon::start(&sandbox, options).ready();
    sandbox.ok(&format!(
        "sim --config station.toml --url {} --speed inf frames.jsonl",
        daemon.broker()
    ));
    daemon.await_tick(35.0);
    drop(daemon);
    // A pipe in place of the checkpoint holds the recovery up until the signal has been sent.
    let checkpoint = newest(&sandbox, "out/checkpoints");
    let content = std::fs::read(&checkpoint).unwrap();
    std::fs::remove_file(&checkpoint).unwrap();
    sandbox.tool("mkfifo", &[checkpoint.to_str().unwrap()]);
    let mut daemon = Daemon::start(&sandbox, options);
    let mut pipe = std::fs::File::options()
        .write(true)
        .open(&checkpoint)
        .unwrap();
    assert_eq!(daemon.metric("throng_recovering"), Some(1.0));
    daemon.process.signal("TERM");
    eventually("the signal to be heard", || {
        (daemon.get("/readyz").1 == "stopping\n").then_some(())
    });
    pipe.write_all(&content).unwrap();
    drop(pipe);
    assert_eq!(
        daemon.process.0.wait().unwrap().code(),
        Some(0),
        "{}",
        daemon.log()
    );
    assert_holds(&daemon.log(), "stopping during the recovery");
    std::fs::remove_file(&checkpoint).unwrap();
    std::fs::write(&checkpoint, content).unwrap();
    Daemon::start(&sandbox, options).ready().stop("TERM");
    sandbox.ok("replay --out again out");
    sandbox.assert_same_rows("out", "again", 35.0);
}
