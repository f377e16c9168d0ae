#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The optional module, and choosing the engine. Each test starts without the module.
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

engine() { own status --json | jq -r .engine; }

with_module() {
	eventually module_gone
	insmod "$module"
}

test_without_the_module() {
	eventually module_gone
	refuses 4 "the module rtor is not loaded" own load --name "$name" --engine kfunc
	assert_gone
	own load --name "$name"
	same "$(engine)" bpf
	contains "$(own status -v)" $'other engine: kfunc\n  would be exact at any RTT'
	refuses 4 "the module rtor is not loaded" own reload --engine kfunc
	same "$(engine)" bpf
}

test_auto_takes_the_module_and_a_reload_changes_engine() {
	with_module
	json_has '.engine == "kfunc" and .other_engine.available' "$(own check --json)"
	own load --name "$name"
	same "$(engine)" kfunc
	refuses 1 "reload --engine bpf" own load --engine bpf
	hold "$name"
	contains "$(own reload --engine bpf)" "to the bpf engine"
	own reload
	same "$(engine)" bpf
	echo 'engine = kfunc' >"$tmp/conf"
	own reload --config "$tmp/conf"
	same "$(engine)" kfunc
	echoes "still here"
}

test_auto_loads_an_installed_module() {
	eventually module_gone
	mkdir -p "$tmp/lib/modules/$(uname -r)"
	cp "$module" "$tmp/lib/modules/$(uname -r)/"
	depmod -b "$tmp" 2>/dev/null
	json_has '.engine == "kfunc"' "$(MODPROBE_OPTIONS="-d $tmp" own check --json)"
	contains "$(MODPROBE_OPTIONS="-d $tmp" own check --engine kfunc)" "module: installed"
	[[ ! -e /sys/module/rtor ]] || fail "check has loaded it"
	MODPROBE_OPTIONS="-d $tmp" own load --name "$name"
	same "$(engine)" kfunc
}

test_a_module_of_another_interface_version() {
	with_module
	echo 99 >"$tmp/interface"
	mount --bind "$tmp/interface" /sys/module/rtor/parameters/interface
	refuses 4 "interface version 99" own load --name "$name" --engine kfunc
	own load --name "$name"
	json_has '.engine == "bpf" and (.other_engine.reason | contains("version 99"))' "$(own status --json)"
	umount /sys/module/rtor/parameters/interface
}

test_it_cannot_be_removed_while_in_use() {
	with_module
	RTOR_ENGINE=kfunc own_load
	refuses 1 "in use" rmmod rtor
	hold "$name"
	own unload
	refuses 1 "in use" rmmod rtor
	finish
	eventually module_gone
}

test_the_bpf_engine_does_not_hold_it() {
	with_module
	own_load
	rmmod rtor
}

test_a_reckless_caller_harms_no_connection() {
	with_module
	bpftool struct_ops register "$top/build/tests/bpf/reckless.bpf.o"
	"$top/build/tests/bin/ordeal" reckless
	json_has '.[0].value[".bss"] | add | .accepted > 100 and .refused > 100' \
		"$(bpftool map dump name reckless.bss)"
	bpftool struct_ops unregister name reckless
	eventually module_gone
}

slow='test_auto_|another_interface|without_the_module|does_not_hold'
run_tests "$@"
