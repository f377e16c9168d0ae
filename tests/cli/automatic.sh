#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What `run` and `attach` see to by themselves, the verdicts of `status`, and the off switches.
# All connections are on loopback, which is never hooked.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

slow='loads_it|live_conn|bad_input'

# with_default ALGORITHM COMMAND...: in a network namespace of its own.
with_default() {
	# shellcheck disable=SC2016
	unshare --net sh -c 'ip link set lo up && sysctl -q net.ipv4.tcp_congestion_control=$0 && exec "$@"' "$@"
}

# Any algorithm can be a route's, while only some can be a namespace's default.
with_route() {
	# shellcheck disable=SC2016
	inside "$cgroup_dir" unshare --net sh -c 'ip link set lo up &&
		ip route replace table local local 127.0.0.1 dev lo congctl $0 && exec "$@"' "$@"
}

test_each_connection_keeps_its_base() {
	local flag base expected
	make_cgroup
	own_load
	for flag in '' thin dup; do
		own attach "$cgroup" ${flag:+--$flag}
		for base in cubic reno bbr; do
			expected=${name}_$base
			[[ $base != cubic ]] || expected=$name${flag:+_$flag}
			same "$(with_route $base "$pair" </dev/null)" "$expected $expected"
		done
	done
}

test_thin_is_for_that_attachment_alone() {
	make_cgroup
	mkdir "$cgroup_dir"/{plain,thin}
	printf '[attach]\ncgroup = %s/plain\n[attach]\ncgroup = %s/thin\nThin = "on"\n' "$cgroup" "$cgroup" >"$tmp/conf"
	own load --name "$name" --config "$tmp/conf"
	echo hello | cgroup_dir=$cgroup_dir/plain with_route reno "$pair"
	json_has '.enrolled == 2 and .thin_entered == 0' "$(own stats --json)"
	echo hello | cgroup_dir=$cgroup_dir/thin with_route reno "$pair"
	json_has '.enrolled == 4 and .thin_entered > 0' "$(own stats --json)"
}

# Another instance's algorithm is as foreign to this one as DCTCP.
test_a_base_that_it_cannot_build_on_is_left_alone() {
	make_cgroup
	own_load
	own attach "$cgroup" --thin
	same "$(with_route "$RTOR_NAME" "$pair" </dev/null)" "$RTOR_NAME $RTOR_NAME"
	json_has '.enrolled == 0 and .enrol_other_base == 2' "$(own stats --json)"
	! own status --health >"$tmp/out" || fail "it is healthy"
	contains "$(<"$tmp/out")" "use $RTOR_NAME, which rtor cannot build on"
	with_route cubic "$pair" </dev/null
	own status --health
}

test_an_algo_that_changes_the_base_says_so() {
	make_cgroup
	own_load
	contains "$(with_default reno "$RTOR" --pin-dir "$pins" attach "$cgroup" --algo rtor_thin 2>&1)" "changes the base algorithm from reno"
	contains "$(with_default reno "$RTOR" --pin-dir "$pins" run --algo rtor -- true 2>&1)" "changes the base algorithm from reno"
	[[ $(with_default reno "$RTOR" --pin-dir "$pins" attach "$cgroup" --algo rtor_reno 2>&1) != *changes* ]]
}

test_run_with_thin_loads_it_and_says_so_in_a_line() {
	refuses 3 "nothing is loaded" own run -- true
	same "$(with_default reno "$RTOR" --pin-dir "$pins" run --name "$name" --thin -- "$pair" </dev/null 2>"$tmp/out")" "${name}_reno ${name}_reno"
	same "$(wc -l <"$tmp/out")" 1
	contains "$(<"$tmp/out")" "loaded"
	contains "$(<"$tmp/out")" "engine"
	json_has '.loaded and .attachments == [] and .copies.hooks == []' "$(own status --json)"
}

test_bad_input_loads_nothing() {
	refuses 2 "there is no cgroup" own attach --name "$name" --thin /no/such
	refuses 2 "unknown algorithm" own run --name "$name" --dup --algo cubic -- true
	printf '[attach]\ncgroup = /a\nthin = maybe\n' >"$tmp/conf"
	refuses 2 "conf:3: 'maybe'" own load --name "$name" --config "$tmp/conf"
	refuses 3 "nothing is loaded" own watch
	assert_gone
}

test_live_connections_are_enrolled_unless_they_have_chosen() {
	make_cgroup
	own_load
	start inside "$cgroup_dir" "$pair" -s reno
	hear
	echoes before
	contains "$(own attach "$cgroup")" "Enrolled 1 live connection, and left 1 as it was"
	json_has "[.sockets[].algorithm] == [\"$name$kept\"]" "$(own sockets --json)"
	echoes after
	own attach "$cgroup" --port 80 >"$tmp/out"
	contains "$(<"$tmp/out")" "replaces its earlier attachment"
	contains "$(<"$tmp/out")" "Enrolled 0 live connections, and left 0"
}

test_a_healthy_status_is_short_and_the_gauges_agree() {
	make_cgroup
	mkdir "$cgroup_dir/a\"b.service"
	own_load
	own attach "$cgroup/a\"b.service"
	own status >"$tmp/status"
	contains "$(head -n 1 "$tmp/status")" 'a"b.service: working'
	(($(wc -l <"$tmp/status") <= 8))
	[[ $(<"$tmp/status") != *"cannot act"* ]]
	contains "$(own status -v 2>/dev/null)" "cannot act"
	own status --health
	contains "$(own stats --prometheus)" $'\nrtor_healthy 1\n'

	own set enabled off
	! own status --health || fail "it is healthy while switched off"
	json_has '(.healthy | not) and (.attachments[0].verdict | test("rtor set enabled on"))' "$(own status --json)"
	contains "$(own stats --prometheus)" $'\nrtor_healthy 0\n'
	contains "$(own stats --prometheus)" "rtor_attachment_healthy{cgroup=\"$cgroup/a\\\"b.service\"} 0"
	own unload
	own status --health && fail "it is healthy while unloaded"
	same $? 3
}

test_a_container_is_called_by_its_name() {
	local id
	printf -v id '%064x' 7765
	make_cgroup
	mkdir "$cgroup_dir/docker-$id.scope"
	own_load
	own attach "$cgroup/docker-$id.scope"
	contains "$(own status --health)" "container ${id:0:12}: working"
	# shellcheck disable=SC2016
	contains "$(unshare --mount sh -c 'mount -t tmpfs lib /var/lib && mkdir -p $0 &&
		echo "{\"Name\": \"/web\"}" >$0/config.v2.json && exec "$@"' \
		"/var/lib/docker/containers/$id" "$RTOR" --pin-dir "$pins" status --health)" "container web: working"
}

test_the_off_switches_work_with_run_full_or_read_only() {
	local options
	for options in nr_inodes=1 ro; do
		own_load
		# shellcheck disable=SC2016
		unshare --mount sh -ec 'mount -t tmpfs -o $0 run /run; ! touch /run/file
			"$@" set enabled off; [ $("$@" get enabled) = off ]; "$@" unload' $options "$RTOR" --pin-dir "$pins"
		assert_gone
	done
}

test_a_tracer_holds_no_command_up() {
	own_load
	"$RTOR" --pin-dir "$pins" trace 2>"$tmp/ready" &
	eventually test -s "$tmp/ready"
	timeout 250 "$RTOR" --pin-dir "$pins" unload
	assert_gone
}

run_tests "$@"
