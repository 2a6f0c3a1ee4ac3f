//! `throng plot`.

use crate::support::{Sandbox, assert_holds};

#[test]
fn every_picture_has_its_axes_units_and_colour_bar() {
    let sandbox = Sandbox::with_station(20);
    sandbox.ok("replay --config station.toml --out out frames.jsonl");
    for (picture, labels) in [
        (
            "tracks out --config station.toml",
            ["x (m)", "y (m)", "speed (m/s)"],
        ),
        ("density truth.csv", ["x (m)", "y (m)", "people per m²"]),
        (
            "diagram truth.csv --area 0,5,12,15",
            ["density (people per m²)", "speed (m/s)", "truth"],
        ),
        (
            "contours corridor --at 0,3",
            ["x (m)", "t = 3.0 s", "(f - 1) × 1e15"],
        ),
        (
            "surface corridor --walker 1",
            ["x (m)", "y (m)", "(f - 1) × 1e15"],
        ),
        (
            "moves out/lattice.bin",
            ["x (m)", "k = 8: (1, -1)", "probability"],
        ),
        (
            "ages out/lattice.bin truth.csv",
            ["age (s)", "TD2Q9Q9", "% of moves"],
        ),
        (
            "histograms out/lattice.bin truth.csv --tensor D2Q9",
            ["vx (m/s)", "vy (m/s)", "% of moves"],
        ),
    ] {
        sandbox.ok(&format!("plot {picture} --out picture.svg"));
        labels
            .iter()
            .for_each(|label| assert_holds(&sandbox.read("picture.svg"), label));
    }
    sandbox.ok("plot density out --out picture.png");
    assert!(
        std::fs::read(sandbox.path("picture.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    sandbox.fails(
        "plot density out --out picture.gif",
        2,
        "must end in .svg or .png",
    );
    sandbox.ok("plot contours corridor --out picture.svg --set name=<script>");
    assert!(!sandbox.read("picture.svg").contains("<script>"));
}
