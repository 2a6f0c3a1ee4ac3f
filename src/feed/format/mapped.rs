//! Any other JSON, by the paths that the feed's mapping gives.

use serde_json::Value;

use super::{Decoded, Message, Node, Outcome};
use crate::feed::Frame;
use crate::feed::json::{self, malformed};
use crate::site::BoxPaths;

fn at<'a>(node: &'a Value, path: &str) -> &'a Value {
    let step =
        |node: &'a Value, key: &str| key.parse::<usize>().ok().and_then(|index| node.get(index)).unwrap_or(&node[key]);
    // A key may itself hold a dot.
    node.get(path).unwrap_or_else(|| path.split('.').fold(node, step))
}

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let mapping =
        message.feed.mapping.as_ref().ok_or_else(|| malformed("the format json needs a feed with a mapping"))?;
    let tree = message.tree()?;
    let list = mapping.list.as_deref().map_or(&tree, |path| at(&tree, path));
    if list.is_null() {
        return Err(malformed(format_args!(
            "the message has no list at {:?}",
            mapping.list.as_deref().unwrap_or_default()
        )));
    }
    let find = |path: &str| Some(at(&tree, path)).filter(|node| !node.is_null());
    let sensor =
        message.sensor(mapping.sensor.as_deref().and_then(|path| find(path).unwrap_or(at(&list[0], path)).name()))?;
    let shared_time = find(&mapping.time).map(|time| time.time(&sensor)).transpose()?;
    // Objects that come alone, or each with a time of its own, are no list of everyone.
    let complete = !mapping.partial && list.is_array() && shared_time.is_some();
    let blank = |time| Frame { complete, ..Frame::new(sensor.clone(), time) };
    decoded.frames.extend(shared_time.map(blank));
    let is_person = |object: &&Value| {
        mapping.class.as_ref().is_none_or(|path| mapping.people.iter().any(|word| at(object, path).is_word(word)))
    };
    for object in list.items().iter().filter(is_person) {
        let Some(time) = shared_time.or_else(|| decoded.accept(at(object, &mapping.time).time(&sensor))) else {
            continue;
        };
        let mut frame = decoded.frames.pop_if(|frame| frame.time == time).unwrap_or_else(|| blank(time));
        let id = mapping.id.as_ref().and_then(|path| at(object, path).name());
        let number = |path: &Option<String>| at(object, path.as_ref()?).number();
        let seen = match &mapping.bounding_box {
            Some(BoxPaths::List(path)) => {
                json::sized_box(&sensor, id, [0, 1, 2, 3].map(|index| at(object, path)[index].number()))
            }
            Some(BoxPaths::Each(paths)) => {
                json::sized_box(&sensor, id, paths.each_ref().map(|path| at(object, path).number()))
            }
            None => json::observation(&sensor, id, number(&mapping.x), number(&mapping.y)),
        };
        let confidence = mapping.confidence.as_ref().and_then(|path| at(object, path).given());
        decoded.keep(&mut frame, json::with_confidence(&sensor, seen, confidence));
        decoded.frames.push(frame);
    }
    Ok(())
}
