/* SPDX-License-Identifier: GPL-2.0 */
/* A connection's learner: where it starts from, what it is taught, and whom it is left to. */
#ifndef RTOR_TCP_LEARNING_H
#define RTOR_TCP_LEARNING_H

#include "ack.h"
#include "state/copies.h"
#include "state/peers.h"

/* These are global, so that the verifier goes through their loops once. */
__noinline int rtor_choose_wait(struct learner *learner)
{
	if (learner)
		choose_wait(learner);
	return 0;
}

__noinline int rtor_learn(struct learner *learner, const struct lesson *lesson)
{
	if (learner && lesson)
		learn(learner, lesson);
	return rtor_choose_wait(learner);
}

__noinline int rtor_pass_acks(struct learner *learner, __u32 acks)
{
	if (learner)
		grow_older(learner, acks, true);
	return rtor_choose_wait(learner);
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

/* Returns whether other connections are to hear of it: the first few at once, the rest at times. */
static __always_inline bool teach(struct thin *thin, const struct ack *ack, struct lesson lesson)
{
	/* Linux delays the ACK of a FIN whatever it does with data. */
	if (ack->covers_fin)
		return false;
	if (lesson.resends && !setting(RTOR_KEY_THIN_LEARN))
		lesson.resends = 0;
	rtor_learn(&thin->learner, &lesson);
	return thin->learner.acks <= CONVINCING_ACKS || !++thin->untold_lessons;
}

#endif
