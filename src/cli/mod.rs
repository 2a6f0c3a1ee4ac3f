//! The command line: arguments in, one call out.

mod bar;
mod calibrate;
mod cameras;
mod check;
mod convert;
mod demo;
mod drafted;
mod edit;
mod evaluate;
mod export;
pub mod hosted;
mod init;
mod inputs;
mod lattice;
mod plot;
mod range;
mod replay;
mod report;
mod routes;
mod run;
mod sight;
mod sim;
mod simulate;
mod station;
mod values;
mod view;
mod whatif;

use std::ffi::OsString;
use std::io::{ErrorKind, IsTerminal, Write};

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use throng_site::ConfigError;
use tracing_subscriber::EnvFilter;

use crate::ModelError;

/// Keeps one estimate of every person on a floor, from the noisy tracks of many sensors.
#[derive(Parser)]
#[command(name = "throng", version, after_help = EXAMPLES)]
struct Arguments {
    /// Override one key of the site or scenario file, such as filter.particles=512
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// How to write the log lines on standard error
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        default_value = "text",
        env = "THRONG_LOG_FORMAT"
    )]
    log_format: LogStyle,
    #[command(subcommand)]
    command: Command,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LogStyle {
    Text,
    Json,
}

const EXAMPLES: &str = "\
Examples:
  throng demo                              see it work on a simulated station
  throng replay --out out tracks.csv.gz    correct a recording
  throng smooth --out out tracks.csv.gz    the same in hindsight, with whole paths
  throng view out                          play it back
  throng init tracks.csv.gz                draft a site file from it
  throng report out                        see what happened, as one page
  throng run --config site.toml            run beside your sensors";

#[derive(Subcommand)]
enum Command {
    /// Run a simulated station, the embedded broker and the daemon together
    Demo(demo::Arguments),
    /// Run the daemon
    Run(run::Arguments),
    /// Run the same engine on recorded logs, as fast as it can
    Replay(replay::Arguments),
    /// Give the best account of recorded logs in hindsight: whole, smooth paths, which are not
    /// causal
    Smooth(replay::Smoothing),
    /// Run the crowd on from the end of a log or from a daemon's present, with and without a change
    Whatif(whatif::Arguments),
    /// Play back what happened, on the live page
    View(view::Arguments),
    /// Draft a site file, and a picture of it, from a recording
    Init(init::Arguments),
    /// Place sensors from the walkers of a recording
    Calibrate(calibrate::Arguments),
    /// Draw the site over a picture of its plan, in a browser
    Edit(edit::Arguments),
    /// Validate a site file and describe it
    Check(check::Arguments),
    /// Publish a simulated crowd or a recording to a broker, or write a log and its truth
    Sim(sim::Arguments),
    /// Print the observations of logs as CSV
    Convert(convert::Arguments),
    /// Write a run's tables as CSV, xlsx or Parquet, or its paths as GeoJSON or for PedPy
    Export(export::Arguments),
    /// Write one HTML page or a workbook on a run
    Report(report::Arguments),
    /// Score a run against the truth, or score the filter on hidden parts of a log
    Evaluate(evaluate::Arguments),
    /// Learn a lattice from tracks, and ask it questions
    #[command(subcommand)]
    Lattice(lattice::Command),
    /// Find the shortest routes on the geodesic model's time-factor surface
    Routes(routes::Arguments),
    /// Move a crowd by one of the models, as published
    Simulate(simulate::Arguments),
    /// Draw a picture as SVG or PNG
    #[command(subcommand)]
    Plot(plot::Command),
    /// Print the JSON Schema of the site file
    Schema,
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  throng completions bash > ~/.local/share/bash-completion/completions/throng"
    )]
    Completions { shell: clap_complete::Shell },
}

/// Runs the `throng` command, whose name is the first of the words. The status is 0 for done, 1 for
/// failed, and 2 for wrong usage or configuration.
pub fn main(words: &[OsString]) -> u8 {
    let Arguments {
        command,
        log_format,
        ..
    } = Arguments::parse_from(words);
    let set = overrides(words);
    let filter = EnvFilter::try_from_env("THRONG_LOG").unwrap_or_else(|_| {
        EnvFilter::new(format!(
            "warn,throng=info,calamine=off,{}",
            crate::daemon::REFUSALS
        ))
    });
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_writer(std::io::stderr);
    // A log that cannot be written, as on a full disk, must not take the daemon with it.
    match (log_format, logs.log_internal_errors(false)) {
        (LogStyle::Text, logs) => logs.with_ansi(std::io::stderr().is_terminal()).init(),
        (LogStyle::Json, logs) => logs.json().flatten_event(true).init(),
    }
    let Err(error) = dispatch(command, &set, &mut std::io::stdout()) else {
        return 0;
    };
    if error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
        && error.chain().count() == 1
    {
        return 0;
    }
    match log_format {
        LogStyle::Text => drop(writeln!(
            std::io::stderr(),
            "error: {}",
            format!("{error:#}").replace('\n', "\n       ")
        )),
        LogStyle::Json => tracing::error!("{error:#}"),
    }
    if is_misuse(&error) { 2 } else { 1 }
}

/// Whether the usage or the configuration is at fault.
pub fn is_misuse(error: &anyhow::Error) -> bool {
    error.is::<ConfigError>() || error.is::<ModelError>()
}

/// Every `--set`, in order. Of a global option, clap keeps only those given after the last
/// subcommand that had any.
fn overrides(words: &[OsString]) -> Vec<String> {
    let mut words = words
        .iter()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned())
        .take_while(|word| word != "--");
    let mut found = Vec::new();
    while let Some(word) = words.next() {
        found.extend(if word == "--set" {
            words.next()
        } else {
            word.strip_prefix("--set=").map(String::from)
        });
    }
    found
}

fn dispatch(command: Command, set: &[String], out: &mut dyn Write) -> Result<()> {
    match command {
        Command::Demo(arguments) => arguments.run(set, out),
        Command::Run(arguments) => arguments.run(set),
        Command::Replay(arguments) => arguments.run(set, out),
        Command::Init(arguments) => arguments.run(set, out),
        Command::Smooth(arguments) => arguments.run(set, out),
        Command::View(arguments) => arguments.run(set, out),
        Command::Whatif(arguments) => arguments.run(set, out),
        Command::Calibrate(arguments) => arguments.run(set, out),
        Command::Edit(arguments) => arguments.run(out),
        Command::Export(arguments) => arguments.run(set),
        Command::Report(arguments) => arguments.run(set, out),
        Command::Schema => Ok(writeln!(out, "{:#}", throng_site::schema().as_value())?),
        Command::Completions { shell } => {
            // The generator panics if it cannot write, as into a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "throng", &mut script);
            Ok(out.write_all(&script)?)
        }
        Command::Check(arguments) => arguments.run(set, out),
        Command::Sim(arguments) => arguments.run(set, out),
        Command::Convert(arguments) => arguments.run(set, out),
        Command::Evaluate(arguments) => arguments.run(set, out),
        Command::Lattice(command) => command.run(set, out),
        Command::Routes(arguments) => arguments.run(set, out),
        Command::Simulate(arguments) => arguments.run(set, out),
        Command::Plot(command) => command.run(set, out),
    }
}
