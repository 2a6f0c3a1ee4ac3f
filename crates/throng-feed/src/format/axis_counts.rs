//! Axis's counters: the totals of Object Analytics, and the sums of the 3D People Counter.

use serde_json::Value;

use super::counts::{sums, time, totals};
use super::{Decoded, Message, Node, Outcome};

/// `None` if the message is of neither.
pub fn decode(message: &Message<'_>, tree: &Value, decoded: &mut Decoded) -> Option<Outcome> {
    if tree["data"].get("measurements").is_some() {
        return Some(people_counter(message, tree, decoded));
    }
    tree["message"]
        .get("data")
        .map(|data| scenario(message, tree, data, decoded))
}

/// A scenario counts one way. Its topic is `axis/<serial>/event/.../<scenario>`.
fn scenario(message: &Message<'_>, tree: &Value, data: &Value, decoded: &mut Decoded) -> Outcome {
    // Other scenarios send alarms.
    let Some(total) = data.get("totalHuman").or_else(|| data.get("total")) else {
        return Ok(());
    };
    let device = message
        .topic
        .split_once("/event/")
        .and_then(|(before, _)| before.rsplit('/').next());
    let scenario = device.and(message.topic.rsplit('/').next());
    let counter = message.counter(device.map(Into::into), scenario.map(Into::into))?;
    decoded.count(totals(
        &counter,
        time(&counter, &tree["timestamp"])?,
        [total, &Value::Null],
    ));
    Ok(())
}

fn people_counter(message: &Message<'_>, tree: &Value, decoded: &mut Decoded) -> Outcome {
    let counter = message.sensor(tree["sensor"]["serial"].name())?;
    let all = tree["data"]["measurements"].items().iter();
    for measurement in all.filter(|it| it["kind"].is_word("people-counts")) {
        let item = |way| {
            measurement["items"]
                .items()
                .iter()
                .find(|item| item["direction"].is_word(way))
        };
        let numbers =
            ["in", "out"].map(|way| item(way).map_or(&Value::Null, |item| &item["count"]));
        let [since, until] = ["utcFrom", "utcTo"].map(|key| time(&counter, &measurement[key]));
        decoded.count(since.and_then(|since| sums(&counter, [since, until?], numbers)));
    }
    Ok(())
}
