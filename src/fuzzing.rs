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

static PLACE: LazyLock<Arc<Site>> = LazyLock::new(|| {
    Arc::new(
        Document::parse("site", SITE)
            .and_then(|document| Site::from_document(&document))
            .expect("the site is valid"),
    )
});

/// A payload, by every decoder.
pub fn message(bytes: &[u8]) {
    for &format in FeedFormat::value_variants() {
        let decoded = throng_feed::decode_as(
            &Feed {
                format,
                ..PLACE.feeds[0].clone()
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

/// A file, through to the engine's rows. The first byte chooses `--format`.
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
    let Ok(logs) = Inputs::new(&[file.path().into()], options)
        .and_then(|inputs| inputs.read_as(Wanted::MetresWhereKnown, &PLACE))
    else {
        return;
    };
    let frames: Vec<_> = logs
        .map_while(Result::ok)
        .flat_map(|(_, decoded)| decoded.frames)
        .take(200)
        .collect();
    if frames.is_empty() {
        return;
    }
    let (mut engine, mut rows) = (
        Engine::new(PLACE.shared(), Vec::new()).expect("the site is valid"),
        Rows::default(),
    );
    for frame in frames.into_iter().map(Some).chain([None]) {
        match frame {
            Some(frame) => engine.accept(Input::Frame(frame)),
            None => engine.end(),
        }
        while engine.advance(&mut rows).is_some() {
            assert!(
                rows.estimates
                    .iter()
                    .all(|row| (row.position.sum() + row.covariance.sum()).is_finite())
            );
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
        fn no_packet_panics(kind in any::<u8>(), rest in proptest::collection::vec(prop_oneof![0..6_u8, any::<u8>()], 0..12)) {
            packets(&[&[kind, rest.len() as u8], &rest[..]].concat());
        }

        #[test]
        fn no_spoiled_site_file_panics(bytes in spoiled(SITE.into())) {
            site(&bytes);
        }
    }
}
