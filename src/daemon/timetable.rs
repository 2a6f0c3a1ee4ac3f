//! Asks a GTFS-realtime feed over HTTP, and hands the answers to the intake. No tick waits for it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use throng_feed::{LARGEST_UPDATES, decode_updates, feed_failure};
use throng_site::TimetableSettings;

use super::inlet::{Arrival, Inlet};

pub struct Poller {
    client: reqwest::Client,
    url: String,
    every: Duration,
}

impl Poller {
    /// `None` if there is no such feed.
    pub fn new(settings: &TimetableSettings) -> Result<Option<Self>> {
        let Some(url) = settings.realtime.clone() else {
            return Ok(None);
        };
        // A key must not follow a redirect to another host.
        let redirects = if settings.header_file.is_none() { 5 } else { 0 };
        let client = super::client::client(
            "timetable.header_file",
            settings.header_file.as_deref(),
            redirects,
        )?;
        Ok(Some(Self {
            client,
            url,
            every: Duration::from_secs_f64(settings.every),
        }))
    }

    /// The address is left out of its errors, since it may hold a key.
    async fn ask(&self) -> Result<Vec<u8>> {
        let answer = self
            .client
            .get(&self.url)
            .send()
            .await
            .and_then(reqwest::Response::error_for_status);
        let (mut answer, mut bytes) = (answer.map_err(reqwest::Error::without_url)?, Vec::new());
        while let Some(chunk) = answer.chunk().await.map_err(reqwest::Error::without_url)? {
            bytes.extend(chunk);
            if bytes.len() > LARGEST_UPDATES {
                bail!("its answer has more than {LARGEST_UPDATES} bytes");
            }
        }
        Ok(bytes)
    }

    /// Runs until the daemon takes no more.
    pub async fn run(self, inlet: Arc<Inlet>) {
        loop {
            let decoded = match self.ask().await {
                Ok(bytes) => tokio::task::block_in_place(|| decode_updates(&bytes)),
                Err(cause) => {
                    throng_feed::Decoded::rejected(feed_failure(format_args!("fails: {cause:#}")))
                }
            };
            if inlet
                .send(Arrival::Updates(Box::new(decoded)))
                .await
                .is_err()
            {
                return;
            }
            tokio::time::sleep(self.every).await;
        }
    }
}
