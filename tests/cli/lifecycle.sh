#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Loading and unloading: repeated, at once, failing and killed.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

test_load_and_unload_can_be_repeated() {
	contains "$(own_load)" "Loaded $name"
	own set rrthresh 7
	contains "$(own_load)" "Already loaded"
	same "$(own get rrthresh)" 7
	assert_whole
	contains "$(own unload)" "0 connections remain"
	contains "$(own unload)" "Nothing is loaded"
	assert_gone
	own_load
	same "$(own get rrthresh)" 4
}

test_loads_and_unloads_at_once() {
	local pid pids=()
	for _ in 1 2 3; do
		own_load &
		pids+=($!)
		own unload &
		pids+=($!)
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
	own_load
	assert_whole
	own unload
	assert_gone
}

test_unload_breaks_no_connection_and_counts_them() {
	own_load
	hold "$name"
	json_has '.algorithms[0].sockets == 2' "$(own status --json)"
	contains "$(own unload)" "2 connections remain"
	assert_gone
	echoes "still here"
	own_load
	echoes "and here"
	json_has '.algorithms[0].sockets == 2' "$(own status --json)"
	finish
}

test_nothing_stays_in_the_kernel() {
	local id
	own_load
	id=$(bpftool -j map show pinned "$pins/config" | jq .id)
	hold "${name}_bbr"
	own unload
	bpftool map show id "$id"
	finish
	freed() { ! bpftool map show id "$id"; }
	eventually freed
}

test_a_bpffs_is_mounted_where_there_is_none() {
	pins="$tmp/with space/pins"
	contains "$(own_load)" "Mounted a bpffs on $pins"
	same "$(stat -fc %T "$pins")" bpf_fs
	own unload
	[[ $(stat -fc %T "$pins") != bpf_fs ]]
}

test_unsuitable_pin_directories_are_refused() {
	touch "$tmp/config"
	pins=$tmp refuses 2 "would hide its files" own_load
	pins=$tmp/config refuses 2 "is not a directory" own_load
	pins=$pins/a.b refuses 2 "no dot" own_load
	(cd /sys/fs/bpf && pins=new/a.b/ refuses 2 "no dot" own_load && [[ ! -e new ]])
	pins=$tmp own unload
	[[ -f $tmp/config ]]
	assert_gone
}

test_the_pins_of_others_are_left_alone() {
	mkdir "$pins"
	bpftool map create "$pins/stats" type array key 4 value 4 entries 1 name theirs
	refuses 1 "belongs to another program" own_load
	refuses 1 "belongs to another program" own unload
	same "$(ls "$pins")" stats
	rm "$pins/stats"
}

test_a_name_in_use_is_refused() {
	refuses 1 "the name $RTOR_NAME is in use" own load --name "$RTOR_NAME"
	assert_gone
	refuses 1 "$RTOR_NAME is loaded at" rtor load --name "$name"
	json_has 'all(.algorithms[]; .available)' "$(rtor status --json)"
}

# faulty fail|kill N VERB...: does that to the verb's Nth change; see fault.c.
faulty() {
	rm -f "$tmp/fault"
	LD_PRELOAD=$top/build/tests/bin/fault.so FAULT=$1 FAULT_AT=$2 FAULT_MADE=$tmp/fault own "${@:3}"
}

# Calls a function with 1, 2 and so on, until the verb that it runs has no such change to make.
at_every_change() {
	local change=1
	"$1" $change
	while [[ -e $tmp/fault ]]; do
		"$1" $((++change))
	done
	((change > 3))
}

fail_a_load() {
	# A note of a namespace's default is the one thing that it can do without.
	if faulty fail "$1" load --name "$name" 2>"$tmp/error"; then
		assert_whole
		own unload
	else
		contains "$(<"$tmp/error")" "Input/output error"
		failures=$((failures + 1))
	fi
	assert_gone
}

test_a_failed_load_is_rolled_back() {
	local failures=0
	at_every_change fail_a_load
	((failures > 1))
}

kill_and_load() {
	local status=0
	faulty kill "$@" || status=$?
	if [[ -e $tmp/fault ]]; then same $status 137; else same $status 0; fi
	own_load
	assert_whole
}

kill_a_load() {
	kill_and_load "$1" load --name "$name"
	own unload
}

kill_an_unload() { kill_and_load "$1" unload; }

test_a_killed_load_or_unload_is_cleared_by_the_next_load() {
	at_every_change kill_a_load
	own_load
	at_every_change kill_an_unload
	own unload
	assert_gone
}

slow='a_failed_load|a_killed_load'
run_tests "$@"
