//! `throng sim`

use std::io::Write;
use std::path::PathBuf;
use std::time::SystemTime;

use anyhow::{Result, bail};
use sensors_sim::{Railway, STEP, Settings, Simulation, Step};
use throng_feed::{Logs, Wanted};
use throng_floor::Vec2;
use throng_replay::Notices;
use throng_report::tracks::TrackWriter;
use throng_site::BrokerAddress;

use super::inputs::{Reading, SiteOption};
use super::values::{self, grouped, output};
use crate::daemon::{self, Access, Outbound, topic_for};

/// A longer pause in a recording is cut to this many seconds, so that one wild time cannot stall
/// it.
const LONGEST_PAUSE: f64 = 10.0;
/// The length of a written log, unless `--seconds` says otherwise.
const LOG_SECONDS: f64 = 60.0;

#[derive(clap::Args)]
pub struct Crowd {
    /// The same seed gives the same crowd
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// A factor on the number of people
    #[arg(long, default_value_t = 1.0, value_parser = values::positive)]
    busyness: f64,
    /// Frames a second: one rate, or a range such as 2..30 from which each sensor draws its own
    #[arg(long, value_name = "HERTZ", default_value = "10", value_parser = rates)]
    rate: (f64, f64),
    /// Shift and turn each sensor against the site file, by about so many metres
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    misalign: Option<f64>,
    /// Let a quarter of those who wait sit down for minutes
    #[arg(long)]
    sitters: bool,
    /// Put a counter on each door, in place of the sensors at the two ends of the hall
    #[arg(long)]
    counters: bool,
}

fn rates(text: &str) -> Result<(f64, f64), String> {
    let (slowest, fastest) = text.split_once("..").unwrap_or((text, text));
    let rate = |text: &str| {
        text.parse()
            .ok()
            .filter(|rate| (0.05..=200.0).contains(rate))
    };
    let both = rate(slowest)
        .zip(rate(fastest))
        .filter(|(slowest, fastest)| slowest <= fastest);
    both.ok_or_else(|| {
        "expected a rate from 0.05 to 200, or a rising range of two such as 2..30".into()
    })
}

impl Crowd {
    /// Whether a flag asks for what only the hall has.
    pub fn needs_hall(&self) -> bool {
        self.sitters || self.counters
    }

    pub fn settings(&self, cameras: bool, gates: bool) -> Settings {
        let mut settings = Settings::default();
        (settings.seed, settings.busyness, settings.cameras) =
            (self.seed, self.busyness.min(20.0), cameras);
        (settings.rates, settings.misalignment) = (self.rate, self.misalign.unwrap_or(0.0));
        settings.sitters = if self.sitters { 0.25 } else { 0.0 };
        (settings.gates, settings.counters) = (gates, self.counters);
        settings
    }
}

/// One of the two simulated stations.
#[derive(Clone, Copy)]
pub struct Simulated {
    pub settings: Settings,
    pub is_railway: bool,
}

impl Simulated {
    pub fn site_file(&self) -> String {
        if self.is_railway {
            Railway::site_file()
        } else {
            self.settings.site_file()
        }
    }
}

fn steps(
    Simulated {
        mut settings,
        is_railway,
    }: Simulated,
    start: f64,
    seconds: Option<f64>,
) -> impl Iterator<Item = Step> {
    settings.start = start;
    let step: Box<dyn FnMut() -> Step + Send> = if is_railway {
        let mut railway = Railway::new(settings);
        Box::new(move || railway.step())
    } else {
        let mut hall = Simulation::new(settings);
        Box::new(move || hall.step())
    };
    std::iter::repeat_with(step)
        .take(seconds.map_or(usize::MAX, |seconds| (seconds / STEP).round() as usize))
}

pub fn messages(
    station: Simulated,
    site: &str,
    start: f64,
    seconds: Option<f64>,
) -> impl Iterator<Item = Result<Outbound>> {
    steps(station, start, seconds).flat_map(move |step| {
        let frames = step.frames.iter().map(|frame| {
            (
                topic_for(site, "tracks", frame.sensor),
                serde_json::to_vec(frame),
            )
        });
        let counts = step.counts.iter().map(|count| {
            (
                topic_for(site, "counts", count.counter),
                serde_json::to_vec(count),
            )
        });
        let calls = step.calls.iter().map(|call| {
            (
                topic_for(site, "calls", call.exit),
                serde_json::to_vec(call),
            )
        });
        let due = step.time - start;
        Vec::from_iter(frames.chain(counts).chain(calls).map(|(topic, payload)| {
            Ok(Outbound {
                due,
                topic,
                payload: payload?,
            })
        }))
    })
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng sim --log frames.jsonl --truth truth.csv --site-file station.toml
  throng sim --url mqtt://localhost:1883
  throng sim --config site.toml --speed 10 recording.jsonl")]
pub struct Arguments {
    /// Recordings to publish, in place of the simulated crowd
    #[arg(value_name = "LOG", conflicts_with_all = ["log", "truth", "site_file", "seconds"])]
    recordings: Vec<PathBuf>,
    /// The broker to publish to [default: the site file's, or else this machine's]
    #[arg(long, conflicts_with_all = ["log", "truth", "site_file"])]
    url: Option<BrokerAddress>,
    #[command(flatten)]
    site: SiteOption,
    /// Publish so many times as fast as it happened; `inf` does not wait at all
    #[arg(long, default_value_t = 1.0, value_parser = values::speed)]
    speed: f64,
    /// Simulate so many seconds [default: 60 for a file, and without end for a broker]
    #[arg(long, value_parser = values::positive)]
    seconds: Option<f64>,
    #[command(flatten)]
    crowd: Crowd,
    /// Watch the middle of the hall with two perspective cameras, which give boxes; the site file
    /// must be of the same kind
    #[arg(long)]
    cameras: bool,
    /// Let those who come off the first platform queue at ticket gates
    #[arg(long)]
    gates: bool,
    /// Simulate the demo's station, with a platform and trains, in place of the hall
    #[arg(long, conflicts_with_all = ["cameras", "gates", "sitters", "counters", "truth"])]
    railway: bool,
    /// Write the frames to a file instead of publishing them
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Write where everyone really was, as CSV
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Write the simulated station's site file
    #[arg(long, value_name = "FILE")]
    site_file: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        if self.log.is_some() || self.truth.is_some() || self.site_file.is_some() {
            return self.write_files();
        }
        let site = self.site.load(set)?;
        let name = if site.name == "default" && !site.is_from_file {
            "station"
        } else {
            &site.name
        };
        let access = Access::new(&site.mqtt, self.url.clone())?;
        let outbound: Box<dyn Iterator<Item = Result<Outbound>>> = match self.recordings.is_empty()
        {
            true => Box::new(messages(
                self.station(),
                name,
                SystemTime::UNIX_EPOCH.elapsed()?.as_secs() as f64,
                self.seconds,
            )),
            false => Box::new(recorded(
                self.reading
                    .inputs(&self.recordings)?
                    .read_as(Wanted::AsSent, &site)?,
                name,
            )),
        };
        match daemon::runtime()?.block_on(daemon::publish(&access, outbound, self.speed))? {
            0 => bail!("there was nothing to publish"),
            sent => Ok(writeln!(
                out,
                "published {} messages to {}",
                grouped(sent),
                access.address
            )?),
        }
    }

    fn station(&self) -> Simulated {
        Simulated {
            settings: self.crowd.settings(self.cameras, self.gates),
            is_railway: self.railway,
        }
    }

    fn write_files(&self) -> Result<()> {
        let station = self.station();
        if let Some(path) = &self.site_file {
            let mut file = output(path, &["toml"])?;
            file.write_all(station.site_file().as_bytes())
                .and_then(|()| file.finish())?;
        }
        let mut log = self
            .log
            .as_deref()
            .map(|path| output(path, &["jsonl", "ndjson", "json", "txt"]))
            .transpose()?;
        let mut truth = self
            .truth
            .as_deref()
            .map(|path| TrackWriter::new(output(path, values::CSV)?))
            .transpose()?;
        for step in steps(
            station,
            station.settings.start,
            self.seconds.or(Some(LOG_SECONDS)),
        ) {
            if let Some(log) = &mut log {
                step.frames.iter().try_for_each(|frame| {
                    anyhow::Ok(writeln!(log, "{}", serde_json::to_string(frame)?)?)
                })?;
                for count in &step.counts {
                    writeln!(log, "{}", serde_json::to_string(count)?)?;
                }
                for call in &step.calls {
                    writeln!(log, "{}", serde_json::to_string(call)?)?;
                }
            }
            if let Some(truth) = &mut truth {
                step.truth.iter().try_for_each(|walker| {
                    truth.write(step.time, walker.person, Vec2::new(walker.x, walker.y))
                })?;
            }
        }
        log.into_iter()
            .chain(truth.map(TrackWriter::into_inner))
            .try_for_each(|file| Ok(file.finish()?))
    }
}

/// The messages of logs, each due when the recording reaches it. Those that were recorded go out as
/// they came in.
fn recorded(logs: Logs, site: &str) -> impl Iterator<Item = Result<Outbound>> {
    let (mut notices, mut newest, mut due) = (Notices::new(false), None, 0.0);
    logs.flat_map(move |entry| {
        let (place, decoded) = match entry {
            Ok(entry) => entry,
            Err(cause) => return vec![Err(cause)],
        };
        notices.review(&place, &decoded);
        if let Some(time) = decoded
            .frames
            .last()
            .map(|frame| frame.time)
            .or(decoded.time())
        {
            let ahead = time - *newest.get_or_insert(time);
            if !(-LONGEST_PAUSE..=0.0).contains(&ahead) {
                (newest, due) = (Some(time), due + ahead.clamp(0.0, LONGEST_PAUSE));
            }
        }
        let messages = match (decoded.recorded, decoded.frame_text, &decoded.frames[..]) {
            (Some(message), ..) => vec![*message],
            (None, Some(text), [frame])
                if frame.observations.iter().any(|seen| seen.edges.is_some()) =>
            {
                vec![(topic_for(site, "tracks", &frame.sensor), text.into())]
            }
            _ => decoded
                .frames
                .iter()
                .map(|frame| {
                    (
                        topic_for(site, "tracks", &frame.sensor),
                        throng_feed::encode(frame),
                    )
                })
                .chain(decoded.readings.iter().map(|it| {
                    (
                        topic_for(site, "counts", &it.counter),
                        throng_feed::encode_count(it),
                    )
                }))
                .chain(decoded.calls.iter().map(|it| {
                    (
                        topic_for(site, "calls", &it.exit),
                        throng_feed::encode_call(it),
                    )
                }))
                .collect(),
        };
        messages
            .into_iter()
            .map(|(topic, payload)| {
                Ok(Outbound {
                    due,
                    topic,
                    payload: payload.into_bytes(),
                })
            })
            .collect()
    })
}
