//! Milesight's people counters. A message may describe the same passages in three ways, of which the
//! totals are the safest.

use serde_json::Value;
use smol_str::format_smolstr;

use super::counts::{passages, sums, time, totals};
use super::{Decoded, Message, Node, Outcome};
use crate::json::malformed;

const LISTS: [&str; 3] = ["line_total_data", "line_periodic_data", "line_trigger_data"];

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let tree = message.tree()?;
    let Some(list) = LISTS
        .into_iter()
        .find(|list| !tree[list].items().is_empty())
    else {
        // The counts of its regions are no passages.
        return tree
            .get("device_info")
            .map(drop)
            .ok_or_else(|| malformed("a Milesight message holds device_info"));
    };
    for (number, line) in (1..).zip(tree[list].items()) {
        let name = line["line"]
            .name()
            .unwrap_or_else(|| format_smolstr!("{number}"));
        let counter = message.counter(tree["device_info"]["device_sn"].name(), Some(name))?;
        // The VS125 nests the numbers, and the VS13x do not.
        let numbers = line.get("total").unwrap_or(line);
        let pair = |keys: [&str; 2]| keys.map(|key| &numbers[key]);
        let times: &Value = &tree["time_info"];
        let until = time(&counter, times.get("end_time").unwrap_or(&times["time"]))?;
        decoded.count(match list {
            "line_total_data" => totals(&counter, until, pair(["in_counted", "out_counted"])),
            "line_periodic_data" => sums(
                &counter,
                [time(&counter, &times["start_time"])?, until],
                pair(["in", "out"]),
            ),
            _ => passages(&counter, until, pair(["in", "out"])),
        });
    }
    Ok(())
}
