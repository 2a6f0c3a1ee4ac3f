//! Which of a table's rows are people, where a detector has listed all that it found.

use std::collections::BTreeMap;

use throng_site::ConfigError;

use super::evidence::Evidence;
use super::names::Name;
use super::numbers::{is_missing, number};
use crate::printable;

/// The columns of supervision, Ultralytics, COCO and common scripts. The later ones may also hold
/// other things.
const COLUMNS: [&str; 12] = [
    "classname",
    "class",
    "objectclass",
    "classid",
    "cls",
    "categoryname",
    "categoryid",
    "category",
    "label",
    "objecttype",
    "type",
    "name",
];
const SURE_COLUMNS: usize = 7;
/// The classes of people in COCO, Open Images, VisDrone, KITTI, Waymo and the counters' own words.
const PEOPLE: [&str; 15] = [
    "person",
    "people",
    "human",
    "pedestrian",
    "ped",
    "man",
    "woman",
    "boy",
    "girl",
    "adult",
    "child",
    "male",
    "female",
    "person_sitting",
    "wheelchair",
];
/// So many other classes are named in a message.
const MOST_NAMED: usize = 8;

pub struct Classes {
    pub column: usize,
    people: Vec<String>,
    passed_over: BTreeMap<String, u64>,
}

impl Classes {
    /// `given` is what --classes says. `None` if every row is a person.
    pub fn of(
        names: &[Name],
        evidence: Evidence<'_>,
        given: &[String],
        has_boxes: bool,
    ) -> Result<Option<Self>, ConfigError> {
        if given == ["all"] {
            return Ok(None);
        }
        let people = if given.is_empty() {
            PEOPLE.map(String::from).into()
        } else {
            given.to_vec()
        };
        let found = |wanted: &[&str]| {
            Vec::from_iter(
                wanted
                    .iter()
                    .filter_map(|word| names.iter().position(|name| name.is(&[word]))),
            )
        };
        let (columns, mut classes) = (
            found(&COLUMNS),
            Self {
                column: 0,
                people,
                passed_over: BTreeMap::new(),
            },
        );
        let telling = columns.iter().find(|&&column| {
            evidence
                .values(column)
                .any(|class| classes.is_person(class))
        });
        if let Some(&column) = telling.or(columns.first().filter(|_| !given.is_empty())) {
            classes.column = column;
            return Ok(Some(classes));
        }
        if !given.is_empty() {
            return Err(ConfigError(
                "--classes is given, but its header names no class column; say which it is with --columns class=NAME"
                    .into(),
            ));
        }
        // Detectors number their classes in different ways.
        let is_open = |&column: &usize| {
            evidence.distinct(column) > 1
                || evidence.values(column).any(|class| number(class).is_none())
        };
        match found(&COLUMNS[..SURE_COLUMNS])
            .into_iter()
            .find(is_open)
            .filter(|_| has_boxes)
        {
            Some(column) => Err(ConfigError(format!(
                "its column {:?} holds classes such as {:?}; say which are people, as in --classes 0, or give --classes all",
                names[column].text,
                printable(evidence.values(column).next().unwrap_or_default())
            ))),
            None => Ok(None),
        }
    }

    fn is_person(&self, class: &str) -> bool {
        self.people.iter().any(|word| {
            word.eq_ignore_ascii_case(class)
                || number(word).is_some_and(|own| number(class) == Some(own))
        })
    }

    /// A row without a class is kept.
    pub fn admits(&mut self, class: &str) -> bool {
        let is_admitted = is_missing(class) || self.is_person(class);
        if !is_admitted {
            let is_named =
                self.passed_over.len() < MOST_NAMED || self.passed_over.contains_key(class);
            *self
                .passed_over
                .entry(if is_named { class } else { "other" }.into())
                .or_default() += 1;
        }
        is_admitted
    }

    pub fn remark(&self) -> Option<String> {
        let counts = Vec::from_iter(
            self.passed_over
                .iter()
                .map(|(class, count)| format!("{count} {:?}", printable(class))),
        );
        (!counts.is_empty()).then(|| {
            format!(
                "rows of other classes are passed over: {}; see --classes",
                counts.join(", ")
            )
        })
    }
}
