#!/bin/bash
# Joins the shards. It names any that are missing, and leaves them all in place.
#SBATCH --job-name=dropwake-merge
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
cd @folder@

output=@output@
# A requeued merge may have finished already.
if [[ -e $output && ${SLURM_RESTART_COUNT:-0} -gt 0 ]]; then
    echo "$output is already merged"
    exit 0
fi
exec @dropwake@ merge shard-*.h5 -o "$output"@overwrite@
