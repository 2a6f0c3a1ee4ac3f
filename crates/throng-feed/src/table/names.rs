//! What a column's name says that it holds, and in which unit.

/// Each list runs from the surest word to the least sure.
const TIMES: &[&str] = &[
    "time",
    "timestamp",
    "datetime",
    "timecode",
    "t",
    "ts",
    "seconds",
    "epoch",
    "zeit",
    "utc",
];
const DATES: &[&str] = &["date", "day", "datum"];
const FRAMES: &[&str] = &[
    "frame",
    "framenumber",
    "frameid",
    "frameno",
    "rstep",
    "step",
    "f",
    "fr",
];
const SENSORS: &[&str] = &[
    "sensor", "sensorid", "camera", "cameraid", "cam", "device", "deviceid",
];
const PEOPLE: &[&str] = &[
    "person",
    "personid",
    "pedestrian",
    "pid",
    "persid",
    "ped",
    "pedid",
];
const TRACKS: &[&str] = &[
    "track",
    "trackid",
    "tracker",
    "tracking",
    "trajectory",
    "object",
    "objectid",
    "agent",
    "target",
];
const IDS: &[&str] = &["id", "identifier", "uuid", "guid", "uid", "oid"];
const XS: &[&str] = &[
    "x",
    "posx",
    "xpos",
    "positionx",
    "xposition",
    "px",
    "easting",
];
const YS: &[&str] = &[
    "y",
    "posy",
    "ypos",
    "positiony",
    "yposition",
    "py",
    "northing",
];
/// Whole names, without a leading word such as `bb` or `bbox`: left, top, width, height, right and
/// bottom.
pub const BOX: [&[&str]; 6] = [
    &["left", "xmin", "x1"],
    &["top", "ymin", "y1"],
    &["width", "w"],
    &["height", "h"],
    &["right", "xmax", "x2"],
    &["bottom", "ymax", "y2"],
];
/// The same for the x and the y of a box's centre.
pub const CENTRE: [&[&str]; 2] = [
    &["xcenter", "xcentre", "centerx", "centrex", "xc", "cx"],
    &["ycenter", "ycentre", "centery", "centrey", "yc", "cy"],
];

/// Words that only say how a thing is told from others, or how a time or a position is written.
const LABELS: &[&str] = &[
    "no", "nr", "num", "number", "index", "idx", "key", "name", "serial", "mac",
];
const SPELLINGS: &[&str] = &[
    "date", "stamp", "code", "local", "iso", "unix", "of", "day", "days", "pos", "position",
];
/// Words that make a time something other than the clock.
const NO_CLOCK: &[&str] = &[
    "dwell",
    "duration",
    "wait",
    "waiting",
    "travel",
    "visit",
    "stay",
    "age",
    "zone",
    "delta",
    "diff",
    "offset",
    "step",
    "first",
    "last",
    "latency",
    "delay",
    "processing",
    "inference",
    "exposure",
    "total",
    "updated",
    "gap",
];
/// Words that make `x` something other than a position.
const NO_POSITION: &[&str] = &[
    "v",
    "vel",
    "velocity",
    "speed",
    "a",
    "acc",
    "acceleration",
    "var",
    "cov",
    "std",
    "sigma",
    "err",
    "error",
    "size",
    "extent",
    "delta",
    "dir",
    "direction",
    "heading",
    "offset",
    "goal",
    "sensor",
];
const OF_FLOOR: &[&str] = &["world", "floor", "ground", "map", "global", "plan"];
const OF_IMAGE: &[&str] = &["px", "pixel", "pixels", "image", "img"];
/// What has an id without being a person.
const NO_PERSON: &[&str] = &[
    "row",
    "record",
    "event",
    "message",
    "zone",
    "area",
    "site",
    "store",
    "scene",
    "floor",
    "class",
    "category",
    "type",
    "label",
    "group",
    "session",
    "video",
    "image",
    "detection",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Time,
    Date,
    Frame,
    Sensor,
    Id,
    X,
    Y,
}

/// The less, the surer. Two names of one tier are equally good, and their order only settles a tie
/// that does not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub tier: u8,
    order: usize,
}

/// The tier of the names that are only a guess.
pub const WEAK: u8 = 2;

#[derive(Clone, Debug, Default)]
pub struct Name {
    /// As the file has it.
    pub text: String,
    words: Vec<String>,
}

pub fn length_unit(word: &str) -> Option<f64> {
    match word {
        "m" | "metre" | "metres" | "meter" | "meters" => Some(1.0),
        "cm" | "centimetres" | "centimeters" => Some(0.01),
        "mm" | "millimetres" | "millimeters" => Some(0.001),
        "ft" | "feet" => Some(0.3048),
        "in" | "inch" | "inches" => Some(0.0254),
        "yd" | "yard" | "yards" => Some(0.9144),
        _ => None,
    }
}

pub fn units_per_second(word: &str) -> Option<f64> {
    match word {
        "h" | "hour" | "hours" => Some(1.0 / 3600.0),
        "min" | "mins" | "minute" | "minutes" => Some(1.0 / 60.0),
        "s" | "sec" | "secs" | "second" | "seconds" => Some(1.0),
        "ms" | "msec" | "millis" | "milliseconds" => Some(1e3),
        "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => Some(1e6),
        "ns" | "nsec" | "nanos" | "nanoseconds" => Some(1e9),
        _ => None,
    }
}

pub fn is_unit(word: &str) -> bool {
    length_unit(word).or(units_per_second(word)).is_some()
}

/// The lower-case words of a name such as `x_position_mm`, `X [cm]` or `trackId`.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (c, before) in name.chars().zip(" ".chars().chain(name.chars())) {
        spaced.extend((c.is_uppercase() && before.is_lowercase()).then_some(' '));
        spaced.extend(c.to_lowercase());
    }
    spaced
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

pub fn names_a_sensor(text: &str) -> bool {
    Name::new(text).rank(Role::Sensor).is_some()
}

impl Name {
    pub fn new(text: &str) -> Self {
        Self {
            text: text.into(),
            words: words(text),
        }
    }

    /// Takes in what a row of units has below the name.
    pub fn add_unit(&mut self, text: &str) {
        self.words
            .extend(words(text).into_iter().filter(|word| is_unit(word)));
    }

    /// Makes it mean what `name` does. Its own unit stays, unless that gives another.
    pub fn read_as(&mut self, name: &str) {
        self.words.retain(|word| is_unit(word));
        self.words.extend(words(name));
    }

    pub fn has(&self, wanted: &[&str]) -> bool {
        self.words
            .iter()
            .any(|word| wanted.contains(&word.as_str()))
    }

    /// Whether it is one of these, apart from a word for a box and a unit.
    pub fn is(&self, wanted: &[&str]) -> bool {
        let is_aside =
            |word: &str| ["bb", "bbox", "box"].contains(&word) || OF_IMAGE.contains(&word);
        wanted.contains(
            &self
                .words
                .iter()
                .map(String::as_str)
                .filter(|word| !is_aside(word))
                .collect::<String>()
                .as_str(),
        )
    }

    /// A unit stands last, so `feet_x` is in no feet, and `x in cm` in no inches.
    pub fn metres_per_unit(&self) -> Option<f64> {
        let is_plain = |word: &&String| !["in", "feet"].contains(&word.as_str());
        let last = self.words.last().and_then(|word| length_unit(word));
        last.or_else(|| {
            self.words
                .iter()
                .filter(is_plain)
                .find_map(|word| length_unit(word))
        })
    }

    pub fn units_per_second(&self) -> Option<f64> {
        self.words
            .iter()
            .rev()
            .find_map(|word| units_per_second(word))
    }

    /// `None` if it is no name for that.
    pub fn rank(&self, role: Role) -> Option<Rank> {
        match role {
            Role::Time if self.has(NO_CLOCK) => None,
            Role::Time => self.holding(TIMES).or(self
                .ending_in(&["at"])
                .map(|rank| Rank { tier: WEAK, ..rank })),
            Role::Date => self
                .holding(DATES)
                .filter(|_| !self.has(TIMES) && !self.has(NO_CLOCK)),
            Role::Frame => self.ending_in(FRAMES),
            Role::Sensor => self.ending_in(SENSORS),
            Role::Id => self.as_id(),
            Role::X => self.as_position(XS, "y"),
            Role::Y => self.as_position(YS, "x"),
        }
    }

    fn holding(&self, wanted: &[&str]) -> Option<Rank> {
        let is_bare = |word: &String| {
            wanted.contains(&word.as_str()) || SPELLINGS.contains(&word.as_str()) || is_unit(word)
        };
        Some(Rank {
            order: wanted.iter().position(|word| self.has(&[word]))?,
            tier: (!self.words.iter().all(is_bare)).into(),
        })
    }

    /// The words that say of what it is. In English the last decides: `camera_distance` is a
    /// distance.
    fn nouns(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.words
            .iter()
            .map(String::as_str)
            .filter(|word| !LABELS.contains(word) && !IDS.contains(word))
    }

    fn ending_in(&self, wanted: &[&str]) -> Option<Rank> {
        let last = self.nouns().next_back()?;
        Some(Rank {
            order: wanted.iter().position(|word| *word == last)?,
            tier: (self.nouns().count() > 1).into(),
        })
    }

    fn as_id(&self) -> Option<Rank> {
        let named = [PEOPLE, TRACKS].iter().zip(0..).find_map(|(words, tier)| {
            Some(Rank {
                tier,
                ..self.ending_in(words)?
            })
        });
        let is_of_another = [NO_PERSON, SENSORS, FRAMES, TIMES, XS, YS]
            .iter()
            .any(|words| self.has(words));
        let tier = if self.nouns().next().is_none() {
            1
        } else {
            WEAK
        };
        let rank = named.or((self.has(IDS) && !is_of_another).then_some(Rank {
            tier,
            order: usize::MAX,
        }))?;
        // An object's name is often its class.
        Some(if self.has(&["name"]) {
            Rank { tier: WEAK, ..rank }
        } else {
            rank
        })
    }

    fn as_position(&self, wanted: &[&str], other_axis: &str) -> Option<Rank> {
        let rank = self
            .holding(wanted)
            .filter(|_| !self.has(NO_POSITION) && !self.has(&[other_axis]))?;
        let tier = match rank.tier {
            _ if self.words.len() > 1 && self.has(OF_IMAGE) => 3,
            1 if !self.has(OF_FLOOR) => 2,
            tier => tier,
        };
        Some(Rank { tier, ..rank })
    }
}
