//! The one or two on-off users of a link, as their receiver knows them.

use crate::{Levels, SumConstellation, Word};

#[derive(Debug, Clone, Copy)]
pub(super) struct Pair {
    /// The seats that carry data are the first this many.
    pub(super) users: usize,
    /// Each user's transmit power when it is on.
    pub(super) sent: [f64; 2],
    /// The mean power that this gives at an antenna.
    pub(super) received: [f64; 2],
    pub(super) noise: f64,
    /// The word for each state: 1 if the first user is on, plus 2 if the second is.
    pub(super) words: [Word; 4],
}

/// The number of on-off users, unless `sum` has anything else.
pub(super) fn on_off_users(sum: &SumConstellation) -> Option<usize> {
    let users = sum.users();
    let count = users
        .iter()
        .take_while(|user| matches!(user.levels(), [0.0, _]))
        .count();
    let rest_is_silent = users[count..].iter().all(|user| user.levels() == [0.0]);
    (rest_is_silent && (1..=2).contains(&count)).then_some(count)
}

impl Pair {
    pub(super) fn of(levels: &Levels) -> Self {
        let users = on_off_users(levels.sum).expect("one or two users with on-off levels");
        let seats = &levels.sum.users()[..users];
        let sent = [0, 1].map(|seat| seats.get(seat).map_or(0.0, |user| user.levels()[1]));
        let word = |state: usize| {
            let label = |seat: usize| {
                seats
                    .get(seat)
                    .map_or(0, |user| user.labels()[state >> seat & 1])
            };
            label(0) + 2 * label(1)
        };
        Self {
            users,
            sent,
            received: [0, 1].map(|seat| sent[seat] * levels.path_gains.get(seat).unwrap_or(&0.0)),
            noise: levels.noise,
            words: [0, 1, 2, 3].map(word),
        }
    }
}
