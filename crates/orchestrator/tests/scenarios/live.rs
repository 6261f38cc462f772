//! What a run shows of itself beyond its error counts: the view while it streams, and its energies.

use statrs::distribution::{ContinuousCDF, Gamma};

use super::*;

#[test]
fn the_live_view_shows_the_counts_so_far_and_a_full_ring() {
    let slow = "run.inject_delay={stage: receiver, delay: 2 ms}";
    let campaign = load(
        BASE,
        &[
            "run.mode=realtime",
            "run.symbols=1e9",
            "link.antennas=16",
            slow,
        ],
    )
    .unwrap();
    let (options, mut latest) = (options(2), None);
    campaign.run(&options, &mut |progress| {
        let live = progress.live.clone().unwrap();
        if live.symbols > 5000 && live.latency.is_some() && latest.is_none() {
            assert_eq!(progress.done, live.symbols);
            latest = Some(live);
            options.interrupt.raise();
        }
    });
    let live = latest.unwrap();
    let same = errors(&["link.antennas=16", &format!("run.symbols={}", live.symbols)]);
    assert_eq!(
        (live.symbol_errors, live.lost_frames, live.radio_locked),
        (same.symbol_errors, 0, None)
    );
    // The delay alone keeps the rate below 32 symbols in 2 ms, and the latency above it.
    assert!(
        live.rate_hz > 0.0 && live.rate_hz <= 16_000.0 && live.latency.unwrap().as_millis() >= 2,
        "{live:?}"
    );
    assert!(live.ring_fill > 0.5 && live.ring_fill <= 1.0, "{live:?}");
}

#[test]
fn the_energy_histogram_follows_the_gamma_mixture() {
    for overrides in [
        &["link.antennas=1"][..],
        &["link.antennas=128"],
        &["link.antennas=16", "link.access=tdma"],
    ] {
        let point = point(overrides);
        let (design, histograms) = (&point.design, point.energies.unwrap());
        let shape = design.antennas as f64;
        for (slot, histogram) in histograms.iter().enumerate() {
            let symbols = histogram.counts.iter().sum::<u64>() + histogram.outside;
            assert_eq!(symbols * histograms.len() as u64, 100_000);
            let levels = design
                .slots
                .as_ref()
                .map_or(&design.sum_levels_w, |slots| &slots[slot].sum_levels_w);
            let cdf = |energy: f64| {
                let each = levels
                    .iter()
                    .map(|level| Gamma::new(shape, shape / level).unwrap().cdf(energy));
                each.sum::<f64>() / levels.len() as f64
            };
            let bins = histogram
                .edges_w
                .windows(2)
                .map(|edges| cdf(edges[1]) - cdf(edges[0]));
            let full: Vec<_> = bins
                .zip(&histogram.counts)
                .filter(|(chance, _)| chance * symbols as f64 > 100.0)
                .collect();
            assert!(full.len() > 15, "{overrides:?}");
            full.into_iter()
                .for_each(|(chance, count)| assert_rate(*count, symbols, chance));
        }
    }
}
