//! From a scenario's keys to checked values, with one small struct for each stage.

mod blocks;
mod budgets;
mod channel;
mod compiler;
mod cycle;
mod design;
mod designs;
mod drawn_blocks;
mod energy_bins;
mod estimator;
mod features;
mod grouping;
mod heeded;
mod installation;
mod knobs;
mod link_scheme;
mod pacing;
mod planner;
mod point;
mod radio;
mod rare_blocks;
mod schedule;
mod scheme;
mod script;
mod software_radio;
mod stages;
mod unlikely;

pub(crate) use blocks::Blocks;
pub(crate) use cycle::Cycle;
pub(crate) use design::Request;
pub(crate) use energy_bins::EnergyBins;
pub(crate) use knobs::Powers;
pub(crate) use link_scheme::fewest_antennas;
pub(crate) use pacing::Pacing;
pub(crate) use planner::{Planner, Stored};
pub(crate) use point::Plan;
pub(crate) use radio::RadioPlan;
pub(crate) use schedule::Schedule;
pub(crate) use scheme::{Scheme, StoredScheme};
pub(crate) use script::{Script, Stretch};
pub(crate) use stages::{
    Cadence, FrameShape, MediumPlan, ReceiverPlan, TallyPlan, TimingPlan, Traffic,
};
