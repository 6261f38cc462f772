//! The `slurm` command: scripts that run a campaign as a job array and merge its shards.
//!
//! A user's text appears in them only as quoted shell words, never in an `#SBATCH` line, which has no
//! dependable quoting.

use std::path::Path;
use std::process::Command;
use std::{fs, io};

use crate::args::SlurmArgs;
use crate::commands::load;
use crate::exit::{Failure, Status};
use crate::out_dir::{OutDir, SUBMIT_SCRIPT};
use crate::{console, tables};

pub(crate) fn prepare(args: &SlurmArgs) -> Result<Status, Failure> {
    let campaign = load(&args.scenario, &args.set)?;
    campaign.warnings().iter().for_each(|warning| console::warn(warning));
    if !campaign.radio_settings().is_empty() {
        return Err(Failure::bad_input(
            "a scenario with a radio runs where the radio is; add --set radio=null to emulate it",
        ));
    }
    let scripts = scripts(args)?;
    let out = OutDir::create(&args.out, args.overwrite)?;
    let (shards, logs) = (out.path().join("shards"), out.path().join("logs"));
    // Only an earlier campaign's shards are ours to discard.
    let cleared = if out.path().join(SUBMIT_SCRIPT).exists() && shards.exists() {
        fs::remove_dir_all(&shards)
    } else {
        Ok(())
    };
    cleared
        .and_then(|()| fs::create_dir_all(logs))
        .map_err(|error| Failure::fault(format!("cannot prepare {}: {error}", out.path().display())))?;
    scripts.iter().try_for_each(|(name, script)| out.write(name, script))?;

    let submit = out.path().join(SUBMIT_SCRIPT);
    if !args.submit {
        let (tasks, script) = (tables::count(args.shards.into(), "task"), quoted_path(&submit)?);
        console::print(&console::printable(&format!(
            "Wrote an array of {tasks}. Submit it with: sh {script}"
        )))?;
        return console::print("\n").map(|()| Status::Passed);
    }
    match Command::new("sh").arg(quotable(&submit)?).status() {
        Ok(status) if status.success() => Ok(Status::Passed),
        Ok(status) => Err(Failure::fault(format!(
            "sbatch did not take the jobs ({status}); the scripts are in {}",
            out.path().display()
        ))),
        Err(error) => Err(Failure::fault(format!("cannot run {}: {error}", submit.display()))),
    }
}

fn quoted(text: &str) -> String {
    shlex::try_quote(text).expect("arguments and paths hold no NUL").into_owned()
}

/// The absolute path, which means the same on every node and never looks like an option.
fn quotable(path: &Path) -> Result<String, Failure> {
    let text = std::path::absolute(path).and_then(|path| {
        path.into_os_string().into_string().map_err(|_| io::Error::other("it is not UTF-8"))
    });
    text.map_err(|error| Failure::bad_input(format!("{} cannot go into a script: {error}", path.display())))
}

fn quoted_path(path: &Path) -> Result<String, Failure> {
    quotable(path).map(|text| quoted(&text))
}

fn scripts(args: &SlurmArgs) -> Result<[(&'static str, String); 3], Failure> {
    let simolab = quoted_path(&std::env::current_exe().map_err(Failure::fault)?)?;
    let (scenario, out) = (quoted_path(&args.scenario)?, quoted_path(&args.out)?);
    let option = |name: &str, value: &str| format!(" --{name}={}", quoted(value));
    let overrides: String = args.set.iter().map(|assignment| option("set", assignment)).collect();
    let passed_on = [("partition", &args.partition), ("time", &args.time), ("account", &args.account)];
    let passed_on: String =
        passed_on.iter().filter_map(|(name, value)| Some(option(name, value.as_ref()?))).collect();
    let (shards, last, threads) = (args.shards, args.shards - 1, args.threads);
    let script = |purpose: &str, body: String| format!("#!/bin/sh\n# {purpose}\nset -eu\ncd {out}\n{body}");
    Ok([
        (
            "array.sh",
            script(
                "One shard. If it is requeued, it goes on from its checkpoint.",
                format!(
                    "exec {simolab} run {scenario}{overrides} --threads {threads} \\
    --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --out \"shards/$SLURM_ARRAY_TASK_ID\" --resume\n"
                ),
            ),
        ),
        (
            "merge.sh",
            script(
                "Joins the shards, or names those that failed. Its exit status is the campaign's.",
                format!("exec {simolab} merge shards --out . --overwrite\n"),
            ),
        ),
        (
            SUBMIT_SCRIPT,
            script(
                "Submits the campaign. After a time limit or a failure, run it again: finished work is kept.",
                format!(
                    "submit() {{ sbatch --parsable --requeue --open-mode=append{passed_on} \"$@\"; }}
array=$(submit --job-name=simolab --array=0-{last} --cpus-per-task={threads} --output=logs/shard-%a.log array.sh)
merge=$(submit --job-name=simolab-merge --dependency=\"afterany:${{array%%;*}}\" --output=logs/merge.log merge.sh)
echo \"Submitted the array as job $array and its merge as job $merge.\"\n"
                ),
            ),
        ),
    ])
}
