//! Putting a frame's observations on the floor.

use crate::frame::{Frame, Space};
use crate::rejection::{Reason, Rejection};
use crate::site::Site;

/// Applies the sensor's calibration, unless that has been done. A camera that has none stays in [`Space::Image`].
pub fn calibrate(frame: &mut Frame, site: &Site, mut reject: impl FnMut(Rejection)) {
    let Some((calibration, floor_noise)) = site.calibrations.get(&frame.sensor) else { return };
    if frame.space == Space::Floor || (frame.space == Space::Image && !calibration.fits_images) {
        return;
    }
    frame.space = Space::Floor;
    frame.observations.retain_mut(|seen| {
        let Some((position, noise)) = calibration.place(seen.position) else {
            let (x, y) = (seen.position.x, seen.position.y);
            let what = format_args!("reports someone at ({x}, {y}) in its image, on or beyond the horizon");
            reject(Rejection::of(&frame.sensor, Reason::OffFloor, what));
            return false;
        };
        (seen.position, seen.noise) = (position, (noise > 0.0).then(|| noise.hypot(*floor_noise) as f32));
        true
    });
}

/// Pixels are never taken for metres.
pub fn require_metres(frame: &Frame) -> Result<(), Rejection> {
    if frame.space != Space::Image {
        return Ok(());
    }
    let what = "is a camera with no calibration; give its calibration.points under [[sensors]] in the site file";
    Err(Rejection::of(&frame.sensor, Reason::Uncalibrated, what))
}
