//! How the control application's messages lie in the stream of symbols.

use simolab_phy::Framing;

use super::Scheme;
use super::pacing::symbol_at;
use crate::limits::check_count;
use crate::report::format;
use crate::scenario::{Control, Problem, ensure};

const MAX_MESSAGE_BITS: u64 = 1 << 24;
const MAX_CYCLE_SYMBOLS: u64 = 1 << 32;

/// Cycles follow each other from the end of the preamble. Each starts with every user's message.
#[derive(Debug)]
pub(crate) struct Cycle {
    pub(crate) message_bits: u64,
    /// The period.
    pub(crate) symbols: u64,
    /// The shortest period that holds all messages.
    pub(crate) shortest: u64,
    /// For each user, how many of a cycle's first data symbols its message spans.
    pub(crate) spans: Vec<u64>,
    /// The most failed cycles in a row that the application survives.
    pub(crate) survivable: Option<u64>,
}

/// The data symbols that each user's message of `bits` spans.
pub(crate) fn message_spans(scheme: &Scheme, bits: u64) -> Vec<u64> {
    let symbols = |user| (bits as f64 / libm::log2(scheme.user(user).order() as f64)).ceil() as u64;
    (0..scheme.slots[0].users().len())
        .map(|user| symbols(user) * scheme.slots.len() as u64)
        .collect()
}

impl Cycle {
    pub(super) fn new(
        control: &Control,
        scheme: &Scheme,
        framing: &Framing,
        rate: f64,
    ) -> Result<Self, Problem> {
        let (message_bits, key) = match (control.message_bytes, control.message_bits) {
            (Some(bytes), None) => (bytes.saturating_mul(8), "control.message_bytes"),
            (None, Some(bits)) => (bits, "control.message_bits"),
            _ => {
                return Err(Problem::new(
                    "control.message_bytes",
                    "give either this key or `message_bits`",
                ));
            }
        };
        check_count(message_bits, key, MAX_MESSAGE_BITS)?;
        let spans = message_spans(scheme, message_bits);
        let shortest = framing.room_for(spans.iter().copied().fold(0, u64::max));
        let symbols = control
            .cycle_time
            .map_or(shortest, |time| symbol_at(time, rate));
        let needed = format::si(shortest as f64 / rate, "s");
        ensure!(
            symbols >= shortest,
            "control.cycle_time",
            "the messages need {needed}; lengthen the cycle or raise the symbol rate"
        );
        check_count(symbols, "control.cycle_time", MAX_CYCLE_SYMBOLS)?;
        let survivable = control
            .survival_time
            .map(|time| (time.0 * rate / symbols as f64 * (1.0 + 1e-12)) as u64);
        Ok(Self {
            message_bits,
            symbols,
            shortest,
            spans,
            survivable,
        })
    }
}
