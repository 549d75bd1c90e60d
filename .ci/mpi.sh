#!/usr/bin/env bash
# Checks simulations under MPI, on this machine alone. Installs Open MPI if it is missing (Debian).
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v mpirun >/dev/null || ! command -v mpicc >/dev/null ||
    ! compgen -G '/usr/lib/llvm-*/lib/libclang*.so*' >/dev/null; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        libopenmpi-dev openmpi-bin libclang-dev >/dev/null
fi

targets=(-q -p forerun -p forerun-examples --features forerun-examples/mpi --bins --test sim_mpi)
cargo clippy --no-deps "${targets[@]}" -- -D warnings
built=$(cargo build "${targets[@]}" --message-format json-render-diagnostics)
executable() { sed -n "s|.*\"executable\":\"\([^\"]*/$1[^\"/]*\)\".*|\1|p" <<<"$built"; }
ring=$(executable sim_mpi)
cargo test -q -p forerun --features mpi --doc ClusterPage >/dev/null

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# A copy, which a build without the feature cannot replace.
program=$scratch/forerun-examples
cp "$(executable forerun-examples)" "$program"

# Messages go through shared memory, and the launcher's own through loopback.
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_plm=isolated
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
launch=(timeout 60 mpirun --oversubscribe --bind-to none)

fail() {
    echo "mpi: $*" >&2
    exit 1
}

result() { grep -o '"committed":[0-9]*,"digest":"[0-9a-f]*"'; }

# same RANKS COMMAND..: the ranks print one result, and it is the sequential one.
same() {
    local ranks=$1 expected found
    shift
    expected=$(FORERUN_MODE=off "$program" "$@" --json | result)
    found=$("${launch[@]}" -np "$ranks" "$program" "$@" --json)
    [ "$(result <<<"$found")" = "$expected" ] || fail "$ranks ranks of $*: $found, not $expected"
    grep -q "\"ranks\":$ranks," <<<"$found" || fail "$* did not run on $ranks ranks"
    if [ "${FORERUN_MODE:-}" = chaos ] && grep -q '"rollbacks":0,' <<<"$found"; then
        fail "$* had no rollbacks under chaos"
    fi
    echo "mpi: ok: $ranks ranks of $*"
}

# ended STATUS MESSAGE: the job failed by itself, and said why.
ended() {
    if [ "$1" = 0 ] || [ "$1" = 124 ] || ! grep -q "$2" "$scratch/log"; then
        fail "expected a failure with \"$2\", not status $1 and: $(cat "$scratch/log")"
    fi
    echo "mpi: ok: $2"
}

# refused MESSAGE MPIRUN-ARGUMENTS..
refused() {
    local message=$1 status=0
    shift
    "${launch[@]}" "$@" >"$scratch/log" 2>&1 || status=$?
    ended $status "$message"
}

# struck SIGNAL MESSAGE: sends the signal to rank 1 in the middle of an endless run.
struck() {
    local status=0 endless=(phold --end 1e9 --threads 2 --patience 5)
    rm -f "$scratch/pid"
    # shellcheck disable=SC2016 # The rank's own shell expands these.
    "${launch[@]}" -np 1 "$program" "${endless[@]}" : \
        -np 1 sh -c 'echo $$ >"$0"; exec "$@"' "$scratch/pid" "$program" "${endless[@]}" \
        >"$scratch/log" 2>&1 &
    local job=$!
    # The rank starts its second worker when the ranks have met.
    until grep -qs forerun-sim "/proc/$(cat "$scratch/pid" 2>/dev/null)"/task/*/comm; do
        kill -0 $job 2>/dev/null || fail "the job ended too soon: $(cat "$scratch/log")"
        sleep 0.1
    done
    sleep 0.3
    kill "-$1" "$(cat "$scratch/pid")"
    wait $job || status=$?
    ended $status "$2"
}

counter=(examples/samples/counter.bench --vectors examples/samples/counter.vectors)
for ranks in 1 2 4; do
    same $ranks phold --end 5 --threads 1
    same $ranks queueing --end 20 --preemptive 0.5 --threads 1
done
same 2 phold --end 3 --remote 1 --threads 2 --saving reverse --cancellation lazy
same 4 phold --lps 3 --end 5 --threads 2
same 3 circuit "${counter[@]}"
FORERUN_MODE=chaos same 2 phold --lps 32 --events 4 --remote 0.5 --end 5 --saving periodic
"${launch[@]}" -np 3 "$ring" stop || fail "pausing, cancelling and stopping"
echo "mpi: ok: pausing, cancelling and stopping"

refused "different settings (parameters)" \
    -np 1 "$program" phold --remote 0.1 : -np 1 "$program" phold --remote 0.2
refused "rank 1 has ended without running" -np 1 "$program" circuit "${counter[@]}" : \
    -np 1 "$program" circuit "$scratch/absent" "${counter[@]:1}"
refused "process 5 at time 20: the ring broke" -np 3 "$ring" error
refused "panicked at runtime/tests/sim_mpi.rs" -np 3 "$ring" panic
ended 1 "the panic is in process 5 at time 20"
refused "rank 0: a panic has ended this rank" -np 3 "$ring" output
struck KILL "rank 1 .* signal 9"
struck STOP "has not answered for 5s"
