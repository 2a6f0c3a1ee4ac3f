//! The sites whose tables a folder holds. A bucket's has many.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use super::table;
use throng_site::span::Span;
use throng_tracker::TABLES;

/// In order of name. A daemon whose site has been renamed has run one site, and gives none.
pub fn sites_in(folder: &Path) -> Result<Vec<String>> {
    let inside = |table: &&str| {
        folder
            .join(table)
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
    };
    let names = BTreeSet::from_iter(
        TABLES
            .iter()
            .flat_map(inside)
            .filter_map(|entry| table::site_of(&entry.path()).map(String::from)),
    );
    if names.len() < 2 || !folder.join("checkpoints").is_dir() {
        return Ok(names.into_iter().collect());
    }
    let mut files = Vec::new();
    for name in ["estimates", "floors"] {
        files.push(table::finished_within(folder, name, None, Span::ALL)?);
    }
    let overlap = files
        .iter()
        .any(|files| files.array_windows().any(|[one, next]| one.0.meets(next.0)));
    Ok(names.into_iter().filter(|_| overlap).collect())
}
