#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The kernel accepts every BPF program of one build: verifier.sh BINARY [LIBRARY_ROOT]
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

binary=("$(realpath "$1")")
if [[ ${2-} ]]; then
	libraries=$2/usr/lib/x86_64-linux-gnu
	binary=("$libraries/ld-linux-x86-64.so.2" --library-path "$libraries" "${binary[@]}")
fi

own() { "${binary[@]}" --pin-dir "$pins" "$@"; }

assert_all_available() {
	local expected='[true, true, true, true, true]'
	! offers_only_reno || expected='[false, true, false, false, false]'
	json_has "[.algorithms[].available] == $expected" "$(own status --json)"
}

test_the_bpf_engine_a_hook_enrolment_and_trace() {
	own load --name "$name" --engine bpf
	assert_all_available
	ip link add "$name" type veth peer name "peer-$name"
	ip tuntap add "tun-$name" mode tun
	own load --dev "$name,tun-$name"
	make_cgroup
	own attach "$cgroup" --algo "${name}_reno"
	own stats "$cgroup" # fails if the kernel has refused the programs that measure
	"${binary[@]}" --pin-dir "$pins" trace 2>"$tmp/ready" &
	eventually test -s "$tmp/ready"
	contains "$(<"$tmp/ready")" Tracing
}

test_the_kfunc_engine_and_sctp() {
	[[ -e $module ]] || skip "the module cannot be cross-built against this kernel's headers"
	[[ -e /sys/module/rtor ]] || insmod "$module"
	own load --name "$name" --engine kfunc --sctp
	assert_all_available
}

run_tests
