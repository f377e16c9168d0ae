/* SPDX-License-Identifier: GPL-2.0 */
/* A connection's learner: where it starts from, what it is taught, and whom it is left to. */
#ifndef RTOR_TCP_LEARNING_H
#define RTOR_TCP_LEARNING_H

#include "fast_path.h"
#include "state/copies.h"
#include "state/peers.h"

/* What an ACK of new data found. */
struct ack {
	__u32 latency_us; /* since the earliest segment that it covers was sent; 0 if unknown */
	__u32 last_us;	  /* likewise for the latest */
	__u32 segments;	  /* that it covers */
	__u32 sack_us;	  /* when the SACK of a later segment would have come instead; or 0 */
	__u32 resent;	  /* segments, since the last such ACK */
	__u32 duplicates; /* that the peer has reported since then */
	bool lone;	  /* it covers one segment */
	bool several;	  /* it covers segments that were sent at different times */
};

/* These two are global, so that the verifier goes through their loops once. */
__noinline int rtor_learn(struct learner *learner, const struct lesson *lesson)
{
	if (learner && lesson)
		learn(learner, lesson);
	return 0;
}

__noinline int rtor_pass_acks(struct learner *learner, __u32 acks)
{
	if (learner)
		grow_older(learner, acks, acks);
	return 0;
}

static __always_inline void remember_losses(const struct sock *sk, const struct thin *thin,
					    struct peer *peer)
{
	const struct copy_state *state = thin->wants_dup ? copy_state_find(copy_key(sk)) : NULL;

	if (state)
		peer->history = state->redundancy.history;
}

static __out_of_line int remember_peer(const struct sock *sk, const struct thin *thin)
{
	struct peer *peer = thin->learner.acks ? peer_refresh(sk) : NULL;

	if (peer) {
		peer->learner = thin->learner;
		peer->rtt_us = least_rtt_us(sk) ?: peer->rtt_us;
		remember_losses(sk, thin, peer);
	}
	return 0;
}

/* The handshake is over. */
static __always_inline void meet_peer(const struct sock *sk, struct thin *thin)
{
	struct peer *peer = peer_refresh(sk);
	const __u32 rtt_us = least_rtt_us(sk);

	if (!peer)
		return;
	peer->is_encrypted = is_encrypted_later(sk, 0);
	note_handshake(peer, peer->heard_ms);
	thin->knows_peer = recall(&thin->learner, peer, rtt_us);
	if (thin->knows_peer)
		count(RTOR_PEER_KNOWN);
	else
		peer->rtt_us = rtt_us;
}

/* Other connections hear of the first few lessons at once, and of the rest from time to time. */
static __always_inline void teach(const struct sock *sk, struct thin *thin, struct lesson lesson)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	/* Linux delays the ACK of a FIN whatever it does with data. */
	if (fin_unacked(sk) && tp->snd_una == tp->write_seq)
		return;
	rtor_learn(&thin->learner, &lesson);
	if (thin->learner.acks <= CONVINCING_ACKS || !++thin->untold_lessons)
		remember_peer(sk, thin);
}

#endif
