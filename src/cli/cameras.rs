//! What `throng check` says of a camera.

use std::io::Write;

use anyhow::Result;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_feed::Logs;
use throng_floor::{Area, Bounds, Grid, Vec2};
use throng_site::Site;
use throng_tracker::{Calibration, FOOT_RADIUS, HEIGHT, ListedSensor, Stature};

/// A person takes up this much of a picture's height, if a detector is to find them: from about 20
/// rows in 1,080, to three times what fits.
const BELIEVABLE: std::ops::Range<f64> = 0.02..3.0;

/// By camera, the heights that the boxes in the logs imply.
pub fn implied_heights(logs: Logs, site: &Site) -> Result<FxHashMap<SmolStr, Stature>> {
    let mut statures = FxHashMap::<SmolStr, Stature>::default();
    for entry in logs {
        for frame in entry?.1.frames {
            if let Some(calibration) = site.calibrations.get(&frame.sensor) {
                statures
                    .entry(frame.sensor)
                    .or_default()
                    .learn_from(calibration, &frame.observations);
            }
        }
    }
    Ok(statures)
}

pub fn describe_camera(
    sensor: &ListedSensor,
    calibration: &Calibration,
    floor: &Area,
    stature: Option<&Stature>,
    out: &mut dyn Write,
) -> Result<()> {
    let Some((size, view)) = calibration.size.zip(sensor.coverage.as_ref()) else {
        return Ok(());
    };
    let Some(camera) = &calibration.camera else {
        return Ok(writeln!(
            out,
            "          its pose does not follow from this, so only the feet of its boxes are used"
        )?);
    };
    let (at, grid) = (
        camera.position,
        Grid::within_budget(floor.bounds(), 0.1, 10_000),
    );
    let places = grid
        .cells_in(view.bounds())
        .map(|(_, place)| place)
        .filter(|&place| view.contains(place) && floor.contains(place));
    let extent = |place| {
        let [feet, head] = [0.0, HEIGHT].map(|height| {
            let [across, down] = calibration
                .ring(place, height)?
                .around([0.0; 3], FOOT_RADIUS);
            Some([0, 1].map(|end| Vec2::new(across[end], down[end])))
        });
        Some(Bounds::around([feet?, head?].concat())?.size().max())
    };
    let mut pixels: Vec<f64> = places.filter_map(extent).collect();
    pixels.sort_by(f64::total_cmp);
    write!(
        out,
        "          a camera at ({:.1}, {:.1}), {:.2} m up",
        at.x, at.y, at.z
    )?;
    match pixels.first().zip(pixels.last()) {
        Some((least, most)) => writeln!(
            out,
            "; someone {HEIGHT} m tall takes up {least:.0} to {most:.0} pixels"
        )?,
        None => writeln!(out)?,
    }
    let is_believable = at.z > 0.3
        && pixels
            .iter()
            .any(|pixels| BELIEVABLE.contains(&(pixels / size.y)));
    if !is_believable {
        writeln!(
            out,
            "doubt     sensor {:?} has a pose that implies people of an unbelievable height; check its unit, or give camera.unit",
            sensor.id
        )?;
    }
    if let Some((height, scatter)) = stature.and_then(Stature::heights) {
        writeln!(
            out,
            "          its boxes imply people of {height:.2} m, give or take {:.0}%",
            100.0 * scatter
        )?;
    }
    Ok(stature
        .and_then(Stature::complaint)
        .into_iter()
        .try_for_each(|what| writeln!(out, "doubt     sensor {:?} {what}", sensor.id))?)
}
