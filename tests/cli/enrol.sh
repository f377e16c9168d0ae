#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Enrolment by cgroup: attach, detach, and what it matches.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

default=$(sysctl -n net.ipv4.tcp_congestion_control)

# What a client and server in the test's cgroup get. They have a network namespace to themselves.
gets() {
	# shellcheck disable=SC2016
	inside "${in:-$cgroup_dir}" unshare --net sh -c 'ip link set lo up &&
		echo 0x607 >/proc/sys/net/ipv4/tcp_fastopen && exec "$@"' - "$pair" "${@:2}" \
		</dev/null >"$tmp/got"
	same "$(<"$tmp/got")" "$1"
}

attached() {
	make_cgroup
	own_load
	own attach "$cgroup" "$@"
}

test_both_ends_on_every_kind_of_address() {
	attached
	gets "$name$kept $name$kept"
	gets "$name$kept $name$kept" -a ::1
	gets "$name$kept $name$kept" -a ::ffff:127.0.0.1
	gets "$name$kept $name$kept" -f
	gets "$name$kept $name$kept" -f -a ::1
	same "$("$pair" </dev/null)" "$default $default"
	json_has '.enrolled == 10 and .enrol_failed == 0' "$(own stats --json)"
}

test_an_mptcp_listener_with_a_plain_client() {
	[[ -e /proc/sys/net/mptcp/enabled ]] || skip "this kernel has no MPTCP"
	attached
	gets "$name$kept $name$kept" -m
	gets "$name$kept $name$kept" -m -a ::1
	gets "$name$kept reno" -m -s reno
}

test_the_applications_choice_wins() {
	attached
	gets "reno $name$kept" -c reno
	gets "$name$kept $default" -s "$default"
	json_has '.enrol_own_choice == 2' "$(own stats --json)"
}

test_a_server_that_was_listening_already() {
	make_cgroup
	own_load
	start inside "$cgroup_dir" "$pair" -w
	hear listening
	own attach "$cgroup_dir" --algo rtor_reno
	say go
	hear "${name}_reno ${name}_reno"
	own detach "$cgroup"
	echoes "after detach"
	finish
	gets "$default $default"
}

test_ports_and_prefixes() {
	attached --port 80 --port 443
	gets "$name$kept $name$kept" -p 443
	gets "$default $default" -p 444

	own attach "$cgroup" --to 127.1.2.3/16 --to 2001:db8::/32
	gets "$name$kept $default" -a 127.1.0.1 # the server's peer is 127.0.0.1
	gets "$name$kept $default" -a ::ffff:127.1.0.1
	gets "$default $default" -a ::1

	own attach "$cgroup" --to ::/0 --port 443
	gets "$name$kept $name$kept" -a ::1 -p 443
	gets "$default $default" -a ::1 -p 444
	gets "$default $default" -p 443
}

test_status_lists_them() {
	attached --algo "${name}_reno" --port 80 --to 10.1.2.3/8 --to 2001:db8::1
	contains "$(own status)" "$cgroup: ${name}_reno, port 80, to 10.0.0.0/8 2001:db8::1/128"
	mkdir "$cgroup_dir/a \"b\""
	own attach "$cgroup/a \"b\"/"
	json_has '.attachments | length == 2 and .[0].ports == [80] and (.[1].cgroup | endswith("/a \"b\""))' \
		"$(own status --json)"
}

test_the_nearest_attachment_wins() {
	attached
	mkdir -p "$cgroup_dir/near/deeper"
	in=$cgroup_dir/near/deeper gets "$name$kept $name$kept"
	own attach "$cgroup/near" --algo rtor_reno
	in=$cgroup_dir/near/deeper gets "${name}_reno ${name}_reno"
}

test_a_removed_cgroup_takes_its_attachment_along() {
	attached
	mkdir "$cgroup_dir/brief"
	own attach "$cgroup/brief"
	rmdir "$cgroup_dir/brief"
	one_left() { own status --json | jq -e '.attachments | length == 1'; }
	eventually one_left
}

test_unload_detaches() {
	attached
	own unload
	same "$(bpftool cgroup show "$cgroup_dir" | grep -c rtor)" 0
	assert_gone
}

test_other_sockops_programs() {
	local other=/sys/fs/bpf/other$name
	make_cgroup
	own_load
	bpftool prog load "$top/build/tests/bpf/neighbour.bpf.o" "$other" pinmaps "${other}_maps"

	bpftool cgroup attach "$cgroup_dir" sock_ops pinned "$other"
	refuses 1 "exclusive sockops program" own attach "$cgroup"
	bpftool cgroup detach "$cgroup_dir" sock_ops pinned "$other"

	bpftool cgroup attach "$cgroup_dir" sock_ops pinned "$other" multi
	own attach "$cgroup"
	gets "$name$kept $name$kept"
	own detach "$cgroup"
	gets "$default $default"
	json_has '.[0].value[".bss"][0].seen == 2' "$(bpftool map dump pinned "$other"_maps/*)"
}

test_cgroup2_is_found_in_the_mount_table() {
	make_cgroup
	own_load
	mkdir "$tmp/else where"
	# shellcheck disable=SC2016
	local script='umount -l -a -t cgroup2; [ -z "$0" ] || mount -t cgroup2 none "$0"; exec "$@"'
	refuses 4 "mount -t cgroup2" unshare --mount sh -c "$script" "" "$RTOR" --pin-dir "$pins" attach "$cgroup"
	unshare --mount sh -c "$script" "$tmp/else where" "$RTOR" --pin-dir "$pins" attach "$tmp/else where$cgroup"
	gets "$name$kept $name$kept"
}

test_bad_attachments_change_nothing() {
	make_cgroup
	refuses 3 "rtor load" own attach "$cgroup"
	refuses 2 "there is no cgroup $cgroup/none" rtor attach "$cgroup/none"
	refuses 2 "there is no cgroup" rtor attach "$tmp"
	refuses 2 "is not a cgroup" rtor attach "$cgroup/../x"
	refuses 2 "unknown algorithm 'cubic'" rtor attach "$cgroup" --algo cubic
	for port in 0 65536 http -1; do
		refuses 2 "is not a port" rtor attach "$cgroup" --port "$port"
	done
	for prefix in 10.0.0.0/33 10/8 ::/129 example.org 10.0.0.0/ ''; do
		refuses 2 "is not an address prefix" rtor attach "$cgroup" --to "$prefix"
	done
	refuses 2 "at most 32 ports" rtor attach "$cgroup" --port={1..33}
	refuses 1 "is not attached" rtor detach "$cgroup"
	json_has '.attachments == []' "$(rtor status --json)"
}

run_tests "$@"
