//! The step from version 3 of the checkpoint's `counts` section.

use crate::stored::counts::{CountsV4, Queue, QueueV3, Zones};
use crate::stored::values::Running;

/// It did not know who had found a zone empty.
pub fn into_version_4(bytes: &[u8]) -> postcard::Result<Vec<u8>> {
    let (
        CountsV4 {
            passages,
            zones,
            trips,
        },
        rest,
    ) = postcard::take_from_bytes::<CountsV4<QueueV3>>(bytes)?;
    let Zones {
        metronomes,
        counted,
        names,
        usual,
        outlooks,
        queues,
        alarms,
    } = zones;
    let queues = queues.into_iter().map(
        |(
            zone,
            QueueV3 {
                clock,
                departures,
                stay,
                told,
                range,
            },
        )| {
            let alone = Running {
                mean: 0.0,
                count: 0.0,
            };
            // Those who are in it now came at a time that is not known.
            let filled = Some(i64::MIN);
            (
                zone,
                Queue {
                    clock,
                    departures,
                    stay,
                    told,
                    range,
                    filled,
                    emptied: None,
                    alone,
                },
            )
        },
    );
    let zones = Zones {
        metronomes,
        counted,
        names,
        usual,
        outlooks,
        queues: queues.collect(),
        alarms,
    };
    postcard::to_stdvec(&CountsV4 {
        passages,
        zones,
        trips,
    })
    .map(|bytes| [&bytes, rest].concat())
}
