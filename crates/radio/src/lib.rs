//! IQ samples to and from UDP datagrams, a [`session`] that sends frames through a radio, and SigMF
//! recordings. GNU Radio's format and DIFI are built in, and a [`WireFormat`] adds another.
//!
//! There are no sockets and no clocks here: datagrams come and go as bytes, and time is an argument.
//! Samples are interleaved by channel, with full scale at ±1.
//!
//! An [`Encoder`] and a [`Reassembler`] allocate only when they are made. Whatever bytes arrive, the
//! reassembler neither panics nor grows, and it hands out only whole rows of all channels, in order.
//!
//! ```
//! use std::time::Duration;
//! use num_complex::Complex32;
//! use simolab_radio::{Encoder, Event, Protocol, Reassembler, StreamFormat};
//!
//! let format = StreamFormat::new(Protocol::Difi, 2, 1e6);
//! let mut encoder = Encoder::new(&format, 0)?;
//! let mut reassembler = Reassembler::new(&format)?;
//!
//! let samples = vec![Complex32::new(0.5, -0.25); 2 * encoder.group().rows];
//! encoder.push(&samples, |datagram| reassembler.handle_datagram(datagram));
//! assert_eq!(reassembler.poll(Duration::ZERO), Some(Event::Samples(&samples)));
//! # Ok::<(), simolab_radio::FormatError>(())
//! ```

mod encoder;
mod format;
pub mod formats;
mod reassembly;
pub mod session;
pub mod sigmf;
mod watchdog;
mod window;
mod wire;

pub use encoder::Encoder;
pub use format::{Protocol, StreamFormat};
pub use reassembly::{Counters, Event, Reassembler};
pub use watchdog::{Health, Watchdog};
pub use wire::{
    Batch, FormatError, Group, Packet, Reading, StreamSettings, WireFormat, WireProperties,
};
