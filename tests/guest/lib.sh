# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The tests here change the whole machine, so they run only in a guest, and need no sandbox.
if [[ ! ${RTOR_GUEST-} ]]; then
	echo "run this under scripts/vm" >&2
	exit 2
fi
export RTOR_NAME=unused RTOR=$PWD/build/rtor
mountpoint -q /sys/fs/bpf || mount -t bpf bpf /sys/fs/bpf

# The host's own settings show through to the guest.
rm -f /etc/rtor.conf /usr/sbin/policy-rc.d

# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

# shellcheck disable=SC2034 # for the tests
module=$top/build/kmod/$(uname -r)/rtor.ko
module_gone() { [[ ! -e /sys/module/rtor ]] || rmmod rtor; }

# Before 6.10, CUBIC and BBR lend their functions to BPF only on x86.
offers_only_reno() { [[ $(uname -m) != x86_64 && $(uname -r) == 6.[0-9].* ]]; }
