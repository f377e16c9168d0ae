#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Loading and unloading from where not everything can be seen.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# As `ip netns exec` does: with a network namespace, and a /sys to match.
as_in_netns() {
	unshare --net --mount sh -c 'mount -t sysfs none /sys && exec "$@"' - "$RTOR" --pin-dir "$pins" "$@"
}

# Loads on a bpffs that ends with the command, which is given the instance to use meanwhile.
orphan() {
	# shellcheck disable=SC2016
	unshare --mount sh -c 'mount -t bpf bpf /sys/fs/bpf && "$0" load --engine bpf --name "$1" --pin-dir "$2"' \
		"$RTOR" "$name" "$pins"
	has_orphans() { own status --json | jq -e ".orphans == [\"$name\"]"; }
	eventually has_orphans
}

# Starts a process in a network namespace whose default is ours, and sets $netns.
default_namespace() {
	start unshare --net sh -c "sysctl -qw net.ipv4.tcp_congestion_control=$name && echo \$\$ && exec cat"
	hear
	netns=(nsenter --net --target "$REPLY")
}

default_is() { same "$("${netns[@]}" sysctl -n net.ipv4.tcp_congestion_control)" "$1"; }

test_a_load_whose_pins_could_not_last_is_refused() {
	refuses 1 "would end with this mount namespace" as_in_netns load --name "$name"
	refuses 1 "would end with this mount namespace" unshare --mount "$RTOR" load --name "$name" --pin-dir "$tmp/pins"
	assert_gone
	[[ ! -e $tmp/pins ]]
}

test_status_sees_orphans_and_unload_removes_them() {
	orphan
	contains "$(own status)" "the algorithms of $name are orphans"
	refuses 3 orphans own stats
	default_namespace
	contains "$(own unload)" "Unloaded the orphans of $name"
	assert_gone
	default_is "$(sysctl -n net.ipv4.tcp_congestion_control)"
	contains "$(own status)" "not loaded"
}

test_load_replaces_orphans_and_breaks_no_connection() {
	orphan
	hold "$name"
	printf '[attach]\ncgroup = /no/such\nsctp = on\n' >"$tmp/conf"
	refuses 3 "without SCTP" own load --name "$name" --config "$tmp/conf"
	eventually has_orphans
	contains "$(own_load)" "Replaced the orphans"
	assert_whole
	echoes "still there"
}

test_a_former_instance_is_no_orphan_though_its_name_is_in_use() {
	own load --name "${name}_thin" --engine bpf
	hold "${name}_thin"
	own unload
	pins=$pins-other own_load
	own unload
	pins=$pins-other assert_whole
	pins=$pins-other own unload
}

test_pins_out_of_sight_are_not_taken_for_none() {
	own_load
	contains "$(as_in_netns status)" "$name is loaded, but its pins at $pins are not visible"
	json_has ".hidden == [\"$name\"] and .orphans == []" "$(as_in_netns status --json)"
	refuses 3 "not visible" as_in_netns get
	refuses 1 "not visible" as_in_netns unload
	refuses 1 "not visible" as_in_netns load --name "$name"
	assert_whole
}

test_nor_are_pins_that_may_not_be_opened() {
	local caps=+sys_admin,+net_admin
	own_load
	install -m 755 "$RTOR" "$tmp/rtor"
	refuses 5 "may not open the pins" setpriv --reuid 65534 --inh-caps $caps --ambient-caps $caps \
		"$tmp/rtor" --pin-dir "$pins" status
	refuses 5 "with CAP_NET_ADMIN;" setpriv --bounding-set -net_admin "$RTOR" --pin-dir "$pins" status
}

test_unload_strands_no_namespace_that_it_cannot_reach() {
	local blind=(unshare --pid --fork --mount-proc "$RTOR" --pin-dir "$pins" unload)
	own_load
	default_namespace
	json_has '.algorithms[0] | .sockets == 0 and .namespace_defaults == 1' "$(own status --json)"
	contains "$(own status)" "0 sockets, and the default of 1 network namespace"

	refuses 5 "1 network namespace out of sight would keep $name" "${blind[@]}"
	refuses 5 "make /proc/sys writable" unshare --mount sh -c 'mount -o bind,ro /proc/sys /proc/sys && exec "$@"' - \
		"$RTOR" --pin-dir "$pins" unload
	assert_whole
	"${netns[@]}" sysctl -qw net.ipv4.tcp_congestion_control=reno
	"${blind[@]}"
	assert_gone
}

run_tests "$@"
