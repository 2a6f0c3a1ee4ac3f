//! A progress bar on standard error, if that is a terminal.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use throng_feed::Progress;

const STEPS: u64 = 1000;

/// It is drawn until it is dropped.
pub struct Bar(Option<(Sender<()>, JoinHandle<()>)>);

impl Bar {
    pub fn of(progress: &Progress) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%  {eta} left");
        let bar = ProgressBar::new(STEPS).with_style(style.unwrap_or(ProgressStyle::default_bar()));
        if bar.is_hidden() {
            return Self(None);
        }
        let (progress, (alive, dropped)) = (progress.clone(), channel());
        let draw = move || {
            while dropped.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout)
            {
                let (stage, share) = progress.now();
                if stage != bar.message() {
                    bar.reset();
                    bar.set_message(stage);
                }
                bar.set_position((STEPS as f64 * share) as u64);
            }
            bar.finish_and_clear();
        };
        let thread = std::thread::Builder::new().name("bar".into()).spawn(draw);
        Self(thread.ok().map(|thread| (alive, thread)))
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.0.take() {
            drop(alive);
            thread.join().ok();
        }
    }
}
