#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A hook changes no address, route, name server or readiness under Debian's network managers:
#
#   tests/guest/managers.sh --fetch && scripts/vm --real-clock tests/guest/managers.sh
#
# They run in a tree of unpacked packages, with the settings that those ship. The guest's eth0 leads
# to a DHCP server in the namespace "lan".
if [[ ${1-} == --fetch ]]; then
	exec "$(dirname "$0")/../../scripts/sysroot" own amd64 connman dhcpcd-base network-manager systemd \
		udev dbus >/dev/null
fi
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

root=$top/build/sysroots/own-amd64
export SYSTEMD_IGNORE_CHROOT=1

debian() { chroot "$root" "$@"; }

# Less eager than the usual one: these waits are long, and every poll costs an emulated process.
eventually() {
	for _ in {1..60}; do
		"$@" && return
		sleep 1
	done
	fail "never true: $*"
}

# What all of them need, and a booted system has.
boot() (
	set -e
	for dir in dev proc sys; do
		mount --rbind /$dir "$root/$dir"
	done
	mkdir -p "$root"/run/{dbus,connman,systemd/netif}
	mount --bind "$root/run" "$root/var/run"
	debian systemd-machine-id-setup
	debian systemd-sysusers
	debian systemd-sysusers --inline 'u dhcpcd - - /usr/lib/dhcpcd' 'g netdev -'
	debian chown systemd-network: /run/systemd/netif
	debian dbus-daemon --system --fork
	debian /lib/systemd/systemd-udevd --daemon
	debian udevadm trigger --action=add --subsystem-match=net
)

# plug_in N: ethN gets a network of its own, 10.0.N.0/24. Only eth0's has a router and a name server.
plug_in() {
	# udev would change a random address, perhaps after the manager has begun to use it.
	ip link add "eth$1" address "02:00:00:00:00:0$1" type veth peer name "port$1" netns lan
	ip -n lan -batch - <<<"address add 10.0.$1.1/24 dev port$1"$'\n'"link set port$1 up"
	printf '%s\n' "interface port$1" "start 10.0.$1.2" "end 10.0.$1.2" 'max_leases 1' \
		"lease_file $tmp/leases$1" 'option subnet 255.255.255.0' >"$tmp/dhcp$1"
	(($1)) || printf 'option %s 10.0.0.1\n' router dns >>"$tmp/dhcp$1"
	nsenter --net=/run/netns/lan /run/job/busybox udhcpd -f -a 10 "$tmp/dhcp$1" &>/dev/null &
}

has_lease() { [[ $(ip -4 -br address show "eth$1") == *" 10.0.$1.2/24"* ]]; }

start_manager() {
	setsid chroot "$root" "${manager[@]}" &>>"$tmp/manager.log" &
	running=$!
	eventually has_lease 0
}

# With all its processes, and without asking, as dhcpcd may hang on its way out.
stop_manager() {
	kill -KILL -- "-$running"
	wait "$running" 2>/dev/null || true
	ip -4 address flush eth0
}

tear_down() {
	trap - ERR
	set +e
	tail -n 10 "$tmp/manager.log"
	stop_manager
	ip -force -batch - <<<$'link delete eth0\nlink delete eth1\nnetns delete lan' 2>/dev/null
	clean_up
}

state() {
	ip -j address | jq -r '.[] | .ifname + " " + .addr_info[].local' | grep -v '^eth0 fe80:'
	ip -4 route
	ip -6 route | grep -v '^fe80::/64 dev eth0 '
	debian grep -ohE "(nameserver |^DNS=).*" "$resolver" | sed "s/DNS=/nameserver /"
	"$readiness"
}

# settles STATE
settles() {
	local now deadline=$((SECONDS + 20))
	until now=$(state 2>&1) && [[ $now == "$1" ]] || ((SECONDS > deadline)); do
		sleep 1
	done
	same "$now" "$1"
}

# Leaves the state in $before.
is_online() { before=$(state) && [[ $before == *'default via 10.0.0.1 dev eth0'*'nameserver '*online ]]; }

# A manager that has configured a device which came after the pair has had its chance with the pair.
let_it_act() {
	plug_in 1
	eventually has_lease 1
	kill $!
	ip link delete eth1
}

# leaves_the_pair_alone RESOLVER READINESS COMMAND...: hooks under the running manager, and then
# starts it again beside the pair. RESOLVER is the file where it puts name servers. READINESS prints
# the devices that it is trying, which shows long before they get a link-local address, and "online".
leaves_the_pair_alone() {
	local resolver=$1 readiness=$2 manager=("${@:3}") before
	trap tear_down EXIT
	ip netns add lan
	plug_in 0
	start_manager
	eventually is_online

	own load --name "$name" --dev eth0
	let_it_act
	settles "$before"

	stop_manager
	start_manager
	let_it_act
	settles "$before"
	json_has '[.copies.hooks[].working] == [true]' "$(own status --json)"
}

connman_readiness() {
	debian connmanctl services | awk '{ print $NF }'
	debian connmand-wait-online --timeout=1 && echo online
}

# With its online check on, it would prefer a device that reaches the Internet.
test_connman() {
	printf '[General]\nEnableOnlineCheck = false\n' >"$root/etc/connman/offline.conf"
	leaves_the_pair_alone /run/connman/resolv.conf connman_readiness \
		connmand --nodaemon --config=/etc/connman/offline.conf
}

dhcpcd_readiness() {
	grep ': soliciting a DHCP lease' "$tmp/manager.log" | grep -v ^eth1: | sort -u
	has_lease 0 && echo online
}

test_dhcpcd() { leaves_the_pair_alone /etc/resolv.conf dhcpcd_readiness dhcpcd --nobackground; }

networkd_readiness() { debian /lib/systemd/systemd-networkd-wait-online --timeout=2 && echo online; }

# With a file that matches every Ethernet device, as the example in Debian 12 does.
test_networkd() {
	make -s -C "$top" -o all install DESTDIR="$root"
	printf '%s\n' '[Match]' Type=ether '[Network]' DHCP=yes >"$root/etc/systemd/network/10-any.network"
	leaves_the_pair_alone /run/systemd/netif/state networkd_readiness /lib/systemd/systemd-networkd
}

network_manager_readiness() {
	debian nmcli -t -f device,state device | grep -v :unmanaged
	debian nm-online -q -s -t 2 && echo online
}

# With a profile that matches every Ethernet device.
test_network_manager() {
	install -Dm600 /dev/stdin "$root/etc/NetworkManager/system-connections/any.nmconnection" <<-END
		[connection]
		id=any
		type=ethernet
		multi-connect=3
	END
	leaves_the_pair_alone /run/NetworkManager/resolv.conf network_manager_readiness NetworkManager --debug
}

[[ -e $root/packages ]] || fail "run $0 --fetch before the guest starts"
boot &>/run/boot.log
status=$?
((status == 0)) || fail "cannot start D-Bus and udev: $(</run/boot.log)"
run_tests "$@"
