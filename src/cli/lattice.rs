//! `throng lattice`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use throng_floor::{Bounds, Vec2};
use throng_models::lattice::{Cell, Lattice, Smoothing, Tensor};
use throng_report::csv::inert;
use throng_report::tensors::{self, HISTOGRAMS};
use throng_report::tracks::{self, Track, TrackWriter};
use throng_site::{Area, ConfigError, Site};
use throng_tracker::{SiteMap, first_map};

use super::inputs::{FloorOption, Reading, SiteOption};
use super::values::{self, grouped, output, percent};

/// A lattice file, and how to read probabilities from it.
#[derive(clap::Args)]
pub struct Question {
    /// From `lattice learn`, or the lattice.bin of a run
    lattice: PathBuf,
    /// D2Q9, D2Q9Q9, TD2Q9 or TD2Q9Q9
    #[arg(long, default_value = "D2Q9Q9", value_parser = Tensor::named)]
    tensor: Tensor,
    /// Use plain frequencies, as the thesis does, without backing off where counts are thin
    #[arg(long)]
    plain: bool,
}

impl Question {
    fn open(&self) -> Result<(Lattice, Smoothing)> {
        let lattice = Lattice::load(&self.lattice)?;
        lattice.require_moves()?;
        Ok((
            lattice,
            if self.plain {
                Smoothing::None
            } else {
                Smoothing::BackOff
            },
        ))
    }
}

#[derive(clap::Args)]
pub struct Tracks {
    /// Logs or tables of tracks
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    site: SiteOption,
    #[command(flatten)]
    floor: FloorOption,
    #[command(flatten)]
    reading: Reading,
}

impl Tracks {
    /// The tracks, and a site with a floor: round them, if it gives none.
    pub fn load(&self, set: &[String]) -> Result<(Vec<Track>, Site)> {
        let mut site = self.floor.of(self.site.load(set)?)?;
        let tracks = self.reading.tracks(&self.logs, &site)?;
        let around = throng_feed::fenced(
            tracks
                .iter()
                .flat_map(|track| &track.points)
                .map(|point| point.1),
        );
        site.floor = site
            .floor
            .take()
            .or(around.map(|bounds| Area::rectangle(bounds.padded(site.lattice.cell))));
        Ok((tracks, site))
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Count the moves of tracks; set lattice.cell, lattice.period and lattice.max_age to taste
    Learn {
        #[command(flatten)]
        tracks: Tracks,
        /// The file to write
        #[arg(long, short, value_name = "FILE")]
        out: PathBuf,
    },
    /// Describe a lattice
    Info { lattice: PathBuf },
    /// Write the tensors as one Parquet table
    Export {
        lattice: PathBuf,
        #[arg(long, short, value_name = "FILE")]
        out: PathBuf,
        /// Only this tensor
        #[arg(long, value_parser = Tensor::named)]
        tensor: Option<Tensor>,
    },
    /// Draw walkers, and print their tracks as CSV
    Simulate {
        #[command(flatten)]
        question: Question,
        #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
        walkers: u32,
        /// Start only from the observed starts within left,bottom,right,top
        #[arg(long, value_name = "REGION", value_parser = values::region, allow_hyphen_values = true)]
        from: Option<Bounds>,
        #[arg(long, default_value_t = 0)]
        seed: u64,
        #[arg(long, short, value_name = "FILE", default_value = "-")]
        out: PathBuf,
    },
    /// The probability of a path, given as one point for each period
    Probability {
        #[command(flatten)]
        question: Question,
        /// Such as "0,0 0.5,0 1,0.5"
        #[arg(long, required = true, value_delimiter = ' ', value_parser = values::point, allow_hyphen_values = true)]
        path: Vec<Vec2>,
    },
    /// Print the most probable path from a point to a point or region, as CSV
    Path {
        #[command(flatten)]
        question: Question,
        #[arg(long, value_name = "X,Y", value_parser = values::point, allow_hyphen_values = true)]
        from: Vec2,
        /// x,y or left,bottom,right,top
        #[arg(long, allow_hyphen_values = true)]
        to: String,
    },
    /// Print how unusual each track is, as CSV
    Score {
        #[command(flatten)]
        question: Question,
        #[command(flatten)]
        tracks: Tracks,
    },
    /// Learn from four tracks in five, and compare the four tensors on the fifth
    Compare {
        #[command(flatten)]
        tracks: Tracks,
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
}

impl Command {
    pub fn run(self, set: &[String], out: &mut dyn Write) -> Result<()> {
        match self {
            Self::Learn { tracks, out: file } => {
                let (tracks, site) = tracks.load(set)?;
                let map = learn(&site, &tracks)?;
                values::require_ending(&file, &["bin"])?;
                throng_store::save_lattice(&map, &file)?;
                describe(&map, out)
            }
            Self::Info { lattice } => describe(&SiteMap::of(Lattice::load(&lattice)?)?, out),
            Self::Export {
                lattice,
                out: file,
                tensor,
            } => {
                values::require_ending(&file, &["parquet"])?;
                let rows = throng_store::export_lattice(
                    &Lattice::load(&lattice)?,
                    &tensor.map_or(Tensor::ALL.into(), |tensor| vec![tensor]),
                    &file,
                )?;
                Ok(writeln!(
                    out,
                    "wrote {} rows to {}",
                    grouped(rows as u64),
                    file.display()
                )?)
            }
            Self::Simulate {
                question,
                walkers,
                from,
                seed,
                out: file,
            } => {
                let (lattice, smoothing) = question.open()?;
                write_paths(
                    &lattice,
                    &lattice.simulate(question.tensor, smoothing, from, walkers as usize, seed)?,
                    output(&file, values::CSV)?,
                )
                .and_then(|file| Ok(file.finish()?))
            }
            Self::Probability { question, path } => {
                let (lattice, smoothing) = question.open()?;
                let cells: Vec<Cell> = path
                    .iter()
                    .map(|&point| cell(&lattice, point))
                    .collect::<Result<_, _>>()?;
                let logarithm = lattice.log_probability(
                    question.tensor,
                    &throng_models::lattice::moves_along(&cells),
                    smoothing,
                );
                Ok(writeln!(
                    out,
                    "probability  {:.6e}\nlogarithm    {logarithm:.4}",
                    logarithm.exp()
                )?)
            }
            Self::Path { question, from, to } => best_path(&question, from, &to, out),
            Self::Score { question, tracks } => score(&question, &tracks.load(set)?.0, out),
            Self::Compare { tracks, seed } => {
                let (tracks, site) = tracks.load(set)?;
                compare(tracks, &site, seed, out)
            }
        }
    }
}

fn cell(lattice: &Lattice, point: Vec2) -> Result<Cell, ConfigError> {
    lattice.cell_at(point).ok_or_else(|| {
        ConfigError(format!(
            "({}, {}) lies outside the lattice, which spans {}",
            point.x,
            point.y,
            lattice.grid().bounds()
        ))
    })
}

fn learn(site: &Site, tracks: &[Track]) -> Result<SiteMap> {
    let mut map = first_map(site, throng_store::starting_lattice(site)?)?;
    tracks::teach(&mut map, site, tracks);
    if map.lattice.moves() == 0 {
        bail!(
            "no move could be learned: no track stays on the floor for lattice.period, {} s, without a gap",
            map.lattice.period()
        );
    }
    Ok(map)
}

fn describe(SiteMap { lattice, exits, .. }: &SiteMap, out: &mut dyn Write) -> Result<()> {
    let grid = lattice.grid();
    writeln!(
        out,
        "grid     {} by {} cells of {} m, spanning {}",
        grid.columns,
        grid.rows,
        grid.cell,
        grid.bounds()
    )?;
    writeln!(
        out,
        "moves    {}, one every {} s, up to age {}",
        grouped(lattice.moves()),
        lattice.period(),
        lattice.max_age()
    )?;
    Tensor::ALL.iter().try_for_each(|&tensor| {
        writeln!(
            out,
            "{:9}{} states",
            format!("{tensor:?}"),
            grouped(lattice.rows(tensor).count() as u64)
        )
    })?;
    Ok(writeln!(out, "exits    {}", exits.len())?)
}

pub fn write_paths<W: Write>(lattice: &Lattice, paths: &[Vec<Cell>], out: W) -> Result<W> {
    let mut tracks = TrackWriter::new(out)?;
    for (id, path) in (1..).zip(paths) {
        path.iter().enumerate().try_for_each(|(age, &cell)| {
            tracks.write(age as f64 * lattice.period(), id, lattice.centre(cell))
        })?;
    }
    Ok(tracks.into_inner())
}

fn best_path(question: &Question, from: Vec2, to: &str, out: &mut dyn Write) -> Result<()> {
    let (lattice, smoothing) = question.open()?;
    let goal = match (values::point(to), values::region(to)) {
        (Ok(point), _) => Bounds::at(lattice.centre(cell(&lattice, point)?)),
        (_, Ok(region)) => region,
        (Err(point), Err(region)) => bail!(ConfigError(format!("--to {to}: {point}; or {region}"))),
    };
    let path =
        lattice.most_probable_path(question.tensor, smoothing, cell(&lattice, from)?, |cell| {
            goal.contains(lattice.centre(cell))
        })?;
    tracing::info!(
        "its probability is {:.6e}",
        lattice.path_probability(question.tensor, &path, smoothing)
    );
    write_paths(&lattice, &[path], out).map(drop)
}

fn score(question: &Question, tracks: &[Track], out: &mut dyn Write) -> Result<()> {
    let ((lattice, smoothing), mut table) =
        (question.open()?, csv::Writer::from_writer(Vec::new()));
    table.write_record([
        "sensor",
        "id",
        "start",
        "moves",
        "log_probability",
        "surprise",
    ])?;
    for (track, moves) in tracks
        .iter()
        .map(|track| (track, lattice.snap(&track.points)))
        .filter(|(_, moves)| !moves.is_empty())
    {
        let logarithm = lattice.log_probability(question.tensor, &moves, smoothing);
        let numbers = [
            track.points[0].0.to_string(),
            moves.len().to_string(),
            format!("{logarithm:.4}"),
            format!("{:.4}", 0.0 - logarithm / moves.len() as f64),
        ];
        table.write_record(
            [
                inert(&track.sensor).into_owned(),
                inert(&track.id).into_owned(),
            ]
            .into_iter()
            .chain(numbers),
        )?;
    }
    Ok(out.write_all(&table.into_inner()?)?)
}

fn compare(tracks: Vec<Track>, site: &Site, seed: u64, out: &mut dyn Write) -> Result<()> {
    let (mut taught, mut held) = (Vec::new(), Vec::new());
    tracks.into_iter().enumerate().for_each(|(index, track)| {
        if index % 5 == 4 {
            held.push(track)
        } else {
            taught.push(track)
        }
    });
    let lattice = learn(site, &taught)?.lattice;
    let real = tensors::snapped(&lattice, &held);
    if real.is_empty() {
        bail!("there are too few tracks to hold any out; it takes at least five");
    }
    writeln!(
        out,
        "learned from {} tracks; {} held out\n",
        grouped(taught.len() as u64),
        grouped(real.len() as u64)
    )?;
    let row = |distances: [f64; 5]| {
        distances
            .map(|distance| format!("{distance:>7.3}"))
            .concat()
    };
    writeln!(
        out,
        "{:10}{:>12}{:>12}{}",
        "tensor",
        "ln P a move",
        "impossible",
        HISTOGRAMS.map(|(name, ..)| format!("{name:>7}")).concat()
    )?;
    for tensor in Tensor::ALL {
        let verdict = tensors::judge(&lattice, tensor, &real, taught.len(), seed)?;
        writeln!(
            out,
            "{:10}{:>12.3}{:>12}{}",
            format!("{tensor:?}"),
            verdict.log_likelihood,
            percent(verdict.impossible),
            row(verdict.distances)
        )?;
    }
    // Real tracks against real ones show how small a distance can be with so many.
    let (ours, theirs) = (
        tensors::histograms(&lattice, &tensors::snapped(&lattice, &taught)),
        tensors::histograms(&lattice, &real),
    );
    Ok(writeln!(
        out,
        "{:34}{}",
        "the tracks learned from",
        row(std::array::from_fn(|index| tensors::distance(
            &ours[index],
            &theirs[index]
        )))
    )?)
}
