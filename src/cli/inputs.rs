//! The options that many commands share: the site file, and how to read logs.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use throng_feed::{DateOrder, Inputs, LogFormat, Progress, ReadOptions};
use throng_report::tracks::{self, Ids, Track};
use throng_site::{Area, ConfigError, Document, FeedFormat, LONGEST_FLOOR, Rewrite, Site};
use throng_store::{Run, ledger, sites_in};

use super::bar::Bar;
use super::values;

#[derive(clap::Args)]
pub struct SiteOption {
    /// The site file
    #[arg(long, short, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl SiteOption {
    pub fn load(&self, set: &[String]) -> Result<Site, ConfigError> {
        let mut site =
            Site::from_document(&Document::read_site(self.config.as_deref())?.with(set)?)?;
        site.is_from_file &= self.config.is_some();
        Ok(site)
    }

    /// The site, and its file as it would stand at `out`. No other file than its own may be there.
    pub fn load_to_rewrite(&self, set: &[String], out: &Path) -> Result<(Site, Rewrite)> {
        values::require_ending(out, &["toml"])?;
        let site = self.load(set)?;
        if out.exists()
            && self
                .config
                .as_ref()
                .and_then(|path| path.canonicalize().ok())
                != out.canonicalize().ok()
        {
            bail!(ConfigError(format!(
                "{} exists already; give another file with --out",
                out.display()
            )));
        }
        let Some(path) = &self.config else {
            return Ok((site.clone(), Rewrite::named(&site.name)));
        };
        let mut file = Rewrite::parse(&throng_site::read_text(path)?)?;
        file.relocate(path, out);
        Ok((site, file))
    }

    /// The site file that is given, or else the one that was stored.
    pub fn load_or(&self, stored: Option<&str>, set: &[String]) -> Result<Site, ConfigError> {
        match stored.filter(|_| self.config.is_none()) {
            Some(stored) => {
                Site::from_document(&Document::parse("the stored site file", stored)?.with(set)?)
            }
            None => self.load(set),
        }
    }

    /// The same for a run's folder, with the plan that was stored there.
    pub fn load_of_run(&self, folder: &Path, set: &[String]) -> Result<Site, ConfigError> {
        let stored = ledger::site(folder);
        let site = self.load_or(stored.as_deref(), set)?;
        if stored.is_some()
            && self.config.is_none()
            && self.load_or(stored.as_deref(), &[])?.name != site.name
            && sites_in(folder).is_ok_and(|sites| sites.len() > 1)
        {
            // The folder's site file is of another of its sites.
            return self.load(set);
        }
        Ok(Site {
            plan: site.plan.clone().or_else(|| ledger::plan(folder)),
            ..site
        })
    }

    /// A site with a floor. If it gives none, the floor is taken from the logs, and a sentence says
    /// so.
    pub fn with_floor(mut site: Site, inputs: &mut Inputs) -> Result<(Site, Option<String>)> {
        if site.floor.is_some() {
            return Ok((site, None));
        }
        inputs.make_rereadable()?;
        let Some(bounds) = throng_feed::extent(inputs.read(&site)?)? else {
            return Ok((site, None));
        };
        if bounds.size().max() > LONGEST_FLOOR {
            bail!(ConfigError(format!(
                "the observations span {bounds}, more than a floor can; if they are not in metres, give --unit"
            )));
        }
        site.floor = Some(Area::rectangle(bounds));
        let exits = if site.exits.is_empty() {
            ", and exits learned from where tracks begin and end"
        } else {
            ""
        };
        Ok((
            site,
            Some(format!(
                "an open floor of {bounds} round the observations{exits}"
            )),
        ))
    }
}

#[derive(clap::Args)]
pub struct SiteChoice {
    /// Which site, of a folder that holds several
    #[arg(long = "site", value_name = "NAME")]
    pub site_name: Option<String>,
}

impl SiteChoice {
    /// That site of a run's folder. Among several, one must be chosen, here or by a site file.
    pub fn load(&self, file: &SiteOption, folder: &Path, set: &[String]) -> Result<Site> {
        let sites = sites_in(folder)?;
        let listed = Vec::from_iter(sites.iter().map(|site| format!("{site:?}"))).join(", ");
        match &self.site_name {
            Some(name) if !sites.is_empty() && !sites.contains(name) => {
                bail!(ConfigError(format!(
                    "{} has no site {name:?}; it holds {listed}",
                    folder.display()
                )))
            }
            Some(name) => Ok(file.load_of_run(
                folder,
                &[set, &[format!("name={}", toml::Value::from(&**name))]].concat(),
            )?),
            None if sites.len() > 1 && file.config.is_none() => bail!(ConfigError(format!(
                "{} holds the tables of several sites; choose one of {listed} with --site",
                folder.display()
            ))),
            None => Ok(file.load_of_run(folder, set)?),
        }
    }
}

#[derive(clap::Args)]
pub struct FloorOption {
    /// Which of the site's [[floors]]
    #[arg(long, value_name = "NAME")]
    pub floor: Option<String>,
}

impl FloorOption {
    /// That floor alone. Among several, one must be chosen.
    pub fn of(&self, site: Site) -> Result<Site, ConfigError> {
        site.on_floor(self.floor.as_deref())
    }

    /// The same if one is chosen, and otherwise all of them.
    pub fn or_all(&self, site: Site) -> Result<Site, ConfigError> {
        if self.floor.is_some() {
            self.of(site)
        } else {
            Ok(site)
        }
    }
}

/// What a log does not say itself.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading logs")]
pub struct Reading {
    /// The layout of the logs [default: from their content]
    #[arg(long)]
    format: Option<LogFormat>,
    /// Frames a second, for a table that counts frames
    #[arg(long, value_parser = values::positive)]
    fps: Option<f64>,
    /// m, cm, mm, ft, in, or the metres in one unit
    #[arg(long, value_parser = values::unit)]
    unit: Option<f64>,
    /// A table's columns by position, such as id,frame,x,y, or by name, such as id=track_id,time=ts
    #[arg(long, value_name = "NAMES")]
    columns: Option<String>,
    /// The classes of a table that are people, such as 0 or person,rider; or all [default: the
    /// usual words]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    classes: Vec<String>,
    /// The code page of text that is not Unicode, such as windows-1251 or shift_jis [default:
    /// windows-1252]
    #[arg(long, value_name = "NAME", value_parser = values::encoding)]
    encoding: Option<&'static encoding_rs::Encoding>,
    /// The zone of times that name none, such as Europe/Berlin or +01:00 [default: the site's, or
    /// else UTC]
    #[arg(long, value_name = "ZONE", value_parser = throng_site::parse_timezone, allow_hyphen_values = true)]
    pub timezone: Option<jiff::tz::TimeZone>,
    /// The order of day and month, where the file leaves it open
    #[arg(long, value_name = "ORDER")]
    dates: Option<DateOrder>,
    /// Each track counts its own time; lay them one after another
    #[arg(long)]
    own_clocks: bool,
    #[arg(skip)]
    pub progress: Progress,
    /// Whether another program shows the progress.
    #[arg(skip)]
    is_hosted: bool,
}

impl Reading {
    pub fn report_to(&mut self, progress: &Progress) {
        (self.progress, self.is_hosted) = (progress.clone(), true);
    }

    /// Begins a stage of the work, and shows its progress for as long as the result is kept.
    pub fn stage(&self, name: &'static str) -> Option<Bar> {
        self.progress.begin(name);
        (!self.is_hosted).then(|| Bar::of(&self.progress))
    }

    pub fn inputs(&self, logs: &[PathBuf]) -> Result<Inputs> {
        let &Self {
            format,
            fps,
            unit,
            encoding,
            dates,
            own_clocks,
            ..
        } = self;
        let (columns, timezone) = (self.columns.clone(), self.timezone.clone());
        Inputs::new(
            logs,
            ReadOptions {
                format,
                fps,
                unit,
                columns,
                classes: self.classes.clone(),
                encoding,
                timezone,
                dates,
                own_clocks,
                progress: self.progress.clone(),
            },
        )
    }

    pub fn feed_format(&self) -> Option<FeedFormat> {
        if let Some(LogFormat::Messages(format)) = self.format {
            Some(format)
        } else {
            None
        }
    }

    /// The tracks of logs, or the people of one run's folder.
    pub fn tracks(&self, paths: &[PathBuf], site: &Site) -> Result<Vec<Track>> {
        self.tracks_by(Ids::OfSensors, paths, site)
    }

    pub fn tracks_by(&self, ids: Ids, paths: &[PathBuf], site: &Site) -> Result<Vec<Track>> {
        match paths {
            [folder] if folder.join("estimates").is_dir() => {
                throng_store::warn_if_unfinished(folder);
                let stored = SiteOption { config: None }.load_of_run(folder, &[]);
                let site = match stored {
                    Ok(stored) if site.floor_name.is_none() => &stored.on_floor(None)?,
                    _ => site,
                };
                tracks::from_run(&Run::of_site(folder, &site.name)?, site)
            }
            logs => tracks::from_logs(self.inputs(logs)?.read(site)?, ids),
        }
    }
}
