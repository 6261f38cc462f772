//! The users whose packet has failed in one cycle.

use crate::limits::MAX_USERS;

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Failures {
    bits: [u64; MAX_USERS / 64],
    /// The words of `bits` past these are 0.
    words: usize,
}

impl Failures {
    pub(super) fn insert(&mut self, user: usize) {
        self.bits[user / 64] |= 1 << (user % 64);
        self.words = self.words.max(user / 64 + 1);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.words == 0
    }

    pub(super) fn clear(&mut self) {
        self.bits[..self.words].fill(0);
        self.words = 0;
    }

    pub(super) fn users(&self) -> impl Iterator<Item = usize> {
        let words = self.bits[..self.words].iter().enumerate();
        words.flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|rest| *rest != 0)
                .map(move |rest| 64 * index + rest.trailing_zeros() as usize)
        })
    }
}

impl FromIterator<usize> for Failures {
    fn from_iter<Users: IntoIterator<Item = usize>>(users: Users) -> Self {
        let mut failures = Self::default();
        users.into_iter().for_each(|user| failures.insert(user));
        failures
    }
}
