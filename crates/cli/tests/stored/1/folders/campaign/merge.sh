#!/bin/sh
# Joins the shards, or names those that failed. Its exit status is the campaign's.
set -eu
cd /tmp/lab/campaign
exec /tmp/lab/simolab merge shards --out . --overwrite
