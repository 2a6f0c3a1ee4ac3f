//! Which column holds what, from the names in a header or in `--columns`.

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
    /// A box's left, top, width and height; or its left, top, right and bottom, which the flag says.
    pub bounding_box: Option<([usize; 4], bool)>,
    pub confidence: Option<usize>,
    pub metres_per_unit: Option<f64>,
    pub sensor: Option<usize>,
}

/// Each list runs from the surest word to the least sure.
const TIMES: &[&str] = &["time", "timestamp", "datetime", "t", "ts", "seconds", "epoch", "zeit", "utc"];
const DATES: &[&str] = &["date", "day", "datum"];
const FRAMES: &[&str] = &["frame", "framenumber", "frameid", "frameno", "rstep", "step", "f", "fr"];
const SENSORS: &[&str] = &["sensor", "sensorid", "camera", "cameraid", "cam", "device"];
const IDS: &[&str] = &[
    "person",
    "personid",
    "pedestrian",
    "pid",
    "persid",
    "ped",
    "pedid",
    "track",
    "trackid",
    "object",
    "objectid",
    "agent",
    "id",
    "identifier",
];
const XS: &[&str] = &["x", "posx", "xpos", "positionx", "xposition", "px", "easting"];
const YS: &[&str] = &["y", "posy", "ypos", "positiony", "yposition", "py", "northing"];
/// Whole names, without a leading word such as `bb` or `bbox`.
const BOX: [&[&str]; 6] = [
    &["left", "xmin", "x1"],
    &["top", "ymin", "y1"],
    &["width", "w"],
    &["height", "h"],
    &["right", "xmax", "x2"],
    &["bottom", "ymax", "y2"],
];
const CONFIDENCES: &[&str] = &["confidence", "conf", "score"];
/// Words that make `x` something other than a position.
const DERIVED: &[&str] = &["v", "vel", "velocity", "speed", "a", "acc", "var", "cov", "std"];

pub fn length_unit(word: &str) -> Option<f64> {
    match word {
        "m" | "metre" | "metres" | "meter" | "meters" => Some(1.0),
        "cm" | "centimetres" | "centimeters" => Some(0.01),
        "mm" | "millimetres" | "millimeters" => Some(0.001),
        _ => None,
    }
}

fn units_per_second(word: &str) -> Option<f64> {
    match word {
        "s" | "sec" | "seconds" => Some(1.0),
        "ms" | "millis" | "milliseconds" => Some(1e3),
        "us" | "µs" | "micros" | "microseconds" => Some(1e6),
        "ns" | "nanos" | "nanoseconds" => Some(1e9),
        _ => None,
    }
}

/// The lower-case words of a name such as `x_position_mm`, `X [cm]` or `trackId`.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (c, before) in name.chars().zip(" ".chars().chain(name.chars())) {
        spaced.extend((c.is_uppercase() && before.is_lowercase()).then_some(' '));
        spaced.extend(c.to_lowercase());
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

impl Columns {
    /// `Err` says what is missing.
    pub fn from_names<S: AsRef<str>>(names: &[S]) -> Result<Self, &'static str> {
        let names: Vec<Vec<String>> = names.iter().map(|name| words(name.as_ref())).collect();
        let has = |column: usize, wanted: &[&str]| names[column].iter().any(|word| wanted.contains(&word.as_str()));
        // A name that is one of the words alone beats a longer one.
        let find = |wanted: &[&str], unless: &[&[&str]]| {
            let allowed = (0..names.len())
                .filter(|&column| has(column, wanted) && !unless.iter().any(|words| has(column, words)));
            allowed.min_by_key(|&column| {
                (names[column] != ["id"], names[column].len() > 1, wanted.iter().position(|word| has(column, &[word])))
            })
        };
        let (date, frame) = (find(DATES, &[TIMES]), find(FRAMES, &[]));
        let time = find(TIMES, &[&["step"]]).or(date.filter(|_| frame.is_none()));
        let stamp = time.or(frame).ok_or("time or frame")?;
        let whole = |wanted: &[&str]| {
            let bare = |words: &[String]| {
                words.iter().filter(|word| !["bb", "bbox", "box"].contains(&word.as_str())).cloned().collect::<String>()
            };
            names.iter().position(|words| wanted.contains(&bare(words).as_str()))
        };
        let [left, top, width, height, right, bottom] = BOX.map(whole);
        let four = |third: Option<usize>, fourth: Option<usize>| Some([left?, top?, third?, fourth?]);
        let bounding_box =
            four(width, height).map(|columns| (columns, false)).or(four(right, bottom).map(|columns| (columns, true)));
        let is_free = |column: &usize| bounding_box.is_none_or(|(columns, _)| !columns.contains(column));
        let (x, y) = (find(XS, &[DERIVED, &["y"]]).filter(is_free), find(YS, &[DERIVED, &["x"]]).filter(is_free));
        if bounding_box.is_none() {
            y.ok_or("y").and(x.ok_or("x"))?;
        }
        Ok(Self {
            stamp,
            counts_frames: time.is_none(),
            counts_own_steps: has(stamp, &["rstep"]),
            counts_days: has(stamp, &["days"]),
            units_per_second: names[stamp].iter().find_map(|word| units_per_second(word)),
            date: date.filter(|&date| date != stamp),
            id: find(IDS, &[SENSORS, FRAMES, TIMES, XS, YS]),
            point: x.zip(y).map(Into::into),
            bounding_box,
            // Beside a position, a score may be of anything.
            confidence: whole(&CONFIDENCES[..if bounding_box.is_some() { 3 } else { 2 }]),
            metres_per_unit: x.and_then(|x| names[x].iter().find_map(|word| length_unit(word))),
            sensor: find(SENSORS, &[TIMES, XS, YS]),
        })
    }

    pub fn used(&self) -> Vec<usize> {
        let places =
            self.point.into_iter().flatten().chain(self.bounding_box.into_iter().flat_map(|(columns, _)| columns));
        places.chain([self.stamp]).chain(self.date).chain(self.id).chain(self.sensor).chain(self.confidence).collect()
    }
}
