/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long a SACK can take when nothing is lost, as pure functions. Times are in milliseconds.
 *
 * Most receivers acknowledge every second packet at once, and a lone one after 200 ms. The kernel's
 * RTT estimate mixes the two, and after a burst or a few replies it knows only the prompt kind. So
 * rtor allows for the delay until the peer has shown many times over that it does without.
 */
#ifndef RTOR_SCTP_SACK_DELAY_H
#define RTOR_SCTP_SACK_DELAY_H

#include <internal/association.h>
#include <stdbool.h>

/* RFC 9260, section 6.2. */
#define USUAL_SACK_DELAY_MS 200
#define LONGEST_SACK_DELAY_MS 500

/* A SACK that is this much later than the RTT was held back, and not just queued. */
#define DELAYED_FROM_MS (USUAL_SACK_DELAY_MS / 2)

/*
 * Each prompt SACK for a lone packet earns trust, and a delayed one leaves a debt. It earns less if
 * the peer sends data too: a reply that fills its packet pushes the SACK out ahead of it, on time.
 */
#define FULL_TRUST 32
#define TRUST_DEBT (-96)
#define ONE_WAY_CREDIT 4
#define TWO_WAY_CREDIT 1

/* Needless copies are forgotten after so many samples, which keeps them below 2% of the packets. */
#define PROBATION_SAMPLES 100
#define MAX_DOUBTS 8

/* A SACK that no loss, gap or retransmission has hurried or held up. */
struct sack_sample {
	__u32 ms;      /* since the last packet that it acknowledges was sent */
	__u32 packets; /* that it newly acknowledges */
	bool bundled;  /* with the peer's own data, for which it did not wait */
	bool two_way;  /* the peer has sent data since the SACK before */
};

static inline void withdraw_trust(struct sack_timing *timing)
{
	if (timing->trust > 0)
		timing->trust = 0;
}

static inline void learn_delay(struct sack_timing *timing, __u32 delay, bool two_way)
{
	int trust = timing->trust + (two_way ? TWO_WAY_CREDIT : ONE_WAY_CREDIT);

	if (delay >= DELAYED_FROM_MS)
		trust = TRUST_DEBT;
	timing->trust = (__s8)(trust < FULL_TRUST ? trust : FULL_TRUST);

	/* It rises at once, and falls slowly. */
	if (delay < timing->delay_ms)
		delay = timing->delay_ms - (timing->delay_ms - delay + 15) / 16;
	timing->delay_ms = delay < LONGEST_SACK_DELAY_MS ? delay : LONGEST_SACK_DELAY_MS;
	timing->doubts = 0;
}

static inline void timing_on_sample(struct sack_timing *timing, const struct sack_sample *sample)
{
	__u32 ms = sample->ms < 0xffff ? sample->ms ?: 1 : 0xffff;

	if (timing->probation && !--timing->probation)
		timing->doubts = timing->reorders = 0;

	/* Either shows that the peer has been waiting, where its SACKs had seemed prompt. */
	if (sample->packets > 1 || ms + DELAYED_FROM_MS <= timing->rtt_ms)
		withdraw_trust(timing);

	if (sample->packets > 1 || !timing->rtt_ms || ms < timing->rtt_ms)
		timing->rtt_ms = ms;
	if (sample->packets == 1 && !sample->bundled)
		learn_delay(timing, ms - timing->rtt_ms, sample->two_way);
}

static inline void timing_on_needless_copy(struct sack_timing *timing, enum cause cause)
{
	if (cause == CAUSE_GAP)
		timing->reorders = true;
	else if (timing->doubts < MAX_DOUBTS)
		timing->doubts++;
	timing->probation = PROBATION_SAMPLES;
}

/*
 * From sending a packet until its SACK is overdue, with an eighth added for the rounding of the
 * peer's timer. A needless copy hides how late the SACK would have been, so after one this assumes
 * the longest delay allowed, and doubles with each further one, until a SACK has been timed.
 */
static inline __u32 longest_sack_ms(const struct sack_timing *timing)
{
	__u32 delay = timing->delay_ms, total;

	if (timing->trust < FULL_TRUST && delay < USUAL_SACK_DELAY_MS)
		delay = USUAL_SACK_DELAY_MS;
	if (timing->doubts)
		delay = LONGEST_SACK_DELAY_MS;
	total = timing->rtt_ms + delay;
	return (total + total / 8) << (timing->doubts ? (timing->doubts - 1) % MAX_DOUBTS : 0);
}

#endif
