#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Hooking and unhooking devices.
# shellcheck source=tests/guest/network.sh
. "$(dirname "$0")/network.sh"

# Sends 40 messages with the thin algorithm, and prints how many of them were held.
held() {
	own stats --reset >/dev/null
	there python3 - "$name" <<-'END'
		import ctypes, os, socket, sys, time
		client = socket.socket()
		client.setsockopt(6, socket.TCP_CONGESTION, f"{sys.argv[1]}_thin".encode())
		ctypes.CDLL(None).setns(os.open(f"/run/netns/peer-{sys.argv[1]}", 0), 0)
		listener = socket.create_server(("198.51.100.2", 0))
		client.connect(listener.getsockname())
		server = listener.accept()[0]
		for _ in range(40):
		    client.send(b"x")
		    server.send(server.recv(1))
		    client.recv(1)
	END
	own stats --json | jq .copy_held
}

test_0_a_kernel_without_fq_refuses_and_check_says_so() {
	local before modprobe
	make_network
	own_load
	before=$(network)
	modprobe -a veth sch_ingress cls_bpf
	modprobe -r sch_fq || skip "something else is using sch_fq"
	modprobe=$(sysctl -n kernel.modprobe)
	sysctl -q kernel.modprobe=/bin/false
	(
		refuses 4 CONFIG_NET_SCH_FQ own_there load --dev eth0
		json_has '.supported and (.copies.reason | test("fq"))' "$(own check --json)"
	) || echo failed >"$tmp/failed"
	sysctl -q kernel.modprobe="$modprobe"
	[[ ! -e $tmp/failed ]]
	same "$(network)" "$before"
	contains "$(own check)" "held copies: available"
}

test_each_processor_has_a_queue_of_its_own() {
	local cpu entry
	(($(nproc) > 1)) || skip "this guest has one processor"
	make_network
	own_load
	own_there load --dev eth0
	entry=$(own status --json | jq -r '.copies.hooks[0].queue')
	for cpu in 0 1; do
		(taskset -pc $cpu $BASHPID >/dev/null && (($(held) >= 40)))
		there tc -s -j qdisc show dev "$entry" >"$tmp/queues"
		json_has "map(select(.kind == \"fq\")) | sort_by(.parent) | map(.packets + .qlen >= 40) == [true, $cpu == 1]" "$(<"$tmp/queues")"
	done
	there tc qdisc del dev "$entry" parent 1:2
	json_has '.healthy | not' "$(own status --json)"
	own reload
	json_has .healthy "$(own status --json)"
}

test_hooks_are_added_kept_by_a_reload_and_removed() {
	local before
	make_network
	there tc qdisc add dev eth0 root netem delay 1ms
	before=$(network)
	own_load
	contains "$(own status)" "no device is hooked"
	same "$(held)" 0

	contains "$(own_there load --dev eth0)" "Hooked: eth0"
	own load --dev eth0 --dev eth1 --netns "$name"
	same "$(hooked)" "eth0 eth1"
	contains "$(own run --algo rtor_dup -- true 2>&1)" "adds redundancy on hooked devices"
	contains "$(there tc qdisc show dev eth0)" netem
	"$top/build/tests/bin/rtor-next" reload --pin-dir "$pins"
	same "$(hooked)" "eth0 eth1"
	(($(held) > 30))

	there sleep 60 &
	eventually own unload --dev eth0 --pid "$(pgrep -nP $! || echo $!)"
	same "$(hooked)" eth1
	same "$(held)" 0
	own unload
	same "$(network)" "$before"
	eventually none_is_loaded
}

# The second connection's SYN-ACKs are dropped, so both ends copy. The SYN's copy draws one more.
test_the_handshake_of_an_enrolled_program_is_copied() {
	make_network
	own load --name "$name" --dev eth0 --netns "$name"
	own load --dev eth0 --netns "peer-$name"
	own run --algo rtor_thin -- python3 - "$name" <<-'END'
		import ctypes, os, socket, subprocess, sys, time
		def enter(name):
		    ctypes.CDLL(None).setns(os.open(f"/run/netns/{name}", 0), 0)
		enter(f"peer-{sys.argv[1]}")
		listener = socket.create_server(("198.51.100.2", 0))
		enter(sys.argv[1])
		with socket.create_connection(listener.getsockname()) as client, listener.accept()[0] as server:
		    for _ in range(20):
		        client.send(b"x")
		        server.send(server.recv(1))
		        client.recv(1)
		subprocess.run(["nft", "add table ip t; add chain ip t c { type filter hook input priority 0; policy drop; }"], check=True)
		client = socket.socket()
		client.setblocking(False)
		client.connect_ex(listener.getsockname())
		time.sleep(0.9)
	END
	json_has '.copy_handshakes >= 2 and .copy_handshakes <= 3' "$(own stats --json)"
}

test_the_pair_is_silent_and_has_no_address() {
	make_network
	there sysctl -q net.ipv6.conf.all.forwarding=1
	own load --name "$name" --dev eth0 --netns "/run/netns/$name"
	sleep 2
	json_has '[.[] | select(.ifname | test("^dummyrtor"))] | length == 2 and
		all(.operstate == "DORMANT" and .addr_info == [] and .stats64.tx.packets == 0)' "$(there ip -j -s address)"
}

test_another_tools_filter_keeps_working_and_stays() {
	local before way
	make_network
	there tc qdisc add dev eth0 clsact
	for way in egress ingress; do
		there tc filter add dev eth0 $way prio 1 bpf direct-action obj "$top/build/tests/bpf/bystander.bpf.o" sec tc
	done
	before=$(network)
	own load --name "$name" --dev eth0 --netns "$name"
	(($(held) > 30))
	json_has 'length == 2 and all(.value.".bss"[0].seen > 40)' "$(bpftool -j map dump name bystande.bss | jq '[.. | .formatted? // empty]')"
	own unload
	same "$(network)" "$before"
}

test_auto_and_the_file() {
	make_network
	printf 'dev = auto\n' >"$tmp/conf"
	contains "$(own_there load --name "$name" --config "$tmp/conf")" "no device has a default route"
	contains "$(own status)" "NOT WORKING: auto in namespace $name cannot be hooked"
	there ip route add default nexthop via 198.51.100.2 nexthop dev eth1
	own_there reload --config "$tmp/conf"
	same "$(hooked)" "eth0 eth1"

	own_there load --dev eth1
	printf 'Dev = "eth0"\r\ndev = nonesuch, eth0\n' >"$tmp/conf"
	contains "$(own_there reload --config "$tmp/conf")" "no device nonesuch"
	same "$(hooked)" "eth0 eth1"
	own_there reload --config /dev/null
	same "$(hooked)" eth1
}

test_a_bad_device_changes_nothing() {
	local before
	make_network
	there ip link add tunnel type gre local 198.51.100.1 remote 198.51.100.2
	there ip link add flows type vxlan external
	there ip link add anywhere type ipip local 198.51.100.1
	there ip link add secure link eth1 type macsec
	before=$(network)
	refuses 2 "no device eth9" own_there load --name "$name" --dev eth0,eth9
	assert_gone
	own_load
	refuses 2 "loopback" own_there load --dev eth0 --dev lo
	refuses 4 "link type" own_there load --dev eth0 --dev tunnel
	refuses 4 "no fixed far end" own_there load --dev flows
	refuses 4 "no fixed far end" own_there load --dev anywhere
	refuses 2 "MACsec device secure" own_there load --dev eth1
	refuses 2 "no device has a default route" own_there load --dev auto
	same "$(network)" "$before"
	own_there load --dev eth0
	refuses 2 "rtor's own" own_there load --dev "$(own status --json | jq -r '.copies.hooks[0].queue')"
}

test_a_reload_mends_a_hook_and_clears_one_whose_device_has_gone() {
	make_network
	own load --name "$name" --dev eth0,eth1 --netns "$name"
	there ip link delete "$(own status --json | jq -r '.copies.hooks[] | select(.device == "eth0").queue')"
	there ip link delete eth1
	contains "$(own status)" "down or gone"
	own reload
	json_has '[.copies.hooks[].working] == [true]' "$(own status --json)"
	same "$(there ip -br link | grep -c ^dummyrtor)" 2
}

# hook_traced STRACE-OPTION...: prints the status of `rtor load --dev`, and unhooks again.
hook_traced() {
	there strace -X raw -o "$tmp/calls" -e trace=sendto "$@" "$RTOR" load --dev eth0 --pin-dir "$pins" \
		>/dev/null 2>&1 && echo 0 || echo $?
	own_there unload --dev eth0 >/dev/null
}

# Each change to a device is one netlink message. The types that only ask end in 2, 6, a or e.
test_a_killed_command_leaves_nothing_behind() {
	local before message changes
	make_network
	own_load
	before=$(network)
	same "$(hook_traced) $(hook_traced)" "0 0"
	mapfile -t changes < <(grep ^sendto "$tmp/calls" | grep -nvE 'nlmsg_type=0x.[26ae]\b' | cut -d : -f 1)
	((${#changes[@]} > 10))
	for message in "${changes[@]}" $((changes[-1] + 1)); do
		same "$(hook_traced -e "inject=sendto:signal=KILL:when=$message")" 137
		same "$(network)" "$before"
	done
}

ipv4_and_aliases() {
	there ip -j -d address | jq -c 'map([.ifname, .ifalias, (.addr_info[] | select(.family == "inet").local)])'
}

# rename_ends a|b...: and gives them an address, as a network manager might.
rename_ends() {
	local queue end
	queue=$(own status --json | jq -r '.copies.hooks[0].queue')
	for end; do
		ip -n "$name" -batch - <<-END
			link set ${queue%a}$end down
			link set ${queue%a}$end name other-$end
			link set other-$end up
			address add 169.254.0.1/16 dev other-$end
		END
	done
}

test_a_reload_replaces_a_renamed_pair() {
	local before made ends
	make_network
	before=$(network)
	echo 'dev = eth0' >"$tmp/conf"
	own_there load --name "$name" --config "$tmp/conf"
	made=$(ipv4_and_aliases)
	for ends in 'a b' a b; do
		# shellcheck disable=SC2086 # one word or two
		rename_ends $ends
		json_has '[.copies.hooks[] | .working and .from_file] == [true]' "$(own status --json)"
		own_there reload --config "$tmp/conf"
		same "$(ipv4_and_aliases)" "$made"
	done
	(($(held) > 30))
	rename_ends a b
	own unload
	same "$(network)" "$before"
}

run_tests "$@"
