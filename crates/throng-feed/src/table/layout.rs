//! What a table's columns mean, from the file, its format and the user's flags; and the reading of
//! a row by that.

use std::borrow::Cow;

use smol_str::SmolStr;
use throng_site::{ConfigError, Site};

use super::classes::Classes;
use super::clock::{Clock, Stamps, is_compact_time, is_time_code};
use super::columns::{Ambiguity, BoxForm, Chooser, Columns, Sensing};
use super::dates::Dates;
use super::evidence::Evidence;
use super::heading::{Heading, is_header, names_of, pairs};
use super::names::{Name, Role};
use super::numbers::{Numbers, is_missing, number};
use super::scores::Scale;
use super::sort::Row;
use super::text::split;
use crate::json::{self, malformed};
use crate::options::TableFormat;
use crate::{LONGEST_ID, ReadOptions, Rejection};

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
        let stated = [
            (flag, Self::Flag),
            (file, Self::File),
            (format, Self::Format),
        ];
        stated
            .into_iter()
            .find_map(|(value, basis)| Some((value?, basis)))
            .unwrap_or((1.0, Self::Assumed))
    }
}

/// The columns, the metres to a unit and the frames a second that a format prescribes.
fn preset(format: Option<TableFormat>) -> (Option<&'static str>, Option<f64>, Option<f64>) {
    match format {
        Some(TableFormat::Petrack) => (Some("id,frame,x,y"), None, None),
        Some(TableFormat::Eth) => (Some("frame,id,x,z,y"), None, None),
        Some(TableFormat::Ucy) => (Some("frame,id,x,y"), None, None),
        Some(TableFormat::Mot) => (
            Some("frame,id,left,top,width,height,confidence"),
            None,
            None,
        ),
        Some(TableFormat::Trajnet) => (Some("frame,id,x,y"), Some(1.0), None),
        Some(TableFormat::Edinburgh) => (Some("frame,id,x,y"), Some(0.0247), Some(9.0)),
        Some(TableFormat::Lausanne) => (Some("time,sector,x,y,id"), Some(0.001), None),
        Some(TableFormat::Atc) => (Some("time,id,x,y"), Some(0.001), None),
        Some(TableFormat::Csv | TableFormat::Parquet) | None => (None, None, None),
    }
}

/// By the header and the rows below it, and by the pairs that `--columns` gives. Also gives the
/// names as those make them.
fn columns_by_header(
    heading: &Heading,
    options: &ReadOptions,
    site: &Site,
) -> Result<(Columns, Vec<Name>), ConfigError> {
    let (mut names, mut given) = (heading.names.clone(), Vec::new());
    for (key, wanted) in pairs(options) {
        let column = names
            .iter()
            .position(|name| !wanted.is_empty() && name.text.eq_ignore_ascii_case(&wanted));
        if column.is_none() && !wanted.is_empty() {
            return Err(ConfigError(format!(
                "--columns names {wanted:?}, but the header has no such column"
            )));
        }
        column
            .into_iter()
            .for_each(|column| names[column].read_as(&key));
        let roles = [
            Role::Time,
            Role::Date,
            Role::Frame,
            Role::Sensor,
            Role::Id,
            Role::X,
            Role::Y,
        ];
        given.extend(
            roles
                .into_iter()
                .find(|&role| Name::new(&key).rank(role).is_some())
                .map(|role| (role, column)),
        );
    }
    let (metres_per_unit, has_frame_rate) = (
        options.unit.or(heading.metres_per_unit),
        options.fps.or(heading.frames_per_second).is_some(),
    );
    let sensing = match site
        .calibrations
        .values()
        .map(|calibration| calibration.fits_images)
        .max()
    {
        Some(true) => Sensing::Cameras,
        Some(false) => Sensing::Lengths,
        None => Sensing::Unknown,
    };
    let chooser = Chooser {
        names: &names,
        evidence: Evidence(&heading.rows),
        given: &given,
        metres_per_unit,
        has_frame_rate,
        sensing,
    };
    let columns = chooser.choose().map_err(|ambiguity| match ambiguity {
Ambiguity::CornerOrCentre(columns) => {
let [x, y] = columns.map(|column| &names[column].text);
ConfigError(format!(
"{x:?} and {y:?} could be the corner of a box or its centre; give --columns left={x},top={y} or cx={x},cy={y}, \
                 or x={x},y={y} if they are the feet"
))
}
Ambiguity::Normalised => ConfigError("its boxes are in shares of the picture; multiply them by its size in pixels".into()),
        Ambiguity::Rivals(what, columns) => {
            let [one, other] = columns.map(|column| &names[column].text);
            let flag = format!("{what}={one}");
            ConfigError(format!("both {one:?} and {other:?} could be the {what}; say which, as in --columns {flag:?}"))
        }
        Ambiguity::Missing(what) if !names.is_empty() => {
            let role = what.split(' ').next().unwrap_or_default();
            ConfigError(format!("its header names no {what} column; say which it is with --columns {role}=NAME"))
        }
        Ambiguity::Missing(_) => ConfigError(
            "it is no log of frames, and no header names its time, x and y columns\n\
             Give --columns, by position as in id,frame,x,y or by name as in time=when,x=east, or give a --format."
                .into(), ), })?;
    Ok((columns, names))
}

/// `rate` is that of the frames, if it is known.
fn stamps(
    columns: &Columns,
    evidence: Evidence<'_>,
    rate: Option<f64>,
) -> Result<Stamps, ConfigError> {
    let all_are = |test: fn(&str) -> bool| evidence.share(columns.stamp, test) > 0.99;
    let rate = |what: &str| {
        rate.ok_or_else(|| {
            ConfigError(format!(
                "{what} but gives no frame rate; give one with --fps"
            ))
        })
    };
    let has_leading_zero = evidence
        .values(columns.stamp)
        .any(|stamp| stamp.starts_with('0'));
    Ok(match columns {
        Columns {
            counts_frames: true,
            ..
        } => Stamps::Frames(rate("it counts frames")?),
        Columns {
            counts_days: true, ..
        } => Stamps::Days,
        _ if all_are(is_time_code) => {
            Stamps::TimeCodes(rate("it has time codes, which end in a frame's number,")?)
        }
        Columns {
            units_per_second: None,
            date,
            ..
        } if all_are(is_compact_time) && (date.is_some() || has_leading_zero) => {
            Stamps::CompactTimes
        }
        _ => Stamps::Any(columns.units_per_second),
    })
}

pub struct Layout {
    pub columns: Columns,
    /// The header's, if it chose the columns.
    names: Vec<Name>,
    pub frames_per_second: (f64, Basis),
    pub metres_per_unit: (f64, Basis),
    /// Whether MOTChallenge's conventions hold: −1 for what is not given, and flags in the ground
    /// truth.
    is_mot: bool,
    numbers: Numbers,
    pub clock: Clock,
    pub classes: Option<Classes>,
    scale: Scale,
    /// The sensor of rows that name none.
    pub sensor: SmolStr,
    file: u32,
    /// The rows that have been passed over because their position is missing.
    pub without_position: u64,
}

impl Layout {
    /// An error names the flag that would settle the matter.
    pub fn new(
        heading: &Heading,
        format: Option<TableFormat>,
        options: &ReadOptions,
        site: &Site,
        sensor: SmolStr,
        file: u32,
    ) -> Result<Self, ConfigError> {
        let ((preset_columns, preset_unit, preset_rate), evidence) =
            (preset(format), Evidence(&heading.rows));
        let by_position = if pairs(options).is_empty() {
            options.columns.as_deref().or(preset_columns)
        } else {
            None
        };
        let (mut columns, read_as) =
            match by_position.map(|names| names_of(&split(names, Some(',')))) {
                Some(names) => match Columns::from_names(&names) {
                    Ok(columns) => (columns, names),
                    Err(Ambiguity::Missing(what) | Ambiguity::Rivals(what, _)) => {
                        return Err(ConfigError(format!("--columns names no {what} column")));
                    }
                    Err(_) => return Err(ConfigError("--columns names no whole box".into())),
                },
                None => columns_by_header(heading, options, site)?,
            };
        // In a MOTChallenge file, what --columns calls x and y is the box's corner.
        if let (Some(TableFormat::Mot), Some([left, top]), None) =
            (format, columns.point, columns.bounding_box)
        {
            (columns.point, columns.bounding_box) =
                (None, Some(([left, top, 4, 5], BoxForm::Corner)));
        }
        let [of_x, of_y] = columns.metres_per_unit;
        if options.unit.is_none() && of_x.zip(of_y).is_some_and(|(x, y)| x != y) {
            return Err(ConfigError("its x and its y are in different units".into()));
        }
        let in_header = columns
            .point
            .and_then(|[x, _]| heading.names.get(x)?.metres_per_unit());
        let (in_flags, in_names) = if by_position.is_some() {
            (of_x.or(of_y), in_header)
        } else {
            (None, of_x.or(of_y))
        };
        let frames_per_second = Basis::first([options.fps, heading.frames_per_second, preset_rate]);
        let stamps = stamps(
            &columns,
            evidence,
            (frames_per_second.1 != Basis::Assumed).then_some(frames_per_second.0),
        )?;
        let measures = columns
            .places()
            .chain([columns.stamp])
            .map(|column| evidence.values(column).collect());
        let numbers = Numbers::of(&Vec::from_iter(measures));
        let is_mot = format == Some(TableFormat::Mot);
        let scale = columns.confidence.map_or(Scale::Unit, |column| {
            Scale::of(evidence, column, |score| !is_mot || score != -1.0)
        });
        Ok(Self {
            metres_per_unit: Basis::first([
                options.unit.or(in_flags),
                in_names.or(heading.metres_per_unit),
                preset_unit,
            ]),
            names: if by_position.is_some() {
                Vec::new()
            } else {
                heading.names.clone()
            },
            classes: Classes::of(
                &read_as,
                evidence,
                &options.classes,
                columns.bounding_box.is_some(),
            )?,
            is_mot,
            scale,
            clock: Clock::new(stamps, Dates::new(options), numbers),
            without_position: 0,
            numbers,
            columns,
            frames_per_second,
            sensor,
            file,
        })
    }

    /// The columns that are read.
    pub fn used(&self) -> Vec<usize> {
        self.columns
            .used()
            .into_iter()
            .chain(self.classes.as_ref().map(|classes| classes.column))
            .collect()
    }

    /// For a message.
    pub fn column_name(&self, column: usize) -> String {
        self.names.get(column).map_or_else(
            || format!("column {}", column + 1),
            |name| format!("{:?}", name.text),
        )
    }

    pub fn is_of_images(&self) -> bool {
        self.columns.point.is_none() && self.metres_per_unit.1 == Basis::Assumed
    }

    /// What was taken, for the summary.
    pub fn describe(&self, options: &ReadOptions) -> String {
        let ((unit, unit_basis), (rate, rate_basis)) =
            (self.metres_per_unit, self.frames_per_second);
        let roles = self
            .columns
            .roles()
            .into_iter()
            .map(|(role, column)| format!("{role} from {}", self.column_name(column)));
        let parts = [
            Some(format!("a table with {}", Vec::from_iter(roles).join(", "))),
            self.columns.id.is_none().then(|| "no ids".into()),
            Some(if self.is_of_images() {
                "in pixels".into()
            } else {
                format!("{unit} m to a unit ({})", unit_basis.words())
            }),
            self.scale.describe().map(String::from),
            self.numbers
                .thousands
                .map(|mark| format!("{mark:?} parts the thousands")),
            matches!(self.clock.stamps, Stamps::Frames(_) | Stamps::TimeCodes(_))
                .then(|| format!("{rate} frames a second ({})", rate_basis.words())),
            (self.clock.dates.met_local_time && options.timezone.is_none())
                .then(|| "times in UTC (assumed; see --timezone)".into()),
        ];
        parts
            .into_iter()
            .flatten()
            .collect::<Vec<String>>()
            .join("; ")
    }

    /// `None` for a record that holds nobody, such as a header that comes again.
    pub fn read(&mut self, fields: &[Cow<'_, str>], line: u64) -> Result<Option<Row>, Rejection> {
        if fields.iter().all(|field| field.is_empty()) || (self.is_mot && is_not_a_walker(fields)) {
            return Ok(None);
        }
        let field = |column: usize| {
            let lack = || {
                malformed(format_args!(
                    "the row has {} fields, too few to hold column {}",
                    fields.len(),
                    column + 1
                ))
            };
            fields.get(column).map(Cow::as_ref).ok_or_else(lack)
        };
        let optional = |column: Option<usize>| {
            column
                .map(field)
                .transpose()
                .map(|text| text.filter(|text| !is_missing(text)))
        };
        let stamp = field(self.columns.stamp)?;
        let Some(time) = self.clock.read(stamp, optional(self.columns.date)?) else {
            let is_own_name = self
                .names
                .get(self.columns.stamp)
                .is_some_and(|name| name.text == stamp);
            return if is_own_name || is_header(&names_of(fields), &[]) {
                Ok(None)
            } else {
                Err(malformed(format_args!("{stamp:?} is not a time")))
            };
        };
        if let Some(classes) = &mut self.classes
            && !classes.admits(fields.get(classes.column).map_or("", Cow::as_ref))
        {
            return Ok(None);
        }
        let id = optional(self.columns.id)?
            .filter(|&id| !self.is_mot || id != "-1")
            .map(plain_id);
        let sensor =
            optional(self.columns.sensor)?.map_or_else(|| self.sensor.clone(), SmolStr::from);
        if sensor.len() > LONGEST_ID {
            return Err(malformed(format_args!(
                "the sensor's id has more than {LONGEST_ID} bytes"
            )));
        }
        let point = self
            .columns
            .point
            .map(|[x, y]| Ok([field(x)?, field(y)?]))
            .transpose()?;
        let is_given = |columns: &[usize]| {
            !columns
                .iter()
                .any(|&column| field(column).is_ok_and(is_missing))
        };
        let has_point = self.columns.point.is_some_and(|columns| is_given(&columns));
        if !has_point
            && !self
                .columns
                .bounding_box
                .is_some_and(|(columns, _)| is_given(&columns))
        {
            self.without_position += 1;
            return Ok(None);
        }
        let number = |text: &str| self.numbers.read(text);
        let scaled = |value: Option<f64>| value.map(|value| value * self.metres_per_unit.0);
        let seen = match self.columns.bounding_box.filter(|_| !has_point) {
            Some((columns, form)) => {
                let [a, b, c, d] = columns.map(|column| field(column).map(number));
                let numbers = [a?, b?, c?, d?];
                let seen = match form {
                    BoxForm::Corner => json::sized_box(&sensor, id, numbers),
                    BoxForm::Edges => json::box_by_edges(&sensor, id, numbers),
                    BoxForm::Centre => json::centred_box(&sensor, id, numbers),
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
            None => {
                let [x, y] = point.unwrap_or_default().map(|text| scaled(number(text)));
                json::observation(&sensor, id, x, y)
            }
        };
        let is_given = |text: &&str| {
            !(is_missing(text)
                || (self.is_mot && (fields.len() == 9 || number(text) == Some(-1.0))))
        };
        let confidence = self
            .columns
            .confidence
            .and_then(|column| field(column).ok())
            .filter(is_given)
            .map(number);
        let confidence = confidence.map(|score| score.map(|score| self.scale.confidence(score)));
        Ok(Some(Row {
            time,
            observation: json::with_confidence(&sensor, seen, confidence)?,
            sensor,
            file: self.file,
            line,
        }))
    }
}

/// Some tables write id 7 as 7.0 or 7.0e+00.
fn plain_id(id: &str) -> SmolStr {
    let whole = id
        .contains(['.', ','])
        .then(|| number(id))
        .flatten()
        .filter(|number| number.fract() == 0.0 && number.abs() < 1e15);
    whole.map_or_else(
        || id.into(),
        |number| smol_str::format_smolstr!("{}", number as i64),
    )
}

/// MOTChallenge's ground truth has nine columns, with a flag for boxes to ignore and a class that
/// is 1 for walkers.
fn is_not_a_walker(fields: &[Cow<'_, str>]) -> bool {
    fields.len() == 9
        && (number(&fields[6]) == Some(0.0) || number(&fields[7]).is_some_and(|class| class > 1.0))
}
