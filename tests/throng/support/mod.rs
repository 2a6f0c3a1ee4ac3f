//! A scratch folder to run the binary in, and what is needed to read its results.

#![allow(
    dead_code,
    reason = "the benchmarks share this module and use other parts of it"
)]

pub mod cameras;
pub mod crowds;
pub mod daemon;
pub mod scene;
pub mod tables;

use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Sandbox(tempfile::TempDir);

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `station.toml`, `frames.jsonl` and `truth.csv` of the simulated station.
    pub fn with_station(seconds: u32) -> Self {
        let sandbox = Self::new();
        sandbox.ok(&format!(
            "sim --seconds {seconds} --log frames.jsonl --truth truth.csv --site-file station.toml"
        ));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Words are parted by spaces; a `~` stands for a space within one.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_throng"));
        command
            .args(words.split_whitespace().map(|word| word.replace('~', " ")))
            .current_dir(self.0.path());
        command
    }

    /// As [`Self::command`], at the end of a line of shell such as `ulimit -v 1000 && exec`, and
    /// within a `wrapper`.
    pub fn command_after(&self, wrapper: &[&str], shell: &str, words: &str) -> Command {
        let (throng, script) = (self.command(words), format!("{shell} \"$@\""));
        let mut words = wrapper.iter().copied().chain(["sh", "-c", &script, "sh"]);
        let mut command = Command::new(words.next().unwrap());
        command
            .args(words)
            .arg(throng.get_program())
            .args(throng.get_args())
            .current_dir(self.0.path());
        command
    }

    /// Another program, which must succeed. Returns its standard output.
    #[track_caller]
    pub fn tool(&self, program: &str, arguments: &[&str]) -> String {
        let ran = Ran::of(
            Command::new(program)
                .args(arguments)
                .current_dir(self.0.path()),
        );
        assert_eq!(
            ran.status,
            Some(0),
            "{program} {arguments:?}\n{}\n{}",
            ran.stdout,
            ran.stderr
        );
        ran.stdout
    }

    /// One of the scripts in `tests/outside`.
    #[track_caller]
    pub fn python(&self, script: &str, arguments: &[&str]) -> Ran {
        let cache = concat!("-Xpycache_prefix=", env!("CARGO_TARGET_TMPDIR"), "/python");
        let stdout = self.tool(
            "python3",
            &[
                &[cache, &project(&format!("tests/outside/{script}"))],
                arguments,
            ]
            .concat(),
        );
        Ran {
            status: Some(0),
            stdout,
            stderr: String::new(),
        }
    }

    pub fn run(&self, words: &str) -> Ran {
        Ran::of(&mut self.command(words))
    }

    #[track_caller]
    pub fn ok(&self, words: &str) -> Ran {
        let ran = self.run(words);
        assert_eq!(ran.status, Some(0), "throng {words}\n{}", ran.stderr);
        ran
    }

    #[track_caller]
    pub fn fails(&self, words: &str, status: i32, message: &str) {
        let ran = self.run(words);
        assert_eq!(ran.status, Some(status), "throng {words}\n{}", ran.stderr);
        assert_holds(&ran.stderr, message);
    }
}

impl Ran {
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        let output = command
            .output()
            .unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// The numbers that follow `label` on the line of standard output that holds it.
    #[track_caller]
    pub fn numbers(&self, label: &str) -> Vec<f64> {
        let (_, rest) = self
            .stdout
            .lines()
            .find_map(|line| line.split_once(label))
            .unwrap_or_else(|| panic!("no {label:?} in\n{}", self.stdout));
        rest.split_whitespace()
            .filter_map(|word| word.replace([',', '%'], "").parse().ok())
            .collect()
    }
}

#[track_caller]
pub fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .collect();
    entries.sort();
    entries
        .into_iter()
        .flat_map(|path| {
            if path.is_dir() {
                files_below(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

/// The path of one of the project's files.
pub fn project(name: &str) -> String {
    format!("{}/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// A real recording, as one word of a command. They may not be redistributed, so they lie beside
/// the project.
pub fn recording(name: &str) -> String {
    project(&format!("../shared/data/{name}")).replace(' ', "~")
}
