//! The `slurm` command: scripts that run a campaign as job arrays and merge its shards.

mod scripts;
mod workspace;

use std::process::Command;

use simolab_render::style::{count, printable};

use self::scripts::{absolute, quoted_path};
use self::workspace::Workspace;
use crate::args::SlurmArgs;
use crate::exit::{Failure, Status};
use crate::out_dir::names::SUBMIT_SCRIPT;
use crate::out_dir::{Claim, Contents, Earlier, Obstacles, OutDir};
use crate::{console, scenarios};

pub(super) fn prepare(args: &SlurmArgs) -> Result<Status, Failure> {
    let campaign = scenarios::load_and_warn(&args.scenario, &args.set)?;
    if !campaign.radio_settings().is_empty() {
        return Err(Failure::bad_input(
            "a scenario with a radio runs where the radio is; add --set radio=null to emulate it",
        ));
    }
    write_scripts(args)?;

    let submit = args.out.join(SUBMIT_SCRIPT);
    if !args.submit {
        let tasks = count(args.shards.into(), "task");
        let script = printable(&quoted_path(&submit)?);
        console::print(&format!(
            "Wrote the scripts for {tasks}. Submit them with: sh {script}\n"
        ))?;
        return Ok(Status::Passed);
    }
    match Command::new("sh").arg(absolute(&submit)?).status() {
        Ok(status) if status.success() => Ok(Status::Passed),
        Ok(status) => Err(Failure::fault(format!(
            "sbatch did not take the jobs ({status}); the scripts are in {}",
            args.out.display()
        ))),
        Err(error) => Err(Failure::fault(format!(
            "cannot run {}: {error}",
            submit.display()
        ))),
    }
}

/// The folder's lock ends with this call, so that the merge job can take it.
fn write_scripts(args: &SlurmArgs) -> Result<(), Failure> {
    let scripts = scripts::all(args)?;
    let earlier = Earlier::replace_if(args.overwrite);
    let claim = Claim::new(&args.out, Contents::Campaign, earlier);
    let mut obstacles = Obstacles::default();
    claim.inspect(&mut obstacles)?;
    let workspace = Workspace::inspect(&args.out, args.shards, earlier, &mut obstacles)?;
    obstacles.refuse()?;

    let mut out = OutDir::lock(claim)?;
    out.clear()?;
    workspace.discard()?;
    out.write(scripts)
}
