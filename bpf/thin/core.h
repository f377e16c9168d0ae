/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The thin core. For each ACK it reads the socket, classifies the ACK (lesson.h), learns from it
 * (estimator.h) and chooses the wait (wait.h). It sends nothing and changes nothing in the socket.
 */
#ifndef RTOR_THIN_CORE_H
#define RTOR_THIN_CORE_H

#include "detection.h"
#include "lesson.h"
#include "peers.h"
#include "wait.h"

#define SAME_BURST_US 1000

static __always_inline bool thin_has_started(const struct thin *thin)
{
	return thin->stock_floor_us;
}

/* Once the socket has an RTT. */
static __always_inline void thin_start(const struct sock *sk, struct thin *thin)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	thin->stock_floor_us = jiffies_to_us(inet_csk(sk)->icsk_rto_min, host.hz);
	thin->retransmits = tp->total_retrans;
	thin->dsacks = tp->dsack_dups;
	thin->srtt = tp->srtt_us;
}

/* The handshake is over. Returns whether the peer is known from an earlier connection. */
static __always_inline bool thin_meet_peer(const struct sock *sk, struct thin *thin,
					   struct peer *peer)
{
	if (!recall(&thin->estimator, peer, least_rtt_us(sk))) {
		peer->rtt_us = least_rtt_us(sk);
		return false;
	}
	thin->is_thin = true;
	count(RTOR_PEER_KNOWN);
	count(RTOR_THIN_ENTERED);
	return true;
}

static __always_inline void thin_tell_peer(const struct sock *sk, struct thin *thin,
					   struct peer *peer)
{
	thin->has_news = false;
	peer->estimator = thin->estimator;
	peer->rtt_us = least_rtt_us(sk) ?: peer->rtt_us;
}

/*
 * How long the first segment that this ACK covers had to wait for it. The sample that we are handed
 * is the last segment's. But the kernel has just added the first one's to the SRTT, so that is the
 * difference between the SRTT now and seven eighths of the SRTT before.
 */
static __always_inline __u32 ack_latency_us(const struct sock *sk, const struct thin *thin,
					    const struct ack_sample *sample)
{
	return sample->rtt_us < 0 ? 0 : tcp_sk(sk)->srtt_us - thin->srtt + (thin->srtt >> 3);
}

static __always_inline __u32 send_gap_us(const struct sock *sk, const struct ack_sample *sample,
					 __u32 latency_us)
{
	__u32 next_age_us = latency_us;

	if (sample->pkts_acked > 1)
		next_age_us = sample->rtt_us;
	else if (tcp_sk(sk)->packets_out)
		next_age_us = earliest_age_us(sk, tcp_sk(sk)->tcp_clock_cache);
	return (__u64)next_age_us + SAME_BURST_US <= latency_us ? latency_us - next_age_us : 0;
}

static __always_inline void thin_read_ack(const struct sock *sk, const struct thin *thin,
					  const struct ack_sample *sample, struct ack *ack)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 ca = 1 << ca_state(sk);

	*ack = (struct ack){
		.segments = sample->pkts_acked,
		.latency_us = ack_latency_us(sk, thin, sample),
		.resent = (__u16)(tp->total_retrans - thin->retransmits),
		.duplicates = (__u16)(tp->dsack_dups - thin->dsacks),
		.saw_hole = thin->saw_hole,
		.sacked = tp->sacked_out,
		.covers_fin = fin_unacked(sk) && tp->snd_una == tp->write_seq,
		.at_us = tp->tcp_mstamp,
		.snd_una = tp->snd_una,
		.snd_nxt = tp->snd_nxt,
		.packets_out = tp->packets_out,
		.least_rtt_us = tp->rtt_min.s[0].v,
		.in_recovery = ca & (1 << TCP_CA_Recovery | 1 << TCP_CA_Loss),
		.has_sack = read_bits(tp, rx_opt.sack_ok),
	};
	ack->gap_us = send_gap_us(sk, sample, ack->latency_us);
}

__noinline int rtor_teach(struct estimator *known, __u32 kind, __u32 latency_us, __u32 needless)
{
	if (known && kind != LESSON_NONE)
		learn(known, (struct lesson){ kind, latency_us, needless });
	return 0;
}

/* Returns whether other connections are to hear of it: the first few ACKs, and then each period. */
__noinline int rtor_learn(struct thin *thin, const struct ack *ack, const struct resends *ours)
{
	struct lesson lesson;

	if (!thin || !ack || !ours)
		return false;
	if (ours->cleared_count)
		rtor_teach(&thin->estimator, LESSON_TIMED, ours->cleared_us, ours->cleared_count);
	follow_pace(&thin->pace, ack);

	/* A thick stream's ACKs are late because of its own queue. Only its last is timed. */
	if (!thin->is_thin && ack->packets_out && !ours->count)
		return false;
	lesson = classify(&thin->estimator, ack, ours);
	rtor_teach(&thin->estimator, lesson.kind, lesson.latency_us, lesson.needless);
	thin->has_news |= lesson.kind;
	return thin->estimator.proof < CONVINCING_ACKS || !thin->estimator.period_acks;
}

/* The last step for each ACK. */
static __always_inline void thin_follow_socket(const struct sock *sk, struct thin *thin,
					       const struct ack *ack, bool is_wanted)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const bool is_thin = is_wanted && is_thin_now(sk);

	if (is_thin != thin->is_thin)
		count(is_thin ? RTOR_THIN_ENTERED : RTOR_THIN_LEFT);
	thin->is_thin = is_thin;
	thin->probe_repaired = probe_has_repaired(sk);
	thin->saw_hole = !!ack->sacked;
	thin->srtt = tp->srtt_us;
	if (!ack->segments)
		return;
	thin->retransmits = tp->total_retrans;
	thin->dsacks = tp->dsack_dups;
}

#endif
