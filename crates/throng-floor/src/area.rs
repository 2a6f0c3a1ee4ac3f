//! Polygons with holes, with an index of their edges.

use geo::{Area as _, BoundingRect, Coord, Intersects, LineString, MultiPolygon, Polygon};
use rstar::primitives::Line;
use rstar::{AABB, RTree};
use smol_str::SmolStr;

use crate::geometry::{Bounds, Vec2, unit};

/// A part of the plane: the walkable floor, an exit, or what a sensor covers.
#[derive(Clone, Debug)]
pub struct Area {
    polygons: MultiPolygon,
    edges: RTree<Line<[f64; 2]>>,
    bounds: Bounds,
}

#[doc(hidden)]
pub fn vector(point: Coord) -> Vec2 {
    Vec2::new(point.x, point.y)
}

impl Area {
    /// The area of an upright box.
    pub fn rectangle(bounds: Bounds) -> Self {
        let ring = LineString::from_iter(bounds.corners().map(|corner| (corner.x, corner.y)));
        Self::new(MultiPolygon(vec![Polygon::new(ring, vec![])]))
    }

    #[doc(hidden)]
    pub fn new(polygons: MultiPolygon) -> Self {
        let bounds = polygons
            .bounding_rect()
            .map_or(Bounds::at(Vec2::zeros()), |rect| Bounds {
                min: vector(rect.min()),
                max: vector(rect.max()),
            });
        let mut area = Self {
            polygons,
            edges: RTree::new(),
            bounds,
        };
        area.edges = RTree::bulk_load(
            area.edges()
                .map(|(a, b)| Line::new(a.into(), b.into()))
                .collect(),
        );
        area
    }

    /// The box that holds the area.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// Whether the point lies inside or on the edge.
    pub fn contains(&self, point: Vec2) -> bool {
        self.bounds.contains(point)
            && self.polygons.intersects(&Coord {
                x: point.x,
                y: point.y,
            })
    }

    #[doc(hidden)]
    pub fn polygons(&self) -> &MultiPolygon {
        &self.polygons
    }

    #[doc(hidden)]
    pub fn without(&self, other: &Self) -> Self {
        Self::new(geo::BooleanOps::difference(&self.polygons, &other.polygons))
    }

    #[doc(hidden)]
    pub fn within(&self, bounds: Bounds) -> Self {
        Self::new(geo::BooleanOps::intersection(
            &self.polygons,
            &Self::rectangle(bounds).polygons,
        ))
    }

    #[doc(hidden)]
    pub fn shifted(&self, by: Vec2) -> Self {
        Self::new(geo::Translate::translate(&self.polygons, by.x, by.y))
    }

    /// The parts must not overlap.
    #[doc(hidden)]
    pub fn of_parts(parts: &[Self]) -> Self {
        Self::new(
            parts
                .iter()
                .flat_map(|part| part.polygons.0.clone())
                .collect(),
        )
    }

    #[doc(hidden)]
    pub fn convex_hull(&self) -> Self {
        Self::new(geo::ConvexHull::convex_hull(&self.polygons).into())
    }

    #[doc(hidden)]
    pub fn square_metres(&self) -> f64 {
        self.polygons.unsigned_area()
    }

    /// Every outline and hole, closed.
    #[doc(hidden)]
    pub fn rings(&self) -> impl Iterator<Item = Vec<Vec2>> {
        self.polygons
            .iter()
            .flat_map(|polygon| std::iter::once(polygon.exterior()).chain(polygon.interiors()))
            .map(|ring| ring.coords().copied().map(vector).collect())
    }

    #[doc(hidden)]
    pub fn edges(&self) -> impl Iterator<Item = (Vec2, Vec2)> {
        self.rings()
            .flat_map(|ring| (1..ring.len()).map(move |end| (ring[end - 1], ring[end])))
            .filter(|(a, b)| a != b)
    }

    /// The edges that come within `reach` of the point.
    #[doc(hidden)]
    pub fn edges_near(&self, point: Vec2, reach: f64) -> impl Iterator<Item = (Vec2, Vec2)> {
        self.edges
            .locate_within_distance(point.into(), reach * reach)
            .map(|edge| (edge.from.into(), edge.to.into()))
    }

    #[doc(hidden)]
    pub fn nearest_edge_point(&self, point: Vec2) -> Vec2 {
        let query = point.into();
        self.edges
            .nearest_neighbor(query)
            .map_or(point, |edge| edge.nearest_point(&query).into())
    }

    /// How far inside the point lies; negative outside.
    #[doc(hidden)]
    pub fn depth(&self, point: Vec2) -> f64 {
        let distance = (self.nearest_edge_point(point) - point).norm();
        if self.contains(point) {
            distance
        } else {
            -distance
        }
    }

    /// The point itself if it is inside, or else one just within the nearest edge.
    #[doc(hidden)]
    pub fn nearest_inside(&self, point: Vec2) -> Vec2 {
        const MARGIN: f64 = 0.01;
        if self.contains(point) {
            return point;
        }
        let edge = self.nearest_edge_point(point);
        let within = edge + unit(edge - point) * MARGIN;
        // At a sharp corner, straight on may lead out again.
        let around = (0..32)
            .map(|turn| f64::from(turn) * std::f64::consts::TAU / 32.0)
            .map(|angle| edge + Vec2::new(angle.cos(), angle.sin()) * MARGIN);
        std::iter::once(within)
            .chain(around)
            .find(|&candidate| self.contains(candidate))
            .unwrap_or(edge)
    }

    /// Whether the straight line between two points meets an edge.
    #[doc(hidden)]
    pub fn separates(&self, a: Vec2, b: Vec2) -> bool {
        let line = geo::Line::new((a.x, a.y), (b.x, b.y));
        self.edges
            .locate_in_envelope_intersecting(AABB::from_corners(a.into(), b.into()))
            .any(|edge| line.intersects(&geo::Line::new(edge.from, edge.to)))
    }
}

#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct NamedArea {
    pub name: SmolStr,
    pub area: Area,
}
