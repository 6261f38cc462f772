//! Each symbol's energy, drawn from its exact law with no antenna samples.
//!
//! Given its mean m, y is white with some variance v at each of L live antennas. Turn m onto the first
//! axis, and ‖y‖² = |‖m‖ + √v·z|² + v·Gamma(L − 1) with z ~ CN(0, 1). `signal` gives ‖m‖² from the
//! products in `gram`, and `draws` gives the rest.

mod channel;
mod draws;
mod gram;
mod signal;

pub use channel::DirectChannel;
