//! Whether a frame is evidence, before it is weighed against anyone.

use super::doubt::Taken;
use super::health::Verdict;
use super::registry::Sensor;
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
/// is frozen.
pub fn screen(
    sensor: &mut Sensor,
    frame: &mut Frame,
    notices: &mut Vec<Notice>,
) -> Option<Screened> {
    if std::mem::take(&mut sensor.health.told_silent) {
        notices.push(Notice::Recovered {
            sensor: sensor.id.clone(),
            what: "reports again",
        });
    }
    let listed = frame.observations.len();
    sensor.placeholder.remove_from(&mut frame.observations);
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
