#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The command line, settings and reports.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

test_help_and_version() {
	contains "$("$RTOR" --help)" "Examples:"
	contains "$("$RTOR" load -h)" "rrthresh"
	[[ $("$RTOR" --version) =~ ^rtor\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
}

test_each_verb_has_help_of_its_own() {
	local verb
	for verb in $("$RTOR" help | sed -n '/^Verbs/,/^$/s/^  \([a-z]*\).*/\1/p' | grep -v help); do
		same "$("$RTOR" help "$verb")" "$("$RTOR" "$verb" --help)"
		contains "$("$RTOR" help "$verb")" $'Example:\n  rtor '"$verb"
	done
	contains "$("$RTOR" help attach)" "--pid PID"
	[[ $("$RTOR" help stats) != *--port* ]] || fail "it lists another verb's option"
	refuses 2 "unknown verb 'lode'" "$RTOR" help lode
}

test_anyone_can_check_a_file() {
	local nobody=(setpriv --reuid 65534 "$tmp/rtor" --pin-dir "$pins" check --config "$tmp/conf")
	install -m 755 "$RTOR" "$tmp/rtor"
	printf '[attach]\ncgroup = /no/such\nport = 80\n' >"$tmp/conf"
	contains "$("${nobody[@]}")" "/no/such: rtor on each connection's own base, port 80 (by file; there is no such cgroup now)"
	json_has '.config.valid and .supported' "$(own check --config "$tmp/conf" --json)"
	echo 'port = 0' >>"$tmp/conf"
	refuses 2 "conf:4: '0' is not a port" "${nobody[@]}" --json
	json_has '.config.valid == false' "$(<"$tmp/stdout")"
	refuses 2 "cannot read" own check --config "$tmp/none"
	assert_gone
}

test_status_leads_with_what_matters() {
	make_cgroup
	own_load
	contains "$(own status)" "settings: all as by default"
	printf 'enabled = off\n[attach]\ncgroup = %s/gone\n' "$cgroup" >"$tmp/conf"
	own reload --config "$tmp/conf"
	mapfile -t lines < <(own status)
	contains "${lines[0]}" "$cgroup/gone: NOT WORKING: rtor is switched off"
	contains "${lines[1]}" "there is no such cgroup now"
	same "${lines[4]}" "  enabled off (default on)"
}

test_stats_shows_zeroes_only_with_all() {
	own_load
	same "$(own stats)" "Saved 0.0 s in all, by estimate. 0 restarts led to 0 retransmissions."
	same "$(own stats --all | sed -n 's/^  \([a-z_0-9]*\) .*/\1/p' | sort)" "$(own stats --json | jq -r 'keys[]' | sort)"
}

test_sockets_lists_other_algorithms_with_all() {
	local netns=(unshare --net sh -c 'ip link set lo up && exec "$@"' -)
	ours() { own sockets --json "$@" | jq -c '[.sockets[] | select(.local_port == 7766 or .remote_port == 7766).algorithm] | sort'; }
	own_load
	start "${netns[@]}" "$pair" -p 7766 -c "$name" -s reno
	hear
	same "$(ours)" "[\"$name\"]"
	json_has ". - [\"$name\"] == [\"reno\"] and length == 2" "$(ours --all)"
}

test_bad_usage_is_refused() {
	refuses 2 "unknown verb 'lode'" rtor lode
	refuses 2 "unknown option '--jsno'" rtor status --jsno
	refuses 2 "unknown option '-x'" rtor -x
	refuses 2 "--pin-dir needs a value" "$RTOR" status --pin-dir
	refuses 2 "--pin-dir needs a path" "$RTOR" status --pin-dir ''
	refuses 2 "get does not take --reset" rtor get --reset
	refuses 2 "set needs KEY VALUE" rtor set rrthresh
	refuses 2 "unload does not take 'now'" rtor unload now
	refuses 2 "not a value for --name" own load --name "much_too_long"
	refuses 2 "unknown engine 'fast'" own load --engine fast
	refuses 2 "unknown verb 'a?b'" rtor $'a\nb'
}

test_bad_ways_to_name_a_device_are_refused() {
	refuses 2 "is not a device's name" rtor load --dev ''
	refuses 2 "is not a device's name" rtor load --dev a/b
	refuses 2 "more than 32 devices" rtor load --dev "$(seq -s , -f 'rtor-none%g' 33)"
	refuses 2 "only says where to look" rtor load --netns rtor-none
	refuses 2 "give one" rtor unload --dev rtor-none --netns rtor-none --pid 1
	refuses 2 "give one" rtor unload --dev rtor-none --all
	refuses 2 "not a value for --pid" rtor load --dev rtor-none --pid self
	refuses 2 "cannot enter the network namespace /run/netns/rtor-none" rtor load --dev rtor-none --netns rtor-none
	refuses 2 "it is none" rtor load --dev rtor-none --netns /dev/null
	refuses 2 "no device rtor-none" unshare --net "$RTOR" load --pin-dir "$RTOR_PIN_DIR" --dev rtor-none
	json_has '.loaded and .copies.hooks == []' "$(rtor status --json)"
}

test_the_bare_command_shows_status() {
	same "$(rtor)" "$(rtor status)"
	contains "$(rtor)" "is loaded at $RTOR_PIN_DIR"
	contains "$(rtor -v 2>/dev/null)" "cannot act without SACK"
	contains "$(own)" "not loaded"
}

test_status_as_json() {
	json_has '.loaded and .engine == "bpf" and .other_engine.name == "kfunc" and .layout == 1 and .settings.rrthresh == 4 and
		([.algorithms[] | select(.available) | .base] | contains(["cubic", "reno", "bbr"]))' \
		"$(rtor status --json)"
	json_has '.loaded == false' "$(own status --json)"
}

test_status_warns_of_sysctls_that_stop_the_engine() {
	# shellcheck disable=SC2016
	json_has '.warnings | length == 2' "$(unshare --net sh -c \
		'sysctl -q net.ipv4.tcp_sack=0 net.ipv4.tcp_early_retrans=0 &&
		"$RTOR" --pin-dir "$RTOR_PIN_DIR" --json')"
}

test_check_reports_and_changes_nothing() {
	json_has '.supported and .hz >= 100 and .exact_rtt_ms >= 90' "$(own check --engine bpf --json)"
	contains "$(own check)" "can run rtor"
	assert_gone
}

test_any_path_stays_text_in_json() {
	local json
	json=$("$RTOR" status --json --pin-dir $'/a "b"\n\\\xff\xc3\xa9')
	iconv -f UTF-8 -t UTF-8 <<<"$json" >/dev/null
	json_has '.pin_dir == "/a \"b\"\n\\\ufffd\u00e9"' "$json"
}

test_get_and_set() {
	own_load
	same "$(own get rrthresh)" 4
	own set rrthresh 6
	own set enabled OFF
	contains "$(own get)" $'rrthresh 6\nenabled off'
	same "$(own get rrthresh --json | jq -c .)" '{"rrthresh":6}'
	json_has '.enabled == false' "$(own get --json)"
}

test_bad_keys_and_values_change_nothing() {
	local before value
	before=$(rtor get)
	for value in abc -1 4x 1025 4294967300 99999999999999999999 '' ' 4' +4 0x4 4.0; do
		refuses 2 "'$value' is not a value for rrthresh" rtor set rrthresh "$value"
	done
	refuses 2 "give on or off" rtor set enabled maybe
	refuses 2 "the keys are: rrthresh" rtor set threshold 4
	refuses 2 "unknown key 'x'" rtor get x
	same "$(rtor get)" "$before"
}

test_verbs_that_need_it_loaded_say_so() {
	refuses 3 "rtor load" own get
	refuses 3 "rtor load" own set rrthresh 5
	refuses 3 "rtor load" own stats
}

test_bpftool_reads_and_writes_the_maps() {
	own_load
	contains "$(bpftool map show pinned "$pins/config")" "name rtor_config"
	contains "$(bpftool map show pinned "$pins/stats")" "percpu_array  name rtor_stats"
	bpftool map update pinned "$pins/config" key 0 0 0 0 value 6 0 0 0
	same "$(own get rrthresh)" 6
	same "$(bpftool map dump pinned "$pins/stats" | jq -c '.[0].values[0].value | keys_unsorted')" \
		"$(own stats --json | jq -c keys_unsorted)"
}

test_stats_sum_the_cpus_and_reset() {
	own_load
	# shellcheck disable=SC2046 # one word a byte; bpftool gives every CPU the value
	bpftool map update pinned "$pins/stats" key 0 0 0 0 value 7 $(printf '0 %.0s' {1..1023})
	local cpus=$(($(grep -o '[0-9]*$' /sys/devices/system/cpu/possible) + 1))
	[[ $(own stats) =~ restart_exact\ +$((7 * cpus))\  ]]
	json_has ".restart_exact == 7 * $cpus" "$(own stats --json --reset)"
	json_has '.restart_exact == 0' "$(own stats --json)"
}

test_a_watch_runs_until_the_unload() {
	local status=0
	own_load
	own stats --watch --json >"$tmp/lines" 2>"$tmp/error" &
	two_lines() { (($(wc -l <"$tmp/lines") >= 2)); }
	eventually two_lines
	own unload
	wait $! || status=$?
	same $status 3
	json_has 'all(has("restart_exact"))' "$(jq -s . "$tmp/lines")"
}

test_libbpf_speaks_only_with_v() {
	same "$(own check 2>&1 >/dev/null)" ""
	contains "$(own check -v 2>&1)" "libbpf:"
}

test_a_full_disk_is_an_error() {
	to_full() { rtor stats >/dev/full; }
	refuses 1 "cannot write the output" to_full
}

test_the_examples_choose_it() {
	same "$("$top/build/examples/select" "$RTOR_NAME")" "using $RTOR_NAME"
	same "$("$top/examples/select_rtor.py" "$RTOR_NAME")" "using $RTOR_NAME"
}

run_tests "$@"
