#!/bin/bash
# One shard for each array task. A requeued or resubmitted task resumes where it stopped.
#SBATCH --job-name=dropwake
#SBATCH --array=0-@last@
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
cd @folder@

backend=@backend@
hardware=(--backend "$backend")
allotted=${SLURM_JOB_GPUS:-${SLURM_STEP_GPUS:-}}
# A share of a GPU has no job variable of its own.
if [[ -z $allotted && -n ${SLURM_SHARDS_ON_NODE:-}${SLURM_GPUS_ON_NODE:-}${CUDA_MPS_ACTIVE_THREAD_PERCENTAGE:-} ]]; then
    allotted=${CUDA_VISIBLE_DEVICES:-}
fi
if [[ $backend != gpu && $backend != auto ]]; then
    :
elif [[ -n $allotted ]] && command -v nvidia-smi >/dev/null; then
    # Vulkan ignores CUDA_VISIBLE_DEVICES, so the allotted GPUs are named by their PCI addresses.
    addresses=$(nvidia-smi --id="${CUDA_VISIBLE_DEVICES:-$allotted}" --query-gpu=pci.bus_id --format=csv,noheader | paste -sd,)
    hardware=(--backend gpu --device "$addresses")
elif [[ -n $allotted ]]; then
    echo "warning: without nvidia-smi, only ConstrainDevices=yes keeps this task on the GPU that Slurm allotted" >&2
    hardware=(--backend gpu)
elif [[ $backend == auto ]]; then
    echo "note: Slurm allotted no GPU, so this task uses the cpu backend" >&2
    hardware=(--backend cpu)
else
    echo "error: this task needs a GPU, but Slurm allotted none. Write the scripts again with the --sbatch options that request one on this cluster" >&2
    exit 1
fi
if [[ -n ${SLURM_CPUS_ON_NODE:-} ]]; then
    hardware+=(--threads "$SLURM_CPUS_ON_NODE")
fi

# The count is written in: SLURM_ARRAY_TASK_COUNT changes when some tasks are resubmitted.
# With exec, Slurm's SIGTERM reaches dropwake, which saves its state.
exec @dropwake@ run config.toml "${hardware[@]}" --shard "$SLURM_ARRAY_TASK_ID/@shards@" --resume -o "shard-$SLURM_ARRAY_TASK_ID.h5"
