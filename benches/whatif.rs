//! The demo's next five minutes with its escalator closed, in 16 runs of each case on two threads.

mod rig;

use std::process::ExitCode;
use std::time::Instant;

use rig::support::Sandbox;

const MOST_SECONDS: f64 = 20.0;

fn main() -> ExitCode {
    let sandbox = Sandbox::new();
    sandbox.ok("sim --railway --seconds 600 --log frames.jsonl --site-file site.toml");
    sandbox.write("changes.toml", "[[changes]]\nclose = 'escalator'");
    let start = Instant::now();
    let ran = sandbox.ok("whatif --config site.toml --changes changes.toml --out out frames.jsonl --set filter.threads=2");
    let seconds = start.elapsed().as_secs_f64();
    println!(
        "{}\n{seconds:.1} s, with the ten minutes of the log",
        ran.stdout
    );
    ExitCode::from(u8::from(seconds > MOST_SECONDS))
}
