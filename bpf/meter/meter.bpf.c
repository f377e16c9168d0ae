// SPDX-License-Identifier: GPL-2.0
/*
 * Times data from its first leaving to its cumulative ACK, as a capture would. These two programs
 * see a cgroup's packets on their way out of a socket and into one, so they work alike with any
 * congestion control, and the control group needs none of ours. They change no packet and no
 * socket.
 *
 * Under nested attachments they see a packet more than once, and the second time find nothing new.
 */
#include "buckets.h"
#include "common/maps.h"
#include "common/packet.h"
#include "kernel/socket.h"
#include "meters.h"
#include "thin/sizes.h"

#define PASS 1

#define LARGEST_WRITE (1 << 20)

/* On Ethernet. Loopback's segments are so long that nearly any write would be small. */
#define FULL_SEGMENT 1460

/* The kernel sends the start of a large write before it has taken in the rest. */
#define SAME_WRITE_US 500

static __always_inline __u32 place_after(__u32 place)
{
	return place + 1 < MOST_TIMED ? place + 1 : 0;
}

static __always_inline void note_departure(struct meter *meter, struct departure departure)
{
	__u64 place = meter->sent.next;

	if (opaque(place) >= MOST_TIMED || place_after(place) == meter->acked.next)
		return;
	meter->departures[place] = departure;
	meter->sent.next = place_after(place);
}

/*
 * A write is large by its size alone. What is in flight depends on how soon losses are repaired, so
 * it would sort the two groups' data differently.
 */
static __always_inline void on_new_data(const struct __sk_buff *skb, struct meter *meter,
					const struct tcp_sock *tp, __u32 seq, __u32 end)
{
	const __u32 at_us = skb->tstamp / NSEC_PER_USEC, mss = tp->mss_cache;
	const bool is_small = tp->write_seq - seq <= THIN_SEGMENTS * at_most(mss, FULL_SEGMENT) &&
			      meter->sent.large_until_us - at_us > SAME_WRITE_US;

	meter->sent.end = end;
	if (is_small && !meter->sent.is_large) {
		for_at_most(i, (end - seq - 1) / mss, THIN_SEGMENTS)
			note_departure(meter, (struct departure){ seq + (i + 1) * mss, at_us,
								  DELIVERY_MESSAGE });
		note_departure(meter, (struct departure){ end, at_us, DELIVERY_MESSAGE });
		return;
	}
	if (!is_small && end - seq >= mss)
		meter->sent.large_until_us = at_us + SAME_WRITE_US;
	if (!meter->sent.is_large) {
		meter->sent.large_seq = seq;
		meter->sent.large_at_us = at_us;
	}
	meter->sent.is_large = tp->write_seq - end > fin_unacked((const void *)tp) &&
			       end - meter->sent.large_seq < LARGEST_WRITE;
	if (!meter->sent.is_large)
		note_departure(meter,
			       (struct departure){ end, meter->sent.large_at_us, DELIVERY_LARGE });
}

SEC("cgroup_skb/egress")
int rtor_meter_out(struct __sk_buff *skb)
{
	struct bpf_sock *any = skb->sk;
	struct meter *meter = any ? meter_find(any) : NULL;
	const struct tcp_sock *tp = meter ? bpf_skc_to_tcp_sock(any) : NULL;
	const struct tcp_header *tcp;
	__u32 tcp_offset, seq, end;

	if (!tp || tp->write_seq == meter->sent.end)
		return PASS;
	tcp = find_tcp(skb, 0, &tcp_offset);
	if (!tcp)
		return PASS;
	seq = bpf_ntohl(tcp->seq);
	end = seq + payload_length(skb, tcp, tcp_offset);

	/* Counted back from write_seq, as gigabytes may have passed while nothing measured. */
	if (end != seq && tp->write_seq - end < tp->write_seq - meter->sent.end)
		on_new_data(skb, meter, tp, seq, end);
	return PASS;
}

/* Global, so that the verifier goes through its search once. */
__noinline __u32 rtor_bucket_of(__u32 us, __u32 guess)
{
	return bucket_of(us, guess);
}

/* The oldest, if @ack covers it. Counted back, so that one from long ago seems covered. */
static __always_inline const struct departure *acked_departure(const struct meter *meter, __u32 ack)
{
	const __u32 from = meter->sent.end + 1;
	__u64 place = meter->acked.next;
	const struct departure *oldest;

	if (opaque(place) >= MOST_TIMED || place == meter->sent.next)
		return NULL;
	oldest = &meter->departures[place];
	return from - oldest->end < from - ack ? NULL : oldest;
}

/* Another processor may have shown us a place before its contents, which are then old ones. */
static __always_inline void add_time(struct meter *meter, struct figures *figures,
				     struct departure departure, __u32 now_us)
{
	const __u32 us = (now_us - departure.at_us) & 0x7fffffff;
	__u64 bucket = meter->acked.bucket = rtor_bucket_of(us, meter->acked.bucket);

	if (opaque(bucket) >= TIME_BUCKETS || !after(departure.end, meter->acked.end))
		return;
	meter->acked.end = departure.end;
	__sync_fetch_and_add(&figures->times[departure.delivery][bucket], 1);
	__sync_fetch_and_add(&figures->sum_us[departure.delivery], us);
}

/* A socket that connects again starts its totals afresh. */
static __always_inline void add_totals(struct meter *meter, struct figures *figures,
				       struct totals now)
{
	const struct totals before = meter->acked.totals;

	meter->acked.totals = now;
	if (after(before.packets, now.packets))
		return;
	__sync_fetch_and_add(&figures->packets, now.packets - before.packets);
	__sync_fetch_and_add(&figures->bytes, now.bytes - before.bytes);
	if (now.lost != before.lost)
		__sync_fetch_and_add(&figures->lost, (__s32)(now.lost - before.lost));
}

static __always_inline void on_ack(struct meter *meter, const struct tcp_sock *tp, __u32 ack)
{
	struct figures *figures = figures_find(meter->key);
	const __u32 now_us = bpf_ktime_get_ns() / NSEC_PER_USEC;
	const struct departure *departure;

	if (!figures)
		return;
	if ((__u32)figures->epoch != meter->acked.epoch)
		meter_enter(meter, tp, figures);
	add_totals(meter, figures, read_totals(tp));
	for (int i = 0; i < MOST_TIMED && (departure = acked_departure(meter, ack)); i++) {
		add_time(meter, figures, *departure, now_us);
		meter->acked.next = place_after(meter->acked.next);
	}
}

SEC("cgroup_skb/ingress")
int rtor_meter_in(struct __sk_buff *skb)
{
	struct bpf_sock *any = skb->sk;
	struct meter *meter = any ? meter_find(any) : NULL;
	const struct tcp_sock *tp = meter ? bpf_skc_to_tcp_sock(any) : NULL;
	const struct tcp_header *tcp;
	__u32 tcp_offset, ack;
	bool has_news;

	if (!tp)
		return PASS;

	/* TCP reads an ACK after us, so its DSACK shows only in the next packet's turn. */
	has_news = read_totals(tp).lost != meter->acked.totals.lost;
	tcp = has_news || meter->acked.next != meter->sent.next ? find_tcp(skb, 0, &tcp_offset) :
								  NULL;
	if (!tcp || !(tcp->flags & TCP_HAS_ACK))
		return PASS;

	/* Nor has TCP checked it. A FIN may have followed the last data. */
	ack = bpf_ntohl(tcp->ack);
	if (!after(ack, meter->sent.end + 1) && (has_news || acked_departure(meter, ack)))
		on_ack(meter, tp, ack);
	return PASS;
}
