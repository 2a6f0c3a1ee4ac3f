//! Pictures of tracks: the tracks themselves, their density, and speed against density.

use std::collections::BTreeMap;

use throng_floor::{Bounds, Grid, Vec2};

use super::figure::{INK, Mark, PALETTE, Panel, Scale};
use crate::tracks::Track;

/// More tracks than this hide each other.
pub const MOST_TRACKS: usize = 300;
pub const DENSITY: &str = "people per m²";
/// Seconds over which a speed is measured.
const SPELL: f64 = 0.4;

/// Each track cut into pieces of about [`SPELL`], with the speed of each.
fn pieces(track: &Track) -> impl Iterator<Item = (&[(f64, Vec2)], f64)> {
    track.stretches().flat_map(|mut rest| {
        std::iter::from_fn(move || {
            let end = rest
                .partition_point(|point| point.0 < rest[0].0 + SPELL - 1e-4)
                .min(rest.len() - 1);
            let (piece, seconds) = (&rest[..=end], rest[end].0 - rest[0].0);
            rest = &rest[end..];
            (seconds > 0.0).then(|| (piece, (piece[end].1 - piece[0].1).norm() / seconds))
        })
    })
}

/// The last [`MOST_TRACKS`], coloured by speed, each with a dot at its start.
pub fn tracks(tracks: &[Track], bounds: Bounds) -> Panel {
    let shown = &tracks[tracks.len().saturating_sub(MOST_TRACKS)..];
    let title = if shown.len() < tracks.len() {
        format!("The last {} of {} tracks", shown.len(), tracks.len())
    } else {
        format!("{} tracks", shown.len())
    };
    let (mut panel, scale) = (
        Panel::map(&title, bounds),
        Scale::fitting(
            "speed (m/s)",
            shown.iter().flat_map(pieces).map(|(_, speed)| 1.15 * speed),
        ),
    );
    let width = if shown.len() <= 20 { 2 } else { 1 };
    for track in shown {
        pieces(track).for_each(|(piece, speed)| {
            panel.line(
                piece.iter().map(|point| point.1).collect(),
                scale.colour(speed),
                width,
            )
        });
        panel.marks.push(Mark::Dot {
            at: track.points[0].1,
            colour: INK,
            radius: 2 * width - 1,
        });
    }
    Panel {
        scale: Some(scale),
        ..panel
    }
}

fn duration(tracks: &[Track]) -> f64 {
    let times = || {
        tracks
            .iter()
            .flat_map(|track| [track.points.first(), track.points.last()])
            .flatten()
            .map(|point| point.0)
    };
    times().fold(f64::MIN, f64::max) - times().fold(f64::MAX, f64::min)
}

pub fn density(tracks: &[Track], bounds: Bounds) -> Panel {
    let (grid, seconds) = (Grid::within_budget(bounds, 0.25, 8000), duration(tracks));
    let mut densities = vec![0.0; grid.len()];
    for pair in tracks
        .iter()
        .flat_map(Track::stretches)
        .flat_map(|stretch| stretch.windows(2))
    {
        let parts = ((pair[1].1 - pair[0].1).norm() / grid.cell)
            .ceil()
            .clamp(1.0, 50.0);
        for at in (0..parts as usize)
            .map(|part| pair[0].1.lerp(&pair[1].1, (part as f64 + 0.5) / parts))
            .filter(|&at| bounds.contains(at))
        {
            densities[grid.index(at)] +=
                (pair[1].0 - pair[0].0) / parts / (seconds * grid.cell * grid.cell);
        }
    }
    Panel {
        bounds,
        ..heat_map(
            &format!("Mean density over {seconds:.0} s"),
            grid,
            &densities,
            Scale::fitting(
                DENSITY,
                densities.iter().copied().filter(|&density| density > 0.0),
            ),
        )
    }
}

/// `densities` are by cell.
pub fn heat_map(title: &str, grid: Grid, densities: &[f64], scale: Scale) -> Panel {
    let visited = || {
        densities
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, density)| density > 0.0)
    };

    let cell = |(index, density)| Mark::Box {
        bounds: Bounds::at(grid.centre(index)).padded(grid.cell / 2.0),
        colour: scale.colour(density),
    };
    Panel {
        marks: visited().map(cell).collect(),
        scale: Some(scale.clone()),
        ..Panel::map(title, grid.bounds())
    }
}

/// Density in people per m² and mean speed within an area, for each second in which anyone was
/// there.
pub fn speed_against_density(tracks: &[Track], area: Bounds) -> Vec<Vec2> {
    let mut seconds = BTreeMap::<i64, Vec2>::new();
    for (piece, speed) in tracks.iter().flat_map(pieces) {
        for pair in piece.windows(2).filter(|pair| area.contains(pair[0].1)) {
            *seconds.entry(pair[0].0.floor() as i64).or_default() +=
                Vec2::new(1.0, speed) * (pair[1].0 - pair[0].0);
        }
    }
    seconds
        .into_values()
        .filter(|sums| sums.x > 0.0)
        .map(|sums| Vec2::new(sums.x / area.area(), sums.y / sums.x))
        .collect()
}

/// The fundamental diagram of several sets of tracks.
pub fn diagram(series: &[(String, Vec<Vec2>)]) -> Panel {
    let corner = series
        .iter()
        .flat_map(|(_, points)| points)
        .fold(Vec2::new(0.5, 0.5), |corner, point| corner.sup(point));
    let mut panel = Panel::chart(
        "Speed against density, second by second",
        Bounds {
            min: Vec2::zeros(),
            max: corner * 1.05,
        },
        "density (people per m²)",
        "speed (m/s)",
    );
    for ((name, points), &colour) in series.iter().zip(PALETTE.iter().cycle()) {
        panel.legend.push((name.clone(), colour));
        panel.marks.extend(points.iter().map(|&at| Mark::Dot {
            at,
            colour,
            radius: 2,
        }));
    }
    panel
}
