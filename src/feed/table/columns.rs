//! Which column holds what, from the names in a header or in `--columns`.

/// Where a table keeps each thing, and the units that the names state.
#[derive(Clone, Debug, PartialEq)]
pub struct Columns {
    pub stamp: usize,
    /// Whether the stamps are frame numbers rather than times.
    pub counts_frames: bool,
    pub seconds_per_unit: Option<f64>,
    pub id: Option<usize>,
    pub x: usize,
    pub y: usize,
    pub metres_per_unit: Option<f64>,
    pub sensor: Option<usize>,
}

/// Each list runs from the surest word to the least sure.
const TIMES: &[&str] = &["time", "timestamp", "datetime", "t", "ts", "seconds", "epoch"];
const FRAMES: &[&str] = &["frame", "framenumber", "rstep", "step", "f"];
const SENSORS: &[&str] = &["sensor", "camera", "device"];
const IDS: &[&str] =
    &["person", "pedestrian", "pid", "persid", "ped", "track", "trackid", "object", "agent", "id", "identifier"];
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

fn time_unit(word: &str) -> Option<f64> {
    match word {
        "s" | "sec" | "seconds" => Some(1.0),
        "ms" | "millis" => Some(1e-3),
        "us" | "µs" => Some(1e-6),
        "ns" => Some(1e-9),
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
        let time = find(TIMES, &[]);
        let stamp = time.or_else(|| find(FRAMES, &[])).ok_or("time or frame")?;
        let (x, y) = (find(&["x"], &[DERIVED]).ok_or("x")?, find(&["y"], &[DERIVED, &["x"]]).ok_or("y")?);
        Ok(Self {
            stamp,
            counts_frames: time.is_none(),
            seconds_per_unit: names[stamp].iter().find_map(|word| time_unit(word)),
            id: find(IDS, &[SENSORS, FRAMES, TIMES, &["x", "y"]]),
            x,
            y,
            metres_per_unit: names[x].iter().find_map(|word| length_unit(word)),
            sensor: find(SENSORS, &[TIMES, &["x", "y"]]),
        })
    }
}
