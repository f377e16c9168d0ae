#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Turning SCTP on and off, enrolling programs, and what the verbs say of it.
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

tail=$top/build/tests/bin/sctp-tail
readonly STOCK='.tail > 1370 and .lone > 990'
readonly RESTARTED='.tail < 1040 and .lone > 990'
readonly THIN='.tail < 1040 and .lone < 210'

load_sctp() { "$top/scripts/with-kmod" "$RTOR" --pin-dir "$pins" load --name "$name" --engine bpf --sctp; }

# This runs first, before anything has loaded the kernel's SCTP.
test_1_without_the_module_or_sctp() {
	eventually module_gone
	refuses 4 "SCTP needs the module: the module rtor is not loaded" own load --name "$name" --sctp
	assert_gone
	insmod "$module"
	echo 'blacklist sctp' >"$tmp/conf"
	MODPROBE_OPTIONS="-C $tmp/conf" refuses 4 "modprobe sctp" own load --name "$name" --sctp
	assert_gone

	own load --name "$name" --engine kfunc
	[[ ! -e /sys/module/sctp ]] || fail "TCP alone has loaded SCTP"
	same "$(</sys/module/rtor/parameters/sctp)" N
	json_has '.sctp == {loaded: false}' "$(own status --json)"
	contains "$(own set sctp_true_rwnd on)" "no effect"
	refuses 3 "rtor load --sctp" own run --sctp -- true

	contains "$(own load --sctp)" "SCTP is on"
	json_has '.sctp.loaded and (.sctp.cannot_act | length > 0)' "$(own status --json)"
}

test_2_run_stats_and_trace() {
	load_sctp
	json_has "$STOCK" "$(own run -- "$tail")"
	json_has "$STOCK" "$(own run --sctp --port 9 -- "$tail")"
	json_has "$STOCK" "$(own run --sctp -- "$tail" declines)"
	json_has "$THIN" "$(own run --sctp --algo rtor_thin --to 192.0.2.2 -- "$tail")"

	own stats --reset >/dev/null
	"$RTOR" --pin-dir "$pins" trace --json >"$tmp/events" 2>"$tmp/ready" &
	eventually grep -q Tracing "$tmp/ready"
	json_has "$RESTARTED" "$(own run --sctp -- "$tail")"
	eventually grep -q retransmit "$tmp/events"
	kill $!
	wait $!
	json_has 'map(select(.protocol == "sctp")) | map(.event)[:3] == ["restart", "timeout", "retransmit"]
		and (.[0] | .remote_address == "192.0.2.2" and .local_address == "192.0.2.1" and .rto_us == 1000000
			and .t_earliest_us > 370000 and .t_earliest_us < 400000)' "$(jq -s . "$tmp/events")"
	json_has '.sctp_restarts == 1 and .sctp_fired == 1 and .sctp_enrolled == 4' "$(own stats --json)"
	contains "$(own stats)" "With SCTP, 1 retransmission, "
}

test_3_attach_and_the_file() {
	make_cgroup
	load_sctp
	own attach --sctp "$cgroup"
	json_has '.attachments[0].sctp' "$(own status --json)"
	json_has "$RESTARTED" "$(inside "$cgroup_dir" "$tail")"
	json_has "$STOCK" "$("$tail")"

	# The nearer attachment wins, and its cgroup appears only later.
	printf '[attach]\ncgroup = %s/a/b\nalgo = rtor_thin\nsctp = on\n' "$cgroup" >"$tmp/conf"
	own reload --config "$tmp/conf"
	mkdir -p "$cgroup_dir/a/b" "$cgroup_dir/a/bb"
	json_has "$THIN" "$(inside "$cgroup_dir/a/b" "$tail")"
	own detach "$cgroup"
	json_has "$STOCK" "$(inside "$cgroup_dir/a/bb" "$tail")"

	sed -i '1i sctp = off' "$tmp/conf"
	refuses 3 "conf:2: rtor is loaded without SCTP" own reload --config "$tmp/conf"
	json_has '.sctp.loaded' "$(own status --json)"
	echo 'sctp = off' >"$tmp/conf"
	contains "$(own reload --config "$tmp/conf")" "SCTP is off"
	eventually module_gone
}

test_4_a_reload_beside_another_releases_module_changes_nothing() {
	local interface=/sys/module/rtor/parameters/interface
	load_sctp
	echo 2 >"$tmp/interface"
	mount --bind "$tmp/interface" $interface
	refuses 4 "load the module of the same release" own reload
	umount $interface
	json_has "$THIN" "$(own run --sctp --algo rtor_thin -- "$tail")"
}

test_5_enrolment_over_ipv6() {
	load_sctp
	json_has "$THIN" "$(own run --sctp --algo rtor_thin --to 2001:db8::/64 -- "$tail" ipv6)"
	json_has "$STOCK" "$(own run --sctp --to 2001:db8:1::/64 --to 0.0.0.0/0 -- "$tail" ipv6)"
}

test_6_a_reckless_caller_loses_no_message() {
	"$top/scripts/with-kmod" modprobe sctp
	"$top/build/tests/bin/attach-all" "$top/build/tests/bpf/reckless-sctp.bpf.o" "$pins-reckless"
	start "$top/build/tests/bin/sctp-crowd"
	hear
	sleep 20
	finish
	json_has '.[0].value[".bss"] | add | .accepted > 100 and .refused > 100' \
		"$(bpftool map dump name reckless.bss)"
	rm -r "$pins-reckless"
	eventually module_gone
}

run_tests "$@"
