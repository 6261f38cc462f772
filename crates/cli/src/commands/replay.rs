//! The `replay` command: runs the receiver on a recording.

use simolab_orchestrator::Replay;

use crate::args::ReplayArgs;
use crate::exit::{Failure, Status};
use crate::out_dir::Contents;
use crate::{progress, results, signals};

pub(super) fn replay(args: &ReplayArgs) -> Result<Status, Failure> {
    let replay = Replay::open(&args.recording, &args.common.set)?;
    let interrupt = signals::watch()?;
    let mut out = results::prepare(&args.output, Contents::Results)?;
    let display = progress::Display::new();
    let report = replay.run(&interrupt, &mut |progress| display.show(progress));
    drop(display);
    results::deliver(&report, 0, out.as_mut(), args.common.json)?;
    Ok(Status::of(&[report], interrupt.is_raised()))
}
