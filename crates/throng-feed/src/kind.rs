//! What kind of file a log is, by its first bytes.

/// A tar archive shows its mark only after so many.
pub const TELLING_BYTES: u64 = 262;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Text,
    Parquet,
    /// An Excel workbook is one too.
    Zip,
    /// A message of GTFS-realtime.
    TripUpdates,
    /// Its name, and what to do about it.
    Unread(&'static str, &'static str),
}

pub const UNPACK: &str = "unpack it first";
const EXPORT: &str = "export its tracks as CSV or Parquet";

/// Where each mark stands, and the mark.
const MARKS: [(usize, &[u8], Kind); 23] = [
    (0, b"PAR1", Kind::Parquet),
    // The header comes first, and begins with the version.
    (2, b"\n\x032.0", Kind::TripUpdates),
    (2, b"\n\x031.0", Kind::TripUpdates),
    (0, b"PK\x03\x04", Kind::Zip),
    (0, b"PK\x05\x06", Kind::Zip),
    (257, b"ustar", Kind::Unread("a tar archive", UNPACK)),
    (
        0,
        b"7z\xbc\xaf\x27\x1c",
        Kind::Unread("a 7z archive", UNPACK),
    ),
    (0, b"Rar!\x1a\x07", Kind::Unread("a RAR archive", UNPACK)),
    (0, b"\xfd7zXZ\0", Kind::Unread("an xz file", UNPACK)),
    (4, b"1AY&SY", Kind::Unread("a bzip2 file", UNPACK)),
    (0, b"\x89HDF", Kind::Unread("an HDF5 file", EXPORT)),
    (
        0,
        b"SQLite format 3",
        Kind::Unread("an SQLite database", EXPORT),
    ),
    (8, b"DUCK\x40\0", Kind::Unread("a DuckDB database", EXPORT)),
    (0, b"ARROW1", Kind::Unread("a Feather (Arrow) file", EXPORT)),
    (0, b"FEA1", Kind::Unread("a Feather file", EXPORT)),
    (
        0,
        b"\xd0\xcf\x11\xe0",
        Kind::Unread(
            "an xls workbook, or one with a password",
            "save it as xlsx or CSV",
        ),
    ),
    (0, b"\x93NUMPY", Kind::Unread("a NumPy array", EXPORT)),
    (0, b"\x80\x04\x95", Kind::Unread("a Python pickle", EXPORT)),
    (0, b"\x80\x05\x95", Kind::Unread("a Python pickle", EXPORT)),
    (0, b"MATLAB ", Kind::Unread("a MATLAB file", EXPORT)),
    (0, b"#ROSBAG", Kind::Unread("a ROS bag", EXPORT)),
    (0, b"\x89MCAP", Kind::Unread("an MCAP recording", EXPORT)),
    (0, b"Obj\x01", Kind::Unread("an Avro file", EXPORT)),
];

impl Kind {
    pub fn of(start: &[u8]) -> Self {
        let is_marked = |(at, mark, _): &&(usize, &[u8], Self)| {
            start.get(*at..).is_some_and(|rest| rest.starts_with(mark))
        };
        MARKS
            .iter()
            .find(is_marked)
            .map_or(Self::Text, |&(.., kind)| kind)
    }
}

pub fn refusal(name: &str, advice: &str) -> throng_site::ConfigError {
    throng_site::ConfigError(format!(
        "it is {name}, which throng does not read; {advice}"
    ))
}
