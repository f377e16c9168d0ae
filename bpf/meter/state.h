/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is kept in the socket of a connection that is measured. An ACK is seen before the socket is
 * locked, so each direction writes a part of its own.
 */
#ifndef RTOR_METER_STATE_H
#define RTOR_METER_STATE_H

#include <internal/figures.h>

/* A segment that leaves behind so many others is not timed. It is twice a thin stream's, at 100
 * bytes. */
#define MOST_TIMED 112

struct departure {
	__u32 end;
	__u32 at_us : 31;
	__u32 delivery : 1;
};

/* The socket's totals, when they were last added to the figures. */
struct totals {
	__u32 packets, bytes, lost;
};

struct meter {
	struct batch_key key;

	/* Written as data leaves. */
	struct {
		__u32 end;
		__u32 large_seq, large_at_us; /* of the large write that is under way, if one is */
		__u32 large_until_us;	      /* what leaves before then belongs to the last one */
		__u8 is_large;
		__u8 next; /* the place for the next departure */
	} sent;

	/* Written as an ACK arrives. */
	struct {
		__u32 epoch; /* of the figures that count this connection */
		__u32 end;   /* of the last departure that was timed */
		struct totals totals;
		__u8 next;
		__u8 bucket;
	} acked;

	struct departure departures[MOST_TIMED];
};

_Static_assert(sizeof(struct meter) <= 952,
	       "with the kernel's header, it is to fit into a kilobyte");

#endif
