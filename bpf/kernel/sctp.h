/* SPDX-License-Identifier: GPL-2.0 */
/* The SCTP types that rtor reads, relocated by CO-RE, and the module's kfuncs for them. */
#ifndef RTOR_KERNEL_SCTP_H
#define RTOR_KERNEL_SCTP_H

#include <internal/event.h>
#include <internal/module.h>

#include "tcp.h"

#define ENOMEM 12
#define IPPROTO_SCTP 132

/* Of enum sctp_retransmit_reason. */
#define SCTP_RTXR_T3_RTX 0

/* Read whole, as the sockaddr_in or sockaddr_in6 that it is. */
struct sctp_address {
	__u16 family;
	__u16 port;
	__u32 ipv4;
	__u32 ipv6[4];
};

union sctp_addr {
	struct sctp_address ours;
};

struct sctp_datahdr {
	__u32 tsn;
} __relocated;

/* As on the wire, where gap blocks of four bytes each follow, and then the duplicate TSNs. */
struct sctp_sack {
	__u32 cumulative_tsn;
	__u32 window;
	__u16 gaps;
	__u16 duplicates;
};

struct sctp_chunkhdr {
	__u16 length;
} __relocated;

struct sctp_chunk {
	struct list_head list;
	struct list_head transmitted_list;
	int sent_count;
	union {
		struct sctp_datahdr *data_hdr;
		void *sack_hdr;
	} __relocated subh;
	struct sctp_chunkhdr *chunk_hdr;
	struct sctp_transport *transport; /* that it came by */
	unsigned long sent_at;
	__u16 end_of_packet : 1;
	__u16 tsn_gap_acked : 1;
} __relocated;

struct sctp_packet {
	struct list_head chunk_list;
	unsigned long overhead;
	unsigned long size;
	struct sctp_transport *transport;
	__u8 has_data : 1;
} __relocated;

struct sctp_transport {
	union sctp_addr ipaddr, saddr;
	struct sctp_association *asoc;
	struct dst_entry *dst;
	unsigned long rto;
	__u32 rttvar;
	__u32 srtt;
	__u32 cwnd, ssthresh, partial_bytes_acked, flight_size;
	__u32 burst_limited; /* the cwnd, while a lower one stands in for it */
	struct timer_list T3_rtx_timer;
	struct list_head transmitted;
	struct sctp_packet packet;
} __relocated;

struct sctp_outq {
	struct sctp_association *asoc;
	struct list_head out_chunk_list;
	unsigned int out_qlen;
	__u32 outstanding_bytes;
} __relocated;

struct sctp_bind_addr {
	__u16 port;
} __relocated;

struct sctp_ep_common {
	struct sock *sk;
	bool dead;
	struct sctp_bind_addr bind_addr;
} __relocated;

struct sk_buff_head {
	__u32 qlen;
} __relocated;

struct sock___receiving {
	struct sk_buff_head sk_receive_queue;
	struct {
		atomic_t rmem_alloc;
	} __relocated sk_backlog;
	int sk_rcvbuf;
} __relocated;

struct sctp_ulpq {
	struct sk_buff_head reasm, lobby;
} __relocated;

struct sctp_stream_interleave {
	__u16 data_chunk_len;
} __relocated;

struct sctp_stream {
	struct sctp_stream_interleave *si;
} __relocated;

struct sctp_endpoint {
	struct sctp_ep_common base;
	__u32 rcvbuf_policy;
} __relocated;

struct sctp_tsnmap {
	__u32 cumulative_tsn_ack_point;
} __relocated;

struct sctp_priv_assoc_stats {
	__u64 rtxchunks;
} __relocated;

struct sctp_association {
	struct sctp_ep_common base;
	struct {
		__u16 port;
		__u32 rwnd;
		struct sctp_tsnmap tsn_map;
		union sctp_addr primary_addr;
		struct sctp_transport *primary_path;
		__u8 zero_window_announced : 1;
	} __relocated peer;
	int overall_error_count;
	unsigned long rto_initial, rto_max, rto_min;
	__u32 next_tsn;
	__u32 ctsn_ack_point;
	__u16 unack_data;
	__u32 frag_point;
	__u32 pathmtu;
	struct sctp_outq outqueue;
	struct sctp_ulpq ulpq;
	struct sctp_stream stream;
	struct sctp_endpoint *ep;
	__u32 rwnd;
	atomic_t rmem_alloc;
	__u32 fast_recovery_exit;
	__u8 fast_recovery;
	__u8 temp : 1;
	struct sctp_priv_assoc_stats stats;
} __relocated;

extern void rtor_sctp_answer(struct rtor_answer *answer, int value) __ksym;
extern int rtor_sctp_advertise(struct sctp_chunk *sack, __u32 window, __u32 update_after) __ksym;
extern int rtor_sctp_limit_flush(struct sctp_transport *path, __u32 cwnd) __ksym;
extern int rtor_sctp_open_cwnd(struct sctp_transport *path, __u32 bytes, __u32 credit) __ksym;
extern int rtor_sctp_set_alarm(struct sctp_association *asoc, __u32 timeout) __ksym;
extern void rtor_sctp_cancel_alarm(__u64 address) __ksym;
extern int rtor_sctp_send_copy(struct sctp_association *asoc, __u64 address) __ksym;
extern int rtor_sctp_close_cwnd(struct sctp_association *asoc, __u64 address, __u32 cwnd,
				__u32 ssthresh) __ksym;

static __always_inline __u32 data_header(const struct sctp_association *asoc)
{
	return asoc->stream.si->data_chunk_len;
}

#ifdef __clang_analyzer__
#define probe_bits(object, field) ((object)->field)
#else
#define probe_bits(object, field) BPF_CORE_READ_BITFIELD_PROBED(object, field)
#endif

static __always_inline __u32 chunk_length(const struct sctp_chunk *chunk)
{
	const struct sctp_chunkhdr *header = probe_field(chunk, chunk_hdr);

	return bpf_ntohs(probe_field(header, length));
}

static __always_inline __u32 chunk_tsn(const struct sctp_chunk *chunk)
{
	const struct sctp_datahdr *header = probe_field(chunk, subh.data_hdr);

	return bpf_ntohl(probe_field(header, tsn));
}

#define chunk_at(node, member) containing(node, struct sctp_chunk, member)

static __always_inline __u16 read_address(const union sctp_addr *kernels, __u32 address[4])
{
	struct sctp_address read = {};

	bpf_probe_read_kernel(&read, sizeof(read), kernels);
	if (read.family == AF_INET)
		address[0] = read.ipv4;
	else
		__builtin_memcpy(address, read.ipv6, sizeof(read.ipv6));
	return read.family;
}

/* Returns their family. */
static __always_inline __u16 read_endpoints_of(const struct sctp_transport *path,
					       struct endpoint *local, struct endpoint *remote)
{
	const struct sctp_association *asoc = probe_field(path, asoc);

	local->port = probe_field(asoc, base.bind_addr.port);
	remote->port = probe_field(asoc, peer.port);
	read_address(&path->saddr, local->address);
	return read_address(&path->ipaddr, remote->address);
}

#endif
