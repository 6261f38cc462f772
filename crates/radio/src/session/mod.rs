//! Sends frames through a radio and accounts for each, as a state machine.
//!
//! A [`Session`] has no socket, thread or clock. Its driver hands in frames and datagrams, polls for
//! datagrams, events and faults, and gives the time since the session began. It allocates only when it
//! is made. A frame is its payload *chips*: one value on each channel for each, interleaved by channel.
//!
//! A driver with a schedule also calls [`Session::poll_listening`] before its first frame, and
//! [`Session::handle_release`] before each. The session then steers the queue of a radio that has a clock.
//!
//! ```
//! use std::{sync::Arc, time::Duration};
//! use num_complex::Complex32;
//! use simolab_radio::session::{Config, Event, Idle, Session};
//! use simolab_radio::{StreamSettings, formats::difi::Difi};
//!
//! let stream = StreamSettings::new(1, 1e6);
//! let mut session = Session::new(&Config::new(Arc::new(Difi), stream.clone(), stream, 100))?;
//! let mut delivered = Vec::new();
//! for now in (0..10).map(Duration::from_millis) {
//!     if !session.has_answered() {
//!         session.handle_idle(now, Idle::Stopped);
//!     } else if delivered.is_empty() {
//!         session.send_frame(0, &[Complex32::new(0.1, 0.0); 100])?;
//!     }
//!     // This radio returns what it is sent.
//!     let mut datagrams = Vec::new();
//!     while session.poll_transmit(now, usize::MAX, |datagram| datagrams.push(datagram.to_vec())) {}
//!     for datagram in datagrams {
//!         session.handle_datagram(&datagram);
//!         session.poll_events(now, |event| {
//!             if let Event::Delivered { index, .. } = event {
//!                 delivered.push(index);
//!             }
//!         });
//!     }
//!     assert_eq!(session.poll_fault(now), None);
//! }
//! assert_eq!(delivered, [0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod buffering;
mod config;
mod decoder;
mod diagnosis;
mod flow;
mod free_running;
mod in_flight;
mod label;
mod machine;
mod outputs;
mod queue;
mod rate;
mod sender;
mod slips;
mod steering;
mod stretch;
mod tracker;

pub use config::Config;
pub use decoder::FrameDecoder;
pub use machine::{Idle, Session};
pub use outputs::{ClockStatistics, Event, Fault, SendError, Statistics, Turn};
