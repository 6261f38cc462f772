//! Other people's senders and radios, in virtual time. Their datagrams are built here, byte by byte.

mod clipping;
mod radios;
mod senders;
mod streams;
