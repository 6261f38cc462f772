//! Reads forwards through a part of a file, plain or deflated, in bounded memory.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::Crc;
use flate2::bufread::{DeflateDecoder, ZlibDecoder};

use crate::error::{Fault, Result, damaged};
use crate::limits::{DEFLATE_RATIO, MAX_INFLATED_BYTES};

/// Reading ahead starts small, which suits headers, and doubles while the reads follow one another.
const MIN_AHEAD: usize = 512;
const MAX_AHEAD: usize = 128 << 10;
/// This many bytes are worth reading for the sake of a checksum alone.
const CHEAP_BYTES: u64 = 16 << 20;

/// Bytes that are asked for at offsets that never go back.
pub(crate) trait Bytes {
    fn at(&mut self, offset: u64, len: usize) -> Result<&[u8]>;

    fn array<const N: usize>(&mut self, offset: u64) -> Result<[u8; N]> {
        let bytes = self.at(offset, N)?;
        Ok(std::array::from_fn(|i| bytes[i]))
    }
}

impl Bytes for &[u8] {
    #[inline(always)]
    fn at(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        let rest = usize::try_from(offset).ok().and_then(|at| self.get(at..));
        rest.and_then(|rest| rest.get(..len)).ok_or_else(ends_early)
    }
}

fn ends_early() -> Fault {
    damaged("its data end early")
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Packing {
    Plain,
    Deflate,
    Zlib,
}

/// A run of bytes in a file, and what it is declared to unpack to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    pub start: u64,
    pub stored_len: u64,
    pub packing: Packing,
    pub len: u64,
    pub crc: Option<u32>,
}

impl Extent {
    pub(crate) fn plain(start: u64, len: u64) -> Self {
        Self {
            start,
            stored_len: len,
            packing: Packing::Plain,
            len,
            crc: None,
        }
    }

    /// Checks the declared sizes against each other and against the file's.
    pub(crate) fn check(&self, file_len: u64) -> Result<()> {
        if self.start.saturating_add(self.stored_len) > file_len {
            return Err(ends_early());
        }
        let possible = match self.packing {
            Packing::Plain => self.len == self.stored_len,
            _ => self.len <= self.stored_len.saturating_mul(DEFLATE_RATIO),
        };
        if !possible {
            return Err(damaged("it declares more data than it can hold"));
        }
        Ok(())
    }

    /// Refuses to unpack as far as `end` if that is past the limit.
    pub(crate) fn check_reach(&self, end: u64) -> Result<()> {
        if self.packing != Packing::Plain && end > MAX_INFLATED_BYTES {
            return Err(Fault::Inflation);
        }
        Ok(())
    }
}

/// A range of a file, with a position of its own.
struct Section<'a> {
    file: &'a File,
    at: u64,
    end: u64,
}

impl Read for Section<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.at))?;
        let left = self.end.saturating_sub(self.at);
        let count = self.file.take(left).read(buffer)?;
        self.at += count as u64;
        Ok(count)
    }
}

/// The `len` bytes of `file` from `start`. The caller has bounded `len`.
pub(crate) fn read_range(mut file: &File, start: u64, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The unpacked bytes of an extent.
pub(crate) struct Stream<'a> {
    file: &'a File,
    extent: Extent,
    input: Box<dyn Read + 'a>,
    /// The last bytes that were taken from the input, and the offset of the first of them.
    window: Vec<u8>,
    start: u64,
    ahead: usize,
    /// The sum of all that was taken, unless a seek has left some out.
    crc: Option<Crc>,
}

impl<'a> Stream<'a> {
    pub(crate) fn new(file: &'a File, extent: Extent) -> Self {
        Self {
            file,
            extent,
            input: input(file, &extent, 0),
            window: Vec::new(),
            start: 0,
            ahead: MIN_AHEAD,
            crc: extent.crc.map(|_| Crc::new()),
        }
    }

    /// Verifies the length and the checksum, unless that takes more than the reading so far did.
    pub(crate) fn finish(mut self) -> Result<()> {
        let has_sum = self.crc.is_some() || self.extent.packing == Packing::Zlib;
        let rest = self.extent.len - self.end();
        if !has_sum || rest > self.end().max(CHEAP_BYTES) {
            return Ok(());
        }
        self.pass(self.extent.len)?;
        // The zlib decoder checks its own sum when it meets the end.
        if self.input.read(&mut [0])? != 0 {
            return Err(damaged("it unpacks to more than it declares"));
        }
        if self.crc.map(|crc| crc.sum()) != self.extent.crc {
            return Err(damaged("a checksum does not match"));
        }
        Ok(())
    }

    fn end(&self) -> u64 {
        self.start + self.window.len() as u64
    }

    #[cold]
    fn refill(&mut self, offset: u64, len: usize) -> Result<()> {
        if offset < self.start || offset.saturating_add(len as u64) > self.extent.len {
            return Err(ends_early());
        }
        let gap = offset.saturating_sub(self.end());
        let keeps_sum = self.crc.is_some() && self.extent.len <= CHEAP_BYTES;
        if self.extent.packing == Packing::Plain && gap > 8 * MIN_AHEAD as u64 && !keeps_sum {
            self.seek(offset);
        }
        self.pass(offset)?;
        self.window.drain(..(offset - self.start) as usize);
        self.start = offset;
        let wanted = (len.max(self.ahead) as u64).min(self.extent.len - offset);
        self.ahead = MAX_AHEAD.min(2 * self.ahead);
        self.take((wanted as usize).saturating_sub(self.window.len()))
    }

    fn seek(&mut self, offset: u64) {
        self.input = input(self.file, &self.extent, offset);
        self.window.clear();
        self.start = offset;
        self.ahead = MIN_AHEAD;
        self.crc = None;
    }

    /// Reads and drops bytes until the window reaches `offset`.
    fn pass(&mut self, offset: u64) -> Result<()> {
        while self.end() < offset {
            self.start = self.end();
            self.window.clear();
            self.take((offset - self.start).min(MAX_AHEAD as u64) as usize)?;
        }
        Ok(())
    }

    /// Appends `count` bytes of the input to the window.
    fn take(&mut self, count: usize) -> Result<()> {
        let held = self.window.len();
        self.window.extend_from_slice(&vec![0; count]);
        self.input.read_exact(&mut self.window[held..])?;
        if let Some(crc) = &mut self.crc {
            crc.update(&self.window[held..]);
        }
        Ok(())
    }
}

impl Bytes for Stream<'_> {
    #[inline(always)]
    fn at(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        if offset < self.start || offset.saturating_add(len as u64) > self.end() {
            self.refill(offset, len)?;
        }
        let from = (offset - self.start) as usize;
        Ok(&self.window[from..from + len])
    }
}

fn input<'a>(file: &'a File, extent: &Extent, skipped: u64) -> Box<dyn Read + 'a> {
    let section = Section {
        file,
        at: extent.start + skipped,
        end: extent.start + extent.stored_len,
    };
    match extent.packing {
        Packing::Plain => Box::new(section),
        Packing::Deflate => Box::new(DeflateDecoder::new(BufReader::new(section))),
        Packing::Zlib => Box::new(ZlibDecoder::new(BufReader::new(section))),
    }
}
