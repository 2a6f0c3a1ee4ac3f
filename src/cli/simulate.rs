//! `throng simulate`

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use throng_floor::{Bounds, Vec2};
use throng_models::lattice::{Lattice, Smoothing, Tensor};
use throng_report::tracks::TrackWriter;
use throng_site::ConfigError;

use super::lattice::write_paths;
use super::values::{self, or_dash, output};
use crate::scenario::{Crowd, Planner, SHIPPED, Scenario};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng simulate
  throng simulate lanes --out lanes.csv
  throng simulate circle --set model=direct --set avoidance=orca
  throng simulate circle --show > mine.toml")]
pub struct Arguments {
    /// A scenario file, or the name of one of the papers' [default: list those]
    scenario: Option<String>,
    /// Write the tracks as CSV, which replay and plot read
    #[arg(long, short, value_name = "FILE", requires = "scenario")]
    out: Option<PathBuf>,
    /// Print the file of one of the papers' scenarios
    #[arg(long, requires = "scenario")]
    show: bool,
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let Some(name) = &self.scenario else {
            return SHIPPED.iter().try_for_each(|(name, _)| {
                Ok(writeln!(
                    out,
                    "{name:14}{}",
                    Scenario::load(name, &[])?.name
                )?)
            });
        };
        let scenario = Scenario::load(name, set)?;
        if self.show {
            let Some((_, text)) = SHIPPED.iter().find(|(shipped, _)| shipped == name) else {
                bail!(ConfigError(format!(
                    "{name} is not one of the papers' scenarios"
                )))
            };
            return Ok(write!(out, "{text}")?);
        }
        if scenario.model == Planner::Lattice {
            return draw_from_lattice(&scenario, self.out.as_deref(), out);
        }
        let mut tracks = self
            .out
            .as_deref()
            .map(|path| TrackWriter::new(output(path, values::CSV)?))
            .transpose()?;
        let mut crowd = Crowd::new(&scenario)?;
        loop {
            if let Some(tracks) = &mut tracks {
                crowd.walking().try_for_each(|walker| {
                    tracks.write(crowd.time(), walker.track as u64, walker.body.position)
                })?;
            }
            if crowd.is_over() {
                break;
            }
            crowd.step()?;
        }
        tracks.map_or(Ok(()), |tracks| tracks.into_inner().finish())?;
        if self.out.as_deref() == Some(Path::new("-")) {
            Ok(())
        } else {
            describe(&scenario, &crowd, out)
        }
    }
}

fn describe(scenario: &Scenario, crowd: &Crowd<'_>, out: &mut dyn Write) -> Result<()> {
    let name_of = |group: usize| {
        scenario.walkers[group]
            .name
            .clone()
            .unwrap_or_else(|| format!("walkers.{group}"))
    };
    let mut names: Vec<String> = (0..scenario.walkers.len()).map(name_of).collect();
    names.dedup();
    writeln!(
        out,
        "{}: {:.1} s\n\n{:12}{:>8}{:>9}{:>13}{:>15}{:>13}",
        scenario.name,
        crowd.time(),
        "group",
        "walkers",
        "arrived",
        "arrival (s)",
        "energy (J/kg)",
        "speed (m/s)"
    )?;
    for name in names {
        let members: Vec<_> = crowd
            .walkers
            .iter()
            .filter(|walker| name_of(walker.group) == name)
            .collect();
        let arrivals: Vec<f64> = members.iter().filter_map(|walker| walker.arrived).collect();
        let arrival = or_dash(
            (!arrivals.is_empty()).then(|| arrivals.iter().sum::<f64>() / arrivals.len() as f64),
            |seconds| format!("{seconds:.2}"),
        );
        let energy = members
            .iter()
            .map(|walker| walker.joules_per_kilogram)
            .sum::<f64>()
            / members.len() as f64;
        let seconds: f64 = members
            .iter()
            .map(|walker| walker.arrived.unwrap_or(crowd.time()))
            .sum();
        let speed = members.iter().map(|walker| walker.metres).sum::<f64>() / seconds.max(1e-9);
        writeln!(
            out,
            "{name:12}{:>8}{:>9}{arrival:>13}{energy:>15.2}{speed:>13.2}",
            members.len(),
            arrivals.len()
        )?;
    }
    if crowd.closest.is_finite() {
        writeln!(out, "\nsmallest gap between bodies: {:.3} m", crowd.closest)?;
    }
    if let (plans @ 1.., seconds) = crowd.planning {
        writeln!(
            out,
            "planning: {:.1} µs a plan",
            1e6 * seconds / plans as f64
        )?;
    }
    Ok(())
}

fn draw_from_lattice(scenario: &Scenario, file: Option<&Path>, out: &mut dyn Write) -> Result<()> {
    let Some(entry) = &scenario.lattice else {
        return Ok(());
    };
    let (lattice, tensor) = (
        Lattice::load(&entry.file)?,
        Tensor::named(&entry.tensor)
            .map_err(|cause| ConfigError(format!("lattice.tensor: {cause}")))?,
    );
    let mut paths = Vec::new();
    for (group, seed) in scenario.walkers.iter().zip(0..) {
        let region = group.within.map(|[left, bottom, right, top]| Bounds {
            min: Vec2::new(left, bottom),
            max: Vec2::new(right, top),
        });
        paths.extend(lattice.simulate(
            tensor,
            Smoothing::BackOff,
            region,
            group.count,
            scenario.seed.wrapping_add(seed),
        )?);
    }
    paths
        .iter_mut()
        .for_each(|path| path.truncate(1 + (scenario.seconds / lattice.period()) as usize));
    if let Some(file) = file {
        write_paths(&lattice, &paths, output(file, values::CSV)?)?.finish()?;
    }
    if file != Some(Path::new("-")) {
        writeln!(
            out,
            "{}: {} walkers made {} moves",
            scenario.name,
            paths.len(),
            paths.iter().map(|path| path.len() - 1).sum::<usize>()
        )?;
    }
    Ok(())
}
