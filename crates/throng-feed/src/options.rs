//! What a log does not say itself, and the user does.

use std::sync::LazyLock;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use jiff::tz::TimeZone;
use throng_site::FeedFormat;

use super::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum TableFormat {
    /// Delimited text with a header
    Csv,
    /// A Parquet file
    Parquet,
    /// id frame x y
    Petrack,
    /// frame id x z y
    Eth,
    /// frame id x y
    Ucy,
    /// TrajNet++ scenes and tracks
    Trajnet,
    /// The Edinburgh Informatics Forum's tracks
    Edinburgh,
    /// MOTChallenge boxes: frame,id,left,top,width,height
    Mot,
    /// time;sector;x;y;id, in millimetres
    Lausanne,
    /// time,id,x,y, in millimetres
    Atc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogFormat {
    Messages(FeedFormat),
    Table(TableFormat),
}

impl ValueEnum for LogFormat {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<LogFormat>> = LazyLock::new(|| {
            let messages = FeedFormat::value_variants()
                .iter()
                .copied()
                .map(LogFormat::Messages);
            messages
                .chain(
                    TableFormat::value_variants()
                        .iter()
                        .copied()
                        .map(LogFormat::Table),
                )
                .collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Messages(format) => format.to_possible_value(),
            Self::Table(format) => format.to_possible_value(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DateOrder {
    /// 01/02/2026 is the first of February
    DayFirst,
    /// 01/02/2026 is the second of January
    MonthFirst,
}

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<LogFormat>,
    pub fps: Option<f64>,
    /// Metres to a unit.
    pub unit: Option<f64>,
    pub columns: Option<String>,
    /// The classes of a table that are people.
    pub classes: Vec<String>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub timezone: Option<TimeZone>,
    pub dates: Option<DateOrder>,
    /// Each track counts its own time, so they are to be laid one after another.
    pub own_clocks: bool,
    /// Hears how far the reading has come, and can stop it.
    pub progress: Progress,
}
