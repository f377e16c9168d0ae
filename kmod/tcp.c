// SPDX-License-Identifier: GPL-2.0
/*
 * Lends BPF congestion control the verbs that it lacks. It decides nothing, and hooks into nothing:
 * a socket whose algorithm does not call it never comes here.
 */
#include <linux/bpf.h>
#include <linux/btf.h>
#include <linux/btf_ids.h>
#include <linux/workqueue.h>
#include <net/tcp.h>

#include "rtor.h"

/* The kernel counts timeouts in a row in a byte, and shifts by the count. */
#define MAX_HASTENED_TIMEOUTS 16

#define MAX_WAITING_CALLS 16384

struct call {
	struct work_struct work;
	struct sock *sk;
	struct net *net;
	const struct tcp_congestion_ops *ops;
	bool in_progress;
};

static struct workqueue_struct *calls;
static atomic_t calls_waiting;

/* A locked TCP socket that BPF controls and that is past its handshake, whose tries are counted. */
static __always_inline bool is_callers_connection(struct sock *sk)
{
	const int states =
		TCPF_ESTABLISHED | TCPF_CLOSE_WAIT | TCPF_FIN_WAIT1 | TCPF_CLOSING | TCPF_LAST_ACK;

	return sk && (1 << sk->sk_state) & states && sk_is_tcp(sk) && is_locked(sk) &&
	       inet_csk(sk)->icsk_ca_ops->owner == BPF_MODULE_OWNER &&
	       !rcu_access_pointer(tcp_sk(sk)->fastopen_rsk);
}

static bool has_backed_off_far(const struct inet_connection_sock *icsk)
{
	return max(icsk->icsk_retransmits, icsk->icsk_backoff) > MAX_HASTENED_TIMEOUTS;
}

/* A closing listener destroys such a child, and does not expect to find it locked. */
static bool awaits_accept(const struct sock *sk)
{
	return !sk->sk_socket && !sock_flag(sk, SOCK_DEAD);
}

static void make_call(struct work_struct *work)
{
	struct call *call = container_of(work, struct call, work);
	struct sock *sk = call->sk;

	lock_sock(sk);
	if (inet_csk(sk)->icsk_ca_ops == call->ops && is_callers_connection(sk)) {
		call->in_progress = true;
		tcp_ca_event(sk, (enum tcp_ca_event)RTOR_EVENT_CALLED_BACK);
		call->in_progress = false;
	}
	release_sock(sk);

	sock_put(sk);
	put_net(call->net);
	kfree(call);
	atomic_dec(&calls_waiting);
}

static bool is_being_called_back(void)
{
	struct work_struct *work = current_work();

	return work && work->func == make_call &&
	       container_of(work, struct call, work)->in_progress;
}

__bpf_kfunc_start_defs();

/**
 * rtor_timer_advance - move a pending retransmission timeout or tail loss probe earlier
 * @sk: the socket that the calling hook was given
 * @timeout: jiffies from now; a negative number counts as 0
 * @as_timeout: make a probe, which resends the last segment, a timeout, which resends the first
 *
 * Return: 0, -EALREADY if the timer is no later than that, or -EINVAL if there is none to move.
 */
__bpf_kfunc int rtor_timer_advance(struct sock *sk, int timeout, bool as_timeout)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	int event;

	if (!is_callers_connection(sk) || !tcp_sk(sk)->packets_out || has_backed_off_far(icsk))
		return -EINVAL;
	event = icsk->icsk_pending;
	if (event != ICSK_TIME_RETRANS && event != ICSK_TIME_LOSS_PROBE)
		return -EINVAL;

	/* While the timer's handler runs, the event is still set but the timer is not pending. */
	if (!timer_pending(retransmit_timer(sk)))
		return -EINVAL;
	timeout = max(timeout, 0);
	if (!time_before(jiffies + timeout, retransmit_timer(sk)->expires))
		return -EALREADY;

	inet_csk_reset_xmit_timer(sk, as_timeout ? ICSK_TIME_RETRANS : event, timeout, TCP_RTO_MAX);
	return 0;
}

/**
 * rtor_set_rto - set the RTO that timers start from, until the next RTT sample sets it again
 * @sk: the socket that the calling hook was given
 * @rto: jiffies; at least 1, and cut down to the kernel's own RTO
 *
 * Return: 0 or -EINVAL.
 */
__bpf_kfunc int rtor_set_rto(struct sock *sk, u32 rto)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	u32 estimate;

	if (!is_callers_connection(sk) || !rto || !tcp_sk(sk)->srtt_us || has_backed_off_far(icsk))
		return -EINVAL;
	if (likely(rto <= icsk->icsk_rto && !icsk->icsk_backoff)) {
		icsk->icsk_rto = rto;
		return 0;
	}
	estimate = min_t(u32, __tcp_set_rto(tcp_sk(sk)), TCP_RTO_MAX);
	icsk->icsk_rto = min(rto, max(icsk->icsk_rto, estimate));

	/* An ICMP error has the kernel work the RTO out again from the estimate and this count. */
	while (icsk->icsk_backoff && (u64)estimate << icsk->icsk_backoff > icsk->icsk_rto)
		icsk->icsk_backoff--;
	return 0;
}

/**
 * rtor_skip_probes - have a tail loss probe that falls due give way to the timeout
 * @sk: the socket that the calling hook was given
 * @segments: until so many full segments beyond those sent so far are acknowledged; 0 ends it now
 *
 * The kernel allows one probe at a time, so this notes a probe of new data as unanswered. Its
 * answer has no other consequence, and a loss or a cut of the window forgets it.
 *
 * Return: 0, -EBUSY while a real probe is unanswered, or -EINVAL.
 */
__bpf_kfunc int rtor_skip_probes(struct sock *sk, u32 segments)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (!is_callers_connection(sk) || segments > TCP_INIT_CWND)
		return -EINVAL;
	if (tp->tlp_high_seq && tp->tlp_retrans)
		return -EBUSY;
	tp->tlp_retrans = 0;
	tp->tlp_high_seq = segments ? tp->snd_nxt + segments * tp->mss_cache : 0;
	return 0;
}

/**
 * rtor_call_back - have the caller's cwnd_event() called once the socket is next unlocked
 * @sk: the socket that the calling hook was given
 *
 * In CWR and Recovery no hook runs after the kernel has armed the timer; this makes one. It runs
 * in process context with the socket locked, unless that has closed or changed its algorithm.
 *
 * Return: 0, or a negative error if no call will come.
 */
__bpf_kfunc int rtor_call_back(struct sock *sk)
{
	struct call *call;

	if (!is_callers_connection(sk) || awaits_accept(sk) || is_being_called_back())
		return -EINVAL;
	if (!atomic_add_unless(&calls_waiting, 1, MAX_WAITING_CALLS))
		return -EBUSY;

	/* The kernel's own sockets do not keep their namespace alive. */
	call = kzalloc(sizeof(*call), GFP_ATOMIC | __GFP_NOWARN);
	if (!call || !maybe_get_net(sock_net(sk))) {
		kfree(call);
		atomic_dec(&calls_waiting);
		return -ENOMEM;
	}
	sock_hold(sk);
	call->sk = sk;
	call->net = sock_net(sk);
	call->ops = inet_csk(sk)->icsk_ca_ops;
	INIT_WORK(&call->work, make_call);
	queue_work(calls, &call->work);
	return 0;
}

__bpf_kfunc_end_defs();

BTF_KFUNCS_START(rtor_kfunc_ids)
BTF_ID_FLAGS(func, rtor_timer_advance, HOOKS_OWN_SOCKET)
BTF_ID_FLAGS(func, rtor_set_rto, HOOKS_OWN_SOCKET)
BTF_ID_FLAGS(func, rtor_skip_probes, HOOKS_OWN_SOCKET)
BTF_ID_FLAGS(func, rtor_call_back, HOOKS_OWN_SOCKET)
BTF_KFUNCS_END(rtor_kfunc_ids)

static const struct btf_kfunc_id_set rtor_kfuncs = {
	.owner = THIS_MODULE,
	.set = &rtor_kfunc_ids,
};

int __init rtor_tcp_init(void)
{
	int err;

	calls = alloc_workqueue("rtor", WQ_HIGHPRI | WQ_ON_THIS_CPU, 0);
	if (!calls)
		return -ENOMEM;
	err = register_btf_kfunc_id_set(BPF_PROG_TYPE_STRUCT_OPS, &rtor_kfuncs);
	if (err)
		destroy_workqueue(calls);
	return err;
}

/* Every program that calls a kfunc holds the module, so none can ask for another call by now. */
void rtor_tcp_exit(void)
{
	destroy_workqueue(calls);
}
