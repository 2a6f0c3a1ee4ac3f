//! Kills, damage, a full disk, retention, and replaying the journal.

use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::daemon::{PATIENT, cut_and_replay, feed};
use crate::support::daemon::{Daemon, Mosquitto, Process, eventually, free_port};
use crate::support::tables::people;
use crate::support::{Sandbox, assert_holds, files_below};

/// Looks as fast as it can, for what lasts only a moment. Gives up after a second.
fn pounce(mut check: impl FnMut() -> bool) {
    let start = Instant::now();
    while !check() && start.elapsed() < Duration::from_secs(1) {
        std::thread::sleep(Duration::from_micros(100));
    }
}

/// `THRONG_KILLS` sets their number, and with `THRONG_RAILWAY` the station has floors, counters and trains.
#[test]
#[ignore = "needs mosquitto"]
fn kills_at_random_points_change_no_row() {
    let kills: usize = std::env::var("THRONG_KILLS").map_or(15, |kills| kills.parse().unwrap());
    let (seconds, port) = (20 + kills as u32, free_port());
    let (sandbox, url) = (
        std::env::var("THRONG_RAILWAY").map_or_else(
            |_| Sandbox::with_station(seconds),
            |_| crate::floors::railway(seconds),
        ),
        format!("mqtt://127.0.0.1:{port}"),
    );
    let (parts, _broker) = (
        cut_and_replay(&sandbox, kills).len(),
        Mosquitto::start(&sandbox, port),
    );
    let start = || {
        Daemon::start(
            &sandbox,
            &format!("{PATIENT} --out live --set mqtt.url={url} --set storage.roll_seconds=0.1"),
        )
    };
    start().ready().stop("TERM");

    let is_saving = || {
        files_below(&sandbox.path("live/checkpoints"))
            .iter()
            .any(|path| path.extension().is_some_and(|ending| ending == "partial"))
    };
    let (mut random, mut in_checkpoint, mut in_recovery) =
        (Xoshiro256PlusPlus::seed_from_u64(6), 0, 0);
    for part in 0..parts {
        let mut publisher =
            sandbox.command(&format!("sim --url {url} --speed 4 part-{part}.jsonl"));
        let (mut publisher, daemon) = (
            Process(
                publisher
                    .stdout(std::process::Stdio::null())
                    .spawn()
                    .unwrap(),
            ),
            start(),
        );
        let pause = Duration::from_secs_f64(random.random_range(0.0..0.4));
        let daemon = if part % 3 == 1 {
            daemon
        } else {
            daemon.ready()
        };
        match part % 3 {
            0 => std::thread::sleep(pause),
            1 => {
                pounce(|| daemon.log().contains("serving"));
                std::thread::sleep(pause / 8);
            }
            _ => pounce(is_saving),
        }
        let Daemon { process, log } = daemon;
        drop(process);
        in_recovery += usize::from(
            !std::fs::read_to_string(log)
                .unwrap()
                .contains("carrying on"),
        );
        in_checkpoint += usize::from(part % 3 != 1 && is_saving());
        assert!(publisher.0.wait().unwrap().success());
        sandbox.parquet_files("live").iter().for_each(|path| {
            drop(parquet::file::reader::SerializedFileReader::try_from(path.as_path()).unwrap())
        });
    }
    println!("{parts} kills: {in_checkpoint} during a checkpoint, {in_recovery} during recovery");
    assert!(in_checkpoint > 0 && in_recovery > 0);

    let (daemon, until) = (start().ready(), f64::from(seconds) - 9.0);
    daemon.await_tick(until);
    daemon.stop("TERM");
    sandbox.assert_same_rows("live", "replayed", until);
    // The lattice is what an unbroken run learns from the same journal, but for the ticks that were
    // still open.
    let lattice =
        std::env::var("THRONG_RAILWAY").map_or("lattice.bin", |_| "lattices/concourse.bin");
    let moves = |out: &str| {
        sandbox
            .ok(&format!("lattice info {out}/{lattice}"))
            .numbers("moves")[0]
    };
    assert!(
        moves("live") > moves("replayed") * (until - 3.0) / f64::from(seconds)
            && moves("live") < moves("replayed")
    );
}

#[test]
#[ignore = "needs mosquitto, and a namespace to mount a small disk in"]
fn with_a_full_disk_it_waits_and_loses_nothing() {
    let (sandbox, port) = (Sandbox::with_station(40), free_port());
    let (parts, url, _broker) = (
        cut_and_replay(&sandbox, 2),
        format!("mqtt://127.0.0.1:{port}"),
        Mosquitto::start(&sandbox, port),
    );
    let run = format!(
        "run {PATIENT} --out disk/live --set http.listen=127.0.0.1:0 --set mqtt.url={url} --set storage.roll_seconds=0.3"
    );
    let small_disk = sandbox.command_after(
        &["unshare", "-rm"],
        "mkdir disk && mount -t tmpfs -o size=40m none disk && exec",
        &run,
    );
    let daemon = Daemon::spawn(&sandbox, small_disk).ready();
    let disk = PathBuf::from(format!("/proc/{}/cwd/disk", daemon.process.0.id()));
    sandbox.ok(&format!("sim --url {url} --speed inf part-0.jsonl"));
    daemon.await_metric("throng_frames_total", |frames| frames == parts[0] as f64);

    // Retention may free a little more, so it is filled until the daemon has run into it.
    let mut ballast = std::fs::File::create(disk.join("ballast")).unwrap();
    let mut publisher = Process(
        sandbox
            .command(&format!("sim --url {url} --speed 10 part-1.jsonl"))
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap(),
    );
    eventually("a full disk", || {
        std::io::copy(&mut std::io::repeat(0), &mut ballast).unwrap_err();
        (daemon.get("/readyz") == (503, "cannot write to the output folder\n".into())).then_some(())
    });
    assert!(publisher.0.wait().unwrap().success());
    assert_eq!(
        (
            daemon.get("/healthz").0,
            daemon.metric("throng_storage_writable")
        ),
        (200, Some(0.0))
    );
    assert!(daemon.metric("throng_frames_total").unwrap() < (parts[0] + parts[1]) as f64);

    ballast.set_len(0).unwrap();
    let daemon = daemon.ready();
    daemon.await_tick(31.0);
    // An open folder keeps the disk mounted for the copy.
    let kept = Process(
        std::process::Command::new("sh")
            .args([
                "-c",
                "read -r _; cp -r live \"$0\"",
                sandbox.path("live").to_str().unwrap(),
            ])
            .current_dir(&disk)
            .stdin(std::process::Stdio::piped())
            .spawn()
            .unwrap(),
    );
    daemon.stop("TERM");
    let mut kept = kept;
    assert!(kept.0.wait().unwrap().success());
    sandbox.assert_same_rows("live", "replayed", 31.0);
}

#[test]
fn the_journal_replays_to_the_live_rows_through_a_change_of_the_site_file() {
    let sandbox = Sandbox::with_station(30);
    let parts = cut_and_replay(&sandbox, 2);
    feed(&sandbox, "", 0, parts[0]).stop("TERM");
    feed(&sandbox, "--set filter.particles=64", 1, parts[1]).stop("TERM");
    for (journal, out) in [("live", "again"), ("live/journal", "once-more")] {
        assert_holds(
            &sandbox.ok(&format!("replay --out {out} {journal}")).stdout,
            "from record 0",
        );
        sandbox.assert_same_rows("live", out, 21.0);
    }
    // Under the first site file alone, it gives what that would have given.
    sandbox.ok(&format!("replay {PATIENT} --out unchanged live"));
    sandbox.assert_same_rows("unchanged", "replayed", 30.0);
}

fn bytes_below(sandbox: &Sandbox, folders: &[&str]) -> u64 {
    folders
        .iter()
        .flat_map(|folder| files_below(&sandbox.path(folder)))
        .map(|path| path.metadata().unwrap().len())
        .sum()
}

#[test]
fn retention_bounds_the_journal_by_size_and_what_is_left_replays() {
    let sandbox = Sandbox::with_station(40);
    let options = "--set storage.journal_megabytes=0.3 --set filter.particles=16";
    for (part, frames) in cut_and_replay(&sandbox, 8).into_iter().enumerate() {
        feed(&sandbox, options, part, frames).stop("TERM");
    }
    assert!(bytes_below(&sandbox, &["live/journal"]) < 300_000);
    assert_eq!(files_below(&sandbox.path("live/checkpoints")).len(), 3);
    sandbox.ok("replay --out again live");
    let (live, again) = (
        sandbox.table("live/estimates"),
        sandbox.table("again/estimates"),
    );
    let shared: Vec<_> = live
        .iter()
        .filter(|row| row.time() >= again[0].time())
        .collect();
    assert!(live[0].time() < 0.5 && again[0].time() > 15.0 && shared.len() > 1000);
    assert!(
        shared
            .into_iter()
            .zip(&again)
            .all(|(ours, theirs)| ours == theirs)
    );
}

#[test]
fn retention_by_age_spares_the_tables_unless_asked() {
    let sandbox = Sandbox::with_station(40);
    for (part, frames) in cut_and_replay(&sandbox, 5).into_iter().enumerate() {
        feed(&sandbox, "--set filter.particles=16", part, frames).stop("TERM");
    }
    let count = |folder: &str| files_below(&sandbox.path(folder)).len();
    let (tables, restart) = (count("live/estimates"), |options: &str| {
        feed_nothing(&sandbox, options)
    });
    assert_eq!((count("live/journal"), count("live/checkpoints")), (5, 4));
    let long_ago = SystemTime::now() - Duration::from_secs(3 * 86_400);
    files_below(&sandbox.path("live")).iter().for_each(|path| {
        std::fs::File::open(path)
            .unwrap()
            .set_modified(long_ago)
            .unwrap()
    });
    restart("");
    assert_eq!(
        (
            count("live/journal"),
            count("live/checkpoints"),
            count("live/estimates")
        ),
        (2, 3, tables)
    );
    restart("--set storage.tables_days=4");
    assert_eq!(count("live/estimates"), tables);
    let most = bytes_below(&sandbox, &["live/estimates"]);
    restart(&format!(
        "--set storage.tables_megabytes={}",
        most as f64 / 1e6
    ));
    assert!((2..tables).contains(&count("live/estimates")));
    restart("--set storage.tables_days=2");
    assert_eq!(count("live/estimates"), 1);
}

fn feed_nothing(sandbox: &Sandbox, options: &str) {
    Daemon::embedded(
        sandbox,
        &format!("{PATIENT} --out live --set filter.particles=16 {options}"),
    )
    .stop("TERM");
}

#[test]
fn with_every_checkpoint_damaged_a_whole_journal_gives_the_same_rows() {
    let sandbox = Sandbox::with_station(30);
    let parts = cut_and_replay(&sandbox, 2);
    feed(&sandbox, "", 0, parts[0]).stop("TERM");
    files_below(&sandbox.path("live/checkpoints"))
        .iter()
        .for_each(|path| std::fs::write(path, "rubbish").unwrap());
    let daemon = feed(&sandbox, "", 1, parts[1]);
    assert_holds(
        &daemon.log(),
        "is not a throng checkpoint; going on without it",
    );
    daemon.stop("TERM");
    sandbox.assert_same_rows("live", "replayed", 21.0);
    assert_eq!(
        files_below(&sandbox.path("live/checkpoints"))
            .iter()
            .filter(|path| path.extension().unwrap() == "damaged")
            .count(),
        2
    );
}

#[test]
fn run_carries_on_from_the_folder_of_a_replay_with_new_ids() {
    let sandbox = Sandbox::with_station(30);
    let parts = cut_and_replay(&sandbox, 2);
    sandbox.ok(&format!("replay {PATIENT} --out live part-0.jsonl"));
    let (before, moves) = (sandbox.table("live/estimates"), || {
        sandbox.ok("lattice info live/lattice.bin").numbers("moves")[0]
    });
    let learned = moves();
    feed(&sandbox, "", 1, parts[1]).stop("TERM");
    let after = sandbox.table("live/estimates").split_off(before.len());
    assert!(people(&after).first() > people(&before).last() && moves() > learned);
}
