//! What a table's columns mean, from the file, its format and the user's flags; and the reading of a row by that.

use std::borrow::Cow;

use smol_str::SmolStr;
use throng_tracker::Time;

use super::columns::Columns;
use super::dates::Dates;
use super::sort::Row;
use super::text::{Heading, number, split};
use crate::feed::json::{self, malformed};
use crate::feed::options::TableFormat;
use crate::feed::{LONGEST_ID, ReadOptions, Rejection};
use crate::site::ConfigError;

/// A frame rate or a unit, and on whose word.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    Flag,
    File,
    Format,
    Assumed,
}

impl Basis {
    fn words(self) -> &'static str {
        match self {
            Self::Flag => "as given",
            Self::File => "as the file says",
            Self::Format => "as its format has it",
            Self::Assumed => "assumed",
        }
    }

    fn first([flag, file, format]: [Option<f64>; 3]) -> (f64, Self) {
        let stated = [(flag, Self::Flag), (file, Self::File), (format, Self::Format)];
        stated.into_iter().find_map(|(value, basis)| Some((value?, basis))).unwrap_or((1.0, Self::Assumed))
    }
}

/// The columns, the metres to a unit and the frames a second that a format prescribes.
fn preset(format: Option<TableFormat>) -> (Option<&'static str>, Option<f64>, Option<f64>) {
    match format {
        Some(TableFormat::Petrack) => (Some("id,frame,x,y"), None, None),
        Some(TableFormat::Eth) => (Some("frame,id,x,z,y"), None, None),
        Some(TableFormat::Ucy) => (Some("frame,id,x,y"), None, None),
        Some(TableFormat::Mot) => (Some("frame,id,left,top,width,height,confidence"), None, None),
        Some(TableFormat::Trajnet) => (Some("frame,id,x,y"), Some(1.0), None),
        Some(TableFormat::Edinburgh) => (Some("frame,id,x,y"), Some(0.0247), Some(9.0)),
        Some(TableFormat::Lausanne) => (Some("time,sector,x,y,id"), Some(0.001), None),
        Some(TableFormat::Atc) => (Some("time,id,x,y"), Some(0.001), None),
        Some(TableFormat::Csv | TableFormat::Parquet) | None => (None, None, None),
    }
}

pub struct Layout {
    pub columns: Columns,
    pub frames_per_second: (f64, Basis),
    pub metres_per_unit: (f64, Basis),
    /// Whether MOTChallenge's conventions hold: −1 for what is not given, and flags in the ground truth.
    is_mot: bool,
    pub dates: Dates,
    /// The sensor of rows that name none.
    pub sensor: SmolStr,
    file: u32,
}

impl Layout {
    /// An error names the flag that would settle the matter.
    pub fn new(
        heading: &Heading,
        format: Option<TableFormat>,
        options: &ReadOptions,
        sensor: SmolStr,
        file: u32,
    ) -> Result<Self, ConfigError> {
        let (preset_columns, preset_unit, preset_rate) = preset(format);
        let mut columns = match (options.columns.as_deref().or(preset_columns), &heading.columns) {
            (Some(names), _) => Columns::from_names(&split(names, Some(',')))
                .map_err(|missing| ConfigError(format!("--columns names no {missing} column")))?,
            (None, Some(columns)) => columns.clone(),
            (None, None) => {
                let advice = "Give --columns, such as id,frame,x,y, or a --format.";
                return Err(ConfigError(format!(
                    "it is no log of frames, and no header names its time, x and y columns\n{advice}"
                )));
            }
        };
        // In a MOTChallenge file, what --columns calls x and y is the box's corner.
        if let (Some(TableFormat::Mot), Some([left, top]), None) = (format, columns.point, columns.bounding_box) {
            (columns.point, columns.bounding_box) = (None, Some(([left, top, 4, 5], false)));
        }
        let frames_per_second = Basis::first([options.fps, heading.frames_per_second, preset_rate]);
        if columns.counts_frames && frames_per_second.1 == Basis::Assumed {
            return Err(ConfigError("it counts frames but gives no frame rate; give one with --fps".into()));
        }
        let in_header = heading.columns.as_ref().and_then(|columns| columns.metres_per_unit);
        let in_flags = options.unit.or(options.columns.as_ref().and(columns.metres_per_unit));
        Ok(Self {
            metres_per_unit: Basis::first([in_flags, in_header.or(heading.metres_per_unit), preset_unit]),
            is_mot: format == Some(TableFormat::Mot),
            dates: Dates::new(options),
            columns,
            frames_per_second,
            sensor,
            file,
        })
    }

    pub fn is_of_images(&self) -> bool {
        self.columns.point.is_none() && self.metres_per_unit.1 == Basis::Assumed
    }

    /// What was taken, for the summary.
    pub fn describe(&self, options: &ReadOptions) -> String {
        let ((unit, unit_basis), (rate, rate_basis)) = (self.metres_per_unit, self.frames_per_second);
        let parts = [
            Some("a table".into()),
            Some(if self.is_of_images() {
                "in pixels".into()
            } else {
                format!("{unit} m to a unit ({})", unit_basis.words())
            }),
            self.columns.confidence.map(|_| "with confidences".into()),
            self.columns.counts_frames.then(|| format!("{rate} frames a second ({})", rate_basis.words())),
            (self.dates.met_local_time && options.timezone.is_none())
                .then(|| "times in UTC (assumed; see --timezone)".into()),
        ];
        parts.into_iter().flatten().collect::<Vec<String>>().join("; ")
    }

    /// `None` for a record that holds nobody, such as a header that comes again.
    pub fn read(&mut self, fields: &[Cow<'_, str>], line: u64) -> Result<Option<Row>, Rejection> {
        if fields.iter().all(|field| field.is_empty()) || (self.is_mot && is_not_a_walker(fields)) {
            return Ok(None);
        }
        let field = |column: usize| {
            let lack = || {
                malformed(format_args!("the row has {} fields, too few to hold column {}", fields.len(), column + 1))
            };
            fields.get(column).map(Cow::as_ref).ok_or_else(lack)
        };
        let optional =
            |column: Option<usize>| column.map(field).transpose().map(|text| text.filter(|text| !text.is_empty()));
        let stamp = field(self.columns.stamp)?;
        let Some(time) = self.time(stamp, optional(self.columns.date)?) else {
            let is_header = Columns::from_names(fields).is_ok();
            return if is_header { Ok(None) } else { Err(malformed(format_args!("{stamp:?} is not a time"))) };
        };
        let id = optional(self.columns.id)?.filter(|&id| !self.is_mot || id != "-1").map(plain_id);
        let sensor = optional(self.columns.sensor)?.map_or_else(|| self.sensor.clone(), SmolStr::from);
        if sensor.len() > LONGEST_ID {
            return Err(malformed(format_args!("the sensor's id has more than {LONGEST_ID} bytes")));
        }
        let point = self.columns.point.map(|[x, y]| Ok([field(x)?, field(y)?])).transpose()?;
        let scaled = |value: Option<f64>| value.map(|value| value * self.metres_per_unit.0);
        let seen = match (point, self.columns.bounding_box) {
            (Some(["", ""]) | None, Some((columns, by_edges))) => {
                let [a, b, c, d] = columns.map(|column| field(column).map(number));
                let numbers = [a?, b?, c?, d?];
                let seen = if by_edges {
                    json::box_by_edges(&sensor, id, numbers)
                } else {
                    json::sized_box(&sensor, id, numbers)
                }?;
                // With a unit, the picture is taken for a plan of the floor.
                match point.is_none() && !self.is_of_images() {
                    true => json::observation(
                        &sensor,
                        seen.id,
                        scaled(Some(seen.position.x)),
                        scaled(Some(seen.position.y)),
                    ),
                    false => Ok(seen),
                }
            }
            (point, _) => {
                let [x, y] = point.unwrap_or_default().map(|text| scaled(number(text)));
                json::observation(&sensor, id, x, y)
            }
        };
        let is_given =
            |text: &&str| !(text.is_empty() || (self.is_mot && (fields.len() == 9 || number(text) == Some(-1.0))));
        let confidence = self.columns.confidence.and_then(|column| field(column).ok()).filter(is_given).map(number);
        Ok(Some(Row {
            time,
            observation: json::with_confidence(&sensor, seen, confidence)?,
            sensor,
            file: self.file,
            line,
        }))
    }

    fn time(&mut self, stamp: &str, date: Option<&str>) -> Option<Time> {
        match (number(stamp), self.columns.units_per_second, date) {
            (Some(frame), ..) if self.columns.counts_frames => Time::from_seconds(frame / self.frames_per_second.0),
            (Some(days), ..) if self.columns.counts_days => self.dates.read_days(days),
            (Some(count), Some(per_second), _) => Time::from_seconds(count / per_second),
            (Some(count), None, _) => Time::from_epoch(count),
            (None, _, Some(date)) if stamp.find(':').is_some_and(|colon| colon <= 2) => {
                self.dates.read(&format!("{date} {stamp}"))
            }
            (None, ..) => self.dates.read(stamp),
        }
    }
}

/// Some tables write id 7 as 7.0 or 7.0e+00.
fn plain_id(id: &str) -> SmolStr {
    let whole = id
        .contains(['.', ','])
        .then(|| number(id))
        .flatten()
        .filter(|number| number.fract() == 0.0 && number.abs() < 1e15);
    whole.map_or_else(|| id.into(), |number| smol_str::format_smolstr!("{}", number as i64))
}

/// MOTChallenge's ground truth has nine columns, with a flag for boxes to ignore and a class that is 1 for walkers.
fn is_not_a_walker(fields: &[Cow<'_, str>]) -> bool {
    fields.len() == 9 && (number(&fields[6]) == Some(0.0) || number(&fields[7]).is_some_and(|class| class > 1.0))
}
