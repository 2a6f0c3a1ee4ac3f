//! Shapes from WKT or GeoJSON text.

use geo::{
    Area as _, BooleanOps, CoordsIter, Geometry, GeometryCollection, LineString, MultiPolygon,
    Polygon, Validation,
};
use wkt::TryFromWkt;

use crate::area::Area;
use crate::crs::{require_metres, require_no_degrees};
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
    let geometry = if text.starts_with('{') {
        from_geojson(text)
    } else {
        from_wkt(text)
    }?;
    let impossible = geometry
        .coords_iter()
        .find(|point| !(point.x.abs() < LARGEST_COORDINATE && point.y.abs() < LARGEST_COORDINATE));
    match impossible {
        Some(point) => Err(format!(
            "has the impossible point ({:e}, {:e})",
            point.x, point.y
        )),
        None => Ok(geometry),
    }
}

/// As [`parse`], for a plan of a real floor.
pub fn parse_plan(text: &str) -> Result<Geometry, String> {
    parse(text).and_then(|geometry| require_no_degrees(&geometry).map(|()| geometry))
}

fn from_geojson(text: &str) -> Result<Geometry, String> {
    use geojson::GeoJson;
    let document: GeoJson = text
        .parse()
        .map_err(|cause| format!("is not valid GeoJSON: {cause}"))?;
    let members = match &document {
        GeoJson::Geometry(geometry) => &geometry.foreign_members,
        GeoJson::Feature(feature) => &feature.foreign_members,
        GeoJson::FeatureCollection(features) => &features.foreign_members,
    };
    if let Some(system) = members.as_ref().and_then(|members| members.get("crs")) {
        let name = [
            &system["properties"]["name"],
            &system["properties"]["code"],
            system,
        ]
        .into_iter()
        .find(|name| !name.is_null());
        name.into_iter()
            .try_for_each(|name| require_metres(name.to_string().trim_matches('"')))?;
    }
    Geometry::try_from(document).map_err(|cause| format!("is not a GeoJSON shape: {cause}"))
}

/// Any number of shapes, each perhaps after PostGIS's `SRID=…;`. The parser by itself would stop
/// after the first.
fn from_wkt(text: &str) -> Result<Geometry, String> {
    let mut depth = 0;
    let pieces = text.split_inclusive(|c| {
        depth += i64::from(c == '(') - i64::from(c == ')');
        c == ')' && depth == 0
    });
    let pieces =
        pieces.map(|piece| piece.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c)));
    let mut shapes = Vec::new();
    for piece in pieces.filter(|piece| !piece.is_empty()) {
        let (system, piece) = piece
            .split_once(';')
            .filter(|(system, _)| system.starts_with("SRID="))
            .unwrap_or(("", piece));
        require_metres(system)?;
        let place = if shapes.is_empty() {
            String::new()
        } else {
            format!(" after shape {}", shapes.len())
        };
        if piece
            .split('(')
            .next()
            .is_some_and(|head| head.to_uppercase().contains("EMPTY"))
        {
            return Err(format!("holds an empty shape{place}"));
        }
        shapes.push(
            Geometry::try_from_wkt_str(piece)
                .map_err(|cause| format!("is not valid WKT{place}: {cause}"))?,
        );
    }
    Ok(if shapes.len() == 1 {
        shapes.remove(0)
    } else {
        Geometry::GeometryCollection(GeometryCollection(shapes))
    })
}

pub fn area(geometry: Geometry) -> Result<Area, String> {
    let mut found = Vec::new();
    collect_polygons(geometry, &mut found)?;
    let found = found
        .into_iter()
        .map(valid_parts)
        .collect::<Result<Vec<_>, _>>()?
        .concat();
    // Parts that touch or overlap become one, or their shared edges would be walls.
    let polygons = if found.len() > 1 {
        geo::unary_union(&oriented(&found))
    } else {
        MultiPolygon(found)
    };
    if polygons.unsigned_area() <= 0.0 {
        return Err("encloses no area".into());
    }
    Ok(Area::new(polygons))
}

/// An obstacle may touch the wall, reach beyond it, or overlap another. By the standard that is
/// invalid, so it is cut out.
fn valid_parts(polygon: Polygon) -> Result<Vec<Polygon>, String> {
    use geo::MapCoords;
    // Drawings often hold −0, which `geo` takes for another point than 0, and panics on.
    let polygon = polygon.map_coords(|point| (point.x + 0.0, point.y + 0.0).into());
    if polygon.is_valid() {
        return Ok(vec![polygon]);
    }
    let solid = |ring: &LineString| {
        let solid = Polygon::new(ring.clone(), Vec::new());
        solid
            .check_validation()
            .map(|()| solid)
            .map_err(|cause| format!("is not a valid polygon: {cause}"))
    };
    let (outline, holes) = (
        solid(polygon.exterior())?,
        polygon
            .interiors()
            .iter()
            .map(solid)
            .collect::<Result<Vec<_>, _>>()?,
    );
    if let Some(hole) = holes
        .iter()
        .position(|hole| hole.intersection(&outline).unsigned_area() <= 0.0)
    {
        return Err(format!(
            "is not a valid polygon: hole {} lies outside its outline",
            hole + 1
        ));
    }
    Ok(outline.difference(&geo::unary_union(&oriented(&holes))).0)
}

/// The number, from 1, of a polygon that adds nothing because it lies within another.
pub fn swallowed_part(geometry: &Geometry) -> Option<usize> {
    use geo::{BoundingRect, Contains};
    let mut found = Vec::new();
    collect_polygons(geometry.clone(), &mut found).ok()?;
    let boxes = Vec::from_iter(found.iter().map(|polygon| polygon.bounding_rect()));
    let is_within = |inner: usize, outer: usize| {
        inner != outer
            && boxes[outer]
                .zip(boxes[inner])
                .is_some_and(|(outer, inner)| outer.contains(&inner))
            && found[inner].difference(&found[outer]).unsigned_area() < 1e-6
    };
    (0..found.len())
        .find(|&inner| (0..found.len()).any(|outer| is_within(inner, outer)))
        .map(|index| index + 1)
}

fn oriented(polygons: &[Polygon]) -> Vec<Polygon> {
    use geo::orient::{Direction, Orient};
    polygons
        .iter()
        .map(|polygon| polygon.orient(Direction::Default))
        .collect()
}

fn collect_polygons(geometry: Geometry, found: &mut Vec<Polygon>) -> Result<(), String> {
    match geometry {
        Geometry::Polygon(polygon) => found.push(polygon),
        Geometry::MultiPolygon(polygons) => found.extend(polygons),
        Geometry::GeometryCollection(parts) => parts
            .into_iter()
            .try_for_each(|part| collect_polygons(part, found))?,
        _ => return Err("must be a POLYGON or a MULTIPOLYGON".into()),
    }
    Ok(())
}

/// Several parts make one line if each begins where the one before it ends.
pub fn path(geometry: Geometry) -> Result<LineString, String> {
    let parts = match geometry {
        Geometry::LineString(line) => vec![line],
        Geometry::MultiLineString(lines) => lines.0,
        Geometry::GeometryCollection(parts) => {
            parts.into_iter().map(path).collect::<Result<_, _>>()?
        }
        _ => Vec::new(),
    };
    if parts
        .array_windows()
        .any(|[before, after]| before.0.last() != after.0.first())
    {
        return Err(format!(
            "has {} parts that do not join; give each a line of its own",
            parts.len()
        ));
    }
    let mut line = LineString::from_iter(parts.into_iter().flatten());
    line.0.dedup();
    Some(line)
        .filter(|line| line.0.len() > 1)
        .ok_or_else(|| "must be a LINESTRING through at least two different points".into())
}

#[cfg(test)]
mod tests {
    use crate::{Area, Vec2};

    #[test]
    fn a_ring_may_end_on_minus_zero() {
        let text = "POLYGON ((0 0, 40 0, 40 20, 0 20, -0 0), (17 8, 22 8, 21 20, 5 19, 17 8))";
        let area = Area::from_wkt(text).unwrap();
        assert!(area.contains(Vec2::new(2.0, 2.0)) && !area.contains(Vec2::new(18.0, 12.0)));
    }
}
