/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a connection has sent twice behind the kernel's back, as pure functions.
 *
 * Each copied segment has a record. Twins and bundles are many, so those of about one round trip
 * share one. A duplicate belongs to the record that has its last byte. If the kernel has resent the
 * same bytes, the first DSACKs are ours and the rest are its own.
 */
#ifndef RTOR_POLICY_DUPLICATES_H
#define RTOR_POLICY_DUPLICATES_H

#include <internal/copies.h>
#include <stdbool.h>

#include "bounded.h"

static inline bool range_has(__u32 seq, __u32 end, __u32 byte)
{
	return byte - seq < end - seq;
}

/* Returns whether it took a new record. @waited is 0 for a twin or bundle. */
static inline bool note_duplicate(struct duplicates *all, struct range range, __u16 waited,
				  __u32 now_us, __u32 snd_una)
{
	struct duplicate *newest = &all->record[(all->opened - 1) % RECORDS];

	for_at_most(i, RECORDS, RECORDS) {
		struct duplicate *record = &all->record[i];

		if (range_has(record->seq, record->end, range.end - 1) &&
		    !record->waited == !waited && record->sent < 0xff) {
			record->sent++;
			return false;
		}
	}
	if (!waited && !newest->waited && newest->sent && newest->sent < 0xff &&
	    newest->end == range.seq && (__s32)(snd_una - newest->seq) <= 0) {
		newest->end = range.end;
		newest->sent++;
		return false;
	}
	all->record[__sync_fetch_and_add(&all->opened, 1) % RECORDS] =
		(struct duplicate){ range.seq, range.end, now_us, waited, .sent = 1 };
	return true;
}

static inline bool was_repeated(const struct duplicates *all, __u32 byte)
{
	for_at_most(i, RECORDS, RECORDS)
		if (range_has(all->record[i].seq, all->record[i].end, byte))
			return true;
	return false;
}

/* Returns whether the DSACK that ends at @end is for a duplicate of ours. */
static inline bool claim_dsack(struct duplicates *all, __u32 end)
{
	for_at_most(i, RECORDS, RECORDS) {
		struct duplicate *record = &all->record[i];

		if (range_has(record->seq, record->end, end - 1) &&
		    record->reported < record->sent) {
			record->reported++;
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

		if (!record->waited || (__s32)(record->end - snd_una) > 0)
			continue;
		if (!copies || (__s32)(record->seq - oldest->seq) < 0)
			*oldest = *record;
		copies += record->sent;
		record->waited = 0;
	}
	return copies;
}

#endif
