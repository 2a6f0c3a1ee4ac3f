//! What only a daemon asks of the engine, on a virtual clock.

use std::sync::Arc;

use throng_floor::{Area, Bounds, Vec2};

use crate::engine::Engine;
use crate::frame::{Frame, Input, Observation};
use crate::notice::Notice;
use crate::rejection::Reason;
use crate::rows::Rows;
use crate::sensor::parameters::SENSOR;
use crate::settings::{FilterKind, FilterSettings};
use crate::site::{ListedSensor, Site};
use crate::time::Time;

/// An ensemble filter, since that keeps all of its particles in sight too.
fn engine() -> Engine {
    let floor = Area::from_wkt("POLYGON ((0 0, 170 0, 170 2, 0 2, 0 0))").ok();
    Engine::new(
        Arc::new(Site {
            floor,
            filter: FilterSettings {
                kind: FilterKind::Enkf,
                ..FilterSettings::default()
            },
            ..Site::default()
        }),
        Vec::new(),
    )
    .unwrap()
}

fn walk(engine: &mut Engine, ticks: std::ops::Range<u32>, input: fn(Frame) -> Input) -> Rows {
    let (mut rows, mut tick) = (Rows::default(), Rows::default());
    for time in ticks.map(|tick| f64::from(tick) / 10.0) {
        let mut frame = Frame::new("a".into(), Time::from_seconds(time).unwrap());
        frame
            .observations
            .push(Observation::at(Some("1".into()), Vec2::new(time, 1.0)));
        engine.accept(input(frame));
        while engine.advance(&mut tick).is_some() {
            rows.append(&mut tick);
        }
    }
    rows
}

fn belief_bytes(engine: &Engine) -> usize {
    engine
        .floor_state()
        .crowd
        .iter()
        .map(|(_, person)| {
            postcard::to_stdvec(&person.belief.particle_set)
                .unwrap()
                .len()
        })
        .sum()
}

#[test]
fn someone_who_appears_where_nobody_has_for_months_is_found_within_two_seconds() {
    let mut engine = engine();
    engine
        .floor_state_mut()
        .learned
        .map
        .traffic
        .pass(60.0 * 86_400.0);
    let rows = walk(&mut engine, 800..830, |mut frame| {
        let seen = &mut frame.observations[0];
        (seen.id, seen.confidence) = (None, Some(0.9));
        Input::Frame(frame)
    });
    let first = rows.estimates.first().map(|row| row.time.seconds());
    assert!(first.is_some_and(|time| time < 82.0), "{first:?}");
}

#[test]
fn shedding_drops_forecasts_then_particles_but_no_estimate_and_is_undone() {
    let mut engine = engine();
    walk(&mut engine, 0..20, Input::Frame);
    let whole = belief_bytes(&engine) as f64;
    for (stage, (level, forecasts, share)) in (1..).zip([
        (1, 0, 1.0),
        (2, 0, 1.0),
        (3, 0, 0.5),
        (4, 0, 0.25),
        (0, 4, 1.0),
    ]) {
        engine.accept(Input::Shed(level));
        let rows = walk(&mut engine, 20 * stage..20 * stage + 20, Input::Frame);
        assert_eq!(
            (rows.estimates.len(), rows.forecasts.len()),
            (20, forecasts),
            "level {level}"
        );
        assert!(
            rows.estimates
                .iter()
                .all(|row| row.person == 1 && (row.position.x - row.time.seconds()).abs() < 0.05)
        );
        assert!(
            (belief_bytes(&engine) as f64 / whole - share).abs() < 0.02,
            "level {level}"
        );
    }
}

#[test]
fn a_redelivered_frame_is_used_once_however_long_ago_it_came() {
    let mut engine = engine();
    let first = walk(&mut engine, 0..1500, Input::Frame);
    engine.notices().count();
    let again = walk(&mut engine, 100..1600, Input::Redelivered);
    let is_repeat =
        |notice: &Notice| matches!(notice, Notice::Rejected(it) if it.reason == Reason::Repeated);
    assert_eq!(engine.notices().filter(is_repeat).count(), 1400);
    assert_eq!(again.estimates.len(), 100);
    assert_eq!(
        again.estimates[0].time,
        first.estimates[first.estimates.len() - 1].time + 0.1
    );
}

/// A sensor at this rate sees the whole floor, and reports a walker for the first five seconds.
fn lose_a_walker(step: f64, rate: f64, mut look: impl FnMut(f64, &Engine)) {
    let floor = Area::rectangle(Bounds {
        min: Vec2::zeros(),
        max: Vec2::new(40.0, 10.0),
    });
    let sensors = vec![ListedSensor {
        id: "a".into(),
        coverage: Some(floor.clone()),
        noise: 0.05,
        least_confidence: None,
        has_true_ids: false,
    }];
    let filter = FilterSettings {
        step,
        ..FilterSettings::default()
    };
    let site = Site {
        floor: Some(floor),
        sensors,
        filter,
        ..Site::default()
    };
    let (mut engine, mut rows) = (
        Engine::new(Arc::new(site), Vec::new()).unwrap(),
        Rows::default(),
    );
    for time in (0..(10.0 * rate) as u32).map(|frame| f64::from(frame) / rate) {
        let mut frame = Frame::new("a".into(), Time::from_seconds(time).unwrap());
        frame.observations.extend(
            (time <= 5.0).then(|| Observation::at(Some("1".into()), Vec2::new(5.0 + time, 5.0))),
        );
        engine.accept(Input::Frame(frame));
        while let Some(tick) = engine.advance(&mut rows) {
            look(tick.seconds() - 5.0, &engine);
        }
    }
}

#[test]
fn every_look_counts_against_someone_lost_however_seldom_their_particles_move() {
    for (step, rate) in [
        (0.02, 50.0),
        (0.05, 7.0),
        (0.1, 30.0),
        (0.1, 4.0),
        (0.2, 5.0),
    ] {
        // The seconds since they were lost, the logarithm of the chance that they are still hidden,
        // and their place.
        let (mut moves, mut ticks) = (Vec::new(), 0);
        lose_a_walker(step, rate, |unseen, engine| {
            for (_, person) in engine
                .floor_state()
                .crowd
                .iter()
                .filter(|_| (0.55..3.0).contains(&unseen))
            {
                ticks += 1;
                let (hidden, position) = (person.existence.hidden.ln(), person.summary.centre.x);
                assert!(
                    (position - 10.0 - unseen).abs() < 0.3,
                    "at {position} after {unseen} s, with steps of {step}"
                );
                moves.extend(person.belief.span().map(|_| (unseen, hidden)));
            }
        });
        let (first, last) = (moves[0], moves[moves.len() - 1]);
        let seconds = (last.0 - first.0) / (first.1 - last.1);
        assert!(moves.len() < ticks, "{step}");
        assert!(
            (seconds / SENSOR.redetection_seconds - 1.0).abs() < 0.3,
            "{seconds} with steps of {step} at {rate} Hz"
        );
    }
}
