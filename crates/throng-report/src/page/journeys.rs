//! Who went from where to where, and how long it took them.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;

use anyhow::Result;
use throng_floor::{Bounds, Vec2, left_of, unit};
use throng_store::Run;
use throng_tracker::Time;

use super::document::{Block, Section};
use super::passages::Passages;
use crate::plot::{INK, Mark, PALETTE, Panel};
use crate::table::{Cell, Table};

const UNKNOWN: &str = "unknown";
/// Durations are counted in so many bins for each factor of e, which keeps a quantile within 0.25%.
const BINS: f64 = 200.0;
/// In pixels.
const WIDEST_ARROW: f64 = 22.0;

/// An entrance and an exit. One that is not known comes last.
type Ends = [(bool, String); 2];

#[derive(Default)]
struct Followed {
    people: f64,
    metres: f64,
    durations: BTreeMap<i32, f64>,
}

#[derive(Default)]
pub struct Journeys {
    people: BTreeMap<Ends, f64>,
    followed: BTreeMap<Ends, Followed>,
    /// Those who proved to be someone else.
    pub continued: u64,
    /// Whether `people` has those too whom no sensor followed all the way.
    pub has_unseen: bool,
}

fn ends(names: [Option<&str>; 2]) -> Ends {
    names.map(|name| (name.is_none(), name.unwrap_or(UNKNOWN).into()))
}

impl Followed {
    fn quantile(&self, share: f64) -> Option<f64> {
        let mut below = 0.0;
        let (&bin, _) = self.durations.iter().find(|(_, people)| {
            below += *people;
            below >= share * self.people
        })?;
        Some((f64::from(bin) / BINS).exp())
    }
}

impl Journeys {
    /// The exits get their passages on the way.
    pub fn read(run: &Run, uses_sums: bool, passages: &mut Passages) -> Result<Self> {
        let mut journeys = Self::default();
        if uses_sums {
            journeys.read_sums(run, passages)?;
        }

        run.read("journeys", |batch| {
            let (entrances, exits) = (
                batch.optional_texts("entrance")?,
                batch.optional_texts("exit")?,
            );
            let (duration, distance, continued) = (
                batch.floats("duration")?,
                batch.floats("distance")?,
                batch.optional_floats("continued_as")?,
            );
            let times = [batch.integers("first_time")?, batch.integers("last_time")?];
            journeys.continued += continued.iter().flatten().count() as u64;
            for row in (0..duration.len()).filter(|&row| continued[row].is_none()) {
                let names = [entrances[row].as_deref(), exits[row].as_deref()];
                let followed = journeys.followed.entry(ends(names)).or_default();
                followed.people += 1.0;
                followed.metres += distance[row];
                *followed
                    .durations
                    .entry((BINS * duration[row].max(0.01).ln()).round() as i32)
                    .or_default() += 1.0;
                if !journeys.has_unseen {
                    *journeys.people.entry(ends(names)).or_default() += 1.0;
                    passages.add_journey(names, times.each_ref().map(|time| Time(time[row])), 1.0);
                }
            }
            Ok(())
        })?;
        Ok(journeys)
    }

    /// Where journeys are shared out or unseen, the origin-destination table knows more than the list of them.
    fn read_sums(&mut self, run: &Run, passages: &mut Passages) -> Result<()> {
        self.has_unseen = run.extent_of("journeys")?.is_none();
        run.read("origin_destination", |batch| {
            self.has_unseen |= batch
                .optional_floats("expected_people")?
                .iter()
                .flatten()
                .any(|people| people.fract() != 0.0);
            Ok(())
        })?;
        if !self.has_unseen {
            return Ok(());
        }
        passages.are_exits_summed = true;
        run.read("origin_destination", |batch| {
            let (entrances, exits, periods) = (
                batch.optional_texts("entrance")?,
                batch.optional_texts("exit")?,
                batch.integers("period")?,
            );
            for (row, (expected, &whole)) in batch
                .optional_floats("expected_people")?
                .into_iter()
                .zip(&batch.floats("people")?)
                .enumerate()
            {
                let (names, people) = (
                    [entrances[row].as_deref(), exits[row].as_deref()],
                    expected.unwrap_or(whole),
                );
                *self.people.entry(ends(names)).or_default() += people;
                passages.add_journey(names, [Time(periods[row]); 2], people);
            }
            Ok(())
        })
    }

    pub fn total(&self) -> f64 {
        self.people.values().sum()
    }

    pub fn commonest(&self) -> f64 {
        self.people.values().copied().fold(0.0, f64::max)
    }

    fn places(&self, end: usize) -> BTreeSet<&(bool, String)> {
        self.people.keys().map(|ends| &ends[end]).collect()
    }

    fn matrix(&self) -> Table {
        let exits = self.places(1);
        let row = |name: &str, entrance: Option<&(bool, String)>| {
            let own = Vec::from_iter(
                self.people
                    .iter()
                    .filter(|(ends, _)| entrance.is_none_or(|it| ends[0] == *it)),
            );
            let to = |exit: Option<&(bool, String)>| {
                Cell::count(
                    own.iter()
                        .filter(|(ends, _)| exit.is_none_or(|it| ends[1] == *it))
                        .map(|(_, people)| **people)
                        .sum(),
                )
            };
            Vec::from_iter(
                [name.into()]
                    .into_iter()
                    .chain(exits.iter().copied().map(Some).chain([None]).map(to)),
            )
        };
        let rows = self
            .places(0)
            .into_iter()
            .map(|entrance| row(&entrance.1, Some(entrance)));
        let heads = ["From ↓ to →"]
            .into_iter()
            .chain(exits.iter().map(|exit| &*exit.1))
            .chain(["All"]);
        Table::new("Origin-destination", heads, rows.chain([row("All", None)]))
    }

    /// The places stand in a ring, and each arrow is as wide as its people are many.
    fn picture(&self, most: f64) -> Panel {
        let places = Vec::from_iter(&self.places(0) | &self.places(1));
        let number = |place| places.iter().position(|&own| own == place).unwrap_or(0);
        let at = |number: usize| {
            let angle = TAU * (0.5 - number as f64 / places.len() as f64);
            Vec2::new(1.5 * angle.cos(), angle.sin())
        };
        let mut panel = Panel {
            labels: None,
            ..Panel::map(
                "",
                Bounds {
                    min: Vec2::new(-2.1, -1.3),
                    max: Vec2::new(2.1, 1.3),
                },
            )
        };
        let mut trips = Vec::from_iter(
            self.people
                .iter()
                .filter(|(ends, people)| ends[0] != ends[1] && **people >= (0.01 * most).max(0.5)),
        );
        trips.sort_by(|a, b| b.1.total_cmp(a.1));
        for ([entrance, exit], people) in trips {
            let ([from, to], colour) = (
                [entrance, exit].map(|place| at(number(place))),
                PALETTE[number(entrance) % (PALETTE.len() - 1)],
            );
            // Each keeps to its right, so that the two ways between two places both show.
            let bend = from.lerp(&to, 0.5) * 0.6 - 0.15 * left_of(to - from);
            let along = |share: f64| from.lerp(&bend, share).lerp(&bend.lerp(&to, share), share);
            let pixels = (WIDEST_ARROW * people / most).max(1.0);
            panel.line(
                (1..=17).map(|step| along(f64::from(step) / 20.0)).collect(),
                colour,
                pixels.round() as u32,
            );
            let (base, head) = (
                along(0.85),
                unit(along(0.9) - along(0.85)) * (0.04 + 0.005 * pixels),
            );
            panel.marks.push(Mark::Fill {
                points: vec![
                    base + 1.5 * head,
                    base + 0.8 * left_of(head),
                    base - 0.8 * left_of(head),
                ],
                colour,
            });
            if *people >= 0.25 * most {
                panel.marks.push(Mark::Label {
                    at: along(0.4),
                    text: format!("{people:.0}"),
                    colour: INK,
                });
            }
        }
        for (number, place) in places.iter().enumerate() {
            panel.marks.push(Mark::Dot {
                at: at(number),
                colour: PALETTE[number % (PALETTE.len() - 1)],
                radius: 7,
            });
            panel.marks.insert(
                0,
                Mark::Label {
                    at: at(number) * 1.16,
                    text: place.1.clone(),
                    colour: INK,
                },
            );
        }
        panel
    }

    pub fn section(&self, most: f64) -> Section {
        let who = if self.has_unseen {
            "They include those whom no sensor followed, and one that is in doubt is shared among its ends."
        } else {
            "These are the people whom a sensor followed."
        };
        let text = format!(
            "The journeys that ended in this time. {who} An end is unknown where someone was first or last seen away from any exit. The picture leaves out those who left as they came, and the rarest ways."
        );
        let blocks = (!self.people.is_empty()).then(|| {
            [
                Block::Table(self.matrix(), usize::MAX),
                Block::Picture(self.picture(most).into()),
            ]
        });
        Section::new("Journeys", text, blocks.into_iter().flatten())
    }

    pub fn walking_times(&self) -> Section {
        let mut all = Vec::from_iter(
            self.people
                .iter()
                .map(|(ends, &people)| (ends, people, self.followed.get(ends)))
                .filter(|trip| trip.1 >= 0.5),
        );
        all.sort_by(|a, b| b.1.total_cmp(&a.1));
        let rows = all.into_iter().map(|([from, to], people, followed)| {
            [
                format!("{} → {}", from.1, to.1).into(),
                Cell::count(people),
                Cell::count(followed.map_or(0.0, |it| it.people)),
                Cell::or_empty(followed.and_then(|it| it.quantile(0.5)), 1),
                Cell::or_empty(followed.and_then(|it| it.quantile(0.9)), 1),
                Cell::or_empty(followed.map(|it| it.metres / it.people), 0),
            ]
        });
        let heads = [
            "Journey",
            "People",
            "Followed",
            "Median (s)",
            "90th percentile (s)",
            "Mean distance (m)",
        ];
        Section::new(
            "Walking times",
            "The times and distances are of those whom a sensor followed, with any waiting on the way.",
            [Table::new("Walking times", heads, rows).into()],
        )
    }
}
