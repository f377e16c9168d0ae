/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which held segments share a clone, as pure functions; bpf/copy/batch.h explains what for.
 *
 * Time is cut into steps, and the segments that are due in one step form a batch. Its carrier is a
 * clone that is due no later than any of them. A step is half the least guard in a wait, so by then
 * their ACKs are usually in.
 */
#ifndef RTOR_POLICY_BATCH_H
#define RTOR_POLICY_BATCH_H

#include <linux/types.h>
#include <stdbool.h>

#define TICK_SHIFT 10 /* about a microsecond */
#define STEP_TICKS 256

/* The wheel takes about a second for a turn. Each step has a slot for IPv4 and one for IPv6. */
#define WHEEL_STEPS 4096
#define WHEEL_SLOTS (2 * WHEEL_STEPS)

#define MOST_MEMBERS 255

/* One word, so that processors can agree on it without a lock. It is 0 in an empty slot. */
union batch {
	struct {
		__u32 due;  /* in ticks: when the carrier comes out */
		__u32 size; /* the carrier and the members */
	};
	__u64 word;
};

static inline __u32 to_ticks(__u64 ns)
{
	return ns >> TICK_SHIFT;
}

static inline __u32 step_of(__u32 ticks)
{
	return ticks / STEP_TICKS;
}

static inline __u32 slot_of(__u32 ticks, bool is_ipv6)
{
	return step_of(ticks) % WHEEL_STEPS * 2 + is_ipv6;
}

static inline bool is_open_for(union batch batch, __u32 due)
{
	return batch.size && step_of(batch.due) == step_of(due);
}

static inline bool may_join(union batch batch, __u32 due)
{
	return is_open_for(batch, due) && batch.due <= due && batch.size <= MOST_MEMBERS;
}

/* The batch, once a clone that is due at @due is on its way. */
static inline union batch with_carrier(union batch batch, __u32 due)
{
	if (!batch.size || (is_open_for(batch, due) && due < batch.due))
		return (union batch){ .due = due, .size = batch.size ?: 1 };
	return batch;
}

/*
 * Whether a carrier that was due at @due takes the batch in its slot. That is its own, or one of an
 * earlier turn whose carrier got lost; but not one of the next two turns, which is yet to be due.
 */
static inline bool may_take(union batch batch, __u32 due)
{
	const __u32 ahead = batch.due - step_of(due) * STEP_TICKS;

	return batch.size && (ahead < STEP_TICKS || ahead >= 3 * WHEEL_STEPS * STEP_TICKS);
}

#endif
