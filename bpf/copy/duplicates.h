/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a connection has sent twice behind the kernel's back, as pure functions.
 *
 * Each copied segment has a record. Twins and bundles are many, so those of about one round trip
 * share one. A duplicate belongs to the record that has its last byte. If the kernel has resent the
 * same bytes, the first DSACKs are ours and the rest are its own.
 *
 * All of a hook's programs and the algorithm write here. Each new record is taken by an atomic
 * addition. Senders then only add to its count of those sent, rtor_hear to those reported, and the
 * algorithm marks it as judged. If two still race, one DSACK too many or too few is taken out.
 */
#ifndef RTOR_COPY_DUPLICATES_H
#define RTOR_COPY_DUPLICATES_H

#include <stdbool.h>

#include "common/bounded.h"

/* As many as the brake lets a stall draw. */
#define RECORDS 16

struct range {
	__u32 seq, end;
};

struct duplicate {
	struct range range;
	__u32 at_us;	 /* of the first repeat */
	__u32 waited_us; /* by a copy until then */
	__u8 sent, reported;
	__u8 path;    /* of the last repeat; see detour.h */
	__u8 is_copy; /* and has yet to be judged; twins and bundles are not */
};

struct duplicates {
	__u32 opened; /* records, in all */
	struct duplicate record[RECORDS];
};

static inline bool range_has(struct range range, __u32 byte)
{
	return byte - range.seq < range.end - range.seq;
}

/* Returns whether @repeat took a new record. */
static inline bool note_duplicate(struct duplicates *all, const struct duplicate *repeat,
				  __u32 snd_una)
{
	struct duplicate *newest = &all->record[(all->opened - 1) % RECORDS];

	for_at_most(i, RECORDS, RECORDS) {
		struct duplicate *record = &all->record[i];

		if (range_has(record->range, repeat->range.end - 1) &&
		    record->is_copy == repeat->is_copy && record->sent < 0xff) {
			record->path = repeat->path;
			record->sent++;
			return false;
		}
	}
	if (!repeat->is_copy && !newest->is_copy && newest->sent && newest->sent < 0xff &&
	    newest->range.end == repeat->range.seq && (__s32)(snd_una - newest->range.seq) <= 0) {
		newest->range.end = repeat->range.end;
		newest->sent++;
		return false;
	}
	all->record[__sync_fetch_and_add(&all->opened, 1) % RECORDS] = *repeat;
	return true;
}

static inline bool was_repeated(const struct duplicates *all, __u32 byte)
{
	for_at_most(i, RECORDS, RECORDS)
		if (range_has(all->record[i].range, byte))
			return true;
	return false;
}

/* Returns whether the DSACK of so many @segments, up to @end, is for duplicates of ours. */
static inline bool claim_dsack(struct duplicates *all, __u32 end, __u32 segments)
{
	for_at_most(i, RECORDS, RECORDS) {
		struct duplicate *record = &all->record[i];

		if (range_has(record->range, end - 1) && record->reported < record->sent) {
			record->reported =
				at_most((__u64)record->reported + segments, record->sent);
			return true;
		}
	}
	return false;
}

/*
 * Marks the copies that @snd_una covers as judged, and returns how many they were. @oldest gets the
 * first one's record.
 */
static inline __u32 take_acked_copies(struct duplicates *all, __u32 snd_una,
				      struct duplicate *oldest)
{
	__u32 copies = 0;

	for_at_most(i, RECORDS, RECORDS) {
		struct duplicate *record = &all->record[i];

		if (!record->is_copy || (__s32)(record->range.end - snd_una) > 0)
			continue;
		if (!copies || (__s32)(record->range.seq - oldest->range.seq) < 0)
			*oldest = *record;
		copies += record->sent;
		record->is_copy = false;
	}
	return copies;
}

#endif
