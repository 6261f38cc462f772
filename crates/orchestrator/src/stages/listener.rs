//! How a receiver's decisions reach whoever counts them.

use std::ops::Range;

use simolab_phy::{Role, Word};

use crate::plan::{Stretch, TallyPlan};

/// Consecutive payload symbols, as they were decided.
pub(crate) struct Decided<'a> {
    pub(crate) stretch: &'a Stretch,
    pub(crate) symbols: Range<u64>,
    /// The number of the first among the payload.
    pub(crate) first: u64,
    pub(crate) energies: &'a [f32],
    pub(crate) words: &'a [Word],
}

/// Hears what a receiver makes of each symbol, in their order.
pub(crate) trait Listener {
    fn payload(&mut self, decided: &Decided);
    /// `estimate` gives the power that a slot's detector now expects of a word, if it estimates that.
    fn pilot(
        &mut self,
        stretch: &Stretch,
        symbol: u64,
        estimate: &dyn Fn(usize, Word) -> Option<f64>,
    );
    /// All symbols before `symbol` have been heard.
    fn reached(&mut self, stretch: &Stretch, symbol: u64);
}

/// Hears nothing, where the decisions are carried elsewhere.
pub(crate) struct Deaf;

impl Listener for Deaf {
    fn payload(&mut self, _: &Decided) {}

    fn pilot(&mut self, _: &Stretch, _: u64, _: &dyn Fn(usize, Word) -> Option<f64>) {}

    fn reached(&mut self, _: &Stretch, _: u64) {}
}

/// What is left of a frame without its samples.
pub(crate) struct Digest {
    pub(crate) symbols: Range<u64>,
    /// One for each symbol, and perhaps room for more.
    pub(super) energies: Vec<f32>,
    /// Likewise, if the frame has been decided.
    pub(super) words: Vec<Word>,
    pub(super) is_decided: bool,
}

impl Digest {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            symbols: 0..0,
            energies: vec![0.0; capacity],
            words: vec![0; capacity],
            is_decided: false,
        }
    }

    pub(super) fn rows_of(&self, symbols: &Range<u64>) -> Range<usize> {
        (symbols.start - self.symbols.start) as usize..(symbols.end - self.symbols.start) as usize
    }

    /// Has `listener` hear the decisions, as it would have from the receiver that made them.
    pub(super) fn tell(&self, plan: &TallyPlan, listener: &mut impl Listener) {
        for (span, stretch) in plan.script.spans(self.symbols.clone(), false) {
            for (symbols, role) in plan.framing.runs(span.clone()) {
                let rows = self.rows_of(&symbols);
                if let Role::Payload(first) = role {
                    listener.payload(&Decided {
                        stretch,
                        symbols,
                        first,
                        energies: &self.energies[rows.clone()],
                        words: &self.words[rows],
                    });
                }
            }
            listener.reached(stretch, span.end);
        }
    }
}
