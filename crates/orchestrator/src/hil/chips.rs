//! Between frames and the chips that a radio session carries.

use num_complex::Complex32;

use crate::plan::{RadioPlan, Script};
use crate::stages::{Frame, Medium};

/// The most users that a script has gains for.
const MAX_USERS: usize = 8;

/// What the radio is sent.
pub(crate) enum ChipSource<'a> {
    /// In conducted mode: the antenna samples that this emulator makes.
    Emulator(Box<Medium<'a>>),
    /// Over the air: the users' symbols, with this script's changes of path gain.
    Users(&'a Script),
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
            Self::Users(script) => {
                for (symbols, stretch) in script.spans(frame.symbols.clone(), true) {
                    let gains = script.powers(stretch, symbols.start).path_gains;
                    let scales: [f32; MAX_USERS] = std::array::from_fn(|user| {
                        let change = gains[user] / script.planned.path_gains[user];
                        change.sqrt() as f32 * radio.scale
                    });
                    let rows = frame.rows_of(&symbols);
                    let chips = &mut chips[rows.start * symbol_width..];
                    let sent = frame
                        .sent
                        .flat(rows)
                        .iter()
                        .zip(scales[..symbol_width].iter().cycle());
                    chips
                        .iter_mut()
                        .zip(sent)
                        .for_each(|(chip, (x, scale))| *chip = x * scale);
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
