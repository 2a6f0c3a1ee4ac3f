//! Putting a frame's observations on the floor.

use smol_str::SmolStr;
use throng_floor::Vec2;

use super::parameters::SENSOR;
use crate::custom::MeasurementModel;
use crate::filter::simd::narrow;
use crate::frame::{Frame, Observation, Space, TrackEvent};
use crate::optics::calibration::Calibration;
use crate::rejection::{Reason, Rejection};
use crate::site::Site;

/// Applies the sensor's calibration, unless that has been done. A camera that has none stays in its
/// image.
pub fn calibrate(frame: &mut Frame, site: &Site, mut reject: impl FnMut(Rejection)) {
    if let Some(model) = site
        .custom
        .sensors
        .get(&frame.sensor)
        .filter(|_| frame.space != Space::Floor)
    {
        return convert_readings(frame, model.as_ref(), reject);
    }
    let Some(calibration) = site
        .calibrations
        .get(&frame.sensor)
        .filter(|_| frame.space != Space::Floor)
    else {
        return;
    };
    if frame.space.is_image() && !calibration.fits_images {
        return;
    }
    let space = std::mem::replace(&mut frame.space, Space::Floor);
    for event in &mut frame.events {
        if let TrackEvent::Lost {
            id, position: at, ..
        } = event
        {
            let mut seen = Observation::at(None, *at);
            calibration
                .size
                .into_iter()
                .for_each(|size| into_pixels(&mut seen, space, size));
            match calibration.place(seen.position) {
                Some((on_floor, _)) => *at = on_floor,
                None => *event = TrackEvent::Ended(id.clone()),
            }
        }
    }
    frame.events.retain_mut(|event| match event {
        TrackEvent::OtherClass(seen) => place(seen, (&frame.sensor, calibration), space).is_ok(),
        _ => true,
    });
    frame.observations.retain_mut(|seen| {
        place(seen, (&frame.sensor, calibration), space)
            .map_err(&mut reject)
            .is_ok()
    });
}

fn place(
    seen: &mut Observation,
    (sensor, calibration): (&SmolStr, &Calibration),
    space: Space,
) -> Result<(), Rejection> {
    calibration
        .size
        .into_iter()
        .for_each(|size| into_pixels(seen, space, size));
    let (x, y) = (seen.position.x, seen.position.y);
    if seen.edges.is_some() && !calibration.fits_images {
        return Err(box_without_camera(sensor));
    }
    let Some((position, slopes)) = calibration.place(seen.position) else {
        let what = format_args!(
            "reports someone at ({x:.2}, {y:.2}) in its image, on or beyond the horizon"
        );
        return Err(Rejection::of(sensor, Reason::OffFloor, what).routine());
    };
    // A box errs by a share of its size; the image's error is long along the ray on the floor.
    let noise = seen
        .edges
        .map_or(calibration.image_noise, |[_, top, _, bottom]| {
            calibration
                .image_noise
                .max(SENSOR.bottom_noise * f64::from(bottom - top).abs())
        });
    let covariance = (slopes * slopes.transpose() * noise * noise).cast::<f32>();
    (seen.position, seen.covariance) = (position, [covariance.m11, covariance.m12, covariance.m22]);
    Ok(())
}

/// The converted-measurement method: a reading becomes a place, and its error is carried there by
/// central differences.
fn convert_readings(
    frame: &mut Frame,
    model: &dyn MeasurementModel,
    mut reject: impl FnMut(Rejection),
) {
    frame.space = Space::Floor;
    frame
        .events
        .retain(|event| !matches!(event, TrackEvent::OtherClass(_)));
    frame.observations.retain_mut(|seen| {
        let (reading, noise) = (seen.position, model.noise(seen.position));
        let spread = |error: Vec2| {
            Some(
                (model.locate(reading + error / 2.0)? - model.locate(reading - error / 2.0)?)
                    .cast::<f32>(),
            )
        };
        let spreads = spread(Vec2::x() * noise.x).zip(spread(Vec2::y() * noise.y));
        let covariance =
            spreads.map(|(first, second)| first * first.transpose() + second * second.transpose());
        let located = model
            .locate(reading)
            .zip(covariance)
            .filter(|(at, covariance)| at.sum().is_finite() && covariance.sum().is_finite());
        let Some((position, covariance)) = located else {
            let what = format_args!(
                "has the reading ({}, {}), which its model cannot place",
                reading.x, reading.y
            );
            reject(Rejection::of(&frame.sensor, Reason::OffFloor, what));
            return false;
        };
        (seen.position, seen.covariance, seen.edges) = (
            position,
            [covariance.m11, covariance.m12, covariance.m22],
            None,
        );
        true
    });
}

/// With a size, all that is said of a camera is in pixels, whatever its format sends.
pub fn into_pixels(seen: &mut Observation, space: Space, size: Vec2) {
    let pixel = |x: f64, y: f64| match space {
        Space::UnitImage => Vec2::new(x, y).component_mul(&size),
        Space::CentredImage => Vec2::new(1.0 + x, 1.0 - y).component_mul(&size) / 2.0,
        _ => Vec2::new(x, y),
    };
    seen.position = pixel(seen.position.x, seen.position.y);
    seen.edges = seen.edges.map(|[left, top, right, bottom]| {
        let [[left, top], [right, bottom]] =
            [(left, top), (right, bottom)].map(|(x, y)| narrow(pixel(x.into(), y.into())));
        [left, top, right, bottom]
    });
}

fn box_without_camera(sensor: &SmolStr) -> Rejection {
    let what = "gives a box but has no camera; give its camera or its calibration.points under [[sensors]] in the site file";
    Rejection::of(sensor, Reason::Uncalibrated, what)
}

/// Drops each box that no calibration has put on the floor, and keeps the frame's points.
pub fn drop_unplaced_boxes(frame: &mut Frame, mut reject: impl FnMut(Rejection)) {
    if frame.space == Space::Own {
        let before = frame.observations.len();
        frame.observations.retain(|seen| seen.edges.is_none());
        (frame.observations.len()..before).for_each(|_| reject(box_without_camera(&frame.sensor)));
        // What was dropped may have been anyone.
        frame.complete &= frame.observations.len() == before;
    }
}

/// Pixels are never taken for metres.
pub fn require_metres(frame: &Frame) -> Result<(), Rejection> {
    if !frame.space.is_image() {
        return Ok(());
    }
    let what = "is a camera with no calibration; give its camera or its calibration.points under [[sensors]] in the site file";
    Err(Rejection::of(&frame.sensor, Reason::Uncalibrated, what))
}

/// Nor are a sensor's own coordinates taken for the floor's.
pub fn require_placed(frame: &Frame, site: &Site) -> Result<(), Rejection> {
    if !site.unplaced.contains_key(&frame.sensor) {
        return Ok(());
    }
    let what = "is not placed, so its frames are not used; place it with `throng calibrate` or `throng edit`";
    Err(Rejection::of(&frame.sensor, Reason::Uncalibrated, what))
}
