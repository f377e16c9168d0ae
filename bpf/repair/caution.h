/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How far the RTO may be lowered, as pure functions. It cannot be raised again, so the floor has to
 * allow for what the connection may do later, and not only for what it has done.
 *
 * - Either end of a conversation delays its ACKs, to send them along with its reply. So the floor
 *   stays above the usual ACK delay unless data has lately flowed in one direction only. Linux's
 *   quick ACKs, at the start and after a duplicate, prove nothing.
 * - The kernel's probe resends the newest segment. If an older one is lost, that repairs nothing,
 *   and RACK can no longer use its SACK. So a stream that sends again meanwhile waits for that.
 * - With many segments in flight a lower RTO gains nothing, and a stream that has had so many
 *   will probably have them again.
 */
#ifndef RTOR_REPAIR_CAUTION_H
#define RTOR_REPAIR_CAUTION_H

#include "thin/pace.h"
#include "thin/sizes.h"

/* A share of about the last 16 ACKs. */
#define OVERLAP_ALWAYS 255
#define OVERLAP_OFTEN (OVERLAP_ALWAYS / 6)

struct caution {
	__u8 one_way_acks;
	__u8 acks_until_few;
	__u8 overlaps; /* how often an ACK finds that a later message has left */
	__u8 two_way;  /* data had arrived before the last ACK */
};

/* For an ACK of new data. */
static inline void weigh_caution(struct caution *caution, const struct ack *ack, bool has_few,
				 bool two_way)
{
	caution->two_way = two_way;
	if (!has_few)
		caution->acks_until_few = CONVINCING_ACKS;
	else if (caution->acks_until_few)
		caution->acks_until_few--;

	/* Only the ACK of a lone segment is one that the peer was free to delay. */
	if (two_way || ack->duplicates || !has_few)
		caution->one_way_acks = 0;
	else if (ack->segments == 1 && caution->one_way_acks < CONVINCING_ACKS)
		caution->one_way_acks++;

	if (!ack->resent)
		caution->overlaps =
			(15 * caution->overlaps + (ack->gap_us ? OVERLAP_ALWAYS : 0)) / 16U;
}

struct terms {
	__u32 floor_us, srtt_us;
	__u32 ack_delay_us; /* the longest of either end */
	__u32 next_us;	    /* see next_send_us() */
	__u32 jiffy_us, has_sack;
};

/* At least the floor that was asked for; NO_WAIT to leave the RTO where it is. */
static inline __u32 cautious_floor_us(const struct caution *caution, const struct terms *terms)
{
	__u32 floor_us = terms->floor_us;

	if (caution->acks_until_few)
		return NO_WAIT;
	if (caution->one_way_acks < CONVINCING_ACKS)
		floor_us = at_least(floor_us, terms->ack_delay_us);
	if (!terms->has_sack)
		return floor_us;

	/* A SACK that is much later than the ACK would have been is not worth waiting for. */
	if (caution->overlaps >= OVERLAP_OFTEN)
		floor_us = at_least(floor_us, terms->srtt_us / 2);
	if (terms->next_us && terms->next_us < terms->srtt_us + floor_us + 2 * terms->jiffy_us)
		floor_us = at_least(floor_us, with_guard(terms->next_us));
	return floor_us;
}

#endif
