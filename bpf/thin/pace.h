/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stream's pace, as pure functions: the interval at which the application sends, as its ACKs show
 * it. A game keeps pace through a loss. A program that waits for each reply does not, however
 * steady it is otherwise.
 */
#ifndef RTOR_THIN_PACE_H
#define RTOR_THIN_PACE_H

#include "lesson.h"

/* Less than any early retransmission delays a message that waits for it. */
#define ON_TIME_MS 2

struct pace {
	__u32 sent_us; /* of the last segment that has been acknowledged */
	__u16 interval_ms;
	__u8 is_steady : 1;
	__u8 after_loss : 1; /* the next ACK is to set the next */
	__u8 falls_behind : 1;
};

static inline bool is_near(__u32 value, __u32 aim, __u32 slack)
{
	return value + slack - aim <= 2 * slack;
}

/* For an ACK of new data. */
static inline void follow_pace(struct pace *pace, const struct ack *ack)
{
	const __u32 age_us = ack->latency_us - (ack->segments > 1 ? ack->gap_us : 0);
	const __u32 interval_us = (ack->at_us - age_us - pace->sent_us) / ack->segments;
	const __u32 ms = (interval_us + 500) / 1000;

	/* Go on as if the resent segments had left on time, and see whether the next one does. */
	if (ack->resent || !ack->latency_us) {
		pace->sent_us += ack->segments * pace->interval_ms * 1000;
		pace->after_loss = true;
		return;
	}
	pace->sent_us = ack->at_us - age_us;
	if (pace->after_loss) {
		pace->falls_behind = ms > pace->interval_ms + pace->interval_ms / 4U + ON_TIME_MS;
		pace->after_loss = false;
		return;
	}

	/* A send that follows the last one's ACK at once was probably waiting for it. */
	pace->is_steady = is_near(ms, pace->interval_ms, ms / 4) &&
			  (ack->packets_out || !is_near(interval_us, age_us + 500, 1000));
	pace->interval_ms = ms < 0xffff ? ms : 0;
}

/* When the next message is likely to leave, even if this one is lost; 0 if that is not known. */
static inline __u32 next_send_us(const struct pace *pace)
{
	return pace->is_steady && !pace->falls_behind ? pace->interval_ms * 1000 : 0;
}

#endif
