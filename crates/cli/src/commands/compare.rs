//! The `compare` command: judges a report against a baseline.

use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{Comparison, Tolerances};
use simolab_render::{files, text};

use crate::args::CompareArgs;
use crate::exit::{Failure, Status};
use crate::out_dir::Contents;
use crate::{console, results};

pub(super) fn compare(args: &CompareArgs) -> Result<Status, Failure> {
    let old = Suite::from_file(&args.old)?;
    let new = Suite::from_file(&args.new)?;
    let mut tolerances = Tolerances::default();
    tolerances.alpha = args.alpha;
    tolerances.latency = args.latency_tolerance;
    tolerances.tail = args.tail;
    tolerances.max_rise = args.max_rise;
    let Some(comparison) = Comparison::new(&old.reports, &new.reports, &tolerances) else {
        return Err(Failure::bad_input(format!(
            "{} and {} have no measured point in common; both must come from `run`, with the same sweep",
            args.old.display(),
            args.new.display()
        )));
    };
    let mut out = results::prepare(&args.output, Contents::Comparison)?;
    let kept = results::keep(out.as_mut(), || files::comparison(&comparison));
    drop(out);
    console::warn(&comparison.warnings);
    console::print(&if args.json {
        files::json(&comparison)
    } else {
        text::comparison(&comparison)
    })?;
    kept?;
    Ok(comparison.verdict.into())
}
