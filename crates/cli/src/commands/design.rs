//! The `design` command: a scenario's constellations and their theory.

use simolab_orchestrator::{PacketTarget, RunOptions, Study};

use crate::args::DesignArgs;
use crate::exit::{Failure, Status};
use crate::out_dir::Contents;
use crate::{progress, results, scenarios};

pub(super) fn design(args: &DesignArgs) -> Result<Status, Failure> {
    let campaign = scenarios::load(&args.scenario, &args.common.set)?;
    let mut out = results::prepare(&args.output, Contents::Results)?;
    let display = progress::Display::new();
    let report = if let Some(rate) = args.target_per {
        let mut target = PacketTarget::new(rate);
        target.compare = args.compare;
        let mut show = |share| display.show_search("antennas", share);
        campaign.dimension(&target, &RunOptions::default(), &mut show)?
    } else {
        let mut study = Study::default();
        study.target_sser = args.target_sser;
        study.compare = args.compare;
        campaign.check_study(&study)?;
        campaign.study(&study, &mut |share| display.show_search("levels", share))
    };
    drop(display);
    results::deliver(&report, 0, out.as_mut(), args.common.json)?;
    Ok(Status::Passed)
}
