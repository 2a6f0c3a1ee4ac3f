//! `throng check`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use throng_feed::Wanted;
use throng_report::plot::{Figure, plan};
use throng_site::{Calibration, DistanceField, Document, Raster, Site};
use throng_tracker::{SiteMap, Stature};

use super::cameras::{describe_camera, implied_heights};
use super::inputs::Reading;
use super::values::percent;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng check --config site.toml
  throng check --config site.toml --picture site.png
  throng check --config site.toml recording.jsonl")]
pub struct Arguments {
    /// The site file
    #[arg(long, short, value_name = "FILE")]
    config: PathBuf,
    /// Also draw it, as .png or .svg
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    /// Logs with boxes, to see how tall each camera makes its people
    #[arg(value_name = "LOG")]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let site = Site::from_document(&Document::read(&self.config)?.with(set)?)?;
        let floors = site.each_floor()?;
        let maps = floors
            .iter()
            .zip(throng_store::starting_lattices(&site)?)
            .map(|(floor, lattice)| throng_tracker::first_map(floor, lattice));
        let maps = maps.collect::<Result<Vec<_>, _>>()?;
        let timetable = throng_feed::Timetable::load(&site)?;
        writeln!(
            out,
            "{} is valid\n\nsite      {}",
            self.config.display(),
            site.name
        )?;
        let statures = match self.logs.is_empty() {
            true => FxHashMap::default(),
            false => implied_heights(
                self.reading
                    .inputs(&self.logs)?
                    .read_as(Wanted::MetresWhereKnown, &site)?,
                &site,
            )?,
        };
        for floor in &floors {
            floor
                .floor_name
                .iter()
                .try_for_each(|name| writeln!(out, "\non floor  {name:?}"))?;
            describe_floor(floor, &statures, out)?;
        }
        if !site.floors.is_empty() {
            writeln!(out)?;
        }
        super::station::describe(&site, &timetable, out)?;
        for feed in &site.feeds {
            writeln!(out, "feed      {}, as {}", feed.topic, feed.format.name())?;
        }
        if let Err(lack) = throng_feed::require_a_calibrated_camera(&site) {
            tracing::warn!("run and replay will refuse this site: {lack}");
        }
        let (filter, models) = (
            &site.filter,
            site.filter
                .models
                .iter()
                .map(|model| model.name())
                .collect::<Vec<_>>(),
        );
        writeln!(
            out,
            "filter    {} particles a person, a tick every {} s, with {}",
            filter.particles,
            filter.step,
            models.join(", ")
        )?;
        for (site, SiteMap { lattice, .. }) in floors.iter().zip(maps) {
            site.floor_name
                .iter()
                .try_for_each(|name| writeln!(out, "\non floor  {name:?}"))?;
            writeln!(
                out,
                "lattice   {} by {} cells of {} m, {} moves learned",
                lattice.grid().columns,
                lattice.grid().rows,
                lattice.grid().cell,
                lattice.moves()
            )?;
            write!(out, "\n{}", plan::sketch(site))?;
        }
        if let Some(path) = &self.picture {
            Figure::from(plan::picture(&site)).save(path)?;
            writeln!(out, "\nwrote     {}", path.display())?;
        }
        Ok(())
    }
}

fn describe_floor(
    site: &Site,
    statures: &FxHashMap<SmolStr, Stature>,
    out: &mut dyn Write,
) -> Result<()> {
    let floor = site.walkable();
    match site.floor {
        Some(_) => writeln!(
            out,
            "floor     {:.0} m², spanning {}",
            floor.square_metres(),
            floor.bounds()
        )?,
        None => writeln!(
            out,
            "floor     none: replay takes it from the logs, and run assumes {}",
            floor.bounds()
        )?,
    }
    let raster = Raster::for_fields(&floor, site.exits.len());
    let walkable: Vec<usize> = (0..raster.grid.len())
        .filter(|&cell| raster.is_inside(cell))
        .collect();
    let share = |count: usize| percent(count as f64 / walkable.len().max(1) as f64);
    if site.exits.is_empty() {
        writeln!(
            out,
            "exits     none: they will be learned from where tracks begin and end"
        )?;
    }
    for exit in &site.exits {
        let field = DistanceField::new(&raster, &raster.cells_of(&exit.area), 0.0);
        let walks: Vec<f64> = walkable
            .iter()
            .filter_map(|&cell| field.distance(cell))
            .collect();
        let longest = walks.iter().copied().fold(0.0, f64::max);
        writeln!(
            out,
            "exit      {:?}: reached from {} of the floor, at most {longest:.1} m away",
            exit.name,
            share(walks.len())
        )?;
    }
    let mut covered = vec![false; raster.grid.len()];
    for sensor in &site.sensors {
        let cells = sensor.coverage.as_ref().map(|area| raster.cells_of(area));
        cells
            .iter()
            .flatten()
            .for_each(|&cell| covered[cell] = true);
        let lacking = if site.unplaced.contains_key(&sensor.id) {
            "not placed, so not used"
        } else {
            "no coverage given"
        };
        let coverage = cells.map_or(lacking.into(), |cells| {
            format!("covers {} of the floor", share(cells.len()))
        });
        writeln!(
            out,
            "sensor    {:?}: noise {} m, {coverage}",
            sensor.id, sensor.noise
        )?;
        if let Some(calibration) = site.calibrations.get(&sensor.id) {
            residuals(calibration, out)?;
            describe_camera(sensor, calibration, &floor, statures.get(&sensor.id), out)?;
        }
    }
    if covered.contains(&true) {
        writeln!(
            out,
            "blind     {} of the floor",
            share(walkable.iter().filter(|&&cell| !covered[cell]).count())
        )?;
    }
    super::sight::describe(site, out)?;
    for line in &site.lines {
        writeln!(
            out,
            "line      {:?}: {:.1} m",
            line.name,
            line.path
                .windows(2)
                .map(|pair| (pair[1] - pair[0]).norm())
                .sum::<f64>()
        )?;
    }
    for limit in &site.limits {
        let (name, clear, seconds) = (
            &limit.name,
            (limit.clear * 1e3).round() / 1e3,
            limit.seconds,
        );
        writeln!(
            out,
            "limit     {name:?}: raised above {} and cleared at {clear}, after {seconds} s",
            limit.above
        )?;
    }
    Ok(())
}

/// How far each of a camera's points lands from where it should.
fn residuals(calibration: &Calibration, out: &mut dyn Write) -> Result<()> {
    let mut squares = 0.0;
    for (seen, real) in &calibration.pairs {
        let (residual, noise) = calibration
            .place(*seen)
            .map_or((f64::NAN, f64::NAN), |(fitted, slopes)| {
                ((fitted - real).norm(), calibration.noise(&slopes))
            });
        squares += residual * residual;
        writeln!(
            out,
            "          ({}, {}) to ({}, {}): residual {residual:.3} m, noise {noise:.2} m",
            seen.x, seen.y, real.x, real.y
        )?;
    }
    Ok(match calibration.pairs.len() {
        0 => Ok(()),
        4 => writeln!(
            out,
            "          four points always fit; give more to learn how well"
        ),
        count => writeln!(
            out,
            "          root mean square residual {:.3} m",
            (squares / count as f64).sqrt()
        ),
    }?)
}
