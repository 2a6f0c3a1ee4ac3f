//! `throng plot`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use throng_floor::{Bounds, Vec2};
use throng_models::lattice::{Lattice, Tensor};
use throng_report::plot::terrain::{TimeFactor, mark_walker};
use throng_report::plot::{self, Figure, Panel};
use throng_report::table::{Cell, Format, Table};
use throng_report::tensors::{self, Walkers};
use throng_report::tracks::{self, Track};
use throng_site::ConfigError;

use super::inputs::{FloorOption, Reading, SiteChoice, SiteOption};
use super::lattice::Tracks;
use super::range::Range;
use super::values;
use crate::scenario::{Crowd, Scenario};

#[derive(clap::Args)]
pub struct Target {
    /// The picture to write: .svg or .png. For the numbers of a diagram: .csv, .tsv, .xlsx or .parquet
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
}

#[derive(clap::Args)]
pub struct OfTracks {
    /// The folder of a run, or logs or tables of tracks
    #[arg(value_name = "DIR|LOG", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    choice: SiteChoice,
    #[command(flatten)]
    floor: FloorOption,
    #[command(flatten)]
    range: Range,
    #[command(flatten)]
    reading: Reading,
}

#[derive(clap::Args)]
pub struct OfScenario {
    /// A scenario file, or the name of one of the papers'
    scenario: String,
    /// Whose time factor, counted from 0
    #[arg(long, default_value_t = 0)]
    walker: usize,
    /// The moments to show, in seconds
    #[arg(long, value_delimiter = ',', default_value = "0")]
    at: Vec<f64>,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct OfLattice {
    /// From `lattice learn`, or the lattice.bin of a run
    lattice: PathBuf,
    /// The tensors to simulate with
    #[arg(long, value_delimiter = ',', default_value = "TD2Q9Q9", value_parser = Tensor::named)]
    tensor: Vec<Tensor>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    real: Tracks,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Tracks, coloured by speed
    Tracks(OfTracks),
    /// The mean number of people on each square metre
    Density(OfTracks),
    /// Speed against density, with one colour for each log
    Diagram {
        /// Tables of tracks
        #[arg(value_name = "LOG", required = true)]
        logs: Vec<PathBuf>,
        /// Where to measure, as left,bottom,right,top: once, or once for each log
        #[arg(long, required = true, value_parser = values::region, allow_hyphen_values = true)]
        area: Vec<Bounds>,
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        reading: Reading,
    },
    /// The geodesic model's time factor, as contours
    Contours(OfScenario),
    /// The geodesic model's time factor, as a surface
    Surface(OfScenario),
    /// A lattice's nine maps, one for each move
    Moves {
        /// From `lattice learn`, or the lattice.bin of a run
        lattice: PathBuf,
        #[command(flatten)]
        target: Target,
    },
    /// The (x, y, t) histogram of real walkers and of a lattice's
    Ages(OfLattice),
    /// Five histograms of real walkers against a lattice's
    Histograms(OfLattice),
}

impl Command {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let (figure, target) = match &self {
            Self::Tracks(of) => (of.draw(set, plot::crowd::tracks)?, &of.target),
            Self::Density(of) => (of.draw(set, plot::crowd::density)?, &of.target),
            Self::Diagram {
                logs,
                area,
                target,
                reading,
            } => {
                let series = diagram(logs, area, reading, set, out)?;
                if Format::of(&target.out).is_some() {
                    let rows = series.iter().flat_map(|(name, points)| {
                        points.iter().map(move |point| {
                            [
                                name.into(),
                                Cell::Number(point.x, 2),
                                Cell::Number(point.y, 2),
                            ]
                        })
                    });
                    Table::new("diagram", ["log", "density", "speed"], rows).save(&target.out)?;
                    return Ok(writeln!(out, "wrote {}", target.out.display())?);
                }
                (plot::crowd::diagram(&series).into(), target)
            }
            Self::Contours(of) => (of.draw(set, false)?, &of.target),
            Self::Surface(of) => (of.draw(set, true)?, &of.target),
            Self::Moves { lattice, target } => {
                let lattice = Lattice::load(lattice)?;
                lattice.require_moves()?;
                (plot::lattice::moves(&lattice), target)
            }
            Self::Ages(of) => (of.draw(set, plot::lattice::ages)?, &of.target),
            Self::Histograms(of) => (of.draw(set, plot::lattice::five_histograms)?, &of.target),
        };
        figure.save(&target.out)?;
        Ok(writeln!(out, "wrote {}", target.out.display())?)
    }
}

impl OfTracks {
    fn draw(&self, set: &[String], panel: fn(&[Track], Bounds) -> Panel) -> Result<Figure> {
        let (site, tracks) = match &self.paths[..] {
            [folder] if folder.join("estimates").is_dir() => {
                let site = self
                    .floor
                    .or_all(self.choice.load(&self.site, folder, set)?)?;
                let tracks = tracks::from_run(&self.range.of_run(folder, &site)?, &site)?;
                (site, tracks)
            }
            logs => {
                let (site, mut inputs) = (
                    self.floor.of(self.site.load(set)?)?,
                    self.reading.inputs(logs)?,
                );
                self.range
                    .narrow(&mut inputs, &site, self.reading.timezone.clone())?;
                let tracks = tracks::from_logs(inputs.read(&site)?, tracks::Ids::OfSensors)?;
                (site, tracks)
            }
        };
        let Some(around) = tracks::bounds(&tracks) else {
            bail!(ConfigError(
                "nobody is on the floor between --from and --until".into()
            ))
        };
        let mut panel = panel(
            &tracks,
            site.floor
                .as_ref()
                .map_or(around, |floor| floor.bounds())
                .padded(0.5),
        );
        panel.site(&site);
        Ok(panel.into())
    }
}

fn diagram(
    logs: &[PathBuf],
    areas: &[Bounds],
    reading: &Reading,
    set: &[String],
    out: &mut dyn Write,
) -> Result<Vec<(String, Vec<Vec2>)>> {
    if areas.len() != 1 && areas.len() != logs.len() {
        bail!(ConfigError(format!(
            "--area is given {} times for {} logs",
            areas.len(),
            logs.len()
        )));
    }
    let (site, mut series) = (SiteOption { config: None }.load(set)?, Vec::new());
    writeln!(
        out,
        "{:24}{:>18}{:>13}{:>9}",
        "log", "density (per m²)", "speed (m/s)", "seconds"
    )?;
    for (log, &area) in logs.iter().zip(areas.iter().cycle()) {
        let name = log
            .file_prefix()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let points = plot::crowd::speed_against_density(
            &reading.tracks(std::slice::from_ref(log), &site)?,
            area,
        );
        for band in 0..=points
            .iter()
            .map(|point| (2.0 * point.x) as u32)
            .max()
            .unwrap_or(0)
            .min(40)
        {
            let speeds: Vec<f64> = points
                .iter()
                .filter(|point| (2.0 * point.x) as u32 == band)
                .map(|point| point.y)
                .collect();
            if !speeds.is_empty() {
                let densities = format!(
                    "{:.1} to {:.1}",
                    f64::from(band) / 2.0,
                    f64::from(band + 1) / 2.0
                );
                writeln!(
                    out,
                    "{name:24}{densities:>18}{:>13.2}{:>9}",
                    speeds.iter().sum::<f64>() / speeds.len() as f64,
                    speeds.len()
                )?;
            }
        }
        series.push((name, points));
    }
    Ok(series)
}

impl OfScenario {
    fn draw(&self, set: &[String], as_surface: bool) -> Result<Figure> {
        let scenario = Scenario::load(&self.scenario, set)?;
        let (mut crowd, floor, mut panels) = (
            Crowd::new(&scenario)?,
            scenario.walkable.as_ref(),
            Vec::new(),
        );
        if self.walker >= crowd.walkers.len() {
            bail!(ConfigError(format!(
                "--walker is {}, but must be from 0 to {}",
                self.walker,
                crowd.walkers.len() - 1
            )));
        }
        let around = Bounds::around(crowd.walkers.iter().map(|walker| walker.body.position))
            .unwrap_or(Bounds::at(Vec2::zeros()))
            .padded(2.0);
        let (bounds, mut moments) = (
            floor.map_or(around, |floor| floor.bounds()),
            self.at.clone(),
        );
        moments.sort_by(f64::total_cmp);
        for moment in moments {
            while crowd.time() < moment - 1e-9 && !crowd.is_over() {
                crowd.step()?;
            }
            let (walker, title) = (
                &crowd.walkers[self.walker],
                format!("t = {:.1} s", crowd.time()),
            );
            let others: Vec<Vec2> = crowd
                .others(walker)
                .iter()
                .map(|other| other.position)
                .collect();
            let (potential, at) = (crowd.potential(walker, &others)?, walker.body.position);
            let sampled = TimeFactor::sample(&potential, floor, bounds, 8000);
            panels.push(if as_surface {
                sampled.surface(&title, (at, potential.time_factor_excess(at)))
            } else {
                sampled.contours(&title)
            });
            panels
                .last_mut()
                .filter(|_| !as_surface)
                .into_iter()
                .for_each(|panel| mark_walker(panel, at));
        }
        let columns = if panels.len() > 1 && (as_surface || bounds.size().x < 2.0 * bounds.size().y)
        {
            2
        } else {
            1
        };
        Ok(Figure {
            title: format!(
                "{}: the time factor of walker {} (the dot)",
                scenario.name, self.walker
            ),
            columns,
            panels,
        })
    }
}

impl OfLattice {
    fn draw(&self, set: &[String], figure: fn(&Lattice, &[Walkers]) -> Figure) -> Result<Figure> {
        let lattice = Lattice::load(&self.lattice)?;
        let mut sets = vec![(
            "real".to_owned(),
            tensors::snapped(&lattice, &self.real.load(set)?.0),
        )];
        let walkers = sets[0].1.len();
        if walkers == 0 {
            bail!(
                "no track moves within the lattice, which spans {}",
                lattice.grid().bounds()
            );
        }
        for &tensor in &self.tensor {
            sets.push((
                format!("{tensor:?}"),
                tensors::simulated(&lattice, tensor, walkers, 0)?,
            ));
        }
        Ok(figure(&lattice, &sets))
    }
}
