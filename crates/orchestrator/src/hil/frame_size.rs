//! The frame size that would lose less on a link that loses datagrams.
//!
//! One missing datagram costs its whole frame. The markers show that a burst is damaged, but a burst that is out of
//! line cannot be read around the hole.

use crate::measure::Timing;
use crate::plan::{Pacing, RadioPlan};
use crate::report::Radio;

/// Fewer lost frames than this, or a smaller share, are not worth another sample rate.
const LEAST_FRAMES: u64 = 10;
const LEAST_SHARE: f64 = 0.01;
/// The share of the present loss that a shorter frame must get down to.
const AIM: f64 = 0.5;

/// A warning, if lost datagrams cost many frames and shorter ones would do much better.
pub(crate) fn advice(
    radio: &RadioPlan,
    pacing: &Pacing,
    report: &Radio,
    timing: &Timing,
) -> Option<String> {
    let not_sent = timing.dropped + report.frames_given_up.unwrap_or(0);
    let lost = timing.whole.lost.count().saturating_sub(not_sent);
    let share = lost as f64 / (lost + timing.whole.decoded) as f64;
    let datagrams = report.datagrams.lost_to_radio + report.datagrams.lost_from_radio;
    // Frames lost with hardly any datagram have another cause. So have those of one long outage.
    let per_frame = radio.period * radio.group.datagrams / radio.group.rows;
    let are_scattered = (lost / 2..lost * per_frame as u64 / 2).contains(&datagrams);
    if lost < LEAST_FRAMES || share < LEAST_SHARE || !are_scattered {
        return None;
    }
    let halves = std::iter::successors(Some(pacing.frame_symbols / 2), |symbols| Some(symbols / 2));
    let mut shorter = halves
        .take_while(|symbols| *symbols > 0 && (*symbols as u64).is_multiple_of(pacing.together));
    shorter.find_map(|symbols| {
        let mut session = radio.session.clone();
        session.payload_chips = symbols * radio.chips_per_symbol;
        let length = session.period().ok()? as f64 / radio.period as f64;
        let expected = 1.0 - (1.0 - share).powf(length);
        let sample_rate = length * pacing.frame_symbols as f64 / symbols as f64;
        (expected <= AIM * share).then(|| {
            format!(
                "radio: {:.0}% of the frames were lost, as each spans {per_frame} datagrams. `run.frame_symbols: \
                 {symbols}` would lose about {:.1}%, at {sample_rate:.2} times the sample rate",
                100.0 * share,
                100.0 * expected
            )
        })
    })
}
