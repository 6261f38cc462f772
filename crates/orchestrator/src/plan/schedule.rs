//! Which slot each symbol belongs to.

use std::ops::Range;

use simolab_phy::{Framing, Role, Scrambler};

use super::{Blocks, Cycle};

/// Pilots take the slots in turn. So does the data, one symbol at a time, unless groups have messages to send.
/// Then each group keeps the link for its whole message, and the turns start over with every cycle.
/// Where symbols come in blocks, a turn is one block or more, with its pilots.
#[derive(Debug)]
pub(crate) struct Schedule {
    framing: Framing,
    pub(crate) blocks: Option<Blocks>,
    slots: usize,
    messages: Option<Messages>,
}

#[derive(Debug)]
struct Messages {
    /// The symbols of a cycle.
    period: u64,
    /// Where each turn ends, in data symbols. What is left of the cycle goes round again.
    ends: Vec<u64>,
}

impl Schedule {
    pub(super) fn new(
        framing: Framing,
        blocks: Option<Blocks>,
        slots: usize,
        cycle: Option<&Cycle>,
    ) -> Self {
        let messages = cycle.filter(|cycle| cycle.turns.len() > 1);
        Self {
            framing,
            blocks,
            slots,
            messages: messages.map(|cycle| Messages {
                period: cycle.symbols,
                ends: cycle.turns.iter().map(|turn| turn.end).collect(),
            }),
        }
    }

    /// Both ends have one if the data is scrambled.
    pub(crate) fn scrambler(&self, seed: u64) -> Option<Scrambler> {
        self.blocks
            .filter(|blocks| blocks.scrambles)
            .map(|_| Scrambler::new(seed))
    }

    /// Whether pilots lie between the data, outside any block.
    pub(super) fn has_lone_pilots(&self) -> bool {
        self.blocks.is_none() && self.framing != Framing::default()
    }

    /// The symbols after which the turns start over.
    pub(crate) fn round_symbols(&self) -> u64 {
        let messages = self.messages.as_ref();
        let turn = self.blocks.map_or(1, |blocks| blocks.symbols);
        messages.map_or(self.slots as u64 * turn, |messages| messages.period)
    }

    /// The slot of pilot number `index`, and how many pilots that slot has had, or that block.
    #[inline]
    pub(crate) fn pilot(&self, index: u64) -> (usize, u64) {
        if let Some(blocks) = self.blocks {
            let block = index / blocks.pilots;
            let (slot, _) = self.turn_at(
                block * blocks.symbols + blocks.pilots,
                block * blocks.data(),
            );
            return (slot, index % blocks.pilots);
        }
        let slots = self.slots as u64;
        ((index % slots) as usize, index / slots)
    }

    /// Cuts `symbols`, which are data from number `first` on, into runs of one slot.
    #[inline]
    pub(crate) fn data_turns(
        &self,
        mut symbols: Range<u64>,
        first: u64,
    ) -> impl Iterator<Item = (usize, Range<u64>)> {
        let others = symbols.start - first;
        std::iter::from_fn(move || {
            let start = symbols.clone().next()?;
            let (slot, length) = self.turn_at(start, start - others);
            symbols.start += length.min(symbols.end - start);
            Some((slot, start..symbols.start))
        })
    }

    /// The same for any `symbols`, pilots included.
    pub(crate) fn turns(&self, symbols: Range<u64>) -> impl Iterator<Item = (usize, Range<u64>)> {
        self.framing.runs(symbols).flat_map(move |(run, role)| {
            let none = run.end..run.end;
            let (pilots, data, first) = match role {
                Role::Pilot(first) => (run, none, first),
                Role::Payload(first) => (none, run, first),
            };
            let pilot = move |(symbol, index)| (self.pilot(index).0, symbol..symbol + 1);
            pilots
                .zip(first..)
                .map(pilot)
                .chain(self.data_turns(data, first))
        })
    }

    pub(crate) fn slot_at(&self, symbol: u64) -> usize {
        let first = self.turns(symbol..symbol + 1).next();
        first.map_or(0, |(slot, _)| slot)
    }

    /// The slot of `symbol`, which is data symbol number `index`, and the most symbols that its turn has left.
    #[inline]
    fn turn_at(&self, symbol: u64, index: u64) -> (usize, u64) {
        let Some(Messages { period, ends }) = &self.messages else {
            return match (self.slots as u64, self.blocks.map(|blocks| blocks.data())) {
                (1, _) => (0, u64::MAX),
                (slots, None) => ((index % slots) as usize, 1),
                (slots, Some(data)) => ((index / data % slots) as usize, data - index % data),
            };
        };
        let elapsed = (symbol - self.framing.preamble()) % period;
        let place = (index - self.framing.payload_before(symbol - elapsed)) % ends[ends.len() - 1];
        let slot = ends.partition_point(|end| *end <= place);
        (slot, (ends[slot] - place).min(period - elapsed))
    }

    /// The ln of each slot's share of the data, over the mean share.
    pub(crate) fn ln_shares(&self) -> Vec<f64> {
        let Some(Messages { period, ends }) = &self.messages else {
            return vec![0.0; self.slots];
        };
        let data = self
            .framing
            .payload_before(self.framing.preamble() + period);
        let round = ends[ends.len() - 1];
        let before = |end: u64| data / round * end + end.min(data % round);
        let starts = [0].into_iter().chain(ends.iter().copied());
        starts
            .zip(ends)
            .map(|(start, end)| (before(*end) - before(start)) as f64)
            .map(|symbols| libm::log(symbols * self.slots as f64 / data as f64))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn turns_are_those_of_a_walk_symbol_by_symbol(
            lengths in prop::collection::vec(1..6u64, 2..5),
            spare in 0..30u64,
            pilots in prop::option::of((0..9u64, 2..7u64)),
            window in (0..150u64, 0..90u64),
        ) {
            let framing = pilots.map_or(Framing::default(), |(preamble, interval)| Framing::new(preamble, interval).unwrap());
            let round: Vec<usize> = (0..lengths.len()).flat_map(|slot| vec![slot; lengths[slot] as usize]).collect();
            let period = framing.room_for(round.len() as u64) + spare;
            let ends = (1..=lengths.len()).map(|count| lengths[..count].iter().sum()).collect();
            let schedule = Schedule { framing, blocks: None, slots: lengths.len(), messages: Some(Messages { period, ends }) };

            let mut walked = Vec::new();
            let mut place = 0;
            for symbol in 0..240 {
                if symbol >= framing.preamble() && (symbol - framing.preamble()) % period == 0 {
                    place = 0;
                }
                walked.push(match framing.runs(symbol..symbol + 1).next().unwrap().1 {
                    Role::Pilot(index) => index as usize % lengths.len(),
                    Role::Payload(_) => {
                        place += 1;
                        round[(place - 1) % round.len()]
                    }
                });
            }
            let (start, end) = (window.0, window.0 + window.1);
            let turns: Vec<usize> = schedule.turns(start..end).flat_map(|(slot, run)| run.map(move |_| slot)).collect();
            prop_assert_eq!(&turns[..], &walked[start as usize..end as usize]);
            let shares: f64 = schedule.ln_shares().into_iter().map(f64::exp).sum();
            prop_assert!((shares - lengths.len() as f64).abs() < 1e-9);
        }
    }
}
