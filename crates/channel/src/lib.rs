//! A many-antenna fading channel: y = G·D^½·x + noise, with G drawn in full.
//!
//! The output for a symbol depends only on the seed, the symbol's index and what was sent. Symbols can
//! therefore be asked for in any order and any grouping, on any number of [`Emulator`]s, and every
//! [`SimdPath`] gives the same bits.
//!
//! Another kind of fading is a [`Channel`], and another fault of the hardware an [`Impairment`].
//!
//! Constructors validate and allocate. Nothing else allocates, blocks or reads a clock.
//!
//! ```
//! use ndarray::Array2;
//! use num_complex::Complex32;
//! use simolab_channel::{Conditions, Emulator, Model};
//!
//! let conditions = Conditions::new(&[0.5], 0.1);
//! let mut channel = Emulator::new(&Model::new(1024, 1), &conditions, 7)?;
//!
//! let sent = Array2::from_elem((1, 1), Complex32::new(2.0, 0.0));
//! let mut received = Array2::default((1, 1024));
//! channel.propagate(0, sent.view(), received.view_mut());
//!
//! let energy = received.iter().map(|y| y.norm_sqr()).sum::<f32>() / 1024.0;
//! assert!((energy - 2.1).abs() < 0.3);
//! # Ok::<(), simolab_channel::ChannelError>(())
//! ```

mod basis;
mod block;
mod direct;
mod doppler;
mod emulator;
mod error;
mod fading;
mod gaussian;
mod hardware;
mod impairments;
mod memory;
mod mix;
mod model;
mod oscillator;
mod packet;
mod path_loss;
mod random;
mod rows;
mod seams;
mod simd;
mod tilted;
mod trace;

pub use block::{BlockSender, BlockShape, TiltedBlocks};
pub use direct::DirectChannel;
pub use emulator::Emulator;
pub use error::ChannelError;
pub use gaussian::GaussianSource;
pub use impairments::{Adc, Amplifier, FrontEnd, Interferer, ReceiverFaults};
pub use memory::TraceMemory;
pub use model::{Conditions, Fading, Model};
pub use oscillator::Oscillator;
pub use packet::{KnownSymbol, PacketChannel};
pub use path_loss::{IndoorFactory, thermal_noise};
pub use seams::{Channel, Impairment};
pub use simd::SimdPath;
pub use tilted::{Tilt, TiltedChannel};
pub use trace::{Trace, TraceError};
