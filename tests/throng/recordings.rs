//! Real recordings and vendors' samples, which lie beside the project; and DuckDB, pyarrow and
//! PedPy.

use crate::support::scene::wkt;
use crate::support::{Sandbox, assert_holds, assert_near, project, recording};

#[test]
#[ignore = "needs the vendors' samples"]
fn each_vendors_sample_gives_its_expected_csv() {
    assert_eq!(
        crate::feeds::check_samples(&project("../shared/feeds/samples"), "expected.csv"),
        9
    );
}

#[test]
#[ignore = "needs the recordings"]
fn every_recording_replays_to_about_as_many_people_as_it_has_tracks() {
    for (name, options) in [
        ("juelich/bi_corr_400_b_03.txt", ""),
        ("juelich/corner.txt", ""),
        ("juelich/030_c_56_h0.txt", ""),
        ("juelich/traj_UNI_CORR_500_01.txt", ""),
        (
            "juelich/uo-050-180-180.txt",
            "--columns id,frame,x,y --unit cm --fps 16",
        ),
        ("eth/hotel-obsmat.txt", "--format eth --fps 25"),
        ("ucy/students003.txt", "--format ucy --fps 25"),
        ("trajnet/crowds_zara01.ndjson", ""),
        ("edinburgh/tracks.01Jul.txt", ""),
        ("metaforum/single_paths_rtl.csv", "--fps 15 --own-clocks"),
    ] {
        let (sandbox, log) = (Sandbox::new(), format!("{} {options}", recording(name)));
        let observations = sandbox.ok(&format!("convert {log}")).stdout;
        let tracks = std::collections::BTreeSet::from_iter(
            observations
                .lines()
                .skip(1)
                .map(|line| line.split(',').nth(2)),
        )
        .len();
        let ran = sandbox.ok(&format!(
            "replay --out out {log} --set filter.particles=32 --set forecast.horizons=[]"
        ));
        println!(
            "{name}: {} people for {tracks} tracks",
            ran.numbers("people")[0]
        );
        assert_holds(&ran.stdout, "rejected  nothing");
        assert!(!ran.stderr.contains("walking speed"), "{}", ran.stderr);
        assert_near(ran.numbers("people")[0] / tracks as f64, 1.0, 0.25);
    }
}

#[test]
#[ignore = "needs the recordings, and Python with pedpy"]
fn pedpy_loads_the_export_and_agrees_on_density_and_line_counts() {
    let (sandbox, log) = (Sandbox::new(), recording("juelich/bi_corr_400_b_03.txt"));
    let site = format!(
        "name = \"corridor\"\n[[zones]]\nname = \"z\"\narea = \"{}\"\n[[lines]]\nname = \"l\"\npath = \"LINESTRING (0 -1, 0 5)\"\n",
        wkt([-2.0, 0.0, 2.0, 4.0])
    );
    sandbox.write("site.toml", site);
    sandbox.ok(&format!("replay --config site.toml --out out {log}"));
    sandbox.ok("export out --format pedpy --out exported.txt");
    let ran = sandbox.python("against_pedpy.py", &[&log.replace('~', " ")]);
    print!("{}", ran.stdout);
    assert_eq!(
        ran.numbers("exported rows"),
        [sandbox.table("out/estimates").len() as f64]
    );
    let [ours, theirs, apart] = ran.numbers("density")[..] else {
        panic!()
    };
    assert!((ours / theirs - 1.0).abs() < 0.02 && apart < 0.04);
    for label in ["rightward", "leftward"] {
        assert_near(ran.numbers(label)[0] / ran.numbers(label)[1], 1.0, 0.02);
    }
}

#[test]
#[ignore = "needs the benchmarks' cases"]
fn lines_in_blind_bands_count_the_walkers_who_cross() {
    let sandbox = Sandbox::new();
    let report = sandbox.tool(
        &project("../shared/bench/python"),
        &[
            &project("tests/outside/blind_lines.py"),
            &project("../shared/bench"),
            env!("CARGO_BIN_EXE_throng"),
        ],
    );
    print!("{report}");
    for line in report.lines() {
        let [.., ours, real] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        // The aim is 5%. It is missed one way in the band that has two exits astride the line: by
        // about 10%, depending on the seed. That must not get worse.
        let allowed = if line.starts_with("wide, direction 1") {
            0.11
        } else {
            0.05
        };
        assert_near(
            ours.parse::<f64>().unwrap() / real.parse::<f64>().unwrap(),
            1.0,
            allowed,
        );
    }
    assert!(report.lines().count() >= 6);
}

#[test]
#[ignore = "needs Python with duckdb, pandas and pyarrow"]
fn the_manuals_queries_run() {
    let sandbox = Sandbox::with_station(90);
    sandbox.ok("replay --config station.toml --out out frames.jsonl --set filter.particles=32");
    assert!(
        sandbox
            .python("manual_queries.py", &[&project("docs/queries.md")])
            .numbers("ran")[0]
            >= 6.0
    );
}

#[test]
#[ignore = "needs the recordings, and Python with duckdb and pyarrow"]
fn grand_central_replays_without_a_site_file() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!(
        "replay --out out {} --set filter.step=0.4 --set forecast.every=20",
        recording("grand-central/tracks.csv.gz")
    ));
    let counts = sandbox.python("grand_central.py", &["out"]).stdout;
    let numbers: Vec<f64> = counts
        .split_whitespace()
        .map(|it| it.parse().unwrap())
        .collect();
    let [rows, by_arrow, observed, people, pure, whole] = numbers[..] else {
        panic!("{counts}")
    };
    assert_eq!(rows, by_arrow);
    // The file has 292,627 points of 8,207 people, some of whom it leaves out for long.
    assert!(
        observed >= 0.995 * 292_627.0 && (1.0..=1.19).contains(&(people / 8207.0)),
        "{counts}"
    );
    assert!(pure >= 0.955 && whole >= 0.895, "{counts}");
}

#[test]
#[ignore = "needs the recordings"]
fn on_real_tracks_remembering_the_last_move_predicts_the_next() {
    let options = "--fps 15 --set lattice.cell=0.1 --set lattice.period=0.0667";
    let ran = Sandbox::new().ok(&format!(
        "lattice compare {} {options}",
        recording("metaforum/single_paths_rtl.csv")
    ));
    assert!(
        ran.numbers("D2Q9Q9 ")[0] > ran.numbers("D2Q9 ")[0],
        "{}",
        ran.stdout
    );
}
