//! A first site file, from nothing but a recording.

use std::collections::BTreeMap;
use std::fmt::Write;

use anyhow::{Result, bail};
use geo::{
    Area as _, BooleanOps, Buffer, ConvexHull, MapCoords, MultiPoint, MultiPolygon, Polygon, Rect,
    Simplify,
};
use throng_floor::{Bounds, Grid, Vec2};
use throng_report::tracks::{Track, teach};
use throng_site::{Area, ConfigError, FeedFormat, LONGEST_FLOOR, Site};
use throng_tracker::first_map;
use wkt::ToWkt;

use super::seen::Seen;

/// The floor reaches so many metres beyond where anyone walked, and gaps up to twice the second
/// figure are closed.
const MARGIN: f64 = 0.75;
const BRIDGED: f64 = 3.0;
/// A hole of fewer square metres is more likely chance than a pillar.
const SMALLEST_OBSTACLE: f64 = 2.0;
/// Seconds in which a walker may pass from one sensor to the next.
const LONGEST_BLINDNESS: f64 = 6.0;
const CELLS: usize = 60_000;
/// The walking of a real person adds about this much, in metres, even to a perfect sensor's noise.
const LEAST_NOISE: f64 = 0.02;

/// The site file as commented TOML. `site` gives its name, and the lattice by which exits are
/// found.
pub fn site_file(
    site: &Site,
    tracks: &[Track],
    sensors: &[Seen],
    format: Option<FeedFormat>,
) -> Result<String> {
    let places = || {
        tracks
            .iter()
            .flat_map(|track| &track.points)
            .map(|point| point.1)
    };
    let Some(bounds) =
        throng_feed::fenced(places()).filter(|bounds| bounds.size().max() < LONGEST_FLOOR - 10.0)
    else {
        bail!(ConfigError(
            "the observations span more than a floor can; if they are not in metres, give --unit"
                .into()
        ));
    };
    let floor = floor(
        places().filter(|&position| bounds.contains(position)),
        bounds,
    );
    let mut text = format!(
        "# Drafted by `throng init` from {} tracks. Metres and seconds throughout.\n",
        tracks.len()
    );
    writeln!(text, "name = {}\n", quoted(&site.name))?;
    writeln!(
        text,
        "# Where people walked, with a margin. Replace it by the real plan if you have one; holes are obstacles."
    )?;
    writeln!(text, "[floor]\nwalkable = {}", quoted(&floor.wkt_string()))?;

    let floor = Area::from_wkt(&floor.wkt_string())?;
    let mut open = site.clone();
    (open.floor, open.exits) = (Some(floor.clone()), Vec::new());
    let exits = exits(&open, &floor, tracks)?;
    let remark = if exits.is_empty() {
        "Too few tracks to show the exits; throng will learn them as it runs."
    } else {
        "Where many tracks begin or end. Name them, and remove those that are only the edge of a sensor's view."
    };
    writeln!(text, "\n# {remark}")?;
    for (number, exit) in (1..).zip(exits) {
        writeln!(
            text,
            "[[exits]]\nname = \"exit-{number}\"\narea = {}\n",
            quoted(&tidy(&exit).wkt_string())
        )?;
    }

    writeln!(
        text,
        "# Coverage is where each sensor saw people; better too small than too large. Noise is the scatter of its tracks."
    )?;
    for seen in sensors {
        writeln!(text, "[[sensors]]\nid = {}", quoted(&seen.id))?;
        let places = seen.places().filter(|&position| bounds.contains(position));
        coverage(places)
            .into_iter()
            .try_for_each(|shape| writeln!(text, "coverage = {}", quoted(&shape)))?;
        noise(&seen.tracks)
            .into_iter()
            .try_for_each(|noise| writeln!(text, "noise = {noise}"))?;
        writeln!(text)?;
    }
    text += &feeds(format);
    Ok(
        text + "# To count people, add zones and lines:\n# [[zones]]\n# name = \"gates\"\n# area = \"POLYGON ((...))\"\n# [[lines]]\n# name = \"gateline\"\n# path = \"LINESTRING (...)\"\n"
    )
}

/// The entry for a vendor's messages, if the logs are of those.
pub fn feeds(format: Option<FeedFormat>) -> String {
    let entry = |format: FeedFormat| {
        format!(
            "# Narrow the topic to that of your sensors.\n[[feeds]]\ntopic = \"#\"\nformat = \"{}\"\n\n",
            format.name()
        )
    };
    format
        .filter(|&format| format != FeedFormat::Frames)
        .map(entry)
        .unwrap_or_default()
}

fn quoted(text: &str) -> toml::Value {
    text.into()
}

fn tidy<G: MapCoords<f64, f64>>(shape: &G) -> G::Output {
    shape.map_coords(|point| {
        (
            ((point.x * 100.0).round() + 0.0) / 100.0,
            ((point.y * 100.0).round() + 0.0) / 100.0,
        )
            .into()
    })
}

fn rectangle(bounds: Bounds) -> Polygon {
    Rect::new((bounds.min.x, bounds.min.y), (bounds.max.x, bounds.max.y)).to_polygon()
}

fn floor(places: impl Iterator<Item = Vec2>, bounds: Bounds) -> MultiPolygon {
    let grid = Grid::within_budget(bounds.padded(0.01), 0.5, CELLS);
    let mut trodden = vec![false; grid.len()];
    places.for_each(|position| trodden[grid.index(position)] = true);
    let cells = (0..grid.len())
        .filter(|&cell| trodden[cell])
        .map(|cell| rectangle(Bounds::at(grid.centre(cell)).padded(grid.cell / 2.0 + MARGIN)));
    let walked = geo::unary_union(&cells.collect::<Vec<_>>());
    // The blind spots between sensors are floor too. What is left open inside one sensor's view is
    // an obstacle.
    let closed = walked.buffer(BRIDGED).buffer(-BRIDGED).union(&walked);
    let holes = walked
        .iter()
        .flat_map(Polygon::interiors)
        .map(|ring| Polygon::new(ring.clone(), Vec::new()));
    let obstacles = MultiPolygon(
        holes
            .filter(|hole| hole.unsigned_area() >= SMALLEST_OBSTACLE)
            .collect(),
    );
    let largest = closed
        .iter()
        .map(Polygon::unsigned_area)
        .fold(0.0, f64::max);
    let outlines = closed
        .iter()
        .filter(|part| part.unsigned_area() >= 0.02 * largest)
        .map(|part| Polygon::new(part.exterior().simplify(0.3), Vec::new()));
    let outline = geo::unary_union(&outlines.collect::<Vec<_>>());
    tidy(&outline.difference(&obstacles.simplify(0.3)))
}

/// The lattice's exits, less those where people only pass out of one sensor's view, and with those
/// that adjoin made one.
fn exits(site: &Site, floor: &Area, tracks: &[Track]) -> Result<Vec<Polygon>> {
    let mut map = first_map(site, None)?;
    teach(&mut map, site, tracks);
    let ends = ends(tracks);
    let is_way_out = |bounds: &Bounds| {
        let here = ends
            .iter()
            .filter(|(position, _)| bounds.contains(*position));
        2 * here.clone().filter(|(_, goes_on)| *goes_on).count() < here.count()
            && floor.depth(bounds.centre()) < 2.0 * bounds.size().max()
    };
    let found = map
        .exits
        .iter()
        .filter_map(|exit| exit.learned)
        .filter(is_way_out)
        .map(|bounds| rectangle(bounds.padded(0.2)));
    let merged = geo::unary_union(&found.collect::<Vec<_>>()).intersection(floor.polygons());
    Ok(merged
        .into_iter()
        .filter(|exit| exit.unsigned_area() > 0.1)
        .map(|exit| exit.convex_hull().simplify(0.05))
        .collect())
}

/// Where each track of some length ends, and whether another soon begins straight ahead of it,
/// going the same way.
fn ends(tracks: &[Track]) -> Vec<(Vec2, bool)> {
    let velocity = |track: &Track, from: f64| Some(track.at(from + 1.0)? - track.at(from)?);
    let mut starts = Vec::from_iter(
        tracks
            .iter()
            .filter_map(|track| Some((track.points[0], velocity(track, track.points[0].0)?))),
    );
    starts.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
    let of_track = |track: &Track| {
        let &(time, position) = track.points.last()?;
        let own = velocity(track, time - 1.0)?;
        let soon = starts[starts.partition_point(|start| start.0.0 < time - 2.0)..]
            .iter()
            .take_while(|start| start.0.0 < time + LONGEST_BLINDNESS);
        let continues = |&((later, there), theirs): &((f64, Vec2), Vec2)| {
            (position + own * (later - time) - there).norm() < 0.6 + 0.25 * (later - time).abs()
                && (theirs - own).norm() < 0.6
        };
        Some((position, soon.into_iter().any(continues)))
    };
    tracks.iter().filter_map(of_track).collect()
}

/// The convex hull of where a sensor saw people, as WKT.
pub fn coverage(places: impl Iterator<Item = Vec2>) -> Option<String> {
    let places = Vec::from_iter(places);
    let grid = Grid::within_budget(Bounds::around(places.iter().copied())?, 0.25, CELLS);
    let mut cells = BTreeMap::<usize, usize>::new();
    places
        .iter()
        .for_each(|&position| *cells.entry(grid.index(position)).or_default() += 1);
    // In a long recording, a place seen once is a stray.
    let least = (places.len() / cells.len() / 4).min(3);
    let hull = MultiPoint::from_iter(
        cells
            .into_iter()
            .filter(|&(_, seen)| seen >= least)
            .map(|(cell, _)| (grid.centre(cell).x, grid.centre(cell).y)),
    )
    .convex_hull();
    Some(tidy(&hull.simplify(0.15)))
        .filter(|hull| hull.unsigned_area() > 0.5)
        .map(|hull| hull.wkt_string())
}

/// From how far each point lies off the line between its neighbours, by the median, which turns and
/// outliers leave alone.
pub fn noise(tracks: &[Track]) -> Option<f64> {
    let triples = tracks
        .iter()
        .flat_map(|track| track.stretches())
        .flat_map(|stretch| stretch.array_windows());
    let miss = |[before, middle, after]: &[(f64, Vec2); 3]| {
        let share = (middle.0 - before.0) / (after.0 - before.0);
        (middle.1 - before.1.lerp(&after.1, share)).norm()
            / (1.0 + share * share + (1.0 - share).powi(2)).sqrt()
    };
    let mut misses: Vec<f64> = triples.map(miss).filter(|miss| miss.is_finite()).collect();
    let middle = misses.len().checked_sub(1)? / 2;
    // The median of a Rayleigh distribution is √(2 ln 2) deviations.
    let deviation = *misses.select_nth_unstable_by(middle, f64::total_cmp).1
        / (2.0 * std::f64::consts::LN_2).sqrt();
    Some((deviation.clamp(LEAST_NOISE, 10.0) * 1e3).round() / 1e3)
}
