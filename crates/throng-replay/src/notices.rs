//! Telling the operator what went wrong with the input, without drowning the log.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use smol_str::SmolStr;
use throng_feed::{Decoded, Fault, Reason, Rejection};
use throng_store::ledger;
use throng_tracker::{FaultKind, Notice, Time};
use tracing::{info, warn};

/// Of each kind, so many lines are logged in one window.
const BURST: u32 = 10;
const WINDOW: Duration = Duration::from_secs(60);

/// One trouble of one sensor is logged once, and then counted up this seldom.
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
    /// By sensor, kind and wording: when it was last logged, and how often it has happened since.
    told: BTreeMap<(SmolStr, &'static str, String), (Instant, u64)>,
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

fn repeated(sensor: &str, kind: &str, times: u64) -> String {
    format!(
        "{kind}: that happened {times} more time{} with {sensor:?}",
        if times == 1 { "" } else { "s" }
    )
}

/// How a message begins, without its names and numbers. That tells the causes of one kind apart.
fn wording(message: &dyn Display) -> String {
    let message = message.to_string();
    let unquoted = message.split('"').step_by(2).flat_map(str::chars);
    unquoted.filter(|it| it.is_alphabetic()).take(48).collect()
}

impl Drop for Notices {
    fn drop(&mut self) {
        self.count_up();
    }
}

impl Notices {
    pub fn new(expects_listing: bool) -> Self {
        Self {
            allowances: BTreeMap::new(),
            told: BTreeMap::new(),
            rejected: BTreeMap::new(),
            examples: BTreeMap::new(),
            expects_listing,
            folder: None,
            now: Time::default(),
        }
    }

    pub fn noted_in(mut self, folder: &Path) -> Self {
        self.folder = Some(folder.into());
        self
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

    fn is_news(&mut self, sensor: &SmolStr, kind: &'static str, message: &dyn Display) -> bool {
        if self.told.len() >= MOST_REMEMBERED {
            self.count_up();
            self.told.clear();
        }
        let key = (sensor.clone(), kind, wording(message));
        let Some((told, times)) = self.told.get_mut(&key) else {
            self.told.insert(key, (Instant::now(), 0));
            return true;
        };
        *times += 1;
        if told.elapsed() >= REMINDER {
            *told = Instant::now();
            warn!("{}", repeated(sensor, kind, std::mem::take(times)));
        }
        false
    }

    /// Says how often each trouble has come again.
    fn count_up(&mut self) {
        let counts = self
            .told
            .iter_mut()
            .map(|(key, told)| (key.clone(), std::mem::take(&mut told.1)));
        for ((sensor, kind, _), times) in Vec::from_iter(counts.filter(|it| it.1 > 0)) {
            self.warn("repeats", repeated(&sensor, kind, times));
        }
    }

    fn fault(&mut self, fault: &Fault) {
        // Each is said once, and may bring a new line for the site file.
        if self.is_news(&fault.sensor, fault.kind.label(), fault) || fault.kind == FaultKind::Moved
        {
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
        let is_known = |sensor| !self.is_news(sensor, rejection.reason.label(), rejection);
        if rejection.is_routine || rejection.sensor.as_ref().is_some_and(is_known) {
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
                let over = self.told.extract_if(.., |(told, ..), _| told == sensor);
                for ((_, kind, _), (_, times)) in Vec::from_iter(over.filter(|it| it.1.1 > 0)) {
                    self.warn("repeats", repeated(sensor, kind, times));
                }
                self.warn("recovered", notice);
                self.note(notice);
            }
            Notice::SetBack { .. } => self.warn("retimed", notice),
            Notice::LearnedExit { .. } => info!("{notice}"),
            Notice::Dropped(_) => warn!("{notice}"),
        }
    }
}
