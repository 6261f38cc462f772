//! What a terminal shows while a run goes on. In a pipe it shows nothing.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use simolab_orchestrator::Progress;

/// Clears itself when dropped.
pub(crate) struct Display(ProgressBar);

impl Display {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{prefix}{wide_bar} {percent:>3}%  {eta} left")
            .expect("the template is valid");
        Self(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
    }

    /// Shows the share of its effort that a search for levels has spent.
    pub(crate) fn show_search(&self, share: f64) {
        self.0.set_prefix("searching for levels ");
        self.0.set_length(100);
        self.0.set_position((100.0 * share) as u64);
    }

    pub(crate) fn show(&self, progress: &Progress) {
        self.0.set_length(progress.total);
        self.0.set_position(progress.done);
    }
}
