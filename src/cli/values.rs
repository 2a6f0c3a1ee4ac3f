//! Values as they are typed on the command line, and as they are printed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_files::Replacement;
use throng_floor::{Bounds, Vec2};
use throng_site::ConfigError;

fn numbers<const N: usize>(text: &str, example: &str) -> Result<[f64; N], String> {
    let parsed: Option<Vec<f64>> = text
        .split(',')
        .map(|part| {
            part.trim()
                .parse()
                .ok()
                .filter(|number: &f64| number.abs() < 1e9)
        })
        .collect();
    parsed
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| format!("expected {example}"))
}

pub fn point(text: &str) -> Result<Vec2, String> {
    numbers(text, "x,y in metres, such as 3,4.5").map(Vec2::from)
}

pub fn region(text: &str) -> Result<Bounds, String> {
    let expected = "left,bottom,right,top in metres, such as 0,0,5,2";
    let [left, bottom, right, top] = numbers(text, expected)?;
    (left < right && bottom < top)
        .then(|| Bounds {
            min: Vec2::new(left, bottom),
            max: Vec2::new(right, top),
        })
        .ok_or_else(|| format!("expected {expected}"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number: &f64| *number > 0.0 && *number < 1e9)
        .ok_or_else(|| "expected a number above zero".into())
}

pub fn unit(text: &str) -> Result<f64, String> {
    throng_feed::length_unit(&text.to_lowercase())
        .or(positive(text).ok())
        .ok_or_else(|| "expected m, cm, mm, ft, in, or the metres in one unit".into())
}

pub fn speed(text: &str) -> Result<f64, String> {
    if text == "inf" {
        Ok(f64::INFINITY)
    } else {
        positive(text)
    }
}

pub fn encoding(text: &str) -> Result<&'static encoding_rs::Encoding, String> {
    encoding_rs::Encoding::for_label(text.as_bytes())
        .ok_or_else(|| "expected a name such as windows-1251 or shift_jis".into())
}

/// With commas between thousands.
pub fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

pub fn or_dash(value: Option<f64>, format: impl Fn(f64) -> String) -> String {
    value.map_or_else(|| "-".into(), format)
}

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// Refuses a file whose ending promises another format than it would get. An ending that names no
/// format promises nothing.
pub fn require_ending(path: &Path, endings: &[&str]) -> Result<(), ConfigError> {
    const FORMATS: &str = "7z arrow avro bz2 csv db doc docx feather geojson gif gpkg gz h5 htm html jpeg jpg json jsonl mat md ndjson \
        npy npz ods orc parquet pdf pkl png shp sqlite svg tar toml tsv txt xls xlsb xlsm xlsx xml xz yaml yml zip zst";
    let own = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    if FORMATS.split(' ').any(|format| format == own) && !endings.contains(&&*own) {
        return Err(ConfigError(format!(
            "{} cannot be written as .{own}; give it the ending .{}",
            path.display(),
            endings.join(" or .")
        )));
    }
    Ok(())
}

pub const CSV: &[&str] = &["csv", "txt"];

/// A file to write with one of these endings, or standard output for `-`.
pub fn output(path: &Path, endings: &[&str]) -> Result<Replacement> {
    require_ending(path, endings)?;
    match path == Path::new("-") {
        true => Ok(Replacement::of_stream(std::io::stdout())),
        false => Replacement::of(path).with_context(|| format!("cannot write {}", path.display())),
    }
}

/// A name for a file that nobody has named: the usual one, or else that with a number, until one is
/// free or `is_own`.
pub fn free_name(usual: &Path, is_own: impl Fn(&[u8]) -> bool) -> PathBuf {
    let [stem, ending] = [usual.file_stem(), usual.extension()]
        .map(|part| part.unwrap_or_default().to_string_lossy());
    let numbered = (2..).map(|number| usual.with_file_name(format!("{stem}-{number}.{ending}")));
    let is_free = |path: &PathBuf| {
        path.symlink_metadata().is_err() || std::fs::read(path).is_ok_and(|bytes| is_own(&bytes))
    };
    std::iter::once(usual.into())
        .chain(numbered)
        .find(is_free)
        .unwrap_or_default()
}
