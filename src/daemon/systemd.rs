//! Tells systemd that the daemon is ready, alive, reloading and stopping. Without systemd it does
//! nothing.

use std::sync::Arc;

use super::shared::Shared;

/// Ready means recovered and listening, not subscribed: a broker that is down must not fail the
/// unit.
#[cfg(unix)]
pub async fn attend(shared: Arc<Shared>) {
    use sd_notify::NotifyState;
    say_ready();
    while let Some(limit) = sd_notify::watchdog_enabled() {
        if shared.health().is_ok() {
            sd_notify::notify(&[NotifyState::Watchdog]).ok();
        }
        tokio::time::sleep(limit / 3).await;
    }
}

#[cfg(not(unix))]
pub async fn attend(_: Arc<Shared>) {}

pub fn say_ready() {
    #[cfg(unix)]
    sd_notify::notify(&[sd_notify::NotifyState::Ready]).ok();
}

pub fn say_reloading() {
    #[cfg(unix)]
    if let Ok(now) = sd_notify::NotifyState::monotonic_usec_now() {
        sd_notify::notify(&[sd_notify::NotifyState::Reloading, now]).ok();
    }
}

pub fn say_stopping() {
    #[cfg(unix)]
    sd_notify::notify(&[sd_notify::NotifyState::Stopping]).ok();
}
