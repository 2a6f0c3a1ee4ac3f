//! Tables of tracks: rows in any order and from any number of files go in, and partial frames in
//! order of time come out.

mod classes;
mod clock;
mod columns;
mod counts;
mod dates;
mod evidence;
mod heading;
mod layout;
mod load;
mod names;
mod numbers;
mod parquet;
mod sample;
mod scores;
mod sort;
mod text;
mod workbook;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use anyhow::{Result, bail};
use smol_str::SmolStr;
use throng_site::Site;

use super::entry::Entry;
use super::format::limit_tracks;
use super::source::{Decoding, Lines};
use super::{Cadence, Decoded, Frame, LogLine, MOST_TRACKS, ReadOptions, Reason, Rejection, Space};
use heading::Heading;
use sort::{Sorted, Sorter};

pub use heading::holds_records;
pub use load::Content;
pub use names::{length_unit, names_a_sensor};
pub use text::recognise;

/// Of more bad rows than this in one file, only the number is kept.
const MOST_REMARKS: usize = 100;

struct Source {
    description: String,
    /// If it counts frames.
    frame_rate: Option<f64>,
    is_of_images: bool,
}

/// What there is to say of one file, by line.
#[derive(Default)]
struct Remarks {
    told: VecDeque<(u64, Decoded)>,
    further: BTreeMap<Reason, u64>,
}

impl Remarks {
    fn add(&mut self, line: u64, remark: Decoded) {
        match remark.rejections.first() {
            Some(rejection) if self.told.len() >= MOST_REMARKS => {
                *self.further.entry(rejection.reason).or_default() += 1
            }
            _ => self.told.push_back((line, remark)),
        }
    }

    fn next(&mut self) -> Option<(u64, Decoded)> {
        self.told.pop_front().or_else(|| {
            let (&reason, count) = self.further.iter_mut().find(|(_, count)| **count > 0)?;
            *count -= 1;
            Some((
                0,
                Decoded::rejected(Rejection::new(reason, "one more row of that kind")),
            ))
        })
    }
}

#[derive(Default)]
pub struct Tables {
    /// The rows of each table of counts.
    pub counts: Vec<Vec<Entry>>,
    files: Vec<(Arc<str>, Source, Remarks)>,
    sorter: Sorter,
}

impl Tables {
    /// `sensor` stands for the rows that name none.
    pub fn load(
        &mut self,
        name: &str,
        mut content: Content,
        sensor: SmolStr,
        site: &Site,
        options: &ReadOptions,
    ) -> Result<()> {
        let counter = match &site.counters[..] {
            [only] => &only.id,
            _ => &sensor,
        };
        if let Some(rows) = counts::load(name, &mut content, counter, options)? {
            self.counts.push(rows);
            return Ok(());
        }
        let mut remarks = Remarks::default();
        let source = load::load(
            content,
            sensor,
            self.files.len() as u32,
            site,
            options,
            (&mut self.sorter, &mut remarks),
        )?;
        self.files.push((name.into(), source, remarks));
        Ok(())
    }

    /// Each sheet of tracks is a table. Where there are several, each stands for a sensor, as a
    /// file does.
    pub fn load_workbook(
        &mut self,
        name: &str,
        file: std::fs::File,
        sensor: SmolStr,
        site: &Site,
        options: &ReadOptions,
    ) -> Result<()> {
        let mut sheets = Vec::new();
        for (sheet, text) in workbook::sheets(file)? {
            let lines = Lines::new(
                Box::new(text),
                Decoding {
                    keeps_arrays: true,
                    ..Decoding::default()
                },
            )?;
            sheets.push((
                !Heading::of(&lines, None, options).names.is_empty(),
                sheet,
                lines,
            ));
        }
        // Where none has a header, the first needs --columns.
        let has_headers = sheets.iter().any(|sheet| sheet.0);
        sheets
            .iter_mut()
            .take(usize::from(!has_headers))
            .for_each(|sheet| sheet.0 = true);
        let (tables, others): (Vec<_>, Vec<_>) = sheets.into_iter().partition(|sheet| sheet.0);
        let count = tables.len();
        for (_, sheet, lines) in tables {
            let sensor = if count > 1 {
                sheet.as_str().into()
            } else {
                sensor.clone()
            };
            self.load(
                &format!("{name}, sheet {sheet:?}"),
                Content::Text(lines),
                sensor,
                site,
                options,
            )?;
        }
        if count == 0 {
            bail!("the workbook is empty");
        }
        let Some((.., remarks)) = self.files.last_mut() else {
            return Ok(());
        };
        for (_, sheet, _) in others {
            remarks.add(
                0,
                Decoded::warning(format!(
                    "the sheet {sheet:?} has no header of tracks, and is passed over"
                )),
            );
        }
        Ok(())
    }

    pub fn finish(self) -> Result<TableFrames> {
        Ok(TableFrames {
            rows: (self.sorter.count, 0),
            sorted: self.sorter.finish()?,
            files: self.files,
            remarked: 0,
        })
    }
}

pub struct TableFrames {
    files: Vec<(Arc<str>, Source, Remarks)>,
    /// The files whose remarks have all been given out.
    remarked: usize,
    sorted: Sorted,
    /// The rows that were read, and those of them that have been given out.
    rows: (u64, u64),
}

impl TableFrames {
    pub fn frame_rate(&self) -> Option<f64> {
        let mut rates = self.files.iter().map(|file| file.1.frame_rate);
        let first = rates.next()?;
        first.filter(|_| rates.all(|rate| rate == first))
    }

    /// One for each run of files that were taken in the same way.
    pub fn descriptions(&self) -> impl Iterator<Item = String> {
        self.files
            .chunk_by(|a, b| a.1.description == b.1.description)
            .map(|alike| match alike {
                [(name, source, _)] => format!("{name}: {}", source.description),
                _ => format!(
                    "{} and {} more: {}",
                    alike[0].0,
                    alike.len() - 1,
                    alike[0].1.description
                ),
            })
    }

    pub fn share_given(&self) -> f64 {
        self.rows.1 as f64 / self.rows.0.max(1) as f64
    }

    /// First each row that cannot be used, then the frames.
    pub fn read(&mut self) -> Result<Option<Entry>> {
        while let Some((name, _, remarks)) = self.files.get_mut(self.remarked) {
            match remarks.next() {
                Some((line, remark)) => {
                    return Ok(Some((
                        LogLine {
                            log: Arc::clone(name),
                            line,
                        },
                        remark,
                    )));
                }
                None => self.remarked += 1,
            }
        }
        let Some(first) = self.sorted.take_if(|_| true)? else {
            return Ok(None);
        };
        let (name, source, _) = &self.files[first.file as usize];
        let (place, mut observations, mut tracks) = (
            LogLine {
                log: Arc::clone(name),
                line: first.line,
            },
            vec![first.observation],
            1,
        );
        self.rows.1 += 1;
        while let Some(row) = self
            .sorted
            .take_if(|row| row.time == first.time && row.sensor == first.sensor)?
        {
            self.rows.1 += 1;
            if observations.last() != Some(&row.observation) {
                tracks += 1;
                observations.extend((tracks <= MOST_TRACKS).then_some(row.observation));
            }
        }
        if let Err(rejection) = limit_tracks(&first.sensor, tracks) {
            return Ok(Some((place, Decoded::rejected(rejection))));
        }
        let space = if source.is_of_images {
            Space::Image
        } else {
            Space::Own
        };
        let frame = Frame {
            // The boxes of one time are all that a detector found in one picture.
            complete: source.is_of_images,
            observations,
            space,
            cadence: Cadence::Rows,
            ..Frame::new(first.sensor, first.time)
        };
        Ok(Some((
            place,
            Decoded {
                frames: [frame].into(),
                ..Decoded::default()
            },
        )))
    }
}
