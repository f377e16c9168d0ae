/* SPDX-License-Identifier: GPL-2.0 */
/* Finding a DSACK (RFC 2883) among anyone's TCP options, and taking it out, as pure functions. */
#ifndef RTOR_COPY_DSACK_H
#define RTOR_COPY_DSACK_H

#include <stdbool.h>

#include "duplicates.h"

#define MOST_OPTION_BYTES 40

enum {
	OPTION_END = 0,
	OPTION_NOP = 1,
	OPTION_SACK = 5,
	OPTION_TIMESTAMP = 8,
};

#define BLOCK_SIZE 8

/* With room for the verifier's sake: it cannot tell that an option ends within the header. */
struct options {
	__u8 bytes[64];
} __attribute__((aligned(4)));

struct dsack {
	struct range range;
	__u32 at;	   /* the SACK option's offset */
	__u32 may_change;  /* there is no other option, such as a signature or MPTCP's */
	__u32 next, sacks; /* during the search */
};

static inline __u32 word_at(const __u8 *bytes)
{
	return (__u32)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

/*
 * Returns whether the options are well formed, and have just one SACK option. The verifier follows
 * no value through @found, so it need not try each way of dividing them.
 */
static inline bool find_sack(const struct options *options, __u32 size,
			     volatile struct dsack *found)
{
	found->may_change = true;
	found->next = found->sacks = 0;
	for_at_most(i, MOST_OPTION_BYTES, MOST_OPTION_BYTES) {
		const __u32 at = found->next;
		const __u8 kind = options->bytes[at % sizeof(options->bytes)];
		const __u8 length = options->bytes[(at + 1) % sizeof(options->bytes)];

		if (at >= size || kind == OPTION_END)
			break;
		if (kind == OPTION_NOP) {
			found->next++;
			continue;
		}
		if (length < 2 || at + length > size)
			return false;
		found->next += length;
		if (kind == OPTION_SACK) {
			found->at = at;
			found->sacks++;
		} else if (kind != OPTION_TIMESTAMP) {
			found->may_change = false;
		}
	}
	return found->sacks == 1;
}

/* The first block is a DSACK if it lies below @ack, or within the second. */
static inline bool read_dsack(const struct options *options, __u32 ack, struct dsack *found)
{
	__u64 at = found->at;
	const __u8 *option;
	__u32 seq, end, length;

	if (opaque(at) >= MOST_OPTION_BYTES)
		return false;
	option = &options->bytes[at];
	length = option[1];
	if (length % BLOCK_SIZE != 2 || length < 2 + BLOCK_SIZE)
		return false;
	seq = found->range.seq = word_at(option + 2);
	end = found->range.end = word_at(option + 6);
	if ((__s32)(end - seq) <= 0)
		return false;
	return (__s32)(end - ack) <= 0 ||
	       (length > 2 + BLOCK_SIZE && (__s32)(seq - word_at(option + 10)) >= 0 &&
		(__s32)(end - word_at(option + 14)) <= 0);
}

/* NOPs take its place, so that the header keeps its size and the other blocks their order. */
static inline void remove_dsack(struct options *options, const struct dsack *dsack)
{
	__u64 at = dsack->at;
	__u8 *option, length;

	if (opaque(at) >= MOST_OPTION_BYTES)
		return;
	option = &options->bytes[at];
	length = option[1] - BLOCK_SIZE;
	for (int i = 0; i < BLOCK_SIZE; i++)
		option[i] = OPTION_NOP;
	option[BLOCK_SIZE] = length > 2 ? OPTION_SACK : OPTION_NOP;
	option[BLOCK_SIZE + 1] = length > 2 ? length : OPTION_NOP;
}

#endif
