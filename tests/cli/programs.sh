#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Unmodified programs from Debian, across a link that loses the tail of each response.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

unpacked=$top/build/unpacked/usr

# resend_time SERVER CLIENT [PREFIX...]: the prefix goes before the server's command.
resend_time() {
	local server_ns client_ns server
	start chrt --other 0 "$top/build/tests/bin/link"
	hear
	read -r server_ns client_ns <<<"$REPLY"
	"$1" nsenter --net="$server_ns" "${@:3}" >"$tmp/server.log" 2>&1 8>&- &
	server=$!
	listening() { [[ $(nsenter --net="$server_ns" ss -Htl) ]]; }
	eventually listening
	"$2" nsenter --net="$client_ns"
	hear
	kill "$server"
	wait "$server" || true
	finish
}

# resent_between LOW HIGH SERVER CLIENT [PREFIX...]
# On a real clock, a stall of the machine spoils a try. None can make stock TCP look like rtor.
resent_between() {
	local tries=10
	[[ ! ${RTOR_VIRTUAL_CLOCK-} ]] || tries=1
	while ((tries--)); do
		resend_time "${@:3}"
		((REPLY < $1 || REPLY > $2)) || return 0
		echo "resent after $REPLY ms"
	done
	fail "not between $1 and $2 ms"
}

# The RTO is 284 ms or so. Stock adds the round trip of 80, and rounds up by at most 36.
assert_restarts() {
	head -c 3000 /dev/urandom | base64 -w0 >"$tmp/payload"
	resent_between 358 420 "$@"
	resent_between 278 310 "$@" "$RTOR" --pin-dir "$RTOR_PIN_DIR" run --
}

test_redis() {
	server() { exec "$@" "$unpacked/bin/redis-server" --save '' --protected-mode no --dir "$tmp"; }
	client() {
		"$@" redis-cli -h 192.0.2.1 -x set key <"$tmp/payload"
		same "$("$@" redis-cli -h 192.0.2.1 get key)" "$(<"$tmp/payload")"
	}
	assert_restarts server client
}

test_nginx() {
	cat >"$tmp/nginx.conf" <<EOF
daemon off; pid $tmp/pid; events {}
http {
	access_log off;
	$(printf "%s_temp_path $tmp/temp; " client_body proxy fastcgi uwsgi scgi)
	server { listen 80; root $tmp; }
}
EOF
	server() { exec "$@" "$unpacked/sbin/nginx" -e stderr -c "$tmp/nginx.conf"; }
	client() { same "$("$@" curl -qsS --noproxy '*' http://192.0.2.1/payload)" "$(<"$tmp/payload")"; }
	assert_restarts server client
}

test_the_gauges() {
	refuses 3 "rtor load" own stats --prometheus
	contains "$(<"$tmp/stdout")" $'\nrtor_loaded 0'
	own_load
	own set enabled off
	hold "${name}_reno"
	for line in 'rtor_loaded 1' 'rtor_enabled 0' 'rtor_info{engine="bpf",version="' "rtor_sockets{algorithm=\"${name}_reno\"} 2"; do
		contains "$(own stats --prometheus)" $'\n'"$line"
	done
}

# With an attachment, so that there are all of them.
write_metrics() {
	own_load
	make_cgroup
	own attach "$cgroup" --share 50
	own stats --prometheus >"$tmp/metrics"
}

test_the_alerts_and_the_dashboard() {
	local monitoring=$top/dist/monitoring metric
	"$unpacked/bin/promtool" test rules "$top/tests/monitoring/alerts.yml"

	# promtool parses the dashboard's queries as rules.
	jq '{groups: [{name: "panels", rules: [.panels[].targets[].expr | gsub("\\$__[a-z_]*"; "5m")
		| {record: "panel", expr: .}]}]}' "$monitoring/dashboard.json" >"$tmp/panels.yml"
	"$unpacked/bin/promtool" check rules --lint=none "$monitoring/alerts.yml" "$tmp/panels.yml"
	write_metrics
	grep -ohE 'rtor_[a-z_]+' "$monitoring"/* | sort -u | while read -r metric; do
		grep -q "^${metric}[ {]" "$tmp/metrics" || fail "there is no metric $metric"
	done
}

test_promtool_accepts_the_metrics() {
	write_metrics
	"$unpacked/bin/promtool" check metrics <"$tmp/metrics"
	contains "$(<"$tmp/metrics")" 'rtor_saved_seconds_bucket{le="0.128"}'
	refuses 2 "give one" rtor stats --prometheus --json
}

run_tests "$@"
