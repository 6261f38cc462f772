//! The UDP socket. It lives on a tokio thread, and datagrams go to and from it over rings.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::thread::JoinHandle;

use atomic_waker::AtomicWaker;
use rtrb::{Consumer, Producer, RingBuffer};
use socket2::{Domain, Socket, Type};
use tokio::io::ReadBuf;

use crate::plan::RadioPlan;

pub(super) const MAX_DATAGRAM: usize = 65_535;
/// In a ring, each datagram follows its length.
const PREFIX: usize = size_of::<u16>();
const INCOMING_BYTES: usize = 8 << 20;
/// Datagrams sent before the socket is read again.
const SEND_BATCH: usize = 16;

/// Binds exactly `address`, and returns the receive buffer that the system granted.
pub(super) fn bind(address: SocketAddr, buffer_bytes: usize) -> io::Result<(std::net::UdpSocket, usize)> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    // A system may refuse a size instead of capping it. The size granted is reported either way.
    let _ = socket.set_recv_buffer_size(buffer_bytes);
    socket.bind(&address.into())?;
    // Linux reports twice the room, as it counts its own bookkeeping.
    let granted = socket.recv_buffer_size()? / if cfg!(target_os = "linux") { 2 } else { 1 };
    Ok((socket.into(), granted))
}

/// An error that a network gives when the far end is not there yet, or is busy. It loses one datagram.
pub(super) fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind(),
        ConnectionRefused | ConnectionReset | HostUnreachable | Interrupted | WouldBlock | TimedOut
    )
}

#[derive(Default)]
pub(super) struct Status {
    waker: AtomicWaker,
    closing: AtomicBool,
    /// Datagrams from other hosts, and the first such host.
    pub(super) foreign: AtomicU64,
    pub(super) stranger: OnceLock<IpAddr>,
    /// Datagrams that found the ring full.
    pub(super) overflowed: AtomicU64,
    /// What ended the socket's thread.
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
    ring.pop_entire_slice(&mut buffer[..len]).expect("a datagram is pushed with its length");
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
    thread: Option<JoinHandle<()>>,
}

impl Port {
    pub(super) fn open(radio: &RadioPlan) -> io::Result<Self> {
        let (socket, granted_bytes) = bind(radio.listen, radio.keys.socket_buffer_bytes)?;
        socket.set_nonblocking(true)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let socket = {
            let _context = runtime.enter();
            tokio::net::UdpSocket::from_std(socket)?
        };
        let payload_bytes = radio.keys.payload_bytes;
        let (outgoing, to_send) =
            RingBuffer::new((PREFIX + payload_bytes) * (4 * radio.group.datagrams + 128));
        let (received, incoming) = RingBuffer::new(INCOMING_BYTES);
        let status = Arc::new(Status::default());
        let buffer = || vec![0; PREFIX + MAX_DATAGRAM];
        let mut pump = Pump {
            socket,
            radio: radio.send_to,
            to_send,
            received,
            unsent: None,
            outbox: buffer(),
            inbox: buffer(),
            status: status.clone(),
        };
        let thread = std::thread::Builder::new().name("socket".into()).spawn(move || {
            if let Err(error) = runtime.block_on(poll_fn(|context| pump.poll(context))) {
                pump.status.error.get_or_init(|| error);
            }
        })?;
        Ok(Self {
            outgoing,
            incoming,
            buffer: buffer(),
            payload_bytes,
            status,
            granted_bytes,
            thread: Some(thread),
        })
    }

    pub(super) fn has_room(&self, datagrams: usize) -> bool {
        self.outgoing.slots() >= datagrams * (PREFIX + self.payload_bytes)
    }

    /// Queues a datagram that there is room for. It leaves after the next [`flush`](Self::flush).
    pub(super) fn send(&mut self, datagram: &[u8]) {
        self.buffer[PREFIX..][..datagram.len()].copy_from_slice(datagram);
        assert!(push(&mut self.outgoing, &mut self.buffer, datagram.len()), "room is checked first");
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
    socket: tokio::net::UdpSocket,
    radio: SocketAddr,
    to_send: Consumer<u8>,
    received: Producer<u8>,
    /// The length of a datagram in `outbox` that the socket had no room for.
    unsent: Option<usize>,
    outbox: Vec<u8>,
    inbox: Vec<u8>,
    status: Arc<Status>,
}

impl Pump {
    fn poll(&mut self, context: &mut Context) -> Poll<io::Result<()>> {
        self.status.waker.register(context.waker());
        if self.status.closing.load(Relaxed) {
            return Poll::Ready(Ok(()));
        }
        self.send(context)?;
        self.receive(context)?;
        Poll::Pending
    }

    fn send(&mut self, context: &mut Context) -> io::Result<()> {
        for _ in 0..SEND_BATCH {
            let Some(len) = self.unsent.take().or_else(|| pop(&mut self.to_send, &mut self.outbox)) else {
                return Ok(());
            };
            match self.socket.poll_send_to(context, &self.outbox[..len], self.radio) {
                Poll::Ready(Err(error)) if !is_passing(&error) => return Err(error),
                Poll::Ready(_) => {}
                Poll::Pending => {
                    self.unsent = Some(len);
                    return Ok(());
                }
            }
        }
        context.waker().wake_by_ref();
        Ok(())
    }

    /// Ends when the socket is empty, or when tokio's budget for one poll is used up.
    fn receive(&mut self, context: &mut Context) -> io::Result<()> {
        loop {
            let mut datagram = ReadBuf::new(&mut self.inbox[PREFIX..]);
            match (self.socket.poll_recv_from(context, &mut datagram), datagram.filled().len()) {
                (Poll::Pending, _) => return Ok(()),
                (Poll::Ready(Err(error)), _) if is_passing(&error) => {}
                (Poll::Ready(Err(error)), _) => return Err(error),
                (Poll::Ready(Ok(from)), _) if from.ip() != self.radio.ip() => {
                    self.status.foreign.fetch_add(1, Relaxed);
                    self.status.stranger.get_or_init(|| from.ip());
                }
                (Poll::Ready(Ok(_)), len) => {
                    if !push(&mut self.received, &mut self.inbox, len) {
                        self.status.overflowed.fetch_add(1, Relaxed);
                    }
                }
            }
        }
    }
}
