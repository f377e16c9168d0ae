#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# --share, the control group, and `rtor stats CGROUP`.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

stock=$(</proc/sys/net/ipv4/tcp_congestion_control)

# Makes so many connections in the cgroup, with ten messages each. Prints both ends' algorithms.
# shellcheck disable=SC2016
connect() { inside "$cgroup_dir" bash -c 'for ((i = 0; i < $1; i++)); do seq 10 | "$2" | sed -n 1p; done' _ "$1" "$pair"; }
figures() { own stats "$cgroup" --json; }
links() { find "$pins" -name 'meter-*' | wc -l; }

test_a_share_of_the_connections_gets_rtor_and_the_rest_stay_stock() {
	local ours
	own_load
	make_cgroup
	own attach "$cgroup" --share 30
	connect 40 | tr ' ' '\n' >"$tmp/algorithms"
	ours=$(grep -cx "$name$kept" "$tmp/algorithms")
	same "$(grep -cx "$stock" "$tmp/algorithms")" $((80 - ours))
	((ours > 7 && ours < 44))
	json_has ".with_rtor.connections == $ours and .control.connections == 80 - $ours and
		.with_rtor.samples + .control.samples == 400 and .share == 30 and
		(.control | .p50_us > 0 and .p50_us <= .p99_us and .p99_us <= .p999_us)" "$(figures)"
	json_has ".enrolled == $ours and .enrol_control == 80 - $ours" "$(own stats --json)"
	json_has '.attachments[0].share == 30 and .healthy' "$(own status --json)"
	contains "$(own stats "$cgroup" | tail -n 1)" "Verdict: too few samples yet."
}

test_changing_the_share_loses_no_figures_and_nor_does_a_reload() {
	make_cgroup
	own attach "$cgroup" --share 0 --name "$name" --thin
	same "$(connect 2 | sort -u)" "$stock $stock"
	contains "$(own status)" "only observing"
	contains "$(own stats "$cgroup")" "Loss: 0.00%"
	own attach "$cgroup" --share 100%
	connect 1
	"$top/build/tests/bin/rtor-next" --pin-dir "$pins" reload
	connect 1
	json_has '[.control, .with_rtor | .connections, .samples] == [4, 20, 4, 20]' "$(figures)"
	own stats "$cgroup" --reset
	json_has '[.control, .with_rtor | .connections, .samples] == [0, 0, 0, 0]' "$(figures)"
}

test_a_higher_share_takes_live_connections_from_the_control_group() {
	own_load
	make_cgroup
	start inside "$cgroup_dir" "$pair"
	hear "$stock $stock"
	own attach "$cgroup" --share 0
	echoes one
	own attach "$cgroup" --share 0 --thin
	echoes two
	json_has '.control.connections == 2 and .with_rtor.connections == 0' "$(figures)"
	own attach "$cgroup" --share 100
	echoes three
	json_has '.with_rtor.connections == 2 and .control.samples >= 1' "$(figures)"
	finish
}

test_bulk_on_loopback_is_no_message() {
	own_load
	make_cgroup
	own attach "$cgroup" --share 0
	inside "$cgroup_dir" python3 -c 'if True:
		import socket, threading
		listener = socket.create_server(("127.0.0.1", 0))
		client = socket.create_connection(listener.getsockname())
		threading.Thread(target=lambda: (client.sendall(bytes(1 << 23)), client.close())).start()
		listener.accept()[0].makefile("rb").read()'
	json_has '.control | .samples <= 2 and .large_writes.samples >= 8' "$(figures)"
}

test_an_outer_attachment_leaves_the_control_group_alone() {
	own_load
	make_cgroup
	mkdir "$cgroup_dir/inner"
	own attach "$cgroup"
	own attach "$cgroup/inner" --share 0
	same "$(seq 10 | inside "$cgroup_dir/inner" "$pair" | sed -n 1p)" "$stock $stock"
	json_has '.control | .samples == 10 and .bytes == 21' "$(own stats "$cgroup/inner" --json)"
	json_has '.with_rtor.connections == 0' "$(figures)"
}

test_the_control_group_is_stock_where_rtor_is_the_default() {
	own_load
	make_cgroup
	own attach "$cgroup" --share 0
	same "$(inside "$cgroup_dir" unshare -n sh -c "ip link set lo up &&
		sysctl -q net.ipv4.tcp_congestion_control=${name}_reno && $pair </dev/null")" "reno reno"
}

test_a_detach_leaves_no_program_and_no_figures() {
	own_load
	make_cgroup
	own attach "$cgroup" --share 50
	same "$(links)" 2
	own detach "$cgroup"
	same "$(links)" 0
	same "$(bpftool -j map dump pinned "$pins/figures")" "[]"
	same "$(bpftool cgroup list "$cgroup_dir")" ""
}

test_bad_input_changes_nothing() {
	local share
	own_load
	make_cgroup
	refuses 1 "is not attached" own stats "$cgroup"
	own attach "$cgroup" --share 0.5
	for share in 101 -1 100.5 '' ten 1e1 0x10 nan 10%% 1,5 1.2.3 . 0.001 ' 5'; do
		refuses 2 "from 0 to 100" own attach "$cgroup" --share="$share"
	done
	refuses 2 "from 0 to 100" own run --share 200 -- true
	refuses 2 "no control group" own attach "$cgroup" --share 10 --sctp
	refuses 2 "leave out the cgroup" own stats "$cgroup" --prometheus
	printf '[attach]\ncgroup = %s\nshare = 110\n' "$cgroup" >"$tmp/conf"
	refuses 2 "conf:3: '110' is not a share" own reload --config "$tmp/conf"
	json_has '.share == 0.5' "$(figures)"
}

test_the_file_has_a_share_and_a_process_leads_to_its_figures() {
	make_cgroup
	mkdir "$cgroup_dir/below"
	printf '[attach]\ncgroup = %s\nshare = 0 %%\n' "$cgroup" >"$tmp/conf"
	own load --name "$name" --config "$tmp/conf"
	connect 1
	start inside "$cgroup_dir/below" sh -c 'echo $$ && exec cat'
	hear
	json_has '.control.samples == 10' "$(own stats --pid "$REPLY" --json)"
	finish
}

test_run_shows_the_figures_as_it_ends() {
	seq 10 | rtor run --share 0 -- "$pair" 2>"$tmp/stderr" >/dev/null
	grep -E '^  samples +0 +10$' "$tmp/stderr"
}

test_prometheus_gets_both_groups_in_few_series() {
	own_load
	make_cgroup
	own attach "$cgroup" --share 0
	connect 1
	own attach "$cgroup" --share 50
	own stats --prometheus >"$tmp/metrics"
	grep -Fx "rtor_delivery_seconds_bucket{cgroup=\"$cgroup\",group=\"control\",le=\"+Inf\"} 10" "$tmp/metrics"
	grep -Fx "rtor_delivery_seconds_count{cgroup=\"$cgroup\",group=\"with_rtor\"} 0" "$tmp/metrics"
	grep -Fx "rtor_worse_than_control{cgroup=\"$cgroup\"} 0" "$tmp/metrics"
	(($(grep -cF "$cgroup" "$tmp/metrics") < 200))
}

test_sockets_names_the_process_and_its_service() {
	make_cgroup
	mkdir -p "$cgroup_dir/web.service/worker"
	start inside "$cgroup_dir/web.service/worker" "$pair" -c "$RTOR_NAME"
	hear
	rtor sockets | grep -E " - pair\[[0-9]+\] web.service$"
	json_has '.sockets[0] | .process == "pair" and .service == "web.service" and .pid > 0' "$(rtor sockets --json)"
	finish
}

run_tests "$@"
