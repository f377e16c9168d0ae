#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The configuration file, reloading, and namespace defaults.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

next() { "$top/build/tests/bin/rtor-next" --pin-dir "$pins" "$@"; }

# configure FORMAT [ARGUMENT...]: writes the file with printf, and applies it.
configure() {
	# shellcheck disable=SC2059
	printf "$@" >"$tmp/conf"
	own reload --config "$tmp/conf"
}

state() { own status --json | jq -c '[.settings, .attachments]'; }

test_spelling_makes_no_difference() {
	local plain
	make_cgroup
	own_load
	configure 'rrthresh=6\nenabled=off\n[attach]\ncgroup=%s/a b\nalgo=rtor_reno\nport=80\nport=443\nto=10.0.0.0/8' "$cgroup"
	plain=$(state)
	json_has '.[0].rrthresh == 6 and .[1][0].ports == [80, 443]' "$plain"
	configure ''
	[[ $(state) != "$plain" ]]
	configure '\xef\xbb\xbf# é\r\n[ Settings ]\r\n\tRRThresh\t=\t"6" # six\r\n  enabled: \x27OFF\x27 ; no\r\n\r\n'"\
"'[ATTACH web] ; ours\r\n\tCGroup = "%s/a b/"\r\n\tALGO = RTOR_Reno\r\n\tport = "80", "443"\r\n\tto = "10.0.0.0/8"\r\n' "$cgroup"
	same "$(state)" "$plain"
}

test_a_bad_file_is_refused_whole() {
	local before
	make_cgroup
	own_load
	configure 'rrthresh = 5\n[attach]\ncgroup = %s/a\n' "$cgroup"
	before=$(state)
	bad() { refuses 2 "$tmp/conf$1" configure "rrthresh = 9\n$2" "${@:3}"; }
	bad ":2: unknown key 'treshold'" 'treshold = 4'
	bad ":3: 'maybe' is not a value" '\r\nenabled = maybe'
	bad ":2: rrthresh is given twice" 'rrthresh = 4'
	bad ":2: '' is not a device's name" 'dev ='
	bad ":2: expected" 'enabled'
	bad ":2: expected" '[attach'
	bad ":2: unknown section [atach]" '[atach]'
	bad ":2: this attachment names no cgroup" '[attach]\n[settings]'
	bad ":4: 'http' is not a port" '[attach]\ncgroup = %s/b\nport = 80, http' "$cgroup"
	bad ":4: '' is not a port" '[attach]\ncgroup = %s/b\nport =' "$cgroup"
	bad ":3: unknown key 'enabled'" '[attach]\nenabled = on'
	bad ":5: $cgroup/b is given twice" '[attach]\ncgroup = %s/b\n[attach]\ncgroup = %s/b/' "$cgroup" "$cgroup"
	bad ":4: $cgroup/1/2/3/4/5/6/7/8/9 is more than 8" '[attach]\ncgroup=%s/b\n[attach]\ncgroup=%s/1/2/3/4/5/6/7/8/9' "$cgroup" "$cgroup"
	bad ":3: the value of cgroup is not UTF-8" '[attach]\ncgroup = %s/caf\xe9' "$cgroup"
	bad ":2: a no-break space" 'enabled =\xc2\xa0on'
	bad ":2: a NUL byte" '\0'
	bad " is larger than the limit of 65536 bytes" '#%70000s' ''
	for encoding in UTF-16 UTF-16LE UTF-16BE UTF-32; do
		echo 'rrthresh = 9' | iconv -t $encoding >"$tmp/conf"
		refuses 2 "$tmp/conf:1: the file is in UTF-16" own reload --config "$tmp/conf"
	done
	refuses 2 "cannot read $tmp/none" own reload --config "$tmp/none"
	refuses 2 "Is a directory" own reload --config "$tmp"
	same "$(state)" "$before"

	own unload
	refuses 2 "UTF-16" own load --name "$name" --config "$tmp/conf"
	assert_gone
	refuses 3 "rtor load" own reload
}

test_the_file_changes_only_what_is_its_own() {
	make_cgroup
	own_load
	own set enabled off
	own attach "$cgroup"
	configure 'rrthresh = 6\n[attach]\ncgroup = %s/a' "$cgroup"
	json_has '.[0].rrthresh == 6 and (.[1] | length == 2)' "$(state)"
	configure ''
	json_has '.[0].rrthresh == 4 and .[0].enabled == false and [.[1][].origin] == ["attach"]' "$(state)"
}

test_the_files_cgroups_may_come_and_go() {
	local service
	make_cgroup
	service=$cgroup_dir/some.slice/web.service
	own_load
	contains "$(configure '[attach]\ncgroup = %s' "$service")" "no such cgroup now"
	mkdir -p "$service.not" "$cgroup_dir/web.service"
	for _ in 1 2; do
		mkdir -p "$service/worker"
		same "$(inside "$service/worker" "$pair" </dev/null)" "$name$kept $name$kept"
		rmdir "$service/worker" "$service"
	done
	for other in "$service.not" "$cgroup_dir/web.service" "$cgroup_dir/some.slice"; do
		[[ $(inside "$other" "$pair" </dev/null) != *"$name"* ]]
	done
}

test_the_nearest_of_the_files_attachments_wins() {
	make_cgroup
	own_load
	configure '[attach]\ncgroup = %s/a\n[attach]\ncgroup = %s/a/b\nalgo = rtor_reno' "$cgroup" "$cgroup"
	mkdir -p "$cgroup_dir/a/b"
	same "$(inside "$cgroup_dir/a/b" "$pair" </dev/null)" "${name}_reno ${name}_reno"
	same "$(inside "$cgroup_dir/a" "$pair" </dev/null)" "$name$kept $name$kept"
}

test_a_newer_binary_keeps_everything() {
	local before program
	make_cgroup
	own_load
	own set rrthresh 7
	own attach "$cgroup" --port 80 --to ::/0
	mkdir "$cgroup_dir/all"
	own attach "$cgroup/all"
	start inside "$cgroup_dir/all" "$pair"
	hear "$name$kept $name$kept"
	before=$(state) program=$(bpftool -j cgroup show "$cgroup_dir" | jq '.[0].id')

	contains "$(next reload)" "to those of 99.0.0"
	same "$(state)" "$before"
	(($(bpftool -j cgroup show "$cgroup_dir" | jq '.[0].id') != program))
	json_has '.version == "99.0.0" and ([.algorithms[].sockets] | add) == 2' "$(own status --json)"
	same "$(inside "$cgroup_dir/all" "$pair" </dev/null)" "$name$kept $name$kept"
	json_has '.enrolled == 4' "$(own stats --json)"
	echoes "still here"
	same "$(next reload)" "Reloaded."
	contains "$(own unload)" "2 connections remain"
}

# Sets the 32-bit word of rtor_meta at this byte offset to a small number.
poke_meta() {
	# shellcheck disable=SC2046
	bpftool map update pinned "$pins/meta" key 0 0 0 0 value \
		$(bpftool -j map lookup pinned "$pins/meta" key 0 0 0 0 | jq -r ".value[$1] = $2 | .value[]")
}

test_keys_that_an_older_release_lacked_get_their_defaults() {
	own_load
	own set rrthresh 7
	own set enabled off
	poke_meta 4 1 # as if it had known only rrthresh
	own reload
	json_has '.rrthresh == 7 and .enabled' "$(own get --json)"
}

test_an_unknown_layout_is_left_alone() {
	own_load
	poke_meta 0 2
	for verb in reload status unload load; do
		refuses 1 "have layout 2" own $verb
	done
	poke_meta 0 1
	assert_whole
}

test_a_namespaces_default_follows_a_reload_and_is_put_back() {
	local key=net.ipv4.tcp_congestion_control there
	start unshare --net sh -c 'ip link set lo up; echo up; exec cat'
	hear up
	there=(nsenter --net="/proc/$partner/ns/net")
	"${there[@]}" sysctl -q $key=reno
	own_load
	"${there[@]}" sysctl -q $key="$name" $key="${name}_reno"
	same "$("${there[@]}" "$pair" </dev/null)" "${name}_reno ${name}_reno"

	next reload
	next reload
	same "$(find "$pins" -name "algo-${name}_reno-*" | wc -l)" 1
	contains "$(own unload)" "1 network namespace"
	same "$("${there[@]}" sysctl -n $key)" reno
}

run_tests "$@"
