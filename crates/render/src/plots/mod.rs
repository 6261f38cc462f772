//! The figures of a report.

mod axis;
mod cell;
mod chart;
mod figures;
mod lettering;
mod point;
mod sser;

pub use figures::is_plot_name;
pub(crate) use figures::{Figure, Figures, POINTS_SHOWN};
