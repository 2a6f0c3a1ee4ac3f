//! Telling the operator what went wrong with the input, without drowning the log.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_feed::{Decoded, Fault, Reason, Rejection};
use throng_store::ledger;
use throng_tracker::{FaultKind, Notice, Time};
use tracing::{info, warn};

/// Of each kind, so many lines are logged in one window.
const BURST: u32 = 10;
const WINDOW: Duration = Duration::from_secs(60);

/// One fault of one sensor is logged this seldom, so that it cannot use up the lines of the others.
const REMINDER: Duration = Duration::from_secs(600);
const MOST_REMEMBERED: usize = 10_000;

#[derive(Default)]
struct Allowance {
    opened: Option<Instant>,
    used: u32,
    withheld: u64,
}

pub struct Notices {
    allowances: BTreeMap<&'static str, Allowance>,
    told: FxHashMap<(SmolStr, &'static str), Instant>,
    pub rejected: BTreeMap<Reason, u64>,
    /// The first of each reason.
    pub examples: BTreeMap<Reason, String>,
    /// Whether an unlisted sensor is worth a word: it is not where there was no file to list it in.
    expects_listing: bool,
    /// The output folder in which the faults of sensors are noted for the report, and the site
    /// time.
    folder: Option<PathBuf>,
    pub now: Time,
}

impl Notices {
    pub fn new(expects_listing: bool) -> Self {
        Self {
            allowances: BTreeMap::new(),
            told: FxHashMap::default(),
            rejected: BTreeMap::new(),
            examples: BTreeMap::new(),
            expects_listing,
            folder: None,
            now: Time::default(),
        }
    }

    pub fn noted_in(self, folder: &Path) -> Self {
        Self {
            folder: Some(folder.into()),
            ..self
        }
    }

    /// A note that cannot be written is in the log all the same.
    fn note(&self, what: &dyn Display) {
        self.folder
            .iter()
            .for_each(|folder| _ = ledger::note_fault(folder, self.now, &what.to_string()));
    }

    fn warn(&mut self, kind: &'static str, message: impl Display) {
        let allowance = self.allowances.entry(kind).or_default();
        if allowance
            .opened
            .is_none_or(|opened| opened.elapsed() >= WINDOW)
        {
            if allowance.withheld > 0 {
                warn!(
                    "{} more of the kind {kind:?} were not logged",
                    allowance.withheld
                );
            }
            *allowance = Allowance {
                opened: Some(Instant::now()),
                ..Allowance::default()
            };
        }
        if allowance.used < BURST {
            allowance.used += 1;
            warn!("{message}");
        } else {
            allowance.withheld += 1;
        }
    }

    fn is_news(&mut self, sensor: &SmolStr, kind: &'static str) -> bool {
        if self.told.len() >= MOST_REMEMBERED {
            self.told.clear();
        }
        let key = (sensor.clone(), kind);
        let is_news = self
            .told
            .get(&key)
            .is_none_or(|told| told.elapsed() >= REMINDER);
        self.told.extend(is_news.then(|| (key, Instant::now())));
        is_news
    }

    fn fault(&mut self, fault: &Fault) {
        // Each is said once, and may bring a new line for the site file.
        if self.is_news(&fault.sensor, fault.kind.label()) || fault.kind == FaultKind::Moved {
            self.warn(fault.kind.label(), fault);
            self.note(fault);
        }
    }

    fn reject(&mut self, place: Option<&dyn Display>, rejection: &Rejection) {
        *self.rejected.entry(rejection.reason).or_default() += 1;
        self.examples
            .entry(rejection.reason)
            .or_insert_with(|| rejection.to_string());
        // These come with every frame for as long as they last.
        let lasts = matches!(
            rejection.reason,
            Reason::Frozen | Reason::Uncalibrated | Reason::UnlistedCounter
        );
        if lasts
            && rejection
                .sensor
                .as_ref()
                .is_some_and(|sensor| !self.is_news(sensor, rejection.reason.label()))
        {
            return;
        }
        if lasts {
            self.note(rejection);
        }
        match place {
            Some(place) => self.warn(
                rejection.reason.label(),
                format_args!("{place}: {rejection}"),
            ),
            None => self.warn(rejection.reason.label(), rejection),
        }
    }

    /// Tells of what could not be decoded.
    pub fn review(&mut self, place: &dyn Display, decoded: &Decoded) {
        if self.now == Time::default() {
            self.now = decoded.time().unwrap_or_default();
        }
        decoded
            .rejections
            .iter()
            .for_each(|rejection| self.reject(Some(place), rejection));
        decoded.faults.iter().for_each(|fault| self.fault(fault));
        decoded
            .warnings
            .iter()
            .for_each(|warning| self.warn("caution", format_args!("{place}: {warning}")));
    }

    /// `place` is the input that the engine was last given.
    pub fn tell(&mut self, place: Option<&dyn Display>, notice: &Notice) {
        match notice {
            // An observation is judged at its tick, long after its line.
            Notice::Rejected(rejection) => self.reject(
                place.filter(|_| {
                    !matches!(
                        rejection.reason,
                        Reason::OffFloor | Reason::Full | Reason::Frozen | Reason::BadCount
                    )
                }),
                rejection,
            ),
            Notice::UnlistedSensor(_) if self.expects_listing => self.warn("unlisted", notice),
            Notice::UnlistedSensor(_) => {}
            Notice::Fault(fault) => self.fault(fault),
            Notice::Recovered { sensor, .. } | Notice::CounterRecovered(sensor) => {
                // Its next fault is news again.
                self.told.retain(|(told, _), _| told != sensor);
                self.warn("recovered", notice);
                self.note(notice);
            }
            Notice::SetBack { .. } => self.warn("retimed", notice),
            Notice::LearnedExit { .. } => info!("{notice}"),
            Notice::Dropped(_) => warn!("{notice}"),
        }
    }
}
