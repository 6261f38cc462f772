//! What a terminal shows while a run goes on. In a pipe it shows nothing.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use simolab_orchestrator::Progress;

/// Clears itself when dropped.
pub(crate) struct Display(ProgressBar);

impl Display {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left")
            .expect("the template is valid");
        Self(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
    }

    pub(crate) fn show(&self, progress: &Progress) {
        self.0.set_length(progress.total);
        self.0.set_position(progress.done);
    }
}
