//! Shapes from WKT or GeoJSON text.

use geo::{Area as _, CoordsIter, Geometry, LineString, MultiPolygon, Polygon, Validation};
use wkt::TryFromWkt;

use crate::area::Area;
use crate::error::ModelError;

/// Beyond any survey grid on Earth.
const LARGEST_COORDINATE: f64 = 1e8;

impl Area {
    /// Reads a WKT `POLYGON` or `MULTIPOLYGON`. Holes are obstacles.
    pub fn from_wkt(text: &str) -> Result<Self, ModelError> {
        parse(text).and_then(area).map_err(ModelError::new)
    }
}

pub fn parse(text: &str) -> Result<Geometry, String> {
    let text = text.trim();
    let geometry: Geometry = if text.starts_with('{') {
        let document: geojson::GeoJson = text.parse().map_err(|cause| format!("is not valid GeoJSON: {cause}"))?;
        Geometry::try_from(document).map_err(|cause| format!("is not a GeoJSON shape: {cause}"))?
    } else {
        Geometry::try_from_wkt_str(text).map_err(|cause| format!("is not valid WKT: {cause}"))?
    };
    let impossible = geometry
        .coords_iter()
        .find(|point| !(point.x.abs() < LARGEST_COORDINATE && point.y.abs() < LARGEST_COORDINATE));
    match impossible {
        Some(point) => Err(format!("has the impossible point ({:e}, {:e})", point.x, point.y)),
        None => Ok(geometry),
    }
}

pub fn area(geometry: Geometry) -> Result<Area, String> {
    let mut found = Vec::new();
    collect_polygons(geometry, &mut found)?;
    for polygon in &found {
        polygon.check_validation().map_err(|cause| format!("is not a valid polygon: {cause}"))?;
    }
    // Parts that touch or overlap become one, or their shared edges would be walls.
    let polygons = if found.len() > 1 { geo::unary_union(&oriented(&found)) } else { MultiPolygon(found) };
    if polygons.unsigned_area() <= 0.0 {
        return Err("encloses no area".into());
    }
    Ok(Area::new(polygons))
}

fn oriented(polygons: &[Polygon]) -> Vec<Polygon> {
    use geo::orient::{Direction, Orient};
    polygons.iter().map(|polygon| polygon.orient(Direction::Default)).collect()
}

fn collect_polygons(geometry: Geometry, found: &mut Vec<Polygon>) -> Result<(), String> {
    match geometry {
        Geometry::Polygon(polygon) => found.push(polygon),
        Geometry::MultiPolygon(polygons) => found.extend(polygons),
        Geometry::GeometryCollection(parts) => parts.into_iter().try_for_each(|part| collect_polygons(part, found))?,
        _ => return Err("must be a POLYGON or a MULTIPOLYGON".into()),
    }
    Ok(())
}

pub fn path(geometry: Geometry) -> Result<LineString, String> {
    match geometry {
        Geometry::LineString(line) if line.lines().any(|piece| piece.start != piece.end) => Ok(line),
        Geometry::GeometryCollection(mut parts) if parts.len() == 1 => path(parts.0.remove(0)),
        _ => Err("must be a LINESTRING through at least two different points".into()),
    }
}
