//! What `init` and `calibrate` leave: a site file, and a picture of it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use throng_report::plot::{Figure, Panel};
use throng_site::{Rewrite, Site};

use super::values::free_name;

/// It marks a picture that the next draft may replace.
const DESCRIPTION: &str = "throng drew this for the site file beside it";

/// Returns where the picture went. Unless it is named, it replaces only an earlier one, and never
/// the site's plan.
pub fn save(
    file: &Rewrite,
    site: &Site,
    panel: Panel,
    out: &Path,
    picture: Option<&Path>,
) -> Result<PathBuf> {
    let is_earlier = |bytes: &[u8]| {
        memchr::memmem::find(bytes, DESCRIPTION.as_bytes()).is_some()
            && site
                .plan
                .as_ref()
                .is_none_or(|plan| plan.picture.bytes[..] != *bytes)
    };
    let path = picture.map_or_else(
        || free_name(&out.with_extension("png"), is_earlier),
        PathBuf::from,
    );
    Figure::from(panel).save_described(&path, picture.is_none().then_some(DESCRIPTION))?;
    file.save(out)
        .with_context(|| format!("cannot write {}", out.display()))?;
    Ok(path)
}
