//! How to make a part, and what it supports.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use simolab_channel::{Channel, Fading, Impairment};
use simolab_phy::{Detector, Levels};
use simolab_radio::WireFormat;

use super::trace_files::LoadedTrace;
use crate::limits::MAX_SYMBOLS;

/// Stretches of this many bad spells are close to independent.
const SPELLS_PER_BLOCK: u64 = 4;

/// How far errors depend on each other, in symbols. Both are absent if they do not.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Memory {
    /// Errors are counted in stretches of this length, which but for a trace are close to independent.
    /// Checkpoints keep those counts, so this is part of their format.
    pub(crate) block: Option<u64>,
    /// The length of one bad spell, leaving aside a trace, whose own memory is measured.
    pub(crate) burst: Option<u64>,
}

impl Memory {
    /// For errors that may cluster by as much as a run shows.
    pub(crate) const MEASURED: Self = Self::of(1, 1);
    /// One bad spell may outlast any run.
    pub(crate) const UNKNOWN: Self = Self::of(1, MAX_SYMBOLS);

    pub(crate) const fn of(block: u64, burst: u64) -> Self {
        Self {
            block: Some(block),
            burst: Some(burst),
        }
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self {
            block: self.block.max(other.block),
            burst: self.burst.max(other.burst),
        }
    }
}

/// What a part, or any other feature of a scenario, supports. The default is nothing.
#[derive(Debug, Clone, Default)]
pub(crate) struct Support {
    /// What messages call it.
    pub(crate) title: String,
    /// Whether the closed form for i.i.d. Rayleigh fading and the energy detector still holds.
    pub(crate) theory: bool,
    pub(crate) importance: bool,
    /// What stands in the way of importance sampling, where the title does not say it.
    pub(crate) obstacle: Option<&'static str>,
    /// Whether it does without the antennas' samples, so that energies can be drawn directly.
    pub(crate) direct: bool,
    /// Whether the software radio can play it as part of the air.
    pub(crate) over_the_air: bool,
    pub(crate) memory: Option<Memory>,
    /// Whether a detector's decisions do not depend on earlier symbols, so that threads can share a point.
    pub(crate) is_stateless: bool,
    /// The antenna samples that a detector would like in one call.
    pub(crate) batch_samples: usize,
    /// A channel's law, where the emulator knows it by heart.
    pub(crate) fading: Option<Fading>,
    /// What that law's draws follow from.
    pub(crate) fading_seed: u64,
    pub(crate) trace: Option<LoadedTrace>,
}

impl Support {
    /// For what every estimator and the software radio model, and that adds no memory of its own.
    pub(crate) fn modelled(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            importance: true,
            direct: true,
            over_the_air: true,
            memory: Some(Memory::default()),
            ..Self::default()
        }
    }
}

/// Makes one part for each thread, and declares what that part supports. By default it supports nothing:
/// theory is not shown as its own, importance sampling is refused, and no budget on errors passes until it
/// says [how long its memory is](Self::with_memory).
pub struct Recipe<Maker: ?Sized> {
    /// A panic in it ends the run, and nothing that it touched is used again.
    pub(crate) make: AssertUnwindSafe<Arc<Maker>>,
    pub(crate) support: Support,
}

/// Makes a [`Detector`] for some [`Levels`].
pub type DetectorRecipe = Recipe<dyn Fn(&Levels) -> Box<dyn Detector> + Send + Sync>;
/// Makes a [`Channel`].
pub type ChannelRecipe = Recipe<dyn Fn() -> Box<dyn Channel> + Send + Sync>;
/// Makes an [`Impairment`].
pub type ImpairmentRecipe = Recipe<dyn Fn() -> Box<dyn Impairment> + Send + Sync>;
/// Holds a [`WireFormat`], which keeps no state and so is shared.
pub type WireFormatRecipe = Recipe<dyn WireFormat>;

impl WireFormatRecipe {
    /// The format declares what it supports by itself.
    pub fn wire_format(format: impl WireFormat + 'static) -> Self {
        Self::new(Arc::new(format))
    }
}

impl DetectorRecipe {
    /// Under TDMA, `make` is called for each user's slot.
    pub fn detector<D: Detector + 'static>(
        make: impl Fn(&Levels) -> D + Send + Sync + 'static,
    ) -> Self {
        Self::new(Arc::new(move |levels: &Levels| {
            Box::new(make(levels)) as Box<dyn Detector>
        }))
    }

    /// Asks a batch run for about so many antenna `samples` in each call, up to 2²⁴, for a detector whose calls
    /// are dear. Turns, pilots, blocks and the script still cut them shorter.
    #[must_use]
    pub fn with_batches(mut self, samples: usize) -> Self {
        self.support.batch_samples = samples.min(1 << 24);
        self
    }
}

impl ChannelRecipe {
    /// All that `make` gives must have the same gains at the same symbol.
    pub fn channel<C: Channel + 'static>(make: impl Fn() -> C + Send + Sync + 'static) -> Self {
        Self::new(Arc::new(move || Box::new(make()) as Box<dyn Channel>)).supporting(Support {
            direct: true,
            ..Support::default()
        })
    }
}

impl ImpairmentRecipe {
    /// All that `make` gives must do the same to the same symbol.
    pub fn impairment<I: Impairment + 'static>(
        make: impl Fn() -> I + Send + Sync + 'static,
    ) -> Self {
        Self::new(Arc::new(move || Box::new(make()) as Box<dyn Impairment>))
    }
}

impl<Maker: ?Sized> Recipe<Maker> {
    pub(super) fn new(make: Arc<Maker>) -> Self {
        Self {
            make: AssertUnwindSafe(make),
            support: Support::default(),
        }
    }

    pub(super) fn supporting(self, support: Support) -> Self {
        Self { support, ..self }
    }

    /// Declares the most `symbols` that one bad spell of this part lasts, which the intervals allow for.
    ///
    /// 1 says that each symbol stands alone. Only then do several threads share one point of a detector.
    #[must_use]
    pub fn with_memory(mut self, symbols: u64) -> Self {
        let symbols = symbols.min(MAX_SYMBOLS);
        let spells = Memory::of(SPELLS_PER_BLOCK * symbols, symbols);
        self.support.memory = Some(if symbols <= 1 {
            Memory::default()
        } else {
            spells
        });
        self.support.is_stateless = symbols <= 1;
        self
    }

    /// Declares that the part leaves the SSER at that of the energy detector in i.i.d. Rayleigh fading.
    #[must_use]
    pub fn with_theory(mut self) -> Self {
        self.support.theory = true;
        self
    }
}

impl<Maker: ?Sized> std::fmt::Debug for Recipe<Maker> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("Recipe").field(&self.support).finish()
    }
}
