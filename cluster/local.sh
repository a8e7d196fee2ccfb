#!/usr/bin/env bash
# Start a Ray cluster of several nodes on this machine's loopback, run a command on it, and end the cluster.
#
#   cluster/local.sh NODES CPUS_PER_NODE COMMAND...
#   cluster/local.sh 3 2 metaopt sweep experiment.toml --out results
#
# The command finds the cluster and its token in its environment. Needs Linux, and `ray` and `python` on PATH.
set -euo pipefail

if [ $# -lt 3 ] || ! [[ $1 =~ ^[1-9][0-9]?$ && $2 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 NODES CPUS_PER_NODE COMMAND...   (1 to 99 nodes)" >&2
    exit 2
fi
nodes=$1 cpus=$2
shift 2

# A short path, because Ray puts its sockets in it.
state=$(mktemp -d /tmp/metaopt-XXXXXX)
started=()
finish() {
    # Not `ray stop`, which would end every Ray on the machine.
    # The head goes last: without it, the other nodes take a minute to leave.
    if [ ${#started[@]} -gt 1 ]; then
        kill "${started[@]:1}" 2>/dev/null || true
        wait "${started[@]:1}" || true
    fi
    kill "${started[0]}" 2>/dev/null || true
    wait
    rm -rf "$state"
}
trap finish EXIT

# With this file in its home, the head does not ask cloud metadata services where it runs.
echo '{}' >"$state/ray_bootstrap_config.yaml"
port=$(python -c 'import socket; s = socket.create_server(("127.0.0.2", 0)); print(s.getsockname()[1])')
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
user_base=$(python -c 'import site; print(site.getuserbase())')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN
# Even with statistics off, the head posts one report saying so; this keeps it on the machine.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
# By default Ray's workers yield to every other program, which would empty a time budget.
export RAY_worker_niceness=0
unset RAY_ADDRESS

start_node() {
    # Not 127.0.0.1: given that, Ray looks for an outside address instead.
    local number=$1
    shift
    env METAOPT_USER_HOME="$HOME" HOME="$state" PYTHONUSERBASE="$user_base" RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=1 \
        ray start --block --node-ip-address "127.0.0.$((number + 1))" --num-cpus "$cpus" \
        --object-store-memory 500000000 --min-worker-port 0 --max-worker-port 0 \
        --dashboard-agent-listen-port 0 "$@" >"$state/node-$number.log" 2>&1 &
    started+=($!)
    for _ in $(seq 600); do
        grep -q "Ray runtime started" "$state/node-$number.log" && return
        kill -0 $! 2>/dev/null || break
        sleep 0.2
    done
    echo "node $number did not start:" >&2
    cat "$state/node-$number.log" >&2
    exit 2
}

export PYTHONUNBUFFERED=1
start_node 1 --head --port "$port" --include-dashboard false --temp-dir "$state"
for number in $(seq 2 "$nodes"); do
    start_node "$number" --address "127.0.0.2:$port"
done

RAY_ADDRESS="127.0.0.2:$port" RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 "$@"
