//! The commands as another program calls them, in its own process.

use std::ffi::OsString;

use anyhow::Result;
use clap::Parser;
use throng_feed::Progress;
use throng_site::ConfigError;

use super::{evaluate, replay, whatif};

#[derive(Parser)]
#[command(name = "throng", no_binary_name = true, disable_help_flag = true)]
enum Command {
    Replay(replay::Recording),
    Smooth(replay::Recording),
    Evaluate(evaluate::Arguments),
    Whatif(whatif::Arguments),
}

/// What a command has to say besides its files.
pub struct Outcome {
    /// What it would have printed.
    pub summary: String,
    /// The frames a second of an input that counts frames.
    pub frame_rate: Option<f64>,
}

/// Runs `replay`, `smooth`, `evaluate` or `whatif`. `words` begin with its name.
pub fn call(words: &[OsString], set: &[String], progress: &Progress) -> Result<Outcome> {
    let command = Command::try_parse_from(words).map_err(|mistake| {
        let text = mistake.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default();
        ConfigError(cause.trim_start_matches("error: ").trim_end().into())
    })?;
    let (mut printed, is_smoothing) = (Vec::new(), matches!(command, Command::Smooth(_)));
    let frame_rate = match command {
        Command::Replay(mut recording) | Command::Smooth(mut recording) => {
            recording.reading.report_to(progress);
            recording.run(is_smoothing, None, set, &mut printed)?
        }
        Command::Evaluate(mut arguments) => {
            arguments.reading.report_to(progress);
            arguments.run(set, &mut printed).map(|()| None)?
        }
        Command::Whatif(mut arguments) => {
            arguments.reading.report_to(progress);
            arguments.run(set, &mut printed).map(|()| None)?
        }
    };
    Ok(Outcome {
        summary: String::from_utf8_lossy(&printed).into_owned(),
        frame_rate,
    })
}
