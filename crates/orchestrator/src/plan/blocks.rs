//! The blocks of the schemes that receive many symbols together.

use simolab_channel::Fading;
use simolab_phy::Framing;

use crate::limits::{check_memory, message_bits};
use crate::parts::Support;
use crate::scenario::{Csi, LinkScheme, Problem, RadioMode, Scenario, ensure};

const MAX_SYMBOLS: u64 = 1 << 16;
/// The blind receiver needs this many symbols to learn from.
const LEAST_BLIND: u64 = 16;
/// With fewer than this, the data alone can leave it in doubt about the channels.
pub(super) const SOUND_BLIND: u64 = 64;
const DEFAULT_SYMBOLS: u64 = 256;
/// By default, a longer message is split into equal blocks.
const MOST_DATA_BY_DEFAULT: u64 = 512;
/// The channel holds while a block lasts less than this share of a Doppler period.
pub(super) const HELD_PERIODS: f64 = 0.03;

/// Blocks follow each other from the start of the run. Each belongs to one group.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Blocks {
    pub(crate) symbols: u64,
    /// Those that open it.
    pub(crate) pilots: u64,
    pub(crate) scrambles: bool,
    /// Whether the receiver is told the true channel.
    pub(crate) is_informed: bool,
}

impl Blocks {
    /// For groups with so many `seats`. There are none under the energy scheme.
    pub(super) fn of(scenario: &Scenario, seats: usize) -> Result<Option<Self>, Problem> {
        let link = &scenario.link;
        let (pilots, least, least_by_default) = match link.scheme() {
            LinkScheme::Energy => return Ok(None),
            LinkScheme::Block => (0, LEAST_BLIND, SOUND_BLIND),
            LinkScheme::Coherent => (seats as u64, seats as u64 + 1, seats as u64 + 1),
        };
        let symbols = match link.block_symbols {
            Some(symbols) => symbols,
            None => default_symbols(scenario, pilots, [least, least_by_default])?,
        };
        let reason = if pilots == 0 {
            "to learn the channel from"
        } else {
            "for a pilot of each user and some data"
        };
        ensure!(
            symbols >= least,
            "link.block_symbols",
            "a block needs at least {least} symbols, {reason}"
        );
        ensure!(
            symbols <= MAX_SYMBOLS,
            "link.block_symbols",
            "{symbols} passes the limit of {MAX_SYMBOLS}"
        );
        let blocks = Self {
            symbols,
            pilots,
            scrambles: link.scheme() == LinkScheme::Block,
            is_informed: scenario.detector.csi == Some(Csi::Perfect),
        };
        // A frame, the receiver's own copy of it for each group, and any true channel.
        let copies =
            1 + link.user_count().div_ceil(seats) + if blocks.is_informed { seats } else { 0 };
        let bytes = 8 * symbols * (link.antennas * copies) as u64;
        check_memory(
            bytes,
            "link.block_symbols",
            "the blocks",
            "use shorter ones, or fewer antennas",
        )?;
        Ok(Some(blocks))
    }

    pub(crate) fn data(&self) -> u64 {
        self.symbols - self.pilots
    }

    pub(super) fn framing(&self) -> Framing {
        Framing::in_blocks(self.symbols, self.pilots).expect("a block has data")
    }

    /// Says so if the `channel` does not hold for a block.
    pub(super) fn warning(&self, scenario: &Scenario, channel: &Support) -> Option<Problem> {
        let symbols = self.symbols;
        let is_over_the_air = scenario
            .radio
            .as_ref()
            .is_some_and(|radio| radio.mode == RadioMode::OverTheAir);
        let keeps_step =
            |held: u64| held.is_multiple_of(symbols) && !is_over_the_air || held / symbols >= 1000;
        let fade = channel.trace.as_ref().map_or(1, |trace| trace.facts.fade);
        let (key, cause, remedy) = match channel.fading {
            _ if self.is_informed => return None,
            Some(Fading::Doppler(frequency)) if frequency * symbols as f64 > HELD_PERIODS => (
                "channel.doppler",
                format!(
                    "that is {:.2} of a Doppler period",
                    frequency * symbols as f64
                ),
                format!(
                    "shorten `link.block_symbols` to about {:.0}",
                    (HELD_PERIODS / frequency).floor()
                ),
            ),
            // A fade lasts half of a Doppler period.
            Some(Fading::Trace(_, held))
                if held.saturating_mul(fade) as f64 * 2.0 * HELD_PERIODS >= symbols as f64
                    && fade > 1 =>
            {
                return None;
            }
            Some(Fading::Block(held @ 2..) | Fading::Trace(_, held @ 2..))
                if is_over_the_air && !keeps_step(held) =>
            {
                (
                    "channel.coherence_symbols",
                    format!(
                        "over the air, fades of {held} symbols take no notice of where blocks start"
                    ),
                    "make them far longer, or give `channel.doppler`".to_owned(),
                )
            }
            Some(Fading::Block(held) | Fading::Trace(_, held)) if !keeps_step(held) => (
                "channel.coherence_symbols",
                if held == 1 {
                    "it changes at every symbol".to_owned()
                } else {
                    format!("it changes every {held} symbols")
                },
                format!("set this to {symbols} or a multiple, or change `link.block_symbols`"),
            ),
            Some(_) => return None,
            None if channel.memory?.burst.unwrap_or(1) < symbols => (
                "channel.model",
                "its memory is shorter".to_owned(),
                "shorten `link.block_symbols`".to_owned(),
            ),
            None => return None,
        };
        let message = format!(
            "the channel does not hold for a block of {symbols} symbols: {cause}; {remedy}"
        );
        Some(Problem::new(key, message))
    }
}

/// One message, or else the divisor of the fading's length that makes a turn the shortest.
fn default_symbols(
    scenario: &Scenario,
    pilots: u64,
    [least, least_by_default]: [u64; 2],
) -> Result<u64, Problem> {
    let bits = scenario.control.as_ref().map(message_bits).transpose()?;
    let lowest_order = scenario
        .link
        .users
        .iter()
        .map(|user| user.order)
        .min()
        .unwrap_or(2);
    let message = bits.map(|bits| bits.div_ceil(lowest_order.ilog2().into()));
    let fitted = message.map_or(DEFAULT_SYMBOLS, |data| {
        (data.div_ceil(data.div_ceil(MOST_DATA_BY_DEFAULT)) + pilots).max(least_by_default)
    });
    let held = scenario.channel.coherence_symbols.unwrap_or(1);
    let sizes = least_by_default.min(held).max(least)..=MOST_DATA_BY_DEFAULT + pilots;
    let divisors = sizes.rev().filter(|symbols| held.is_multiple_of(*symbols));
    let best = divisors.min_by_key(|symbols| match message {
        Some(data) => data.div_ceil(symbols - pilots) * symbols,
        None => symbols.abs_diff(DEFAULT_SYMBOLS),
    });
    Ok(best.unwrap_or(fitted))
}
