//! Of the rows with an existence near p, about p are real.

use std::collections::BTreeMap;

use sensors_sim::{Settings, Simulation, Truth};
use throng::Vec2;
use throng::tracker::{Log, Site, Tracker};

use crate::support::Sandbox;

const SECONDS: u32 = 480;
/// The upper ends of the bins.
const BINS: [f64; 5] = [0.4, 0.6, 0.8, 0.95, 1.0];

/// For each bin, the mean existence and the share of real rows. A row is real if its person was last observed on a walker
/// who is still on the floor, and nobody else has been observed on that walker since.
fn reliability(cameras: bool) -> [(f64, f64); 5] {
    let sandbox = Sandbox::new();
    let flag = if cameras { "--cameras" } else { "" };
    sandbox.ok(&format!(
        "sim --seconds {SECONDS} --log frames.jsonl --site-file site.toml {flag}"
    ));
    let mut settings = Settings::default();
    settings.cameras = cameras;
    let mut station = Simulation::new(settings);
    let site = Site::read(sandbox.path("site.toml")).unwrap();
    let mut tracker = Tracker::new(&site).unwrap();
    let frames = Log::open([sandbox.path("frames.jsonl")], &site).unwrap();
    let (mut step, mut bins) = (station.step(), [(0.0, 0.0, 0.0); 5]);
    let (mut walker_of, mut person_of) = (BTreeMap::new(), BTreeMap::new());
    for tick in frames.flat_map(|frame| tracker.push_frame(frame.unwrap())) {
        while step.time < tick.time - 0.01 {
            step = station.step();
        }
        for row in tick.estimates.iter().filter(|row| row.observed) {
            let metres = |walker: &Truth| (Vec2::new(walker.x, walker.y) - row.position).norm();
            let near = step.truth.iter().filter(|walker| metres(walker) < 0.5);
            let walker = near
                .min_by(|a, b| metres(a).total_cmp(&metres(b)))
                .map(|walker| walker.person);
            walker_of.insert(row.person, walker);
            person_of.extend(walker.map(|walker| (walker, row.person)));
        }
        for row in &tick.estimates {
            let is_real = walker_of
                .get(&row.person)
                .copied()
                .flatten()
                .is_some_and(|walker| {
                    person_of[&walker] == row.person
                        && step.truth.iter().any(|there| there.person == walker)
                });
            let (count, existence, real) =
                &mut bins[BINS.partition_point(|&end| end < row.existence)];
            (*count, *existence, *real) = (
                *count + 1.0,
                *existence + row.existence,
                *real + f64::from(is_real),
            );
        }
    }
    assert!(bins.iter().all(|(count, ..)| *count > 200.0), "{bins:?}");
    bins.map(|(count, existence, real)| (existence / count, real / count))
}

#[test]
fn under_depth_sensors_existence_is_the_share_of_real_rows() {
    let bins = reliability(false);
    assert!(
        bins.iter()
            .all(|(existence, real)| (real - existence).abs() < 0.12),
        "{bins:?}"
    );
}

/// Here it is too modest about those whom others hide, as docs/filter/existence.md says.
#[test]
fn under_cameras_existence_rises_with_the_share_of_real_rows_and_never_overstates_it() {
    let bins = reliability(true);
    assert!(bins.is_sorted_by_key(|(_, real)| *real), "{bins:?}");
    assert!(
        bins.iter()
            .all(|(existence, real)| (-0.1..0.3).contains(&(real - existence))),
        "{bins:?}"
    );
}
