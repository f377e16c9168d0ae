/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How far the bpf engine dares to lower the RTO, as pure functions. It cannot raise the RTO again,
 * so it has to allow for what the connection may do later, and not only for what it has done.
 *
 * - Either end of a conversation delays its ACKs, to send them along with its reply. So the floor
 *   stays above the usual ACK delay unless data has lately flowed in one direction only.
 * - Linux sends its first 16 ACKs at once, and again after a duplicate. They prove nothing.
 * - A stream that has sent a large burst will probably send another, which wants the stock RTO.
 * - An RTT that has jumped may fall back and jump again, so the floor keeps its room for that.
 */
#ifndef RTOR_POLICY_CAUTION_H
#define RTOR_POLICY_CAUTION_H

#include <internal/flow.h>

#include "ack_delay.h"

#define UNSTEADY_ACKS 255

/* What an ACK of new data found. */
struct sighting {
	bool thin;
	bool lone;	/* it covers one segment, so the peer was free to delay it */
	bool two_way;	/* data has arrived since the last */
	bool duplicate; /* the peer reports one */
	bool resent;	/* it came after a resend */
	__u32 latency_us, srtt_us;
};

/* A jump shows in a needless resend. Once the floor has room for it, only its falls back show. */
static inline void follow_jumps(struct caution *caution, const struct sighting *seen)
{
	const bool has_fallen =
		seen->latency_us && seen->latency_us + USUAL_ACK_DELAY_US < seen->srtt_us;

	if ((seen->resent && seen->latency_us > 2 * seen->srtt_us) ||
	    (has_fallen && caution->acks_until_steady))
		caution->acks_until_steady = UNSTEADY_ACKS;
	else if (caution->acks_until_steady)
		caution->acks_until_steady--;
	caution->high_srtt_ms =
		caution->acks_until_steady ?
			at_least(caution->high_srtt_ms, at_most(seen->srtt_us / 1000, 255)) :
			0;
}

static inline void caution_update(struct caution *caution, struct sighting seen)
{
	if (!seen.thin)
		caution->acks_until_thin = CONVINCING_ACKS;
	else if (caution->acks_until_thin)
		caution->acks_until_thin--;

	follow_jumps(caution, &seen);

	if (seen.two_way || seen.duplicate || !seen.thin)
		caution->one_way_acks = 0;
	else if (seen.lone && caution->one_way_acks < CONVINCING_ACKS)
		caution->one_way_acks++;
}

/* Whether another ACK like the last would change nothing. */
static inline bool caution_is_settled(const struct caution *caution, bool two_way)
{
	return !caution->acks_until_thin && (two_way || caution->one_way_acks == CONVINCING_ACKS);
}

/* The lowest floor to ask for, if either end may delay an ACK by up to @ack_delay_us. */
static inline __u32 cautious_floor_us(const struct caution *caution, __u32 ack_delay_us,
				      __u32 stock_us)
{
	if (caution->acks_until_thin)
		return stock_us;
	return caution->one_way_acks < CONVINCING_ACKS ? ack_delay_us : 0;
}

/*
 * The kernel's probe resends the newest segment. If the next message leaves at @next_us, before the
 * probe, that is the wrong one, and RACK can no longer use its SACK. So then the probe has to wait
 * for that SACK. Returns the floor that makes it.
 */
static inline __u32 floor_past_next_sack_us(__u32 floor_us, __u32 srtt_us, __u32 next_us,
					    __u32 tick_us)
{
	bool overtaken = next_us && next_us < srtt_us + floor_us + 2 * tick_us;

	return overtaken && floor_us < with_guard(next_us) ? with_guard(next_us) : floor_us;
}

#endif
