/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The map rtor_config: an array of __u32 by __u32 key, read afresh on every ACK.
 *
 * The ranges below are what `rtor set` accepts. The BPF programs are safe with any value.
 */
#ifndef RTOR_CONFIG_H
#define RTOR_CONFIG_H

/* The map never changes size, so that a later release can take over a pinned one. */
#define RTOR_CONFIG_SLOTS 64

/* X(KEY, name, type, default, maximum, help). A setting's key is its place: only append. */
#define RTOR_SETTINGS(X)                                                        \
	X(RRTHRESH, rrthresh, NUMBER, 4, 1024,                                  \
	  "restart only while outstanding plus unsent segments are below this") \
	X(ENABLED, enabled, SWITCH, 1, 1, "off leaves every connection to its base algorithm")

enum rtor_key {
#define RTOR_X(KEY, ...) RTOR_KEY_##KEY,
	RTOR_SETTINGS(RTOR_X)
#undef RTOR_X
	RTOR_KEY_COUNT
};

#endif
