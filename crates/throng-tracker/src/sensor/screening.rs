//! Whether a frame is evidence, before it is weighed against anyone.

use throng_floor::Vec2;

use super::doubt::Taken;
use super::health::Verdict;
use super::heaps::remove_heaps;
use super::registry::Sensor;
use crate::fault::{Fault, FaultKind};
use crate::frame::Frame;
use crate::notice::Notice;
use crate::rejection::{Reason, Rejection};

/// What a frame that is evidence stands for.
pub struct Screened {
    /// The seconds of looking; none for a frame that may leave people out.
    pub looked: f64,
    /// Whether the sensor had been out for long enough to have restarted, and whether its ids count
    /// from the start again.
    pub was_out: bool,
    pub counts_anew: bool,
}

/// Notes the frame with its sensor, and takes out what only fills its list. `None` if the picture
/// is frozen, or is not the calibrated one, of this size.
pub fn screen(
    sensor: &mut Sensor,
    frame: &mut Frame,
    picture: Option<Vec2>,
    notices: &mut Vec<Notice>,
) -> Option<Screened> {
    if let Some(size) = picture {
        sensor.profile.framing.follow(frame, size);
        if sensor.profile.framing.complaint().is_some() {
            return None;
        }
    }
    if std::mem::take(&mut sensor.health.told_silent) {
        notices.push(Notice::Recovered {
            sensor: sensor.id.clone(),
            what: "reports again",
        });
    }
    let listed = frame.observations.len();
    sensor.placeholder.remove_from(&mut frame.observations);
    let heaped = remove_heaps(&mut frame.observations);
    if heaped > 0 {
        // Anyone may have been among them.
        frame.complete = false;
        let what = format_args!(
            "reports {heaped} people where there is room for a few; they are not used"
        );
        notices.push(Notice::Fault(Fault::new(
            &sensor.id,
            FaultKind::Doubtful,
            what,
        )));
    }
    match sensor.health.judge(frame) {
        Verdict::Evidence => {}
        Verdict::Suspect => return None,
        Verdict::Frozen(seconds) => {
            let what = format_args!(
                "has shown the same people at exactly the same places for {seconds:.0} s"
            );
            notices.push(Notice::Rejected(Rejection::of(
                &frame.sensor,
                Reason::Frozen,
                what,
            )));
            return None;
        }
    }
    sensor.account.add(Taken {
        clutter: (listed - frame.observations.len()) as f64,
        ..Taken::default()
    });
    Some(Screened {
        was_out: sensor.was_out_before(frame),
        counts_anew: sensor.health.counts_anew(frame),
        looked: sensor.look(frame),
    })
}
