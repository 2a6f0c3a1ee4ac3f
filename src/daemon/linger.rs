//! Group commit: a sync costs far more than a message, so a steady stream waits a moment to share one.

use std::time::{Duration, Instant};

use tokio::sync::mpsc::Receiver;

/// One sync covers at most so many messages.
pub const GROUP: usize = 500;
/// A group waits twice for so long, which is little beside the wait for late frames.
const NAP: Duration = Duration::from_millis(5);
/// After waiting in vain it waits for none for so long, so that it loses a twentieth of its time at most.
const RESPITE: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Linger {
    in_vain: Option<Instant>,
}

impl Linger {
    pub fn fill<T>(&mut self, group: &mut Vec<T>, arrivals: &mut Receiver<T>) {
        self.fill_with(group, arrivals, Instant::now(), || std::thread::sleep(NAP));
    }

    /// If the second nap brings nothing, the stream is thin, or the broker waits for the
    /// acknowledgements.
    fn fill_with<T>(
        &mut self,
        group: &mut Vec<T>,
        arrivals: &mut Receiver<T>,
        now: Instant,
        mut nap: impl FnMut(),
    ) {
        if self.in_vain.is_some_and(|time| now - time < RESPITE) {
            return;
        }
        for _ in 0..2 {
            let before = group.len();
            if before >= GROUP {
                return;
            }
            nap();
            group.extend(std::iter::from_fn(|| arrivals.try_recv().ok()).take(GROUP - before));
            self.in_vain = (group.len() == before).then_some(now);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The size of each group and the naps that it took, if one starts every 10 ms and each nap
    /// brings what `comes` says.
    fn groups(comes: impl Fn(usize) -> usize) -> Vec<(usize, usize)> {
        let ((sender, mut arrivals), start) = (tokio::sync::mpsc::channel(100_000), Instant::now());
        let mut linger = Linger::default();
        let group = |number: u32| {
            let (mut group, mut naps) = (vec![()], 0);
            linger.fill_with(&mut group, &mut arrivals, start + 2 * NAP * number, || {
                (0..comes(naps)).for_each(|_| sender.try_send(()).unwrap());
                naps += 1;
            });
            (group.len(), naps)
        };
        (0..40).map(group).collect()
    }

    #[test]
    fn a_steady_stream_shares_its_syncs() {
        assert_eq!(groups(|_| 6), [(13, 2); 40]);
        assert_eq!(groups(|_| 600), [(GROUP, 1); 40]);
    }

    #[test]
    fn a_broker_that_waits_for_acknowledgements_is_hardly_held_up() {
        let naps = groups(|nap| if nap == 0 { 19 } else { 0 });
        assert_eq!(naps.iter().filter(|group| group.1 > 0).count(), 2);
    }
}
