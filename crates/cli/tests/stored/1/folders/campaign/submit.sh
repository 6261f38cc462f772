#!/bin/sh
# Submits the campaign. After a time limit or a failure, run it again: finished work is kept.
set -eu
cd /tmp/lab/campaign
submit() { sbatch --parsable --requeue --open-mode=append "$@"; }
array=$(submit --job-name=simolab --array=0-0 --cpus-per-task=1 --output=logs/shard-%a.log array.sh)
merge=$(submit --job-name=simolab-merge --dependency="afterany:${array%%;*}" --output=logs/merge.log merge.sh)
echo "Submitted the array as job $array and its merge as job $merge."
