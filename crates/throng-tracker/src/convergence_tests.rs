//! What is learned comes near the truth, on a floor whose walkers follow a known law.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use smol_str::format_smolstr;
use throng_floor::{Area, Bounds, NamedArea, Vec2};

use crate::engine::Engine;
use crate::frame::{Frame, Input, Observation};
use crate::motion::tuning::{Gain, Tuning};
use crate::rows::Rows;
use crate::settings::{FilterSettings, ForecastSettings, Model};
use crate::site::{ListedSensor, Site};
use crate::time::Time;

fn strip(left: f64, right: f64) -> Area {
    Area::rectangle(Bounds {
        min: Vec2::new(left, 0.0),
        max: Vec2::new(right, 60.0),
    })
}

/// Ten minutes of walkers whose velocity relaxes toward 1.3 m/s eastward at `rate` per second,
/// under white acceleration noise in m²/s³. Each has a lane of their own, and enters at an angle.
fn learned_from(rate: f64, process_noise: f64) -> Tuning {
    let site = Site {
        floor: Some(strip(0.0, 30.0)),
        exits: vec![NamedArea {
            name: "east".into(),
            area: strip(29.0, 30.0),
        }],
        sensors: vec![ListedSensor {
            id: "a".into(),
            coverage: Some(strip(-1.0, 31.0)),
            noise: 0.03,
            least_confidence: None,
            has_true_ids: false,
        }],
        filter: FilterSettings {
            models: vec![Model::Geodesic],
            threads: Some(1),
            ..FilterSettings::default()
        },
        forecast: ForecastSettings {
            horizons: Vec::new(),
            ..ForecastSettings::default()
        },
        ..Site::default()
    };
    let (mut engine, mut rows) = (
        Engine::new(Arc::new(site), Vec::new()).unwrap(),
        Rows::default(),
    );
    let (mut generator, mut walkers) = (Xoshiro256PlusPlus::seed_from_u64(2), Vec::new());
    let mut normal = || Vec2::from_fn(|_, _| generator.sample(StandardNormal));
    for step in 0..6000_u32 {
        if step % 25 == 0 {
            let (position, angle) = (
                Vec2::new(0.5, 9.0 + 6.0 * f64::from(step / 25 % 8)),
                0.4 * normal().x,
            );
            walkers.push((step, position, Vec2::new(angle.cos(), angle.sin()) * 1.3));
        }
        let mut frame = Frame::new(
            "a".into(),
            Time::from_seconds(f64::from(step) / 10.0).unwrap(),
        );
        for (id, position, velocity) in &mut walkers {
            let before = *velocity;
            *velocity += (Vec2::new(1.3, 0.0) - before) * rate * 0.1
                + normal() * (process_noise * 0.1).sqrt();
            *position += (before + *velocity) * 0.05;
            frame.observations.push(Observation::at(
                Some(format_smolstr!("{id}")),
                *position + normal() * 0.03,
            ));
        }
        walkers.retain(|(_, position, _)| position.x < 29.5);
        engine.accept(Input::Frame(frame));
        while engine.advance(&mut rows).is_some() {}
    }
    engine.floor_state().learned.learner.tuning
}

#[test]
fn the_gain_and_the_process_noise_converge_to_the_true_ones() {
    // Learning starts from a gain of 0.25 and a noise of 0.16. The noise out of sight has no true
    // value to compare with, since it scales a heavy-tailed law and also covers the models' errors.
    for (rate, process_noise) in [(0.15, 0.01), (0.6, 0.04)] {
        let learned = learned_from(rate, process_noise);
        let ratios = [
            f64::from(learned.gains[Gain::Bearing]) / rate,
            learned.noise_in_sight / process_noise,
        ];
        assert!(
            ratios.iter().all(|ratio| (0.7..1.4).contains(ratio)),
            "{ratios:?} at {rate} and {process_noise}"
        );
    }
}
