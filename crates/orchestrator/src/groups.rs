//! Who sends together.

/// The users of a link, parted into the groups that take turns. Most links have one.
///
/// The stages treat all groups as equally wide. A smaller group's spare seats are silent.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Groups {
    members: Vec<Vec<usize>>,
    /// The members, and then the first of them again for each spare seat.
    seats: Vec<Vec<usize>>,
    /// Each user's group, and its seat there.
    places: Vec<(usize, usize)>,
}

impl Groups {
    /// All `users` at once.
    pub(crate) fn one(users: usize) -> Self {
        Self::new(vec![(0..users).collect()])
    }

    /// Every user is in `members` once, and no group is empty.
    pub(crate) fn new(members: Vec<Vec<usize>>) -> Self {
        let width = members.iter().map(Vec::len).max().unwrap_or(0);
        let mut places = vec![(0, 0); members.iter().map(Vec::len).sum()];
        let mut seats = members.clone();
        for (group, users) in seats.iter_mut().enumerate() {
            for (seat, user) in users.iter().enumerate() {
                places[*user] = (group, seat);
            }
            users.resize(width, users[0]);
        }
        Self {
            members,
            seats,
            places,
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn take_turns(&self) -> bool {
        self.count() > 1
    }

    pub(crate) fn users(&self) -> usize {
        self.places.len()
    }

    /// The size of the largest.
    pub(crate) fn width(&self) -> usize {
        self.seats[0].len()
    }

    pub(crate) fn all(&self) -> &[Vec<usize>] {
        &self.members
    }

    #[inline]
    pub(crate) fn members(&self, group: usize) -> &[usize] {
        &self.members[group]
    }

    /// The user whose path each seat of `group` has.
    #[inline]
    pub(crate) fn seats(&self, group: usize) -> &[usize] {
        &self.seats[group]
    }

    /// The group of `user`, and its seat there.
    pub(crate) fn place(&self, user: usize) -> (usize, usize) {
        self.places[user]
    }

    /// The group that sends in `slot`. Each group has one slot, but under TDMA the only group has them all.
    #[inline]
    pub(crate) fn of_slot(&self, slot: usize) -> usize {
        slot.min(self.count() - 1)
    }
}
