//! The metrics of floors, links and trains.

use anyhow::Result;
use prometheus::{CounterVec, Gauge, GaugeVec, IntCounter, IntCounterVec};
use throng_feed::Decoded;
use throng_site::Site;
use throng_tracker::{Estimate, LinkLoad, Rows};

use super::Maker;

pub struct StationMetrics {
    people: GaugeVec,
    /// A link's load, its duration and its capacity.
    links: [GaugeVec; 3],
    calls: IntCounter,
    trains: IntCounterVec,
    passengers: CounterVec,
    clearance: GaugeVec,
    /// It has no labels, and no value until a realtime feed has been asked or heard.
    timetable: Gauge,
}

impl StationMetrics {
    pub(super) fn new(make: &Maker, site: &Site) -> Result<Self> {
        let by_way = |name, help| make.gauges(name, help, &["link", "toward"]);
        let metrics = Self {
            people: make.gauges(
                "floor_people",
                "Those who have a row on each of several floors.",
                &["floor"],
            )?,
            links: [
                by_way(
                    "link_people",
                    "Those who are on a link, seen to enter or not.",
                )?,
                by_way("link_duration_seconds", "The learned time along a link.")?,
                by_way(
                    "link_capacity_per_second",
                    "The greatest flow that a link has carried for 20 s.",
                )?,
            ],
            calls: make.counter("calls_total", "Announcements of trains that were decoded.")?,
            trains: make.counters(
                "trains_total",
                "Trains whose figures have settled.",
                &["exit"],
            )?,
            passengers: make.sums(
                "train_passengers_total",
                "Those who alighted from them, and who boarded.",
                &["exit", "direction"],
            )?,
            clearance: make.gauges(
                "train_clearance_seconds",
                "The time until nine in ten from the last train had left the floor.",
                &["exit"],
            )?,
            timetable: make.gauge(
                "timetable_healthy",
                "0 if the realtime feed's last word failed, was stale or could not be read.",
            )?,
        };
        metrics.timetable.set(1.0);
        metrics.fit_to(site);
        Ok(metrics)
    }

    /// The gauges are set anew at the next look.
    pub fn fit_to(&self, site: &Site) {
        self.links
            .iter()
            .chain([&self.people])
            .for_each(GaugeVec::reset);
        for exit in &site.vehicle_exits {
            self.trains.with_label_values(&[exit]);
            ["alighted", "boarded"]
                .iter()
                .for_each(|way| drop(self.passengers.with_label_values(&[exit.as_str(), way])));
        }
    }

    pub fn count_calls(&self, decoded: &Decoded, had_updates: bool) {
        self.calls.inc_by(decoded.calls.len() as u64);
        let has_failed = decoded.rejections.iter().any(throng_feed::is_feed_failure);
        if had_updates || has_failed {
            self.timetable.set((!has_failed).into());
        }
    }

    pub(super) fn count(&self, rows: &Rows) {
        for call in &rows.calls {
            self.trains.with_label_values(&[&call.exit]).inc();
            for (way, people) in [("alighted", call.alighted), ("boarded", call.boarded)] {
                self.passengers
                    .with_label_values(&[call.exit.as_str(), way])
                    .inc_by(people.mean);
            }
            self.clearance
                .with_label_values(&[&call.exit])
                .set(call.clearance.unwrap_or(f64::NAN));
        }
    }

    pub fn show(&self, site: &Site, estimates: &[Estimate], links: &[LinkLoad]) {
        for floor in &site.floors {
            let people = estimates
                .iter()
                .filter(|row| row.floor.as_ref() == Some(&floor.name));
            self.people
                .with_label_values(&[&floor.name])
                .set(people.count() as f64);
        }
        for way in links {
            for (gauges, value) in
                self.links
                    .iter()
                    .zip([Some(way.people), way.duration, way.capacity])
            {
                gauges
                    .with_label_values(&[&way.link, &way.ends[1]])
                    .set(value.unwrap_or(f64::NAN));
            }
        }
    }
}
