//! What earlier releases stored still opens. `tests/samples/vN` is the folder of a daemon that
//! wrote format version N.

use std::path::Path;

use crate::support::daemon::Daemon;
use crate::support::tables::people;
use crate::support::{Sandbox, assert_holds, assert_near, files_below};

fn sample(version: &str) -> Sandbox {
    let (sandbox, folder) = (
        Sandbox::new(),
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/samples")
            .join(version),
    );
    for path in files_below(&folder) {
        sandbox.write(
            path.strip_prefix(&folder).unwrap().to_str().unwrap(),
            std::fs::read(&path).unwrap(),
        );
    }
    sandbox
}

fn opens_whole(version: &str) -> Sandbox {
    let sandbox = sample(version);
    assert!(sandbox.ok("lattice info out/lattice.bin").numbers("moves")[0] > 20.0);
    sandbox.ok("plot tracks out --out tracks.svg");
    let stored = sandbox.table("out/estimates");

    // The daemon was killed, so its journal goes beyond its checkpoint and its tables.
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    assert_holds(&daemon.log(), "carrying on with 2 people");
    daemon.stop("TERM");
    let rows = sandbox.table("out/estimates");
    assert!(rows.starts_with(&stored) && rows.len() > stored.len() + 20);
    assert_eq!(people(&rows), people(&stored));
    sandbox.ok("report out");
    sandbox.ok("replay --out again out");
    assert_eq!(people(&sandbox.table("again/estimates")), people(&stored));
    sandbox
}

#[test]
fn version_1_opens_whole() {
    opens_whole("v1");
}

#[test]
fn version_2_opens_whole() {
    // One of the two had crossed the line at the checkpoint, but had not been counted yet.
    assert_eq!(opens_whole("v2").table("out/crossings").len(), 2);
}

#[test]
fn version_3_opens_whole() {
    // One of the two is seen by a camera, whose boxes are in the journal.
    let rows = opens_whole("v3").table("out/estimates");
    assert!(
        rows.iter()
            .rev()
            .take(10)
            .any(|row| row.text("sensor") == Some("cam") && row.number("existence") > 0.99)
    );
}

#[test]
fn version_4_opens_whole() {
    // Its journal holds a reload that added the line.
    assert_eq!(opens_whole("v4").table("out/crossings").len(), 2);
}

#[test]
fn counters_and_the_unseen_open_whole() {
    // Twelve have been counted in and none out, the last four after the checkpoint. Its tables are
    // of version 3.
    let sandbox = sample("v4-counters");
    let stored = sandbox.table("out/zones");
    Daemon::embedded(&sandbox, "--config site.toml").stop("TERM");
    let rows = sandbox.table("out/zones");
    assert!(rows.starts_with(&stored) && rows.len() > stored.len() + 10);
    assert_near(rows.last().unwrap().number("unseen"), 11.0, 2.0);
    assert_eq!(
        sandbox
            .table("out/counters")
            .last()
            .unwrap()
            .text("counter"),
        Some("west")
    );
    sandbox.ok("report out");
}

/// Changes what the newest checkpoint holds, and leaves its checksum right.
fn rewrite_checkpoint(sandbox: &Sandbox, change: impl FnOnce(&mut Vec<u8>)) {
    let path = files_below(&sandbox.path("out/checkpoints")).pop().unwrap();
    let stored = std::fs::read(&path).unwrap();
    // From version 4 on, the header ends in a checksum.
    let (header, packed) = stored.split_at(if stored[8] < 4 { 10 } else { 14 });
    let mut content = zstd::decode_all(packed).unwrap();
    change(&mut content);
    std::fs::write(
        path,
        [header, &zstd::encode_all(&content[..], 1).unwrap()].concat(),
    )
    .unwrap();
}

/// Changes the version of a section, which follows its name.
fn set_section_version(content: &mut [u8], name: &str, version: u8) {
    let start = [&[name.len() as u8], name.as_bytes()].concat();
    let at = content
        .windows(start.len())
        .position(|bytes| bytes == start)
        .unwrap();
    content[at + start.len()] = version;
}

/// The sample of version 2, after a daemon has written it again in the present version.
fn upgraded() -> Sandbox {
    let sandbox = sample("v2");
    Daemon::embedded(&sandbox, "--config site.toml").stop("TERM");
    sandbox
}

#[test]
fn a_checkpoint_that_is_intact_but_not_understood_is_refused_and_left_alone() {
    let run = "run --config site.toml --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0";
    let refused = |sandbox: Sandbox, change: fn(&mut Vec<u8>), cause: &str| {
        rewrite_checkpoint(&sandbox, change);
        let before = files_below(&sandbox.path("out/checkpoints"));
        sandbox.fails(run, 2, cause);
        assert_eq!(files_below(&sandbox.path("out/checkpoints")), before);
    };
    refused(
        sample("v1"),
        |content| content.push(0),
        "an intact checkpoint of version 1",
    );
    refused(
        sample("v2"),
        |content| content.truncate(2000),
        "an intact checkpoint of version 2",
    );
    refused(
        upgraded(),
        |content| set_section_version(content, "people", 9),
        "section \"people\" of version 9",
    );
    refused(
        upgraded(),
        |content| content.extend(b"\x03new\x01\x00"),
        "section \"new\" of version 1 is unknown",
    );
}

#[test]
fn beliefs_of_an_older_version_are_drawn_anew_for_the_same_people() {
    let sandbox = upgraded();
    rewrite_checkpoint(&sandbox, |content| {
        set_section_version(content, "beliefs", 0)
    });
    assert_holds(
        &Daemon::embedded(&sandbox, "--config site.toml").log(),
        "carrying on with 2 people",
    );
}

#[test]
fn a_newer_version_is_refused() {
    let run = "run --config site.toml --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0";
    for (ending, command) in [
        ("bin", "lattice info out/lattice.bin"),
        ("checkpoint", run),
        ("journal", run),
    ] {
        let sandbox = sample("v1");
        for path in files_below(&sandbox.path("out"))
            .iter()
            .filter(|path| path.extension().is_some_and(|own| own == ending))
        {
            let mut bytes = std::fs::read(path).unwrap();
            bytes[8] = 99;
            std::fs::write(path, bytes).unwrap();
        }
        sandbox.fails(command, 2, "of version 99, written by a newer throng");
    }
}
