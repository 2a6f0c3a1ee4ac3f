//! Tables that are not delimited text: JSON, workbooks, Parquet and partitioned folders; and files
//! that are not read.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryArray, DurationMillisecondArray, FixedSizeBinaryArray, Float32Array,
    Float64Array, RecordBatch, TimestampNanosecondArray,
};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use serde_json::{Value, json};

use crate::columns::{assert_walkers, convert, rows, table};
use crate::support::{Sandbox, assert_holds, project};

#[test]
fn flat_json_records_are_a_table_in_an_array_or_on_lines() {
    let records = Vec::from_iter(
        rows().map(|r| json!({"id": r.number, "track_id": r.id, "t": r.time, "x": r.x, "y": r.y, "note": "}]\",["})),
    );
    let (array, lines) = (
        Value::from(records.clone()),
        String::from_iter(records.iter().map(|record| format!("{record}\n"))),
    );
    let pretty = format!("{array:#}");
    let in_utf16 = Vec::from_iter(pretty.encode_utf16().flat_map(u16::to_le_bytes));
    for content in [
        array.to_string().into_bytes(),
        pretty.replace('\n', "\r\n").into(),
        in_utf16,
        lines.into(),
    ] {
        assert_walkers(&convert(content, ""), 0.0, 2);
    }
    // Each record takes eight lines, and the third begins on line 18.
    assert_holds(
        &convert(pretty.replacen("\"t\": 0.1", "\"t\": \"soon\"", 1), "").stderr,
        "log:18: malformed: \"soon\"",
    );
    let cut = convert(&pretty[..pretty.len() - 30], "");
    assert_holds(&cut.stderr, "the log is cut off");
    assert_eq!(cut.stdout.lines().count(), 80);
}

#[test]
fn an_array_of_frames_is_a_log() {
    let frames = json!([{"sensor": "a", "time": 1, "tracks": [{"id": 1, "x": 2, "y": 3}]}, {"sensor": "a", "time": 2, "tracks": []}]);
    assert_eq!(
        convert(format!("{frames:#}"), "").stdout,
        "sensor,time,id,x,y\na,1,1,2,3\n"
    );
}

#[test]
fn a_workbook_gives_its_sheet_of_tracks_and_names_the_others() {
    let ran = convert(
        std::fs::read(project("tests/samples/workbook.xlsx")).unwrap(),
        "",
    );
    assert_eq!(
        ran.stdout,
        "sensor,time,id,x,y\ntable,1768471200.5,Zoë,1.5,2\ntable,1768471201.5,Zoë,2.25,2\n",
        "{}",
        ran.stderr
    );
    assert_holds(&ran.stderr, "the sheet \"Notes\" has no header of tracks");
}

#[test]
fn parquet_may_have_durations_binary_ids_and_any_compression() {
    let uuids =
        FixedSizeBinaryArray::try_from_iter(rows().map(|r| [r.id as u8 + 200; 16])).unwrap();
    let bytes = BinaryArray::from_iter_values(rows().map(|r| [255, r.id as u8]));
    let durations =
        DurationMillisecondArray::from_iter_values(rows().map(|r| 100 * i64::from(r.tick)));
    let instants =
        TimestampNanosecondArray::from_iter_values(rows().map(|r| 100_000_000 * i64::from(r.tick)));
    let cases: [(ArrayRef, ArrayRef, _); 3] = [
        (
            Arc::new(durations),
            Arc::new(uuids.clone()),
            Compression::BROTLI(Default::default()),
        ),
        (
            Arc::new(instants.clone()),
            Arc::new(bytes),
            Compression::SNAPPY,
        ),
        (
            Arc::new(instants.with_timezone("Asia/Tokyo")),
            Arc::new(uuids),
            Compression::GZIP(Default::default()),
        ),
    ];
    for (time, id, compression) in cases {
        let x: ArrayRef = Arc::new(Float32Array::from_iter_values(rows().map(|r| r.x as f32)));
        let y: ArrayRef = Arc::new(Float64Array::from_iter_values(rows().map(|r| r.y)));
        let batch =
            RecordBatch::try_from_iter([("y", y), ("time", time), ("id", id), ("x", x)]).unwrap();
        let properties = WriterProperties::builder()
            .set_compression(compression)
            .build();
        let mut writer =
            ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
        writer.write(&batch).unwrap();
        assert_walkers(&convert(writer.into_inner().unwrap(), ""), 0.0, 2);
    }
}

#[test]
fn a_partitions_folder_names_the_sensor() {
    let sandbox = Sandbox::new();
    for (folder, part, time) in [
        ("sensor=north%20door", 0, 0),
        ("sensor=north%20door", 1, 1),
        ("sensor=b/date=2026-01-01", 0, 2),
    ] {
        sandbox.write(
            &format!("logs/{folder}/part-{part}.csv"),
            format!("t,id,x,y\n{time},1,0,0\n"),
        );
    }
    assert_eq!(
        sandbox.ok("convert logs").stdout,
        "sensor,time,id,x,y\nnorth door,0,1,0,0\nnorth door,1,1,0,0\nb,2,1,0,0\n"
    );
}

#[test]
fn a_kind_of_file_that_is_not_read_is_refused_by_its_name() {
    let rest = table("t,id,x,y", |r| {
        format!("{},{},{},{}", r.time, r.id, r.x, r.y)
    });
    let starts: [(&[u8], _); 5] = [
        (b"PK\x03\x04", "zip"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"SQLite format 3\0", "SQLite"),
        (b"ARROW1\0\0", "Feather"),
        (b"BZh91AY&SY", "bzip2"),
    ];
    for (start, name) in starts {
        let ran = convert([start, rest.as_bytes()].concat(), "");
        assert_eq!(ran.status, Some(2));
        assert_holds(&ran.stderr, name);
    }
}
