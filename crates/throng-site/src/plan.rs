//! The picture of the floor plan, which lies behind the maps.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use schemars::JsonSchema;
use serde::Deserialize;
use throng_floor::{Bounds, Vec2};

use super::{ConfigError, Document};

/// In bytes, and in pixels. A browser takes four bytes for each pixel.
pub const LARGEST_PICTURE: usize = 20_000_000;
const MOST_PIXELS: usize = 64_000_000;

/// A picture that lies behind the maps. It changes no row.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PlanEntry {
    /// A PNG, JPEG or SVG file.
    picture: PathBuf,
    /// Where its left, bottom, right and top edges lie on the floor.
    bounds: [f64; 4],
}

#[derive(Clone, Debug)]
pub struct Picture {
    pub bytes: Arc<[u8]>,
    pub ending: &'static str,
    kind: &'static str,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub picture: Picture,
    pub bounds: Bounds,
}

impl Picture {
    /// An error continues a sentence that begins with the picture.
    pub fn of(bytes: Vec<u8>) -> Result<Self, String> {
        if bytes.len() > LARGEST_PICTURE {
            return Err(format!("is larger than {} MB", LARGEST_PICTURE / 1_000_000));
        }
        let (ending, kind) = match (imagesize::image_type(&bytes), imagesize::blob_size(&bytes)) {
            (_, Ok(size)) if size.width.saturating_mul(size.height) > MOST_PIXELS => {
                return Err(format!(
                    "has {} by {} pixels, more than {} million",
                    size.width,
                    size.height,
                    MOST_PIXELS / 1_000_000
                ));
            }
            (Ok(imagesize::ImageType::Png), Ok(_)) => ("png", "image/png"),
            (Ok(imagesize::ImageType::Jpeg), Ok(_)) => ("jpg", "image/jpeg"),
            _ if memchr::memmem::find(&bytes[..bytes.len().min(1 << 16)], b"<svg").is_some() => {
                ("svg", "image/svg+xml")
            }
            _ => return Err("is no PNG, JPEG or SVG file".into()),
        };
        Ok(Self {
            bytes: bytes.into(),
            ending,
            kind,
        })
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        let file = std::fs::File::open(path)
            .map(|file| std::io::Read::take(file, LARGEST_PICTURE as u64 + 1));
        file.and_then(|mut file| std::io::Read::read_to_end(&mut file, &mut bytes))
            .map_err(|cause| format!("cannot be read: {cause}"))?;
        Self::of(bytes)
    }

    /// For an image element, in which a browser runs none of an SVG's scripts and fetches nothing.
    pub fn data_url(&self) -> String {
        format!(
            "data:{};base64,{}",
            self.kind,
            base64::engine::general_purpose::STANDARD.encode(&self.bytes)
        )
    }
}

impl Plan {
    /// `None` unless the edges enclose something.
    pub fn new(picture: Picture, edges: [f64; 4]) -> Option<Self> {
        let bounds = Bounds {
            min: Vec2::new(edges[0], edges[1]),
            max: Vec2::new(edges[2], edges[3]),
        };
        (bounds.min < bounds.max && edges.iter().all(|edge| edge.abs() < 1e8))
            .then_some(Self { picture, bounds })
    }

    pub fn edges(&self) -> [f64; 4] {
        [
            self.bounds.min.x,
            self.bounds.min.y,
            self.bounds.max.x,
            self.bounds.max.y,
        ]
    }
}

impl PlanEntry {
    pub fn build(self, document: &Document) -> Result<Plan, ConfigError> {
        let path = document.path("plan.picture", &self.picture);
        let picture = Picture::read(&path).map_err(|cause| {
            document.error(
                "plan.picture",
                format!("the plan {} {cause}", path.display()),
            )
        })?;
        Plan::new(picture, self.bounds).ok_or_else(|| {
            document.error(
                "plan.bounds",
                "plan.bounds must be [left, bottom, right, top], in metres",
            )
        })
    }
}
