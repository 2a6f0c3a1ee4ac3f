//! The maps of density, flow and level of service.

use throng_floor::{Bounds, Grid, Vec2, left_of};
use throng_site::Site;

use super::document::{Block, Section};
use super::period::Period;
use super::stretch::{CELL, SECTORS, SQUARE, Stretch, WINDOW, middle};
use super::zones::LEVELS;
use crate::plot::crowd::{DENSITY, heat_map};
use crate::plot::{Mark, Panel, Scale};
use crate::table::{Cell, Table};

/// Of a site that has changed, the last so many forms get maps.
const MOST_MAPS: usize = 6;

/// The same for all the periods of a report.
pub struct Scales {
    density: Scale,
    flow: Scale,
    /// By level of service. A level that no square reached has none.
    minutes: [Option<Scale>; 6],
    pub most_journeys: f64,
}

fn shown(period: &Period) -> &[Stretch] {
    let all = &period.crowd.stretches;
    &all[all.len().saturating_sub(MOST_MAPS)..]
}

impl Scales {
    pub fn over(periods: &[Period]) -> Self {
        let stretches = || periods.iter().flat_map(shown);
        let minutes = |level: usize| {
            let most = stretches()
                .flat_map(|stretch| stretch.levels.values())
                .map(|seconds| minutes_from(level, seconds))
                .fold(0.0, f64::max);
            (level > 0 && most > 0.0).then(|| Scale::new("minutes", 0.0, most))
        };
        Self {
            density: Scale::fitting(
                DENSITY,
                stretches()
                    .flat_map(|stretch| densities(stretch).1)
                    .filter(|&density| density > 0.0),
            ),
            flow: Scale::fitting(
                "people per metre and minute",
                stretches()
                    .flat_map(|stretch| currents(stretch).1)
                    .map(|(_, flow)| flow.norm()),
            ),
            minutes: std::array::from_fn(minutes),
            most_journeys: periods
                .iter()
                .map(|period| period.journeys.commonest())
                .fold(0.0, f64::max),
        }
    }
}

fn minutes_from(level: usize, seconds: &[f64; 6]) -> f64 {
    seconds[level..].iter().sum::<f64>() / 60.0
}

/// Its cells are whole numbers of the stretch's.
fn grid(stretch: &Stretch, least: f64, most: usize) -> Grid {
    let bounds = Bounds::around(stretch.spots.keys().map(|&cell| middle(cell, CELL)))
        .unwrap_or(Bounds::at(Vec2::zeros()))
        .padded(CELL / 2.0);
    Grid::covering(
        bounds,
        (Grid::within_budget(bounds, least, most).cell / CELL).ceil() * CELL,
    )
}

fn on_the_floor(mut panel: Panel, site: &Site) -> Block {
    panel.bounds = site
        .floor
        .as_ref()
        .map_or(panel.bounds, |floor| floor.bounds())
        .padded(0.5);
    panel.site(site);
    Block::Picture(panel.into())
}

/// The blocks of each form that the site has had.
fn of_each_form(period: &Period, blocks: impl Fn(&Stretch) -> Vec<Block>) -> Vec<Block> {
    let (frame, forms) = (&period.frame, period.crowd.stretches.len());
    let left_out = (forms > MOST_MAPS).then(|| {
        Block::Text(format!(
            "The site has changed often. For maps of its {} earlier forms, give --until.",
            forms - MOST_MAPS
        ))
    });
    let of_form = |stretch: &Stretch| {
        let when = (forms > 1).then(|| {
            Block::Text(format!(
                "From {} to {}, on the site as it was then:",
                frame.clock(stretch.first),
                frame.clock(stretch.last)
            ))
        });
        when.into_iter().chain(blocks(stretch))
    };
    left_out
        .into_iter()
        .chain(shown(period).iter().flat_map(of_form))
        .collect()
}

fn densities(stretch: &Stretch) -> (Grid, Vec<f64>) {
    let (grid, step) = (grid(stretch, CELL, 6000), stretch.step());
    let mut densities = vec![0.0; grid.len()];
    for (&cell, spot) in &stretch.spots {
        densities[grid.index(middle(cell, CELL))] +=
            spot.rows * step / (stretch.watched + step) / grid.cell.powi(2);
    }
    (grid, densities)
}

pub fn density(period: &Period, scales: &Scales) -> Section {
    let map = |stretch: &Stretch| {
        let (grid, densities) = densities(stretch);
        vec![on_the_floor(
            heat_map("", grid, &densities, scales.density.clone()),
            &stretch.site,
        )]
    };
    Section::new(
        "Heat map",
        "The mean density of those whom a sensor followed, over the time that was watched.",
        of_each_form(period, map),
    )
}

/// The side of a square; and each square's main current, with the opposite one if that matters too.
fn currents(stretch: &Stretch) -> (Grid, Vec<(Vec2, Vec2)>) {
    let grid = grid(stretch, 1.0, 500);
    let (mut squares, mut arrows) = (vec![[Vec2::zeros(); SECTORS]; grid.len()], Vec::new());
    for (&cell, spot) in &stretch.spots {
        squares[grid.index(middle(cell, CELL))]
            .iter_mut()
            .zip(spot.flows)
            .for_each(|(sum, flow)| *sum += flow);
    }
    let per_minute = 60.0 * stretch.step() / stretch.watched.max(1.0) / grid.cell.powi(2);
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
    (grid, arrows)
}

pub fn flows(period: &Period, scales: &Scales) -> Section {
    let map = |stretch: &Stretch| {
        let ((grid, arrows), scale) = (currents(stretch), &scales.flow);
        let mut panel = Panel {
            scale: Some(scale.clone()),
            ..Panel::map("", grid.bounds())
        };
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
        vec![on_the_floor(panel, &stretch.site)]
    };
    Section::new(
        "Flows",
        "The main direction of walking in each square, and the opposite one where it matters too.",
        of_each_form(period, map),
    )
}

pub fn levels(period: &Period, scales: &Scales) -> Section {
    let maps = |stretch: &Stretch| {
        let mut squares = Vec::from_iter(&stretch.levels);
        squares.sort_by_key(|&(square, _)| square);
        let map = |level: usize| {
            let scale = scales.minutes[level].clone()?;
            let filled = squares
                .iter()
                .filter(|(_, seconds)| minutes_from(level, seconds) > 0.0);
            let marks = filled.map(|&(&square, seconds)| Mark::Box {
                bounds: Bounds::at(middle(square, SQUARE)).padded(SQUARE / 2.0),
                colour: scale.colour(minutes_from(level, seconds)),
            });
            let title = format!(
                "At {}{}",
                LEVELS[level],
                if level < 5 { " or worse" } else { "" }
            );
            Some(on_the_floor(
                Panel {
                    marks: marks.collect(),
                    scale: Some(scale),
                    ..Panel::map(&title, grid(stretch, SQUARE, 6000).bounds())
                },
                &stretch.site,
            ))
        };
        let mut blocks = Vec::from_iter((0..LEVELS.len()).filter_map(map));
        if blocks.is_empty() {
            blocks.push(Block::Text("Every square stayed at A.".into()));
        }
        let row = |&(&square, seconds): &(&[i64; 2], &[f64; 6])| {
            let (floor, at) = stretch.site.undrawn(middle(square, SQUARE));
            let calm = (stretch.watched / 60.0 - minutes_from(1, seconds)).max(0.0);
            let numbers = [at.x, at.y, calm]
                .into_iter()
                .chain(seconds[1..].iter().map(|seconds| seconds / 60.0));
            Vec::from_iter(
                [floor.map_or(Cell::Empty, Cell::from)]
                    .into_iter()
                    .chain(numbers.map(|number| Cell::Number(number, 1))),
            )
        };
        let heads = ["Floor", "x", "y"]
            .map(String::from)
            .into_iter()
            .chain(LEVELS.map(|level| format!("Minutes at {level}")));
        blocks.push(Block::Table(
            Table::new("Squares", heads, squares.iter().map(row)),
            0,
        ));
        blocks
    };
    let text = format!(
        "The minutes that each square of {SQUARE} m spent at Fruin's levels of service, by its mean density in every {WINDOW} s. Only those whom a sensor followed count here."
    );
    Section::new("Levels of service", text, of_each_form(period, maps))
}
