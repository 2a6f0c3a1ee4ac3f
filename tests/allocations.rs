//! What a steady tick asks of the allocator. It is a program of its own, since every thread's requests are counted.

use std::alloc::System;

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use throng::Vec2;
use throng_site::{Document, Site};
use throng_tracker::{Engine, Frame, Input, Observation, Rows, Time};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const SITE: &str = r#"
name = "hall"
filter.threads = 1
floor.walkable = "POLYGON ((0 0, 90 0, 90 60, 0 60, 0 0))"
sensors = [{ id = "all", coverage = "POLYGON ((0 0, 90 0, 90 60, 0 60, 0 0))" }]
zones = [{ name = "middle", area = "POLYGON ((30 0, 60 0, 60 60, 30 60, 30 0))" }]
exits = [{ name = "east", area = "POLYGON ((89 0, 90 0, 90 60, 89 60, 89 0))" }]
"#;

/// The median over ten seconds in which nobody comes or goes.
fn in_a_tick(people: u32) -> usize {
    let site = Site::from_document(&Document::parse("site", SITE).unwrap()).unwrap();
    let (mut engine, mut rows) = (
        Engine::new(site.shared(), Vec::new()).unwrap(),
        Rows::default(),
    );
    let mut counts = Vec::from_iter((0..300).map(|tick| {
        let mut frame = Frame::new("all".into(), Time(tick * 100_000));
        frame.observations.extend((0..people).map(|person| {
            let (lane, place) = (f64::from(person % 50), f64::from(person / 50));
            let walked = tick as f64 * (0.11 + 0.03 * (0.618 * lane).fract());
            Observation {
                id: Some(person.to_string().into()),
                position: Vec2::new(2.0 + 2.0 * place + walked, 2.0 + 1.1 * lane),
                covariance: [0.0; 3],
                edges: None,
                confidence: None,
            }
        }));
        let region = Region::new(ALLOCATOR);
        engine.accept(Input::Frame(frame));
        while engine.advance(&mut rows).is_some() {}
        region.change().allocations + region.change().reallocations
    }));
    assert_eq!(rows.estimates.len(), people as usize);
    *counts[200..].select_nth_unstable(50).1
}

#[test]
fn a_steady_tick_allocates_little_however_many_walk() {
    let counts = [100, 1000].map(in_a_tick);
    println!("{counts:?} for 100 and for 1,000 people");
    assert!(counts.iter().all(|&count| count <= 10), "{counts:?}");
}
