//! What an [`Emulator`](crate::Emulator) is built from.
//!
//! Symbols are asked for in any order, and by several emulators side by side. So what a part does to a
//! symbol must follow from that symbol's index, never from the calls before it. In real time, no method
//! should allocate or block.

use ndarray::ArrayViewMut2;
use num_complex::Complex32;

use crate::{ChannelError, Conditions};

/// The small-scale fading, G. The emulator adds the path gains, the noise and the hardware.
pub trait Channel: Send + Sync {
    /// G at `symbol`: all antennas of the first user, then of the second, and so on. The design takes each
    /// gain to have a mean power of 1.
    ///
    /// The matrices of the next symbols may follow, if they are at hand.
    fn gains(&mut self, symbol: u64) -> &[Complex32];
}

/// A fault of the transmitters or of the receiver. Both get one row for each symbol from `first_symbol` on.
#[expect(unused_variables, reason = "an impairment acts only where it says so")]
pub trait Impairment: Send + Sync {
    /// Follows a change of the link, such as a script makes.
    fn set_conditions(&mut self, conditions: &Conditions) -> Result<(), ChannelError> {
        Ok(())
    }

    /// Changes what the users send: symbols × users, in √W.
    fn transmit(&mut self, first_symbol: u64, sent: ArrayViewMut2<Complex32>) {}

    /// Changes what the antennas deliver: symbols × antennas, noise included.
    fn receive(&mut self, first_symbol: u64, received: ArrayViewMut2<Complex32>) {}

    /// Multiplies `gains` (users × antennas) by what it does to the channel at `symbol`, as far as that is a
    /// factor. A receiver that is told the true channel then knows it too.
    fn adjust_gains(&mut self, symbol: u64, gains: ArrayViewMut2<Complex32>) {}
}
