# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# A test file sources this, defines test_* functions and ends with run_tests. It runs under
# scripts/sandbox. Each test is a subshell that stops at its first failure, with these of its own:
#   $tmp   an empty directory
#   $pins  a pin directory where nothing is loaded, and $name to load under; `own` uses both

: "${RTOR_NAME:?run this under scripts/sandbox}"
top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
pair=$top/build/tests/bin/pair
readonly SKIPPED=77

# What follows the instance's name in the algorithm that keeps this machine's default as its base.
kept=_$(</proc/sys/net/ipv4/tcp_congestion_control)
kept=${kept%_cubic}

# The sandbox's instance, which stays loaded.
rtor() { "$RTOR" --pin-dir "$RTOR_PIN_DIR" "$@"; }

own() { "$RTOR" --pin-dir "$pins" "$@"; }
own_load() { own load --name "$name" --engine "${RTOR_ENGINE-bpf}"; }

fail() {
	echo "$*" >&2
	exit 1
}

skip() {
	echo "$*"
	exit $SKIPPED
}

same() { [[ $1 == "$2" ]] || fail "got '$1', expected '$2'"; }
contains() { [[ $1 == *"$2"* ]] || fail "'$2' is not in: $1"; }
json_has() { jq -e "$1" <<<"$2" >/dev/null || fail "not true: $1, of: $2"; }

# refuses STATUS TEXT COMMAND...: it exits so, with one line on stderr that contains the text.
refuses() {
	local expected=$1 text=$2 status=0
	shift 2
	"$@" >"$tmp/stdout" 2>"$tmp/stderr" || status=$?
	contains "$(<"$tmp/stderr")" "$text"
	same "$(wc -l <"$tmp/stderr") line, status $status" "1 line, status $expected"
}

# Polls until the command succeeds.
eventually() {
	for _ in {1..300}; do
		"$@" && return
		sleep 0.1
	done
	fail "never true: $*"
}

# The registered algorithms whose names begin with $name.
registered() {
	tr ' ' '\n' </proc/sys/net/ipv4/tcp_available_congestion_control | { grep "^$name" || true; } |
		sort | xargs
}

assert_whole() {
	same "$(registered)" "$(own status --json | jq -r '[.algorithms[].name] | sort | join(" ")')"
	same "$(own get enabled)" on
}

assert_gone() {
	same "$(registered)" ""
	[[ ! -e $pins ]] || fail "$pins is left, with: $(ls "$pins")"
}

# Runs a command beside the test, to talk to: start COMMAND...; say TEXT; hear TEXT; finish
start() {
	mkfifo "$tmp/said" "$tmp/heard"
	"$@" <"$tmp/said" >"$tmp/heard" &
	partner=$!
	exec 8>"$tmp/said" 9<"$tmp/heard"
	rm "$tmp/said" "$tmp/heard"
}

say() { echo "$1" >&8; }

# Leaves the line in $REPLY, and compares it if there is something to compare it with.
hear() {
	local patience=(-t 300)
	[[ ! ${RTOR_VIRTUAL_CLOCK-} ]] || patience=() # it leaps to any deadline while a host file is read
	read -r "${patience[@]}" <&9
	same "$REPLY" "${1-$REPLY}"
}

finish() {
	exec 8>&-
	wait "$partner"
}

echoes() { say "$1" && hear "$1"; }

# Keeps a loopback connection with the algorithm at both ends, for `echoes`.
hold() {
	start "$pair" -c "$1" -s "$1"
	hear "$1 $1"
}

# Makes a cgroup for this test, and sets $cgroup to its name and $cgroup_dir to its path.
make_cgroup() {
	local own_cgroup
	own_cgroup=$(sed -n 's/^0:://p' /proc/self/cgroup)
	cgroup=${own_cgroup%/}/rtor-test-$name
	cgroup_dir=$(findmnt -nft cgroup2 -o TARGET)$cgroup
	mkdir "$cgroup_dir"
}

# inside CGROUP_DIR COMMAND...
inside() { (echo 0 >"$1/cgroup.procs" && exec "${@:2}"); }

clean_up() {
	exec 8>&-
	jobs -p | xargs -r kill 2>/dev/null || true
	wait
	own unload >/dev/null || true
	[[ ! ${cgroup_dir-} ]] || eventually find "$cgroup_dir" -depth -type d -delete
}

# The tests of $RTOR_PART (see tests/run). A file sets $slow to a pattern for those that are not quick.
select_tests() {
	case ${RTOR_PART-} in
	quick) grep -vE -- "${slow-^$}" ;;
	rest) grep -E -- "${slow-^$}" ;;
	*) cat ;;
	esac
}

# run_tests [PATTERN]
run_tests() {
	local tests test number=0 status scratch
	mapfile -t tests < <(compgen -A function test_ | grep -E -- "${1-}" | select_tests)
	scratch=$(mktemp -d)
	chmod 755 "$scratch"
	echo "1..${#tests[@]}"
	for test in "${tests[@]}"; do
		number=$((number + 1))
		printf -v name 'r%04x' $RANDOM
		tmp=$scratch/$number pins=/sys/fs/bpf/$name
		mkdir "$tmp"
		(
			set -eEo pipefail
			trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
			trap clean_up EXIT
			"$test"
		) >"$scratch/log" 2>&1
		status=$?
		case $status in
		0) echo "ok $number - ${test#test_}" ;;
		"$SKIPPED") echo "ok $number - ${test#test_} # SKIP $(tail -n 1 "$scratch/log")" ;;
		*) tail -n 30 "$scratch/log" | sed 's/^/# /' && echo "not ok $number - ${test#test_}" ;;
		esac
	done
	rm -rf --one-file-system "$scratch"
}
