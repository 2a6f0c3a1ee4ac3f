//! A stream that is stamped later than its pictures were taken shows everyone behind where another
//! sensor has them, whichever way they walk. Each such walker votes for a delay, and the stream is
//! re-timed once the votes agree.

use std::collections::{BTreeMap, VecDeque};

use throng_floor::{Vec2, unit};
use throng_models::lattice::flows::STANDING;

use super::parameters::SYNC;
use crate::fault::{Fault, FaultKind};
use crate::frame::Frame;
use crate::notice::Notice;
use crate::sensor::coverage::Coverage;
use crate::sensor::registry::Sensors;
use crate::stored;
use crate::time::Time;
use crate::track::binding::Binding;
use crate::track::crowd::Crowd;
use crate::track::index::CrowdIndex;
use crate::track::person::Person;

/// The last so many votes of a pair of sensors count, and so many people vote in a second.
const KEPT: usize = 40;
const MOST_VOTERS: usize = 200;

#[derive(Clone, Copy, Debug)]
struct Vote {
    /// The seconds by which the second sensor is behind the first.
    lag: f64,
    heading: Vec2,
}

stored::store_as!(Vote => stored::profiles::Vote { lag, heading });

#[derive(Clone, Copy, Debug, Default)]
struct Stream {
    lag: f64,
    /// After its lag has grown, its frames up to here cover a time that it has covered already.
    covered: Option<[Time; 2]>,
}

stored::store_as!(Stream => stored::profiles::Stream { lag, covered });

#[derive(Clone, Debug, Default)]
pub struct Lags {
    streams: BTreeMap<usize, Stream>,
    votes: BTreeMap<[usize; 2], VecDeque<Vote>>,
}

stored::store_as!(Lags => stored::profiles::Lags { streams, votes });

/// The lag that most of the votes agree on. One way alone could be a sensor that has moved.
fn verdict(votes: &VecDeque<Vote>) -> Option<f64> {
    let mut lags = Vec::from_iter(votes.iter().map(|vote| vote.lag));
    lags.sort_by(f64::total_cmp);
    let middle = *lags.get(lags.len() / 2)?;
    let agreeing = votes
        .iter()
        .filter(|vote| (vote.lag - middle).abs() < SYNC.least_lag / 2.0 + 0.15 * middle.abs());
    let (count, heading) = agreeing.fold((0, Vec2::zeros()), |sums, vote| {
        (sums.0 + 1, sums.1 + vote.heading)
    });
    let is_plain = count as f64 * middle.abs() >= SYNC.lag_evidence
        && 4 * count >= 3 * votes.len()
        && heading.norm() < 0.6 * count as f64;
    (is_plain && middle.abs() >= SYNC.least_lag).then_some(middle)
}

impl Lags {
    /// The seconds that are taken off a sensor's times.
    fn of(&self, sensor: usize) -> f64 {
        self.streams.get(&sensor).map_or(0.0, |stream| stream.lag)
    }

    pub fn retime(&mut self, sensor: usize, mut frame: Frame) -> Option<Frame> {
        let Some(stream) = self.streams.get_mut(&sensor) else {
            return Some(frame);
        };
        frame.time = frame.time - stream.lag;
        let is_covered = stream
            .covered
            .is_some_and(|[from, until]| (from..=until).contains(&frame.time));
        (!is_covered).then_some(frame)
    }

    /// Once a second.
    pub fn review(
        &mut self,
        now: Time,
        (crowd, index): (&Crowd, &CrowdIndex),
        (sensors, coverage): (&mut Sensors, &[Option<Coverage>]),
        notices: &mut Vec<Notice>,
    ) {
        let is_fresh = |binding: &&Binding| {
            now - binding.last <= sensors.all[binding.sensor].patience()
                && binding.last - binding.since > 1.0
        };
        let walks = |person: &Person| {
            person.identity.shown
                && !person.belief.is_coasting()
                && person.history.steady_velocity().norm() > 2.0 * STANDING
        };
        let stride = crowd.len().div_ceil(MOST_VOTERS).max(1);
        for (handle, person) in crowd.iter().step_by(stride).filter(|it| walks(it.1)) {
            let (state, velocity) = (&person.belief.state, person.history.steady_velocity());
            let near = index
                .nearby
                .within(state.position(), SYNC.longest_lag * state.velocity().norm());
            let others = near
                .filter(|it| it.1.handle != handle)
                .filter_map(|it| crowd.get(it.1.handle));
            for other in others.filter(|it| walks(it)).chain([person]) {
                let theirs = &other.belief.state;
                let is_same = other.key == person.key;
                for (own, second) in person.bindings.iter().filter(is_fresh).flat_map(|own| {
                    other
                        .bindings
                        .iter()
                        .filter(is_fresh)
                        .map(move |it| (own, it))
                }) {
                    // Two tracks may be one person only if each sensor has just one of them, and
                    // should have both.
                    let misses = |binding: &Binding, whom: &Person| {
                        whom.bindings.of(binding.sensor).filter(is_fresh).is_none()
                            && coverage[binding.sensor]
                                .as_ref()
                                .is_none_or(|it| it.depth(whom.belief.state.position()) > 0.0)
                    };
                    let is_alike = || {
                        misses(own, other)
                            && misses(second, person)
                            && (state.velocity() - theirs.velocity()).norm() < STANDING
                    };
                    let reported = |binding: &Binding| {
                        binding.residual + sensors.all[binding.sensor].registration.offset
                    };
                    let gap =
                        state.position() + reported(own) - theirs.position() - reported(second);
                    let heading = unit(velocity);
                    if own.sensor < second.sensor
                        && (is_same || is_alike())
                        && gap.perp(&heading).abs() < SYNC.same_lane
                    {
                        let votes = self.votes.entry([own.sensor, second.sensor]).or_default();
                        votes.truncate(KEPT - 1);
                        votes.push_front(Vote {
                            lag: gap.dot(&heading) / velocity.norm(),
                            heading,
                        });
                    }
                }
            }
        }
        let found = self
            .votes
            .iter()
            .find_map(|(&pair, votes)| Some((pair, verdict(votes)?)));
        if let Some(([first, second], lag)) = found {
            let [early, late] = if lag > 0.0 {
                [first, second]
            } else {
                [second, first]
            };
            // A stream that has been re-timed may have caught up.
            let (sensor, change) = match self.of(early) {
                0.0 => (late, lag.abs()),
                given => (early, -lag.abs().min(given)),
            };
            self.change(now, sensor, change, sensors, notices);
            // The lag has passed for an offset.
            for number in [first, second] {
                sensors.all[number].registration = Default::default();
            }
        }
    }

    fn change(
        &mut self,
        now: Time,
        sensor: usize,
        seconds: f64,
        sensors: &Sensors,
        notices: &mut Vec<Notice>,
    ) {
        self.votes.retain(|pair, _| !pair.contains(&sensor));
        let lag = (self.of(sensor) + seconds).min(SYNC.longest_lag);
        let id = &sensors.all[sensor].id;
        if lag < SYNC.least_lag {
            self.streams.remove(&sensor);
            return notices.push(Notice::Recovered {
                sensor: id.clone(),
                what: "keeps up with its neighbours again",
            });
        }
        let covered = (seconds > 0.0).then(|| [now - seconds, now + SYNC.least_lag]);
        self.streams.insert(sensor, Stream { lag, covered });
        let what = format_args!(
            "shows people {lag:.2} s later than its neighbours do; that is taken off its times"
        );
        notices.push(Notice::Fault(Fault::new(id, FaultKind::Retimed, what)));
    }
}
