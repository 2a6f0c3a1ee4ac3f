//! A learned lattice on disk: in its own file, and as a Parquet table.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow::array::RecordBatch;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use throng_files::Replacement;
use throng_models::lattice::{ENDED, LATTICE_FILE, Lattice, Tensor};
use throng_site::{ConfigError, Site};
use throng_tracker::{Engine, SiteMap, first_map};

use super::columns::{doubles, integers, optional_integers, texts};
use super::files;
use super::table::parquet_writer;

/// Where `run` and `replay` leave what they have learned, within their folder.
pub const LATTICE_NAME: &str = "lattice.bin";

/// The same for `[[floors]]`: a folder with a file for each.
pub const LATTICES: &str = "lattices";

fn path_in(out: &Path, floor: Option<&str>) -> PathBuf {
    const KEPT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
    floor.map_or(out.join(LATTICE_NAME), |name| {
        out.join(LATTICES)
            .join(format!("{}.bin", utf8_percent_encode(name, KEPT)))
    })
}

/// Each floor's, within a run's folder.
pub fn save_lattices(engine: &Engine, out: &Path) -> Result<()> {
    engine.maps().try_for_each(|(floor, map)| {
        let path = path_in(out, floor);
        files::create_folder(&path.with_file_name(""))?;
        save_lattice(map, &path)
    })
}

pub fn save_lattice(map: &SiteMap, path: &Path) -> Result<()> {
    LATTICE_FILE
        .export_value(path, map)
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Returns work that saves them as they are now.
pub fn save_lattices_later(engine: &Engine, out: &Path) -> Result<impl Fn() -> Result<()> + use<>> {
    // A list that grows would hold two copies for a moment. A row takes about 20 bytes, and as much
    // is left for the rest.
    let encode = |(floor, map): (_, &SiteMap)| {
        Ok((
            path_in(out, floor),
            postcard::to_extend(map, Vec::with_capacity(40 * map.lattice.row_count()))?,
        ))
    };
    let all = engine.maps().map(encode).collect::<Result<Vec<_>>>()?;
    Ok(move || {
        all.iter().try_for_each(|(path, encoded)| {
            files::create_folder(&path.with_file_name(""))
                .and_then(|()| LATTICE_FILE.write(path, encoded))
                .with_context(|| format!("cannot write {}", path.display()))
        })
    })
}

/// By floor, the lattice that an earlier run left in a folder if it is sound and fits, or else the one to start
/// from.
pub(super) fn left_in(out: &Path, site: &Site) -> Result<Vec<Option<Lattice>>, ConfigError> {
    let left = |floor: throng_tracker::Site| {
        let lattice = Lattice::load(&path_in(out, floor.floor_name.as_deref()))
            .map_err(|cause| ConfigError(cause.to_string()));
        let fitting =
            lattice.and_then(|lattice| first_map(&floor, Some(lattice.clone())).map(|_| lattice));
        fitting
            .inspect_err(|cause| tracing::warn!("{cause}; the lattice is learned anew"))
            .ok()
    };
    let left = Vec::from_iter(site.by_floor().into_iter().map(left));
    if left.iter().any(Option::is_some) {
        Ok(left)
    } else {
        starting_lattices(site)
    }
}

/// The lattice that the site file says to start from, for a site of one floor or for one of its floors.
pub fn starting_lattice(site: &throng_tracker::Site) -> Result<Option<Lattice>, ConfigError> {
    let path = site.lattice.start.as_deref().map(|start| {
        if start.is_dir() {
            path_in(start, site.floor_name.as_deref())
        } else {
            start.into()
        }
    });
    path.as_deref()
        .map(Lattice::load)
        .transpose()
        .map_err(|cause| ConfigError(format!("lattice.start: {cause}")))
}

/// By floor.
pub fn starting_lattices(site: &Site) -> Result<Vec<Option<Lattice>>, ConfigError> {
    if site.floors.len() > 1
        && site
            .lattice
            .start
            .as_ref()
            .is_some_and(|start| !start.is_dir())
    {
        return Err(ConfigError(
            "lattice.start must be the folder of an earlier run, since the site has several floors"
                .into(),
        ));
    }
    site.by_floor().iter().map(starting_lattice).collect()
}

/// One row for each move that was made from each state. Returns the number of rows.
pub fn export_lattice(lattice: &Lattice, tensors: &[Tensor], path: &Path) -> Result<usize> {
    lattice.require_moves()?;
    let (mut writer, mut total) = (None, 0);
    let mut file =
        Some(Replacement::of(path).with_context(|| format!("cannot write {}", path.display()))?);
    for &tensor in tensors {
        let name = format!("{tensor:?}");
        let mut moves = lattice
            .rows(tensor)
            .flat_map(|(state, row)| {
                (0..ENDED)
                    .filter(move |&step| row[step] > 0)
                    .map(move |step| (state, step, row))
            })
            .peekable();
        while moves.peek().is_some() {
            let rows: Vec<_> = moves
                .by_ref()
                .take(65_536)
                .map(|(state, step, row)| (state, step, row, name.as_str()))
                .collect();
            let batch = RecordBatch::try_from_iter_with_nullable([
                texts("tensor", &rows, |row| Some(row.3)),
                optional_integers("t", &rows, |row| {
                    tensor.knows_age().then_some(row.0.age.into())
                }),
                integers("column", &rows, |row| row.0.cell.0.into()),
                integers("row", &rows, |row| row.0.cell.1.into()),
                doubles("x", &rows, |row| lattice.centre(row.0.cell).x),
                doubles("y", &rows, |row| lattice.centre(row.0.cell).y),
                optional_integers("h", &rows, |row| {
                    tensor.knows_back().then_some(row.0.back.index() as i64)
                }),
                integers("k", &rows, |row| row.1 as i64),
                integers("count", &rows, |row| row.2[row.1].into()),
                doubles("probability", &rows, |row| {
                    f64::from(row.2[row.1])
                        / row.2[..ENDED].iter().copied().map(f64::from).sum::<f64>()
                }),
            ])?;
            if let Some(file) = file.take() {
                writer = Some(parquet_writer(file, batch.schema(), true, None)?);
            }
            writer
                .iter_mut()
                .try_for_each(|writer| writer.write(&batch))?;
            total += rows.len();
        }
    }
    writer
        .map(parquet::arrow::ArrowWriter::into_inner)
        .transpose()?
        .map(Replacement::finish)
        .transpose()?;
    Ok(total)
}
