//! A learned lattice on disk: in its own file, and as a Parquet table.

use std::path::Path;

use anyhow::{Context, Result};
use arrow::array::RecordBatch;
use throng_files::Replacement;
use throng_models::lattice::{ENDED, LATTICE_FILE, Lattice, Tensor};
use throng_site::{ConfigError, Site};
use throng_tracker::{SiteMap, first_map};

use super::columns::{doubles, integers, optional_integers, texts};
use super::table::parquet_writer;

/// Where `run` and `replay` leave what they have learned, within their folder.
pub const LATTICE_NAME: &str = "lattice.bin";

pub fn save_lattice(map: &SiteMap, path: &Path) -> Result<()> {
    LATTICE_FILE
        .export_value(path, map)
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Returns work that saves the lattice as it is now.
pub fn save_lattice_later(map: &SiteMap, out: &Path) -> Result<impl Fn() -> Result<()> + use<>> {
    // A list that grows would hold two copies for a moment. A row takes about 20 bytes, and as much
    // is left for the rest.
    let room = Vec::with_capacity(40 * map.lattice.row_count());
    let (encoded, path) = (postcard::to_extend(map, room)?, out.join(LATTICE_NAME));
    Ok(move || {
        LATTICE_FILE
            .write(&path, &encoded)
            .with_context(|| format!("cannot write {}", path.display()))
    })
}

/// The lattice that an earlier run left in a folder, if it is sound and of this floor.
pub(super) fn left_in(out: &Path, site: &Site) -> Option<Lattice> {
    let lattice =
        Lattice::load(&out.join(LATTICE_NAME)).map_err(|cause| ConfigError(cause.to_string()));
    let fitting =
        lattice.and_then(|lattice| first_map(site, Some(lattice.clone())).map(|_| lattice));
    fitting
        .inspect_err(|cause| tracing::warn!("{cause}; the lattice is learned anew"))
        .ok()
}

/// The lattice that the site file says to start from.
pub fn starting_lattice(site: &Site) -> Result<Option<Lattice>, ConfigError> {
    site.lattice
        .start
        .as_deref()
        .map(Lattice::load)
        .transpose()
        .map_err(|cause| ConfigError(format!("lattice.start: {cause}")))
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
