//! What the fuzzers in `fuzz/` try, and the seeded property tests below with them. No input may
//! panic any of it.

use std::sync::{Arc, LazyLock};

use clap::ValueEnum;
use throng_feed::{Inputs, LogFormat, ReadOptions, Wanted};
use throng_site::{Document, Feed, FeedFormat, Site};
use throng_tracker::{Engine, Input, Rows};

use crate::daemon::wire::{Protocol, Wire};

const SITE: &str = r#"
name = "fuzz"
floor.walkable = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))"
filter = { particles = 16, threads = 1, max_unseen = 1, max_people = 50 }
sensors = [{ id = "kiosk", calibration.points = [[0, 1, 0, 0], [1, 1, 4, 0], [0.7, 0.4, 4, 4], [0.3, 0.4, 0, 4]] }]
zones = [{ name = "z", area = "POLYGON ((0 0, 2 0, 2 2, 0 0))" }]
lines = [{ name = "l", path = "LINESTRING (1 0, 1 4)" }]
feeds = [{ topic = "+", format = "json", mapping = { time = "time", list = "tracks", id = "id", x = "x", y = "y" } }]
"#;

const STATION: &str = r#"
name = "fuzz"
filter = { particles = 16, threads = 1, max_unseen = 1, max_people = 50 }
floors = [
  { name = "hall", walkable = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))" },
  { name = "platform", walkable = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))" },
]
exits = [
  { name = "street", floor = "hall", area = "POLYGON ((0 1, 0.5 1, 0.5 3, 0 3, 0 1))" },
  { name = "top", floor = "hall", area = "POLYGON ((3.5 1, 4 1, 4 3, 3.5 3, 3.5 1))" },
  { name = "foot", floor = "platform", area = "POLYGON ((3.5 1, 4 1, 4 3, 3.5 3, 3.5 1))" },
  { name = "track", floor = "platform", area = "POLYGON ((0 0, 4 0, 4 0.5, 0 0.5, 0 0))", vehicles = true },
]
links = [{ name = "stairs", kind = "stairs", ends = ["foot", "top"] }]
sensors = [{ id = "foot", floor = "platform", coverage = "POLYGON ((2 0, 4 0, 4 4, 2 4, 2 0))" }]
zones = [{ name = "z", floor = "hall", area = "POLYGON ((0 0, 2 0, 2 2, 0 0))" }]
lines = [{ name = "l", floor = "hall", path = "LINESTRING (2 0, 2 4)" }]
counters = [{ id = "door", exit = "street" }, { id = "gate", line = "l" }]
"#;

/// A log with a wild time is followed no further than so many ticks.
const MOST_TICKS: usize = 5000;

static PLACES: LazyLock<[Arc<Site>; 2]> = LazyLock::new(|| {
    [SITE, STATION].map(|text| {
        let site =
            Document::parse("site", text).and_then(|document| Site::from_document(&document));
        Arc::new(site.expect("the site is valid"))
    })
});

/// A payload, by every decoder.
pub fn message(bytes: &[u8]) {
    for &format in FeedFormat::value_variants() {
        let decoded = throng_feed::decode_as(
            &Feed {
                format,
                ..PLACES[0].feeds[0].clone()
            },
            "a/events",
            bytes,
        );
        assert!(
            decoded
                .frames
                .iter()
                .flat_map(|frame| &frame.observations)
                .all(|seen| seen.position.iter().all(|value| value.is_finite()))
        );
    }
}

/// A file, through to the engine's rows. The first byte chooses `--format`, and one floor or a station.
pub fn log(bytes: &[u8]) {
    let Some((&choice, content)) = bytes.split_first() else {
        return;
    };
    let file = tempfile::NamedTempFile::new()
        .and_then(|file| std::fs::write(&file, content).map(|()| file))
        .expect("a temporary file");
    let format = LogFormat::value_variants()
        .get(usize::from(choice % 32))
        .copied();
    let options = ReadOptions {
        format,
        fps: (choice & 32 == 0).then_some(20.0),
        own_clocks: choice > 224,
        ..ReadOptions::default()
    };
    let place = &PLACES[usize::from(choice & 64 != 0)];
    let Ok(logs) = Inputs::new(&[file.path().into()], options)
        .and_then(|inputs| inputs.read_as(Wanted::MetresWhereKnown, place))
    else {
        return;
    };
    let inputs = logs.map_while(Result::ok).flat_map(|(_, decoded)| {
        let (calls, frames) = (
            decoded.calls.into_iter().map(Input::Call),
            decoded.frames.into_iter().map(Input::Frame),
        );
        calls
            .chain(frames)
            .chain(decoded.readings.into_iter().map(Input::Count))
    });
    let inputs = Vec::from_iter(inputs.take(200));
    if inputs.is_empty() {
        return;
    }
    let (mut engine, mut rows) = (
        Engine::new(place.shared(), Vec::new()).expect("the site is valid"),
        Rows::default(),
    );
    let mut ticks = 0..MOST_TICKS;
    for input in inputs.into_iter().map(Some).chain([None]) {
        match input {
            Some(input) => engine.accept(input),
            None => engine.end(),
        }
        while engine.advance(&mut rows).is_some() {
            let places = rows
                .estimates
                .iter()
                .map(|row| row.position.sum() + row.covariance.sum());
            let heads = rows
                .zones
                .iter()
                .map(|row| row.occupancy.mean + row.occupancy.low + row.occupancy.high);
            assert!(places.chain(heads).all(f64::is_finite));
            if ticks.next().is_none() {
                return;
            }
        }
    }
}

/// What a broker sends, in two pieces, as either version of MQTT.
pub fn packets(bytes: &[u8]) {
    for protocol in [Protocol::V5, Protocol::V311] {
        let (mut wire, mut buffer) = (Wire::new(protocol), tokio_util::bytes::BytesMut::new());
        for piece in bytes.chunks(bytes.len() / 2 + 1) {
            buffer.extend_from_slice(piece);
            while let Ok(Some(_)) = tokio_util::codec::Decoder::decode(&mut wire, &mut buffer) {}
        }
    }
}

/// A site file. One that names other files is passed over.
pub fn site(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if !text.contains(['/', '\\']) {
        drop(Document::parse("site", &text).and_then(|document| Site::from_document(&document)));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::*;

    const ODD: [&str; 16] = [
        "",
        "NaN",
        "-1e308",
        "1e999",
        "null",
        "[]",
        "{}",
        "\"",
        "\n",
        ",",
        "-",
        "é",
        "99999999999999999999",
        "0",
        ":",
        "\u{0}",
    ];

    const STATION_LOGS: [&str; 2] = [
        include_str!("../tests/samples/stations/messages.jsonl"),
        include_str!("../tests/samples/stations/counts.csv"),
    ];

    /// Each sample, with the first byte that chooses its format.
    fn samples() -> Vec<(u8, String)> {
        let files = ["feeds", "files"].into_iter().flat_map(|folder| {
            std::fs::read_dir(format!(
                "{}/tests/samples/{folder}",
                env!("CARGO_MANIFEST_DIR")
            ))
            .unwrap()
        });
        let mut samples = Vec::from_iter(files.map(|file| file.unwrap().path()).map(|path| {
            let is_named = |format: &LogFormat| {
                format.to_possible_value().unwrap().get_name() == path.file_stem().unwrap()
            };
            let format = LogFormat::value_variants()
                .iter()
                .position(is_named)
                .filter(|_| {
                    path.extension().unwrap() != "csv" || path.parent().unwrap().ends_with("files")
                });
            (
                format.unwrap_or(31) as u8,
                std::fs::read_to_string(path).unwrap(),
            )
        }));
        samples.sort();
        samples
    }

    /// A text with a few short stretches replaced by odd words.
    fn spoiled(text: String) -> impl Strategy<Value = Vec<u8>> {
        proptest::collection::vec((any::<Index>(), 0..6_usize, select(&ODD[..])), 1..4).prop_map(
            move |edits| {
                let mut bytes = text.clone().into_bytes();
                for (place, length, word) in edits {
                    let start = place.index(bytes.len());
                    bytes.splice(start..(start + length).min(bytes.len()), word.bytes());
                }
                bytes
            },
        )
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_spoiled_log_panics((choice, bytes) in select(samples()).prop_flat_map(|(choice, text)| (Just(choice), spoiled(text)))) {
            log(&[&[choice], &bytes[..]].concat());
            message(&bytes);
        }

        #[test]
        fn no_spoiled_count_or_call_panics(bytes in select(&STATION_LOGS[..]).prop_flat_map(|text| spoiled(text.into()))) {
            log(&[&[64 + 31], &bytes[..]].concat());
        }

        #[test]
        fn no_packet_panics(kind in any::<u8>(), rest in proptest::collection::vec(prop_oneof![0..6_u8, any::<u8>()], 0..12)) {
            packets(&[&[kind, rest.len() as u8], &rest[..]].concat());
        }

        #[test]
        fn no_spoiled_site_file_panics(bytes in select(&[SITE, STATION][..]).prop_flat_map(|text| spoiled(text.into()))) {
            site(&bytes);
        }
    }
}
