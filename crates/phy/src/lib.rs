//! Energy modulation and noncoherent detection for massive SIMO.
//!
//! Several users each send one of a few power levels at the same time. Their received powers add, so
//! the receiver sees one level of a [`SumConstellation`], and tells which from the mean energy over
//! its antennas.
//!
//! While the channel holds, a [`BlockReceiver`] needs far fewer antennas for the same on-off transmitter. A
//! [`CoherentReceiver`] is the usual rival with pilots. Any other way to decide is a [`Detector`] too.
//!
//! Constructors validate and allocate. Nothing else allocates, blocks or reads a clock, and results
//! are the same to the bit on every SIMD level.
//!
//! ```
//! use ndarray::Array2;
//! use simolab_phy::{Constellation, EnergyDetector, Modulator, SumConstellation, Thresholds};
//!
//! let users = vec![Constellation::new(vec![0.0, 1.0])?, Constellation::new(vec![0.0, 2.0])?];
//! let sum = SumConstellation::new(users, &[1.0, 1.0], 0.01)?;
//!
//! // The first user sends bit 1 and the second bit 0.
//! let word = sum.word(&[1, 0]);
//! let mut sent = Array2::default((1, 2));
//! Modulator::new(&sum, 7).modulate(0, &[word], sent.view_mut());
//!
//! let energy = sent.iter().map(|x| x.norm_sqr()).sum::<f32>();
//! let decided = EnergyDetector::new(&sum, Thresholds::Ml).decide(f64::from(energy) + 0.01);
//! assert_eq!((sum.label(decided, 0), sum.label(decided, 1)), (1, 0));
//! # Ok::<(), simolab_phy::ConstellationError>(())
//! ```

mod blind;
mod burst;
mod calibration;
mod coherent;
mod constellation;
mod detector;
mod energy;
mod framing;
mod lanes;
mod modulator;
mod qam;
mod receiver;
mod seam;
mod sync;
mod tracking;
mod training;

pub use blind::{BlockReceiver, InformedReceiver};
pub use burst::BurstFormat;
pub use calibration::{Path, RadioLevels};
pub use coherent::{CoherentReceiver, Equalizer, PhaseTracking};
pub use constellation::{Constellation, ConstellationError, SumConstellation, Word};
pub use detector::{EnergyDetector, Thresholds};
pub use energy::mean_energies;
pub use framing::{Framing, Role};
pub use modulator::{Modulator, Payload, Scrambler};
pub use qam::Qam;
pub use receiver::EnergyReceiver;
pub use seam::{Detector, Levels, Received};
pub use sync::{Burst, ChannelHealth, ChannelStatus, Synchronizer};
pub use tracking::GainTracker;
pub use training::ThresholdTrainer;
