//! The rest of a packet, given what the antennas received in one of its symbols.
//!
//! Given y at that symbol the fading is still Gaussian, whatever law y was drawn from. It is drawn by
//! Matheron's rule: a draw that ignores y, plus a correction that is linear in how far it missed y.

mod gram;

mod samples;
mod state;

use ndarray::ArrayView2;
use num_complex::Complex32;

use self::gram::{Gram, MAX_FADING_VECTORS, needs_samples};
use self::samples::Sampled;
use self::state::Packet;
use crate::error::require;
use crate::{ChannelError, Conditions, Fading, Model};

pub use self::state::KnownSymbol;

#[derive(Debug)]
enum Method {
    Gram(Box<Gram>),
    Sampled(Box<Sampled>),
}

/// Draws the energies of a packet's symbols as an [`Emulator`](crate::Emulator) would give them, given one
/// symbol. Draws are independent of each other, and of the emulator's and the tilted channel's.
#[derive(Debug)]
pub struct PacketChannel {
    packet: Packet,
    method: Method,
}

impl PacketChannel {
    /// For packets of so many `symbols` in a row. The front end is that of an emulator with this `seed`.
    pub fn new(
        model: &Model,
        conditions: &Conditions,
        seed: u64,
        symbols: usize,
    ) -> Result<Self, ChannelError> {
        model.validate()?;
        conditions.validate()?;
        require(symbols > 0, "a packet has at least one symbol")?;
        require(
            conditions.correlation < 1.0,
            "a packet cannot be drawn at a correlation of 1",
        )?;
        require(
            !matches!(model.fading, Fading::Trace(..)),
            "a trace has no law to draw a packet from",
        )?;
        let packet = Packet::new(model, conditions, seed, symbols)?;
        let method = match Gram::new(&packet, &model.fading) {
            Some(gram) => Method::Gram(Box::new(gram)),
            None => Method::Sampled(Box::new(Sampled::new(&packet, &model.fading))),
        };
        Ok(Self { packet, method })
    }

    /// Roughly the memory that one takes.
    pub fn memory_bytes(model: &Model, conditions: &Conditions, symbols: u64) -> u64 {
        // The emulator's Doppler fading has eight knots in a period, and four around each symbol.
        let rank = match model.fading {
            Fading::Doppler(frequency) => 5 + (8.0 * frequency * symbols as f64) as u64,
            _ => 1,
        };
        let users = model.users as u64;
        let is_sampled =
            needs_samples(&conditions.receiver) || rank * users > MAX_FADING_VECTORS as u64;
        let vectors = if is_sampled {
            model.memory_bytes()
        } else {
            8 * model.antennas as u64 * ((rank + 1) * users + 9)
        };
        vectors + 256 * symbols
    }

    /// Fills `energies` with ‖y‖²/N after the front end, in draw number `index` of a packet that starts at
    /// `first_symbol`. `sent` is symbols × users. The energy of the `known` symbol is not drawn, and is NaN.
    ///
    /// # Panics
    /// If a shape is not that of the model and the packet, or the known symbol is outside the packet.
    pub fn draw(
        &mut self,
        index: u64,
        first_symbol: u64,
        sent: ArrayView2<Complex32>,
        known: &KnownSymbol,
        energies: &mut [f32],
    ) {
        let packet = &mut self.packet;
        assert_eq!(sent.dim(), (packet.symbols(), packet.users), "sent");
        assert_eq!(energies.len(), packet.symbols(), "energies");
        assert_eq!(known.antennas.len(), packet.antennas, "antennas");
        assert!(known.place < packet.symbols(), "the known symbol's place");
        packet.start(index, first_symbol, sent, known);
        match &mut self.method {
            Method::Gram(gram) => gram.draw(packet, known, energies),
            Method::Sampled(sampled) => sampled.draw(packet, known, energies),
        }
        energies[known.place] = f32::NAN;
    }
}
