//! A scenario's modulator and emulator by themselves.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex32;
use simolab_phy::{Modulator, Word};

use super::Campaign;
use crate::limits::MAX_SYMBOLS;
use crate::plan::Plan;
use crate::report::Design;
use crate::scenario::{Problem, ensure};
use crate::source::{ScenarioError, Source};
use crate::stages::Medium;

/// Makes the samples of a link from data of your own, such as to train a detector.
///
/// The phases, the fading and the noise follow from the seed and each symbol's index, exactly as in a run.
#[derive(Debug)]
pub struct Signals(Campaign);

impl Signals {
    /// The scenario has one point, and its users all send at once. Its length, budgets and radio are left out.
    pub fn new(mut source: Source) -> Result<Self, ScenarioError> {
        for key in [
            "run.duration",
            "run.stop",
            "run.estimator",
            "run.mode",
            "budgets",
            "radio",
        ] {
            source.text.document.remove(key);
        }
        source.set(&format!("run.symbols={}", MAX_SYMBOLS / 2))?;
        let campaign = Campaign::new(source)?;
        let check = || {
            ensure!(
                campaign.points() == 1,
                "sweep",
                "samples are made for one point; set the swept keys, or remove this one"
            );
            ensure!(
                campaign.points[0].scheme().slots.len() == 1,
                "link",
                "samples are made for users who all send at once; keep one group, and leave out `access: tdma`"
            );
            Ok(())
        };
        check().map_err(|problem| campaign.source.error(problem))?;
        Ok(Self(campaign))
    }

    fn plan(&self) -> &Plan {
        &self.0.points[0]
    }

    /// The levels, as a run reports them.
    pub fn design(&self) -> Design {
        self.0.designs().remove(0)
    }

    fn check(&self, first_symbol: u64, (symbols, users): (usize, usize)) -> Result<(), Problem> {
        let plan = self.plan();
        ensure!(
            users == plan.users(),
            "",
            "the array has {users} columns, but the link has {} users",
            plan.users()
        );
        ensure!(
            first_symbol.saturating_add(symbols as u64) <= plan.symbols(),
            "",
            "the symbols pass the limit of {}",
            plan.symbols()
        );
        Ok(())
    }

    /// What the users send, in √W. `levels` is symbols × users, each an index into the user's `tx_levels_w`.
    /// No pilots are added, and nothing is scrambled.
    pub fn modulate(
        &self,
        first_symbol: u64,
        levels: ArrayView2<i64>,
    ) -> Result<Array2<Complex32>, ScenarioError> {
        self.modulated(first_symbol, levels)
            .map_err(|problem| self.0.source.error(problem))
    }

    fn modulated(
        &self,
        first_symbol: u64,
        levels: ArrayView2<i64>,
    ) -> Result<Array2<Complex32>, Problem> {
        self.check(first_symbol, levels.dim())?;
        let script = &self.plan().script;
        let mut sent = Array2::default(levels.dim());
        for (symbols, stretch) in
            script.spans(first_symbol..first_symbol + levels.nrows() as u64, false)
        {
            let rows =
                (symbols.start - first_symbol) as usize..(symbols.end - first_symbol) as usize;
            let sum = &script.schemes[stretch.scheme].slots[0];
            let word = |row: usize| {
                let unknown = || {
                    Problem::new(
                        "",
                        format!(
                            "row {row} has {}, which is no index of each user's levels",
                            levels.row(row)
                        ),
                    )
                };
                sum.word_of_levels(levels.row(row).iter().copied())
                    .ok_or_else(unknown)
            };
            let words: Vec<Word> = rows.clone().map(word).collect::<Result<_, _>>()?;
            let modulator = Modulator::new(sum, self.plan().scenario.seed);
            modulator.modulate(
                symbols.start,
                &words,
                sent.slice_axis_mut(Axis(0), rows.into()),
            );
        }
        Ok(sent)
    }

    /// Fills `received` (symbols × antennas) with what the array delivers of `sent` (symbols × users). Both are in √W.
    ///
    /// # Panics
    /// If `received` has another shape or is not in standard layout.
    pub fn propagate(
        &self,
        first_symbol: u64,
        sent: ArrayView2<Complex32>,
        mut received: ArrayViewMut2<Complex32>,
    ) -> Result<(), ScenarioError> {
        /// The symbols that are scaled while they are still in the cache.
        const BATCH: usize = 64;
        let error = |problem| self.0.source.error(problem);
        self.check(first_symbol, sent.dim()).map_err(error)?;
        if let Some((index, _)) = sent.indexed_iter().find(|(_, x)| !x.norm_sqr().is_finite()) {
            return Err(error(Problem::new(
                "",
                format!("the sample at {index:?} is not finite, or far too large"),
            )));
        }
        let plan = self.plan();
        let (sent, scale) = (sent.as_standard_layout(), plan.script.unit().sqrt() as f32);
        let mut medium = Medium::new(plan.medium());
        assert_eq!(
            received.dim(),
            (sent.nrows(), plan.model.antennas),
            "symbols × antennas"
        );
        let batches = sent
            .axis_chunks_iter(Axis(0), BATCH)
            .zip(received.axis_chunks_iter_mut(Axis(0), BATCH));
        for ((sent, mut received), first) in batches.zip((first_symbol..).step_by(BATCH)) {
            medium.propagate(first, sent, received.view_mut());
            received.mapv_inplace(|y| y * scale);
        }
        Ok(())
    }
}
