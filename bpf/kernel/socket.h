/* SPDX-License-Identifier: GPL-2.0 */
/* Questions put to a TCP socket. Nothing here changes it. */
#ifndef RTOR_KERNEL_SOCKET_H
#define RTOR_KERNEL_SOCKET_H

#include <internal/jiffies.h>

#include "tcp.h"

const volatile struct host host SEC(HOST_SECTION);

/* A red-black tree this deep would hold a million skbs. */
#define RTX_QUEUE_DEPTH 40

/* For sequence numbers and jiffies, which wrap. */
static __always_inline bool after(__u32 a, __u32 b)
{
	return (__s32)(a - b) > 0;
}

/* Which of ours has this name; ALGO_COUNT if none. */
static __always_inline enum algo_id algo_named(const __u64 name[2])
{
	for (int id = 0; id < ALGO_COUNT; id++)
		if (name[0] == host.algo_names[id][0] && name[1] == host.algo_names[id][1])
			return id;
	return ALGO_COUNT;
}

static __always_inline enum algo_id algo_of(const struct tcp_congestion_ops___kernel *ops)
{
	__u64 name[2] = {};

	bpf_core_read(name, sizeof(name), &ops->name);
	return algo_named(name);
}

/* The kernel's name for CUBIC, Reno or BBR. Each fits into a word. */
static __always_inline __u64 base_name(enum algo_id id)
{
	static const union {
		char text[8];
		__u64 word;
	} bases[] = {
		[ALGO_CUBIC] = { "cubic" }, [ALGO_RENO] = { "reno" }, [ALGO_BBR] = { "bbr" }
	};

	return bases[id].word;
}

/* As algo_of(), but each of those three counts as the plainest of ours that builds on it. */
static __always_inline enum algo_id algo_or_base_of(const struct tcp_congestion_ops___kernel *ops)
{
	__u64 name[2] = {};

	bpf_core_read(name, sizeof(name), &ops->name);
	for (int id = ALGO_CUBIC; id <= ALGO_BBR; id++)
		if (name[0] == base_name(id))
			return id;
	return algo_named(name);
}

static __always_inline bool is_our_algorithm(const struct tcp_congestion_ops___kernel *ops)
{
	return algo_of(ops) != ALGO_COUNT;
}

static __always_inline bool in_states(const struct sock *sk, __u32 mask)
{
	return (1U << sk->__sk_common.skc_state) & mask;
}

static __always_inline bool fin_unacked(const struct sock *sk)
{
	return in_states(sk, 1 << BPF_TCP_FIN_WAIT1 | 1 << BPF_TCP_CLOSING | 1 << BPF_TCP_LAST_ACK);
}

/* Not yet a whole socket, so that only its common part may be read. */
static __always_inline bool is_request(const struct sock *sk)
{
	return probe_field(sk, __sk_common.skc_state) == BPF_TCP_NEW_SYN_RECV;
}

/* Nothing but the SYN has been acknowledged, if that. */
static __always_inline bool in_handshake(const struct sock *sk)
{
	return in_states(sk, 1 << BPF_TCP_SYN_SENT | 1 << BPF_TCP_SYN_RECV) ||
	       (fin_unacked(sk) && tcp_sk(sk)->bytes_acked <= 1);
}

static __always_inline __u8 ca_state(const struct sock *sk)
{
	return read_bits(inet_csk(sk), icsk_ca_state);
}

/* As the state becomes @ca. A smaller path MTU leads to Loss too, but with the timer pending. */
static __always_inline bool is_timeout(const struct sock *sk, __u8 ca)
{
	return ca == TCP_CA_Loss && !inet_csk(sk)->icsk_pending;
}

static __always_inline __u32 least_rtt_us(const struct sock *sk)
{
	return tcp_sk(sk)->srtt_us ? tcp_sk(sk)->rtt_min.s[0].v : 0;
}

static __always_inline bool has_sack(const struct sock *sk)
{
	return read_bits(tcp_sk(sk), rx_opt.sack_ok);
}

static __always_inline const struct netns_ipv4 *sysctls(const struct sock *sk)
{
	return &sk->__sk_common.skc_net.net->ipv4;
}

/*
 * Slower to run than sysctls(), but quicker to load: for each direct load of a pointer that it
 * meets, the verifier searches all of the kernel's types by name.
 */
#define probe_sysctl(sk, name) probe_field(probe_net(sk), ipv4.sysctl_##name)

static __always_inline const struct net *probe_net(const struct sock *sk)
{
	return probe_field(sk, __sk_common.skc_net.net);
}

static __always_inline __u64 netns_cookie(const struct sock *sk)
{
	return sk->__sk_common.skc_net.net->net_cookie;
}

/*
 * Whether @device itself is to apply TLS, IPsec or MACsec to the socket's packets. A clone has lost
 * the marks that ask for it, and would leave in the clear.
 */
static __always_inline bool is_encrypted_later(const struct sock *sk, int device)
{
	const struct dst_entry *dst = sk->sk_dst_cache;

	return (bpf_core_field_exists(sk->sk_validate_xmit_skb) && sk->sk_validate_xmit_skb) ||
	       !dst || (bpf_core_field_exists(dst->xfrm) && dst->xfrm) ||
	       (dst->dev->ifindex != device &&
		probe_bits(dst->dev, priv_flags) &
			bpf_core_enum_value(enum netdev_priv_flags, IFF_MACSEC));
}

/* The application has closed it, and the kernel is still delivering its data. */
static __always_inline bool is_orphan(const struct sock *sk)
{
	return sk->__sk_common.skc_flags & 1 << SOCK_DEAD;
}

/* A third timeout in a row would switch Fast Open off for the whole network namespace. */
static __always_inline bool watches_for_fast_open_black_hole(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (read_bits(tp, syn_fastopen) | read_bits(tp, syn_data) |
		read_bits(tp, syn_data_acked)) &&
	       probe_sysctl(sk, tcp_fastopen_blackhole_timeout);
}

/* The RTO that the kernel's estimator gives, without backoff, if its floor is @floor_us. */
static __always_inline __u32 rto_with_floor_us(const struct sock *sk, __u32 floor_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (tp->srtt_us >> 3) + (tp->rttvar_us > floor_us ? tp->rttvar_us : floor_us);
}

static __always_inline bool mode_has_probes(__u8 early_retrans)
{
	return early_retrans == 3 || early_retrans == 4;
}

static __always_inline bool probes_enabled(const struct sock *sk)
{
	return mode_has_probes(sysctls(sk)->sysctl_tcp_early_retrans);
}

/* The ACK at hand shows that a probe made up for a loss, so the kernel will cut the window. */
static __always_inline bool probe_has_repaired(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return tp->tlp_high_seq && read_bits(tp, tlp_retrans) &&
	       after(tp->snd_una, tp->tlp_high_seq);
}

static __always_inline bool route_locks_rto_min(const struct sock *sk)
{
	const struct dst_entry *dst = probe_field(sk, sk_dst_cache);
	__u32 locked = 0;

	/* The first metric is the bitmap of those that are locked. */
	if (dst)
		bpf_probe_read_kernel(&locked, sizeof(locked),
				      (void *)(probe_field(dst, _metrics) & ~DST_METRICS_FLAGS));
	return locked & (1 << RTAX_RTO_MIN);
}

/* The mean of what is outstanding, or else of all that has been sent; or the next, if larger. */
static __always_inline __u32 segment_size(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 unsent = tp->write_seq - tp->snd_nxt, mean;
	__u32 next = unsent < tp->mss_cache ? unsent : tp->mss_cache;

	if (tp->packets_out)
		mean = (tp->snd_nxt - tp->snd_una) / tp->packets_out;
	else
		mean = tp->data_segs_out ? tp->bytes_sent / tp->data_segs_out : 0;
	return mean > next ? mean : next;
}

/* Whole jiffies until pacing next lets the socket send. The kernel adds them to its timeouts. */
static __always_inline __u32 pacing_delay(const struct sock *sk)
{
	__s64 delay_ns = tcp_sk(sk)->tcp_wstamp_ns - tcp_sk(sk)->tcp_clock_cache;

	return delay_ns > 0 ? delay_ns / NSEC_PER_USEC * host.hz / USEC_PER_SEC : 0;
}

/*
 * T_earliest: the age of the retransmit queue's head. All segments of a TSO skb share its stamp,
 * which is that of its latest transmission and, under pacing, can lie in the future.
 */
__noinline __u32 rtor_head_age_us(__u64 root, __u64 now_ns)
{
	const struct rb_node *node = (const void *)root;
	const struct sk_buff *head;
	__u64 sent_ns, age_us;

	for (int depth = 0; node && depth < RTX_QUEUE_DEPTH; depth++) {
		const struct rb_node *left = probe_field(node, rb_left);

		if (!left)
			break;
		node = left;
	}
	head = (const void *)node; /* rbnode leads struct sk_buff */
	sent_ns = probe_field(head, skb_mstamp_ns);
	if (!sent_ns || sent_ns >= now_ns)
		return 0;
	age_us = (now_ns - sent_ns) / NSEC_PER_USEC;
	return age_us > ~0U ? ~0U : age_us;
}

/* By helper: for a direct load the verifier mistakes the node for its union's skb->next. */
static __always_inline __u32 earliest_age_us(const struct sock *sk, __u64 now_ns)
{
	return rtor_head_age_us((__u64)probe_field(sk, tcp_rtx_queue.rb_node), now_ns);
}

/* What the retransmit queue knows of a byte. The verifier would find any padding unset. */
struct transmission {
	__u64 at_ns;
	__u16 resent;
	__u16 sacked;
	__u32 is_queued; /* in this host still: in a qdisc, or a device's ring */
};

static __always_inline bool has_yet_to_leave(const struct sock *sk, const struct sk_buff *skb)
{
	const struct sk_buff_fclones *pair = (const void *)skb;

	return probe_bits(skb, fclone) == SKB_FCLONE_ORIG &&
	       probe_field(pair, fclone_ref.refs.counter) > 1 && probe_field(pair, skb2.sk) == sk;
}

/*
 * Needs no lock: if the tree changes meanwhile, the answer may be wrong, but no read can fault. It
 * is global, so that the verifier goes through its loop once.
 */
__noinline int rtor_find_transmission(__u64 socket, __u32 seq, struct transmission *found)
{
	const struct sock *sk = (const void *)socket;
	const struct rb_node *node = probe_field(sk, tcp_rtx_queue.rb_node);

	for (int depth = 0; found && node && depth < RTX_QUEUE_DEPTH; depth++) {
		const struct sk_buff *skb = (const void *)node;
		const struct tcp_skb_cb *cb = (const void *)skb->cb;
		__u8 state;

		if (after(probe_field(cb, seq), seq)) {
			node = probe_field(node, rb_left);
		} else if (!after(probe_field(cb, end_seq), seq)) {
			node = probe_field(node, rb_right);
		} else {
			state = probe_field(cb, sacked);
			*found = (struct transmission){ probe_field(skb, skb_mstamp_ns),
							state & TCPCB_EVER_RETRANS,
							state & TCPCB_SACKED_ACKED,
							has_yet_to_leave(sk, skb) };
			break;
		}
	}
	return 0;
}

/* All is 0 if the byte is not there. @sk is a mere address. */
static __always_inline struct transmission last_transmission(const struct sock *sk, __u32 seq)
{
	struct transmission found = {};

	rtor_find_transmission((__u64)sk, seq, &found);
	return found;
}

#endif
