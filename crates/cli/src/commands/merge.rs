//! The `merge` command: joins the shards of a campaign.

use crate::args::MergeArgs;
use crate::exit::{Failure, Status};
use crate::out_dir::Contents;
use crate::results;

pub(super) fn merge(args: &MergeArgs) -> Result<Status, Failure> {
    let report = simolab_orchestrator::merge(&args.folders)?;
    let mut out = results::prepare(&args.output, Contents::Results)?;
    results::deliver(&report, 0, out.as_mut(), args.json)?;
    Ok(Status::of(&[report], false))
}
