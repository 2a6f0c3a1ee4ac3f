//! The particle kernels, on 256 particles that are in the cache; and one MEM plan.

use criterion::Criterion;
use throng::model::Body;
use throng::model::mem::{Goal, Metabolism, Planner, Request, Settings};
use throng::{Fixture, ModelError, Vec2};

fn main() -> Result<(), ModelError> {
    let (mut criterion, mut fixture) =
        (Criterion::default().configure_from_args(), Fixture::new()?);
    for kernel in Fixture::KERNELS {
        criterion.bench_function(kernel, |bencher| bencher.iter(|| fixture.run(kernel)));
    }
    let body = |x: f64, y: f64, speed: f64| Body {
        position: Vec2::new(x, y),
        velocity: Vec2::new(0.0, speed),
        radius: 0.2,
    };
    let others = [
        body(0.1, 2.0, -1.3),
        body(-0.5, 1.5, 0.6),
        body(0.7, 3.0, -1.2),
        body(-0.2, 3.4, -1.4),
    ];
    let request = Request::new(
        body(0.0, 0.0, 1.3),
        Metabolism::AVERAGE,
        Goal::FrontLine {
            direction: Vec2::y(),
        },
        &others,
    );
    let mut planner = Planner::new(Settings::default())?;
    criterion.bench_function("plan among four", |bencher| {
        bencher.iter(|| planner.desired_velocity(&request))
    });
    criterion.final_summary();
    Ok(())
}
