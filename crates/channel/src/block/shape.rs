//! What the tilts of a block need to know of its link.

/// One user of a block.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct BlockSender {
    /// That of its pilots, or of its on level, in watts.
    pub power: f64,
    /// From a point to the nearest decision boundary, for a `power` of 1.
    pub margin: f64,
    /// Whether it has two points, so that a sample which is not zero can only go wrong towards zero.
    pub is_binary: bool,
}

impl BlockSender {
    /// A sender with these three fields.
    pub fn new(power: f64, margin: f64, is_binary: bool) -> Self {
        Self {
            power,
            margin,
            is_binary,
        }
    }
}

/// How blocks are sent and received.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BlockShape {
    /// The first seats of the channel. Any others are silent.
    pub senders: Vec<BlockSender>,
    /// Those of one block, pilots included.
    pub symbols: usize,
    /// The orthogonal pilots that open it: none, or one for each seat.
    pub pilots: usize,
    /// The blocks of a turn, which follow each other. 1 by default.
    pub blocks: usize,
    /// Whether the receiver estimates the channel from the pilots, as it does by default if there are any.
    pub estimates: bool,
    /// Whether it removes the other users, whatever that does to the noise. By default it does not.
    pub forces_zeros: bool,
    /// Whether it tells two users apart by the energy of their channels. By default it does not.
    pub ranks_users: bool,
}

impl BlockShape {
    /// A shape with these three fields.
    pub fn new(senders: Vec<BlockSender>, symbols: usize, pilots: usize) -> Self {
        Self {
            senders,
            symbols,
            pilots,
            blocks: 1,
            estimates: pilots > 0,
            forces_zeros: false,
            ranks_users: false,
        }
    }
}
