//! Shapes as a site file gives them: WKT, or the path of a WKT or GeoJSON file.

use std::path::Path;

use geo::Geometry;
use throng_floor::shape::parse_plan;
pub use throng_floor::shape::{area, path, swallowed_part};

use super::text::read_text;

const WKT_WORDS: [&str; 7] = [
    "POLYGON",
    "MULTIPOLYGON",
    "LINESTRING",
    "MULTILINESTRING",
    "POINT",
    "MULTIPOINT",
    "GEOMETRYCOLLECTION",
];

/// Whether it begins as WKT does.
pub fn is_spelled_out(value: &str) -> bool {
    let word = value
        .trim_start()
        .split(|c: char| c == '(' || c.is_whitespace())
        .next()
        .unwrap_or_default();
    WKT_WORDS.contains(&word.to_uppercase().as_str())
}

/// The geometry that `value` spells out, or that the file of that name in `folder` holds.
pub fn resolve(value: &str, folder: &Path) -> Result<Geometry, String> {
    let path = folder.join(value);
    if is_spelled_out(value) || (value.contains('(') && !path.exists()) {
        return parse_plan(value);
    }
    let text = read_text(&path).map_err(|cause| {
        format!(
            "is neither WKT nor a readable file ({}: {cause})",
            path.display()
        )
    })?;
    parse_plan(&text).map_err(|cause| format!("in {} {cause}", path.display()))
}
