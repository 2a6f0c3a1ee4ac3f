//! The report's pictures.

use throng_floor::{Bounds, Grid, Vec2, left_of};
use throng_site::Site;

use super::digest::Digest;
use super::series::Series;
use super::stretch::{CELL, SECTORS, Spot, Stretch};
use crate::plot::crowd::heat_map;
use crate::plot::{Mark, PALETTE, Panel, Scale};

fn places(stretch: &Stretch) -> impl Iterator<Item = (Vec2, &Spot)> {
    stretch.spots.iter().map(|([column, row], spot)| {
        (
            Vec2::new(*column as f64 + 0.5, *row as f64 + 0.5) * CELL,
            spot,
        )
    })
}

/// Its cells are whole numbers of the stretch's.
fn grid(stretch: &Stretch, least: f64, most: usize) -> Grid {
    let bounds = Bounds::around(places(stretch).map(|(place, _)| place))
        .unwrap_or(Bounds::at(Vec2::zeros()))
        .padded(CELL / 2.0);
    Grid::covering(
        bounds,
        (Grid::within_budget(bounds, least, most).cell / CELL).ceil() * CELL,
    )
}

fn on_the_floor(mut panel: Panel, site: &Site) -> Panel {
    panel.bounds = site
        .floor
        .as_ref()
        .map_or(panel.bounds, |floor| floor.bounds())
        .padded(0.5);
    panel.site(site);
    panel
}

pub fn density(stretch: &Stretch) -> Panel {
    let (grid, step) = (grid(stretch, CELL, 6000), stretch.step());
    let mut densities = vec![0.0; grid.len()];
    places(stretch).for_each(|(place, spot)| {
        densities[grid.index(place)] +=
            spot.rows * step / (stretch.seconds() + step) / grid.cell.powi(2)
    });
    on_the_floor(heat_map("", grid, &densities), &stretch.site)
}

/// An arrow for each square's main current, and for the opposite one if that matters too.
pub fn flows(stretch: &Stretch) -> Panel {
    let grid = grid(stretch, 1.0, 500);
    let (mut squares, mut arrows) = (vec![[Vec2::zeros(); SECTORS]; grid.len()], Vec::new());
    for (place, spot) in places(stretch) {
        squares[grid.index(place)]
            .iter_mut()
            .zip(spot.flows)
            .for_each(|(sum, flow)| *sum += flow);
    }
    let per_minute = 60.0 * stretch.step() / stretch.seconds().max(1.0) / grid.cell.powi(2);
    for (index, sectors) in squares.iter().enumerate() {
        let around = |sector: usize| {
            (sector + SECTORS - 1..=sector + SECTORS + 1)
                .map(|near| sectors[near % SECTORS])
                .sum::<Vec2>()
                * per_minute
        };
        let main = (0..SECTORS)
            .max_by(|&a, &b| around(a).norm().total_cmp(&around(b).norm()))
            .unwrap_or(0);
        let both = [around(main), around(main + SECTORS / 2)];
        arrows.extend(
            both.into_iter()
                .filter(|flow| flow.norm() > both[0].norm() / 3.0)
                .map(|flow| (grid.centre(index), flow)),
        );
    }
    let scale = Scale::fitting(
        "people per metre and minute",
        arrows.iter().map(|(_, flow)| flow.norm()),
    );
    let mut panel = Panel::map("", grid.bounds());
    for (centre, flow) in arrows
        .into_iter()
        .filter(|(_, flow)| flow.norm() > 0.03 * scale.high)
    {
        let reach = flow.normalize() * grid.cell * 0.4;
        let (middle, colour) = (centre - 0.35 * left_of(reach), scale.colour(flow.norm()));
        panel.line(vec![middle - reach, middle + 0.5 * reach], colour, 2);
        let barbs = [1.0, -1.0].map(|side| middle + 0.2 * reach + 0.35 * side * left_of(reach));
        panel.marks.push(Mark::Fill {
            points: vec![middle + reach, barbs[0], barbs[1]],
            colour,
        });
    }
    on_the_floor(
        Panel {
            scale: Some(scale),
            ..panel
        },
        &stretch.site,
    )
}

/// A curve for each series, whose `value` comes from a bin's sum, its number of values and its
/// seconds.
pub fn over_time<'a>(
    digest: &Digest,
    up: &str,
    curves: impl Iterator<Item = (String, &'a Series)>,
    mut value: impl FnMut(usize, f64, f64, f64) -> f64,
) -> Panel {
    let (seconds, step) = (
        digest.seconds(),
        digest.stretches.last().map_or(1.0, Stretch::step),
    );
    let units = [("days", 86_400.0), ("hours", 3600.0), ("minutes", 60.0)];
    let (unit, length) = units
        .into_iter()
        .find(|(_, length)| seconds > 3.0 * length)
        .unwrap_or(("seconds", 1.0));
    let bounds = Bounds {
        min: Vec2::zeros(),
        max: Vec2::new(seconds.max(1.0) / length, 1.0),
    };
    let mut panel = Panel::chart(
        "",
        bounds,
        &format!("{unit} from {}", digest.clock(digest.first)),
        up,
    );
    for (curve, ((name, series), &colour)) in curves.zip(PALETTE.iter().cycle()).enumerate() {
        let lasting =
            |bin: usize| (seconds + step - bin as f64 * series.width()).min(series.width());
        let point = |(bin, (middle, sum, count))| {
            Vec2::new(middle / length, value(curve, sum, count, lasting(bin)))
        };
        let points: Vec<Vec2> = series.until(seconds).enumerate().map(point).collect();
        panel.bounds.max.y = points
            .iter()
            .map(|point| 1.05 * point.y)
            .fold(panel.bounds.max.y, f64::max);
        panel
            .legend
            .extend((!name.is_empty()).then_some((name, colour)));
        panel.line(points, colour, 2);
    }
    panel
}
