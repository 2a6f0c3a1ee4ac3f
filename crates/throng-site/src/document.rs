//! A TOML file with `--set` applied, which can say on what line a key stands.

use std::cell::RefCell;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::text::read_text;
use super::{Area, ConfigError, shape};

pub struct Document {
    name: String,
    text: String,
    folder: PathBuf,
    table: Table,
    overridden: Vec<String>,
    /// What has been read from other files, with the key that it stands for.
    written_out: RefCell<Vec<(String, Value)>>,
    faulted: RefCell<String>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, ConfigError> {
        let text = read_text(path)
            .map_err(|cause| ConfigError(format!("{}: cannot be read: {cause}", path.display())))?;
        Self::standing_for(path, &text)
    }

    /// A site file, or without one that of the default site.
    pub fn read_site(path: Option<&Path>) -> Result<Self, ConfigError> {
        path.map_or_else(
            || Self::parse("the default site", "name = \"default\""),
            Self::read,
        )
    }

    /// A text as if that file held it.
    pub fn standing_for(path: &Path, text: &str) -> Result<Self, ConfigError> {
        Ok(Self {
            folder: path.parent().unwrap_or(Path::new("")).to_owned(),
            ..Self::parse(&path.display().to_string(), text)?
        })
    }

    /// `name` stands for the file in messages.
    pub fn parse(name: &str, text: &str) -> Result<Self, ConfigError> {
        let table = text.parse().map_err(|error: toml::de::Error| {
            let line = line_of(text, error.span().map_or(0, |span| span.start));
            ConfigError(format!("{name}:{line}: {}", error.message().trim()))
        })?;
        Ok(Self {
            name: name.into(),
            text: text.into(),
            folder: PathBuf::new(),
            table,
            overridden: Vec::new(),
            written_out: RefCell::default(),
            faulted: RefCell::default(),
        })
    }

    /// Applies each `KEY=VALUE`. A number in the key picks an entry of a list: `sensors.0.noise`.
    pub fn with(mut self, overrides: &[String]) -> Result<Self, ConfigError> {
        for setting in overrides {
            // The value is not echoed: it may hold a password.
            let refuse = |cause: &str| {
                ConfigError(format!(
                    "--set {}: {cause}",
                    setting.split('=').next().unwrap_or_default()
                ))
            };
            let (key, text) = setting
                .split_once('=')
                .ok_or_else(|| refuse("expected KEY=VALUE"))?;
            let (key, text) = (key.trim(), text.trim());
            let value = text
                .parse()
                .ok()
                .filter(|value: &Value| !value.is_datetime())
                .unwrap_or_else(|| Value::String(text.into()));
            assign(&mut self.table, key, value).map_err(|cause| refuse(&cause))?;
            self.overridden.push(key.into());
        }
        Ok(self)
    }

    /// Takes these tables or keys of tables from an `earlier` document. Returns those that
    /// differed.
    pub fn keep<'k>(&mut self, keys: &[&'k str], earlier: &Table) -> Vec<&'k str> {
        let value = |table: &Table, key: &str| {
            let mut parts = key.split('.');
            let first = table.get(parts.next()?)?;
            parts
                .try_fold(first, |value, part| value.get(part))
                .cloned()
        };
        let changed = Vec::from_iter(
            keys.iter()
                .copied()
                .filter(|key| value(&self.table, key) != value(earlier, key)),
        );
        for key in &changed {
            match value(earlier, key) {
                Some(old) => drop(assign(&mut self.table, key, old)),
                None => remove(&mut self.table, key),
            }
        }
        changed
    }

    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, ConfigError> {
        serde_path_to_error::deserialize(self.table.clone()).map_err(|error| {
            let key = error.path().to_string().replace('[', ".").replace(']', "");
            let cause = error
                .inner()
                .message()
                .trim()
                .replace("unknown field", "unknown key")
                .replace("missing field", "missing key");
            if key == "." {
                self.error("", cause)
            } else {
                self.error(&key, format!("{key}: {cause}"))
            }
        })
    }

    /// An error placed at `key`, such as `exits.2.area`.
    pub fn error(&self, key: &str, message: impl fmt::Display) -> ConfigError {
        self.faulted.replace(key.into());
        ConfigError(format!("{}: {message}", self.place(key)))
    }

    /// The key of the last error, so that an editor can show it in its place.
    pub fn faulted_key(&self) -> String {
        self.faulted.borrow().clone()
    }

    pub fn table(&self) -> &Table {
        &self.table
    }

    pub fn require<T: PartialOrd + fmt::Display>(
        &self,
        key: &str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<(), ConfigError> {
        if range.contains(&value) {
            return Ok(());
        }
        Err(self.error(
            key,
            format!(
                "{key} is {value}, but must be from {} to {}",
                range.start(),
                range.end()
            ),
        ))
    }

    /// The path that `key` gives: relative to this file, or to the working folder if it came by
    /// `--set`.
    pub fn path(&self, key: &str, value: &Path) -> PathBuf {
        self.folder_of(key).join(value)
    }

    /// Replaces a path that `key` may give by what [`Self::path`] makes of it.
    pub fn resolve(&self, key: &str, value: &mut Option<PathBuf>) {
        *value = value.as_deref().map(|path| self.path(key, path));
    }

    /// The area that `key` gives; `what` names it in messages.
    pub fn area(&self, key: &str, what: &str, value: &str) -> Result<Area, ConfigError> {
        let with_warning = |geometry: geo::Geometry| {
            let area = shape::area(geometry.clone())?;
            if let Some(part) = shape::swallowed_part(&geometry) {
                let warning = format!(
                    "shape {part} of {what} lies within another, and adds nothing; an obstacle must be a hole"
                );
                tracing::warn!("{}", self.error(key, warning));
            }
            Ok(area)
        };
        self.shape(key, value)
            .and_then(with_warning)
            .map_err(|cause| self.error(key, format!("{what} {cause}")))
    }

    pub fn line(&self, key: &str, what: &str, value: &str) -> Result<geo::LineString, ConfigError> {
        self.shape(key, value)
            .and_then(shape::path)
            .map_err(|cause| self.error(key, format!("{what} {cause}")))
    }

    /// Notes what [`Self::self_contained`] is to give in place of a key that names another file.
    pub fn write_out(&self, key: &str, value: Value) {
        self.written_out.borrow_mut().push((key.into(), value));
    }

    /// The document as TOML that needs no other file, `without` some tables or keys of tables.
    pub fn self_contained(&self, without: &[&str]) -> String {
        let mut table = self.table.clone();
        for (key, value) in self.written_out.borrow().iter() {
            assign(&mut table, key, value.clone()).ok();
        }
        without.iter().for_each(|key| remove(&mut table, key));
        table.retain(|_, value| value.as_table().is_none_or(|table| !table.is_empty()));
        table.to_string()
    }

    fn shape(&self, key: &str, value: &str) -> Result<geo::Geometry, String> {
        shape::resolve(value, self.folder_of(key))
            .inspect(|geometry| self.write_out(key, wkt::ToWkt::wkt_string(geometry).into()))
    }

    fn folder_of(&self, key: &str) -> &Path {
        if self.override_of(key).is_some() {
            Path::new("")
        } else {
            &self.folder
        }
    }

    fn override_of(&self, key: &str) -> Option<&String> {
        self.overridden
            .iter()
            .rev()
            .find(|set| format!("{key}.").starts_with(&format!("{set}.")))
    }

    pub(super) fn place(&self, key: &str) -> String {
        if let Some(set) = self.override_of(key) {
            return format!("--set {set}");
        }
        let Ok(root) = DeTable::parse(&self.text) else {
            return self.name.clone();
        };
        let root = DeValue::Table(root.into_inner());
        let (mut value, mut start) = (&root, None);
        for part in key.split('.') {
            let child = match value {
                DeValue::Table(table) => table.get(part),
                DeValue::Array(list) => part.parse().ok().and_then(|index: usize| list.get(index)),
                _ => None,
            };
            let Some(child) = child else { break };
            (value, start) = (child.get_ref(), Some(child.span().start));
        }
        match (
            start,
            self.overridden
                .iter()
                .find(|set| set.starts_with(&format!("{key}."))),
        ) {
            (Some(start), _) => format!("{}:{}", self.name, line_of(&self.text, start)),
            (None, Some(set)) => format!("--set {set}"),
            (None, None) => self.name.clone(),
        }
    }
}

fn line_of(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

fn remove(table: &mut Table, key: &str) {
    match key.split_once('.') {
        Some((outer, inner)) => table
            .get_mut(outer)
            .and_then(Value::as_table_mut)
            .and_then(|outer| outer.remove(inner)),
        None => table.remove(key),
    };
}

fn assign(table: &mut Table, key: &str, value: Value) -> Result<(), String> {
    let blank = || Value::Table(Table::new());
    let mut parts = key.split('.');
    let mut slot = table
        .entry(parts.next().unwrap_or_default())
        .or_insert_with(blank);
    for part in parts {
        slot = match slot {
            Value::Table(table) => table.entry(part).or_insert_with(blank),
            Value::Array(list) => {
                let entry = part
                    .parse()
                    .ok()
                    .and_then(|index: usize| list.get_mut(index));
                entry.ok_or_else(|| {
                    format!("the list has no entry {part:?}; entries are numbered from 0")
                })?
            }
            _ => return Err(format!("{part:?} follows a key that is not a table")),
        };
    }
    *slot = value;
    Ok(())
}
