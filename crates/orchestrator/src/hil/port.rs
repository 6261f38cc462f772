//! The rings to and from the UDP socket. The socket lives on a tokio thread, or is polled in between by the
//! thread that uses the rings.

use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Waker, ready};
use std::thread::JoinHandle;

use atomic_waker::AtomicWaker;
use num_complex::Complex32;
use rtrb::{Consumer, Producer, RingBuffer};

use super::socket::{MAX_DATAGRAM, Socket, bind, is_passing};
use crate::control::cores;
use crate::plan::RadioPlan;

/// In a ring, each datagram follows its length.
const PREFIX: usize = size_of::<u16>();
const INCOMING_BYTES: usize = 8 << 20;
/// Datagrams that go one way before the other has its turn.
const BATCH: usize = 32;
/// The most that one call sends: what fits an IP packet, after its headers.
const MAX_JOINED_BYTES: usize = 65_000;

#[derive(Default)]
pub(super) struct Status {
    waker: AtomicWaker,
    closing: AtomicBool,
    /// Datagrams from other hosts, and the first such host.
    pub(super) foreign: AtomicU64,
    pub(super) stranger: OnceLock<IpAddr>,
    /// Datagrams that found the ring full.
    pub(super) overflowed: AtomicU64,
    /// Whether several datagrams go out in one call. The system may refuse that at any time.
    pub(super) batching: AtomicBool,
    /// What the socket cannot go on after.
    pub(super) error: OnceLock<io::Error>,
}

/// Puts a datagram that starts at `PREFIX` in `buffer` into a ring, if it has room.
fn push(ring: &mut Producer<u8>, buffer: &mut [u8], len: usize) -> bool {
    buffer[..PREFIX].copy_from_slice(&(len as u16).to_ne_bytes());
    ring.push_entire_slice(&buffer[..PREFIX + len]).is_ok()
}

/// Moves a ring's next datagram to `buffer`, and returns its length.
fn pop(ring: &mut Consumer<u8>, buffer: &mut [u8]) -> Option<usize> {
    let mut prefix = [0; PREFIX];
    ring.pop_entire_slice(&mut prefix).ok()?;
    let len = usize::from(u16::from_ne_bytes(prefix));
    ring.pop_entire_slice(&mut buffer[..len])
        .expect("a datagram is pushed with its length");
    Some(len)
}

/// The DSP thread's end. It never blocks, locks or allocates.
pub(super) struct Port {
    outgoing: Producer<u8>,
    incoming: Consumer<u8>,
    buffer: Vec<u8>,
    payload_bytes: usize,
    pub(super) status: Arc<Status>,
    pub(super) granted_bytes: usize,
    /// One of the two is present.
    thread: Option<JoinHandle<()>>,
    pump: Option<Pump>,
}

impl Port {
    pub(super) fn open(radio: &RadioPlan) -> io::Result<Self> {
        let (socket, granted_bytes) = bind(radio.listen, radio.keys.socket_buffer_bytes)?;
        socket.set_nonblocking(true)?;
        let payload_bytes = radio.keys.payload_bytes;
        let (outgoing, to_send) =
            RingBuffer::new((PREFIX + payload_bytes) * (4 * radio.group.datagrams + 128));
        let (received, incoming) = RingBuffer::new(INCOMING_BYTES);
        let status = Arc::new(Status::default());
        let buffer = || vec![0; PREFIX + MAX_DATAGRAM];
        let pump = Pump {
            socket: Socket::Polled(socket),
            radio: radio.send_to,
            to_send,
            received,
            payload_bytes,
            unsent: 0..0,
            outbox: buffer(),
            inbox: buffer(),
            status: status.clone(),
        };
        if radio.keys.batch_sends.0 == Some(true) {
            pump.try_batching();
        }
        let mut port = Self {
            outgoing,
            incoming,
            buffer: buffer(),
            payload_bytes,
            status,
            granted_bytes,
            thread: None,
            pump: Some(pump),
        };
        if radio.keys.busy_poll.0 == Some(false) {
            port.start_thread()?;
        }
        Ok(port)
    }

    /// Makes the choices that the scenario leaves open. Until then the socket is polled.
    ///
    /// A polled socket is not read while its thread computes or sleeps. So it needs a radio that speaks only when
    /// spoken to, room for all that is away, and another core for the kernel.
    pub(super) fn settle(&mut self, radio: &RadioPlan, has_clock: bool) -> io::Result<()> {
        let session = &radio.session;
        let away_bytes = session.window_rows * session.inbound.channels * size_of::<Complex32>();
        let can_poll = !has_clock && self.granted_bytes >= away_bytes && cores() > 1;
        if !radio.keys.busy_poll.0.unwrap_or(can_poll) {
            return self.start_thread();
        }
        // On a thread of its own, batching gains little rate and costs latency.
        if let (Some(pump), None) = (&self.pump, radio.keys.batch_sends.0) {
            pump.try_batching();
        }
        Ok(())
    }

    /// Hands the socket to tokio, unless that has it.
    fn start_thread(&mut self) -> io::Result<()> {
        let Some(mut pump) = self.pump.take() else {
            return Ok(());
        };
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .build()?;
        pump.socket = pump.socket.woken_by(&runtime)?;
        let serve = move || {
            runtime.block_on(async {
                // tokio allocates the first time that a task yields, which must not be in mid-run.
                tokio::task::yield_now().await;
                poll_fn(|context| pump.poll(context)).await
            })
        };
        self.thread = Some(
            std::thread::Builder::new()
                .name("socket".into())
                .spawn(serve)?,
        );
        Ok(())
    }

    pub(super) fn is_polled(&self) -> bool {
        self.pump.is_some()
    }

    /// Serves a socket that has no thread, and says whether a datagram went either way.
    pub(super) fn serve(&mut self) -> bool {
        self.pump
            .as_mut()
            .is_some_and(|pump| pump.step(&mut Context::from_waker(Waker::noop())))
    }

    /// The datagrams that can be queued.
    pub(super) fn room(&self) -> usize {
        self.outgoing.slots() / (PREFIX + self.payload_bytes)
    }

    /// Queues a datagram that there is room for. It leaves after the next [`flush`](Self::flush).
    pub(super) fn send(&mut self, datagram: &[u8]) {
        self.buffer[PREFIX..][..datagram.len()].copy_from_slice(datagram);
        assert!(
            push(&mut self.outgoing, &mut self.buffer, datagram.len()),
            "room is checked first"
        );
    }

    pub(super) fn flush(&self) {
        self.status.waker.wake();
    }

    pub(super) fn receive(&mut self) -> Option<&[u8]> {
        pop(&mut self.incoming, &mut self.buffer).map(|len| &self.buffer[..len])
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.status.closing.store(true, Relaxed);
        self.flush();
        // A panic there has already shown as a silent radio.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// The socket's end.
struct Pump {
    socket: Socket,
    radio: SocketAddr,
    to_send: Consumer<u8>,
    received: Producer<u8>,
    payload_bytes: usize,
    /// The datagrams in `outbox` that have yet to go. All but the last are of the full size.
    unsent: Range<usize>,
    outbox: Vec<u8>,
    inbox: Vec<u8>,
    status: Arc<Status>,
}

impl Pump {
    fn try_batching(&self) {
        let is_granted = self.socket.set_segment(self.payload_bytes);
        self.status.batching.store(is_granted, Relaxed);
    }

    /// Works until there is nothing to do, or until tokio's budget for one poll is used up.
    fn poll(&mut self, context: &mut Context) -> Poll<()> {
        self.status.waker.register(context.waker());
        while !self.status.closing.load(Relaxed) && self.status.error.get().is_none() {
            if !self.step(context) {
                return Poll::Pending;
            }
        }
        Poll::Ready(())
    }

    /// Sends and then receives a batch, and says whether anything was possible.
    fn step(&mut self, context: &mut Context) -> bool {
        let mut moved = false;
        for attempt in [Self::send, Self::receive] {
            for _ in 0..BATCH {
                let outcome = attempt(self, context);
                if !self.was_made(outcome) {
                    break;
                }
                moved = true;
            }
        }
        moved
    }

    /// Whether the attempt was made. An error that will not pass is kept, and ends the run.
    fn was_made(&self, attempt: Poll<io::Result<()>>) -> bool {
        let Poll::Ready(result) = attempt else {
            return false;
        };
        if let Some(error) = result.err().filter(|error| !is_passing(error)) {
            self.status.error.get_or_init(|| error);
        }
        true
    }

    /// Takes a datagram from the ring, or as many as one call can send.
    fn load(&mut self, batching: bool) {
        let most = if batching {
            BATCH.min(MAX_JOINED_BYTES / self.payload_bytes).max(1)
        } else {
            1
        };
        self.unsent = 0..0;
        for _ in 0..most {
            let len = pop(&mut self.to_send, &mut self.outbox[self.unsent.end..]).unwrap_or(0);
            self.unsent.end += len;
            if len < self.payload_bytes {
                break;
            }
        }
    }

    fn send(&mut self, context: &mut Context) -> Poll<io::Result<()>> {
        let batching = self.status.batching.load(Relaxed);
        if self.unsent.is_empty() {
            self.load(batching);
        }
        let len = if batching {
            self.unsent.len()
        } else {
            self.unsent.len().min(self.payload_bytes)
        };
        if len == 0 {
            return Poll::Pending;
        }
        let result = ready!(self.socket.poll_send(
            context,
            &self.outbox[self.unsent.start..][..len],
            self.radio
        ));
        // Only a send shows that the interface or its MTU cannot do it. The datagrams then go one by one.
        if batching
            && result.as_ref().is_err_and(|error| !is_passing(error))
            && self.socket.set_segment(0)
        {
            self.status.batching.store(false, Relaxed);
            return Poll::Ready(Ok(()));
        }
        self.unsent.start += len;
        Poll::Ready(result.map(drop))
    }

    fn receive(&mut self, context: &mut Context) -> Poll<io::Result<()>> {
        let (len, from) = ready!(self.socket.poll_receive(context, &mut self.inbox[PREFIX..]))?;
        if from.ip() != self.radio.ip() {
            self.status.foreign.fetch_add(1, Relaxed);
            self.status.stranger.get_or_init(|| from.ip());
        } else if !push(&mut self.received, &mut self.inbox, len) {
            self.status.overflowed.fetch_add(1, Relaxed);
        }
        Poll::Ready(Ok(()))
    }
}
