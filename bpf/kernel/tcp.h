/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel types that rtor reads, relocated by CO-RE, and every difference between kernels. */
#ifndef RTOR_KERNEL_TCP_H
#define RTOR_KERNEL_TCP_H

#include <internal/host.h>
#include <linux/bpf.h>
#include <linux/types.h>
#include <stdbool.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_tracing.h>

#define __relocated __attribute__((preserve_access_index))

/*
 * Reads through a pointer that the verifier knows only as a number; 0 if that faults. Unlike
 * BPF_CORE_READ, it never reads into a const variable, whose value a compiler may take for unset.
 */
#define probe_field(object, field)                                                  \
	({                                                                          \
		typeof(((void)0, (object)->field)) __value;                         \
		bpf_core_read(&__value, sizeof(typeof(__value)), &(object)->field); \
		__value;                                                            \
	})

#define containing(pointer, type, member)                                                    \
	((const type *)((char *)(pointer)-__builtin_preserve_field_info(((type *)0)->member, \
									BPF_FIELD_BYTE_OFFSET)))

/* The analyser cannot know that libbpf's macro always meets one of its cases. */
#ifdef __clang_analyzer__
#define read_bits(object, field) ((object)->field)
#define probe_bits(object, field) ((object)->field)
#else
#define read_bits(object, field) BPF_CORE_READ_BITFIELD(object, field)
#define probe_bits(object, field) BPF_CORE_READ_BITFIELD_PROBED(object, field)
#endif

/* Without `used`, clang drops a result that nobody reads, and may return a pointer to the stack. */
#define __out_of_line __noinline __attribute__((used))

#define EINVAL 22
#define LOOPBACK_IFINDEX 1
#define AF_INET 2
#define SOL_SOCKET 1
#define SO_TXREHASH 74
#define SOCK_DEAD 0
#define SOL_TCP 6
#define TCP_CONGESTION 13
#define TCP_CA_NAME_MAX 16
#define TCP_CONG_NON_RESTRICTED 1
#define TCP_THIN_LINEAR_TIMEOUTS 16
#define TCP_USER_TIMEOUT 18
#define TCP_RTO_MAX_MS 44
#define CA_ACK_WIN_UPDATE 2
#define ICSK_TIME_RETRANS 1
#define ICSK_TIME_PROBE0 3
#define ICSK_TIME_LOSS_PROBE 5
#define TCP_ECN_OK 0x01
#define TCP_ECN_DEMAND_CWR 0x04
#define TCP_ECN_MODE_ACCECN 0x10 /* from Linux 6.18 */
#define RTAX_RTO_MIN 13
#define DST_METRICS_FLAGS 3UL

enum tcp_ca_state {
	TCP_CA_Open,
	TCP_CA_Disorder,
	TCP_CA_CWR,
	TCP_CA_Recovery,
	TCP_CA_Loss,
};

/* The other events are only handed on to the base algorithm. */
enum tcp_ca_event {
	CA_EVENT_TX_START, /* but see base.h */
	CA_EVENT_CWND_RESTART,
	CA_EVENT_ANY = 0x7fffffff,
};

typedef struct {
	int counter;
} __relocated atomic_t;

typedef struct refcount_struct {
	atomic_t refs;
} __relocated refcount_t;

struct rb_node {
	struct rb_node *rb_right, *rb_left;
} __relocated;

struct rb_root {
	struct rb_node *rb_node;
} __relocated;

struct hlist_node {
	struct hlist_node **pprev; /* NULL unless it is on a list */
} __relocated;

struct timer_list {
	struct hlist_node entry;
	unsigned long expires;
} __relocated;

struct net_device;

struct sk_buff {
	struct rb_node rbnode;
	__u64 skb_mstamp_ns;
	char cb[48];
	struct sock *sk;
	struct net_device *dev;
	__u8 fclone : 2;
	unsigned int end; /* of its buffer, where the skb_shared_info begins */
} __relocated;

/* What TCP allocates: the skb that it keeps, and the clone of it that it sends. */
struct sk_buff_fclones {
	struct sk_buff skb2;
	refcount_t fclone_ref;
} __relocated;

/* What TCP keeps in cb. */
struct tcp_skb_cb {
	__u32 seq, end_seq;
	__u8 sacked; /* TCPCB_* */
} __relocated;

#define TCPCB_SACKED_ACKED 0x01
#define TCPCB_EVER_RETRANS 0x80

#define SKB_FCLONE_ORIG 1

enum netdev_priv_flags {
	IFF_MACSEC = 1 << 25
};

typedef struct {
	struct net *net;
} __relocated possible_net_t;

struct net_device {
	int ifindex;
	possible_net_t nd_net;
	unsigned long priv_flags;
} __relocated;

struct dst_entry {
	struct net_device *dev;
	unsigned long _metrics;
	void *xfrm;
} __relocated;

struct kernfs_node {
	const char *name;
	__u64 id;
} __relocated;

struct cgroup {
	struct kernfs_node *kn;
	int level;
	struct cgroup *ancestors[1]; /* from the root down to itself */
} __relocated;

struct sock_cgroup_data {
	struct cgroup *cgroup;
} __relocated;

/* The kernel's view of an algorithm; the plain name is taken by the one that we fill in. */
struct tcp_congestion_ops___kernel {
	char name[TCP_CA_NAME_MAX];
} __relocated;

struct netns_ipv4 {
	const struct tcp_congestion_ops___kernel *tcp_congestion_control;
	__u8 sysctl_tcp_early_retrans;
	__u8 sysctl_tcp_min_tso_segs;
	__u8 sysctl_tcp_mtu_probing;
	__u8 sysctl_tcp_retries2;
	__u8 sysctl_tcp_orphan_retries;
	unsigned int sysctl_tcp_fastopen_blackhole_timeout;
} __relocated;

struct list_head {
	struct list_head *next, *prev;
} __relocated;

struct ns_common {
	unsigned int inum;
} __relocated;

struct net {
	struct list_head list; /* of all namespaces */
	struct ns_common ns;
	__u64 net_cookie;
	struct netns_ipv4 ipv4;
} __relocated;

struct nsproxy {
	struct net *net_ns;
} __relocated;

struct task_struct {
	struct nsproxy *nsproxy;
} __relocated;

struct in6_addr {
	__u32 words[4];
};

typedef struct {
	__s64 counter;
} __relocated atomic64_t;

struct sock_common {
	unsigned short skc_family;
	__u32 skc_daddr;
	__u32 skc_rcv_saddr;
	struct in6_addr skc_v6_daddr;
	struct in6_addr skc_v6_rcv_saddr;
	__u16 skc_dport;
	unsigned char skc_state;
	unsigned long skc_flags;
	possible_net_t skc_net;
	atomic64_t skc_cookie;
	refcount_t skc_refcnt;
	__u16 skc_num;		   /* the local port, until it is given up */
	struct sock *skc_listener; /* of a request */
} __relocated;

struct sock {
	struct sock_common __sk_common;
	struct dst_entry *sk_dst_cache;
	int sk_rx_dst_ifindex;
	struct rb_root tcp_rtx_queue;
	struct sock_cgroup_data sk_cgrp_data;
	void *sk_validate_xmit_skb;
	void *sk_bpf_storage;
	int sk_err_soft; /* from ICMP, until the next ACK */
	__u32 sk_txhash;
	__u8 sk_txrehash;
	__u8 sk_kern_sock : 1;
} __relocated;

/* A connection whose SYN has been answered. */
struct request_sock {
	struct sock_common __req_common;
	__u8 num_timeout : 7;
	struct sock *sk; /* once the handshake is over */
} __relocated;

struct inet_request_sock {
	__u16 acked : 1; /* it is over, but TCP_DEFER_ACCEPT waits for data */
} __relocated;

struct inet_sock {
	__u16 inet_sport;
} __relocated;

struct inet_connection_sock {
	struct inet_sock icsk_inet;
	const struct tcp_congestion_ops___kernel *icsk_ca_ops;
	struct timer_list icsk_retransmit_timer;
	__u32 icsk_rto;
	__u32 icsk_rto_min;
	__u32 icsk_rto_max;
	__u8 icsk_ca_state : 5;
	__u8 icsk_ca_setsockopt : 1;
	__u8 icsk_pending;
	__u8 icsk_retransmits;
	__u8 icsk_backoff;
	struct {
		__u32 ato : 8; /* how long our own ACKs may be delayed, in jiffies */
	} __relocated icsk_ack;
	__u32 icsk_user_timeout;
} __relocated;

struct tcp_options_received {
	__u16 sack_ok : 3;
	__u16 tstamp_ok : 1;
	__u16 saw_tstamp : 1; /* in the packet at hand */
	__u32 rcv_tsecr;
	__u16 rcv_wscale : 4;
	__u32 ts_recent;
} __relocated;

struct minmax_sample {
	__u32 v;
} __relocated;

struct minmax {
	struct minmax_sample s[3];
} __relocated;

struct tcp_sock {
	struct minmax rtt_min;
	__u32 rcv_nxt;
	__u32 rcv_wup, rcv_wnd; /* the last ACK that was sent, and its window */
	__u8 ecn_flags;
	__u32 snd_una;
	__u32 snd_up; /* the same, unless urgent data is unacknowledged */
	__u32 snd_nxt;
	__u32 write_seq;
	__u32 mss_cache;
	__u16 gso_segs; /* the most that one packet holds */
	__u32 packets_out;
	__u32 sacked_out;
	__u32 snd_wnd;
	__u32 snd_cwnd;
	__u32 snd_cwnd_cnt;
	__u32 snd_ssthresh;
	__u32 prior_cwnd;     /* before the last loss */
	__u32 snd_cwnd_stamp; /* when the window last grew, or was cut for being unused */
	__u32 lsndtime;
	__u32 rcv_tstamp; /* of the last ACK */
	__u64 tcp_mstamp;
	__u32 lost_out;
	__u32 data_segs_in;
	__u32 data_segs_out;
	__u32 segs_out;
	__u64 bytes_sent;
	__u64 bytes_retrans;
	__u32 delivered_ce;
	__u64 delivered_mstamp; /* when a segment was last reported to have arrived */
	__u32 rttvar_us;	/* what the RTO adds to the SRTT */
	__u8 thin_lto : 1;
	__u8 tlp_retrans : 1;
	__u8 syn_fastopen : 1;
	__u8 syn_data : 1;
	__u8 syn_data_acked : 1;
	__u8 tcp_usec_ts : 1;
	__u32 tsoffset;
	__u32 total_retrans;
	__u32 rto_stamp; /* of the first timeout in a row, in ms */
	__u32 dsack_dups;
	__u32 tlp_high_seq;
	__u32 srtt_us; /* times 8 */
	__u64 bytes_acked;
	__u64 tcp_clock_cache;
	__u64 tcp_wstamp_ns;
	struct tcp_options_received rx_opt;
} __relocated;

struct ack_sample {
	__u32 pkts_acked;
	__s32 rtt_us;
} __relocated;

struct rate_sample {
	__u32 delivered;
} __relocated;

struct bpf_iter__tcp {
	struct sock_common *sk_common;
} __relocated;

/* A pointer as a plain number, which the verifier lets us keep, compare and follow. */
static __always_inline __u64 address_of(const void *pointer)
{
	__u64 copy = (__u64)pointer, address = 0;

	bpf_probe_read_kernel(&address, sizeof(address), &copy);
	return address;
}

static __always_inline struct tcp_sock *tcp_sk(const struct sock *sk)
{
	return (struct tcp_sock *)sk;
}

static __always_inline struct inet_connection_sock *inet_csk(const struct sock *sk)
{
	return (struct inet_connection_sock *)sk;
}

/* 0 before Linux 6.15, where it is a constant. */
static __always_inline __u32 rto_max(const struct sock *sk)
{
	return bpf_core_field_exists(inet_csk(sk)->icsk_rto_max) ? inet_csk(sk)->icsk_rto_max : 0;
}

/* What TCP would send as its timestamp now. From Linux 6.7 a route may ask for microseconds. */
static __always_inline __u32 timestamp_clock(const struct tcp_sock *tp)
{
	const bool in_us = bpf_core_field_exists(tp->tcp_usec_ts) && probe_bits(tp, tcp_usec_ts);

	return bpf_ktime_get_ns() / (in_us ? 1000 : 1000000) + probe_field(tp, tsoffset);
}

/* Of the timestamp that the ACK at hand echoes, counted from the middle of its tick; or ~0. */
static __always_inline __u32 echo_age_us(const struct tcp_sock *tp)
{
	const bool in_us = bpf_core_field_exists(tp->tcp_usec_ts) && read_bits(tp, tcp_usec_ts);
	const __u32 echo = tp->rx_opt.rcv_tsecr;
	const __s32 age_us = tp->tcp_mstamp - (in_us ? echo : echo * 1000 + 500);

	if (!read_bits(tp, rx_opt.saw_tstamp) || !echo)
		return ~0U;
	return age_us > 0 ? age_us : 0;
}

/* During a timeout. Always 0 before Linux 6.7. */
static __always_inline __u32 ms_since_first_timeout(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!bpf_core_field_exists(tp->rto_stamp) || !inet_csk(sk)->icsk_retransmits)
		return 0;
	return tp->tcp_mstamp / 1000 - tp->rto_stamp;
}

/* Linux 6.19 moved the retransmission timer from inet_connection_sock into sock. */
struct sock___with_timer {
	struct timer_list tcp_retransmit_timer;
} __relocated;

static __always_inline __u32 timer_expires(const struct sock *sk)
{
	const struct sock___with_timer *newer = (const void *)sk;

	if (bpf_core_field_exists(newer->tcp_retransmit_timer))
		return newer->tcp_retransmit_timer.expires;
	return inet_csk(sk)->icsk_retransmit_timer.expires;
}

#endif
