/* SPDX-License-Identifier: GPL-2.0 */
/* Which group and batch a connection falls into, as pure functions. */
#ifndef RTOR_METER_LOT_H
#define RTOR_METER_LOT_H

#include <internal/figures.h>
#include <internal/rules.h>

/*
 * By a hash of the socket's cookie, and not by a random number: the handshake has no socket yet to
 * keep one in, and must come to the same answer. The constants are SplitMix64's.
 */
static inline struct batch_key draw_lot(__u64 cookie, __u32 attachment, __u32 control_share)
{
	__u64 hash = cookie + ((__u64)attachment << 32);

	hash = (hash ^ hash >> 30) * 0xbf58476d1ce4e5b9;
	hash = (hash ^ hash >> 27) * 0x94d049bb133111eb;
	hash ^= hash >> 31;
	return (struct batch_key){
		.attachment = attachment,
		.group = hash / BATCHES % WHOLE_SHARE < control_share ? GROUP_CONTROL : GROUP_RTOR,
		.batch = hash % BATCHES,
	};
}

#endif
