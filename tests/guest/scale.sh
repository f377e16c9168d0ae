#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Namespaces come and go under a watcher: scale.sh COUNT. The guest's virtual clock makes a
# nanosecond of each instruction.
# shellcheck source=tests/guest/network.sh
. "$(dirname "$0")/network.sh"

count=$1

ms() { echo $((${EPOCHREALTIME/./} / 1000)); }
watchers_ms() { echo $(($(cut -d ' ' -f 1 "/proc/$watcher/schedstat") / 1000000)); }
hooks_made() { [[ $(grep -c ': hooked' "$tmp/watch") == "$1" ]]; }
is_empty() { [[ $(bpftool -j map dump pinned "$pins/$1") == '[]' ]]; }

kernel_kb() { awk '/^(SUnreclaim|Percpu|VmallocUsed):/ { sum += $2 } END { print sum }' /proc/meminfo; }

add_namespace() {
	local net=10.$(($1 / 250)).$(($1 % 250))
	ip netns add "n$1"
	ip -n "$name" -batch - <<<"link add v$1 up type veth peer name eth0 netns n$1
		address add $net.2/24 dev v$1"
	ip -n "n$1" -batch - <<<"link set eth0 up
		address add $net.1/24 dev eth0"
}

connect_from() {
	inside "$cgroup_dir" nsenter --net="/run/netns/n$1" "$pair" -n "/run/netns/$name" \
		-a "10.$(($1 / 250)).$(($1 % 250)).2" -s cubic </dev/null >/dev/null
}

test_each_hook_is_prompt_and_cheap_and_nothing_is_left() {
	local n kb spent started slowest=0
	ip netns add "$name"
	make_cgroup
	own attach --name "$name" --thin "$cgroup"
	"$RTOR" --pin-dir "$pins" watch >"$tmp/watch" 2>&1 &
	watcher=$!
	eventually grep -q Watching "$tmp/watch"
	for ((n = 0; n <= count; n++)); do
		add_namespace $n
	done
	connect_from 0
	eventually hooks_made 1

	kb=$(kernel_kb) spent=$(watchers_ms)
	for ((n = 1; n <= count; n++)); do
		connect_from $n
		started=$(ms)
		eventually hooks_made $((n + 1))
		slowest=$(($(ms) - started > slowest ? $(ms) - started : slowest))
	done
	sleep 1
	spent=$((($(watchers_ms) - spent) / count)) kb=$((($(kernel_kb) - kb) / count))

	own status >/dev/null # so that its files are in memory
	started=$(ms)
	own status >"$tmp/status"
	started=$(($(ms) - started))
	echo "# $count hooks: each within $slowest ms, for $spent ms and $kb kB; status took $started ms" >&3
	contains "$(<"$tmp/status")" "held copies on $((count + 1)) devices"
	((slowest < 1000 && spent < 50 && kb < 130 && started < 1000))
	same "$(egress_programs)" 1

	ip -batch - < <(seq -f 'netns delete n%g' 0 "$count")
	eventually is_empty hooks
	eventually is_empty needs
	same "$(there ip -br link | wc -l)" 1
}

run_tests 3>&1
