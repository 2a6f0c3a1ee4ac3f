//! What each sensor of a recording saw: its strides, and a sample of its frames and tracks.

use std::collections::BTreeMap;

use anyhow::Result;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_feed::Logs;
use throng_floor::{Vec2, unit};
use throng_replay::Notices;
use throng_report::tracks::Track;
use throng_site::{MOST_SENSORS, Site};
use throng_tracker::{Cutter, FOOT_RADIUS, Frame, MeasuredPoints, Space, Strides, into_pixels};

/// Of a sensor, so many frames with people are kept, at least so many seconds apart; and so many
/// points of its tracks.
const MOST_FRAMES: usize = 6000;
const FRAME_SECONDS: f64 = 0.09;
const MOST_POINTS: usize = 30_000;
/// Ids only number the frame if more than this share of them jump by over a metre from one frame to
/// the next.
const MOST_JUMPS: f64 = 0.1;

#[derive(Default)]
pub struct Seen {
    pub id: SmolStr,
    /// Whether its places are still in a camera's image, and what they are measured in.
    pub is_of_image: bool,
    pub space: Space,
    pub strides: Strides,
    pub frames: Vec<MeasuredPoints>,
    /// An observation without an id is a track of one point.
    pub tracks: Vec<Track>,
    /// Whether all of its observations are finished tracks on a plane.
    pub has_tracks: bool,
}

#[derive(Default)]
struct Reading {
    seen: Seen,
    cutter: Cutter,
    /// By id, the place in `seen.tracks`.
    open: FxHashMap<SmolStr, usize>,
    points: usize,
    /// Steps of one id, and those that jumped.
    steps: [f64; 2],
    lacks_ids: bool,
}

impl Seen {
    pub fn places(&self) -> impl Iterator<Item = Vec2> {
        self.frames.iter().flat_map(|frame| &frame.1).copied()
    }

    /// In order of id. A sensor that is not placed keeps its own coordinates, in metres or in
    /// pixels.
    pub fn read(logs: Logs, site: &Site) -> Result<Vec<Self>> {
        let (mut readings, mut notices) =
            (BTreeMap::<SmolStr, Reading>::new(), Notices::new(false));
        for entry in logs {
            let (place, decoded) = entry?;
            notices.review(&place, &decoded);
            for frame in decoded.frames {
                if readings.len() < MOST_SENSORS || readings.contains_key(&frame.sensor) {
                    readings
                        .entry(frame.sensor.clone())
                        .or_default()
                        .take(frame, site);
                }
            }
        }
        let finish = |(id, mut reading): (SmolStr, Reading)| {
            reading.seen.frames.sort_by(|a, b| a.0.total_cmp(&b.0));
            let has_tracks = reading.trusts_ids() && !reading.lacks_ids;
            Self {
                id,
                has_tracks,
                strides: reading.cutter.finish(),
                ..reading.seen
            }
        };
        Ok(readings.into_iter().map(finish).collect())
    }
}

impl Reading {
    fn trusts_ids(&self) -> bool {
        self.steps[1] <= 5.0 + MOST_JUMPS * self.steps[0]
    }

    fn take(&mut self, mut frame: Frame, site: &Site) {
        let (unplaced, camera) = (
            site.unplaced.get(&frame.sensor),
            site.calibrations
                .get(&frame.sensor)
                .and_then(|it| it.camera.as_ref()),
        );
        let (size, has_boxes) = (
            unplaced.and_then(|it| it.size),
            frame.observations.iter().any(|seen| seen.edges.is_some()),
        );
        self.seen.is_of_image |=
            frame.space != Space::Floor && (frame.space.is_image() || has_boxes || size.is_some());
        self.seen.space = frame.space;
        frame
            .observations
            .retain(|seen| seen.confidence.is_none_or(|confidence| confidence >= 0.5));
        for seen in &mut frame.observations {
            size.into_iter()
                .for_each(|size| into_pixels(seen, frame.space, size));
            seen.position *= unplaced.and_then(|it| it.scale).unwrap_or(1.0);
            // A box ends at the nearest shoe.
            if let Some(camera) = camera.filter(|_| seen.edges.is_some()) {
                seen.position += unit(seen.position - camera.position.xy()) * FOOT_RADIUS;
            }
            self.lacks_ids |= seen.id.is_none() || seen.edges.is_some();
        }
        let (time, trusts_ids) = (frame.time.seconds(), self.trusts_ids());
        if !self.seen.is_of_image {
            self.cutter.take(
                frame.time,
                frame
                    .observations
                    .iter()
                    .map(|seen| (seen.id.as_ref().filter(|_| trusts_ids), seen.position)),
            );
        }
        let frames = &mut self.seen.frames;
        if frames.len() < MOST_FRAMES
            && !frame.observations.is_empty()
            && frames
                .last()
                .is_none_or(|last| (time - last.0).abs() >= FRAME_SECONDS)
        {
            frames.push((
                time,
                frame
                    .observations
                    .iter()
                    .map(|seen| seen.position)
                    .collect(),
            ));
        }
        for seen in frame
            .observations
            .into_iter()
            .take(MOST_POINTS.saturating_sub(self.points))
        {
            let (tracks, known) = (
                &mut self.seen.tracks,
                seen.id.as_ref().and_then(|id| self.open.get(id)).copied(),
            );
            let before = known
                .and_then(|index| tracks[index].points.last())
                .filter(|last| (0.0..1.0).contains(&(time - last.0)));
            let has_jumped = before.map(|last| {
                !self.seen.is_of_image
                    && (seen.position - last.1).norm() > 0.7 + 3.0 * (time - last.0)
            });
            has_jumped.into_iter().for_each(|jumped| {
                self.steps = [self.steps[0] + 1.0, self.steps[1] + f64::from(jumped)]
            });
            match known.filter(|_| has_jumped == Some(false)) {
                Some(index) => tracks[index].points.push((time, seen.position)),
                None => {
                    self.open
                        .extend(seen.id.clone().map(|id| (id, tracks.len())));
                    tracks.push(Track {
                        sensor: frame.sensor.clone(),
                        id: seen.id.unwrap_or_default(),
                        points: vec![(time, seen.position)],
                    });
                }
            }
            self.points += 1;
        }
    }
}
