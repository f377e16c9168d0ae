/* SPDX-License-Identifier: GPL-2.0 */
/*
 * SCTP's two windows when messages are small, as pure functions. The kernel counts only the bytes
 * of messages against either; see Rüngeler et al., "Congestion and Flow Control in the Context of
 * the Message-Oriented Protocol SCTP".
 */
#ifndef RTOR_SCTP_WINDOWS_H
#define RTOR_SCTP_WINDOWS_H

#include <linux/types.h>
#include <stdbool.h>

static inline __u32 lesser(__u64 a, __u32 b)
{
	return a < b ? a : b;
}

/* A receive buffer, as the kernel charges it. */
struct backlog {
	__u32 capacity, used; /* bytes of memory */
	__u32 messages;
	__u32 overhead; /* the memory that each takes besides its own bytes */
};

struct offer {
	__u32 window;
	__u32 update_after; /* bytes to be read before the peer is told of a larger one */
};

/* A reader counts as keeping up until a quarter of its buffer is used. */
static inline bool reader_lags(const struct backlog *backlog)
{
	return backlog->messages && backlog->used >= backlog->capacity / 4;
}

/*
 * A sender takes the window for bytes of messages. So this offers as many of those as the free
 * memory holds, if they are of the size of those queued, and no more than the kernel's @window.
 * An eighth of the memory is kept back, for window probes and for messages that turn out smaller.
 */
static inline struct offer true_window(const struct backlog *backlog, __u32 window, __u32 mtu)
{
	__u32 usable = backlog->capacity - backlog->capacity / 8;
	__u32 cost = backlog->used / (backlog->messages ?: 1) ?: 1;
	__u32 size = cost > backlog->overhead ? cost - backlog->overhead : 1;
	__u32 room = usable > backlog->used ? usable - backlog->used : 0;
	__u32 step = usable / cost * size / 4 ?: 1;

	/* The kernel's window is true enough for these, and their memory is freed only in lumps. */
	if (size >= mtu)
		return (struct offer){ window, step };

	/* Against the silly window syndrome, it opens by a packet or a step, or not at all. */
	window = lesser(room / cost * size, window);
	return (struct offer){ window < lesser(step, mtu) ? 0 : window, step };
}

/* Some chunks together: what the kernel counts for them, and what they take in packets. */
struct weight {
	__u32 payload, wire;
};

/* Headers that add no more than this fraction are not counted, so large messages stay as stock. */
#define NEGLIGIBLE_HEADERS 16

/* Padding is taken to be that of a chunk of the mean size. */
static inline struct weight weigh(__u32 payload, __u32 chunks, __u32 header)
{
	__u32 extra = chunks ? chunks * (header + (-(payload / chunks) & 3)) : 0;

	if (!payload || extra <= payload / NEGLIGIBLE_HEADERS)
		return (struct weight){ 1, 1 };
	return (struct weight){ payload, payload + extra };
}

static inline __u64 on_the_wire(__u32 payload, struct weight weight)
{
	return (__u64)payload * weight.wire / weight.payload;
}

static inline __u32 as_payload(__u32 wire, struct weight weight)
{
	return (__u64)wire * weight.payload / weight.wire;
}

/* One destination's congestion state, as the kernel keeps it. */
struct congestion {
	__u32 cwnd, ssthresh, mtu;
	__u32 flight; /* payload only, as is the credit */
	__u32 credit; /* partial_bytes_acked */
	bool recovering;
};

static inline bool is_full(__u32 cwnd, __u32 flight, struct weight sent)
{
	return on_the_wire(flight, sent) >= cwnd;
}

/*
 * Whether a chunk of @length can join the @packed bytes of chunks without starting another packet.
 * With GSO those bytes are several packets, each with @room; the full ones are taken to hold as
 * many such chunks as fit.
 */
static inline bool fits_last_packet(__u32 packed, __u32 length, __u32 room)
{
	length = (length + 3) & ~3U;
	if (!packed || !length || length > room)
		return false;
	if (packed > room)
		packed = (packed - 1) % (room - room % length) + 1;
	return packed + length <= room;
}

struct growth {
	__u32 bytes, credit_spent;
};

/*
 * The kernel opens a window only if the payload in flight fills it. When payload and headers fill
 * it together, this is the growth that RFC 9260, section 7.2, gives for a SACK.
 */
static inline struct growth growth_owed(const struct congestion *state, __u32 acked,
					struct weight sent)
{
	__u32 a_window = as_payload(state->cwnd, sent);

	if (state->flight >= state->cwnd || !is_full(state->cwnd, state->flight, sent))
		return (struct growth){};
	if (state->cwnd <= state->ssthresh)
		return (struct growth){
			state->recovering ? 0 : lesser(on_the_wire(acked, sent), state->mtu), 0
		};
	return state->credit >= a_window ? (struct growth){ state->mtu, a_window } :
					   (struct growth){};
}

#endif
