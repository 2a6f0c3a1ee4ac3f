//! Notices a sensor that has moved, by fitting it anew to its neighbours on the last moments'
//! strides. Where overlaps pin it down, its frames are corrected from then on.

use rayon::ThreadPool;
use throng_floor::{Bounds, Vec2};

use super::parameters::PLACING;
use super::proof::Meeting;
use super::scene::{Finding, Scene};
use super::strides::Cutter;
use crate::fault::{Fault, FaultKind};
use crate::frame::{Frame, Timed};
use crate::notice::Notice;
use crate::optics::calibration::Calibration;
use crate::optics::pose::Pose;
use crate::parallel::share;
use crate::rows::Displacement;
use crate::sensor::registry::{Sensor, Sensors};
use crate::site::Site;
use crate::stored;
use crate::time::Time;

/// Every sensor is looked at once in so many seconds, on the strides of the last so many.
const ROUND: i64 = 15;
const WINDOWS: [f64; 2] = [25.0, 75.0];
/// These bound the work: the strides of a kind that are kept, and the neighbours that are asked.
const MOST_STRIDES: usize = 150;
const MOST_NEIGHBOURS: usize = 8;
/// A neighbour's strides come within so many metres of its own.
const NEIGHBOURHOOD: f64 = 10.0;
/// A thread takes the frames of so many sensors at a time.
const CHUNK: usize = 8;
/// After a correction, the fit goes on improving it for so many seconds.
const SETTLING: f64 = 150.0;

#[derive(Clone, Debug, Default)]
struct Watched {
    /// Its strides are as the site file places them, without the correction.
    cutter: Cutter,
    /// Where that calibration puts three points. The correction holds only for as long as that
    /// stays.
    calibration: [Vec2; 3],
    is_camera: bool,
    /// With the time that it was first made.
    correction: Option<(Pose, Time)>,
    displacement: Option<Displacement>,
}

stored::store_as!(Watched => stored::placing::Watched {
    cutter, calibration, is_camera, correction, displacement
});

#[derive(Clone, Debug, Default)]
pub struct Watch {
    sensors: Vec<Watched>,
    /// The last whole second that has had its turn.
    second: i64,
}

stored::store_as!(Watch => stored::placing::Watch { sensors, second });

fn marks(calibration: Option<&Calibration>) -> [Vec2; 3] {
    let points = [Vec2::zeros(), Vec2::x(), Vec2::y()];
    let size = calibration
        .and_then(|it| it.size)
        .map_or(Vec2::zeros(), |size| size * 0.75);
    points.map(|point| {
        calibration.map_or(point, |it| {
            it.place(size + point)
                .map_or_else(Vec2::zeros, |placed| placed.0)
        })
    })
}

impl Watch {
    /// Forgets what it knew of each sensor that the site file now places differently.
    pub fn configure(&mut self, site: &Site, sensors: &Sensors) {
        self.sensors
            .resize_with(sensors.all.len(), Watched::default);
        for (watched, sensor) in self.sensors.iter_mut().zip(&sensors.all) {
            let calibration = marks(site.calibrations.get(&sensor.id));
            if watched.calibration != calibration {
                *watched = Watched {
                    calibration,
                    ..Watched::default()
                };
            }
        }
    }

    pub fn displacement(&self, sensor: usize) -> Option<&Displacement> {
        self.sensors.get(sensor)?.displacement.as_ref()
    }

    /// Takes in a tick's frames, and corrects those of a sensor that has moved.
    pub fn take(&mut self, frames: &mut [Timed], sensors: &Sensors, pool: Option<&ThreadPool>) {
        self.sensors.resize_with(sensors.all.len(), || Watched {
            calibration: marks(None),
            ..Watched::default()
        });
        if sensors.all.len() < 2 {
            return;
        }
        let (chunks, read) = (self.sensors.chunks_mut(CHUNK).enumerate(), &*frames);
        share(pool, chunks, |(chunk, watched)| {
            for (number, frame) in read.iter().filter(|it| it.0 / CHUNK == chunk) {
                watched[number % CHUNK].take(frame, &sensors.all[*number]);
            }
        });
        for (number, frame) in frames {
            if let Some((pose, _)) = &self.sensors[*number].correction {
                for seen in &mut frame.observations {
                    seen.position = pose.place(seen.position);
                }
            }
        }
    }

    /// Looks at the sensors whose turn it is.
    pub fn check(
        &mut self,
        now: Time,
        site: &Site,
        sensors: &mut Sensors,
        notices: &mut Vec<Notice>,
    ) {
        let second = now.0.div_euclid(1_000_000);
        if std::mem::replace(&mut self.second, second) == second || self.sensors.len() < 2 {
            return;
        }
        for strides in self
            .sensors
            .iter_mut()
            .flat_map(|watched| &mut watched.cutter.strides.0)
        {
            strides.retain(|stride| stride.time > now.seconds() - WINDOWS[1]);
            strides.drain(..strides.len().saturating_sub(MOST_STRIDES));
        }
        for number in
            (second.rem_euclid(ROUND) as usize..self.sensors.len()).step_by(ROUND as usize)
        {
            // On less than a window nothing would be borne out, and the search would be in vain.
            let has_window = sensors.all[number]
                .first_frame
                .is_some_and(|first| now - first >= WINDOWS[0]);
            let circle = if has_window {
                self.circle(number)
            } else {
                Vec::new()
            };
            if circle.len() > 1 {
                self.check_one(now, &circle, site, &mut sensors.all[number], notices);
            }
        }
    }

    /// A sensor, and then its nearest neighbours.
    fn circle(&self, number: usize) -> Vec<usize> {
        let bounds = |watched: &Watched| {
            Bounds::around(
                watched
                    .cutter
                    .strides
                    .bounds()?
                    .corners()
                    .map(|corner| watched.pose().place(corner)),
            )
        };
        let Some(own) = bounds(&self.sensors[number]) else {
            return Vec::new();
        };
        let gap = |other: Bounds| {
            (other.min - own.max)
                .sup(&(own.min - other.max))
                .sup(&Vec2::zeros())
                .norm()
        };
        let others = self
            .sensors
            .iter()
            .enumerate()
            .filter(|&(other, _)| other != number);
        let mut others = Vec::from_iter(
            others.filter_map(|(other, watched)| Some((gap(bounds(watched)?), other))),
        );
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        let near = others
            .iter()
            .enumerate()
            .take_while(|&(rank, it)| rank < MOST_NEIGHBOURS && (rank < 2 || it.0 < NEIGHBOURHOOD));
        [number]
            .into_iter()
            .chain(near.map(|(_, it)| it.1))
            .collect()
    }

    fn scene<'a>(&self, circle: &[usize], since: Time, site: &'a Site) -> Scene<'a> {
        let watched = Vec::from_iter(circle.iter().map(|&sensor| &self.sensors[sensor]));
        let recent = |watched: &&Watched| {
            let mut strides = watched.cutter.strides.during(|time| time > since.seconds());
            strides.weigh();
            strides
        };
        let (strides, poses) = (
            watched.iter().map(recent).collect(),
            watched.iter().map(|it| it.pose()).collect(),
        );
        let jolted = watched
            .iter()
            .map(|it| {
                it.cutter
                    .jolted
                    .is_some_and(|time| time > since - WINDOWS[0])
            })
            .collect();
        Scene {
            strides,
            poses,
            jolted,
            has_camera: watched.iter().any(|it| it.is_camera),
            floor: site.floor.as_ref(),
        }
    }

    fn check_one(
        &mut self,
        now: Time,
        circle: &[usize],
        site: &Site,
        sensor: &mut Sensor,
        notices: &mut Vec<Notice>,
    ) {
        let own = &self.sensors[circle[0]];
        let (is_settling, is_named) = (
            own.correction.is_some_and(|it| now - it.1 < SETTLING),
            own.displacement
                .as_ref()
                .is_some_and(|it| it.calibration.is_none()),
        );
        for window in WINDOWS {
            let scene = self.scene(circle, now - window, site);
            // Just after a bump, the strides from before it would still bear the old pose out.
            let is_suspect = is_settling || is_named || (window == WINDOWS[0] && scene.jolted[0]);
            if !is_suspect && scene.bears_out(window / WINDOWS[1]) {
                return;
            }
            let (present, finding) = scene.examine(0);
            let settled = (is_settling && window == WINDOWS[1])
                .then(|| scene.meet(0, |meeting| meeting.fit(&Pose::default(), false)));
            if let Some(finding) = finding {
                let rivals = (1..circle.len()).filter_map(|other| {
                    Some((
                        other,
                        self.scene(&self.circle(circle[other]), now - window, site)
                            .examine(0)
                            .1?,
                    ))
                });
                let Some(is_sure) = scene.blame(&finding, rivals) else {
                    return;
                };
                return self.sensors[circle[0]]
                    .name(now, window, &finding, is_sure, site, sensor, notices);
            } else if let Some(fitted) = settled.filter(|fitted| {
                Meeting::is_pinned(&fitted.evidence) && fitted.error < PLACING.most_error / 2.0
            }) {
                return self.sensors[circle[0]].correct(now, fitted.poses[0], site, sensor);
            } else if is_named
                && window == WINDOWS[1]
                && present.nats >= 2.0 * PLACING.least_evidence
            {
                self.sensors[circle[0]].displacement = None;
                notices.push(Notice::Recovered {
                    sensor: sensor.id.clone(),
                    what: "agrees with its neighbours again",
                });
            }
        }
    }
}

impl Watched {
    fn pose(&self) -> Pose {
        self.correction.map(|it| it.0).unwrap_or_default()
    }

    fn take(&mut self, frame: &Frame, sensor: &Sensor) {
        self.is_camera |= frame
            .observations
            .first()
            .is_some_and(|seen| seen.covariance[0] > 0.0);
        let sure = frame
            .observations
            .iter()
            .filter(|seen| seen.confidence.is_none_or(|confidence| confidence >= 0.5));
        let has_ids = sensor.ids.is_reliable();
        self.cutter.take(
            frame.time,
            sure.map(|seen| (seen.id.as_ref().filter(|_| has_ids), seen.position)),
        );
    }

    #[expect(
        clippy::too_many_arguments,
        reason = "the finding, and all that it changes"
    )]
    fn name(
        &mut self,
        now: Time,
        window: f64,
        found: &Finding,
        is_sure: bool,
        site: &Site,
        sensor: &mut Sensor,
        notices: &mut Vec<Notice>,
    ) {
        let lies = format!(
            "puts people {:.1} m from where its neighbours expect them",
            found.metres
        );
        let what = if is_sure && found.is_pinned && !self.is_camera {
            let since = self
                .cutter
                .jolted
                .unwrap_or_default()
                .max(now - window)
                .seconds();
            self.cutter.strides = self.cutter.strides.during(|time| time > since);
            (self.correction, self.cutter.jolted, sensor.registration) =
                (None, None, Default::default());
            self.correct(now, found.pose, site, sensor);
            let Some(Displacement {
                calibration: Some(line),
                ..
            }) = &self.displacement
            else {
                (self.correction, self.displacement) = (None, None);
                return notices.push(Notice::Recovered {
                    sensor: sensor.id.clone(),
                    what: "is back where the site file has it",
                });
            };
            format!(
                "{lies}. It is corrected; to keep that, give it this line in the site file: {line}"
            )
        } else if self
            .displacement
            .as_ref()
            .is_none_or(|known| known.calibration.is_some())
        {
            self.displacement = Some(Displacement {
                metres: found.metres,
                calibration: None,
            });
            let alternative = if is_sure {
                ""
            } else {
                ", or else a neighbour has moved"
            };
            format!(
                "{lies}{alternative}. It is not corrected; place it with `throng calibrate --again`, or with `throng edit`"
            )
        } else {
            return;
        };
        notices.push(Notice::Fault(Fault::new(
            &sensor.id,
            FaultKind::Moved,
            what,
        )));
    }

    fn correct(&mut self, now: Time, pose: Pose, site: &Site, sensor: &Sensor) {
        let metres = pose.distance(&Pose::default(), self.cutter.strides.positions());
        let (given, scale) = site
            .calibrations
            .get(&sensor.id)
            .map_or((Pose::default(), 1.0), Calibration::similarity);
        self.correction = Some((pose, self.correction.map_or(now, |it| it.1)));
        self.displacement = (metres > PLACING.moved / 2.0).then(|| Displacement {
            metres,
            calibration: Some(pose.after(&given).as_key(scale)),
        });
    }
}
