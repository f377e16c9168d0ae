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
}

test_a_missing_kfunc() {
	btf_without cubictcp_acked
	assert_unsupported "kfunc cubictcp_acked"
}

test_without_bbr_the_others_load() {
	[[ ! -e /sys/kernel/btf/tcp_bbr ]] || skip "BBR is a module here, which tests/guest/machine.sh withholds"
	btf_without bbr_main
	contains "$(as_if "$tmp/btf" "$RTOR" load --name "$name" --pin-dir "$pins")" "unavailable"
	json_has '.algorithms | .[0].available and .[1].available and .[3].available and (.[2].reason | contains("bbr_main"))' \
		"$(own status --json)"
}

run_tests "$@"
