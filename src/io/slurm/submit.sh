#!/bin/bash
# Submits the shards and their merge. Run it again to finish what a time limit cut short.
set -euo pipefail
cd @folder@

array=$(sbatch --parsable --output=shard-%a.log@array_options@ array.sh)
# afterany, because a shard with a diverged point exits with 1 and is still whole.
merge=$(sbatch --parsable --output=merge.log --dependency="afterany:${array%%;*}"@merge_options@ merge.sh)
echo "array job ${array%%;*}, merge job ${merge%%;*}"
