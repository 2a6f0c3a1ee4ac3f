//! The faults of a sensor that show only beside what is known of the people: what follows from
//! each, and its words.

use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use throng_floor::Vec2;

use super::body::BoxModel;
use super::registry::Sensor;
use crate::fault::{Fault, FaultKind};
use crate::frame::Frame;
use crate::notice::Notice;
use crate::rejection::{Reason, Rejection};
use crate::time::Time;

fn fault(sensor: &Sensor, kind: FaultKind, what: impl std::fmt::Display) -> Notice {
    Notice::Fault(Fault::new(&sensor.id, kind, what))
}

/// `ids` is working memory.
pub fn suspect_shared_ids(
    ids: &mut FxHashSet<SmolStr>,
    frame: &Frame,
    now: Time,
    sensor: &mut Sensor,
    notices: &mut Vec<Notice>,
) {
    ids.clear();
    for id in frame
        .observations
        .iter()
        .filter_map(|seen| seen.id.as_ref())
        .filter(|&id| !ids.insert(id.clone()))
    {
        sensor.ids.suspect(id, now);
        let what =
            format_args!("has the id {id:?} twice in a frame; those two are told apart by place");
        notices.push(fault(sensor, FaultKind::IdTwice, what));
    }
}

/// An id has come back on someone else. That is news only if it `has_jumped`, and the sensor's ids
/// are usually right.
pub fn suspect_stray_id(
    sensor: &mut Sensor,
    id: &SmolStr,
    has_jumped: bool,
    now: Time,
    notices: &mut Vec<Notice>,
) {
    if has_jumped && sensor.ids.is_trusted() {
        let what = format_args!(
            "has the id {id:?} jump too far for one person; it is taken for a new track"
        );
        notices.push(fault(sensor, FaultKind::IdReused, what));
    }
    sensor.ids.suspect(id, now);
}

pub fn note_restart(sensor: &mut Sensor, time: Time, notices: &mut Vec<Notice>) {
    sensor.health.restarted = Some(time);
    notices.push(fault(
        sensor,
        FaultKind::Restarted,
        "gives its ids anew after an outage; its tracks are joined by place",
    ));
}

/// Learns from the heights of a frame's boxes, and tells when they no longer bear out the pose.
pub fn check_heights(
    sensor: &mut Sensor,
    model: &BoxModel<'_>,
    (frame, on_floor): (&Frame, impl Fn(Vec2) -> bool),
    notices: &mut Vec<Notice>,
) {
    let was_believable = sensor.stature.is_believable();
    sensor
        .profile
        .learn_heights(model, frame, on_floor, &mut sensor.stature);
    if let Some(what) = was_believable.then(|| sensor.stature.complaint()).flatten() {
        notices.push(fault(sensor, FaultKind::Heights, what));
    }
}

pub fn off_floor(sensor: &SmolStr, position: Vec2, is_camera: bool) -> Notice {
    let what = format_args!(
        "reports someone at ({:.1}, {:.1}), far from the floor",
        position.x, position.y
    );
    let rejection = Rejection::of(sensor, Reason::OffFloor, what);
    Notice::Rejected(if is_camera {
        rejection.routine()
    } else {
        rejection
    })
}

pub fn floor_is_full(sensor: &SmolStr, position: Vec2, most: usize) -> Notice {
    let why = "filter.max_people allows, or as fit in memory with filter.particles each";
    let what = format_args!(
        "reports someone at ({:.1}, {:.1}), but the floor holds {most} people: as many as {why}",
        position.x, position.y
    );
    Notice::Rejected(Rejection::of(sensor, Reason::Full, what))
}
