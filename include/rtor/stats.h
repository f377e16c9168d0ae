/* SPDX-License-Identifier: GPL-2.0 */
/* The map rtor_stats: a per-CPU array with one struct rtor_stats, under key 0. */
#ifndef RTOR_STATS_H
#define RTOR_STATS_H

#include <linux/types.h>

/* The value never changes size, so that a later release can take over a pinned map. */
#define RTOR_STATS_SLOTS 128

/*
 * X(ID, name, help). A counter's slot is its place: only append.
 *
 * While rtor is enabled, an ACK of a whole segment or more that leaves another outstanding adds to
 * exactly one of the restart_* and skip_* counters.
 */
#define RTOR_COUNTERS(X)                                                                           \
	X(RESTART_EXACT, restart_exact, "timers set to RTO - T_earliest")                          \
	X(RESTART_PARTIAL, restart_partial, "timers moved earlier, but not all the way")           \
	X(SHORTENED_US, shortened_us, "time taken off timers")                                     \
	X(SKIP_TOO_MANY, skip_too_many, "outstanding plus unsent segments reached rrthresh")       \
	X(SKIP_NOT_POSITIVE, skip_not_positive, "RTO - T_earliest was not positive")               \
	X(SKIP_PROBE_EARLIER, skip_probe_earlier,                                                  \
	  "the kernel's own timer was as early or earlier")                                        \
	X(SKIP_NO_SACK, skip_no_sack, "cannot act: the connection has no SACK")                    \
	X(SKIP_STATE, skip_state, "cannot act: congestion state was not Open")                     \
	X(SKIP_LOCKED_ROUTE, skip_locked_route, "cannot act: the route locks rto_min")             \
	X(SKIP_PROBES_OFF, skip_probes_off, "cannot act: tail loss probes are off")                \
	X(SKIP_SEVERAL, skip_several, "cannot act: more than one segment was outstanding")         \
	X(SKIP_LONG_RTT, skip_long_rtt, "cannot act: two round trips take as long as the RTO")     \
	X(SKIP_RTO_MIN, skip_rto_min, "cannot act: rto_min is not within 2 jiffies to 200 ms")     \
	X(SKIP_REFUSED, skip_refused, "the kernel did not move the timer as asked")                \
	X(SKIP_NO_MEMORY, skip_no_memory, "no memory for the connection's state")                  \
	X(FIRED, fired, "restarted timers that expired and sent a retransmission")                 \
	X(NEEDLESS, needless, "of those, the ones that a DSACK or an undo proved needless")        \
	X(SAVED_US, saved_us, "how much sooner those that were needed left, in all")               \
	X(SAVED_UPTO_4MS, saved_upto_4ms, "fired, and saved up to 4 ms")                           \
	X(SAVED_UPTO_8MS, saved_upto_8ms, "more, up to 8 ms")                                      \
	X(SAVED_UPTO_16MS, saved_upto_16ms, "more, up to 16 ms")                                   \
	X(SAVED_UPTO_32MS, saved_upto_32ms, "more, up to 32 ms")                                   \
	X(SAVED_UPTO_64MS, saved_upto_64ms, "more, up to 64 ms")                                   \
	X(SAVED_UPTO_128MS, saved_upto_128ms, "more, up to 128 ms")                                \
	X(SAVED_UPTO_256MS, saved_upto_256ms, "more, up to 256 ms")                                \
	X(SAVED_UPTO_512MS, saved_upto_512ms, "more, up to 512 ms")                                \
	X(SAVED_UPTO_1024MS, saved_upto_1024ms, "more, up to 1024 ms")                             \
	X(SAVED_MORE, saved_more, "more than that")                                                \
	X(ENROLLED, enrolled, "connections given an algorithm by an attachment")                   \
	X(ENROL_OWN_CHOICE, enrol_own_choice, "matching connections that had one chosen already")  \
	X(ENROL_FAILED, enrol_failed, "matching connections for which the kernel refused it")      \
	X(TRACE_DROPPED, trace_dropped, "events that `rtor trace` was too slow for")               \
	X(SKIP_SUPERSEDED, skip_superseded, "the next ACK came before the kfunc engine could act") \
	X(THIN_ENTERED, thin_entered, "times that a stream became thin")                           \
	X(THIN_LEFT, thin_left, "times that one became thick")                                     \
	X(FLOOR_LOWERED, floor_lowered, "times that a floor left the stock value")                 \
	X(FLOOR_RAISED, floor_raised, "times that one was sent back to it")                        \
	X(THIN_NEEDLESS, thin_needless, "of those fired, the ones whose original was only late")   \
	X(THIN_LINEAR, thin_linear, "timeouts that did not back off")                              \
	X(THIN_FIRST_SIGN, thin_first_sign, "retransmissions on the first duplicate ACK")          \
	X(THIN_CANNOT_LOWER, thin_cannot_lower, "cannot act: connections whose floor must stay")   \
	X(THIN_CANNOT_RESEND, thin_cannot_resend, "cannot act: first duplicate ACKs without SACK") \
	X(THIN_STRETCHED, thin_stretched, "always 0: rtor lengthens no timer")                     \
	X(THIN_WINDOW_KEPT, thin_window_kept,                                                      \
	  "cuts of a window that stopped at its least in bytes")                                   \
	X(THIN_OVERLAP, thin_overlap, "resends of the oldest segment in place of a probe")         \
	X(SCTP_RESTARTS, sctp_restarts, "SCTP: waits cut to RTO - T_earliest")                     \
	X(SCTP_SKIP_TOO_MANY, sctp_skip_too_many, "SCTP: the packets reached rrthresh")            \
	X(SCTP_SKIP_NOT_POSITIVE, sctp_skip_not_positive,                                          \
	  "SCTP: RTO - T_earliest was not positive")                                               \
	X(SCTP_FIRED, sctp_fired, "SCTP: copies sent before the stock timer expired")              \
	X(SCTP_SAVED_US, sctp_saved_us, "SCTP: how much sooner those that were needed left")       \
	X(SCTP_DUPLICATES, sctp_duplicates, "SCTP: chunks that the peer reported as duplicates")   \
	X(SCTP_THIN_FLOOR, sctp_thin_floor, "SCTP: copies sent under the lower minimum RTO")       \
	X(SCTP_THIN_LINEAR, sctp_thin_linear, "SCTP: copies whose wait had not backed off")        \
	X(SCTP_THIN_FIRST_SIGN, sctp_thin_first_sign, "SCTP: gap reports acted on at once")        \
	X(SCTP_SPARED, sctp_spared, "SCTP: as sctp_fired; no copy counts as an error")             \
	X(SCTP_ENROLLED, sctp_enrolled, "SCTP: associations opted in by an attachment")            \
	X(SCTP_NO_MEMORY, sctp_no_memory, "SCTP: cannot act: no room for an association's state")  \
	X(SCTP_WINDOW_CUT, sctp_window_cut,                                                        \
	  "SCTP: SACKs that advertised less than the kernel would")                                \
	X(SCTP_HEADERS_COUNTED, sctp_headers_counted,                                              \
	  "SCTP: congestion windows that grew because headers filled them")                        \
	X(THIN_FIRED, thin_fired, "retransmissions that the thin-stream mechanisms made sooner")   \
	X(THIN_SAVED_US, thin_saved_us, "estimate: how much sooner those that were needed left")   \
	X(THIN_SAVED_UPTO_4MS, thin_saved_upto_4ms, "fired, and saved up to 4 ms")                 \
	X(THIN_SAVED_UPTO_8MS, thin_saved_upto_8ms, "more, up to 8 ms")                            \
	X(THIN_SAVED_UPTO_16MS, thin_saved_upto_16ms, "more, up to 16 ms")                         \
	X(THIN_SAVED_UPTO_32MS, thin_saved_upto_32ms, "more, up to 32 ms")                         \
	X(THIN_SAVED_UPTO_64MS, thin_saved_upto_64ms, "more, up to 64 ms")                         \
	X(THIN_SAVED_UPTO_128MS, thin_saved_upto_128ms, "more, up to 128 ms")                      \
	X(THIN_SAVED_UPTO_256MS, thin_saved_upto_256ms, "more, up to 256 ms")                      \
	X(THIN_SAVED_UPTO_512MS, thin_saved_upto_512ms, "more, up to 512 ms")                      \
	X(THIN_SAVED_UPTO_1024MS, thin_saved_upto_1024ms, "more, up to 1024 ms")                   \
	X(THIN_SAVED_MORE, thin_saved_more, "more than that")                                      \
	X(COPY_HELD, copy_held, "packets that were held")                                          \
	X(COPY_SENT, copy_sent, "copies sent; they count in thin_fired too")                       \
	X(COPY_NEEDLESS, copy_needless, "of those, the ones whose original was only late")         \
	X(COPY_LOSS_EVENTS, copy_loss_events, "losses that copies or redundancy made up for")      \
	X(COPY_NO_ROOM, copy_no_room, "cannot act: the queue had no room for it")                  \
	X(COPY_FAILED, copy_failed, "cannot act: the kernel refused a clone or a copy")            \
	X(COPY_NO_MEMORY, copy_no_memory, "cannot act: no room for a connection's state")          \
	X(COPY_HANDSHAKES, copy_handshakes, "copies of a SYN or SYN-ACK")                          \
	X(COPY_PROBES, copy_probes, "timeouts in an outage that were kept from backing off")       \
	X(PEER_KNOWN, peer_known, "connections that started from what was known of their peer")    \
	X(DUP_TWINS, dup_twins, "extra packets: segments sent a second time")                      \
	X(DUP_BUNDLES, dup_bundles, "segments that also carried the data before them")             \
	X(DUP_BYTES, dup_bytes, "extra bytes of both, with IP and TCP headers")                    \
	X(DUP_HIDDEN, dup_hidden, "lost segments that a twin or a bundle made up for")             \
	X(DUP_SAVED_US, dup_saved_us, "estimate: how much sooner than stock TCP's resends")        \
	X(DUP_PAUSED_ECN, dup_paused_ecn, "pauses for an ECN mark")                                \
	X(DUP_PAUSED_QUEUE, dup_paused_queue, "pauses for a queue on the path")                    \
	X(DUP_PAUSED_LOSS, dup_paused_loss, "pauses for too much loss")                            \
	X(DUP_BUNDLES_STOPPED, dup_bundles_stopped,                                                \
	  "times that bundles stopped for being lost or not reported")                             \
	X(DUP_NO_BUDGET, dup_no_budget, "cannot act: dup_budget_kb or dup_host_kb was used up")    \
	X(DUP_NO_SACK, dup_no_sack, "cannot act: segments of a connection without SACK")           \
	X(DUP_CANNOT_BUNDLE, dup_cannot_bundle,                                                    \
	  "cannot act: a signature, option or flag ruled a bundle out")                            \
	X(COPY_BATCHED, copy_batched, "always 0: no packets share a clone")                        \
	X(COPY_OUTDATED, copy_outdated, "cannot act: a header could not be brought up to date")    \
	X(BRAKED, braked, "cannot act: extra packets that the brake held back")                    \
	X(COPY_DETOURS, copy_detours, "new flow hashes, to get off a bad path")                    \
	X(NAT_ACKS, nat_acks, "ACKs sent so that a NAT keeps the connection")                      \
	X(COPY_DSACKS, copy_dsacks,                                                                \
	  "DSACKs of copies, twins and bundles that were kept from the kernel")                    \
	X(ENROL_OTHER_BASE, enrol_other_base, "cannot act: left with an algorithm such as DCTCP")  \
	X(ENROL_CONTROL, enrol_control, "connections left stock, as a control group")              \
	X(LOST_ACK, lost_ack, "of those fired, the ones that made up for a lost ACK")              \
	X(THIN_LOST_ACK, thin_lost_ack, "of those fired, the ones that made up for a lost ACK")    \
	X(COPY_LOST_ACK, copy_lost_ack, "copies that made up for a lost ACK")

enum rtor_counter {
#define RTOR_X(ID, ...) RTOR_##ID,
	RTOR_COUNTERS(RTOR_X)
#undef RTOR_X
	RTOR_COUNTER_COUNT
};

/* The saved_upto_* counters and saved_more are a histogram, whose bounds double from this. So are
 * those with thin_ before them. */
#define RTOR_SAVED_FIRST_BOUND_US 4000

struct rtor_stats {
#define RTOR_X(ID, name, ...) __u64 name;
	RTOR_COUNTERS(RTOR_X)
#undef RTOR_X
#ifdef __bpf__
	/* Padding has no name in BTF, which keeps the spare slots out of `bpftool map dump`. */
} __attribute__((aligned(RTOR_STATS_SLOTS * sizeof(__u64))));
#else
	__u64 spare[RTOR_STATS_SLOTS - RTOR_COUNTER_COUNT];
};
#endif

#endif
