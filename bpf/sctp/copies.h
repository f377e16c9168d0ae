/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When to send a copy: one more packet with a destination's outstanding chunks, by the same path.
 *
 * RTO Restart and the thin-stream mechanisms all act by copies, from an alarm of rtor's own. The
 * kernel's T3-rtx timer is never moved. It stops if a copy gets through, and otherwise expires just
 * when it would have without rtor. An early timeout would count against the association and the
 * path, change paths, double the RTO that also times heartbeats, cut the window to one packet, and
 * use up or abandon PR-SCTP's messages. A copy does none of that. It changes only:
 *
 *	rtt_in_progress, rto_pending	cleared, by Karn's rule; the next chunk is timed instead
 *	cwnd, ssthresh			after a real loss, by no more than the kernel would have
 *	the association's references	held by the alarm, which is cancelled when it ends
 *	the counts of packets and chunks, which are only reported
 */
#ifndef RTOR_SCTP_COPIES_H
#define RTOR_SCTP_COPIES_H

#include "brake/brake.h"
#include "packets.h"
#include "sack_delay.h"
#include "timeout.h"
#include "verdict.h"

/* A copy that would leave only so many jiffies before the kernel's retransmission is not sent. */
#define LEAST_SAVING 2

/* Why the destinations are being reviewed. With no flag set, a packet is about to leave. */
struct occasion {
	struct sctp_association *asoc;
	struct association *state;
	bool alarm;
	bool sack;
	bool gap;    /* that SACK reports one */
	bool repair; /* it seems to answer a copy of a chunk that was lost */
	bool thin;
	struct flight flight;
};

static __always_inline __u32 ms_to_jiffies(__u32 ms)
{
	return ((__u64)ms * host.hz + 999) / 1000;
}

static __always_inline bool wants(const struct association *state, __u32 option)
{
	return state->choices.on & option && setting(RTOR_KEY_ENABLED);
}

/*
 * The packets that have yet to arrive. The count of outstanding packets includes those that a gap
 * block covers. The count of unacknowledged chunks does not, so the lesser of the two is nearer.
 */
static __always_inline __u32 undelivered(const struct sctp_association *asoc,
					 const struct flight *flight)
{
	__u32 chunks = asoc->unack_data;

	return (flight->outstanding < chunks ? flight->outstanding : chunks) + flight->unsent;
}

static __always_inline bool acts_as_thin(const struct association *state, __u32 packets)
{
	return wants(state, WANTS_THIN) &&
	       (has_few_packets(packets, state->loss_rate) || !setting(RTOR_KEY_THIN_DETECT));
}

/* What is outstanding then is a window probe, or was discarded, and a copy would fare no better. */
static __always_inline bool peer_is_full(const struct sctp_association *asoc,
					 const struct association *state)
{
	return read_bits(asoc, peer.zero_window_announced) || !asoc->peer.rwnd || state->refused;
}

/* Of a destination, for the brake. Global, so that the verifier goes through it once. */
__noinline __u32 rtor_sctp_way(__u64 transport)
{
	const struct sctp_transport *path = (const void *)transport;
	const struct sctp_association *asoc = probe_field(path, asoc);
	const struct dst_entry *dst = probe_field(path, dst);
	const struct sock *sk = probe_field(asoc, base.sk);
	const struct net_device *device = probe_field(dst, dev);
	struct peer_key peer = { .netns = probe_field(probe_net(sk), net_cookie) };

	if (read_address(&path->ipaddr, peer.address) == AF_INET)
		map_ipv4(peer.address, peer.address[0]);
	return way_to(&peer, probe_field(device, ifindex));
}

/* No packet that is outstanding now can be used to time the peer's SACKs. */
static __always_inline void distrust_outstanding(struct association *state)
{
	__u32 outstanding = state->packets - state->acked;

	state->ambiguous = outstanding < 255 ? outstanding : 255;
}

/* One destination at one moment, in jiffies. */
struct reading {
	__u32 now;
	__u32 t3_expires;
	bool t3_running;
	struct earliest earliest;
	struct waiting waiting;
};

/* Keeps @path in step with the kernel, which may have a new earliest chunk or have resent it. */
static __always_inline void follow(struct destination *path, const struct earliest *earliest)
{
	if (path->tsn != earliest->tsn) {
		path->tsn = earliest->tsn;
		path->copies = 0;
		path->since = earliest->sent_at;
	} else if (after(earliest->sent_at, path->since)) {
		path->since = earliest->sent_at;
	}
}

static __always_inline void read_waiting(const struct occasion *occasion,
					 const struct destination *path, struct reading *reading)
{
	const struct sctp_transport *transport = (const void *)path->transport;
	struct waiting *waiting = &reading->waiting;

	waiting->estimate = probe_field(transport, srtt) + 4 * probe_field(transport, rttvar);
	waiting->rto_min = occasion->asoc->rto_min;
	waiting->thin_rto_min = ms_to_jiffies(THIN_RTO_MIN_MS);
	waiting->longest_sack = ms_to_jiffies(longest_sack_ms(&occasion->state->timing));
	waiting->tries = reading->earliest.resent + path->copies;
	waiting->floor = occasion->thin && setting(RTOR_KEY_THIN_FLOOR);
	waiting->linear = occasion->thin && setting(RTOR_KEY_THIN_LINEAR);
}

/* RFC 7765, for a SACK that has just restarted the T3-rtx timer. */
static __always_inline void restart(const struct occasion *occasion, struct destination *path,
				    const struct reading *reading)
{
	__u32 age = reading->now - path->since;
	struct flight flight = occasion->flight;
	enum restart_rule rule;

	flight.rto_us = jiffies_to_us(reading->waiting.rto, host.hz);
	flight.earliest_us = jiffies_to_us(age, host.hz);
	rule = rto_restart(&flight, setting(RTOR_KEY_RRTHRESH)).rule;

	/* A real timeout would have marked this chunk too, to be resent at this SACK. */
	if (rule == RULE_NOT_POSITIVE && occasion->repair &&
	    below_rrthresh(&flight, setting(RTOR_KEY_RRTHRESH)))
		rule = RULE_RESTART;

	if (rule != RULE_RESTART) {
		count(rule == RULE_TOO_MANY ? RTOR_SCTP_SKIP_TOO_MANY :
					      RTOR_SCTP_SKIP_NOT_POSITIVE);
	} else if (age && path->restarted != reading->t3_expires) {
		path->restarted = reading->t3_expires;
		count(RTOR_SCTP_RESTARTS);
		emit_sctp(path->transport, EVENT_RESTART, DETAIL_EXACT, age, age);
	}
}

static __always_inline void record_timeout(struct association *state,
					   const struct destination *path,
					   const struct reading *reading, enum cause cause)
{
	__u32 saved = reading->t3_expires - reading->now;

	count(RTOR_SCTP_FIRED);
	count(RTOR_SCTP_SPARED);
	state->pending.claimed_ms = at_most(jiffies_to_us(saved, host.hz) / 1000, 0xffff);
	if (cause == CAUSE_THIN_TIMER)
		count(is_linear(&reading->waiting) ? RTOR_SCTP_THIN_LINEAR : RTOR_SCTP_THIN_FLOOR);
	emit_sctp(path->transport, EVENT_TIMEOUT, DETAIL_NONE, reading->now - path->since, saved);
}

static __always_inline void send_copy(const struct occasion *occasion, __u32 place,
				      struct reading *reading, enum cause cause)
{
	struct association *state = occasion->state;
	struct destination *path = &state->path[place % TRACKED_PATHS];

	if (take_token(rtor_sctp_way(path->transport), FOR_REPAIR) &&
	    !rtor_sctp_send_copy(occasion->asoc, path->transport)) {
		pending_on_copy(&state->pending, path->tsn, reading->now,
				reading->now - path->since, cause);
		state->pending.path = place;
		state->loss_rate = next_loss_rate(state->loss_rate, 0, 1);
		distrust_outstanding(state);

		if (cause == CAUSE_GAP)
			count(RTOR_SCTP_THIN_FIRST_SIGN);
		else
			record_timeout(state, path, reading, cause);
		emit_sctp(path->transport, EVENT_RETRANSMIT,
			  cause == CAUSE_GAP ? DETAIL_RECOVERY : DETAIL_TIMEOUT, 0, 0);
	}

	/* A copy that the brake or the module declined is a try too, so that the waits grow. */
	path->copies += path->copies < 255;
	path->since = reading->now;
	reading->waiting.tries++;
	reading->waiting.restarted = false;
}

/* A later packet by the same path has arrived, so the latest transmission of the chunk was lost. */
static __always_inline bool gap_shows_loss(const struct occasion *occasion,
					   const struct destination *path,
					   const struct reading *reading)
{
	return occasion->gap && occasion->thin && setting(RTOR_KEY_THIN_FIRST_SIGN) &&
	       !occasion->state->timing.reorders &&
	       rtor_is_overtaken(path->transport, reading->earliest.chunk,
				 path->copies ? path->since : reading->earliest.sent_at - 1);
}

/* Sends a destination's copy if it is due, and sets the alarm for the next. */
static long review_destination(__u32 place, const struct occasion *occasion)
{
	struct destination *path = &occasion->state->path[place % TRACKED_PATHS];
	const struct sctp_transport *transport = (const void *)path->transport;
	struct reading reading = { .now = bpf_jiffies64() };
	bool restarts = wants(occasion->state, WANTS_RESTART), fresh, overdue;
	struct wait wait;
	__s32 left;

	if (!transport)
		return 1;
	reading.t3_running = probe_field(transport, T3_rtx_timer.entry.pprev);
	reading.t3_expires = probe_field(transport, T3_rtx_timer.expires);
	reading.waiting.rto = probe_field(transport, rto);

	/* A retransmission can leave just before the kernel starts the timer for it. */
	if (!reading.t3_running && (occasion->sack || occasion->alarm))
		return 0;
	if (!reading.t3_running)
		reading.t3_expires = reading.now + reading.waiting.rto;

	if (!rtor_find_earliest(path->transport, &reading.earliest))
		return 0;
	follow(path, &reading.earliest);
	read_waiting(occasion, path, &reading);

	/* The SACK has restarted the timer. Jiffies may have ticked since. */
	fresh = occasion->sack && !after(reading.now + reading.waiting.rto - 1, reading.t3_expires);
	if (fresh && restarts)
		restart(occasion, path, &reading);
	reading.waiting.restarted =
		restarts && path->restarted == reading.t3_expires && !path->copies;

	wait = wait_for_sack(&reading.waiting);
	overdue = reading.now - path->since >= wait.jiffies;
	if (gap_shows_loss(occasion, path, &reading))
		send_copy(occasion, place, &reading, CAUSE_GAP);
	else if (overdue && (occasion->repair || occasion->alarm) &&
		 after(reading.t3_expires, reading.now + LEAST_SAVING))
		send_copy(occasion, place, &reading, wait.cause);
	else if (overdue && fresh)
		path->since = reading.now; /* SACKs are arriving, only late: as in step 3(b) */

	wait = wait_for_sack(&reading.waiting);
	left = (__s32)(path->since + wait.jiffies - reading.now);
	left = left > 0 ? left : 0;
	if (after(reading.t3_expires, reading.now + left + LEAST_SAVING))
		rtor_sctp_set_alarm(occasion->asoc, alarm_for(left));
	return 0;
}

static __always_inline void review(struct occasion *occasion)
{
	struct association *state = occasion->state;
	__u32 packets;

	occasion->flight = count_packets(occasion->asoc, state);
	if (!occasion->flight.outstanding || peer_is_full(occasion->asoc, state))
		return;
	packets = undelivered(occasion->asoc, &occasion->flight);
	occasion->thin = acts_as_thin(state, packets);

	/* Copies repair one packet in a round trip, so a longer flight is left to the kernel. */
	if (!occasion->thin && packets >= setting(RTOR_KEY_RRTHRESH)) {
		if (occasion->sack && wants(state, WANTS_RESTART))
			count(RTOR_SCTP_SKIP_TOO_MANY);
		return;
	}
	bpf_loop(TRACKED_PATHS, review_destination, occasion, 0);
}

#endif
