//! Error counts. They are integers, so parts of a run add up exactly to the whole.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use simolab_phy::{SumConstellation, Word};

use super::Rate;
use super::bursts::{self, Clusters};
use crate::plan::Plan;

/// The confusion matrix is kept up to this many sum levels.
pub(crate) const MAX_CONFUSION_LEVELS: usize = 256;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct UserErrors {
    pub(crate) symbols: u64,
    pub(crate) bits: u64,
}

/// Counting never allocates.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(crate) decoded: u64,
    pub(crate) errors: u64,
    pub(crate) lost: u64,
    pub(crate) users: Vec<UserErrors>,
    /// A row for each word sent and a column for each word decided. Empty if there are too many.
    pub(crate) confusion: Vec<u64>,
    /// Present where errors are not independent.
    clusters: Option<Clusters>,
}

impl Tally {
    pub(crate) fn new(plan: &Plan) -> Self {
        let levels = plan.sum.levels().len();
        Self {
            decoded: 0,
            errors: 0,
            lost: 0,
            users: vec![UserErrors::default(); plan.model.users],
            confusion: vec![0; if levels <= MAX_CONFUSION_LEVELS { levels * levels } else { 0 }],
            clusters: (plan.coherence() > 1).then(|| Clusters::new(0, plan.coherence())),
        }
    }

    pub(crate) fn count_decoded(&mut self, symbols: Range<u64>) {
        self.decoded += symbols.end - symbols.start;
        if let Some(clusters) = &mut self.clusters {
            clusters.add_trials(symbols);
        }
    }

    pub(crate) fn count_lost(&mut self, symbols: Range<u64>) {
        self.lost += symbols.end - symbols.start;
    }

    #[inline]
    pub(crate) fn score(&mut self, sum: &SumConstellation, symbol: u64, sent: Word, decided: Word) {
        if let Some(cell) =
            self.confusion.get_mut(usize::from(sent) * sum.levels().len() + usize::from(decided))
        {
            *cell += 1;
        }
        if sent != decided {
            self.count_error(sum, symbol, sent, decided);
        }
    }

    fn count_error(&mut self, sum: &SumConstellation, symbol: u64, sent: Word, decided: Word) {
        self.errors += 1;
        for (index, user) in self.users.iter_mut().enumerate() {
            let wrong_bits = (sum.label(sent, index) ^ sum.label(decided, index)).count_ones();
            user.symbols += u64::from(wrong_bits > 0);
            user.bits += u64::from(wrong_bits);
        }
        if let Some(clusters) = &mut self.clusters {
            clusters.add_event(symbol);
        }
    }

    /// Adds the counts of the symbols that follow this tally's.
    pub(crate) fn append(&mut self, next: &Self) {
        self.decoded += next.decoded;
        self.errors += next.errors;
        self.lost += next.lost;
        for (user, next) in self.users.iter_mut().zip(&next.users) {
            user.symbols += next.symbols;
            user.bits += next.bits;
        }
        for (cell, next) in self.confusion.iter_mut().zip(&next.confusion) {
            *cell += next;
        }
        if let (Some(clusters), Some(next)) = (&mut self.clusters, &next.clusters) {
            clusters.merge(next);
        }
    }

    /// The system symbol errors among the decoded symbols.
    pub(crate) fn sser(&self, plan: &Plan) -> Rate {
        Rate {
            inflation: self.clusters.as_ref().map_or(1.0, |clusters| bursts::inflation([clusters])),
            burst: plan.coherence() as f64,
            ..Rate::independent(self.errors, self.decoded)
        }
    }
}
