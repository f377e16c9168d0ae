/* SPDX-License-Identifier: GPL-2.0 */
/* What makes a stream thin, and the least window of one that is, as pure functions. */
#ifndef RTOR_THIN_SIZES_H
#define RTOR_THIN_SIZES_H

#include <stdbool.h>

#include "common/bounded.h"

/* With no more behind a lost one, there are too few duplicate ACKs for a fast retransmit. */
#define THIN_SEGMENTS 4

#define INITIAL_WINDOW 10

struct backlog {
	__u32 sent, unsent;	/* bytes that are not acknowledged */
	__u32 segments, sacked; /* of those sent */
};

/*
 * A stream is thin while what it has yet to deliver would fit into four full segments. Unsent data
 * counts too, or a greedy stream would be thin whenever its window is small.
 */
static inline bool is_thin(struct backlog backlog, __u32 mss)
{
	__u64 bytes = backlog.sent;

	if (backlog.sacked)
		bytes -= bytes * backlog.sacked / at_least(backlog.segments, backlog.sacked);
	return bytes + backlog.unsent <= (__u64)THIN_SEGMENTS * mss;
}

/*
 * RFC 5681 leaves a sender two full segments' worth of bytes after a loss, and one after a timeout.
 * Linux counts segments of any size. This is how many of @size fit into @bytes, within the window
 * that the loss @found. It exceeds a new connection's window only as far as the stream @needs.
 */
static inline __u32 least_window(__u32 bytes, __u32 size, __u32 found, __u32 needs)
{
	return at_most(at_most(size ? bytes / size : 0, found), at_least(needs, INITIAL_WINDOW));
}

#endif
