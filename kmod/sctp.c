// SPDX-License-Identifier: GPL-2.0
/*
 * Verbs for tracing programs on SCTP. Each works on an association that its caller's hook holds
 * locked, and none touches the kernel's count of what is in flight or queued.
 */
#include <linux/bpf.h>
#include <linux/btf.h>
#include <linux/btf_ids.h>
#include <linux/uaccess.h>

#include "sctp.h"

/*
 * Each of these takes any address at all, and returns NULL unless it is what it should be and its
 * socket is locked. That catches a program's mistakes. It cannot tell who holds the lock, nor stop
 * root from forging a whole association.
 */
static struct sctp_association *checked_association(struct sctp_association *asoc)
{
	struct sctp_association *self;
	struct sctp_endpoint *endpoint;
	struct sock *sk, *endpoints_sk;

	if (get_kernel_nofault(self, &asoc->outqueue.asoc) || self != asoc ||
	    get_kernel_nofault(sk, &asoc->base.sk) || get_kernel_nofault(endpoint, &asoc->ep) ||
	    get_kernel_nofault(endpoints_sk, &endpoint->base.sk) || sk != endpoints_sk)
		return NULL;
	return !asoc->base.dead && is_locked(sk) ? asoc : NULL;
}

static struct sctp_transport *find_path(struct sctp_association *asoc, u64 address)
{
	struct sctp_transport *path;

	if (!checked_association(asoc))
		return NULL;
	list_for_each_entry(path, &asoc->peer.transport_addr_list, transports)
		if ((uintptr_t)path == address)
			return path;
	return NULL;
}

static struct sctp_transport *checked_path(struct sctp_transport *path)
{
	struct sctp_association *asoc;

	return get_kernel_nofault(asoc, &path->asoc) ? NULL : find_path(asoc, (uintptr_t)path);
}

static struct sctp_chunk *checked_sack(struct sctp_chunk *chunk)
{
	struct sctp_chunk copy;
	u8 type;

	if (get_kernel_nofault(copy, chunk) || !checked_association(copy.asoc) ||
	    get_kernel_nofault(type, &copy.chunk_hdr->type) || type != SCTP_CID_SACK ||
	    (void *)copy.subh.sack_hdr != copy.chunk_hdr + 1)
		return NULL;
	return chunk;
}

__bpf_kfunc_start_defs();

/**
 * rtor_sctp_answer - reply to the hook in sctp_hooks.c
 * @answer: the hook's first argument
 * @value: the reply
 */
__bpf_kfunc void rtor_sctp_answer(struct rtor_answer *TRACED(answer), int value)
{
	if (TRACED(answer) == raw_cpu_ptr(&rtor_answer))
		TRACED(answer)->value = value;
}

/**
 * rtor_sctp_set_alarm - have rtor_sctp_on_alarm() called for an association
 * @asoc: the association
 * @timeout: jiffies from now; cut down to its greatest RTO. An earlier alarm stays as it is.
 *
 * Return: 0, -EINVAL or -ENOMEM.
 */
__bpf_kfunc int rtor_sctp_set_alarm(struct sctp_association *TRACED(asoc), u32 timeout)
{
	struct sctp_association *asoc = checked_association(TRACED(asoc));

	if (!asoc)
		return -EINVAL;
	return rtor_alarm_set(asoc, min_t(unsigned long, timeout, asoc->rto_max));
}

/**
 * rtor_sctp_cancel_alarm - stop the alarm, which would keep an ended association's port bound
 * @address: of an association that is about to end; it is only compared, never followed
 */
__bpf_kfunc void rtor_sctp_cancel_alarm(u64 address)
{
	rtor_alarm_cancel((void *)(uintptr_t)address);
}

/**
 * rtor_sctp_send_copy - send a destination's earliest outstanding chunks again, in one packet
 * @asoc: the association
 * @address: of one of its struct sctp_transport
 *
 * Return: 0, or a negative error if nothing was sent.
 */
__bpf_kfunc int rtor_sctp_send_copy(struct sctp_association *TRACED(asoc), u64 address)
{
	struct sctp_transport *path = find_path(TRACED(asoc), address);

	return path ? rtor_copy_send(path) : -EINVAL;
}

/**
 * rtor_sctp_close_cwnd - respond to a loss that the kernel has not seen
 * @asoc: the association
 * @address: of one of its struct sctp_transport
 * @cwnd: bytes; at least the MTU, and cut down to what it is now
 * @ssthresh: bytes
 *
 * Return: 0 or -EINVAL.
 */
__bpf_kfunc int rtor_sctp_close_cwnd(struct sctp_association *TRACED(asoc), u64 address, u32 cwnd,
				     u32 ssthresh)
{
	struct sctp_transport *path = find_path(TRACED(asoc), address);

	if (!path || path->burst_limited)
		return -EINVAL;
	path->cwnd = min(max(cwnd, path->asoc->pathmtu), path->cwnd);
	path->ssthresh = ssthresh;
	path->partial_bytes_acked = 0;
	return 0;
}

/**
 * rtor_sctp_advertise - lower the window in a SACK that has just been made
 * @sack: what sctp_make_sack() returned
 * @window: bytes; cut down to what it says now
 * @update_after: have the kernel send an update once so many bytes are read, if not before
 *
 * Return: 0 or -EINVAL.
 */
__bpf_kfunc int rtor_sctp_advertise(struct sctp_chunk *TRACED(sack), u32 window, u32 update_after)
{
	struct sctp_chunk *sack = checked_sack(TRACED(sack));
	struct sctp_association *asoc;
	u32 usual, sooner;

	if (!sack)
		return -EINVAL;
	asoc = sack->asoc;
	sack->subh.sack_hdr->a_rwnd = htonl(min(window, ntohl(sack->subh.sack_hdr->a_rwnd)));

	/* The kernel sends one when its window exceeds a_rwnd by this. */
	usual = max_t(u32, asoc->base.sk->sk_rcvbuf >> asoc->base.net->sctp.rwnd_upd_shift,
		      asoc->pathmtu);
	sooner = usual - min(update_after, usual);
	asoc->a_rwnd = asoc->rwnd - min(sooner, asoc->rwnd);
	return 0;
}

/**
 * rtor_sctp_limit_flush - lower a destination's cwnd for the flush that is under way
 * @path: the destination
 * @cwnd: bytes; cut down to what it is now
 *
 * The kernel does the same for Max.Burst, and puts the real one back when the flush ends.
 *
 * Return: 0, or -EINVAL if no flush is sending to it.
 */
__bpf_kfunc int rtor_sctp_limit_flush(struct sctp_transport *TRACED(path), u32 cwnd)
{
	struct sctp_transport *path = checked_path(TRACED(path));

	if (!path || list_empty(&path->send_ready) || !path->cwnd)
		return -EINVAL;
	path->burst_limited = path->burst_limited ?: path->cwnd;
	path->cwnd = clamp(cwnd, 1U, path->cwnd);
	return 0;
}

/**
 * rtor_sctp_open_cwnd - take one step of slow start or congestion avoidance
 * @path: the destination
 * @bytes: to add to its cwnd; cut down to the MTU
 * @credit: to take from its partial_bytes_acked
 *
 * Return: 0 or -EINVAL.
 */
__bpf_kfunc int rtor_sctp_open_cwnd(struct sctp_transport *TRACED(path), u32 bytes, u32 credit)
{
	struct sctp_transport *path = checked_path(TRACED(path));

	if (!path || path->burst_limited || path->cwnd > INT_MAX)
		return -EINVAL;
	path->cwnd += min(bytes, path->asoc->pathmtu);
	path->partial_bytes_acked -= min(credit, path->partial_bytes_acked);
	return 0;
}

__bpf_kfunc_end_defs();

BTF_KFUNCS_START(rtor_sctp_ids)
BTF_ID_FLAGS(func, rtor_sctp_answer)
BTF_ID_FLAGS(func, rtor_sctp_set_alarm)
BTF_ID_FLAGS(func, rtor_sctp_cancel_alarm)
BTF_ID_FLAGS(func, rtor_sctp_send_copy)
BTF_ID_FLAGS(func, rtor_sctp_close_cwnd)
BTF_ID_FLAGS(func, rtor_sctp_advertise)
BTF_ID_FLAGS(func, rtor_sctp_limit_flush)
BTF_ID_FLAGS(func, rtor_sctp_open_cwnd)
BTF_KFUNCS_END(rtor_sctp_ids)

static const struct btf_kfunc_id_set rtor_sctp_kfuncs = {
	.owner = THIS_MODULE,
	.set = &rtor_sctp_ids,
};

int __init rtor_sctp_init(void)
{
	rtor_alarms_init();
	return register_btf_kfunc_id_set(BPF_PROG_TYPE_TRACING, &rtor_sctp_kfuncs);
}

void rtor_sctp_exit(void)
{
	kernel_param_lock(THIS_MODULE);
	rtor_options_unhook();
	kernel_param_unlock(THIS_MODULE);
	rtor_alarms_drain();
}
