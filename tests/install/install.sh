#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What users get who do not run it from this checkout. Leaves the package in build/deb.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

# The binary loads by itself, and the wire shows a restart.
assert_works() {
	(cd / && RTOR=$1 "$top/scripts/sandbox" "$top/build/tests/bin/wire" cubic_resends_a_lost_tail_a_round_trip_sooner) >"$tmp/wire"
	contains "$(<"$tmp/wire")" "ok 1 - cubic_resends_a_lost_tail_a_round_trip_sooner"
}

test_install_and_uninstall() {
	local make=(make -s -C "$top" DESTDIR="$tmp/a root" PREFIX=/opt/rtor)
	"${make[@]}" install
	same "$("$tmp/a root/opt/rtor/sbin/rtor" --version)" "$("$RTOR" --version)"
	contains "$(<"$tmp/a root/opt/rtor/lib/systemd/system/rtor.service")" "ExecStart=/opt/rtor/sbin/rtor load"
	cmp "$top/dist/rtor.network" "$tmp/a root/opt/rtor/lib/systemd/network/00-rtor.network"
	for header in "$tmp/a root"/opt/rtor/include/rtor/*.h; do
		cc -fsyntax-only -Wall -Werror "$header"
	done
	own load --name "$name" --config "$tmp/a root/etc/rtor.conf"
	json_has '.attachments == []' "$(own status --json)"
	"${make[@]}" uninstall
	same "$(find "$tmp/a root" -type f)" ""

	echo 'rrthresh = 5' >"$tmp/a root/etc/rtor.conf"
	"${make[@]}" install uninstall
	same "$(<"$tmp/a root/etc/rtor.conf")" 'rrthresh = 5'
}

test_the_package() {
	SUDO_UID=65534 SUDO_GID=65534 make -s -C "$top" deb BUILD="$tmp/build"
	same "$(find "$tmp/build" -user root)" ""
	rm -rf "$top/build/deb"
	cp -r "$tmp/build/deb" "$top/build"
	same "$(dpkg-deb -f "$top"/build/deb/rtor_*.deb Version)" "$("$RTOR" --version | cut -d' ' -f2)"
	lintian --fail-on error "$top"/build/deb/*.deb
	dpkg-deb -x "$top"/build/deb/rtor_*.deb "$tmp"
	assert_works "$tmp/usr/sbin/rtor"
}

# In trees of its own, so that this machine's DKMS knows nothing of it. Needs the package above.
test_the_package_for_dkms() {
	local kernel release version
	kernel=$("$top/scripts/vm-kernel" 6.1) || skip "apt does not offer Linux 6.1"
	"$top/scripts/vm-kmod" 6.1
	release=$(<"$kernel/release") version=$(dpkg-deb -f "$top"/build/deb/rtor-dkms_*.deb Version)
	dpkg-deb -x "$top"/build/deb/rtor-dkms_*.deb "$tmp"
	mkdir "$tmp/dkms" "$tmp/modules"
	printf 'mok_signing_key=%s\nmok_certificate=%s\n' "$tmp"/mok.{key,pub} >"$tmp/framework.conf"
	mount -t tmpfs etc /etc/dkms 2>/dev/null && cp "$tmp/framework.conf" /etc/dkms/
	"$top/build/unpacked/usr/sbin/dkms" build "rtor/$version" -k "$release" \
		--dkmstree "$tmp/dkms" --sourcetree "$tmp/usr/src" --installtree "$tmp/modules" \
		--kernelsourcedir "$kernel/root/usr/src/linux-headers-$release"
	objdump -hj .BTF "$tmp/dkms/rtor/$version/$release"/*/module/rtor.ko
}

test_the_module_without_its_kernel_says_what_is_missing() {
	refuses 1 "no kernel headers in $tmp" "$top/kmod/build" "$tmp" "$tmp"
}

test_a_fresh_clone_with_a_blank_in_its_path() {
	local clone="$tmp/a clone" kernel
	[[ -e $top/.git ]] || skip "this tree is not a git checkout"
	git -c safe.directory='*' clone -q "file://$top" "$clone"
	SUDO_UID=65534 SUDO_GID=65534 make -s -C "$clone" -j"$(nproc)"
	same "$(find "$clone/build" -user root)" ""
	assert_works "$clone/build/rtor"

	kernel=$("$top/scripts/vm-kernel" 6.12) || return 0
	"$top/scripts/vm-kmod" 6.12
	make -s -C "$clone" kmod KDIR="$kernel/root/usr/src/linux-headers-$(<"$kernel/release")"
	objdump -hj .BTF "$clone"/build/kmod/*/rtor.ko
}

test_completion() {
	# shellcheck source=dist/completion.bash
	. "$top/dist/completion.bash"
	offers() {
		COMP_WORDS=("$RTOR" "${@:2}") COMP_CWORD=$(($# - 1)) COMPREPLY=()
		_rtor "$RTOR" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}" || true
		same "${COMPREPLY[*]}" "$1"
	}
	offers "status stats" sta
	offers rrthresh set rr
	offers "--pin-dir --pid --prometheus" stats --p
	offers "--pin-dir --port --pid" attach --p
	offers auto load --dev aut
	offers rtor_reno run --algo rtor_r
}

test_the_manuals_name_every_verb_option_key_and_counter() {
	local words word
	words=$("$RTOR" --help | sed '/^Examples/,$d' | grep -oE '^  [a-z_]+|--[a-z-]+')
	MANWIDTH=2000 man --warnings -l "$top/dist/rtor.8" >"$tmp/manual" 2>"$tmp/warnings"
	same "$(<"$tmp/warnings")" ""
	for word in $words; do
		grep -qw -- "$word" "$tmp/manual" || fail "rtor.8 lacks $word"
	done
	for word in $words $(rtor stats --json | jq -r 'keys[]'); do
		grep -qw -- "$word" "$top/docs/reference.md" || fail "the reference lacks $word"
	done
}

run_tests "$@"
