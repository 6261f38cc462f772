#!/bin/sh
# One shard. If it is requeued, it goes on from its checkpoint.
set -eu
cd /tmp/lab/campaign
exec /tmp/lab/simolab run /tmp/lab/s.yaml --threads 1 \
    --shard "$SLURM_ARRAY_TASK_ID/1" --out "shards/$SLURM_ARRAY_TASK_ID" --resume
