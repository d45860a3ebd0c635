#!/bin/bash
# Starts a private one-node Slurm cluster on loopback, submits the scripts that `dropwake slurm`
# writes, requeues a running task, and compares the merged file with a local run.
set -euo pipefail
dropwake=$1
export PATH=$PATH:/usr/sbin
work=$(mktemp -d)
chmod 755 "$work"
daemons=()
finish() {
    local status=$?
    [[ $status -eq 0 ]] || tail -n 20 "$work"/*.log "$work"/*/*.slurm/*.log >&2 || true
    scancel --user "$(id -un)" 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}
trap finish EXIT

await() {
    for _ in $(seq 1200); do
        if eval "$2" >/dev/null 2>&1; then return; fi
        sleep 0.1
    done
    echo "gave up waiting for $1" >&2
    exit 1
}

export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=dropwake
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=node Default=YES State=UP
CONF
mkdir "$work/state" "$work/spool" "$work/it's é"
(umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
munged --foreground --socket="$work/munge.socket" --key-file="$work/munge.key" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" >"$work/munged.log" 2>&1 &
daemons+=($!)
await munge "test -S '$work/munge.socket'"
slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N node >"$work/slurmd.log" 2>&1 &
daemons+=($!)
await "an idle node" "sinfo --noheader --format=%t | grep -x idle"

cd "$work/it's é"
printf 'mu = [0.01, 1, 5]\ntrajectories = 4000\nduration = 60\nsave_every = 1\nseed = 7\nbackend = "cpu"\n' >sweep.toml
"$dropwake" slurm sweep.toml --shards 3 --sbatch=--time=10 --sbatch=-a0-2%2 --sbatch=--dependency=singleton --merge-sbatch=-ptest
read -r _ _ array _ < <(bash sweep.slurm/submit.sh)
await "shard 0 to save work" "ls sweep.slurm/shard-0.h5.partial/*.part"
scontrol requeue "${array%,}_0"
await "the merge" "test -e sweep.h5"

grep "resuming at" sweep.slurm/shard-0.log
"$dropwake" run sweep.toml -o local.h5
for run in sweep local; do "$dropwake" export $run.h5 -o $run.csv; done
cmp sweep.csv local.csv

# The node has no GPU. With the request for one taken out, the task must refuse to run.
"$dropwake" slurm sweep.toml --shards 1 --backend gpu -o gpu.h5
sbatch --wait --output=gpu.log gpu.slurm/array.sh && exit 1
grep "allotted none" gpu.log
echo "Slurm: the merged shards, one of them requeued, equal a local run."
