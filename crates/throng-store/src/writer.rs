//! All the tables, written on a thread of their own so that encoding overlaps with the engine.

use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::JoinHandle;

use anyhow::{Result, anyhow};
use throng_site::Site;
use throng_site::span::Span;
use throng_tracker::{PERSONAL_TABLES, Rows, TABLES, with_tables};

use super::Disk;
use super::columns::Row;
use super::table::Table;

/// Rows are handed over in batches of about this many. When four batches wait, the engine does too.
const BATCH_ROWS: usize = 4096;
const QUEUE: usize = 4;

type Job = Box<dyn FnOnce() -> Result<()> + Send>;

#[expect(
    clippy::large_enum_variant,
    reason = "nearly every order is the large one"
)]
enum Order {
    Write(Rows),
    FinishThen(Job),
}

macro_rules! define_append {
    ($($name:ident: $row:ident),*) => {
        /// `tables` are in the order of [`TABLES`].
        fn append(tables: &mut [Table], rows: &Rows) -> Result<()> {
            let mut tables = tables.iter_mut();
            $(tables.next().map(|table| table.append(&rows.$name)).transpose()?;)*
            Ok(())
        }

        fn drop_personal(rows: &mut Rows) {
            $(if PERSONAL_TABLES.contains(&stringify!($name)) {
                rows.$name.clear();
            })*
        }

        /// Drops the rows of the ticks outside a span.
        pub fn retain_within(rows: &mut Rows, span: Span) {
            $(rows.$name.retain(|row| span.contains(row.tick()));)*
        }
    };
}
with_tables!(define_append);

pub struct Writer {
    keeps_paths: bool,
    rows: Rows,
    orders: SyncSender<Order>,
    emptied: Receiver<Rows>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Writer {
    pub fn open(out: &Path, site: &Site, disk: &Disk) -> Result<Self> {
        let mut tables = TABLES
            .iter()
            .map(|table| Table::open(out, table, site, disk.clone()))
            .collect::<Result<Vec<_>>>()?;

        let out = out.to_owned();
        let ((orders, inbox), (give_back, emptied)) = (sync_channel(QUEUE), channel());
        let thread = std::thread::Builder::new()
            .name("tables".into())
            .spawn(move || {
                for order in inbox {
                    match order {
                        Order::Write(mut rows) => {
                            append(&mut tables, &rows)?;
                            rows.clear();
                            give_back.send(rows).ok();
                        }
                        Order::FinishThen(job) => tables
                            .iter_mut()
                            .try_for_each(Table::finish)
                            .and_then(|()| job())?,
                    }
                }
                super::table::tidy(&out);
                Ok(())
            })?;
        Ok(Self {
            keeps_paths: site.storage.paths,
            rows: Rows::default(),
            orders,
            emptied,
            thread: Some(thread),
        })
    }

    /// Takes a tick's rows, and hands them over once there are enough.
    pub fn take(&mut self, tick: &mut Rows) -> Result<()> {
        if !self.keeps_paths {
            drop_personal(tick);
        }
        self.rows.append(tick);
        if self.rows.counts().iter().sum::<usize>() >= BATCH_ROWS {
            self.flush()
        } else {
            self.check()
        }
    }

    /// Finishes the open files, and then runs `job`, both in the background.
    pub fn finish_then(&mut self, job: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        self.flush()?;
        self.send(Order::FinishThen(Box::new(job)))
    }

    /// Waits for all that was handed over. Files that were not told to finish stay unfinished.
    pub fn close(mut self) -> Result<()> {
        self.stop()
    }

    /// Fails if the thread has.
    pub fn check(&mut self) -> Result<()> {
        if self
            .thread
            .as_ref()
            .is_some_and(|thread| !thread.is_finished())
        {
            Ok(())
        } else {
            self.failure()
        }
    }

    fn flush(&mut self) -> Result<()> {
        let rows = std::mem::replace(&mut self.rows, self.emptied.try_recv().unwrap_or_default());
        self.send(Order::Write(rows))
    }

    fn send(&mut self, order: Order) -> Result<()> {
        self.orders.send(order).or_else(|_| self.failure())
    }

    fn failure(&mut self) -> Result<()> {
        self.stop()
            .and(Err(anyhow!("the tables can no longer be written")))
    }

    fn stop(&mut self) -> Result<()> {
        self.orders = sync_channel(0).0;
        self.thread.take().map_or(Ok(()), |thread| {
            thread
                .join()
                .unwrap_or_else(|_| Err(anyhow!("the thread that writes the tables panicked")))
        })
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.stop().ok();
    }
}
