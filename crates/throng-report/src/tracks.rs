//! Whole tracks, as the sensors numbered them.

use std::io::Write;

use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_feed::Logs;
use throng_floor::{Bounds, Vec2};
use throng_models::lattice::{LONGEST_INTERVAL, Walk};
use throng_replay::Notices;
use throng_site::Site;
use throng_store::Run;
use throng_tracker::{DOORSTEP, KnownExit, SiteMap};

/// An id that comes back after so many seconds is someone else.
const REUSE: f64 = 60.0;

#[derive(Clone, Debug, Default)]
pub struct Track {
    pub sensor: SmolStr,
    pub id: SmolStr,
    /// Seconds and position, in order of time.
    pub points: Vec<(f64, Vec2)>,
}

impl Track {
    /// The stretches between gaps.
    pub fn stretches(&self) -> impl Iterator<Item = &[(f64, Vec2)]> {
        self.points.chunk_by(|a, b| b.0 - a.0 <= LONGEST_INTERVAL)
    }

    /// The position at a time, unless that falls outside the track or in a gap.
    pub fn at(&self, time: f64) -> Option<Vec2> {
        const SLACK: f64 = 1e-4;
        let next = self.points.partition_point(|point| point.0 < time - SLACK);
        let &(to, end) = self.points.get(next)?;
        if to - time <= SLACK {
            return Some(end);
        }
        let &(from, start) = self.points.get(next.checked_sub(1)?)?;
        (to - from <= LONGEST_INTERVAL).then(|| start.lerp(&end, (time - from) / (to - from)))
    }
}

pub fn bounds(tracks: &[Track]) -> Option<Bounds> {
    Bounds::around(
        tracks
            .iter()
            .flat_map(|track| &track.points)
            .map(|point| point.1),
    )
}

/// Whose ids a log holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Ids {
    /// Each sensor numbers people in its own way.
    OfSensors,
    /// An id is one person, whichever sensor a row names.
    OfPeople,
}

/// In order of their first observations.
pub fn from_logs(logs: Logs, ids: Ids) -> Result<Vec<Track>> {
    let (mut tracks, mut open, mut notices) = (
        Vec::<Track>::new(),
        FxHashMap::default(),
        Notices::new(false),
    );
    for entry in logs {
        let (line, decoded) = entry?;
        notices.review(&line, &decoded);
        for frame in decoded.frames {
            for (id, position) in frame
                .observations
                .into_iter()
                .filter_map(|seen| Some((seen.id?, seen.position)))
            {
                let owner = (ids == Ids::OfSensors).then(|| frame.sensor.clone());
                let (time, index) = (
                    frame.time.seconds(),
                    open.entry((owner, id.clone())).or_insert(usize::MAX),
                );
                if tracks
                    .get(*index)
                    .and_then(|track| track.points.last())
                    .is_none_or(|last| time - last.0 > REUSE)
                {
                    *index = tracks.len();
                    tracks.push(Track {
                        sensor: frame.sensor.clone(),
                        id,
                        points: Vec::new(),
                    });
                }
                tracks[*index].points.push((time, position));
            }
        }
    }
    if tracks.is_empty() {
        bail!("the logs hold no tracks with ids");
    }
    tracks
        .iter_mut()
        .for_each(|track| track.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    Ok(tracks)
}

/// One for each person and floor, as it lies in a drawing of the site.
pub fn from_run(run: &Run, site: &throng_site::Site) -> Result<Vec<Track>> {
    let mut tracks = std::collections::BTreeMap::<_, Track>::new();
    run.read_estimates(|row| {
        let blank = || Track {
            id: smol_str::format_smolstr!("{}", row.person),
            ..Track::default()
        };
        if let Some(position) = site.drawn_at(row.floor.as_deref(), row.position) {
            tracks
                .entry((row.person, row.floor.clone()))
                .or_insert_with(blank)
                .points
                .push((row.time.seconds(), position));
        }
    })?;
    Ok(tracks.into_values().collect())
}

/// Teaches a lattice whole tracks, with the way to each one's exit. A floor with no exits learns
/// them as it goes.
pub fn teach(map: &mut SiteMap, site: &Site, tracks: &[Track]) {
    let areas = |map: &SiteMap| {
        site.exits
            .iter()
            .cloned()
            .chain(map.exits.iter().filter_map(KnownExit::learned_area))
            .collect::<Vec<_>>()
    };
    map.adopt_exits(&site.exits);
    for batch in tracks.chunks(50) {
        let exits = areas(map);
        for track in batch {
            let (mut walk, end) = (Walk::default(), track.points[track.points.len() - 1].1);
            for &(time, position) in &track.points {
                map.lattice.snap_next(&mut walk, time, position);
                map.note_fresh(&walk);
                walk.judge(&mut map.lattice.catch_up());
            }
            let depths = exits
                .iter()
                .map(|exit| exit.area.depth(end))
                .enumerate()
                .filter(|&(_, depth)| depth >= -DOORSTEP);
            map.finish(
                &walk,
                depths
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .map(|(exit, _)| exit),
            );
        }
        while site.exits.is_empty() && map.learn_exit() {}
    }
}

/// Writes `time,id,x,y`, which `replay` reads.
pub struct TrackWriter<W: Write>(W);

impl<W: Write> TrackWriter<W> {
    pub fn new(mut out: W) -> Result<Self> {
        writeln!(out, "time,id,x,y")?;
        Ok(Self(out))
    }

    pub fn write(&mut self, time: f64, id: u64, position: Vec2) -> Result<()> {
        Ok(writeln!(
            self.0,
            "{},{id},{:.4},{:.4}",
            (time * 1e6).round() / 1e6,
            position.x,
            position.y
        )?)
    }

    pub fn into_inner(self) -> W {
        self.0
    }
}
