//! Datagrams that are kept as they came, until it is known how to read them.

const PREFIX: usize = size_of::<u32>();
/// More than a UDP datagram can carry.
const LARGEST: usize = 1 << 16;

/// A queue of datagrams that never grows. Its room comes back once it is empty.
#[derive(Debug)]
pub(super) struct Held {
    /// Each datagram follows its length.
    bytes: Vec<u8>,
    next: usize,
}

impl Held {
    /// It is full once it has more than `bytes`.
    pub(super) fn new(bytes: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(bytes + PREFIX + LARGEST),
            next: 0,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.next == self.bytes.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes.capacity() - self.bytes.len() < PREFIX + LARGEST
    }

    /// Says whether there was room.
    pub(super) fn push(&mut self, datagram: &[u8]) -> bool {
        if self.is_empty() {
            self.bytes.clear();
            self.next = 0;
        }
        let fits = self.bytes.len() + PREFIX + datagram.len() <= self.bytes.capacity();
        if fits {
            self.bytes.extend((datagram.len() as u32).to_ne_bytes());
            self.bytes.extend_from_slice(datagram);
        }
        fits
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.bytes[self.next..];
        std::iter::from_fn(move || {
            let (prefix, after) = rest.split_first_chunk()?;
            let (datagram, later) = after.split_at(u32::from_ne_bytes(*prefix) as usize);
            rest = later;
            Some(datagram)
        })
    }

    pub(super) fn pop(&mut self) -> Option<&[u8]> {
        let prefix = self.bytes[self.next..].first_chunk()?;
        let start = self.next + PREFIX;
        let place = start..start + u32::from_ne_bytes(*prefix) as usize;
        self.next = place.end;
        Some(&self.bytes[place])
    }
}
