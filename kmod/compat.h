/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between kernels that the module meets. Kbuild looks for the HAVE_* ones. */
#ifndef RTOR_KMOD_COMPAT_H
#define RTOR_KMOD_COMPAT_H

/*
 * From 6.2 the verifier can insist that a pointer is the hook's own argument, and from 7.0 it
 * always does. Before that the flag asks for an acquired reference, which no hook of ours could
 * give.
 */
#if defined(KF_RCU) && defined(KF_TRUSTED_ARGS)
#define HOOKS_OWN_SOCKET KF_TRUSTED_ARGS
#else
#define HOOKS_OWN_SOCKET 0
#endif

/*
 * The arguments of a tracing program never count as trusted. So from 7.0 a kfunc can take one only
 * under a name that tells the verifier to ignore it, and has to check it for itself.
 */
#ifdef KF_TRUSTED_ARGS
#define TRACED(name) name##_given
#else
#define TRACED(name) name##__ign
#endif

#ifndef __bpf_kfunc
#define __bpf_kfunc __used noinline
#endif

#ifndef __bpf_kfunc_start_defs
#define __bpf_kfunc_start_defs() \
	__diag_push();           \
	__diag_ignore_all("-Wmissing-prototypes", "called only by BPF")
#define __bpf_kfunc_end_defs() __diag_pop()
#endif

#ifndef BTF_KFUNCS_START
#define BTF_KFUNCS_START BTF_SET8_START
#define BTF_KFUNCS_END BTF_SET8_END
#endif

#ifndef HAVE_TIMER_DELETE
#define timer_delete del_timer
#endif

#ifdef HAVE_WQ_PERCPU
#define WQ_ON_THIS_CPU WQ_PERCPU
#else
#define WQ_ON_THIS_CPU 0
#endif

#ifdef HAVE_TIMER_IN_SOCK
#define retransmit_timer(sk) (&(sk)->tcp_retransmit_timer)
#else
#define retransmit_timer(sk) (&inet_csk(sk)->icsk_retransmit_timer)
#endif

#endif
