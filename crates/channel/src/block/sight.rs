//! One user's symbols as a linear filter sees them, given what the receiver has learnt of the channels.

use num_complex::{Complex32, Complex64};

use super::fade::{Others, energy, inner};
use super::laws::View;
use super::link::Link;
use super::push::Ways;

/// Terms that are this far below a sum, in ln, are left out of it.
const NEGLIGIBLE: f64 = 24.0;

/// What has been drawn of the block in hand, before any noise.
#[derive(Debug, Default)]
pub(super) struct Drawn {
    /// Its number in the turn.
    pub(super) block: usize,
    /// What the receiver learns of each sender's channel, and the channel's mean given that.
    pub(super) known: Vec<Vec<Complex64>>,
    pub(super) expected: Vec<Vec<Complex64>>,
    /// Symbols × senders, each over the amplitude of its sender.
    pub(super) samples: Vec<Complex64>,
    /// For each symbol, the share of the anchor's scattering that is kept, and the share of the power that is new.
    pub(super) motion: Vec<(f64, f64)>,
}

impl Drawn {
    pub(super) fn row(&self, row: usize) -> &[Complex64] {
        &self.samples[row * self.known.len()..][..self.known.len()]
    }

    pub(super) fn others(&self, link: &Link, view: View) -> Others<'_> {
        let avoided = (0..link.users()).filter(|user| view.avoids_others && *user != view.user);
        Others::new(
            avoided
                .map(|user| (&self.known[user][..], link.ridge(user)))
                .collect(),
        )
    }
}

pub(super) struct Sight {
    user: usize,
    pub(super) filter: Vec<Complex64>,
    /// vᴴAv.
    pub(super) strength: f64,
    /// From the filter's mean output to the boundary.
    margin: f64,
    /// For each data symbol, the deviation of that output, and the chance that the symbol is the one pushed.
    symbols: Vec<(f64, f64)>,
}

impl Sight {
    pub(super) fn new(link: &Link, drawn: &Drawn, others: &Others, user: usize) -> Self {
        let filter = others.filter(&drawn.known[user]);
        let margin =
            link.shape.senders[user].margin * inner(&filter, &drawn.expected[user]).re.max(0.0);
        let through = |variances: &[f64], part: &dyn Fn(f64) -> f64| -> f64 {
            filter
                .iter()
                .zip(variances)
                .map(|(weight, variance)| weight.norm_sqr() * part(*variance))
                .sum()
        };
        let parts: Vec<[f64; 2]> = (link.channels.iter())
            .map(|channel| {
                [
                    through(&channel.variances, &|v| link.blur * link.trust(v)),
                    through(&channel.variances, &|v| v),
                ]
            })
            .collect();
        let noise = link.noise * energy(&filter) + f64::MIN_POSITIVE;
        let variance = |row: usize| {
            let (kept, renewed) = drawn.motion[row];
            let users = drawn.row(row).iter().zip(&parts);
            noise
                + users
                    .map(|(x, [unknown, all])| {
                        x.norm_sqr() * (kept * kept * unknown + renewed * all)
                    })
                    .sum::<f64>()
        };
        let variances: Vec<f64> = link.data().map(variance).collect();

        // Half of the pushes go to the symbols by their odds of an error, and half evenly.
        let widest = variances.iter().copied().fold(0.0, f64::max);
        let odds_of = |variance: &f64| match margin * margin * (widest.recip() - variance.recip()) {
            -1e-3.. => 1.0,
            ln_odds => libm::exp(ln_odds),
        };
        let odds: Vec<f64> = variances.iter().map(odds_of).collect();
        let (total, count) = (odds.iter().sum::<f64>(), odds.len() as f64);
        let symbols = variances
            .iter()
            .zip(odds)
            .map(|(variance, odds)| (variance.sqrt(), 0.5 * (odds / total + count.recip())));
        Self {
            user,
            strength: inner(&drawn.known[user], &filter).re,
            margin,
            symbols: symbols.collect(),
            filter,
        }
    }

    pub(super) fn chances(&self) -> impl Iterator<Item = f64> {
        self.symbols.iter().map(|(_, chance)| *chance)
    }

    pub(super) fn ways(&self, link: &Link, drawn: &Drawn, symbol: usize) -> Ways {
        Ways::of(
            &link.shape.senders[self.user],
            drawn.row(link.shape.pilots + symbol)[self.user],
        )
    }

    /// The λ of the tilt e^(2·Re(λ*·error)) that takes data `symbol` so much of the way to a boundary.
    pub(super) fn force(&self, symbol: usize, push: f64) -> f64 {
        push * self.margin / self.symbols[symbol].0.powi(2)
    }

    /// Each data symbol's error in `received`, over its deviation, with its size.
    pub(super) fn errors(
        &self,
        link: &Link,
        drawn: &Drawn,
        received: &[Complex32],
    ) -> Vec<(Complex64, f64)> {
        let length = energy(&self.filter).sqrt() + f64::MIN_POSITIVE;
        let unit: Vec<_> = self
            .filter
            .iter()
            .map(|z| Complex32::new((z.re / length) as f32, (-z.im / length) as f32))
            .collect();
        let means: Vec<_> = (drawn.expected.iter().zip(&link.channels))
            .map(|(expected, channel)| {
                [
                    inner(&self.filter, expected),
                    inner(&self.filter, &channel.means),
                ]
            })
            .collect();
        let error = |(row, (deviation, _)): (usize, &(f64, f64))| {
            let output: Complex32 = unit
                .iter()
                .zip(&received[row * link.antennas..])
                .map(|(w, y)| w * y)
                .sum();
            let (kept, _) = drawn.motion[row];
            let users = drawn.row(row).iter().zip(&means);
            let mean: Complex64 = users
                .map(|(x, [anchored, sight])| x * (anchored * kept + sight * (1.0 - kept)))
                .sum();
            let error =
                (Complex64::new(output.re.into(), output.im.into()) * length - mean) / deviation;
            (error, error.norm_sqr().sqrt())
        };
        link.data().zip(&self.symbols).map(error).collect()
    }

    /// The ln likelihood ratio of those `errors` under a `push`. It may be too low where it is far below `ln_rival`.
    pub(super) fn ln_ratio(
        &self,
        link: &Link,
        drawn: &Drawn,
        errors: &[(Complex64, f64)],
        push: f64,
        ln_rival: f64,
    ) -> f64 {
        let reach = |symbol: usize| push * self.margin / self.symbols[symbol].0;
        let ln_bound = |symbol: usize| reach(symbol) * (2.0 * errors[symbol].1 - reach(symbol));
        let top = (0..errors.len()).map(ln_bound).fold(f64::MIN, f64::max);
        let term = |symbol: usize| {
            let (error, size) = errors[symbol];
            let share = self
                .ways(link, drawn, symbol)
                .share_of_bound(reach(symbol), error, size);
            self.symbols[symbol].1 * share * libm::exp(ln_bound(symbol) - top)
        };
        let that_count =
            (0..errors.len()).filter(|symbol| ln_bound(*symbol) > ln_rival - NEGLIGIBLE);
        top + libm::log(that_count.map(term).sum())
    }
}
