/* SPDX-License-Identifier: GPL-2.0 */
/* The two signs of loss, a timeout and a gap in a SACK, and what they say of each path. */
#ifndef RTOR_SCTP_LOSS_H
#define RTOR_SCTP_LOSS_H

#include "timer.h"

static __always_inline __u32 stock_rto(const struct destination *path)
{
	const struct sctp_transport *transport = (const void *)path->transport;

	return BPF_CORE_READ(transport, rto);
}

/* Global, as is the next, so that the verifier goes through the loop once. */
__noinline int rtor_struck(struct association *state, __u64 transport, __u32 now)
{
	for (int i = 0; state && i < TRACKED_PATHS; i++) {
		struct destination *path = &state->path[i];

		if (path->t3.tries && path->transport != transport)
			t3_on_strike_elsewhere(&path->t3, stock_rto(path), now);
	}
	return 0;
}

/* A chunk that was resent by another path is credited to that one, also if both copies arrived. */
__noinline int rtor_resent_in_vain(struct association *state, __u32 now)
{
	for (int i = 0; state && i < TRACKED_PATHS; i++)
		if (state->path[i].t3.tries)
			t3_on_ack(&state->path[i].t3, stock_rto(&state->path[i]), now);
	return 0;
}

/* Returns whether the path is to be spared the strike. */
static __always_inline bool on_timeout(const struct sctp_transport *transport,
				       struct association *state, struct destination *path)
{
	const struct flight flight = count_packets(transport->asoc, state);
	bool thin = acts_as_thin(transport->asoc, state, &flight), spared;
	bool linear = wants(state, WANTS_THIN) && setting(RTOR_KEY_THIN_LINEAR);
	bool was_linear = path->t3.hastened && t3_is_linear(&path->t3, linear);
	__u32 now = bpf_jiffies64();
	int age = rtor_earliest_age(path->transport, now);

	/* During a reload, the old programs and the new both get here. */
	if (path->expired_at == now)
		return false;
	path->expired_at = now;

	emit_sctp(path->transport, EVENT_TIMEOUT, DETAIL_NONE, age > 0 ? age : 0, path->saved);
	if (path->saved) {
		count(RTOR_SCTP_FIRED);
		count_by(RTOR_SCTP_SAVED_US, jiffies_to_us(path->saved, host.hz));
	}
	path->saved = 0;
	spared = t3_on_timeout(&path->t3, transport->rto, transport->asoc->rto_max, now, thin,
			       linear);
	if (spared || was_linear)
		count(was_linear ? RTOR_SCTP_THIN_LINEAR : RTOR_SCTP_THIN_FLOOR);
	if (spared)
		count(RTOR_SCTP_SPARED);
	else
		rtor_struck(state, path->transport, now);
	return spared;
}

/* Before the kernel reads a SACK. */
static __always_inline void on_sack(struct sctp_association *asoc, struct association *state,
				    const char *header)
{
	__u32 resent_before = bpf_jiffies64() - asoc->rto_max, highest;
	struct sctp_sack sack = {};
	struct flight flight;
	__u16 last_gap_end = 0;

	bpf_probe_read_kernel(&sack, sizeof(sack), header);
	if (sack.duplicates) {
		count_by(RTOR_SCTP_DUPLICATES, bpf_ntohs(sack.duplicates));
		rtor_resent_in_vain(state, bpf_jiffies64());
	}
	if (!sack.gaps || !setting(RTOR_KEY_THIN_FIRST_SIGN))
		return;
	flight = count_packets(asoc, state);
	if (!acts_as_thin(asoc, state, &flight))
		return;

	/* Each block is a start and an end, of two bytes each. */
	bpf_probe_read_kernel(&last_gap_end, sizeof(last_gap_end),
			      header + sizeof(sack) + 4UL * bpf_ntohs(sack.gaps) - 2);
	highest = bpf_ntohl(sack.cumulative_tsn) + bpf_ntohs(last_gap_end);

	/* A retransmission is lost too if what left after it has arrived, and by the same path. */
	if (asoc->peer.transport_count == 1)
		resent_before = rtor_first_sent_at(state, highest, resent_before);
	if (!rtor_sctp_suspect(asoc, highest, resent_before))
		count(RTOR_SCTP_THIN_FIRST_SIGN);
}

#endif
