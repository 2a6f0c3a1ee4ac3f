//! Feeds that cannot be used without a calibrated camera.

use throng_site::{ConfigError, Site};

use super::format::is_of_images;

/// Which cameras a feed brings is known only from its messages, but a site with none calibrated
/// cannot be right.
pub fn require_a_calibrated_camera(site: &Site) -> Result<(), ConfigError> {
    let has_one = site
        .calibrations
        .values()
        .any(|calibration| calibration.fits_images)
        || !site.unplaced.is_empty();
    let Some(feed) = site
        .feeds
        .iter()
        .find(|feed| is_of_images(feed) && !has_one)
    else {
        return Ok(());
    };
    Err(ConfigError(format!(
        "the feed {:?} gives positions in a camera's image, but no sensor has a calibration for one\n\
         Give each its camera or its calibration.points under [[sensors]].",
        feed.topic
    )))
}
