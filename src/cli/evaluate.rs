//! `throng evaluate`

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use throng_report::holdout::{Blindfold, Holdout, hold_out};
use throng_report::table::{Cell, Format, Table};
use throng_report::tracks::Ids;
use throng_report::truth;
use throng_site::{Area, ConfigError, Document, Model};
use throng_tracker::TransitionKind as Kind;

use super::inputs::{FloorOption, Reading, SiteChoice, SiteOption};
use super::range::Range;
use super::values::{self, grouped, or_dash, percent};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  throng evaluate out --truth truth.csv
  throng evaluate --config site.toml --hide 10,0,14,20 frames.jsonl
  throng evaluate --gaps 3 --transitions --out scores.xlsx tracks.csv")]
pub struct Arguments {
    /// With --truth, the folder of a run; otherwise logs
    #[arg(value_name = "DIR|LOG", required = true)]
    paths: Vec<PathBuf>,
    /// Where people really were: a table with time, id, x and y
    #[arg(long, value_name = "FILE", conflicts_with_all = ["hide", "gaps", "every"])]
    truth: Option<PathBuf>,
    /// Hide a region: left,bottom,right,top, or a shape as in the site file
    #[arg(long, value_name = "REGION", allow_hyphen_values = true, conflicts_with_all = ["gaps", "every"])]
    hide: Option<String>,
    /// Hide all frames for so many seconds at a time
    #[arg(long, value_name = "SECONDS", default_value_t = 3.0, value_parser = values::positive)]
    gaps: f64,
    /// Seconds from one gap to the next
    #[arg(long, value_name = "SECONDS", default_value_t = 15.0, value_parser = values::positive)]
    every: f64,
    /// Compare each model alone, as published, with the blend of them
    #[arg(long, conflicts_with = "truth")]
    transitions: bool,
    /// Also write the figures as a table: .csv, .tsv, .xlsx or .parquet
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    choice: SiteChoice,
    #[command(flatten)]
    floor: FloorOption,
    #[command(flatten)]
    range: Range,
    #[command(flatten)]
    pub reading: Reading,
}

const TRANSITIONS: [(&str, Kind); 4] = [
    ("blend", Kind::Blend),
    ("geodesic", Kind::Geodesic),
    ("mem", Kind::Mem),
    ("lattice", Kind::Lattice),
];

/// A figure: its name when printed, its column in a table, and its value.
type Figure = (&'static str, &'static str, Value);
/// A run or a filter, by name.
type Scored<'a> = (&'a str, Vec<Figure>);

#[derive(Clone, Copy)]
enum Value {
    Count(u64),
    Metres(Option<f64>),
    Share(Option<f64>),
    Plain(f64, usize),
}

impl Value {
    fn printed(self) -> String {
        match self {
            Self::Count(count) => grouped(count),
            Self::Metres(metres) => or_dash(metres, |metres| format!("{metres:.3} m")),
            Self::Share(share) => or_dash(share, percent),
            Self::Plain(value, decimals) => format!("{value:.decimals$}"),
        }
    }

    fn cell(self) -> Cell {
        match self {
            Self::Count(count) => Cell::count(count as f64),
            Self::Metres(metres) => Cell::or_empty(metres, 3),
            Self::Share(share) => share.map_or(Cell::Empty, Cell::Share),
            Self::Plain(value, decimals) => Cell::Number(value, decimals),
        }
    }
}

fn figures(result: &Holdout) -> Vec<Figure> {
    let (all, right) = result.handovers;
    vec![
        (
            "hidden spells",
            "spells",
            Value::Count(result.spells as u64),
        ),
        ("error while hidden", "error", Value::Metres(result.error())),
        (
            "lost while hidden",
            "lost",
            Value::Share(Some(
                result.lost as f64 / (result.lost + result.found.count).max(1) as f64,
            )),
        ),
        (
            "in 90% ellipse",
            "in_ellipse",
            Value::Share(result.found.inside()),
        ),
        (
            "same person afterwards",
            "same_person",
            Value::Share((all > 0).then(|| right as f64 / all as f64)),
        ),
    ]
}

impl Arguments {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        self.out.as_deref().map(Format::required_of).transpose()?;
        match (&self.truth, &self.paths[..]) {
            (Some(truth), [folder]) => self.against_truth(folder, truth, set, out),
            (None, paths) if !paths.iter().any(|path| path.join("estimates").is_dir()) => {
                self.against_hidden(set, out)
            }
            _ => bail!(ConfigError(
                "give one run's folder with --truth, or logs without it".into()
            )),
        }
    }

    /// Writes the table, if one is asked for, with a row for each of those that were scored.
    fn save(&self, scored: &[Scored<'_>]) -> Result<()> {
        let heads = ["scored"]
            .into_iter()
            .chain(scored[0].1.iter().map(|figure| figure.1));
        let rows = scored.iter().map(|(name, figures)| {
            [name.into()]
                .into_iter()
                .chain(figures.iter().map(|figure| figure.2.cell()))
        });
        self.out.as_ref().map_or(Ok(()), |path| {
            Table::new("evaluate", heads, rows).save(path)
        })
    }

    fn against_truth(
        &self,
        folder: &Path,
        truth: &Path,
        set: &[String],
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut estimates = Vec::new();
        let (site, run) = (
            self.site.load(set)?,
            self.range.of_run(
                folder,
                &self.floor.of(self.choice.load(&self.site, folder, set)?)?,
            )?,
        );
        run.read_estimates(|row| estimates.push(row))?;
        let score = truth::score(
            &estimates,
            &self
                .reading
                .tracks_by(Ids::OfPeople, &[truth.into()], &site)?,
        )?;
        let figures = vec![
            ("ticks", "ticks", Value::Count(score.ticks)),
            (
                "error, observed",
                "error_observed",
                Value::Metres(score.observed.mean()),
            ),
            (
                "error, unobserved",
                "error_unobserved",
                Value::Metres(score.unobserved.mean()),
            ),
            (
                "in 90% ellipse, observed",
                "in_ellipse_observed",
                Value::Share(score.observed.inside()),
            ),
            (
                "in 90% ellipse, unobserved",
                "in_ellipse_unobserved",
                Value::Share(score.unobserved.inside()),
            ),
            (
                "no estimate within 1 m",
                "missed",
                Value::Share(Some(score.missed)),
            ),
            ("IDF1", "idf1", Value::Plain(score.idf1, 3)),
            (
                "head count error",
                "count_error",
                Value::Plain(score.count_error, 2),
            ),
        ];
        figures
            .iter()
            .try_for_each(|(name, _, value)| writeln!(out, "{name:28}{}", value.printed()))?;
        self.save(&[(&folder.to_string_lossy(), figures)])
    }

    fn against_hidden(&self, set: &[String], out: &mut dyn Write) -> Result<()> {
        let blindfold = match &self.hide {
            Some(region) => Blindfold::Region(
                values::region(region)
                    .map(Area::rectangle)
                    .or_else(|_| Document::parse("--hide", "")?.area("", "the region", region))?,
            ),
            None if self.gaps < self.every => Blindfold::Stretches {
                seconds: self.gaps,
                period: self.every,
            },
            None => bail!(ConfigError(format!(
                "--gaps is {} s, but must be less than --every, {} s",
                self.gaps, self.every
            ))),
        };
        let mut inputs = self.reading.inputs(&self.paths)?;
        inputs.make_rereadable()?;
        let site = self.floor.of(self.site.load(set)?)?;
        self.range
            .narrow(&mut inputs, &site, self.reading.timezone.clone())?;
        let (site, _) = SiteOption::with_floor(site, &mut inputs)?;
        let under = |transition, models: &[Model]| {
            let mut own = site.clone();
            (own.filter.transition, own.filter.models) = (transition, models.into());
            own
        };
        let mut filters = match self.transitions {
            true => Vec::from(TRANSITIONS.map(|(name, transition)| {
                (
                    name,
                    under(
                        transition,
                        if transition == Kind::Blend {
                            &site.filter.models
                        } else {
                            &Model::ALL
                        },
                    ),
                )
            })),
            false => vec![("throng", site.clone())],
        };
        filters.push((
            "constant velocity",
            under(Kind::Blend, &[Model::ConstantVelocity]),
        ));
        let mut scored = Vec::new();
        for (name, own) in filters {
            let _bar = self.reading.stage(name);
            let result = hold_out(own, inputs.read(&site)?, &blindfold)?;
            if result.spells == 0 && scored.is_empty() {
                bail!(
                    "nothing was hidden that could be scored: no track passes from view into the region or a gap"
                );
            }
            scored.push((name, figures(&result)));
        }
        let line = |cell: &dyn Fn(&Scored<'_>) -> String| {
            String::from_iter(
                scored
                    .iter()
                    .map(|column| format!("{:>1$}", cell(column), (column.0.len() + 3).max(10))),
            )
        };
        writeln!(out, "{:24}{}", "", line(&|column| column.0.into()))?;
        for (number, (name, ..)) in scored[0].1.iter().enumerate() {
            writeln!(
                out,
                "{name:24}{}",
                line(&|column| column.1[number].2.printed())
            )?;
        }
        self.save(&scored)
    }
}
