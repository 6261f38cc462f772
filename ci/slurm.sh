#!/usr/bin/env bash
# Runs a sharded sweep through a real Slurm, requeues a task halfway, and expects the local run's counts.
# The sweep needs two arrays, and the folders have names that Slurm would take for patterns.
source "$(dirname "$0")/common.sh"

if [ "${1:-}" != --inside ]; then
    install_packages slurmctld slurmd slurm-client munge iproute2 jq
    build
    # The daemons have a network and a host name of their own, and end with their PID namespace.
    as_root env "PATH=$PATH:/usr/sbin" timeout 600 unshare --net --uts --pid --fork --kill-child --mount-proc ci/slurm.sh --inside
    exit
fi

hostname localhost
ip link set lo up
# Name lookups return nothing while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo

chmod 755 "$scratch"
mkdir "$scratch/state" "$scratch/spool"
export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=ci
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket,cred_expire=5
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MaxArraySize=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=other Nodes=localhost Default=YES State=DOWN
PartitionName=lab Nodes=localhost State=UP
CONF
mungekey --create --keyfile "$scratch/munge.key"
munged --force --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munge.pid" --log-file "$scratch/munge.log" --seed-file "$scratch/munge.seed"
slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
slurmd -D >"$scratch/slurmd.log" 2>&1 &

# until_true COMMAND...: polls for up to three minutes.
until_true() {
    for _ in $(seq 1800); do
        if "$@" >/dev/null 2>&1; then return; fi
        sleep 0.1
    done
    tail -n 20 "$scratch"/*.log "$out"/logs/* || true
    fail "never came true: $*"
}
is_idle() { sinfo --noheader --partition lab --format %t | grep -qx idle; }
is_pending() { squeue --noheader --array --jobs "$1" --format %t | grep -qx PD; }
is_empty() { local jobs && jobs=$(squeue --noheader) && [ -z "$jobs" ]; }

out="$scratch/it's a 100%j \$campaign"
sweep=(testbed-configs/serm-vs-med.yaml --set run.symbols=6e5)
until_true is_idle
expect 0 simolab slurm "${sweep[@]}" --shards 3 --out "$out" --partition lab --time 10 --account radio --submit
array=$(says 'shards 0 to 1 as job' | grep -oE '[0-9]+' | tail -n 1)
says 'shards 2 to 2 as job'
slanted="$scratch/back\\slash%j"
expect 0 simolab slurm testbed-configs/serm-vs-med.yaml --set run.symbols=1000 --shards 1 --out "$slanted" --partition lab --submit

# Task 0 is stopped after its second checkpoint and goes back into the queue.
until_true test -f "$out/shards/0/checkpoint.previous.jsonl"
scontrol requeue "${array}_0"
until_true is_pending "${array}_0"
scontrol update "JobId=${array}_0" StartTime=now
expect 0 squeue --noheader --format '%j %P %l %a %E'
says "^simolab-merge lab 10:00 radio afterany:$array"
until_true is_empty

expect 0 cat "$slanted/logs/merge.log"
says 'Verdict'
expect 0 cat "$out/logs/slurm.log"
says 'REQUEUE'
expect 0 cat "$out/logs/shard-0.log"
says 'Shard 0/3 ended early'
says 'Shard 0/3 is done'
expect 0 simolab run "${sweep[@]}" --out "$scratch/local"
jq --exit-status --slurp '(.[0].points | length) == 30 and .[0].points == .[1].points' \
    "$scratch/local/report.json" "$out/report.json" || fail "Slurm's counts are not the local run's"
echo "ok: 30 points through Slurm equal the local run's"
