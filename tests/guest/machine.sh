#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Modules, lockdown, and the names and paths that users get by default.
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

test_1_without_the_bbr_module_the_others_load() {
	local modprobe
	modprobe -r tcp_bbr
	json_has '.algorithms[2].available' "$(own check --json)"
	[[ ! -e /sys/module/tcp_bbr ]]
	modprobe=$(sysctl -n kernel.modprobe)
	sysctl -q kernel.modprobe=/bin/false
	own_load
	sysctl -q kernel.modprobe="$modprobe"
	contains "$(own status -v)" "cannot load the module tcp_bbr"
	same "$("$top/build/examples/select" "${name}_reno")" "using ${name}_reno"
}

test_2_the_default_names_and_paths() {
	umount /sys/fs/bpf
	contains "$("$RTOR" load)" "Mounted a bpffs on /sys/fs/bpf"
	bpftool map update pinned /sys/fs/bpf/rtor/config key 0 0 0 0 value 6 0 0 0
	contains "$(bpftool map dump pinned /sys/fs/bpf/rtor/stats)" restart_exact
	for algo in rtor rtor_reno rtor_bbr rtor_thin rtor_dup; do
		same "$("$top/build/examples/select" $algo)" "using $algo"
	done
}

test_3_the_demo_leaves_a_loaded_rtor_alone() {
	local before
	snapshot() { "$RTOR" --json && "$RTOR" stats && name=r registered && cat /proc/mounts; }
	before=$(snapshot)
	[[ $("$top/scripts/demo") =~ after\ ([0-9]+)\ ms\ with\ cubic\ and\ ([0-9]+)\ ms ]]
	((BASH_REMATCH[1] >= 370 && BASH_REMATCH[2] >= 284 && BASH_REMATCH[2] <= 296))
	same "$(snapshot)" "$before"
	"$RTOR" unload
}

test_4_the_machines_default_is_put_back() {
	own_load
	sysctl -q net.ipv4.tcp_congestion_control=reno net.ipv4.tcp_congestion_control="$name"
	ip netns add heir
	same "$(ip netns exec heir sysctl -n net.ipv4.tcp_congestion_control)" "$name"
	contains "$(own unload)" "2 network namespaces"
	same "$(sysctl -n net.ipv4.tcp_congestion_control)" reno
	same "$(ip netns exec heir sysctl -n net.ipv4.tcp_congestion_control)" reno
	sysctl -q net.ipv4.tcp_congestion_control=cubic
}

test_5_the_root_cgroup_and_etc_rtor_conf() {
	printf 'rrthresh = 5\n[attach]\ncgroup = /\n' >/etc/rtor.conf
	own_load
	rm /etc/rtor.conf
	same "$("$pair" </dev/null)" "$name $name"
	same "$(own get rrthresh)" 5
}

# Last: lockdown cannot be lifted.
test_9_lockdown() {
	echo integrity >/sys/kernel/security/lockdown
	own_load
	own unload
	echo confidentiality >/sys/kernel/security/lockdown
	refuses 4 "lockdown" own_load
	assert_gone
}

run_tests "$@"
