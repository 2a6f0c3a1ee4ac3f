//! Connections count as open files. They are rationed, so that the journal and the tables can
//! always open theirs.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::serve::Listener;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, Sleep};

/// Enough for the most sensors twice over, as when all reconnect before their old connections have
/// timed out.
const WANTED_FILES: u64 = 16_384;
/// An HTTP connection on which nothing has been sent for so long is closed. Twice Prometheus's
/// usual period.
const IDLE: Duration = Duration::from_secs(30);

static OPEN_FILES: LazyLock<usize> = LazyLock::new(|| raise_limit().min(WANTED_FILES) as usize);

/// Shells and systemd start a process at 1,024, and let it ask for more. Returns the limit that
/// then holds.
#[cfg(unix)]
fn raise_limit() -> u64 {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let limit = getrlimit(Resource::Nofile);
    let [current, maximum] = [limit.current, limit.maximum].map(|files| files.unwrap_or(u64::MAX));
    let raised = WANTED_FILES.min(maximum).max(current);
    setrlimit(
        Resource::Nofile,
        Rlimit {
            current: Some(raised),
            ..limit
        },
    )
    .map_or(current, |()| raised)
}

#[cfg(not(unix))]
fn raise_limit() -> u64 {
    WANTED_FILES
}

pub fn most_broker_clients() -> usize {
    *OPEN_FILES / 2
}

/// An HTTP listener that leaves further callers waiting while it has its share of connections.
pub struct Rationed {
    listener: TcpListener,
    places: Arc<Semaphore>,
}

impl Rationed {
    pub fn new(listener: TcpListener) -> Self {
        Self {
            listener,
            places: Arc::new(Semaphore::new(*OPEN_FILES / 8)),
        }
    }
}

impl Listener for Rationed {
    type Io = Admitted;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Admitted, SocketAddr) {
        let place = Arc::clone(&self.places).acquire_owned().await.ok();
        let (stream, address) = Listener::accept(&mut self.listener).await;
        (
            Admitted {
                stream,
                idle: Box::pin(tokio::time::sleep(IDLE)),
                _place: place,
            },
            address,
        )
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

pub struct Admitted {
    stream: TcpStream,
    /// Only an answer winds it up again, so a request that is sent byte by byte does not.
    idle: Pin<Box<Sleep>>,
    _place: Option<OwnedSemaphorePermit>,
}

impl Admitted {
    fn unless_idle<T>(
        &mut self,
        context: &mut Context<'_>,
        outcome: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if outcome.is_pending() {
            self.idle
                .as_mut()
                .poll(context)
                .map(|()| Err(io::ErrorKind::TimedOut.into()))
        } else {
            outcome
        }
    }
}

impl AsyncRead for Admitted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let outcome = Pin::new(&mut self.stream).poll_read(context, into);
        self.unless_idle(context, outcome)
    }
}

impl AsyncWrite for Admitted {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.stream).poll_write(context, bytes);
        if outcome.is_ready() {
            self.idle.as_mut().reset(Instant::now() + IDLE);
        }
        self.unless_idle(context, outcome)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
