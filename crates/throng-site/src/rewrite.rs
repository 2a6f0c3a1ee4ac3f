//! Changes to a site file that keep its comments, and all that they do not touch.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;

use throng_tracker::Pose;
use toml_edit::visit_mut::{self, VisitMut};
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, KeyMut, Table, TableLike, Value};

use super::ConfigError;
use super::calibration::CameraEntry;

/// A comment that begins like this is throng's own, and is replaced.
const REMARK: &str = "# throng: ";
/// The keys whose values may be the paths of other files.
const PATHS: [&str; 8] = [
    "walkable", "area", "path", "coverage", "file", "picture", "start", "gtfs",
];

#[derive(Clone)]
pub struct Rewrite(pub(super) DocumentMut);

/// Keeps the comments round the value that it replaces.
pub(super) fn set(table: &mut dyn TableLike, key: &str, value: impl Into<Value>) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            let decor = old.decor().clone();
            *old = value.into();
            *old.decor_mut() = decor;
        }
        None => _ = table.insert(key, Item::Value(value.into())),
    }
}

/// The table under a key, in whichever way it is written. A new one is written with dots.
pub(super) fn inner<'a>(table: &'a mut Table, key: &str) -> &'a mut dyn TableLike {
    if !table.get(key).is_some_and(Item::is_table_like) {
        let mut dotted = Table::new();
        dotted.set_dotted(true);
        table.insert(key, Item::Table(dotted));
    }
    table[key]
        .as_table_like_mut()
        .expect("it has just been made a table")
}

pub(super) fn numbers<const N: usize>(values: [f64; N], decimals: i32) -> Array {
    values
        .into_iter()
        .map(|value| (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0)
        .collect()
}

impl Rewrite {
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        text.parse()
            .map(Self)
            .map_err(|cause| ConfigError(format!("the site file is not valid TOML: {cause}")))
    }

    pub fn named(name: &str) -> Self {
        let mut document = DocumentMut::new();
        document["name"] = name.into();
        Self(document)
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }

    /// A list such as `sensors`, which is made one of `[[…]]` tables if it is not.
    pub(super) fn list(&mut self, key: &str) -> &mut ArrayOfTables {
        let item = &mut self.0[key];
        if !item.is_array_of_tables() {
            *item = Item::ArrayOfTables(
                std::mem::take(item)
                    .into_array_of_tables()
                    .unwrap_or_default(),
            );
        }
        item.as_array_of_tables_mut()
            .expect("it has just been made a list")
    }

    /// A sensor's entry, which is added if there is none.
    pub(super) fn sensor(&mut self, id: &str) -> &mut Table {
        let sensors = self.list("sensors");
        let known = sensors
            .iter()
            .position(|entry| entry.get("id").and_then(Item::as_str) == Some(id));
        if known.is_none() {
            sensors.push(Table::from_iter([("id", id)]));
        }
        sensors
            .get_mut(known.unwrap_or(sensors.len() - 1))
            .expect("it has just been listed")
    }

    pub fn has_sensor_key(&mut self, id: &str, key: &str) -> bool {
        self.sensor(id).contains_key(key)
    }

    pub fn set_sensor_key(&mut self, id: &str, key: &str, value: impl Into<Value>) {
        set(self.sensor(id), key, value);
    }

    /// With a remark on why, or on how well, above the key.
    pub fn set_placed(&mut self, id: &str, is_placed: bool, remark: &str) {
        self.set_sensor_key(id, "placed", is_placed);
        if let Some(mut key) = self.sensor(id).key_mut("placed") {
            let before = key
                .leaf_decor()
                .prefix()
                .and_then(|prefix| prefix.as_str())
                .unwrap_or_default();
            let kept: String = before
                .split_inclusive('\n')
                .filter(|line| !line.trim_start().starts_with(REMARK))
                .collect();
            let remark = remark.split_inclusive(". ").map(|sentence| {
                format!(
                    "{REMARK}{}\n",
                    throng_tracker::printable(sentence.trim_end())
                )
            });
            key.leaf_decor_mut()
                .set_prefix(kept + &remark.collect::<String>());
        }
    }

    pub fn set_pose(&mut self, id: &str, pose: &Pose) {
        let calibration = inner(self.sensor(id), "calibration");
        if pose.is_mirrored() || calibration.contains_key("mirror") {
            set(calibration, "mirror", pose.is_mirrored());
        }
        let (degrees, decimals) = (pose.degrees(), pose.decimals() as i32);
        set(
            calibration,
            "rotation",
            (degrees * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0,
        );
        set(calibration, "offset", numbers(pose.offset.into(), 3));
    }

    /// A camera's marks on the floor, in place of any other pose.
    pub fn set_marks(&mut self, id: &str, marks: &[[f64; 4]]) {
        self.remove_pose(id, &["scale"]);
        set(
            inner(self.sensor(id), "calibration"),
            "points",
            Array::from_iter(marks.iter().map(|&mark| numbers(mark, 4))),
        );
    }

    /// The keys of a camera's pose, which stand before those of any file that it names.
    pub(super) fn set_camera_pose(&mut self, id: &str, moved: &CameraEntry) {
        fn matrix<const C: usize>(rows: [[f64; C]; 3]) -> Array {
            rows.into_iter().map(Array::from_iter).collect()
        }
        let values = [
            ("rvec", moved.rvec.map(|it| numbers(it, 8))),
            ("tvec", moved.tvec.map(|it| numbers(it, 6))),
            ("projection", moved.projection.map(matrix)),
            ("homography", moved.homography.map(matrix)),
        ];
        for (key, value) in values {
            value
                .into_iter()
                .for_each(|value| set(inner(self.sensor(id), "camera"), key, value));
        }
    }

    /// Calls for each table that has a heading of its own.
    fn each_heading(&mut self, visit: impl FnMut(&mut Table)) {
        struct Headings<F>(F);
        impl<F: FnMut(&mut Table)> VisitMut for Headings<F> {
            fn visit_table_mut(&mut self, table: &mut Table) {
                if !table.is_dotted() && !table.is_implicit() {
                    self.0(table);
                }
                visit_mut::visit_table_mut(self, table);
            }
        }
        Headings(visit).visit_document_mut(&mut self.0);
    }

    /// The comments above a table may be about all that follows. If it is gone, they stay above the next.
    pub(super) fn keep_comments_of(&mut self, original: &Self) {
        let above = |table: &Table| {
            table
                .decor()
                .prefix()
                .and_then(|text| text.as_str())
                .unwrap_or_default()
                .to_owned()
        };
        let (mut comments, mut kept) = (BTreeMap::new(), BTreeSet::new());
        original
            .clone()
            .each_heading(|table| _ = comments.insert(table.position(), above(table)));
        self.each_heading(|table| _ = kept.insert(table.position()));
        for (position, text) in comments
            .iter()
            .rev()
            .filter(|(position, text)| !kept.contains(position) && text.contains('#'))
        {
            match kept.range(position..).next() {
                Some(&next) => self.each_heading(|table| {
                    if table.position() == next {
                        let joined = format!("{text}{}", above(table));
                        table.decor_mut().set_prefix(joined);
                    }
                }),
                None => self.0.set_trailing(format!(
                    "{text}{}",
                    self.0.trailing().as_str().unwrap_or_default()
                )),
            }
        }
    }

    /// Takes away all that says where a sensor is and what it covers.
    pub fn unplace(&mut self, id: &str) {
        self.remove_pose(id, &["points"]);
        self.sensor(id).remove("coverage");
        self.set_sensor_key(id, "placed", false);
    }

    fn remove_pose(&mut self, id: &str, also: &[&str]) {
        for table in ["calibration", "camera"] {
            if let Some(table) = self
                .sensor(id)
                .get_mut(table)
                .and_then(Item::as_table_like_mut)
            {
                let keys = [
                    "mirror",
                    "rotation",
                    "offset",
                    "rvec",
                    "tvec",
                    "projection",
                    "homography",
                    "unit",
                ];
                keys.iter()
                    .chain(also)
                    .for_each(|key| _ = table.remove(key));
            }
        }
    }

    /// `picture` is the name of its file, if that is new.
    pub fn set_plan(&mut self, picture: Option<&str>, bounds: [f64; 4]) {
        self.0.entry("plan").or_insert_with(toml_edit::table);
        let plan = inner(&mut self.0, "plan");
        picture
            .into_iter()
            .for_each(|name| set(plan, "picture", name));
        set(plan, "bounds", numbers(bounds, 3));
    }

    pub fn remove_plan(&mut self) {
        self.0.remove("plan");
    }

    /// Adds what another has and this lacks: whole tables, and of its sensors single keys.
    pub fn complete_from(&mut self, mut draft: Self) {
        for entry in std::mem::take(draft.list("sensors")) {
            let own = self.sensor(entry.get("id").and_then(Item::as_str).unwrap_or_default());
            let lacking = entry
                .into_iter()
                .filter(|(key, _)| !own.contains_key(key) && !own.contains_key("camera"));
            Vec::from_iter(lacking)
                .into_iter()
                .for_each(|(key, value)| _ = own.insert(&key, value));
        }
        for (key, mut item) in std::mem::take(draft.0.as_table_mut())
            .into_iter()
            .filter(|(key, _)| key != "sensors")
        {
            item.as_table_mut()
                .into_iter()
                .for_each(|table| table.set_position(None));
            item.as_array_of_tables_mut()
                .into_iter()
                .flat_map(ArrayOfTables::iter_mut)
                .for_each(|table| table.set_position(None));
            self.0.entry(&key).or_insert(item);
        }
    }

    /// For a file that is read from one place and written to another: the files that it names stay
    /// the same.
    pub fn relocate(&mut self, from: &Path, to: &Path) {
        struct Anchor<'a>(&'a Path);
        impl VisitMut for Anchor<'_> {
            fn visit_table_like_kv_mut(&mut self, key: KeyMut<'_>, item: &mut Item) {
                let is_path = PATHS.contains(&key.get()) || key.ends_with("_file");
                let values = match item.as_value_mut().filter(|_| is_path) {
                    Some(Value::Array(paths)) => paths.iter_mut().collect(),
                    value => Vec::from_iter(value),
                };
                for value in values {
                    if let Some(path) = value
                        .as_str()
                        .map(|name| self.0.join(name))
                        .filter(|path| path.exists())
                    {
                        let decor = value.decor().clone();
                        *value = path.display().to_string().into();
                        *value.decor_mut() = decor;
                    }
                }
                visit_mut::visit_table_like_kv_mut(self, key, item);
            }
        }
        let folder = |file: &Path| {
            std::path::absolute(file)
                .ok()?
                .parent()?
                .canonicalize()
                .ok()
        };
        if let Some(old) = folder(from).filter(|old| Some(old) != folder(to).as_ref()) {
            Anchor(&old).visit_document_mut(&mut self.0);
        }
    }

    /// The file appears whole or not at all. One that is replaced keeps its permissions, its encoding
    /// and its line endings, and a link to it stays one.
    pub fn save(&self, path: &Path) -> io::Result<()> {
        let former = path
            .is_file()
            .then(|| std::fs::read(path))
            .transpose()?
            .unwrap_or_default();
        throng_files::replace(path, &super::text::saved_like(&former, &self.text()))
    }
}
