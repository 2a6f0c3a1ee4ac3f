//! Copies finished tables to S3. The files on disk are the queue, so an outage of the store or a
//! restart loses nothing.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::buffered::BufWriter;
use object_store::{ObjectStore, RetryConfig};
use throng_feed::printable;
use throng_site::{ConfigError, UploadSettings};
use throng_store::ledger::{self, Parcel};
use tokio::io::AsyncWriteExt;
use tokio::task::block_in_place;
use tracing::{info, warn};

use super::shared::Shared;
use super::transfer::{PATIENCE, Patient};

/// The folder is looked at this often, and after failures ever more seldom.
const SHORTEST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Uploader {
    store: Arc<dyn ObjectStore>,
    prefix: String,
    shared: Arc<Shared>,
}

fn connect(settings: &UploadSettings) -> object_store::Result<AmazonS3> {
    super::access::cryptography();
    let retries = RetryConfig {
        max_retries: 2,
        retry_timeout: Duration::from_secs(30),
        ..RetryConfig::default()
    };
    let mut builder = AmazonS3Builder::from_env()
        .with_bucket_name(settings.place().0)
        .with_retry(retries)
        .with_http_connector(Patient(PATIENCE));
    if let Some(endpoint) = &settings.endpoint {
        // This key comes before every endpoint that the environment can give.
        builder = builder
            .with_config(AmazonS3ConfigKey::S3Endpoint, endpoint)
            .with_virtual_hosted_style_request(false)
            .with_allow_http(endpoint.starts_with("http://"));
    }
    settings
        .region
        .iter()
        .fold(builder, AmazonS3Builder::with_region)
        .build()
}

impl Uploader {
    pub fn new(settings: &UploadSettings, shared: Arc<Shared>) -> Result<Self, ConfigError> {
        let store = connect(settings).map_err(|cause| ConfigError(format!("upload: {cause}")))?;
        let prefix = Vec::from_iter(
            settings
                .place()
                .1
                .split('/')
                .filter(|part| !part.is_empty()),
        )
        .join("/");
        object_store::path::Path::parse(&prefix)
            .map_err(|cause| ConfigError(format!("upload.url: {cause}")))?;
        Ok(Self {
            store: Arc::new(store),
            prefix,
            shared,
        })
    }

    pub async fn run(self) {
        let mut pause = SHORTEST_PAUSE;
        loop {
            pause = match self.catch_up().await {
                Ok(()) if pause > SHORTEST_PAUSE => {
                    info!("uploads have caught up");
                    SHORTEST_PAUSE
                }
                Ok(()) => SHORTEST_PAUSE,
                Err(cause) => {
                    warn!("{}; trying again", describe(&cause));
                    self.shared
                        .metrics
                        .uploads
                        .with_label_values(&["failed"])
                        .inc();
                    (2 * pause).min(LONGEST_PAUSE)
                }
            };
            tokio::time::sleep(pause).await;
        }
    }

    pub async fn catch_up(&self) -> Result<()> {
        let (parcels, metrics) = (
            block_in_place(|| ledger::parcels(&self.shared.out))?,
            &self.shared.metrics,
        );
        metrics.upload_backlog.set(parcels.len() as i64);
        // A table's files go in order, but one that fails holds up no other table.
        let (mut outcome, mut stuck) = (Ok(()), Vec::new());
        for parcel in parcels {
            if stuck.contains(&parcel.table) {
                continue;
            }
            if let Err(cause) = self
                .send(&parcel)
                .await
                .with_context(|| format!("cannot upload {}", parcel.path.display()))
            {
                outcome = outcome.and(Err(cause));
                stuck.push(parcel.table);
                continue;
            }
            block_in_place(|| parcel.mark_uploaded(&self.shared.out))?;
            metrics.uploads.with_label_values(&["done"]).inc();
            metrics.upload_backlog.dec();
        }
        outcome
    }

    /// Under the same name as on disk, so that a second upload changes nothing.
    async fn send(&self, parcel: &Parcel) -> Result<()> {
        let within = parcel
            .path
            .strip_prefix(&self.shared.out)?
            .iter()
            .map(|part| part.to_string_lossy());
        let key = object_store::path::Path::parse(format!(
            "{}/{}",
            self.prefix,
            within.collect::<Vec<_>>().join("/")
        ))?;
        let mut upload = BufWriter::new(Arc::clone(&self.store), key).with_max_concurrency(2);
        if let Err(cause) =
            tokio::io::copy(&mut tokio::fs::File::open(&parcel.path).await?, &mut upload).await
        {
            upload.abort().await.ok();
            return Err(cause.into());
        }
        Ok(upload.shutdown().await?)
    }
}

/// Of a store's answer only the code is kept, since the rest may quote the request, with the id of
/// the key.
fn describe(cause: &anyhow::Error) -> String {
    let root = cause.root_cause().to_string();
    let code = root
        .split_once("<Code>")
        .and_then(|(_, rest)| Some(rest.split_once("</Code>")?.0))
        .unwrap_or_default();
    let plain = root.split('<').next().unwrap_or_default().trim();
    format!(
        "{}: {} {}",
        printable(&cause.to_string()),
        printable(plain),
        printable(code)
    )
    .trim()
    .into()
}
