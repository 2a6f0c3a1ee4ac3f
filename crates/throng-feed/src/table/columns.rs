//! Which column holds what, by its name and its content together.

use super::evidence::Evidence;
use super::names::{BOX, CENTRE, Name, Rank, Role, WEAK};
use super::numbers::number;
use super::sample::{MOST_REPEATS, STEP};

/// Without a rival, an id is taken for a row's number only on so many rows that all differ.
const MANY_ROWS: usize = 50;
/// A box's edges move less than so many pixels from one frame to the next.
const STEP_IN_PIXELS: f64 = 30.0;
/// Nobody is this tall in metres, and no detector finds someone in fewer pixels.
const LEAST_PIXELS: f64 = 3.0;
const CONFIDENCES: &[&str] = &["confidence", "conf", "score"];

/// What the four numbers of a box are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoxForm {
    Corner,
    Edges,
    Centre,
}

impl BoxForm {
    fn roles(self) -> [&'static str; 4] {
        match self {
            Self::Corner => ["left", "top", "width", "height"],
            Self::Edges => ["left", "top", "right", "bottom"],
            Self::Centre => ["cx", "cy", "width", "height"],
        }
    }
}

/// What the site's sensors make of a table's numbers.
#[derive(Clone, Copy, PartialEq)]
pub enum Sensing {
    Cameras,
    /// They scale lengths of their own.
    Lengths,
    Unknown,
}

/// Where a table keeps each thing, and the units that the names state.
#[derive(Clone, Debug, PartialEq)]
pub struct Columns {
    pub stamp: usize,
    /// Whether the stamps are frame numbers rather than times.
    pub counts_frames: bool,
    /// Whether each track counts them from its own start.
    pub counts_own_steps: bool,
    pub units_per_second: Option<f64>,
    /// Whether the stamps are days as a spreadsheet counts them.
    pub counts_days: bool,
    /// The day, where the stamp may be only the time of day.
    pub date: Option<usize>,
    pub id: Option<usize>,
    /// x and y.
    pub point: Option<[usize; 2]>,
    pub bounding_box: Option<([usize; 4], BoxForm)>,
    pub confidence: Option<usize>,
    /// Of x and of y.
    pub metres_per_unit: [Option<f64>; 2],
    pub sensor: Option<usize>,
}

pub enum Ambiguity {
    /// No column has a name for this.
    Missing(&'static str),
    /// Two columns could be this.
    Rivals(&'static str, [usize; 2]),
    /// These stand beside a size in pixels, and could be the corner of a box or its centre.
    CornerOrCentre([usize; 2]),
    /// The boxes are in shares of the picture.
    Normalised,
}

/// A table as far as it is known before its columns are.
#[derive(Clone, Copy)]
pub struct Chooser<'a> {
    pub names: &'a [Name],
    pub evidence: Evidence<'a>,
    /// What the user has said: a role, and its column or that it has none.
    pub given: &'a [(Role, Option<usize>)],
    pub metres_per_unit: Option<f64>,
    pub has_frame_rate: bool,
    pub sensing: Sensing,
}

impl Columns {
    /// By the names alone.
    pub fn from_names(names: &[Name]) -> Result<Self, Ambiguity> {
        Chooser {
            names,
            evidence: Evidence(&[]),
            given: &[],
            metres_per_unit: None,
            has_frame_rate: false,
            sensing: Sensing::Unknown,
        }
        .choose()
    }

    /// The columns of the position, and those of the box.
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.point.into_iter().flatten().chain(
            self.bounding_box
                .into_iter()
                .flat_map(|(columns, _)| columns),
        )
    }

    pub fn used(&self) -> Vec<usize> {
        self.places()
            .chain([self.stamp])
            .chain(self.date)
            .chain(self.id)
            .chain(self.sensor)
            .chain(self.confidence)
            .collect()
    }

    /// Each thing that is read, with its column.
    pub fn roles(&self) -> Vec<(&'static str, usize)> {
        let stamp = if self.counts_frames { "frame" } else { "time" };
        let single = [
            ("date", self.date),
            (stamp, Some(self.stamp)),
            ("sensor", self.sensor),
            ("id", self.id),
        ];
        let edges = self
            .bounding_box
            .into_iter()
            .flat_map(|(columns, form)| form.roles().into_iter().zip(columns));
        let places = ["x", "y"]
            .into_iter()
            .zip(self.point.into_iter().flatten())
            .chain(edges);
        let single = single
            .into_iter()
            .filter_map(|(role, column)| Some((role, column?)));
        single
            .chain(places)
            .chain(self.confidence.map(|column| ("confidence", column)))
            .collect()
    }
}

impl Chooser<'_> {
    pub fn choose(self) -> Result<Columns, Ambiguity> {
        let (names, evidence) = (self.names, self.evidence);
        let named = |wanted: &[&str]| names.iter().position(|name| name.is(wanted));
        let bounding_box = self.bounding_box()?;
        let any_stamp = [Role::Time, Role::Frame, Role::Date]
            .into_iter()
            .find_map(|role| self.candidates(role).first().copied());
        let any_stamp = any_stamp.ok_or(Ambiguity::Missing("time or frame"))?.1;

        let edges = bounding_box.map(|(columns, _)| columns);
        let (x, y) = (
            self.position(Role::X, "x", edges)?,
            self.position(Role::Y, "y", edges)?,
        );
        let (measures, step) = match (x, y, edges) {
            (Some(x), Some(y), _) => (
                [x, y],
                STEP / self
                    .metres_per_unit
                    .or(names[x].metres_per_unit())
                    .unwrap_or(1.0),
            ),
            (.., Some([left, top, ..])) => ([left, top], STEP_IN_PIXELS),
            _ => return Err(Ambiguity::Missing(if y.is_none() { "y" } else { "x" })),
        };
        let alike = |a, b| evidence.group_alike(a, b);
        let sensor = self.pick(
            Role::Sensor,
            "sensor",
            |_, column| !evidence.has_fractions(column),
            alike,
        )?;
        let date = self
            .candidates(Role::Date)
            .first()
            .map(|&(_, column)| column);
        let repeats = |stamp: usize, id: usize| {
            evidence.repeats(
                &Vec::from_iter([stamp, id].into_iter().chain(sensor).chain(date)),
                &measures,
                step,
            )
        };
        let id = self.id(any_stamp, |id| repeats(any_stamp, id).far > MOST_REPEATS)?;
        let frame = self.pick(Role::Frame, "frame", |_, _| true, alike);
        let is_clock = |rank: Rank, column: usize| {
            let frames = Vec::from_iter(
                frame
                    .as_ref()
                    .ok()
                    .copied()
                    .flatten()
                    .into_iter()
                    .chain(sensor),
            );
            // All the rows of one frame have one time, to within a second.
            let follows_frames = matches!(frame, Ok(None) | Err(_))
                || evidence.repeats(&frames, &[column], 1.0).far < 0.1;
            (rank.tier == 0 || follows_frames)
                && id.is_none_or(|id| repeats(column, id).near < MOST_REPEATS)
        };
        let is_frame_given = self
            .given
            .iter()
            .any(|&(role, column)| role == Role::Frame && column.is_some());
        let time = if is_frame_given {
            None
        } else {
            self.pick(Role::Time, "time", is_clock, alike)?
        };
        let (stamp, counts_frames) = match time {
            Some(time) => (time, false),
            None => match (frame?, self.candidates(Role::Time).first()) {
                // Times that are too coarse are refused later, by name.
                (frame, Some(&(rank, time)))
                    if frame.is_none()
                        || (rank.tier == 0 && !self.has_frame_rate && !is_frame_given) =>
                {
                    (time, false)
                }
                (frame, _) => (
                    frame.or(date).ok_or(Ambiguity::Missing("time or frame"))?,
                    frame.is_some(),
                ),
            },
        };
        Ok(Columns {
            stamp,
            counts_frames,
            counts_own_steps: names[stamp].has(&["rstep"]),
            counts_days: names[stamp].has(&["days"]),
            units_per_second: names[stamp].units_per_second(),
            date: date.filter(|&date| date != stamp && !counts_frames),
            id,
            point: x.zip(y).map(Into::into),
            bounding_box,
            // Beside a position, a score may be of anything.
            confidence: named(&CONFIDENCES[..if bounding_box.is_some() { 3 } else { 2 }]),
            metres_per_unit: [x, y].map(|column| names[column?].metres_per_unit()),
            sensor,
        })
    }

    fn bounding_box(self) -> Result<Option<([usize; 4], BoxForm)>, Ambiguity> {
        let named = |wanted: &[&str]| self.names.iter().position(|name| name.is(wanted));
        let [left, top, width, height, right, bottom] = BOX.map(named);
        let four = |[a, b, c, d]: [Option<usize>; 4], form| Some(([a?, b?, c?, d?], form));
        let by_corner = four([left, top, width, height], BoxForm::Corner)
            .or(four([left, top, right, bottom], BoxForm::Edges));
        let [x, y] = CENTRE.map(named);
        let by_centre = four([x, y, width, height], BoxForm::Centre);
        let Some((columns, _)) = by_centre
            .or(four(
                [named(&["x"]), named(&["y"]), width, height],
                BoxForm::Corner,
            ))
            .filter(|_| by_corner.is_none())
        else {
            return Ok(by_corner);
        };
        // A lidar gives a centre and a size too, in lengths.
        let is_given = self
            .given
            .iter()
            .any(|&(role, column)| role == Role::X && column.is_some());
        if is_given
            || self
                .metres_per_unit
                .or(self.names[columns[0]].metres_per_unit())
                .is_some()
            || self.sensing == Sensing::Lengths
        {
            return Ok(None);
        }
        let share = |column: usize, test: fn(f64) -> bool| {
            self.evidence
                .share(column, |text| number(text).is_some_and(test))
        };
        let is_in_pixels =
            self.evidence.0.is_empty() || share(columns[3], |height| height > LEAST_PIXELS) > 0.5;
        let is_normalised = columns
            .iter()
            .all(|&column| share(column, |value| (0.0..=1.0).contains(&value)) > 0.99);
        match by_centre {
            Some(_) if is_in_pixels => Ok(by_centre),
            _ if is_normalised && (by_centre.is_some() || self.sensing == Sensing::Cameras) => {
                Err(Ambiguity::Normalised)
            }
            None if is_in_pixels && self.sensing == Sensing::Cameras => {
                Err(Ambiguity::CornerOrCentre([columns[0], columns[1]]))
            }
            _ => Ok(None),
        }
    }

    /// Surest first.
    fn candidates(self, role: Role) -> Vec<(Rank, usize)> {
        let given = self.given.iter().find(|given| given.0 == role);
        let allowed = self
            .names
            .iter()
            .enumerate()
            .filter(|&(column, _)| given.is_none_or(|given| given.1 == Some(column)));
        let mut ranked =
            Vec::from_iter(allowed.filter_map(|(column, name)| Some((name.rank(role)?, column))));
        ranked.sort();
        ranked
    }

    /// The surest whose content fits. Another that is as sure must say the same.
    fn pick(
        self,
        role: Role,
        what: &'static str,
        fits: impl Fn(Rank, usize) -> bool,
        says_the_same: impl Fn(usize, usize) -> bool,
    ) -> Result<Option<usize>, Ambiguity> {
        let (candidates, is_given) = (
            self.candidates(role),
            self.given.iter().any(|given| given.0 == role),
        );
        let is_filled = |column: usize| self.evidence.values(column).next().is_some();
        let must_be_filled = candidates.iter().any(|&(_, column)| is_filled(column));
        let mut fitting = candidates.iter().filter(|&&(rank, column)| {
            is_given || !must_be_filled || (is_filled(column) && fits(rank, column))
        });
        let Some(&(best, column)) = fitting.next() else {
            return Ok(None);
        };
        match fitting
            .find(|&&(rank, other)| rank.tier == best.tier && !says_the_same(column, other))
        {
            Some(&(_, rival)) => Err(Ambiguity::Rivals(what, [column, rival])),
            None => Ok(Some(column)),
        }
    }

    fn position(
        self,
        role: Role,
        what: &'static str,
        edges: Option<[usize; 4]>,
    ) -> Result<Option<usize>, Ambiguity> {
        let is_free = |column: &usize| edges.is_none_or(|edges| !edges.contains(column));
        let is_numeric =
            |column: usize| self.evidence.share(column, |text| number(text).is_some()) >= 0.5;
        let fits = |_, column: usize| is_free(&column) && is_numeric(column);
        let picked = self
            .pick(role, what, fits, |a, b| self.evidence.are_equal(a, b))?
            .filter(is_free);
        // Rows that are all wrong are better named one by one.
        Ok(picked.or_else(|| {
            self.candidates(role)
                .into_iter()
                .map(|(_, column)| column)
                .find(is_free)
        }))
    }

    /// A person has many rows, and is in one place at a time. `is_everywhere` says whether a
    /// column's values are not.
    fn id(
        self,
        stamp: usize,
        is_everywhere: impl Fn(usize) -> bool,
    ) -> Result<Option<usize>, Ambiguity> {
        let (evidence, has_rivals) = (self.evidence, self.candidates(Role::Id).len() > 1);
        let fits = |rank: Rank, column: usize| {
            let rows = evidence.values(column).count();
            let is_telling = evidence.distinct(stamp) > 1
                && rows
                    >= if has_rivals || rank.tier == WEAK {
                        4
                    } else {
                        MANY_ROWS
                    };
            let numbers_the_rows = is_telling && evidence.distinct(column) == rows;
            // Many may share a placeholder beside true ids, which the tracker allows for.
            let is_a_class = (has_rivals || rank.tier == WEAK || evidence.distinct(column) == 1)
                && is_everywhere(column);
            !(numbers_the_rows || is_a_class || (has_rivals && evidence.has_fractions(column)))
        };
        self.pick(Role::Id, "id", fits, |a, b| evidence.group_alike(a, b))
    }
}
