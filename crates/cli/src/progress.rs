//! What a terminal shows while a run goes on. In a pipe it shows nothing.

use std::cell::Cell;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use simolab_orchestrator::report::format;
use simolab_orchestrator::{Live, Progress};

const BAR: &str = "{prefix}{wide_bar} {percent:>3}%  {eta} left";

/// Clears itself when dropped.
pub(crate) struct Display {
    bar: ProgressBar,
    is_live: Cell<bool>,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}

impl Display {
    pub(crate) fn new() -> Self {
        let bar = ProgressBar::no_length()
            .with_style(style(BAR))
            .with_finish(ProgressFinish::AndClear);
        Self {
            bar,
            is_live: Cell::new(false),
        }
    }

    /// Shows the share of its effort that a search for levels has spent.
    pub(crate) fn show_search(&self, what: &str, share: f64) {
        self.bar.set_prefix(format!("searching for {what} "));
        self.bar.set_length(100);
        self.bar.set_position((100.0 * share) as u64);
    }

    pub(crate) fn show(&self, progress: &Progress) {
        if let Some(live) = &progress.live {
            if !self.is_live.replace(true) {
                self.bar.set_style(style(&format!("{{msg}}\n{BAR}")));
            }
            self.bar.set_message(gauges(live));
        }
        self.bar.update(|state| {
            state.set_len(progress.total);
            state.set_pos(progress.done);
        });
    }
}

fn gauges(live: &Live) -> String {
    let sser = match live.symbol_errors {
        0 => format!("no error in {}", live.symbols),
        errors => format::rate(errors as f64 / live.symbols as f64),
    };
    let latency = live.latency.map_or("-".to_owned(), |latency| {
        format::si(latency.as_secs_f64(), "s")
    });
    let radio = match live.radio_locked {
        Some(true) => "  radio locked",
        Some(false) => "  radio NOT LOCKED",
        None => "",
    };
    format!(
        "rate {:<9} SSER {sser:<8} latency {latency}\nrings {:>3.0}% full  frames lost {}{radio}",
        format::si(live.rate_hz, "Hz"),
        100.0 * live.ring_fill,
        live.lost_frames
    )
}
