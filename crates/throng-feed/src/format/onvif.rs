//! ONVIF scene descriptions as JSON. Boxes run from −1 to 1 with y up, after the transformations
//! that come with them.

use serde_json::Value;

use super::{Decoded, Message, Node, Outcome};
use crate::json::{box_by_edges, malformed, with_confidence};
use crate::{Cadence, Frame, TrackEvent};

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    let sensor = message.sensor(
        message
            .topic
            .split_once("/onvif-mj/")
            .map(|(prefix, _)| prefix.into()),
    )?;
    for node in tree
        .get("Frame")
        .ok_or_else(|| malformed("an ONVIF message holds Frame"))?
        .items()
    {
        let Some(time) = decoded.accept(node["@UtcTime"].time(&sensor)) else {
            continue;
        };
        let mut frame = Frame {
            cadence: Cadence::WhileOccupied,
            ..Frame::new(sensor.clone(), time)
        };
        for object in node["Object"].items() {
            let (appearance, has) = (&object["Appearance"], |behaviour| {
                object["Behaviour"].get(behaviour).is_some()
            });
            frame
                .events
                .extend(id_of(object).filter(|_| has("Idle")).map(TrackEvent::Still));
            // This marks the place from which something was taken away.
            if has("Removed") {
                continue;
            }
            let likelihood = as_human(&appearance["Class"]);
            let Some(id) = id_of(object) else {
                continue;
            };
            let Some(shape) = appearance["Shape"].get("BoundingBox") else {
                continue;
            };
            let edges = [
                ("@left", "@x"),
                ("@top", "@y"),
                ("@right", "@x"),
                ("@bottom", "@y"),
            ]
            .map(|(edge, axis)| {
                Some(
                    [appearance, node]
                        .iter()
                        .fold(shape[edge].number()?, |value, at| {
                            transform(value, at, axis)
                        }),
                )
            });
            decoded.keep_if(
                likelihood.is_some(),
                &mut frame,
                with_confidence(
                    &sensor,
                    box_by_edges(&sensor, Some(id), edges),
                    likelihood.flatten().map(Some),
                ),
            );
        }
        let changes = &node["ObjectTree"];
        let ids = |objects: &Value| Vec::from_iter(objects.items().iter().filter_map(id_of));
        for change in changes["Rename"].items() {
            frame.events.extend(TrackEvent::renamed(
                ids(&change["from"]).pop(),
                ids(&change["to"]).pop(),
            ));
        }
        for change in changes["Split"].items() {
            frame
                .events
                .extend(ids(&change["from"]).pop().map(|from| TrackEvent::Split {
                    from,
                    parts: ids(&change["to"]),
                }));
        }
        for change in changes["Merge"].items() {
            frame
                .events
                .extend(ids(&change["to"]).pop().map(|into| TrackEvent::Merged {
                    into,
                    parts: ids(&change["from"]),
                }));
        }
        frame.events.extend(
            changes["Delete"]
                .items()
                .iter()
                .filter_map(id_of)
                .map(TrackEvent::Ended),
        );
        decoded.frames.push(frame);
    }
    Ok(())
}

fn id_of(object: &Value) -> Option<smol_str::SmolStr> {
    object["@ObjectId"].name()
}

fn transform(value: f64, holder: &Value, axis: &str) -> f64 {
    let part = |name: &str| holder["Transformation"][name][axis].number();
    value * part("Scale").unwrap_or(1.0) + part("Translate").unwrap_or(0.0)
}

/// If the likeliest class is `Human`, in the present form or the older one: its likelihood, where
/// that is given.
fn as_human(class: &Value) -> Option<Option<f64>> {
    let present = class["Type"].items().iter().map(|kind| {
        (
            kind["@Likelihood"].number(),
            kind.get("#text").unwrap_or(kind),
        )
    });
    let older = class["ClassCandidate"]
        .items()
        .iter()
        .map(|kind| (kind["Likelihood"].number(), &kind["Type"]));
    let likeliest = present
        .chain(older)
        .max_by(|a, b| a.0.unwrap_or(0.0).total_cmp(&b.0.unwrap_or(0.0)));
    likeliest
        .filter(|(_, name)| name.is_word("Human"))
        .map(|(likelihood, _)| likelihood)
}
