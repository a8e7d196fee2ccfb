#!/usr/bin/env bash
# A sweep on the nodes of one Slurm job. Submit it from an environment in which metaopt is installed:
#
#   sbatch --nodes 8 cluster/slurm.sbatch sweep experiment.toml --out results
#
# Submit the same line again to resume.
#SBATCH --job-name=metaopt
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --no-kill
#SBATCH --signal=B:TERM@60
set -euo pipefail

[ $# -gt 0 ] || { echo "usage: sbatch $0 sweep|tune EXPERIMENT.toml --out DIR" >&2; exit 2; }

# The token travels in the job's environment, which other users cannot read, and never on a command line.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN RAY_USAGE_STATS_ENABLED=0
export RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/

# This script runs on the first node, which becomes the head and holds the driver.
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
head_ip=$(getent ahostsv4 "${nodes[0]}" | awk 'NR == 1 { print $1 }')
port=$((20000 + SLURM_JOB_ID % 10000))

start_node() {
    local node=$1
    shift
    # The single quotes leave the variables for the node's own shell. Kernels are cached on its own disk.
    # shellcheck disable=SC2016
    srun --nodes=1 --ntasks=1 --nodelist="$node" --overlap --cpu-bind=none --export=ALL bash -c '
        export METAOPT_CACHE_DIR="${TMPDIR:-/tmp}/metaopt-cache-$USER"
        exec ray start --block --num-cpus "$SLURM_CPUS_ON_NODE" "$@"' ray "$@" &
}

start_node "${nodes[0]}" --head --node-ip-address "$head_ip" --port "$port" --include-dashboard false
for _ in $(seq 60); do
    ray health-check --address "$head_ip:$port" 2>/dev/null && break
    sleep 2
done
for node in "${nodes[@]:1}"; do
    start_node "$node" --address "$head_ip:$port"
done

# Nodes are used as they join. A minute before the time is up, SIGTERM makes the driver save and stop.
export METAOPT_CACHE_DIR="${TMPDIR:-/tmp}/metaopt-cache-$USER"
exec metaopt "$@" --address "$head_ip:$port"
