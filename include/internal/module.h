/* SPDX-License-Identifier: GPL-2.0 */
/* What the module, the BPF programs and the loader agree on. */
#ifndef RTOR_INTERNAL_MODULE_H
#define RTOR_INTERNAL_MODULE_H

#define RTOR_KMOD_NAME "rtor"

/* Raised when programs can no longer use older kfuncs. It is the parameter "interface". */
#define RTOR_KMOD_INTERFACE 3

/* What the names of the kfuncs for TCP begin with. */
#define RTOR_TCP_KFUNCS "rtor_timer_advance", "rtor_call_back", "rtor_probe", "rtor_resend_oldest"

/* The event with which the module calls cwnd_event() back: far from any enum tcp_ca_event. */
#define RTOR_EVENT_CALLED_BACK 7765

/* Writing 1 to this parameter plants the probes in sctp_hooks.c. */
#define RTOR_KMOD_SCTP "sctp"

/* The SCTP socket options that the module hands to BPF. */
#define RTOR_FIRST_SCTP_OPTION 7765
#define RTOR_LAST_SCTP_OPTION 7780

/* In place of a value, for rtor_sctp_on_option(). */
#define RTOR_OPTION_GET (-1)

/* Where a BPF program leaves its reply to a hook. */
struct rtor_answer {
	int value;
};

#endif
