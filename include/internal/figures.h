/* SPDX-License-Identifier: GPL-2.0 */
/* What is measured of an attachment's connections, in the map rtor_figures. */
#ifndef RTOR_INTERNAL_FIGURES_H
#define RTOR_INTERNAL_FIGURES_H

#include <linux/types.h>

enum group {
	GROUP_RTOR,
	GROUP_CONTROL,
	GROUPS
};

/*
 * A group's connections are dealt into so many batches. No two batches share a connection, so their
 * spread shows how much of a difference is chance. It also spreads the writes over cache lines.
 */
#define BATCHES 16

enum delivery {
	DELIVERY_MESSAGE, /* a segment of a small write */
	DELIVERY_LARGE,	  /* a write of over four full segments, up to a mebibyte of it */
	DELIVERIES
};

/* Eight to a doubling, from 16 us; see meter/buckets.h. */
#define TIME_BUCKETS 192

struct batch_key {
	__u32 attachment;
	__u16 group, batch;
};

/* The loader creates and replaces these as a whole. Programs only add to them, atomically. */
struct figures {
	__u64 epoch; /* differs after each reset */
	__u64 connections;
	__u64 packets, bytes; /* of data, with all that is sent again */
	__s64 lost;	      /* the kernel's resends, less those that arrived twice */
	__u64 sum_us[DELIVERIES];
	__u64 times[DELIVERIES][TIME_BUCKETS];
};

struct groups {
	struct figures batch[GROUPS][BATCHES];
};

#endif
