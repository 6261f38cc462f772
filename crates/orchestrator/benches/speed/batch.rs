//! Batch throughput.

use simolab_channel::SimdPath;

use crate::harness::{Contender, batch_rate, campaign, medians, per_cpu_second, show};
use crate::plain;

pub(crate) fn against_plain_rust() {
    const PLAIN_SYMBOLS: u64 = 100_000;
    let design = campaign(&[]).design().points.remove(0).design;
    let mut names = vec!["plain Rust".to_owned()];
    let mut contenders: Vec<Contender> = vec![Box::new(|| {
        per_cpu_second(|| {
            let (errors, expected) =
                (plain::errors(&design, PLAIN_SYMBOLS) as f64, design.sser * PLAIN_SYMBOLS as f64);
            assert!((errors - expected).abs() < 5.0 * expected.sqrt(), "the baseline does other work");
            PLAIN_SYMBOLS as f64
        })
    })];
    for path in SimdPath::available() {
        let symbols = if path.to_string() == "portable" { "run.symbols=5e4" } else { "run.symbols=1e6" };
        names.push(format!("simolab, {path}"));
        contenders.push(batch_rate(&[symbols, &format!("run.simd={path}")]));
    }
    let rates = medians(contenders);
    for (name, rate) in names.iter().zip(&rates) {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}
