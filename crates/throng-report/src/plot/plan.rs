//! A site from above: as a picture, and in characters for a terminal.

use throng_floor::{Bounds, Vec2};
use throng_site::Site;

use super::figure::{INK, Mark, PALETTE, Panel};
use crate::tracks::Track;

/// Of each sensor.
const SHOWN_POINTS: usize = 5000;
const WIDEST: f64 = 76.0;
const TALLEST: f64 = 22.0;

pub fn picture(site: &Site) -> Panel {
    let floor = site.walkable();
    let cameras = site.sensors.iter().filter_map(|sensor| {
        Some((
            sensor,
            site.calibrations
                .get(&sensor.id)?
                .camera
                .as_ref()?
                .position
                .xy()
                + site
                    .floor_of_sensor(&sensor.id)
                    .map_or(Vec2::zeros(), |floor| floor.offset),
        ))
    });
    // A camera that is further off than the floor is long would shrink the plan to nothing.
    let near = floor.bounds().padded(floor.bounds().size().max());
    let shown = cameras
        .clone()
        .map(|(_, place)| place)
        .filter(|&place| near.contains(place))
        .chain(floor.bounds().corners());
    let mut panel = Panel::map(
        &site.name,
        Bounds::around(shown).unwrap_or(near).padded(1.0),
    );
    panel.site(site);
    for (number, (sensor, place)) in cameras.clone().enumerate() {
        let (colour, view) = (
            PALETTE[1 + number % 4],
            sensor
                .coverage
                .as_ref()
                .map(|view| view.without(&view.without(&floor))),
        );
        panel
            .legend
            .extend((number < 4).then(|| (format!("view of {}", sensor.id), colour)));
        for view in view.iter().filter(|view| view.square_metres() > 0.0) {
            panel.outline(view, colour, 2);
            panel.line(vec![place, view.bounds().centre()], colour, 1);
        }
        panel.marks.extend([
            Mark::Dot {
                at: place,
                colour,
                radius: 5,
            },
            Mark::Label {
                at: place,
                text: sensor.id.to_string(),
                colour,
            },
        ]);
    }
    for calibration in site.calibrations.values() {
        for &(seen, real) in &calibration.pairs {
            panel.marks.push(Mark::Dot {
                at: real,
                colour: PALETTE[3],
                radius: 4,
            });
            calibration
                .place(seen)
                .into_iter()
                .for_each(|(fitted, _)| panel.line(vec![real, fitted], INK, 1));
        }
    }
    panel
}

/// With some of each sensor's tracks, in a colour for each.
pub fn with_tracks<'a>(site: &Site, sensors: impl Iterator<Item = &'a [Track]> + Clone) -> Panel {
    let places = sensors
        .clone()
        .flatten()
        .flat_map(|track| &track.points)
        .map(|point| point.1);
    let bounds = site
        .floor
        .as_ref()
        .map(|floor| floor.bounds())
        .or_else(|| throng_feed::fenced(places));
    let mut panel = Panel::map(
        &site.name,
        bounds
            .unwrap_or_else(|| site.walkable().bounds())
            .padded(1.0),
    );
    for (tracks, colour) in sensors.zip(PALETTE.iter().cycle()) {
        let (colour, mut left) = (
            colour.map(|part| 100 + (u16::from(part) * 155 / 255) as u8),
            SHOWN_POINTS,
        );
        for track in tracks.iter().take_while(|track| {
            left.checked_sub(track.points.len())
                .map(|rest| left = rest)
                .is_some()
        }) {
            match track.points[..] {
                [(_, at)] => panel.marks.push(Mark::Dot {
                    at,
                    colour,
                    radius: 1,
                }),
                _ => panel.line(
                    track
                        .points
                        .iter()
                        .step_by(2)
                        .map(|point| point.1)
                        .collect(),
                    colour,
                    1,
                ),
            }
        }
    }
    panel.site(site);
    panel
}

pub fn sketch(site: &Site) -> String {
    let floor = site.walkable();
    let bounds: Bounds = floor.bounds();
    // A character is about twice as tall as it is wide.
    let width = (bounds.size().x / WIDEST).max(bounds.size().y / TALLEST / 2.0);
    let (columns, rows) = (
        (bounds.size().x / width).round().max(1.0),
        (bounds.size().y / width / 2.0).round().max(1.0),
    );
    let sign = |place: Vec2| {
        let watchers = site.sensors.iter().filter(|sensor| {
            sensor
                .coverage
                .as_ref()
                .is_some_and(|area| area.contains(place))
        });
        match watchers.count() {
            _ if !floor.contains(place) => '#',
            _ if site
                .exits
                .iter()
                .any(|exit| exit.area.depth(place) > -width / 2.0) =>
            {
                'E'
            }
            0 => ' ',
            1 => '.',
            _ => ':',
        }
    };
    let place = |column: usize, row: usize| {
        bounds.min
            + bounds.size().component_mul(&Vec2::new(
                (column as f64 + 0.5) / columns,
                (row as f64 + 0.5) / rows,
            ))
    };
    let line = |row: usize| {
        format!(
            "#{}#\n",
            (0..columns as usize)
                .map(|column| sign(place(column, row)))
                .collect::<String>()
        )
    };
    let (wall, lines) = (
        "#".repeat(columns as usize + 2),
        (0..rows as usize).rev().map(line).collect::<String>(),
    );
    format!("{wall}\n{lines}{wall}\n# wall   E exit   . one sensor   : several   blank: blind\n")
}
