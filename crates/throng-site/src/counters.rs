//! The counters of the site file.

use schemars::JsonSchema;
use serde::Deserialize;
use smol_str::SmolStr;
use throng_tracker::{Counted, Line, ListedCounter};

use super::{ConfigError, Document, NamedArea};

/// A device that counts passages and follows nobody.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CounterEntry {
    /// As its messages name it.
    pub id: String,
    /// The name of the exit that it counts. Its `in` is onto the floor.
    exit: Option<String>,
    /// Or that of a line. Its `in` is toward the right of the line as it is drawn.
    line: Option<String>,
    /// Whether its `in` and `out` are the other way round.
    #[serde(default)]
    reversed: bool,
}

pub fn build(
    entries: &[CounterEntry],
    exits: &[NamedArea],
    lines: &[Line],
    document: &Document,
) -> Result<Vec<ListedCounter>, ConfigError> {
    let build = |(index, entry): (usize, &CounterEntry)| {
        let id = &entry.id;
        let find = |kind: &str, name: &str, names: Vec<&SmolStr>| {
            names
                .iter()
                .position(|known| *known == name)
                .ok_or_else(|| {
                    let quoted =
                        Vec::from_iter(names.iter().take(20).map(|name| format!("{name:?}")));
                    let known = match names.len() {
                        0 => format!("the site has no {kind}s"),
                        _ => format!("the {kind}s are {}", quoted.join(", ")),
                    };
                    let message = format!(
                        "counter {id:?} is on the {kind} {name:?}, which does not exist; {known}"
                    );
                    document.error(&format!("counters.{index}.{kind}"), message)
                })
        };
        let place = match (&entry.exit, &entry.line) {
            (Some(exit), None) => Counted::Exit(find(
                "exit",
                exit,
                exits.iter().map(|it| &it.name).collect(),
            )?),
            (None, Some(line)) => Counted::Line(find(
                "line",
                line,
                lines.iter().map(|it| &it.name).collect(),
            )?),
            _ => {
                let message = format!("counter {id:?} needs either an exit or a line");
                return Err(document.error(&format!("counters.{index}.id"), message));
            }
        };
        Ok(ListedCounter {
            id: id.into(),
            place,
            is_reversed: entry.reversed,
        })
    };
    entries.iter().enumerate().map(build).collect()
}
