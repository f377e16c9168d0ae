#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The image from `make image` under podman and crun. No cluster runs here: each container of the
# DaemonSet is started with the options that the manifest gives it. The tests build on each other.
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

node=/run/node
mkdir -p $node/{config,state,pods} /dev/shm
mount -t tmpfs shm /dev/shm
mount -t tmpfs storage /var/lib
manifest=$(python3 -c 'import json, sys, yaml; json.dump(list(yaml.safe_load_all(sys.stdin)), sys.stdout)' \
	<"$top/dist/kubernetes/rtor.yaml")
image=$(jq -r '.[1].spec.template.spec.containers[0].image' <<<"$manifest")

podman() { command podman --cgroup-manager cgroupfs --events-backend none --runtime crun "$@"; }
status() { "$RTOR" status --json; }
status_has() { status | jq -e "$1" >/dev/null; }

# run_container NAME [PATTERN]: without the options that match.
run_container() {
	local options
	mapfile -t options < <(jq -r --arg name "$1" --arg node $node '.[1].spec.template.spec as $pod
		| $pod.containers[] | select(.name == $name)
		| (if $pod.hostPID then "--pid=host" else empty end),
		(.securityContext | "--user=\(.runAsUser)", "--read-only=\(.readOnlyRootFilesystem)",
			"--cap-drop=\(.capabilities.drop[])", "--cap-add=\(.capabilities.add[]?)"),
		(.volumeMounts[] | . as $mount | $pod.volumes[] | select(.name == $mount.name)
			| "--volume=\(.hostPath.path // "\($node)/\(.name)"):\($mount.mountPath):\(if $mount.readOnly then "ro" else "rw" end)"),
		.image, .command[]' <<<"$manifest" | grep -vE -- "${2-^$}")
	podman run --detach --replace --name "$1" --network none --cgroupns private --read-only-tmpfs=false "${options[@]}"
}

is_ready() { podman exec agent /sbin/agent ready; }
agent_says() { podman logs agent 2>&1 | grep -F -- "$1"; }

# As the kubelet does, a file at a time.
configure() { printf '%s\n' "${@:2}" >$node/new && mv $node/new "$node/config/$1"; }

test_1_the_agent_names_what_it_lacks() {
	podman load -i "$top/build/rtor-image.tar"
	jq -j '.[0].data["rtor.conf"]' <<<"$manifest" >$node/config/rtor.conf
	run_container agent sys/fs/bpf
	eventually agent_says "no bpffs at /sys/fs/bpf"
	run_container agent 'NET_ADMIN|PTRACE|--pid'
	for lack in CAP_NET_ADMIN SYS_PTRACE hostPID; do
		eventually agent_says $lack
	done
	podman rm --force agent
	refuses 1 "the host's /sys/fs/bpf" podman run --rm --network none --cap-add SYS_ADMIN,NET_ADMIN \
		--security-opt mask= "$image" rtor load
	json_has '.loaded == false and .orphans == []' "$(status)"
}

test_2_it_loads_and_serves_metrics() {
	run_container agent
	run_container metrics
	eventually is_ready
	json_has .loaded "$(status)"
	url=$(jq -r '.[1].spec.template.metadata.annotations
		| "http://127.0.0.1:\(.["prometheus.io/port"])\(.["prometheus.io/path"])"' <<<"$manifest")
	scrape() { nsenter --net --target "$(podman inspect -f '{{.State.Pid}}' metrics)" curl -sfi --noproxy '*' "$url"; }
	eventually scrape
	contains "$(scrape)" $'\nrtor_loaded 1'
	contains "$(scrape)" text/plain
}

# A container answers with three segments, of which the link loses the last. Sets $REPLY.
resend_time() {
	local server_ns client_ns
	start "$top/build/tests/bin/link"
	hear
	read -r server_ns client_ns <<<"$REPLY"
	podman run --detach --replace --name app --network "ns:$server_ns" "$@" "$image" \
		busybox nc -l -p 8080 -e sh -c 'busybox dd if=/dev/zero bs=4000 count=1 2>&-; sleep 3' 8>&-
	listening() { [[ $(nsenter --net="$server_ns" ss -Htl) ]]; }
	eventually listening
	same "$(nsenter --net="$client_ns" bash -c 'wc -c </dev/tcp/192.0.2.1/8080')" 4000
	hear
	finish
}

assert_resent_between() { ((REPLY >= $1 && REPLY <= $2)) || fail "resent after $REPLY ms"; }

test_3_a_container_opts_in_by_its_sysctl() {
	resend_time
	assert_resent_between 358 450
	resend_time --sysctl net.ipv4.tcp_congestion_control=rtor
	assert_resent_between 278 310
}

test_4_a_changed_file_is_applied_by_the_hosts_names() {
	configure rtor.conf 'rrthresh = 5' '[attach]' 'cgroup = /sys/fs/cgroup/pods/libpod-*'
	eventually status_has '.attachments[0].cgroup == "/pods/libpod-*" and .settings.rrthresh == 5'
	resend_time --cgroup-parent /pods
	assert_resent_between 278 310

	configure rtor.conf 'rrthresh = many'
	eventually agent_says "rtor.conf:1: 'many' is not a value"
	! is_ready || fail "it is ready with a bad file"
	json_has '.settings.rrthresh == 5' "$(status)"
	configure rtor.conf ''
	eventually is_ready
}

test_5_an_upgrade_and_a_removal_break_no_connection() {
	local pod
	podman run --detach --name pod --network none --sysctl net.ipv4.tcp_congestion_control=rtor_thin "$image" sleep 3600
	pod=(nsenter --net --target "$(podman inspect -f '{{.State.Pid}}' pod)")
	start "${pod[@]}" "$pair"
	hear "rtor_thin rtor_thin"

	# The node now has another release's programs, from which the next pod takes over.
	podman stop agent 8>&-
	"$top/build/tests/bin/rtor-next" reload --config /dev/null
	run_container agent 8>&-
	eventually status_has '.version != "99.0.0" and .algorithms[3].namespace_defaults == 1'
	echoes "after the upgrade"

	configure unload true
	eventually status_has '.loaded == false'
	eventually is_ready
	echoes "after the removal"
	same "$("${pod[@]}" sysctl -n net.ipv4.tcp_congestion_control)" cubic
	same "$(name=rtor registered)" ""
}

run_tests "$@"
