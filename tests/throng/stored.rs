//! What earlier releases stored still opens. `tests/samples/vN` is the folder of a daemon that wrote format version N.

use std::path::Path;

use crate::support::daemon::Daemon;
use crate::support::tables::people;
use crate::support::{Sandbox, assert_holds, files_below};

fn sample(version: &str) -> Sandbox {
    let (sandbox, folder) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(version));
    for path in files_below(&folder) {
        sandbox.write(path.strip_prefix(&folder).unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
    }
    sandbox
}

#[test]
fn version_1_opens_whole() {
    let sandbox = sample("v1");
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
}

#[test]
fn a_newer_version_is_refused() {
    let run = "run --config site.toml --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0";
    for (ending, command) in [("bin", "lattice info out/lattice.bin"), ("checkpoint", run), ("journal", run)] {
        let sandbox = sample("v1");
        for path in
            files_below(&sandbox.path("out")).iter().filter(|path| path.extension().is_some_and(|own| own == ending))
        {
            let mut bytes = std::fs::read(path).unwrap();
            bytes[8] = 99;
            std::fs::write(path, bytes).unwrap();
        }
        sandbox.fails(command, 2, "of version 99, written by a newer throng");
    }
}
