//! The parts of GTFS-realtime that concern calls, with the field numbers of its specification. The
//! decoder passes over the rest.

use prost::Message;
use throng_tracker::Time;

#[derive(Clone, PartialEq, Message)]
pub struct FeedMessage {
    #[prost(message, optional, tag = "1")]
    pub header: Option<FeedHeader>,
    #[prost(message, repeated, tag = "2")]
    pub entity: Vec<FeedEntity>,
}

#[derive(Clone, PartialEq, Message)]
pub struct FeedHeader {
    /// 0 for a full dataset.
    #[prost(int32, tag = "2")]
    pub incrementality: i32,
    #[prost(uint64, optional, tag = "3")]
    pub timestamp: Option<u64>,
}

#[derive(Clone, PartialEq, Message)]
pub struct FeedEntity {
    #[prost(bool, tag = "2")]
    pub is_deleted: bool,
    #[prost(message, optional, tag = "3")]
    pub trip_update: Option<TripUpdate>,
}

#[derive(Clone, PartialEq, Message)]
pub struct TripUpdate {
    #[prost(message, required, tag = "1")]
    pub trip: TripDescriptor,
    #[prost(message, repeated, tag = "2")]
    pub stop_time_update: Vec<StopTimeUpdate>,
    #[prost(int32, optional, tag = "5")]
    pub delay: Option<i32>,
    #[prost(message, optional, tag = "6")]
    pub trip_properties: Option<TripProperties>,
}

/// A trip's `schedule_relationship`.
pub const ADDED: i32 = 1;
pub const CANCELED: i32 = 3;
pub const REPLACEMENT: i32 = 5;
pub const DUPLICATED: i32 = 6;
pub const DELETED: i32 = 7;
pub const NEW: i32 = 8;

#[derive(Clone, PartialEq, Message)]
pub struct TripDescriptor {
    #[prost(string, tag = "1")]
    pub trip_id: String,
    #[prost(string, tag = "2")]
    pub start_time: String,
    #[prost(string, tag = "3")]
    pub start_date: String,
    #[prost(int32, tag = "4")]
    pub schedule_relationship: i32,
    #[prost(string, tag = "5")]
    pub route_id: String,
}

#[derive(Clone, PartialEq, Message)]
pub struct TripProperties {
    #[prost(string, tag = "1")]
    pub trip_id: String,
    #[prost(string, tag = "2")]
    pub start_date: String,
    #[prost(string, tag = "3")]
    pub start_time: String,
}

/// A stop's `schedule_relationship`.
pub const SKIPPED: i32 = 1;
pub const NO_DATA: i32 = 2;

#[derive(Clone, PartialEq, Message)]
pub struct StopTimeUpdate {
    #[prost(uint32, optional, tag = "1")]
    pub stop_sequence: Option<u32>,
    #[prost(message, optional, tag = "2")]
    pub arrival: Option<StopTimeEvent>,
    #[prost(message, optional, tag = "3")]
    pub departure: Option<StopTimeEvent>,
    #[prost(string, tag = "4")]
    pub stop_id: String,
    #[prost(int32, tag = "5")]
    pub schedule_relationship: i32,
    #[prost(message, optional, tag = "6")]
    pub stop_time_properties: Option<StopTimeProperties>,
}

#[derive(Clone, PartialEq, Message)]
pub struct StopTimeEvent {
    #[prost(int32, optional, tag = "1")]
    pub delay: Option<i32>,
    #[prost(int64, optional, tag = "2")]
    pub time: Option<i64>,
}

#[derive(Clone, PartialEq, Message)]
pub struct StopTimeProperties {
    #[prost(string, tag = "1")]
    pub assigned_stop_id: String,
}

/// Some feeds send 0 for a time that they lack.
fn time_of(seconds: f64) -> Option<Time> {
    Time::from_epoch(seconds).filter(|_| seconds > 0.0)
}

impl FeedMessage {
    pub fn time(&self) -> Option<Time> {
        time_of(self.header.as_ref()?.timestamp? as f64)
    }
}

impl StopTimeUpdate {
    /// Its arrival and its departure, as far as it gives them outright.
    pub fn times(&self) -> [Option<Time>; 2] {
        [&self.arrival, &self.departure].map(|event| time_of(event.as_ref()?.time? as f64))
    }

    /// The same as delays from these planned times. A time counts for more than a delay.
    pub fn delays(&self, planned: [Time; 2]) -> [Option<f64>; 2] {
        let (times, events) = (self.times(), [&self.arrival, &self.departure]);
        [0, 1].map(|end| {
            times[end]
                .map(|time| time - planned[end])
                .or_else(|| Some(events[end].as_ref()?.delay?.into()))
        })
    }

    /// The stop that it now calls at, if it names one.
    pub fn stop(&self) -> Option<&str> {
        let assigned = self
            .stop_time_properties
            .as_ref()
            .map(|it| &it.assigned_stop_id);
        assigned
            .into_iter()
            .chain([&self.stop_id])
            .map(String::as_str)
            .find(|id| !id.is_empty())
    }
}
