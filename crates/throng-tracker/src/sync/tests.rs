//! Site time under histories of stalls, jumps, power cuts and restarts, on a virtual clock.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use throng_floor::Vec2;

use super::ticks::Pace;
use super::timeline::Timeline;
use crate::frame::{Frame, Observation};
use crate::settings::FilterSettings;
use crate::stored::Store;
use crate::time::Time;

const EPOCH: f64 = 1_767_225_600.0;
/// The virtual clock's step, in seconds.
const BEAT: f64 = 0.01;

/// Sensors and their timeline. Each frame's one observation holds its true time.
struct Bench {
    settings: FilterSettings,
    timeline: Timeline,
    /// By sensor: the beats between its frames, and the error of its clock.
    periods: Vec<u64>,
    errors: Vec<f64>,
    beat: u64,
    is_occupied: bool,
    /// Frames that cannot get through yet.
    queued: Vec<(usize, Frame)>,
    ticks: Vec<Time>,
    /// Of each frame that was used: its true time, and the error of its site time.
    used: Vec<(f64, f64)>,
}

impl Bench {
    fn new(periods: Vec<u64>) -> Self {
        let mut timeline = Timeline::default();
        timeline.expect(periods.len());
        let (settings, queued, ticks, used) = Default::default();
        let errors = vec![0.0; periods.len()];
        let mut bench = Self {
            settings,
            timeline,
            periods,
            errors,
            beat: 0,
            is_occupied: true,
            queued,
            ticks,
            used,
        };
        bench.run(15.0);
        bench
    }

    fn now(&self) -> f64 {
        self.beat as f64 * BEAT
    }

    fn film(&mut self, seconds: f64) {
        for _ in 0..(seconds / BEAT) as u64 {
            self.beat += 1;
            for (sensor, period) in self.periods.iter().enumerate() {
                if (self.beat + 3 * sensor as u64).is_multiple_of(*period) {
                    let stamp =
                        Time::from_seconds(EPOCH + self.now() + self.errors[sensor]).unwrap();
                    let mut frame = Frame::new(sensor.to_string().into(), stamp);
                    frame
                        .observations
                        .push(Observation::at(None, Vec2::new(self.now(), 0.0)));
                    self.queued.push((sensor, frame));
                }
            }
        }
    }

    fn deliver(&mut self) {
        for (sensor, frame) in std::mem::take(&mut self.queued) {
            self.timeline.is_idle = !self.is_occupied;
            self.timeline
                .offer(&self.settings, sensor, frame, &mut Vec::new());
            self.close_ticks();
        }
    }

    fn close_ticks(&mut self) {
        // Whoever is on the floor is given up in time, so a long gap has no ticks.
        while let Some(due) = self.timeline.due()
            && let idle = (!self.is_occupied
                || self
                    .timeline
                    .ticks
                    .closed
                    .is_some_and(|closed| due - closed > 200.0))
            && let Some((tick, frames)) = self.timeline.ticks.close_next(
                self.settings.step,
                due,
                if idle { Pace::None } else { Pace::All },
            )
        {
            self.ticks.push(tick);
            let truth = |frame: &Frame| frame.observations[0].position.x;
            self.used.extend(
                frames
                    .iter()
                    .map(|(_, it)| (truth(it), it.time.seconds() - EPOCH - truth(it))),
            );
        }
    }

    fn run(&mut self, seconds: f64) {
        self.film(seconds);
        self.deliver();
    }

    fn undergo(&mut self, trouble: &Trouble) {
        match *trouble {
            Trouble::Stall {
                seconds,
                is_in_turn,
            } => {
                self.film(seconds);
                self.timeline.pass((seconds - 2.3).clamp(0.0, 120.0));
                self.close_ticks();
                self.queued
                    .sort_by_key(|&(sensor, _)| if is_in_turn { sensor } else { 0 });
                self.deliver();
            }
            Trouble::Jump {
                sensor,
                by,
                seconds,
            } => {
                let sensor = sensor % self.errors.len();
                self.errors[sensor] = by;
                self.run(seconds.min(by.abs() - 1.0));
                self.errors[sensor] = 0.0;
            }
            Trouble::PowerCut {
                outage,
                boots_apart,
                set_apart,
            } => {
                self.beat += (outage / BEAT) as u64;
                let boot = -EPOCH - self.now();
                self.errors = (0..self.errors.len())
                    .map(|sensor| boot + 20.0 + boots_apart * sensor as f64)
                    .collect();
                self.run(20.0);
                for sensor in 0..self.errors.len() {
                    self.errors[sensor] = 0.0;
                    self.run(set_apart);
                }
            }
            Trouble::Restart => {
                let bytes = postcard::to_stdvec(&self.timeline.store()).unwrap();
                self.timeline = Timeline::restore(postcard::from_bytes(&bytes).unwrap());
            }
        }
    }

    /// The number of frames of the last so many seconds that were used, and their worst error.
    fn lately(&self, seconds: f64) -> (usize, f64) {
        let errors = self
            .used
            .iter()
            .filter(|used| used.0 > self.now() - seconds)
            .map(|used| used.1.abs());
        (errors.clone().count(), errors.fold(0.0, f64::max))
    }
}

#[derive(Clone, Debug)]
enum Trouble {
    /// Nothing gets through, and then the backlog does: in order of time, or sensor by sensor.
    Stall {
        seconds: f64,
        is_in_turn: bool,
    },
    Jump {
        sensor: usize,
        by: f64,
        seconds: f64,
    },
    /// The clocks begin in 1970, and are then set one by one.
    PowerCut {
        outage: f64,
        boots_apart: f64,
        set_apart: f64,
    },
    Restart,
}

fn trouble() -> impl Strategy<Value = Trouble> {
    let by = prop_oneof![
        6.0..100.0,
        -100.0..-6.0,
        Just(3600.0),
        Just(-3600.0),
        Just(3e8),
        Just(-1.7e9)
    ];
    prop_oneof![
        (3.0..200.0, any::<bool>()).prop_map(|(seconds, is_in_turn)| Trouble::Stall {
            seconds,
            is_in_turn
        }),
        (0..5_usize, by, 0.1..25.0).prop_map(|(sensor, by, seconds)| Trouble::Jump {
            sensor,
            by,
            seconds
        }),
        (
            prop_oneof![1.0..60.0, 60.0..1e5],
            prop_oneof![Just(0.0), 0.0..30.0],
            0.0..12.0
        )
            .prop_map(|(outage, boots_apart, set_apart)| Trouble::PowerCut {
                outage,
                boots_apart,
                set_apart
            }),
        Just(Trouble::Restart),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn site_time_comes_back_to_the_sensors_and_no_tick_comes_twice(
        periods in prop::collection::vec(4..50_u64, 1..6),
        history in prop::collection::vec((trouble(), 35.0..45.0), 1..6),
    ) {
        let mut bench = Bench::new(periods);
        for (trouble, calm) in history {
            bench.undergo(&trouble);
            bench.run(calm);
        }
        bench.run(40.0);
        let (used, worst) = bench.lately(20.0);
        let sent: f64 = bench.periods.iter().map(|&period| 20.0 / BEAT / period as f64).sum();
        prop_assert!(worst < 0.01 && used as f64 > 0.7 * sent, "{} of {} frames, off by {}", used, sent, worst);
        prop_assert!(bench.ticks.is_sorted_by(|a, b| a < b));
        prop_assert!(bench.ticks.iter().all(|tick| tick.seconds() - EPOCH <= bench.now()));
    }
}

#[test]
fn a_lone_sensors_brief_jump_loses_no_frame() {
    for by in [3600.0, 12.0, -3600.0] {
        let mut bench = Bench::new(vec![10]);
        bench.undergo(&Trouble::Jump {
            sensor: 0,
            by,
            seconds: if by > 0.0 { 8.0 } else { 1.5 },
        });
        bench.run(5.0);
        let (used, worst) = bench.lately(bench.now());
        assert!(
            worst < 1e-3 && used as f64 >= 10.0 * bench.now() - 5.0,
            "{used} frames, off by {worst}"
        );
    }
}

#[test]
fn a_lone_sensor_is_believed_after_a_pause_at_once_if_the_daemons_clock_agrees_and_else_in_time() {
    for (is_witnessed, seconds) in [(true, 1.0), (false, 31.0)] {
        let mut bench = Bench::new(vec![10]);
        bench.beat += 60_000;
        bench.timeline.witnessed = Time::from_seconds(EPOCH + bench.now()).filter(|_| is_witnessed);
        bench.run(seconds);
        assert!(bench.lately(seconds).0 as f64 >= 10.0 * seconds - 5.0);
    }
}

#[test]
fn a_wrong_clock_gains_nothing_when_the_right_ones_fall_silent() {
    let mut bench = Bench::new(vec![10, 7, 13]);
    bench.errors[0] = 7200.0;
    bench.run(10.0);
    bench.periods.truncate(1);
    bench.run(60.0);
    assert!(bench.lately(10.0).0 > 90 && bench.lately(10.0).1 < 0.3);
}

#[test]
fn a_lead_is_used_up_only_while_the_floor_is_empty() {
    let mut bench = Bench::new(vec![10, 25]);
    bench.errors.fill(-100.0);
    bench.run(300.0);
    assert!(bench.lately(10.0).1 < 1.0);
    bench.is_occupied = false;
    bench.run(220.0);
    let (used, behind) = bench.lately(10.0);
    assert!(
        used > 120 && (behind - 100.0).abs() < 0.01,
        "{used} frames, {behind} s behind"
    );
}
