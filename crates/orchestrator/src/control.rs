//! How a caller steers a run and watches it.

use std::any::Any;
use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// How often a run reports progress and looks for an interrupt.
pub(crate) const TICK: Duration = Duration::from_millis(50);

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

/// How far a run has come.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Progress {
    /// Symbols done, over all points.
    pub done: u64,
    /// Symbols planned, over all points.
    pub total: u64,
    /// Present while a point streams: in real time, through a radio or into a recording.
    pub live: Option<Live>,
}

/// The point that is streaming, at a glance.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Live {
    /// Symbols a second, over the last half second or so.
    pub rate_hz: f64,
    /// Payload symbols decoded so far.
    pub symbols: u64,
    /// Those with an error.
    pub symbol_errors: u64,
    /// Frames lost so far.
    pub lost_frames: u64,
    /// The mean end-to-end latency of the frames in the last half second or so, if any was decoded.
    pub latency: Option<Duration>,
    /// The share of the frame buffers that is under way. At 1 the rings are full.
    pub ring_fill: f64,
    /// With a radio, whether intact frames are coming back.
    pub radio_locked: Option<bool>,
}

/// A request to stop, shared by its clones.
#[derive(Debug, Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// An interrupt that Ctrl-C and SIGTERM raise, from now until the process ends.
    pub fn on_signals() -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .build()?;
        let signalled = {
            let _context = runtime.enter();
            signalled()?
        };
        let interrupt = Self::default();
        let raised = interrupt.clone();
        std::thread::Builder::new()
            .name("signals".into())
            .spawn(move || {
                runtime.block_on(signalled);
                raised.raise();
            })?;
        Ok(interrupt)
    }

    /// Asks the run to stop.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether a stop was asked for.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Installs the handlers at once, so that no signal is missed before the future is first polled.
#[cfg(unix)]
fn signalled() -> io::Result<impl Future<Output = ()> + use<>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (
        signal(SignalKind::interrupt())?,
        signal(SignalKind::terminate())?,
    );
    Ok(std::future::poll_fn(move |context| {
        match interrupt.poll_recv(context) {
            std::task::Poll::Pending => terminate.poll_recv(context).map(drop),
            ready => ready.map(drop),
        }
    }))
}

#[cfg(not(unix))]
fn signalled() -> io::Result<impl Future<Output = ()> + use<>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}

/// Says why a worker died.
pub(crate) fn death_notice(who: &str, panic: &(dyn Any + Send)) -> String {
    let text = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    format!("the {who} died: {}", text.unwrap_or("no reason was given"))
}
