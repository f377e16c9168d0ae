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
#define RTOR_SETTINGS(X)                                                                           \
	X(RRTHRESH, rrthresh, NUMBER, 4, 1024,                                                     \
	  "restart only while outstanding plus unsent segments are below this")                    \
	X(ENABLED, enabled, SWITCH, 1, 1, "off leaves every connection to its base algorithm")     \
	X(THIN, thin, SWITCH, 0, 1, "give rtor_reno and rtor_bbr the mechanisms of rtor_thin")     \
	X(THIN_DETECT, thin_detect, SWITCH, 1, 1, "use those only while a stream is thin")         \
	X(THIN_FLOOR, thin_floor, SWITCH, 1, 1, "lower the floor under the RTO")                   \
	X(THIN_LEARN, thin_learn, SWITCH, 1, 1, "learn that floor; off fixes it at floor_min_ms")  \
	X(THIN_LINEAR, thin_linear, SWITCH, 1, 1, "do not back off for the first few timeouts")    \
	X(THIN_FIRST_SIGN, thin_first_sign, SWITCH, 1, 1,                                          \
	  "without SACK, resend on the first duplicate ACK")                                       \
	X(FLOOR_MIN_MS, floor_min_ms, NUMBER, 0, 200, "the lowest floor")                          \
	X(FLOOR_MAX_MS, floor_max_ms, NUMBER, 200, 200, "the highest floor")                       \
	X(THIN_WINDOW, thin_window, SWITCH, 1, 1, "after a loss, count the least window in bytes") \
	X(THIN_OVERLAP, thin_overlap, SWITCH, 1, 1,                                                \
	  "keep a probe from resending the wrong segment")                                         \
	X(SCTP_TRUE_RWND, sctp_true_rwnd, SWITCH, 0, 1,                                            \
	  "SCTP: advertise only what the memory holds")                                            \
	X(SCTP_COUNT_HEADERS, sctp_count_headers, SWITCH, 0, 1,                                    \
	  "SCTP: count chunk headers against the congestion window")                               \
	X(COPIES, copies, SWITCH, 1, 1,                                                            \
	  "on a hooked device, repair thin streams with held copies")                              \
	X(COPY_TRIES, copy_tries, NUMBER, 12, 15, "the most copies of one segment")                \
	X(COPY_MEMORY_KB, copy_memory_kb, NUMBER, 65536, 1048576,                                  \
	  "the most that each hooked device holds")                                                \
	X(PEER_MEMORY_S, peer_memory_s, NUMBER, 600, 86400,                                        \
	  "how long a peer's RTT and ACK delay are remembered")                                    \
	X(OUTAGE_PROBE_S, outage_probe_s, NUMBER, 60, 600,                                         \
	  "on a hooked device, keep trying for this long in an outage")                            \
	X(DUP, dup, SWITCH, 0, 1, "give rtor_reno and rtor_bbr the mechanisms of rtor_dup")        \
	X(DUP_ALWAYS, dup_always, SWITCH, 0, 1,                                                    \
	  "send redundancy also on a path that shows no loss")                                     \
	X(DUP_LINGER, dup_linger, NUMBER, 1000, 60000,                                             \
	  "for how many segments after a loss it is sent")                                         \
	X(DUP_DELAY_US, dup_delay_us, NUMBER, 5000, 100000,                                        \
	  "the longest time from a segment to its twin")                                           \
	X(DUP_BUDGET_KB, dup_budget_kb, NUMBER, 256, 1048576,                                      \
	  "the most redundancy a second for one connection")                                       \
	X(DUP_HOST_KB, dup_host_kb, NUMBER, 2048, 1048576, "and for all together")

enum rtor_key {
#define RTOR_X(KEY, ...) RTOR_KEY_##KEY,
	RTOR_SETTINGS(RTOR_X)
#undef RTOR_X
	RTOR_KEY_COUNT
};

#endif
