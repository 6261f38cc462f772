//! The built-in [wire formats](crate::WireFormat).

pub mod difi;
pub mod gnuradio;
