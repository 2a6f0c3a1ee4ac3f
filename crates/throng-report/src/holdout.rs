//! Scoring without a truth: part of the log is hidden from the filter, which is then asked where
//! those people were.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};
use throng_feed::{Frame, Logs};
use throng_floor::Vec2;
use throng_replay::{Feeding, new_engine};
use throng_site::{Area, Site};
use throng_store::Placing;
use throng_tracker::{Engine, Rows, Time};

use super::truth::{Misses, NEAR};

/// The error charged for someone who has been lost, and the most for anyone, in metres.
pub const CAP: f64 = 3.0;

pub enum Blindfold {
    Region(Area),
    /// All frames in the last `seconds` of each `period`.
    Stretches {
        seconds: f64,
        period: f64,
    },
}

/// One track's time out of sight.
struct Spell {
    last_seen: (Time, Vec2),
    hidden: Vec<(Time, Vec2)>,
    /// Where it was a second after it came back.
    after: Option<(Time, Vec2)>,
}

#[derive(Default)]
struct Followed {
    last_seen: Option<(Time, Vec2)>,
    /// Its latest spell, and whether that still lasts.
    spell: Option<(usize, bool)>,
}

#[derive(Debug, Default)]
pub struct Holdout {
    pub spells: usize,
    pub found: Misses,
    pub lost: u64,
    /// Spells after which the track came back, and those after which it was the same person.
    pub handovers: (u64, u64),
}

impl Holdout {
    pub fn error(&self) -> Option<f64> {
        let total = self.found.count + self.lost;
        (total > 0).then(|| {
            (self.found.mean().unwrap_or(0.0) * self.found.count as f64 + CAP * self.lost as f64)
                / total as f64
        })
    }
}

#[derive(Default)]
struct Memory {
    ticks: BTreeMap<Time, Vec<Placing>>,
}

impl Memory {
    /// Everyone at an instant, taken back from its tick.
    fn at(&self, time: Time, step: f64) -> impl Iterator<Item = Placing> {
        let rows = self.ticks.get(&time.round_up(step)).into_iter().flatten();
        rows.map(move |row| Placing {
            position: row.position - row.velocity * (row.time - time),
            ..row.clone()
        })
    }

    fn person_at(&self, (time, position): (Time, Vec2), step: f64) -> Option<i64> {
        let distances = self
            .at(time, step)
            .map(|row| ((row.position - position).norm(), row.person));
        distances
            .filter(|&(distance, _)| distance < NEAR)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, person)| person)
    }
}

impl Blindfold {
    /// Takes the hidden observations out. A track that comes back gets a new id, as it would from a
    /// real blind spot.
    fn apply(
        &self,
        frame: &mut Frame,
        tracks: &mut FxHashMap<(SmolStr, SmolStr), Followed>,
        spells: &mut Vec<Spell>,
    ) -> bool {
        let is_dark = matches!(self, Self::Stretches { seconds, period } if frame.time.seconds().rem_euclid(*period) >= period - seconds);
        frame.observations.retain_mut(|seen| {
            let is_hidden =
                is_dark || matches!(self, Self::Region(area) if area.contains(seen.position));
            let Some(id) = &mut seen.id else {
                return !is_hidden;
            };
            let (track, point) = (
                tracks
                    .entry((frame.sensor.clone(), id.clone()))
                    .or_default(),
                (frame.time, seen.position),
            );
            match (is_hidden, track.spell, track.last_seen) {
                (true, Some((spell, true)), _) => spells[spell].hidden.push(point),
                (true, _, Some(last_seen)) => {
                    track.spell = Some((spells.len(), true));
                    spells.push(Spell {
                        last_seen,
                        hidden: vec![point],
                        after: None,
                    });
                }
                (true, ..) => {}
                (false, spell, _) => {
                    track.last_seen = Some(point);
                    if let Some((index, _)) = spell {
                        let spell = &mut spells[index];
                        spell.after = spell.after.or(spell
                            .hidden
                            .last()
                            .filter(|last| frame.time - last.0 >= 1.0)
                            .map(|_| point));
                        (track.spell, *id) =
                            (Some((index, false)), format_smolstr!("{id}~{index}"));
                    }
                }
            }
            !is_hidden
        });
        !is_dark
    }
}

pub fn hold_out(mut site: Site, logs: Logs, blindfold: &Blindfold) -> Result<Holdout> {
    site.forecast.horizons.clear();
    if let Blindfold::Region(region) = blindfold {
        site.sensors
            .iter_mut()
            .filter_map(|sensor| sensor.coverage.as_mut())
            .for_each(|coverage| *coverage = coverage.without(region));
    }
    let (step, site, mut memory) = (site.filter.step, Arc::new(site), Memory::default());
    let mut remember = |_: &Engine, rows: &mut Rows| {
        memory.ticks.extend(rows.estimates.first().map(|first| {
            (
                first.time,
                rows.estimates.iter().map(Placing::from).collect(),
            )
        }));
        Ok(())
    };
    let (mut engine, mut feeding) = (new_engine(&site)?, Feeding::new(&site, &mut remember));
    let (mut tracks, mut spells) = (FxHashMap::default(), Vec::new());
    for entry in logs {
        let (place, mut decoded) = entry?;
        decoded
            .frames
            .retain_mut(|frame| blindfold.apply(frame, &mut tracks, &mut spells));
        feeding.take(&mut engine, &place, decoded)?;
    }
    feeding.end(&mut engine)?;

    let mut result = Holdout::default();
    for spell in &spells {
        let Some(person) = memory.person_at(spell.last_seen, step) else {
            continue;
        };
        result.spells += 1;
        for &(time, position) in &spell.hidden {
            match memory.at(time, step).find(|row| row.person == person) {
                Some(row) => result.found.add(&row, position, CAP),
                None => result.lost += 1,
            }
        }
        // Noise at the region's edge makes spells of a frame or two, which say nothing about
        // handing over.
        if let Some(after) = spell.after.filter(|_| {
            spell
                .hidden
                .last()
                .is_some_and(|last| last.0 - spell.last_seen.0 >= 1.0)
        }) {
            result.handovers = (
                result.handovers.0 + 1,
                result.handovers.1 + u64::from(memory.person_at(after, step) == Some(person)),
            );
        }
    }
    Ok(result)
}
