#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Machines that cannot run it, or not all of it.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# as_if FILE COMMAND...: runs the command with the file in place of the kernel's BTF.
as_if() {
	# shellcheck disable=SC2016
	unshare --mount sh -c 'mount --bind "$0" /sys/kernel/btf/vmlinux && exec "$@"' "$@"
}

# Writes $tmp/btf: the kernel's, with one name spoilt.
btf_without() {
	LC_ALL=C sed "s/\x00$1\x00/\x00X${1:1}\x00/" /sys/kernel/btf/vmlinux >"$tmp/btf"
}

assert_unsupported() {
	refuses 4 "$1" as_if "$tmp/btf" "$RTOR" load --name "$name" --pin-dir "$pins"
	assert_gone
	refuses 4 "$1" as_if "$tmp/btf" "$RTOR" check --json
	json_has ".supported == false and (.reason | contains(\"$1\"))" "$(<"$tmp/stdout")"
}

test_no_root() {
	local verb
	install -m 755 "$RTOR" "$tmp/rtor"
	for verb in load unload status check stats get "set rrthresh 5"; do
		# shellcheck disable=SC2086
		refuses 5 "needs root" setpriv --reuid 65534 --regid 65534 --clear-groups \
			"$tmp/rtor" --pin-dir "$pins" $verb
	done
	assert_gone
}

test_root_of_a_user_namespace() {
	unshare --map-root-user true || skip "user namespaces are off"
	refuses 5 "outside any user namespace" unshare --map-root-user "$RTOR" check
}

test_no_btf() {
	: >"$tmp/btf"
	assert_unsupported CONFIG_DEBUG_INFO_BTF
}

test_an_old_kernel() {
	btf_without bpf_struct_ops_tcp_congestion_ops
	assert_unsupported "too old"
	btf_without sk_setsockopt
	assert_unsupported "use Linux 6.1 or later"
}

# as_version RELEASE VERSION COMMAND...: as uname -r and -v have them.
as_version() { LD_PRELOAD=$top/build/tests/bin/uname.so FAKE_RELEASE=$1 FAKE_VERSION=$2 "${@:3}"; }

test_a_kernel_on_which_the_bpf_engine_cannot_restart() {
	[[ ! -e /proc/version_signature ]] || skip "this kernel has another way to tell its version"
	local kernel check=("$RTOR" check --engine bpf)
	for kernel in 6.1.59/ 6.4.16/ 6.5.8-arch1/ '6.1.0-13-amd64/#1 SMP Debian 6.1.55-1 (2023-09-29)'; do
		json_has '.exact_rtt_ms == 0 and (.warnings[0] | contains("1c2709cfff1d"))' \
			"$(as_version "${kernel%%/*}" "${kernel#*/}" "${check[@]}" --json)"
	done
	[[ $(as_version 6.2.0 '' "${check[@]}") != *"restarts exactly"* ]] || fail "it promises restarts"
	for kernel in 6.1.60/ 6.5.9/ 6.6-rc7/ '6.1.0-15-amd64/#1 SMP Debian 6.1.66-1 (2023-12-09)'; do
		json_has '.exact_rtt_ms > 0' "$(as_version "${kernel%%/*}" "${kernel#*/}" "${check[@]}" --json)"
	done
}

test_a_missing_kfunc_takes_only_the_algorithms_that_need_it() {
	btf_without cubictcp_acked
	contains "$(as_if "$tmp/btf" "$RTOR" load --name "$name" --pin-dir "$pins")" "Loaded ${name}_reno"
	json_has '.algorithms | map(.available) == [false, true, true, false, false]
		and (.[0].reason | contains("kfunc cubictcp_acked") and contains("rtor set thin on"))' "$(own status --json)"
	refuses 4 "cubictcp_acked" own run --algo rtor -- true
	own run --algo rtor_reno -- true
}

test_so_does_a_missing_hook() {
	grep -qa min_tso_segs /sys/kernel/btf/vmlinux || skip "this kernel has another hook in its place"
	btf_without min_tso_segs
	json_has '.algorithms | .[0].available and (.[3].reason | contains("no hook min_tso_segs"))' \
		"$(as_if "$tmp/btf" "$RTOR" check --engine bpf --json)"
}

test_without_any_algorithm_nothing_loads() {
	btf_without pkts_acked
	assert_unsupported "no hook pkts_acked"
}

test_without_bbr_the_others_load() {
	[[ ! -e /sys/kernel/btf/tcp_bbr ]] || skip "BBR is a module here, which tests/guest/machine.sh withholds"
	btf_without bbr_main
	contains "$(as_if "$tmp/btf" "$RTOR" load --name "$name" --pin-dir "$pins")" "unavailable"
	json_has '.algorithms | .[0].available and .[1].available and .[3].available and (.[2].reason | contains("bbr_main"))' \
		"$(own status --json)"
}

run_tests "$@"
