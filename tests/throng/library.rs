//! The tracker and the lattice, as another program calls them.

use sensors_sim::{Settings, Simulation};
use throng::model::lattice::{Lattice, Walk};
use throng::tracker::{
    Detection, Log, LogOptions, MeasurementModel, Particle, Site, Smoother, Tick, Tracker,
    Transition,
};
use throng::{Grid, Vec2};

use crate::support::{Sandbox, assert_holds, assert_near, project};

#[test]
fn across_a_save_and_restore_the_rows_are_those_of_replay() {
    let sandbox = Sandbox::with_station(12);
    sandbox.ok("replay --config station.toml --out out frames.jsonl");
    let site = Site::read(sandbox.path("station.toml")).unwrap();
    let (mut station, mut tracker, mut ticks) = (
        Simulation::new(Settings::default()),
        Tracker::new(&site).unwrap(),
        Vec::new(),
    );
    for step in 0..120 {
        for frame in station.step().frames {
            let seen = frame
                .tracks
                .iter()
                .map(|track| Detection::at(Vec2::new(track.x, track.y)).with_id(track.id));
            ticks.extend(tracker.push(frame.sensor, frame.time, seen).unwrap());
        }
        if step == 70 {
            tracker.save(sandbox.path("saved")).unwrap();
            tracker = Tracker::restore(&site, sandbox.path("saved")).unwrap();
        }
    }
    ticks.extend(tracker.finish());
    let ours: Vec<_> = ticks
        .iter()
        .flat_map(|tick| &tick.estimates)
        .map(|row| (row.person, row.position))
        .collect();
    let replayed: Vec<_> = sandbox
        .table("out/estimates")
        .iter()
        .map(|row| (row.person(), row.position()))
        .collect();
    assert!(ours.len() > 1000 && ours == replayed);
}

#[test]
fn a_log_gives_the_tables_of_replay_and_of_smooth() {
    let sandbox = Sandbox::with_station(40);
    let site = Site::read(sandbox.path("station.toml")).unwrap();
    let frames = || {
        Log::open([sandbox.path("frames.jsonl")], &site)
            .unwrap()
            .map(Result::unwrap)
    };
    let (mut tracker, mut smoother) = (Tracker::new(&site).unwrap(), Smoother::new(&site).unwrap());
    let mut live: Vec<_> = frames()
        .flat_map(|frame| tracker.push_frame(frame))
        .collect();
    let mut smoothed: Vec<_> = frames()
        .flat_map(|frame| smoother.push_frame(frame))
        .collect();
    live.extend(tracker.end());
    smoothed.extend(smoother.end());
    for (verb, ticks) in [("replay", live), ("smooth", smoothed)] {
        sandbox.ok(&format!(
            "{verb} --config station.toml --out {verb} frames.jsonl"
        ));
        assert!(ticks.is_sorted_by(|a, b| a.time < b.time), "{verb}");
        let check = |table: &str, column: &str, of: fn(&Tick) -> Vec<f64>| {
            let ours: Vec<_> = ticks.iter().flat_map(of).collect();
            let theirs: Vec<_> = sandbox
                .table(&format!("{verb}/{table}"))
                .iter()
                .map(|row| row.number(column))
                .collect();
            assert!(
                ours.len() > 3
                    && ours.len() == theirs.len()
                    && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-4),
                "{verb}: {table}.{column}, {} rows for {}",
                ours.len(),
                theirs.len()
            );
        };
        check("estimates", "x", |tick| {
            tick.estimates.iter().map(|row| row.position.x).collect()
        });
        check("zones", "occupancy", |tick| {
            tick.zones.iter().map(|row| row.occupancy).collect()
        });
        check("crossings", "direction", |tick| {
            tick.crossings
                .iter()
                .map(|row| row.direction.into())
                .collect()
        });
        check("visits", "person", |tick| {
            tick.visits.iter().map(|row| row.person as f64).collect()
        });
        check("journeys", "distance", |tick| {
            tick.journeys.iter().map(|row| row.distance).collect()
        });
    }
}

#[test]
fn a_table_is_read_with_its_options_and_its_bad_lines_are_named() {
    let (sandbox, site) = (Sandbox::new(), Site::parse("name = 'hall'").unwrap());
    sandbox.write(
        "walk.csv",
        "frame,id,x,y\n0,7,100,200\n5,7,oops,200\n10,7,150,200\n",
    );
    let open = |fps: f64| {
        let mut options = LogOptions::default();
        (options.fps, options.unit) = (Some(fps), Some(0.01));
        Log::open_with([sandbox.path("walk.csv")], &site, options)
    };
    let mut log = open(20.0).unwrap();
    let frames: Vec<_> = log.by_ref().map(Result::unwrap).collect();
    let last = frames.last().unwrap();
    assert_eq!(
        (last.time() - frames[0].time(), last.positions().next()),
        (0.5, Some((Some("7"), Vec2::new(1.5, 2.0))))
    );
    assert_holds(&log.warnings().collect::<String>(), "walk.csv:3");
    assert_holds(
        &open(0.0).err().unwrap().to_string(),
        "fps must be a positive number",
    );
    assert_holds(
        &Log::open([sandbox.path("absent.csv")], &site)
            .err()
            .unwrap()
            .to_string(),
        "absent.csv",
    );
}

#[test]
fn bad_input_is_refused_or_warned_of() {
    let site = Site::parse("name = 'hall'").unwrap();
    let mut tracker = Tracker::new(&site).unwrap();
    assert_holds(
        &tracker.push("a", f64::NAN, []).unwrap_err().to_string(),
        "impossible time",
    );
    let seen = [
        Detection::at(Vec2::new(f64::NAN, 0.0)),
        Detection::at(Vec2::zeros()).with_confidence(2.0),
        Detection::in_box([1.0; 4]),
    ];
    tracker.push("a", 1.0, seen).unwrap();
    let warnings: String = tracker.warnings().collect();
    ["no usable position", "from 0 to 1", "has no camera"]
        .iter()
        .for_each(|cause| assert_holds(&warnings, cause));
    assert_holds(
        &Tracker::restore(&site, project("README.md"))
            .err()
            .unwrap()
            .to_string(),
        "is not a throng checkpoint",
    );
}

/// Five seconds of one person's readings.
fn follow(site: &Site, reading: impl Fn(f64) -> Vec2) -> Vec<Tick> {
    let mut tracker = Tracker::new(site).unwrap();
    let times = (0..=50).map(|step| f64::from(step) / 10.0);
    let mut ticks: Vec<_> = times
        .flat_map(|time| {
            tracker
                .push("a", time, [Detection::at(reading(time))])
                .unwrap()
        })
        .collect();
    ticks.extend(tracker.finish());
    ticks
}

/// It turns left at so many radians a second.
struct Circling(f64);

impl Transition for Circling {
    fn advance(&self, particles: &mut [Particle], seconds: f64) {
        let half_turn = nalgebra::Rotation2::new(self.0 * seconds / 2.0);
        for particle in particles {
            particle.position += half_turn * particle.velocity * seconds;
            particle.velocity = half_turn * half_turn * particle.velocity;
        }
    }
}

#[test]
fn a_transition_that_is_plugged_in_makes_the_forecasts_for_both_kinds_of_filter() {
    let circle = |time: f64| Vec2::new((0.5 * time).cos(), (0.5 * time).sin()) * 2.0;
    for kind in ["particle", "enkf"] {
        let site = Site::parse(&format!(
            "name = 'ring'\nforecast.horizons = [4]\nfilter.kind = '{kind}'"
        ))
        .unwrap();
        let miss = |site: &Site| {
            (follow(site, circle).pop().unwrap().forecasts[0].position - circle(9.0)).norm()
        };
        assert!(miss(&site) > 2.0);
        assert_near(miss(&site.clone().with_transition(Circling(0.5))), 0.0, 0.4);
        assert!(miss(&site.with_transition(Circling(f64::NAN))).is_finite());
    }
}

struct Radar;

impl MeasurementModel for Radar {
    fn locate(&self, reading: Vec2) -> Option<Vec2> {
        Some(Vec2::new(reading.y.cos(), reading.y.sin()) * reading.x)
    }

    fn noise(&self, _reading: Vec2) -> Vec2 {
        Vec2::new(0.02, 0.03)
    }
}

#[test]
fn a_measurement_model_places_readings_and_shapes_their_error() {
    let site = Site::parse("name = 'yard'")
        .unwrap()
        .with_measurement_model("a", Radar);
    let row = follow(&site, |time| {
        Vec2::new(15.0 + time, std::f64::consts::FRAC_PI_2)
    })
    .pop()
    .unwrap()
    .estimates
    .remove(0);
    assert_near((row.position - Vec2::new(0.0, 20.0)).norm(), 0.0, 0.05);
    assert!(row.covariance[0][0] > 4.0 * row.covariance[1][1], "{row:?}");
}

#[test]
fn a_loaded_lattice_goes_on_learning_and_keeps_what_the_daemon_put_in() {
    let sandbox = Sandbox::new();
    Lattice::new(
        Grid {
            origin: Vec2::zeros(),
            cell: 0.5,
            columns: 40,
            rows: 12,
        },
        0.4,
    )
    .unwrap()
    .save(&sandbox.path("empty.bin"))
    .unwrap();
    for path in [
        sandbox.path("empty.bin"),
        project("tests/samples/v2/out/lattice.bin").into(),
    ] {
        let (mut lattice, mut walk) = (Lattice::load(&path).unwrap(), Walk::default());
        let before = lattice.moves();
        (0..=40)
            .map(|step| f64::from(step) / 10.0)
            .for_each(|time| lattice.follow(&mut walk, time, Vec2::new(1.0 + time, 2.0)));
        lattice.finish(&walk);
        lattice.save(&sandbox.path("again.bin")).unwrap();
        assert_near(
            (Lattice::load(&sandbox.path("again.bin")).unwrap().moves() - before) as f64,
            10.0,
            1.0,
        );
        let exits = |path: &str| sandbox.ok(&format!("lattice info {path}")).numbers("exits");
        assert_eq!(
            exits("again.bin"),
            exits(&path.to_string_lossy().replace(' ', "~"))
        );
    }
}
