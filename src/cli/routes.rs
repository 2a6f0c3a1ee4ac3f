//! `throng routes`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use throng_floor::Vec2;
use throng_models::geodesic::{Destination, Parameters, Potential, RouteSearch};
use throng_report::plot::terrain::TimeFactor;
use throng_report::plot::{Figure, Mark, PALETTE};
use throng_site::{ConfigError, Document, Site};

use super::inputs::FloorOption;
use super::values::{self, output};

#[derive(clap::Args)]
#[command(after_help = "Example:
  throng routes --config station.toml --from west --to 38,9 -k 3 --plot routes.png")]
pub struct Arguments {
    /// The site file
    #[arg(long, short, value_name = "FILE")]
    config: PathBuf,
    #[command(flatten)]
    floor: FloorOption,
    /// The start: x,y or the name of an exit
    #[arg(long, allow_hyphen_values = true)]
    from: String,
    /// The goal: x,y or the name of an exit
    #[arg(long, allow_hyphen_values = true)]
    to: String,
    /// How many different routes to find
    #[arg(short = 'k', long, default_value_t = 1)]
    routes: usize,
    /// Metres by which routes must part, for a quarter of their length, to count as different
    #[arg(long, default_value_t = RouteSearch::default().separation)]
    separation: f64,
    /// The slope that the destination's pull gives the surface; 0 makes it flat
    #[arg(long, default_value_t = RouteSearch::default().relief)]
    relief: f64,
    /// Someone who stands in the way; may be repeated
    #[arg(long, value_name = "X,Y", value_parser = values::point, allow_hyphen_values = true)]
    person: Vec<Vec2>,
    /// Pull by straight-line distance, as the paper does, instead of by walking distance
    #[arg(long)]
    straight: bool,
    /// Write the routes as CSV: route,x,y
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw them on the time factor's contours, as SVG or PNG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

fn place(site: &Site, flag: &str, text: &str) -> Result<Vec2, ConfigError> {
    match site.exits.iter().find(|exit| exit.name == text) {
        Some(exit) => Ok(site
            .walkable()
            .nearest_inside(exit.area.nearest_inside(exit.area.bounds().centre()))),
        None => values::point(text)
            .map_err(|cause| ConfigError(format!("{flag} {text}: no exit has that name; {cause}"))),
    }
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let site = self.floor.of(Site::from_document(
            &Document::read(&self.config)?.with(set)?,
        )?)?;
        let Some(floor) = &site.floor else {
            bail!(ConfigError(format!(
                "{}: routes need a [floor]",
                self.config.display()
            )))
        };
        let (from, to) = (
            place(&site, "--from", &self.from)?,
            place(&site, "--to", &self.to)?,
        );
        let destination = if self.straight {
            Destination::straight(to)
        } else {
            Destination::walking(floor, to)?
        };
        let potential = Potential::new(Parameters::default(), &destination)?
            .on(floor)
            .among(&self.person);
        let mut search = RouteSearch::default();
        (search.routes, search.separation, search.relief) =
            (self.routes, self.separation, self.relief);
        let routes = potential.routes(from, search)?;
        for (number, route) in (1..).zip(&routes) {
            writeln!(
                out,
                "route {number}: {:.2} m on the floor, {:.2} m on the surface",
                route.length, route.surface_length
            )?;
        }
        if routes.len() < self.routes {
            writeln!(
                out,
                "no other route parts from these by {} m",
                self.separation
            )?;
        }
        if let Some(path) = &self.out {
            let mut file = output(path, values::CSV)?;
            writeln!(file, "route,x,y")?;
            for (number, route) in (1..).zip(&routes) {
                route.points.iter().try_for_each(|point| {
                    writeln!(file, "{number},{:.3},{:.3}", point.x, point.y)
                })?;
            }
            file.finish()?;
        }
        let Some(path) = &self.plot else {
            return Ok(());
        };
        let mut panel = TimeFactor::sample(&potential, Some(floor), floor.bounds(), 30_000)
            .contours("Routes on the time factor");
        panel.outline(floor, throng_report::plot::INK, 2);
        for ((number, route), &colour) in (1..).zip(&routes).zip(
            [PALETTE[0], PALETTE[3], PALETTE[4], PALETTE[6]]
                .iter()
                .cycle(),
        ) {
            panel.line(route.points.clone(), colour, 3);
            panel
                .legend
                .push((format!("{number}: {:.1} m", route.length), colour));
        }
        panel.marks.extend([from, to].map(|at| Mark::Dot {
            at,
            colour: PALETTE[0],
            radius: 5,
        }));
        Figure::from(panel).save(path)
    }
}
