/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A TCP header as Linux builds it, and how a held one is brought up to date, as pure functions.
 *
 * While a packet is held, its connection goes on receiving. A peer discards a segment whose ACK
 * number is more than a window behind (RFC 5961), and takes old SACK blocks and ECN flags for news.
 */
#ifndef RTOR_COPY_TCP_HEADER_H
#define RTOR_COPY_TCP_HEADER_H

#include <stdbool.h>

#include "common/bounded.h"

#define TCP_SIZE 20
#define TIMESTAMP_SIZE 12

/* A header is given in 16-bit words and host order. These are indexes. */
enum {
	TCP_SEQ = 2,
	TCP_ACK = 4,
	TCP_FLAGS = 6,
	TCP_WINDOW = 7,
	TCP_SUM = 8,
	TCP_FIRST_OPTION = 10,
	TCP_CLOCK = 12, /* these three, if the first option is the timestamp */
	TCP_ECHO = 14,
	TCP_SECOND_OPTION = 16,
	TCP_WORDS = 30,
};

#define TCP_ECE 0x40
#define TCP_CWR 0x80

#define TWO_NOPS 0x0101
#define TIMESTAMP_OPTION 0x080a
#define SACK_OPTION 0x0500

static inline __u32 long_word(const __u16 *at)
{
	return (__u32)at[0] << 16 | at[1];
}

static inline void set_long_word(__u16 *at, __u32 value)
{
	at[0] = value >> 16;
	at[1] = value;
}

static inline __u32 options_size(const __u16 *tcp)
{
	return (tcp[TCP_FLAGS] >> 12) * 4 - TCP_SIZE;
}

static inline bool begins_with_timestamp(const __u16 *tcp)
{
	return options_size(tcp) >= TIMESTAMP_SIZE &&
	       long_word(&tcp[TCP_FIRST_OPTION]) == (TWO_NOPS << 16 | TIMESTAMP_OPTION);
}

static inline bool is_only_sack(const __u16 option[2], __u32 size)
{
	return !size || (option[0] == TWO_NOPS && option[1] == (SACK_OPTION | (size - 2)));
}

/* Any other option may speak of the header or the bytes, as a signature and MPTCP's mapping do. */
static inline bool has_plain_options(const __u16 *tcp)
{
	if (begins_with_timestamp(tcp))
		return is_only_sack(&tcp[TCP_SECOND_OPTION], options_size(tcp) - TIMESTAMP_SIZE);
	return is_only_sack(&tcp[TCP_FIRST_OPTION], options_size(tcp));
}

/* Words beyond the header's size are 0. */
struct whole_header {
	__u16 tcp[TCP_WORDS];
};

/* What TCP would put into a header now. */
struct present {
	__u32 ack, window;
	__u32 clock, echo;  /* the timestamps */
	__u32 may_overtake; /* later segments of the connection */
	__u32 ece;	    /* the flag, or 0 */
	__u32 has_accecn;   /* so that the ECN flags are a counter */
};

/*
 * Linux ends a 32-bit word with this option's kind and length. One in 10,000 signatures looks like
 * that too, which costs a copy.
 */
static inline bool may_have_sack(const struct whole_header *header)
{
	for (int i = TCP_FIRST_OPTION + 1; i < TCP_WORDS; i += 2)
		if ((__u16)(header->tcp[i] - (SACK_OPTION | 10)) <= 24 && header->tcp[i] % 8 == 2)
			return true;
	return false;
}

/*
 * Returns whether the header is fit to leave. One that we must not change is, for as long as it is
 * still true. SACK blocks are left out, as TCP's own packets carry the current ones. A packet
 * that may overtake others keeps its old timestamp, or the peer would discard those (PAWS).
 */
static inline bool renew(struct whole_header *header, const struct present *now)
{
	__u16 *tcp = header->tcp;
	const __u16 flags = (tcp[TCP_FLAGS] & ~(TCP_ECE | TCP_CWR)) | now->ece;

	if (now->has_accecn || !has_plain_options(tcp))
		return long_word(&tcp[TCP_ACK]) == now->ack && !may_have_sack(header) &&
		       (now->has_accecn || tcp[TCP_FLAGS] == flags);

	set_long_word(&tcp[TCP_ACK], now->ack);
	tcp[TCP_FLAGS] = flags;
	tcp[TCP_WINDOW] = now->window;
	for (int i = TCP_SECOND_OPTION; i < TCP_WORDS; i++)
		tcp[i] = TWO_NOPS;
	if (begins_with_timestamp(tcp)) {
		if (!now->may_overtake)
			set_long_word(&tcp[TCP_CLOCK], now->clock);
		set_long_word(&tcp[TCP_ECHO], now->echo);
	} else {
		for (int i = TCP_FIRST_OPTION; i < TCP_SECOND_OPTION; i++)
			tcp[i] = TWO_NOPS;
	}
	return true;
}

/*
 * What is left, beyond @rcv_nxt, of the window that TCP last offered at @rcv_wup. It is rounded
 * down, so that we never promise more than TCP has.
 */
static inline __u16 window_field(__u32 rcv_wup, __u32 rcv_wnd, __u32 rcv_nxt, __u32 scale)
{
	const __s32 left = rcv_wup + rcv_wnd - rcv_nxt;

	return left > 0 ? at_most((__u32)left >> scale, 0xffff) : 0;
}

#endif
