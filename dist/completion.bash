# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Completion for rtor(8). Verbs, options and keys come from the binary's own --help.

# The first word of each line under a heading of the help text.
_rtor_words() {
	"$1" --help | awk -v heading="$2:" '/^[A-Z]/ { under = $0; next } under == heading { print $1 }'
}

# The options that a verb takes: those that name it in brackets, and those that name none.
_rtor_options() {
	"$1" --help | awk -v verb="${2:-status}" '/^ +(-., )?--/ && (!/\]$/ || $0 ~ "[[ ]" verb "[] ][a-z ]*]?$") {
		match($0, /--[a-z-]+/); print substr($0, RSTART, RLENGTH) }'
}

_rtor() {
	local current=$2 previous=$3 verb='' verbs word how

	verbs=" $(_rtor_words "$1" Verbs | xargs) "
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $verb || $verbs != *" $word "* ]] || verb=$word
	done

	case $verb/$previous/$current in
	*/--config/*) how=(-f) ;;
	*/--pin-dir/*) how=(-d) ;;
	*/--user/*) how=(-u) ;;
	*/--algo/*) how=(-W "$(_rtor_words "$1" Algorithms)") ;;
	*/--engine/*) how=(-W "auto bpf kfunc") ;;
	*/--dev/*) how=(-W "auto any $(compgen -G '/sys/class/net/*' | sed 's|.*/||; /^lo$/d; /^dummyrtor/d')") ;;
	*/--netns/*) how=(-W "$(compgen -G '/run/netns/*' | sed 's|.*/||')") ;;
	*/--name/* | */--pid/* | */--port/* | */--share/* | */--to/*) return ;;
	run/--/*) how=(-c) ;;
	*/-*) how=(-W "$(_rtor_options "$1" "$verb")") ;;
	/* | help/*) how=(-W "$verbs") ;;
	get/get/* | set/set/*) how=(-W "$(_rtor_words "$1" Keys)") ;;
	attach/* | detach/* | stats/*) how=(-d) ;;
	run/*) how=(-c) ;;
	*) return ;;
	esac
	mapfile -t COMPREPLY < <(compgen "${how[@]}" -- "$current")
}

complete -o filenames -F _rtor rtor
