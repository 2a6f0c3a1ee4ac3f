//! The floors of the site file, and the links between them.

use schemars::JsonSchema;
use serde::Deserialize;
use throng_tracker::{Link, LinkKind, Site};

use super::shapes::{ExitEntry, Listed, distinct};
use super::{Area, ConfigError, Document};

/// The longest side of a floor, in metres. More is usually a plan in centimetres.
pub const LONGEST_FLOOR: f64 = 5000.0;
/// A floor's name also names a file, in which a byte may take three.
const LONGEST_NAME: usize = 80;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FloorEntry {
    /// A shape; holes are obstacles.
    walkable: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StoreyEntry {
    name: String,
    /// A shape; holes are obstacles. Those of several floors may overlap.
    walkable: String,
}

/// A way between two exits, which then lead nowhere else.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LinkEntry {
    name: String,
    kind: LinkKind,
    /// The names of two exits.
    ends: [String; 2],
    /// Whether it leads only from the first to the second.
    #[serde(default)]
    one_way: bool,
}

fn walkable(document: &Document, key: &str, what: &str, shape: &str) -> Result<Area, ConfigError> {
    let floor = document.area(key, what, shape)?;
    if floor.bounds().size().max() > LONGEST_FLOOR {
        let message = format!(
            "{what} spans {}, more than {LONGEST_FLOOR} m\nIts coordinates must be in metres.",
            floor.bounds()
        );
        return Err(document.error(key, message));
    }
    Ok(floor)
}

impl FloorEntry {
    pub fn build(&self, document: &Document) -> Result<Area, ConfigError> {
        walkable(document, "floor.walkable", "the floor", &self.walkable)
    }
}

fn known<'a>(kind: &str, names: impl Iterator<Item = &'a String>) -> String {
    match Vec::from_iter(names.take(20).map(|name| format!("{name:?}"))) {
        names if names.is_empty() => format!("the site has no [[{kind}s]]"),
        names => format!("the {kind}s are {}", names.join(", ")),
    }
}

/// A site with nothing but its shapes.
pub fn build(
    only: Option<&FloorEntry>,
    floors: &[StoreyEntry],
    listed: &Listed<'_>,
    document: &Document,
) -> Result<Site, ConfigError> {
    let names = || floors.iter().map(|floor| &floor.name);
    let only = only.map(|floor| floor.build(document)).transpose()?;
    if only.is_some() && !floors.is_empty() {
        return Err(document.error(
            "floor",
            "a site has either [floor] or [[floors]]; give this floor a name among the others",
        ));
    }
    distinct(document, "floor", "name", names())?;
    for (kind, field, entries) in listed.kinds() {
        distinct(document, kind, field, entries.iter().map(|entry| entry.0))?;
        for (index, (name, floor)) in entries.into_iter().enumerate() {
            let what = match floor {
                None if floors.len() > 1 => "needs a floor".into(),
                Some(floor) if names().all(|name| name != floor) => {
                    format!("is on the floor {floor:?}, which does not exist")
                }
                _ => continue,
            };
            let key = format!(
                "{kind}s.{index}.{}",
                if floor.is_some() { "floor" } else { field }
            );
            return Err(document.error(
                &key,
                format!("{kind} {name:?} {what}; {}", known("floor", names())),
            ));
        }
    }
    if floors.is_empty() {
        return listed.build(document, None, only);
    }
    let of_floor = |(
        index,
        StoreyEntry {
            name,
            walkable: shape,
        },
    ): (usize, &StoreyEntry)| {
        if name.len() > LONGEST_NAME {
            return Err(document.error(
                &format!("floors.{index}.name"),
                format!("a floor's name may have {LONGEST_NAME} bytes"),
            ));
        }
        let area = walkable(
            document,
            &format!("floors.{index}.walkable"),
            &format!("floor {name:?}"),
            shape,
        )?;
        Ok((name.into(), listed.build(document, Some(name), Some(area))?))
    };
    floors
        .iter()
        .enumerate()
        .map(of_floor)
        .collect::<Result<_, _>>()
        .map(Site::side_by_side)
}

pub fn links(
    entries: &[LinkEntry],
    exits: &[ExitEntry],
    document: &Document,
) -> Result<Vec<Link>, ConfigError> {
    distinct(
        document,
        "link",
        "name",
        entries.iter().map(|entry| &entry.name),
    )?;
    let ends = entries
        .iter()
        .enumerate()
        .flat_map(|(index, link)| link.ends.iter().map(move |end| (index, link, end)));
    for (number, (index, link, end)) in ends.clone().enumerate() {
        let rival = ends.clone().take(number).find(|it| it.2 == end);
        let what = match (exits.iter().find(|exit| exit.name == *end), rival) {
            (None, _) => format!(
                "does not exist; {}",
                known("exit", exits.iter().map(|exit| &exit.name))
            ),
            (Some(exit), _) if exit.vehicles => "is for vehicles".into(),
            (_, Some((_, rival, _))) => format!("is an end of link {:?} already", rival.name),
            _ => continue,
        };
        return Err(document.error(
            &format!("links.{index}.ends"),
            format!(
                "link {:?} leads to the exit {end:?}, which {what}",
                link.name
            ),
        ));
    }
    let link = |entry: &LinkEntry| Link {
        name: entry.name.as_str().into(),
        kind: entry.kind,
        ends: entry.ends.each_ref().map(Into::into),
        is_one_way: entry.one_way,
    };
    Ok(entries.iter().map(link).collect())
}
