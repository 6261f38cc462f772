//! A report as tables, which the terminal and the page both show.

mod control;
mod design;
mod dimensioning;
mod inspection;
mod point;
mod probe;
mod radio;
mod rare_packets;
mod sweep;
mod table;
mod turns;
mod verdicts;

pub(crate) use design::theory_label;
pub(crate) use inspection::inspection;
pub(crate) use point::point;
pub(crate) use probe::probe;
pub(crate) use sweep::sweep;
pub(crate) use table::{Table, row};
pub(crate) use verdicts::{budgets, caveat, comparison, scenarios};
