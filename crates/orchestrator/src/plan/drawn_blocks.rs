//! How importance sampling draws the blocks of a plan.

use simolab_channel::{BlockSender, BlockShape, ChannelError, Fading, TiltedBlocks};
use simolab_phy::Constellation;

use super::blocks::Blocks;
use super::point::Plan;
use super::rare_blocks::decides_singly;
use super::script::Stretch;
use crate::scenario::Equalizer;

impl Plan {
    /// What one draw of `group` holds in `stretch`. Where all data symbols fare alike, one stands for them.
    pub(crate) fn drawn_shape(
        &self,
        blocks: Blocks,
        stretch: &Stretch,
        group: usize,
    ) -> BlockShape {
        let sum = &self.script.schemes[stretch.scheme].slots[group];
        let sender = |user: &Constellation| match user.modulation() {
            Some(qam) => BlockSender::new(user.mean_power(), qam.margin(), qam.order() == 2),
            None => BlockSender::new(user.levels()[1], 0.5, true),
        };
        let senders = sum.users()[..self.script.groups.members(group).len()]
            .iter()
            .map(sender);
        let is_held = matches!(self.model.fading, Fading::Block(_));
        let is_short = decides_singly(&self.scenario, blocks)
            || self.cycle.is_none() && blocks.pilots > 0 && is_held;
        let symbols = if is_short {
            blocks.pilots + 1
        } else {
            blocks.symbols
        };
        let mut shape =
            BlockShape::new(senders.collect(), symbols as usize, blocks.pilots as usize);
        if let Some(turn) = self.cycle.as_ref().map(|cycle| &cycle.turns[group]) {
            shape.blocks = ((turn.end - turn.start) / blocks.data()) as usize;
        }
        shape.estimates &= !blocks.is_informed;
        shape.forces_zeros = self.scenario.detector.equalizer == Some(Equalizer::Zf);
        shape.ranks_users = blocks.pilots == 0 && !blocks.is_informed;
        shape
    }

    pub(crate) fn tilted_blocks(
        &self,
        shape: &BlockShape,
        stretch: &Stretch,
        group: usize,
    ) -> Result<TiltedBlocks, ChannelError> {
        let mut model = self.model.clone();
        if self.cycle.is_none() && shape.symbols == shape.pilots + 1 {
            let is_informed = self.blocks().is_some_and(|blocks| blocks.is_informed);
            if is_informed || matches!(model.fading, Fading::Block(_)) {
                model.fading = Fading::Block(shape.symbols as u64);
            }
        }
        let conditions = self
            .script
            .conditions(stretch, stretch.symbols.start, group);
        TiltedBlocks::new(&model, &conditions, shape.clone(), self.scenario.seed)
    }
}
