# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# For the tests of hooks. Each has the namespace $name, with a veth pair to "peer-$name".
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

there() { nsenter --net="/run/netns/$name" "$@"; }
own_there() { there "$RTOR" --pin-dir "$pins" "$@"; }
hooked() { own status --json | jq -r '[.copies.hooks[].device] | sort | join(" ")'; }

make_eth0() {
	ip -n "$name" -batch - <<-END
		link add eth0 type veth peer name eth0 netns peer-$name
		link set eth0 up
		address add 198.51.100.1/24 dev eth0
	END
	ip -n "peer-$name" -batch - <<<$'link set eth0 up\naddress add 198.51.100.2/24 dev eth0'
}

make_network() {
	ip netns add "$name"
	ip netns add "peer-$name"
	make_eth0
	ip -n "$name" link add eth1 up type dummy
}

programs_called() { bpftool -j prog show | jq --arg name "$1" '[.[] | select(.name == $name)] | length'; }
egress_programs() { programs_called rtor_hold; }
none_is_loaded() { [[ $(egress_programs) == 0 && $(programs_called rtor_hear) == 0 ]]; }
network() { there sh -c 'ip -br link | cut -d " " -f 1; tc qdisc show; tc filter show dev eth0 egress; tc filter show dev eth0 ingress'; }
