#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The manifest on a real cluster of one node: cluster.sh DIR, where DIR has Kubernetes' programs.
# With --prepare, on the host, it fetches the rest and makes the images. The tests build on each other.
if [[ $1 == --prepare ]]; then
	set -e
	scripts/deps image
	scripts/unpack etcd-server containerd runc containernetworking-plugins
	scripts/image build/rtor build/rtor-image.tar
	scripts/image build/tests/bin/rtor-next build/rtor-next-image.tar
	layout=$(mktemp -d)
	tar -xf build/rtor-image.tar -C "$layout"
	name=$(umoci list --layout "$layout")
	umoci config --image "$layout:$name" --tag localhost/pause:1 --config.cmd sleep --config.cmd 100000
	umoci remove --image "$layout:$name"
	tar -cf build/pause-image.tar -C "$layout" .
	rm -r "$layout"
	exit
fi

# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

export PATH=$1:$top/build/unpacked/usr/bin:$top/build/unpacked/usr/sbin:$PATH KUBECONFIG=/run/cluster/kubeconfig
manifest=$top/dist/kubernetes/rtor.yaml
image=$(awk '$1 == "image:" { print $2; exit }' "$manifest")

status_has() { "$RTOR" status --json | jq -e "$1" >/dev/null; }
show_logs() { tail -n 4 /run/cluster/{kubelet,containerd}.log /var/log/pods/*/*/*.log | cut -c -400; }

# All is slow here.
patiently() {
	local until=$((SECONDS + 200))
	until "$@"; do
		((SECONDS < until)) || fail "$(show_logs; "$RTOR" status) never true: $*"
		sleep 4
	done
}

# start_pod NAME [OPTION...]: an echo server. Its address is kept in a file.
start_pod() {
	kubectl run "$1" --image "$image" --image-pull-policy Never "${@:2}" \
		--overrides '{"spec": {"terminationGracePeriodSeconds": 1}}' --command -- busybox nc -ll -p 8080 -e cat
	kubectl wait --timeout 300s --for condition=Ready "pod/$1" -o 'jsonpath={.status.podIP}' >"/run/cluster/$1.ip" ||
		fail "$(show_logs)"
}

# The node drops one of the pod's replies, five times. Prints the least milliseconds until it came.
repair_ms() {
	python3 - "$(<"/run/cluster/$1.ip")" <<-'END'
		import socket, subprocess, sys, time
		def ask(size):
		    start = time.monotonic()
		    pod.send(b"x" * size)
		    pod.recv(size, socket.MSG_WAITALL)
		    return round(1000 * (time.monotonic() - start))
		sizes = range(100, 105)
		subprocess.run(["nft", "flush ruleset; add table ip t; add chain ip t c { type filter hook input priority 0; };" + "".join(
		    f"add rule ip t c tcp sport 8080 meta length {52 + size} limit rate 1/hour burst 1 packets counter drop;" for size in sizes)], check=True)
		pod = socket.create_connection((sys.argv[1], 8080))
		times = [[ask(1) for _ in range(40)] and ask(size) for size in sizes]
		assert subprocess.getoutput("nft list ruleset").count("counter packets 1 ") == len(sizes)
		print(min(times))
	END
}

# Stock TCP takes over 200 ms, and a lowered RTO over 44.
gets_copies() { (($(repair_ms "$1" | tee -a /run/cluster/figures) < 40)); }
is_stock() { (($(repair_ms "$1" | tee -a /run/cluster/figures) >= 200)); }

test_1_the_cluster_comes_up() {
	"$top/tests/guest/cluster-up" "$top"/build/{rtor,rtor-next,pause}-image.tar | sed -u 's/^/# /' >&3
}

test_2_a_pod_opts_in_with_its_label() {
	kubectl apply -f "$manifest"
	start_pod plain
	start_pod game --labels rtor=thin
	patiently status_has '.watching and [.attachments[]?.title] == ["pod game"]'
	patiently gets_copies game
	is_stock plain
	contains "$("$RTOR" status --health)" "pod game: working, with held copies on eth0 in pod game"
}

test_3_and_again_after_its_restart() {
	kubectl delete pod game
	start_pod game --labels rtor=thin
	patiently gets_copies game
	patiently status_has '(.attachments | length) == 1 and (.copies.hooks | length) == 1'
}

test_4_an_upgrade_and_a_removal_break_no_connection() {
	exec 7<>"/dev/tcp/$(</run/cluster/game.ip)/8080"
	is_alive() { echo "$1" >&7 && read -r <&7 && same "$REPLY" "$1"; }
	is_alive before
	kubectl -n kube-system set image daemonset/rtor '*=localhost/rtor:99.0.0'
	patiently status_has '.version == "99.0.0" and .watching and .healthy'
	patiently gets_copies game
	is_alive "after the upgrade"

	kubectl -n kube-system patch configmap rtor -p '{"data": {"unload": "true"}}'
	kubectl -n kube-system rollout restart daemonset rtor
	kubectl -n kube-system rollout status --timeout 300s daemonset rtor
	kubectl delete -f "$manifest"
	status_has '.loaded == false'
	is_alive "after the removal"
	is_stock game
	[[ $(ip -all netns exec ip -br link) != *dummyrtor* ]]
	echo "# milliseconds to a lost reply, in the order of the tests: $(xargs </run/cluster/figures)" >&3
}

run_tests "${2-}" 3>&1
