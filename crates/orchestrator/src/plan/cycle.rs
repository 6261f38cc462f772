//! How the control application's messages lie in the stream of symbols.

use std::ops::Range;

use simolab_phy::Framing;

use super::pacing::symbol_at;
use super::{Blocks, Scheme};
use crate::limits::{check_count, message_bits};
use crate::report::format;
use crate::scenario::{Control, Problem, ensure};

const MAX_CYCLE_SYMBOLS: u64 = 1 << 32;

/// Cycles follow each other from the end of the preamble. Each starts with the groups' turns, in which their
/// users' messages start together. Where symbols come in blocks, turns and cycles are whole blocks.
#[derive(Debug)]
pub(crate) struct Cycle {
    pub(crate) message_bits: u64,
    /// The period.
    pub(crate) symbols: u64,
    /// The shortest period that holds all messages.
    pub(crate) shortest: u64,
    /// Which of a cycle's data symbols each group's turn takes.
    pub(crate) turns: Vec<Range<u64>>,
    /// Which of them each user's message spans.
    pub(crate) messages: Vec<Range<u64>>,
    /// The most failed cycles in a row that the application survives.
    pub(crate) survivable: Option<u64>,
}

/// The data symbols that the message of `user` spans.
fn span(scheme: &Scheme, user: usize, bits: u64) -> u64 {
    let symbols = (bits as f64 / libm::log2(scheme.user(user).order() as f64)).ceil() as u64;
    symbols * (scheme.slots.len() / scheme.groups.count()) as u64
}

impl Cycle {
    pub(super) fn new(
        control: &Control,
        scheme: &Scheme,
        framing: &Framing,
        blocks: Option<Blocks>,
        rate: f64,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problem> {
        let message_bits = message_bits(control)?;
        let mut messages = vec![0..0; scheme.groups.users()];
        let mut turns = Vec::new();
        let mut end = 0;
        for members in scheme.groups.all() {
            let start = end;
            for &user in members {
                messages[user] = start..start + span(scheme, user, message_bits);
                end = end.max(messages[user].end);
            }
            end = end.next_multiple_of(blocks.map_or(1, |blocks| blocks.data()));
            turns.push(start..end);
        }
        let shortest = framing.room_for(end);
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
        let spare = symbols % blocks.map_or(1, |blocks| blocks.symbols);
        let symbols = symbols - spare;
        if spare > 0 {
            let message = format!(
                "a cycle is a whole number of blocks, so it lasts {}",
                format::si(symbols as f64 / rate, "s")
            );
            warnings.push(Problem::new("control.cycle_time", message));
        }
        let survivable = control
            .survival_time
            .map(|time| (time.0 * rate / symbols as f64 * (1.0 + 1e-12)) as u64);
        Ok(Self {
            message_bits,
            symbols,
            shortest,
            turns,
            messages,
            survivable,
        })
    }
}
