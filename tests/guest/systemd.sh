#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The package from build/deb under a real systemd: scripts/vm --systemd. The tests build on each other.
# shellcheck source=tests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

install_package() { dpkg --no-triggers -i "$top"/build/deb/rtor_*.deb; }
report() { /usr/sbin/rtor status --json; }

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
	systemd-analyze verify --man=no rtor.service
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

test_5_it_stops_and_removal_stops_it_too() {
	systemctl stop rtor
	json_has '.loaded == false' "$(report)"
	web_gets "cubic cubic"
	systemctl start rtor
	dpkg --no-triggers --purge rtor
	[[ ! -e /sys/fs/bpf/rtor && ! -e /etc/rtor.conf ]]
}

run_tests "$@"
