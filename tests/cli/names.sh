#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The ways to name a cgroup: units, patterns, processes, and from another cgroup namespace.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

default=$(sysctl -n net.ipv4.tcp_congestion_control)

# What a connection gets in a cgroup beneath the test's, which is made if need be.
gets() {
	mkdir -p "$cgroup_dir/$1"
	same "$(inside "$cgroup_dir/$1" "$pair" </dev/null)" "$2 $2"
}

# Runs rtor as on a machine without systemd whose root cgroup is the test's.
machine() {
	# shellcheck disable=SC2016
	inside "$cgroup_dir" unshare --cgroup --mount sh -c 'umount -R /sys/fs/cgroup &&
		mount -t cgroup2 none /sys/fs/cgroup && mount -t tmpfs none /run && exec "$@"' - \
		"$RTOR" --pin-dir "$pins" "$@"
}

attached_are() { json_has "[.attachments[].cgroup] == $1" "$(own status --json)"; }

prepare() {
	make_cgroup
	own_load
	mkdir -p "$cgroup_dir"/{system.slice/web.service,a.slice/a-b.slice/db.service}
}

test_a_unit_stays_attached_when_it_restarts() {
	prepare
	machine attach system.slice --algo rtor_reno
	machine attach web.service
	gets system.slice/web.service "$name$kept"
	rmdir "$cgroup_dir/system.slice/web.service"
	gets system.slice/web.service "$name$kept"
	gets system.slice/other.service "${name}_reno"
	machine detach web.service
	gets system.slice/web.service "${name}_reno"
}

test_units_of_other_slices_and_kinds() {
	prepare
	mkdir -p "$cgroup_dir/system.slice/system-a\x2db.slice/a-b@1.service"
	machine attach db.service
	machine attach a-b.slice
	machine attach a-b@1.service
	machine attach web
	attached_are '["/a.slice/a-b.slice", "/a.slice/a-b.slice/db.service",
		"/system.slice/system-a\\x2db.slice/a-b@1.service", "/system.slice/web.service"]'
	rmdir "$cgroup_dir/a.slice/a-b.slice/db.service"
	machine detach db.service
	refuses 2 "there is no unit wbe.service" machine attach wbe.service
}

test_the_file_takes_units_patterns_and_curly_quotes() {
	prepare
	printf '[attach]\ncgroup = %s\nalgo = %s\n' later.service '“rtor_reno”' 'docker-*.scope' rtor_thin \
		'“/*.slice/a-?.slice”' "‘rtor’" >"$tmp/conf"
	machine reload --config "$tmp/conf"
	gets system.slice/later.service "${name}_reno"
	gets system.slice/docker-0f.scope/child "${name}_thin"
	gets system.slice/docker-0f.scope.not "$default"
	gets a.slice/a-b.slice/db.service "$name"
	gets a.slice/a-bc.slice "$default"
	printf '[attach]\ncgroup = web\n' >"$tmp/conf"
	contains "$(machine reload --config "$tmp/conf")" "Attached /web:"
	printf '[attach]\ncgroup = %s/x[12]\n' "$cgroup" >"$tmp/conf"
	contains "$(own reload --config "$tmp/conf")" "only * and ? are wildcards"
}

test_a_process_or_a_pasted_line() {
	prepare
	start inside "$cgroup_dir/system.slice/web.service" "$pair"
	hear
	pid=$(head -n 1 "$cgroup_dir/system.slice/web.service/cgroup.procs")
	own attach --pid "$pid"
	gets system.slice/web.service "$name$kept"
	own detach "$(grep ^0:: "/proc/$pid/cgroup")"
	own attach "$(<"/proc/$pid/cgroup")"
	attached_are "[\"$cgroup/system.slice/web.service\"]"
	own detach --pid "$pid"
	attached_are '[]'

	refuses 2 "there is no process '4194305'" own attach --pid 4194305
	refuses 2 "there is no process 'self'" own attach --pid self
	refuses 2 "beside --pid" own attach --pid "$pid" "$cgroup"
	refuses 2 "root cgroup" own attach 0::/
	refuses 2 "is not a cgroup" own attach "a$(printf -- '-%.0s' {1..1010})@.scope"
	refuses 2 "version 1" own attach 4:memory:/a
}

test_the_hosts_mount_from_a_private_cgroup_namespace() {
	prepare
	contained() { inside "$cgroup_dir/a.slice/a-b.slice" unshare --cgroup "$RTOR" --pin-dir "$pins" "$@"; }
	contained attach "$cgroup_dir/system.slice/web.service"
	attached_are "[\"$cgroup/system.slice/web.service\"]"
	gets system.slice/web.service "$name$kept"
	contained detach 0::/../../system.slice/web.service
	same "$(contained run -- "$pair" </dev/null)" "$name$kept $name$kept"
}

test_lists_of_ports_and_prefixes() {
	prepare
	own attach "$cgroup" --port 80,443 --port '8080, 8443' --to 10.0.0.0/8,::1
	json_has '.attachments[0] | .ports == [80, 443, 8080, 8443] and (.to | length == 2)' "$(own status --json)"
	refuses 2 "'x' is not a port" own attach "$cgroup" --port 80,x
	refuses 2 "'' is not a port" own attach "$cgroup" --port ,
}

test_run_says_when_it_has_enrolled_nothing() {
	prepare
	refuses 0 "no connection enrolled" own run --port 9 -- "$pair" </dev/null
	# shellcheck disable=SC2016
	refuses 0 "another cgroup" own run -- sh -c 'echo 0 >"$0/cgroup.procs" && exec "$1"' "$cgroup_dir" "$pair" </dev/null
	same "$(own run -- "$pair" 2>&1 </dev/null)" "$name$kept $name$kept"
}

slow='other_slices|pasted|lists_of'
run_tests "$@"
