#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What the release $RTOR_RELEASE stored, and what programs rely on in it, holds under today's binary.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

: "${RTOR_RELEASE:?name the commit of a release}"

old() { "$release/build/rtor" --pin-dir "$pins" "$@"; }

build_release() {
	local status=0
	release=$("$top/scripts/release" "$RTOR_RELEASE" 2>"$tmp/why") || status=$?
	((status != 77)) || skip "$(tail -n 1 "$tmp/why")"
	((status == 0)) || fail "$(<"$tmp/why")"
}

# only_grows WHAT OLD NEW: each line of OLD is also in NEW.
only_grows() {
	local gone
	[[ $2 ]] || fail "the release has no $1"
	gone=$(comm -23 <(sort -u <<<"$2") <(sort -u <<<"$3"))
	[[ ! $gone ]] || fail "these $1 are gone or changed: $gone"
}

# The path and type of each member of a JSON report. A null may stand for any type.
members() {
	jq -r 'paths as $path | ($path | map(if type == "number" then "[]" else . end) | join(".")) as $name
		| $name, (getpath($path) | select(. != null) | "\($name): \(type)")'
}

# reports old|own
reports() {
	local verb
	for verb in status check get stats sockets; do
		"$1" $verb --json | members | sed "s/^/$verb /"
	done
}

metrics() { "$1" stats --prometheus | sed -E '/^# HELP/d; s/version="[^"]*"/version/; /^#/!s/ [^ ]*$//'; }
help_words() { "$1" --help | sed '/^Examples/,$d' | grep -oE '^  [a-z_]+|--[a-z-]+'; }

# What is stored, one value to a line.
stored() {
	"$1" status --json | jq -r '{settings, attachments, layout} | paths(scalars | true) as $path | "\($path) \(getpath($path))"'
	"$1" stats --json | jq -r 'to_entries[] | "\(.key) \(.value)"'
	bpftool -j map show pinned "$pins/config" | jq -c '[.id, .bytes_key, .bytes_value, .max_entries]'
	bpftool -j map show pinned "$pins/stats" | jq -c '[.id, .bytes_key, .bytes_value, .max_entries]'
	find "$pins" -type f ! -name '*-[0-9]*' -printf '%f\n'
}

test_a_reload_from_the_release_loses_nothing() {
	local before before_reports before_metrics
	build_release
	make_cgroup
	mkdir -p "$cgroup_dir"/{by-hand,filed/service}
	printf 'rrthresh = 6\nfloor_min_ms = 20\n[attach]\ncgroup = %s\nalgo = rtor_reno\nto = 127.0.0.0/8, ::1\n' \
		"$cgroup/filed/service" >"$tmp/conf"
	old load --name "$name" --engine bpf --config "$tmp/conf"
	old set thin_linear off
	old attach "$cgroup/by-hand" --algo rtor_thin
	old attach "$cgroup/filed" --port 443
	start inside "$cgroup_dir/by-hand" "$pair"
	hear "${name}_thin ${name}_thin"
	echoes before
	json_has '.enrolled == 2 and .thin_entered > 0' "$(old stats --json)"
	before=$(stored old) before_reports=$(reports old) before_metrics=$(metrics old)

	only_grows "stored values" "$before" "$(stored own)"
	json_has '(.sockets | length) == 2' "$(own sockets --json)"
	contains "$(own reload --config "$tmp/conf")" "from the programs of"
	only_grows "stored values" "$before" "$(stored own)"
	(
		start inside "$cgroup_dir/by-hand" "$pair"
		hear "${name}_thin ${name}_thin"
		echoes new
		json_has 'any(.sockets[]; .thin and .floor_us > 0)' "$(own sockets --json)"
		only_grows "JSON members" "$before_reports" "$(reports own)"
		finish
	)
	only_grows metrics "$before_metrics" "$(metrics own)"

	echoes after
	json_has '(.sockets | length) == 2' "$(own sockets --json)"
	same "$(inside "$cgroup_dir/filed/service" "$pair" </dev/null)" "${name}_reno ${name}_reno"
	contains "$(own unload)" "2 connections remain"
	echoes "and after that"
	assert_gone
}

# numbering TREE: what a program gets that is compiled against the headers there.
numbering() {
	cc -I"$1/include" -o "$tmp/numbering" -x c - <<'END'
#include <rtor/config.h>
#include <rtor/stats.h>
#include <stddef.h>
#include <stdio.h>
#define KEY(ID, name, type, initial, ...) printf("%s %d " #type " %d\n", #name, RTOR_KEY_##ID, initial);
#define SLOT(ID, name, ...) printf("%s %d %zu\n", #name, RTOR_##ID, offsetof(struct rtor_stats, name));
int main(void) { RTOR_SETTINGS(KEY) RTOR_COUNTERS(SLOT) printf("%zu\n", sizeof(struct rtor_stats)); }
END
	"$tmp/numbering"
	cat "$1"/include/rtor/*.h | cc -E -dM - | grep -E '^#define (RTOR|SCTP)_\w+ .'
}

test_names_and_numbers_only_grow() {
	build_release

	# The changelog names each default that has changed.
	only_grows "names and numbers" "$(numbering "$release" | sed 's/^\(dup_budget_kb .*\) 32$/\1 256/')" "$(numbering "$top")"
	only_grows "verbs, options and keys" "$(help_words old)" "$(help_words own)"
}

test_exit_codes_stay() {
	local arguments binary status
	build_release
	for arguments in "frobnicate" "stats" "set rrthresh many" "status" "attach /no/such/cgroup"; do
		for binary in old own; do
			status=0
			# shellcheck disable=SC2086 # several words
			$binary $arguments &>/dev/null || status=$?
			echo "$arguments: $status" >>"$tmp/$binary"
		done
	done
	same "$(<"$tmp/own")" "$(<"$tmp/old")"
}

run_tests "$@"
