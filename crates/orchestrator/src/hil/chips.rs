//! Between frames and the chips that a radio session carries.

use num_complex::Complex32;

use crate::plan::{RadioPlan, Traffic};
use crate::stages::{Frame, Medium};

/// What the radio is sent.
pub(crate) enum ChipSource<'a> {
    /// In conducted mode: the antenna samples that this emulator makes.
    Emulator(Box<Medium<'a>>),
    /// Over the air: each user's symbols on a channel of its own, with the script's changes of path gain.
    Users(Traffic<'a>),
}

impl ChipSource<'_> {
    /// Fills `chips` from `frame`, as fractions of full scale. A short frame is followed by silence.
    pub(super) fn fill_chips(
        &mut self,
        radio: &RadioPlan,
        frame: &mut Frame,
        chips: &mut [Complex32],
    ) {
        let symbol_width = radio.chips_per_symbol * radio.session.outbound.channels;
        match self {
            Self::Emulator(emulator) => {
                emulator.process(frame);
                let symbols = frame
                    .received
                    .flat(frame.rows())
                    .chunks_exact(radio.antennas);
                for (chips, antennas) in chips.chunks_exact_mut(symbol_width).zip(symbols) {
                    chips
                        .iter_mut()
                        .zip(antennas)
                        .for_each(|(chip, y)| *chip = y * radio.scale);
                }
            }
            Self::Users(traffic) => {
                let script = traffic.script;
                chips.fill(Complex32::ZERO);
                for (symbols, stretch) in script.spans(frame.symbols.clone(), true) {
                    for (slot, turn) in traffic.schedule.turns(symbols) {
                        let group = script.groups.of_slot(slot);
                        let gains = script.powers(stretch, turn.start, group).path_gains;
                        let rows = frame.rows_of(&turn);
                        let sent = frame.sent.view(rows.clone());
                        for (seat, &user) in script.groups.members(group).iter().enumerate() {
                            let change = gains[seat] / script.planned.path_gains[user];
                            let scale = change.sqrt() as f32 * radio.scale;
                            for (row, x) in rows.clone().zip(sent.column(seat)) {
                                chips[row * symbol_width + user] = x * scale;
                            }
                        }
                    }
                }
            }
        }
        chips[frame.rows().end * symbol_width..].fill(Complex32::ZERO);
    }
}

/// Fills the received samples of `frame` from the chips that came back for it.
pub(crate) fn fill_frame(radio: &RadioPlan, chips: &[Complex32], frame: &mut Frame) {
    let symbol_width = radio.chips_per_symbol * radio.session.inbound.channels;
    let symbols = frame
        .received
        .flat_mut(frame.rows())
        .chunks_exact_mut(radio.antennas);
    for (antennas, chips) in symbols.zip(chips.chunks_exact(symbol_width)) {
        antennas.copy_from_slice(&chips[..radio.antennas]);
    }
}
