#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The package from build/deb under a real systemd: scripts/vm --systemd. The tests build on each other.
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

install_package() { dpkg --no-triggers -i "$top"/build/deb/rtor_*.deb; }
report() { /usr/sbin/rtor status --json; }
is_watched() { report | jq -e .watching >/dev/null; }

# Runs the test's connection as the service web.service, whose cgroup comes and goes with it.
web_gets() {
	systemctl start web.service
	same "$(</run/web.out)" "$1"
}

test_1_installing_loads_and_enrols_nothing() {
	install_package
	json_has '.loaded == false' "$(report)"
	same "$(systemctl is-enabled rtor || true)" disabled
}

test_2_the_unit_comes_before_the_network_and_containers() {
	systemd-analyze verify --man=no rtor.service rtor-watch.service
	for later in network-pre.target systemd-sysctl.service docker.service containerd.service; do
		contains "$(systemctl show -P Before rtor)" $later
	done
}

test_3_it_starts_and_enrols_a_service_from_the_file() {
	printf '%s\n' '[Unit]' DefaultDependencies=no '[Service]' Type=oneshot "ExecStart=$pair" \
		StandardOutput=truncate:/run/web.out >/etc/systemd/system/web.service
	printf '[attach]\ncgroup = /system.slice/web.service\n' >>/etc/rtor.conf
	systemctl daemon-reload
	systemctl enable --now rtor
	web_gets "rtor rtor"
	web_gets "rtor rtor"
	eventually is_watched
}

test_4_a_reload_and_an_upgrade_keep_its_state() {
	echo 'algo = rtor_reno' >>/etc/rtor.conf
	/usr/sbin/rtor set rrthresh 7
	systemctl reload rtor
	install_package
	web_gets "rtor_reno rtor_reno"
	json_has '.settings.rrthresh == 7' "$(report)"
	json_has '.enrolled == 6' "$(/usr/sbin/rtor stats --json)"
}

test_5_a_unit_is_attached_by_its_name_or_alias() {
	printf '%s\n' '[Unit]' DefaultDependencies=no '[Service]' Type=oneshot Slice=a-b.slice "ExecStart=$pair" \
		StandardOutput=truncate:/run/db.out >/etc/systemd/system/db.service
	ln -s db.service /etc/systemd/system/alias.service
	systemctl daemon-reload
	contains "$(/usr/sbin/rtor attach alias.service)" /a.slice/a-b.slice/db.service
	for _ in 1 2; do
		systemctl start db.service
		same "$(</run/db.out)" "rtor rtor"
	done
	/usr/sbin/rtor detach db
	refuses 2 "there is no unit bd.service" /usr/sbin/rtor attach bd.service
}

test_6_a_default_from_sysctl_d_is_applied_at_every_start_and_connections_last() {
	systemctl stop rtor
	echo 'net.ipv4.tcp_congestion_control = rtor_thin' >/etc/sysctl.d/99-rtor.conf
	systemctl start rtor
	same "$(sysctl -n net.ipv4.tcp_congestion_control)" rtor_thin
	start "$pair"
	hear "rtor_thin rtor_thin"
	systemctl restart rtor
	same "$(sysctl -n net.ipv4.tcp_congestion_control)" rtor_thin
	echoes "after the restart"
	json_has '.algorithms[3].sockets == 2' "$(report)"
	json_has '.thin_entered > 0' "$(/usr/sbin/rtor stats --json)"
	eventually is_watched
	rm /etc/sysctl.d/99-rtor.conf
}

test_7_it_stops_and_removal_stops_it_too() {
	systemctl stop rtor
	json_has '.loaded == false' "$(report)"
	web_gets "cubic cubic"
	systemctl start rtor
	dpkg --no-triggers --purge rtor
	[[ ! -e /sys/fs/bpf/rtor && ! -e /etc/rtor.conf ]]
}

test_8_removal_also_unloads_what_was_loaded_by_hand() {
	install_package
	/usr/sbin/rtor load
	own_load
	dpkg --no-triggers --purge rtor
	assert_gone
	same "$(name=rtor registered)" ""
}

run_tests "$@"
