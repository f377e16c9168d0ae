/* SPDX-License-Identifier: GPL-2.0 */
/* A connection's learner: where it starts from, what it is taught, and whom it is left to. */
#ifndef RTOR_TCP_LEARNING_H
#define RTOR_TCP_LEARNING_H

#include "ack.h"
#include "state/brakes.h"
#include "state/copies.h"
#include "state/peers.h"

/* These are global, so that the verifier goes through them once. */
__noinline int rtor_learn(struct learner *learner, const struct lesson *lesson)
{
	if (learner && lesson)
		learn(learner, lesson);
	return 0;
}

__noinline int rtor_pass_acks(struct learner *learner, __u32 acks)
{
	if (learner)
		pass_routine_acks(learner, acks);
	return 0;
}

static __always_inline void remember_losses(const struct sock *sk, const struct thin *thin,
					    struct peer *peer)
{
	const struct copy_state *state = thin->wants_dup ? own_copy_state(sk) : NULL;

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
	peer->way = way_of(sk);
	thin->knows_peer = recall(&thin->learner, peer, rtt_us);
	if (thin->knows_peer)
		count(RTOR_PEER_KNOWN);
	else
		peer->rtt_us = rtt_us;
}

/* Returns whether other connections are to hear of it: the first few at once, the rest at times. */
static __always_inline bool teach(struct thin *thin, struct lesson lesson)
{
	if (lesson.resends && !setting(RTOR_KEY_THIN_LEARN))
		lesson.resends = 0;
	rtor_learn(&thin->learner, &lesson);
	return thin->learner.acks <= CONVINCING_ACKS || !++thin->untold_lessons;
}

/* Linux delays the ACK of a FIN whatever it does with data. */
static __always_inline bool teach_of_ack(struct thin *thin, const struct ack *ack,
					 struct lesson lesson)
{
	return !ack->covers_fin && teach(thin, lesson);
}

/* The ACKs that the fast path has seen to. */
static __always_inline void catch_up(struct thin *thin, const struct fast_path *fast)
{
	if (!fast->taken)
		return;
	rtor_pass_acks(&thin->learner, fast->taken);
	overlap_fade(&thin->overlap, fast->taken);
	thin->untold_lessons = at_most(thin->untold_lessons + fast->taken, 255);
}

static __always_inline void leave_to_peer(struct sock *sk, struct thin *thin)
{
	const struct fast_path *fast = fast_path_of(sk);

	if (fast)
		catch_up(thin, fast);
	if (thin->untold_lessons)
		remember_peer(sk, thin);
}

#endif
