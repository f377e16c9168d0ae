#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Hooks that follow attachments, and `rtor watch`.
# shellcheck source=tests/guest/network.sh
. "$(dirname "$0")/network.sh"

# Only the client's end is enrolled.
to_peer=(--to 198.51.100.2)
across() { client=("$pair" -n "/run/netns/peer-$name" -a 198.51.100.2 "$@"); }

pairs() { there ip -br link | { grep -c '^dummyrtor.*a@' || true; }; }
has_pairs() { [[ $(pairs) == "$1" ]]; }
works_on() { [[ $(own status --json | jq -r '[.copies.hooks[] | select(.working).device] | sort | join(" ")') == "$1" ]]; }
is_unhealthy() { ! own status --health >"$tmp/out" && contains "$(<"$tmp/out")" "$1"; }
entries() { bpftool -j map dump pinned "$pins/$1" | jq length; }

watch() {
	"$RTOR" --pin-dir "$pins" watch >"$tmp/watch" 2>&1 8>&- &
	watcher=$!
	eventually grep -q Watching "$tmp/watch"
}

connect() {
	across "$@"
	start inside "$cgroup_dir" nsenter --net="/run/netns/$name" "${client[@]}"
	hear
}

assert_is_held() {
	own stats --reset >/dev/null
	for _ in 1 2 3; do
		echoes hello
	done
	json_has '.copy_held > 0' "$(own stats --json)"
}

echoes_for_a_while() {
	for _ in {1..10}; do
		echoes hello
		sleep 0.1
	done
}

assert_it_idles() {
	local switches
	sleep 1
	switches=$(grep ctxt "/proc/$watcher/status")
	echoes_for_a_while
	same "$(grep ctxt "/proc/$watcher/status")" "$switches"
}

test_run_hooks_what_its_command_uses_and_unhooks_it() {
	local before
	make_network
	before=$(network)
	across
	start own run --name "$name" --thin "${to_peer[@]}" -- nsenter --net="/run/netns/$name" "${client[@]}"
	hear "${name}_thin cubic"
	eventually works_on eth0
	[[ $(own status --health) == "pair (pid "*"): working, with held copies on eth0 in namespace $name" ]]
	assert_is_held
	finish
	same "$(network)" "$before"
	same "$(entries hooks) $(entries needs)" "0 0"
}

test_attach_hooks_at_once_and_says_that_nothing_is_watching() {
	local before
	make_network
	make_cgroup
	before=$(network)
	own_load
	connect
	own attach "$cgroup" --dup "${to_peer[@]}" >"$tmp/out"
	contains "$(<"$tmp/out")" "Enrolled 1 live connection"
	contains "$(<"$tmp/out")" "held copies on eth0 in namespace $name"
	contains "$(<"$tmp/out")" "Nothing is watching"
	assert_is_held
	own detach "$cgroup"
	same "$(network)" "$before"
	echoes "after that"
}

test_a_device_that_is_made_anew_is_hooked_again() {
	make_network
	make_cgroup
	echo 'dev = eth1, tun0' >"$tmp/conf"
	own_there load --name "$name" --config "$tmp/conf"
	is_unhealthy "tun0 in namespace $name cannot be hooked"
	watch
	[[ $(own attach "$cgroup" --thin "${to_peer[@]}") != *"Nothing is watching"* ]]
	there ip tuntap add tun0 mode tun
	connect
	eventually works_on "eth0 eth1 tun0"
	own status --health

	there ip -batch - <<<$'link delete eth0\nlink delete eth1'
	eventually has_pairs 1
	make_eth0
	there ip link add eth1 type dummy
	eventually works_on "eth0 eth1 tun0"
	echoes "by the new eth0"
	assert_is_held

	kill -KILL $watcher
	assert_is_held
	json_has '.healthy and (.watching | not)' "$(own status --json)"
}

test_a_damaged_hook_is_restored() {
	make_network
	make_cgroup
	own load --name "$name" --dev eth0 --netns "$name"
	own attach "$cgroup" --algo rtor_thin "${to_peer[@]}"
	watch
	connect
	there ip link delete "$(own status --json | jq -r '.copies.hooks[0].queue')"
	eventually works_on eth0
	there tc qdisc delete dev "$(own status --json | jq -r '.copies.hooks[0].queue')" root
	eventually works_on eth0
	contains "$(there tc qdisc show)" "qdisc fq"
	assert_is_held
	[[ $(there tc qdisc show dev eth0) == *clsact* ]] || return 0 # the rest cannot happen with tcx

	there tc qdisc delete dev eth0 clsact
	eventually works_on eth0
	kill $watcher
	there tc filter add dev eth0 egress prio 1 bpf direct-action obj "$top/build/tests/bpf/bystander.bpf.o" sec tc
	is_unhealthy "another tool's filter comes before"
	own reload
	own status --health
	assert_is_held
}

test_a_hook_on_the_wrong_side_of_a_bridge_is_noticed_and_any_mends_it() {
	make_network
	make_cgroup
	own load --name "$name" --dev eth0 --netns "peer-$name"
	connect -c "${name}_thin"
	is_unhealthy "leave by eth0 in namespace $name, so the hook on eth0 in namespace peer-$name does nothing"
	echo 'dev = Any' >"$tmp/conf"
	own reload --config "$tmp/conf"
	works_on "eth0 eth0"
	is_unhealthy "needs a watcher"
	watch
	own status --health
	assert_is_held
	own reload --config /dev/null
	has_pairs 0
}

test_where_no_hook_can_be_made_it_says_so_once() {
	make_network
	make_cgroup
	own_load
	there ip link add secure link eth0 type macsec
	watch
	own attach "$cgroup" --thin "${to_peer[@]}"
	connect
	eventually grep -q "cannot hook eth0" "$tmp/watch"
	contains "$(own status --health)" "working, but with the bpf engine, as eth0 in namespace $name cannot be hooked"
	own attach "$cgroup" --dup "${to_peer[@]}"
	is_unhealthy MACsec
	same "$(grep -c "cannot hook" "$tmp/watch")" 1
	has_pairs 0
	there ip link delete secure
	eventually works_on eth0
}

test_a_watcher_idles_keeps_no_namespace_and_ends_with_an_unload() {
	local status=0
	make_network
	make_cgroup
	own_load
	watch
	own attach "$cgroup" --thin "${to_peer[@]}"
	connect
	eventually works_on eth0
	assert_it_idles

	# Also with a connection that still asks for what its attachment once did.
	own detach "$cgroup"
	echoes_for_a_while
	assert_it_idles
	own attach "$cgroup" --thin "${to_peer[@]}"
	finish
	connect
	eventually works_on eth0
	finish
	ip netns delete "$name"
	is_forgotten() { [[ $(entries hooks) == 0 && $(entries needs) == 0 ]]; }
	eventually is_forgotten
	! ip -n "peer-$name" link show eth0 || fail "the namespace is still there"
	own unload
	wait $watcher || status=$?
	same $status 3
	eventually none_is_loaded
}

run_tests "$@"
