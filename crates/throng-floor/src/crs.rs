//! Plans whose coordinates are not metres.
//!
//! They are refused, since converting one shape would leave the sensors and the other shapes in
//! their old coordinates.

use geo::{BoundingRect, Geometry};

const NOT_METRES: &str = include_str!("not_metres.txt");
const ADVICE: &str = "export it in metres, in the local UTM zone for example";
/// The longest floor spans less than so many degrees, and nothing that is drawn in metres is so
/// small.
const SMALL: f64 = 0.1;

/// `name` is as in `urn:ogc:def:crs:EPSG::3857`, `EPSG:4326` or `SRID=2263`.
pub fn require_metres(name: &str) -> Result<(), String> {
    let code = name
        .rsplit(|c: char| !c.is_ascii_digit())
        .next()
        .and_then(|digits| digits.parse::<u32>().ok());
    let holds_code = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        code.is_some() && (first.parse().ok()..=last.parse().ok()).contains(&code)
    };
    let mut lines = NOT_METRES
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split_once(' '));
    let listed = lines
        .find(|(_, ranges)| ranges.split(' ').any(holds_code))
        .map(|(unit, _)| unit);
    let is_ogc = ["CRS84", "CRS83", "CRS27", "CRS:84"]
        .iter()
        .any(|own| name.to_uppercase().contains(own));
    let unit = match listed {
        _ if is_ogc => "degrees of longitude and latitude",
        Some("degrees") => "degrees of longitude and latitude",
        Some("mercator") => "Web Mercator's units, which are metres only at the equator",
        Some(_) => "feet or another unit than metres",
        None => return Ok(()),
    };
    Err(format!("is in {unit} ({name:?}); {ADVICE}"))
}

/// GeoJSON that names no system is in degrees by its standard, but plans in metres are written so
/// too. The size tells.
pub fn require_no_degrees(geometry: &Geometry) -> Result<(), String> {
    let Some(bounds) = geometry.bounding_rect() else {
        return Ok(());
    };
    let (centre, span) = (bounds.center(), bounds.width().max(bounds.height()));
    if span > 0.0 && span < SMALL && centre.x.abs().max(centre.y.abs()) <= 180.0 {
        return Err(format!(
            "spans only {span:.6}, so it seems to be in degrees of longitude and latitude; {ADVICE}"
        ));
    }
    Ok(())
}
