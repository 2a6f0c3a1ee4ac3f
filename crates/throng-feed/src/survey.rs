//! A floor for logs that come without one.

use anyhow::Result;
use throng_floor::{Bounds, Vec2};

use super::Logs;

const MOST_SAMPLES: usize = 100_000;

/// The box round the observations, in whole metres. `None` if there are none.
pub fn extent(logs: Logs) -> Result<Option<Bounds>> {
    let mut failure = Ok(());
    let frames = logs
        .map_while(|entry| entry.map_err(|cause| failure = Err(cause)).ok())
        .flat_map(|(_, decoded)| decoded.frames);
    let bounds = fenced(
        frames
            .flat_map(|frame| frame.observations)
            .map(|seen| seen.position),
    )
    .map(|bounds| bounds.padded(0.5));
    failure.map(|()| {
        bounds.map(|bounds| Bounds {
            min: bounds.min.map(f64::floor),
            max: bounds.max.map(f64::ceil),
        })
    })
}

/// The box round some points, less those that lie far from all the rest.
pub fn fenced(points: impl Iterator<Item = Vec2>) -> Option<Bounds> {
    let (mut samples, mut stride, mut all) = (Vec::<Vec2>::new(), 1, None::<Bounds>);
    for (count, point) in points.enumerate() {
        all = Bounds::around(all.iter().flat_map(|all| [all.min, all.max]).chain([point]));
        samples.extend((count % stride == 0).then_some(point));
        if samples.len() == MOST_SAMPLES {
            samples = samples.into_iter().step_by(2).collect();
            stride *= 2;
        }
    }
    let all = all?;
    let quantile = |axis: usize, share: f64| {
        let mut values: Vec<f64> = samples.iter().map(|point| point[axis]).collect();
        *values
            .select_nth_unstable_by(
                ((samples.len() - 1) as f64 * share).round() as usize,
                f64::total_cmp,
            )
            .1
    };
    let core = Bounds {
        min: Vec2::new(quantile(0, 0.02), quantile(1, 0.02)),
        max: Vec2::new(quantile(0, 0.98), quantile(1, 0.98)),
    };
    let fence = core.padded(20.0 + core.size().max());
    Bounds::around(
        samples
            .iter()
            .copied()
            .chain(all.corners())
            .filter(|&point| fence.contains(point)),
    )
}
