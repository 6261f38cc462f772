//! The text of the three scripts.
//!
//! A user's text appears in them only as quoted shell words, never in an `#SBATCH` line, which has no
//! dependable quoting.

use std::io;
use std::path::Path;

use super::workspace::{LOG_MARK, LOGS, MERGE_LOG, SHARDS, SLURM_LOG};
use crate::args::SlurmArgs;
use crate::exit::Failure;
use crate::out_dir::names::{ARRAY_SCRIPT, MERGE_SCRIPT, SUBMIT_SCRIPT};

/// Sets `size` to the most tasks that an array may have on this cluster.
const FIND_ARRAY_SIZE: &str = r#"config=$(scontrol show config 2>/dev/null) || config=
size=$(printf '%s\n' "$config" | sed -n 's/^MaxArraySize *= *\([0-9][0-9]*\).*/\1/p')
size=${size:-1001}
most=$(printf '%s\n' "$config" | sed -n 's/^SchedulerParameters.*max_array_tasks=\([0-9][0-9]*\).*/\1/p')
[ "${most:-$size}" -ge "$size" ] || size=$most
[ "$size" -gt 0 ] || { echo "This cluster allows no job arrays: its MaxArraySize is 0." >&2; exit 1; }"#;

/// Each script's name and text.
pub(super) fn all(args: &SlurmArgs) -> Result<Vec<(String, String)>, Failure> {
    let (program, first_args) = crate::launcher::launcher()?;
    let words = first_args.iter().map(|word| quoted(word));
    let simolab = [quoted_path(&program)?]
        .into_iter()
        .chain(words)
        .collect::<Vec<_>>()
        .join(" ");
    let scenario = quoted_path(&args.scenario)?;
    let out = quoted_path(&args.out)?;
    let overrides: String = args
        .set
        .iter()
        .map(|assignment| option("set", assignment))
        .collect();
    let run = format!(
        "{simolab} run {scenario}{overrides} --threads {}",
        args.threads
    );
    let shards = args.shards;

    let campaign = crc32fast::hash(format!("{run} {shards}").as_bytes());
    let guard = format!(
        r#"campaign={campaign:08x}
# Slurm runs a copy of this script, which may have waited in the queue while the folder was overwritten.
grep -qx "campaign=$campaign" {ARRAY_SCRIPT} || {{ echo "Another campaign has taken this folder." >&2; exit 2; }}"#
    );
    let array = format!(
        r#"{guard}
shard=$((${{1:-0}} + SLURM_ARRAY_TASK_ID))
exec >>"{LOGS}/shard-$shard.log" 2>&1
echo "{LOG_MARK}shard $shard/{shards}"
exec {run} \
    --shard "$shard/{shards}" --out "{SHARDS}/$shard" --resume"#
    );
    let merge = format!(
        r#"{guard}
exec >>{LOGS}/{MERGE_LOG} 2>&1
echo "{LOG_MARK}merge"
exec {simolab} merge {SHARDS} --out . --overwrite"#
    );
    let script = |name: &str, purpose: &str, body: String| {
        (
            name.to_owned(),
            format!("#!/bin/sh\n# {purpose}\nset -eu\ncd {out}\nmkdir -p {LOGS}\n{body}\n"),
        )
    };
    Ok(vec![
        script(
            ARRAY_SCRIPT,
            "One shard, counted from the argument. If it is requeued, it goes on from its checkpoint.",
            array,
        ),
        script(
            MERGE_SCRIPT,
            "Joins the shards, or names those that failed. Its exit status is the campaign's.",
            merge,
        ),
        script(
            SUBMIT_SCRIPT,
            "Submits the campaign. After a time limit or a failure, run it again: finished work is kept.",
            submit(args)?,
        ),
    ])
}

fn submit(args: &SlurmArgs) -> Result<String, Failure> {
    let passed_on = [
        ("partition", &args.partition),
        ("time", &args.time),
        ("account", &args.account),
    ];
    let mut options: String = passed_on
        .iter()
        .filter_map(|(name, value)| Some(option(name, value.as_ref()?)))
        .collect();
    options += &option(
        "output",
        &output_pattern(&absolute(&args.out.join(LOGS).join(SLURM_LOG))?),
    );
    let SlurmArgs {
        shards, threads, ..
    } = args;
    Ok(format!(
        r#"[ -e {LOGS}/{SLURM_LOG} ] || echo "{LOG_MARK}Slurm's own messages" >{LOGS}/{SLURM_LOG}
submit() {{ sbatch --parsable --requeue --open-mode=append{options} "$@"; }}
{FIND_ARRAY_SIZE}
first=0
arrays=
while [ "$first" -lt {shards} ]; do
    last=$(({shards} - first < size ? {shards} - first - 1 : size - 1))
    job=$(submit --job-name=simolab --array="0-$last" --cpus-per-task={threads} {ARRAY_SCRIPT} "$first")
    echo "Submitted the array of shards $first to $((first + last)) as job $job."
    arrays=$arrays:${{job%%;*}}
    first=$((first + size))
done
merge=$(submit --job-name=simolab-merge --dependency="afterany$arrays" {MERGE_SCRIPT})
echo "Submitted the merge as job $merge.""#
    ))
}

/// `path` as a file name pattern of Slurm's, in which `%` is special even in the working directory.
fn output_pattern(path: &str) -> String {
    // Slurm drops backslashes from a pattern, and fails a job whose output it cannot open.
    if path.contains('\\') {
        "/dev/null".to_owned()
    } else {
        path.replace('%', "%%")
    }
}

fn option(name: &str, value: &str) -> String {
    format!(" --{name}={}", quoted(value))
}

fn quoted(text: &str) -> String {
    shlex::try_quote(text)
        .expect("arguments and paths hold no NUL")
        .into_owned()
}

/// The absolute path, which means the same on every node and never looks like an option.
pub(super) fn absolute(path: &Path) -> Result<String, Failure> {
    let text = std::path::absolute(path).and_then(|path| {
        path.into_os_string()
            .into_string()
            .map_err(|_| io::Error::other("it is not UTF-8"))
    });
    text.map_err(|error| {
        Failure::bad_input(format!(
            "{} cannot go into a script: {error}",
            path.display()
        ))
    })
}

pub(super) fn quoted_path(path: &Path) -> Result<String, Failure> {
    absolute(path).map(|text| quoted(&text))
}
