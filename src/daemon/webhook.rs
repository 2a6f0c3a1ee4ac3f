//! Posts each event to a webhook, in order, until it is taken. No tick waits for it.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use reqwest::header::CONTENT_TYPE;
use throng_store::ledger::Recipient;
use throng_tracker::Event;
use tracing::{info, warn};

use super::outbox::Outbox;
use super::shared::Shared;
use super::views::event_json;

const PAUSE: Duration = Duration::from_millis(100);

pub struct Webhook {
    client: reqwest::Client,
    url: reqwest::Url,
    shared: Arc<Shared>,
}

impl Webhook {
    /// `None` if the site has none.
    pub fn new(shared: &Arc<Shared>) -> Result<Option<Self>> {
        let Some(settings) = &shared.site().webhook else {
            return Ok(None);
        };
        // A redirect would turn the post into a plain request, and lose the event.
        let client =
            super::client::client("webhook.header_file", settings.header_file.as_deref(), 0)?;
        let url = settings
            .url
            .parse()
            .map_err(|cause| throng_site::ConfigError(format!("webhook.url: {cause}")))?;
        Ok(Some(Self {
            client,
            url,
            shared: Arc::clone(shared),
        }))
    }

    /// The address is left out of its errors, since it may hold a key.
    async fn post(&self, event: &Event) -> Result<()> {
        let mut body = event_json(event);
        body["site"] = self.shared.site().name.as_str().into();
        let request = self
            .client
            .post(self.url.clone())
            .header(CONTENT_TYPE, "application/json")
            .body(body.to_string());
        let status = request
            .send()
            .await
            .map_err(reqwest::Error::without_url)?
            .status();
        anyhow::ensure!(status.is_success(), "it answers {status}");
        Ok(())
    }

    /// A webhook that is new to a folder gets only the events from this call on.
    pub fn start(self) {
        let mut events = Outbox::new(Arc::clone(&self.shared), Recipient::Webhook);
        events.begin_now();
        tokio::spawn(self.run(events));
    }

    async fn run(self, mut events: Outbox) {
        let healthy = &self.shared.metrics.webhook_healthy;
        loop {
            let Some(event) = events.next() else {
                tokio::time::sleep(PAUSE).await;
                continue;
            };
            events.note_sent(&event);
            let outcome = self.post(&event).await;
            match (&outcome, healthy.get() == 1) {
                (Ok(()), false) => info!("the webhook takes events again"),
                (Err(cause), true) => warn!(
                    "the webhook does not take event {}: {cause:#}; it is tried again, and later events wait",
                    event.number
                ),
                _ => {}
            }
            healthy.set(outcome.is_ok().into());
            if outcome.is_ok() {
                events.note_taken()
            } else {
                events.note_refusal()
            }
        }
    }
}
