//! The first contact with a radio.

use simolab_render::{files, text};

use super::radio::Child;
use crate::args::ProbeArgs;
use crate::exit::{Failure, Status};
use crate::{console, scenarios, signals};

pub(super) fn probe(args: &ProbeArgs) -> Result<Status, Failure> {
    let campaign = scenarios::load_and_warn(&args.scenario, &args.set)?;
    let interrupt = signals::watch()?;
    let _radio = args
        .with_radio
        .then(|| Child::start(&campaign, &args.scenario, &args.set))
        .transpose()?;
    let probe = campaign.probe(&interrupt)?;
    console::print(&if args.json {
        files::json(&probe)
    } else {
        text::probe(&probe)
    })?;
    Ok(match (probe.partial, probe.locked) {
        (true, _) => Status::Interrupted,
        (false, true) => Status::Passed,
        (false, false) => Status::Fault,
    })
}
