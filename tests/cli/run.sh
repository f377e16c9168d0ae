#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# rtor run.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# Runs in a cgroup of the test's, so that what it leaves can be seen.
run() { inside "$cgroup_dir" "$RTOR" --pin-dir "$RTOR_PIN_DIR" run "$@"; }

nothing_left() {
	[[ ! $(find "$cgroup_dir" -mindepth 1 -type d) ]] &&
		rtor status --json | jq -e '.attachments == []'
}

test_connections_are_enrolled_and_nothing_is_left() {
	make_cgroup
	same "$(run -- "$pair" </dev/null)" "$RTOR_NAME$kept $RTOR_NAME$kept"
	same "$(run --algo rtor_reno "$pair" -c reno </dev/null)" "reno ${RTOR_NAME}_reno"
	nothing_left
}

test_rtor_dup_without_a_hook_is_said_to_be_rtor_thin() {
	local notice="no device is hooked, so ${RTOR_NAME}_dup is ${RTOR_NAME}_thin"
	make_cgroup
	same "$(run --algo rtor_dup -- "$pair" </dev/null 2>"$tmp/said")" "${RTOR_NAME}_dup ${RTOR_NAME}_dup"
	contains "$(<"$tmp/said")" "$notice"
	contains "$(rtor attach "$cgroup" --algo rtor_dup 2>&1)" "$notice"
	[[ $(rtor attach "$cgroup" --algo rtor_reno 2>&1) != *hooked* ]]
	rtor set dup on
	contains "$(rtor attach "$cgroup" --algo rtor_reno 2>&1)" "$notice"
	rtor set dup off
	rtor detach "$cgroup"
	contains "$(rtor status -v 2>/dev/null)" "$notice"
	json_has '.redundancy.hooked == false' "$(rtor status --json)"
}

test_arguments_input_and_status_pass_through() {
	local status=0
	make_cgroup
	# shellcheck disable=SC2016
	same "$(run printf '[%s]' 'a b' '$(x)' --json '')" '[a b][$(x)][--json][]'
	same "$(echo text | run -- cat)" text
	run -- sh -c 'exit 42' || status=$?
	same $status 42
	run -- sh -c 'kill -USR1 $$' || status=$?
	same $status $((128 + $(kill -l USR1)))
	refuses 127 "cannot run /no/such" run -- /no/such
	refuses 126 "cannot run /etc/passwd" run -- /etc/passwd
	refuses 2 "run needs" run
	refuses 3 "rtor load" own run -- true
	nothing_left
}

test_signals_are_passed_on() {
	local supervisor status=0
	make_cgroup
	# A shell cannot trap a signal that it finds ignored, as it would under nohup.
	# shellcheck disable=SC2016
	start run -- env --default-signal=HUP bash -c 'trap "echo hup" HUP; trap "exit 7" TERM; echo $PPID
		while read -rt 0.1 || (($? > 128)); do :; done'
	hear
	supervisor=$REPLY
	kill -HUP "$supervisor"
	hear hup
	kill -TERM "$supervisor"
	wait "$partner" || status=$?
	same $status 7
	nothing_left
}

test_as_another_user() {
	make_cgroup
	install -m 755 "$pair" "$tmp/pair"
	# shellcheck disable=SC2016
	same "$(run --user nobody -- sh -c 'echo "$(id -u) $(id -G) $USER $(grep CapEff /proc/self/status | cut -f2)"')" \
		"65534 65534 nobody 0000000000000000"
	same "$(run --user 65534 -- "$tmp/pair" </dev/null)" "$RTOR_NAME$kept $RTOR_NAME$kept"
	refuses 2 "no user 'no such'" run --user "no such" -- true
}

test_the_callers_limits_signals_and_files_are_kept() {
	local show=(sh -c 'cat /proc/self/limits; grep -E "^Sig(Blk|Ign)" /proc/self/status; ls /proc/self/fd')
	make_cgroup
	ulimit -n 200 -l 64
	same "$(run -- "${show[@]}")" "$(inside "$cgroup_dir" "${show[@]}")"
	contains "$(run -- grep ^0:: /proc/self/cgroup)" "0::$cgroup/rtor-run-"
}

test_a_daemon_stays_enrolled_and_is_cleaned_up_after() {
	make_cgroup
	# shellcheck disable=SC2016
	start run -- sh -c 'exec 3<&0; "$0" -w <&3 &' "$pair"
	wait "$partner"
	hear listening
	json_has '.attachments[0].origin == "run"' "$(rtor status --json)"
	say go
	hear "$RTOR_NAME$kept $RTOR_NAME$kept"
	exec 8>&-
	eventually nothing_left
}

test_being_killed_leaves_nothing_either() {
	make_cgroup
	# shellcheck disable=SC2016
	start run -- sh -c 'echo $PPID; exec cat'
	hear
	kill -KILL "$REPLY"
	echoes "the command lives on"
	exec 8>&-
	eventually nothing_left
}

test_an_unload_does_not_disturb_the_command() {
	make_cgroup
	own_load
	RTOR_PIN_DIR=$pins start run -- "$pair"
	hear "$name$kept $name$kept"
	own unload
	echoes "still here"
	finish
	nothing_left
}

run_tests "$@"
