//! The system calls on a UDP socket.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::task::{Context, Poll};

use socket2::{Domain, Type};
use tokio::io::ReadBuf;

pub(crate) const MAX_DATAGRAM: usize = 65_535;

/// Binds exactly `address`, and returns the receive buffer that the system granted.
pub(crate) fn bind(
    address: SocketAddr,
    buffer_bytes: usize,
) -> io::Result<(std::net::UdpSocket, usize)> {
    let socket = socket2::Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    // A system may refuse a size instead of capping it. The size granted is reported either way.
    let _ = socket.set_recv_buffer_size(buffer_bytes);
    socket.bind(&address.into())?;
    // Linux reports twice the room, as it counts its own bookkeeping.
    let granted = socket.recv_buffer_size()? / if cfg!(target_os = "linux") { 2 } else { 1 };
    Ok((socket.into(), granted))
}

/// An error that a network gives when the far end is not there yet, or is busy. It loses one call's datagrams.
pub(crate) fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind(),
        ConnectionRefused | ConnectionReset | HostUnreachable | Interrupted | WouldBlock | TimedOut
    )
}

pub(super) enum Socket {
    Tokio(tokio::net::UdpSocket),
    /// It does not block, and wakes nobody.
    Polled(std::net::UdpSocket),
}

fn unless_blocked<T>(result: io::Result<T>) -> Poll<io::Result<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Poll::Pending,
        result => Poll::Ready(result),
    }
}

impl Socket {
    pub(super) fn woken_by(self, runtime: &tokio::runtime::Runtime) -> io::Result<Self> {
        let Self::Polled(socket) = self else {
            return Ok(self);
        };
        let _context = runtime.enter();
        tokio::net::UdpSocket::from_std(socket).map(Self::Tokio)
    }

    /// Has the system cut whatever is sent into datagrams of `bytes`, or stop that for 0. Says whether it agreed.
    #[cfg(target_os = "linux")]
    pub(super) fn set_segment(&self, bytes: usize) -> bool {
        use nix::sys::socket::{setsockopt, sockopt::UdpGsoSegment};
        match self {
            Self::Tokio(socket) => setsockopt(socket, UdpGsoSegment, &(bytes as i32)),
            Self::Polled(socket) => setsockopt(socket, UdpGsoSegment, &(bytes as i32)),
        }
        .is_ok()
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn set_segment(&self, _: usize) -> bool {
        false
    }

    pub(super) fn poll_send(
        &self,
        context: &mut Context,
        datagram: &[u8],
        to: SocketAddr,
    ) -> Poll<io::Result<usize>> {
        match self {
            Self::Tokio(socket) => socket.poll_send_to(context, datagram, to),
            Self::Polled(socket) => unless_blocked(socket.send_to(datagram, to)),
        }
    }

    pub(super) fn poll_receive(
        &self,
        context: &mut Context,
        buffer: &mut [u8],
    ) -> Poll<io::Result<(usize, SocketAddr)>> {
        match self {
            Self::Tokio(socket) => {
                let mut datagram = ReadBuf::new(buffer);
                socket
                    .poll_recv_from(context, &mut datagram)
                    .map_ok(|from| (datagram.filled().len(), from))
            }
            Self::Polled(socket) => unless_blocked(socket.recv_from(buffer)),
        }
    }
}
