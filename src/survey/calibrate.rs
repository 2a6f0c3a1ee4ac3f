//! Places the sensors of a site that are not placed yet, and writes what it finds into the site
//! file.

use std::collections::BTreeMap;

use throng_floor::{Vec2, unit};
use throng_site::{Rewrite, Site};
use throng_tracker::{
    Calibration, Cutter, FOOT_RADIUS, MeasuredPoints, Placement, Refusal, Time, Unplaced, View,
    find_view, survey,
};

use super::draft::{coverage, noise};
use super::seen::Seen;

/// A camera is tried against so many placed sensors: those whose head counts rise and fall most
/// like its own.
const MOST_REFERENCES: usize = 4;
/// So many neighbours are named as evidence.
const NAMED: usize = 4;

pub enum Outcome {
    /// The site file says where it is.
    Known,
    /// Nothing was placed, so its coordinates become the floor's.
    Anchor,
    Posed(Placement),
    /// A camera, with its marks, the sensor that it was held against, and the feet that matched and
    /// their residual.
    Viewed {
        marks: Vec<[f64; 4]>,
        reference: usize,
        feet: usize,
        residual: f64,
    },
    Refused(Refusal),
}

impl Outcome {
    pub fn is_placed(&self) -> bool {
        !matches!(self, Self::Refused(_))
    }

    /// With the sensors that it names numbered after so many others.
    pub fn after(mut self, others: usize) -> Self {
        match &mut self {
            Self::Posed(placement) => placement
                .neighbours
                .iter_mut()
                .for_each(|it| it.0 += others),
            Self::Viewed { reference, .. } => *reference += others,
            _ => {}
        }
        self
    }

    /// How sure it is, and on what evidence.
    pub fn describe(&self, sensors: &[Seen]) -> String {
        match self {
            Self::Known => "The site file says where it is.".into(),
            Self::Anchor => {
                "No sensor was placed, so its coordinates are taken for the floor's.".into()
            }
            Self::Refused(refusal) => format!("It is not placed. {refusal}"),
            Self::Viewed {
                reference,
                feet,
                residual,
                ..
            } => {
                format!(
                    "It is placed by {feet} feet that {:?} saw too. They agree to {residual:.2} m.",
                    sensors[*reference].id
                )
            }
            Self::Posed(Placement {
                error, neighbours, ..
            }) => {
                let evidence = neighbours.iter().take(NAMED).map(
                    |&(other, overlaps, crossings)| match overlaps > crossings {
                        true => {
                            format!("{:.0} in an overlap with {:?}", overlaps, sensors[other].id)
                        }
                        false => format!(
                            "{:.0} across a blind spot from {:?}",
                            crossings, sensors[other].id
                        ),
                    },
                );
                format!(
                    "It is placed to about {:.2} m. The walks that match are {}.",
                    error.max(0.01),
                    Vec::from_iter(evidence).join(", ")
                )
            }
        }
    }
}

/// For each sensor that was seen, in the same order. Those that get placed are moved onto the
/// floor.
pub fn place(sensors: &mut [Seen], site: &Site) -> Vec<Outcome> {
    let is_known = |seen: &Seen| !seen.is_of_image && !site.unplaced.contains_key(&seen.id);
    let first = |seen: &Seen| {
        if is_known(seen) {
            Outcome::Known
        } else {
            Outcome::Refused(Refusal::NoEvidence)
        }
    };
    let mut outcomes = Vec::from_iter(sensors.iter().map(first));
    if site.floor.is_none() && !outcomes.iter().any(Outcome::is_placed) {
        let busiest = (0..sensors.len())
            .filter(|&it| !sensors[it].is_of_image)
            .max_by_key(|&it| sensors[it].strides.positions().count());
        busiest
            .into_iter()
            .for_each(|sensor| outcomes[sensor] = Outcome::Anchor);
    }
    let mut tried = Vec::new();
    loop {
        place_by_strides(sensors, &mut outcomes, site);
        if !place_cameras(sensors, &mut outcomes, site, &mut tried) {
            return outcomes;
        }
    }
}

fn place_by_strides(sensors: &mut [Seen], outcomes: &mut [Outcome], site: &Site) {
    let known = Vec::from_iter(outcomes.iter().map(Outcome::is_placed));
    if !known.contains(&true)
        || sensors
            .iter()
            .zip(&known)
            .all(|(seen, &known)| known || seen.is_of_image)
    {
        return;
    }
    let strides = Vec::from_iter(
        sensors
            .iter_mut()
            .map(|seen| std::mem::take(&mut seen.strides)),
    );
    let found = survey(&strides, &known, site.floor.as_ref());
    for (((seen, outcome), strides), found) in
        sensors.iter_mut().zip(outcomes).zip(strides).zip(found)
    {
        seen.strides = strides;
        match found {
            _ if outcome.is_placed() || seen.is_of_image => {}
            Ok(placement) => {
                seen.move_by(|place| Some(placement.pose.place(place)));
                seen.strides
                    .0
                    .iter_mut()
                    .flatten()
                    .for_each(|stride| *stride = stride.moved_by(&placement.pose));
                *outcome = Outcome::Posed(placement);
            }
            Err(refusal) => *outcome = Outcome::Refused(refusal),
        }
    }
}

/// Returns whether it placed any. `tried` holds each camera with each sensor that it has been held
/// against.
fn place_cameras(
    sensors: &mut [Seen],
    outcomes: &mut [Outcome],
    site: &Site,
    tried: &mut Vec<[usize; 2]>,
) -> bool {
    let (mut has_placed, placed) = (
        false,
        Vec::from_iter((0..sensors.len()).filter(|&it| outcomes[it].is_placed())),
    );
    for camera in (0..sensors.len()).filter(|it| !placed.contains(it)) {
        let (seen, own) = (
            &sensors[camera],
            site.unplaced
                .get(&sensors[camera].id)
                .cloned()
                .unwrap_or_default(),
        );
        let undistort = |foot: &Vec2| {
            own.lens
                .as_ref()
                .map_or(Some(*foot), |lens| lens.undistort(*foot))
        };
        let feet = Vec::from_iter(
            seen.frames
                .iter()
                .map(|(time, feet)| (*time, feet.iter().filter_map(undistort).collect())),
        );
        let mut references = Vec::from_iter(
            placed
                .iter()
                .filter(|_| seen.is_of_image)
                .map(|&it| (likeness(&feet, &sensors[it].frames), it)),
        );
        references.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, reference) in references.into_iter().take(MOST_REFERENCES) {
            if tried.contains(&[camera, reference]) {
                continue;
            }
            tried.push([camera, reference]);
            let found = find_view(&feet, &sensors[reference].frames);
            match found.and_then(|view| {
                Ok((
                    calibration(&view, &sensors[camera], &own).ok_or(Refusal::NoEvidence)?,
                    view,
                ))
            }) {
                Ok((calibration, view)) => {
                    let marks = calibration
                        .pairs
                        .iter()
                        .map(|(foot, place)| [foot.x, foot.y, place.x, place.y])
                        .collect();
                    outcomes[camera] = Outcome::Viewed {
                        marks,
                        reference,
                        feet: view.pairs.len(),
                        residual: view.residual(),
                    };
                    sensors[camera].put_on_floor(&calibration);
                    has_placed = true;
                    break;
                }
                Err(refusal) => outcomes[camera] = Outcome::Refused(refusal),
            }
        }
    }
    has_placed
}

/// The correlation of two sensors' head counts, second by second.
fn likeness(one: &[MeasuredPoints], other: &[MeasuredPoints]) -> f64 {
    let mut counts = BTreeMap::<i64, Vec2>::new();
    for (side, frames) in [one, other].into_iter().enumerate() {
        frames.iter().for_each(|(time, people)| {
            counts.entry(*time as i64).or_default()[side] = people.len() as f64
        });
    }
    let mean = counts.values().sum::<Vec2>() / counts.len().max(1) as f64;
    let spread: nalgebra::Matrix2<f64> = counts
        .values()
        .map(|count| (count - mean) * (count - mean).transpose())
        .sum();
    spread.m12 / (spread.m11 * spread.m22).sqrt().max(1e-9)
}

/// By marks at the outermost feet that matched, in eight directions.
fn calibration(view: &View, seen: &Seen, own: &Unplaced) -> Option<Calibration> {
    let straight = |foot: Vec2| {
        own.lens
            .as_ref()
            .map_or(Some(foot), |lens| lens.undistort(foot))
    };
    let (span, matched) = (
        throng_floor::Bounds::around(view.pairs.iter().map(|pair| pair.1))?,
        |place: &Vec2| {
            view.pairs
                .iter()
                .any(|pair| pair.1.metric_distance(place) < 0.2)
        },
    );
    let feet = Vec::from_iter(
        seen.places()
            .step_by(1 + seen.frames.len() / 1000)
            .filter_map(|foot| Some((foot, view.place(straight(foot)?).filter(matched)?))),
    );
    let outermost = |turn: u32| {
        let way = Vec2::new(
            (f64::from(turn) * std::f64::consts::FRAC_PI_4).cos(),
            (f64::from(turn) * std::f64::consts::FRAC_PI_4).sin(),
        )
        .component_div(&span.size());
        feet.iter()
            .max_by(|a, b| a.1.dot(&way).total_cmp(&b.1.dot(&way)))
            .copied()
    };
    let mut marks = Vec::from_iter(
        (0..8)
            .filter_map(outermost)
            .chain(feet.get(feet.len() / 2).copied()),
    );
    marks.dedup();
    let by_axes = Calibration::from_marks(marks.clone(), own.size, own.lens.clone()).ok()?;
    // The places were those of bodies' axes, and a mark is where the shoe is.
    let Some(camera) = &by_axes.camera else {
        return Some(by_axes);
    };
    marks
        .iter_mut()
        .for_each(|(_, place)| *place -= unit(*place - camera.position.xy()) * FOOT_RADIUS);
    Calibration::from_marks(marks, own.size, own.lens.clone()).ok()
}

impl Seen {
    fn move_by(&mut self, place: impl Fn(Vec2) -> Option<Vec2>) {
        self.frames
            .iter_mut()
            .for_each(|frame| frame.1 = frame.1.iter().filter_map(|&own| place(own)).collect());
        for track in &mut self.tracks {
            track.points = track
                .points
                .iter()
                .filter_map(|&(time, own)| Some((time, place(own)?)))
                .collect();
        }
        self.tracks.retain(|track| !track.points.is_empty());
    }

    fn put_on_floor(&mut self, calibration: &Calibration) {
        let axis = |foot: Vec2| {
            calibration.camera.as_ref().map_or(foot, |camera| {
                foot + unit(foot - camera.position.xy()) * FOOT_RADIUS
            })
        };
        self.move_by(|foot| Some(axis(calibration.place(foot)?.0)));
        let mut cutter = Cutter::default();
        for (time, places) in &self.frames {
            cutter.take(
                Time::from_seconds(*time).unwrap_or_default(),
                places.iter().map(|&place| (None, place)),
            );
        }
        (self.strides, self.is_of_image) = (cutter.finish(), false);
    }
}

/// The coverage and the noise that the file gives stay, unless the sensor has just been placed.
pub fn write(sensors: &[Seen], outcomes: &[Outcome], file: &mut Rewrite) {
    for (seen, outcome) in sensors.iter().zip(outcomes) {
        let (id, is_known) = (&seen.id, matches!(outcome, Outcome::Known));
        if !is_known {
            file.set_placed(id, outcome.is_placed(), &outcome.describe(sensors));
        }
        match outcome {
            Outcome::Posed(placement) => file.set_pose(id, &placement.pose),
            Outcome::Viewed { marks, .. } => file.set_marks(id, marks),
            Outcome::Refused(_) => continue,
            Outcome::Known | Outcome::Anchor => {}
        }
        // A camera's follows from its picture.
        if file.has_sensor_key(id, "camera") {
            continue;
        }
        if let Some(shape) =
            coverage(seen.places()).filter(|_| !is_known || !file.has_sensor_key(id, "coverage"))
        {
            file.set_sensor_key(id, "coverage", shape);
        }
        if let Some(noise) =
            noise(&seen.tracks).filter(|_| seen.has_tracks && !file.has_sensor_key(id, "noise"))
        {
            file.set_sensor_key(id, "noise", noise);
        }
    }
}
