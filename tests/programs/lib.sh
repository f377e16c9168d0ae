# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# What the benchmark's real programs share. Each has a script here, which tests/bench/programs.c runs
# in a guest, once at each end of the link:
#
#	SCRIPT serve			until SIGTERM
#	SCRIPT call COUNT ARGUMENT...	makes COUNT requests, and prints a line for each: when it ended,
#					in seconds since 1970, and the milliseconds that it took
set -euo pipefail
[[ ${RTOR_GUEST-} ]] || { echo "$0: run this under scripts/vm" >&2 && exit 2; }

server=192.0.2.1
connections=4

# In the guest's memory: the virtual clock leaps while a program waits for a file of the host's.
files=/run/programs

# What scripts/unpack has fetched, in a place that any user can reach.
debian=/run/debian
postgres=$debian/usr/lib/postgresql/15/bin

as_user=(setpriv --reuid bench --regid nogroup --clear-groups)

# Adds to the guest what the servers' packages would have, had they been installed.
install_servers() {
	mkdir -p $files $debian /run/sshd
	mount --bind build/unpacked $debian
	sed -i '/^\(bench\|sshd\):/d' /etc/passwd
	printf '%s\n' "bench:*:7765:65534::$files:/bin/sh" 'sshd:*:7766:65534::/run/sshd:/bin/false' >>/etc/passwd
}
