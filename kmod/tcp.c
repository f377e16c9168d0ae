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

/* About one for each connection that has data in flight. */
#define MAX_WAITING_CALLS 262144

struct call {
	struct work_struct work;
	struct timer_list timer;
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

static void free_call(struct call *call)
{
	sock_put(call->sk);
	put_net(call->net);
	kfree(call);
	atomic_dec(&calls_waiting);
	module_put(THIS_MODULE);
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
	free_call(call);
}

/* Usually the ACK has come by now, and then no worker needs waking. */
static void call_is_due(struct timer_list *timer)
{
	struct call *call = container_of(timer, struct call, timer);
	const struct tcp_sock *tp = tcp_sk(call->sk);

	if (READ_ONCE(tp->snd_una) == READ_ONCE(tp->write_seq))
		free_call(call);
	else
		queue_work(calls, &call->work);
}

static struct call *new_call(struct sock *sk)
{
	struct call *call;

	if (!is_callers_connection(sk) || awaits_accept(sk))
		return ERR_PTR(-EINVAL);
	if (!atomic_add_unless(&calls_waiting, 1, MAX_WAITING_CALLS))
		return ERR_PTR(-EBUSY);

	/* The kernel's own sockets do not keep their namespace alive. */
	call = kmalloc(sizeof(*call), GFP_ATOMIC | __GFP_NOWARN);
	if (!call || !maybe_get_net(sock_net(sk))) {
		kfree(call);
		atomic_dec(&calls_waiting);
		return ERR_PTR(-ENOMEM);
	}
	__module_get(THIS_MODULE);
	sock_hold(sk);
	call->sk = sk;
	call->net = sock_net(sk);
	call->ops = inet_csk(sk)->icsk_ca_ops;
	call->in_progress = false;
	INIT_WORK(&call->work, make_call);
	return call;
}

static bool is_being_called_back(const struct sock *sk)
{
	struct work_struct *work = current_work();
	const struct call *call =
		work && work->func == make_call ? container_of(work, struct call, work) : NULL;

	return call && call->in_progress && call->sk == sk;
}

/* Whether a timeout or probe is waiting to expire. While its handler runs, it is not. */
static bool timer_is_movable(struct sock *sk)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);

	return is_callers_connection(sk) && tcp_sk(sk)->packets_out && !has_backed_off_far(icsk) &&
	       (icsk->icsk_pending == ICSK_TIME_RETRANS ||
		icsk->icsk_pending == ICSK_TIME_LOSS_PROBE) &&
	       timer_pending(retransmit_timer(sk));
}

/* The kernel's way with a timer that finds the socket locked: its handler runs on unlocking. */
static void expire_on_unlock(struct sock *sk, int event)
{
	inet_csk_reset_xmit_timer(sk, event, 0, TCP_RTO_MAX);
	if (!test_and_set_bit(TCP_WRITE_TIMER_DEFERRED, &sk->sk_tsq_flags))
		sock_hold(sk);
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
	if (!timer_is_movable(sk))
		return -EINVAL;
	timeout = max(timeout, 0);
	if (!time_before(jiffies + timeout, retransmit_timer(sk)->expires))
		return -EALREADY;

	inet_csk_reset_xmit_timer(sk, as_timeout ? ICSK_TIME_RETRANS : inet_csk(sk)->icsk_pending,
				  timeout, TCP_RTO_MAX);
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
	struct call *call = is_being_called_back(sk) ? ERR_PTR(-EINVAL) : new_call(sk);

	if (IS_ERR(call))
		return PTR_ERR(call);
	queue_work(calls, &call->work);
	return 0;
}

/**
 * rtor_call_back_in - the same after a delay, unless all data has been acknowledged by then
 * @sk: the socket that the calling hook was given
 * @delay: whole jiffies to wait, beyond the next tick; cut down to the RTO
 *
 * This is a timer beside the kernel's, and changes nothing in the socket. It cannot be cancelled.
 *
 * Return: 0, or a negative error if no call will come.
 */
__bpf_kfunc int rtor_call_back_in(struct sock *sk, u32 delay)
{
	struct call *call = new_call(sk);

	if (IS_ERR(call))
		return PTR_ERR(call);
	timer_setup(&call->timer, call_is_due, 0);
	mod_timer(&call->timer, jiffies + min(delay, inet_csk(sk)->icsk_rto));
	return 0;
}

/**
 * rtor_probe - send a tail loss probe, even if an earlier one is unanswered
 * @sk: the socket that is being called back; the probe leaves when that call ends
 *
 * It is no timeout: the kernel counts none, does not back off, and then waits a full RTO.
 *
 * Return: 0 or -EINVAL.
 */
__bpf_kfunc int rtor_probe(struct sock *sk)
{
	if (!is_being_called_back(sk) || !timer_is_movable(sk) || inet_csk(sk)->icsk_retransmits)
		return -EINVAL;
	tcp_sk(sk)->tlp_high_seq = 0;
	expire_on_unlock(sk, ICSK_TIME_LOSS_PROBE);
	return 0;
}

/**
 * rtor_resend_oldest - start a fast retransmit of the oldest outstanding segment
 * @sk: the socket that is being called back; the segment leaves when that call ends
 *
 * RACK (RFC 8985) is told that a packet sent just after that segment has arrived, and is asked to
 * look for losses. The rest is the kernel's own recovery. It needs SACK, and is no timeout either.
 *
 * The segment leaves alone. If the kernel packed later ones in with it, their DSACK would make it
 * undo its cut for a real loss, and wait longer for reordering from then on.
 *
 * Return: 0 or -EINVAL.
 */
__bpf_kfunc int rtor_resend_oldest(struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);
	struct sk_buff *oldest;

	if (!is_being_called_back(sk) || !timer_is_movable(sk) || !tcp_is_sack(tp) ||
	    inet_csk(sk)->icsk_ca_state == TCP_CA_Loss)
		return -EINVAL;
	oldest = tcp_rtx_queue_head(sk);
	if (!oldest || TCP_SKB_CB(oldest)->sacked & TCPCB_SACKED_ACKED)
		return -EINVAL;

	if (tcp_skb_timestamp_us(oldest) >= tp->rack.mstamp) {
		tp->rack.mstamp = tcp_skb_timestamp_us(oldest);
		tp->rack.end_seq = TCP_SKB_CB(oldest)->end_seq + 1;
	}
	TCP_SKB_CB(oldest)->eor = 1;
	tp->rack.rtt_us = 0; /* the next ACK sets it again */
	expire_on_unlock(sk, ICSK_TIME_REO_TIMEOUT);
	return 0;
}

__bpf_kfunc_end_defs();

BTF_KFUNCS_START(rtor_kfunc_ids)
BTF_ID_FLAGS(func, rtor_timer_advance, HOOKS_OWN_SOCKET)
BTF_ID_FLAGS(func, rtor_call_back, HOOKS_OWN_SOCKET)
BTF_ID_FLAGS(func, rtor_call_back_in, HOOKS_OWN_SOCKET)
BTF_ID_FLAGS(func, rtor_probe, HOOKS_OWN_SOCKET)
BTF_ID_FLAGS(func, rtor_resend_oldest, HOOKS_OWN_SOCKET)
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

/* Each call holds the module, but the last one's timer or worker may still be returning. */
void rtor_tcp_exit(void)
{
	synchronize_rcu();
	destroy_workqueue(calls);
}
