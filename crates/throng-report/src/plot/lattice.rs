//! The pictures of Chinelli's thesis.

use std::collections::BTreeMap;

use nalgebra::Vector3;
use throng_floor::{Bounds, Vec2};
use throng_models::lattice::{ENDED, Lattice, Move, Tensor};

use super::figure::{Figure, Mark, PALETTE, Panel, Scale};
use super::space::Space;
use crate::tensors::{HISTOGRAMS, Histogram, Moves, Quantity, Walkers, histograms};

/// The probability of each of the nine moves, laid out as the moves are (Fig. 2.18).
pub fn moves(lattice: &Lattice) -> Figure {
    let scale = Scale::new("probability", 0.0, 1.0);
    let mut steps: Vec<Move> = Move::all().collect();
    steps.sort_by_key(|step| (-step.offset().1, step.offset().0));
    let panel = |step: Move| {
        let cells = lattice.rows(Tensor::D2Q9).filter_map(|(state, row)| {
            let (centre, total) = (
                lattice.centre(state.cell),
                row[..ENDED].iter().copied().map(f64::from).sum::<f64>(),
            );
            (total > 0.0).then(|| Mark::Box {
                bounds: Bounds::at(centre).padded(lattice.grid().cell / 2.0),
                colour: scale.colour(f64::from(row[step.index()]) / total),
            })
        });
        Panel {
            marks: cells.collect(),
            scale: Some(scale.clone()),
            ..Panel::map(
                &format!("k = {}: {:?}", step.index(), step.offset()),
                lattice.grid().bounds(),
            )
        }
    };
    Figure {
        title: "D2Q9: the probability of each move".into(),
        columns: 3,
        panels: steps.into_iter().map(panel).collect(),
    }
}

/// Where walkers are at each age (§2.3): the fullest bins, which together hold half of all moves.
pub fn ages(lattice: &Lattice, sets: &[Walkers]) -> Figure {
    let side = Quantity::Position(0).bins(lattice).0;
    let mut ages: Vec<u16> = sets[0]
        .1
        .iter()
        .flatten()
        .map(|(state, _)| state.age)
        .collect();
    ages.sort_unstable();
    let oldest = ages
        .get(ages.len() * 95 / 100)
        .map_or(1, |&age| age.clamp(1, lattice.max_age()));
    let (per_bin, bounds) = (oldest.div_ceil(24), lattice.grid().bounds());
    let size = Vector3::new(side, side, f64::from(per_bin) * lattice.period());
    let space = Space::new(bounds, [0.0, f64::from(oldest) * lattice.period() + size.z]);
    let fullest = |paths: &[Moves]| {
        let mut bins = BTreeMap::<[u16; 3], f64>::new();
        let states: Vec<_> = paths
            .iter()
            .flatten()
            .map(|(state, _)| state)
            .filter(|state| state.age < oldest)
            .collect();
        for state in &states {
            let at = (lattice.centre(state.cell) - bounds.min) / side;
            *bins
                .entry([at.x as u16, at.y as u16, state.age / per_bin])
                .or_default() += 100.0 / states.len() as f64;
        }
        let (mut bins, mut held): (Vec<_>, f64) = (
            bins.into_iter()
                .map(|(bin, share)| {
                    (
                        bounds.min.push(0.0) + Vector3::from(bin).cast().component_mul(&size),
                        share,
                    )
                })
                .collect(),
            0.0,
        );
        bins.sort_by(|a, b| b.1.total_cmp(&a.1));
        bins.retain(|bin| {
            held += bin.1;
            held - bin.1 < 50.0
        });
        bins.sort_by(|a, b| space.nearness(a.0).total_cmp(&space.nearness(b.0)));
        bins
    };
    let scale = Scale::fitting("% of moves", fullest(&sets[0].1).iter().map(|bin| bin.1));
    let panel = |(name, paths): &Walkers| {
        let mut panel = Panel {
            scale: Some(scale.clone()),
            ..space.panel(name, ["x (m)", "y (m)", "age (s)"])
        };
        for (corner, share) in fullest(paths) {
            // The top, the front and the right side, each corner as three bits.
            for (face, light) in [
                ([4, 5, 7, 6], 1.0),
                ([0, 1, 5, 4], 0.82),
                ([1, 3, 7, 5], 0.66),
            ] {
                let points = face.map(|bits: u8| {
                    space.project(
                        corner
                            + Vector3::from_fn(|axis, _| f64::from(bits >> axis & 1) * size[axis]),
                    )
                });
                panel.marks.push(Mark::Fill {
                    points: points.into(),
                    colour: scale
                        .colour(share)
                        .map(|part| (f64::from(part) * light) as u8),
                });
            }
        }
        panel
    };
    Figure {
        title: "Where walkers are at each age: the bins that hold half of all moves".into(),
        columns: 2,
        panels: sets.iter().map(panel).collect(),
    }
}

/// The five histograms of §3.2, one column for each set of walkers.
pub fn five_histograms(lattice: &Lattice, sets: &[Walkers]) -> Figure {
    let all: Vec<[Histogram; 5]> = sets
        .iter()
        .map(|(_, paths)| histograms(lattice, paths))
        .collect();
    let panel = |set: usize, index: usize| {
        let (_, across, up) = HISTOGRAMS[index];
        let span = |quantity: Quantity, bin: i32| {
            let (width, start) = quantity.bins(lattice);
            (
                start + f64::from(bin) * width,
                start + f64::from(bin + 1) * width,
            )
        };
        let bar = |(&(column, row), &share): (&(i32, i32), &f64)| {
            let (x, y) = (
                span(across, column),
                up.map_or((0.0, 100.0 * share), |up| span(up, row)),
            );
            Bounds {
                min: Vec2::new(x.0, y.0),
                max: Vec2::new(x.1, y.1),
            }
        };
        let frame = Bounds::around(
            all.iter()
                .flat_map(|set| &set[index])
                .flat_map(|bin| bar(bin).corners()),
        )
        .unwrap_or(lattice.grid().bounds());
        let scale = up.map(|_| {
            Scale::fitting(
                "% of moves",
                all[0][index].values().map(|share| 100.0 * share),
            )
        });
        let colour = |share: f64| {
            scale
                .as_ref()
                .map_or(PALETTE[1], |scale| scale.colour(100.0 * share))
        };
        let marks = all[set][index]
            .iter()
            .map(|bin| Mark::Box {
                bounds: bar(bin),
                colour: colour(*bin.1),
            })
            .collect();
        Panel {
            marks,
            scale,
            ..Panel::chart(
                &sets[set].0,
                frame,
                across.label(),
                up.map_or("% of moves", Quantity::label),
            )
        }
    };
    let panels = (0..HISTOGRAMS.len())
        .flat_map(|index| (0..sets.len()).map(move |set| (set, index)))
        .map(|(set, index)| panel(set, index))
        .collect();
    Figure {
        title: "Real walkers against simulated ones".into(),
        columns: sets.len(),
        panels,
    }
}
