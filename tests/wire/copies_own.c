// SPDX-License-Identifier: GPL-2.0
/*
 * A held packet shares nothing with TCP, the application or another connection. The lab checks
 * every byte that arrives, and a guest fails if its kernel complains.
 */
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netpacket/packet.h>
#include <string.h>
#include <unistd.h>

#include "wire.h"

#define RTT_MS 20

/* A connection from before an upgrade gets none, and is left to its engine. */
static bool gets_copies = true;

static struct lab *open_dropping_host(void)
{
	struct lab_config config = hooked((struct lab_config){
		.path = { RTT_MS, ACKS_PROMPT }, .way_out = WAY_VETH, .sysctl = { "tcp_ecn=1" } });
	struct lab *lab = lab_open(&config);

	netns_shell(&lab->netns[SENDER], QDISC_WITH_FULL_BAND);
	lab_set_phase(lab);
	return lab;
}

static struct stream *open_warm(struct lab *lab)
{
	struct stream *stream = stream_open(lab, ours("thin"));

	send_messages(stream, WARM_MESSAGES);
	return stream;
}

static void send_and_lose(struct stream *stream, uint32_t bytes)
{
	stream_lose_all(stream, true);
	stream_send(stream, SENDER, bytes);
	stream_lose_all(stream, false);
}

/* The receiver reads late, and so joins the copy to what follows, with any page that it has too
 * many. */
static void assert_arrives_with_a_copy(struct stream *stream)
{
	uint64_t counter[RTOR_COUNTER_COUNT];

	take_counters(counter);
	end_read_by_itself(&stream->end[RECEIVER], false);
	lab_run(stream->lab, 3 * RTT_MS);
	end_read_by_itself(&stream->end[RECEIVER], true);
	stream_settle(stream);
	take_counters(counter);
	assert_int_equal(counter[RTOR_COPY_SENT] > 0, gets_copies);
}

/* TCP cuts the write in two when it tries again. */
static void drop_a_large_write(struct stream *stream)
{
	for (int gap_ms = 1; gap_ms < RTT_MS; gap_ms += 6) {
		send_paced(stream, 1, MESSAGE_SIZE, gap_ms);
		send_into_full_band(stream, 2800);
		stream_settle(stream);
		lab_run(stream->lab, 5 * RTT_MS);
	}
	assert_int_equal(stream->end[RECEIVER].received, stream->end[SENDER].queued);
}

static void drop_one_and_lose_the_other(struct stream *x, struct stream *y)
{
	send_into_full_band(x, MESSAGE_SIZE);
	send_and_lose(y, MESSAGE_SIZE);
	stream_send(x, SENDER, 300);
	stream_send(y, SENDER, 1000);
	assert_arrives_with_a_copy(y);
	stream_settle(x);
}

/* Of five writes, the host drops the second, and the path loses the second and third. */
static void drop_and_lose_among_five(struct stream *stream)
{
	send_segments(stream, 1);
	send_into_full_band(stream, full_segment(stream));
	send_and_lose(stream, full_segment(stream));
	send_segments(stream, 2);
	assert_arrives_with_a_copy(stream);
}

static void the_host_may_drop_a_write_of_several_segments(void **state)
{
	struct lab *lab = open_dropping_host();

	drop_a_large_write(open_warm(lab));
	lab_close(lab);
}

static void a_copy_holds_no_bytes_of_a_connection_that_sent_at_the_same_time(void **state)
{
	struct lab *lab = open_dropping_host();

	for (int trial = 0; trial < 4; trial++) {
		struct stream *x = open_warm(lab);

		drop_one_and_lose_the_other(x, open_warm(lab));
	}
	lab_close(lab);
}

static void nor_any_that_its_own_has_written_since(void **state)
{
	struct lab *lab = open_dropping_host();

	drop_and_lose_among_five(open_warm(lab));
	lab_close(lab);
}

/* $RTOR is that release, and $RTOR_UPGRADE today's binary. */
static void a_reload_from_the_last_release_makes_its_live_connections_safe(void **state)
{
	struct lab *lab = open_dropping_host();
	struct stream *streams[4];
	unsigned long dsacks, twins;

	for (int i = 0; i < 4; i++)
		streams[i] = open_warm(lab);
	netns_shell(
		&lab->netns[SENDER],
		"\"$RTOR_UPGRADE\" load --pin-dir \"$RTOR_PIN_DIR\" >/dev/null && "
		"\"$RTOR_UPGRADE\" reload --pin-dir \"$RTOR_PIN_DIR\" >/dev/null && "
		"[ \"$(ip -br link | grep -o '^[a-z]*rtor' | xargs)\" = 'dummyrtor dummyrtor' ]");
	lab_set_phase(lab);
	gets_copies = false;
	drop_a_large_write(streams[0]);
	drop_one_and_lose_the_other(streams[1], streams[2]);
	drop_and_lose_among_five(streams[3]);

	/* A new connection has the new programs, on the ingress too. */
	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	dsacks = netns_counter(&lab->netns[SENDER], "TCPDSACKIgnoredDubious");
	twins = netns_counter(&lab->netns[RECEIVER], "TCPDSACKOldSent");
	send_paced(stream_open(lab, ours("dup")), 10, MESSAGE_SIZE, 200);
	assert_true(netns_counter(&lab->netns[RECEIVER], "TCPDSACKOldSent") >= twins + 10);
	assert_int_equal(netns_counter(&lab->netns[SENDER], "TCPDSACKIgnoredDubious"), dsacks);
	lab_close(lab);
}

/* Of the first message, for which the wait is longest. */
static double time_to_complete(struct stream *stream, int bytes)
{
	struct end *end = &stream->end[SENDER];
	int64_t start;

	end->writes = BY_ZERO_COPY;
	start = now_ns();
	send_paced(stream, 1, bytes, 300);
	assert_true(end->completed_at > start);
	return to_ms(end->completed_at - start);
}

static void a_zero_copy_send_completes_at_its_ack(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(24, ACKS_PROMPT));

	for (int bytes = 100; bytes <= 10000; bytes *= 10) {
		const struct pair ms = beside_cubic(time_to_complete, bytes, &config);

		assert_between(ms.ours, 24, ms.stock + 0.5);
	}
}

/* Each packet's buffer is rounded up to a power of two, and that is what counts. */
static void a_packet_is_charged_for_all_of_its_buffer(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(100, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = open_warm(lab);
	uint64_t counter[RTOR_COUNTER_COUNT];

	set_directly(RTOR_KEY_COPY_MEMORY_KB, 12);
	lab_run(lab, 200);
	take_counters(counter);
	for (int i = 0; i < 4; i++)
		stream_send(stream, SENDER, full_segment(stream));
	take_counters(counter);
	assert_int_equal(counter[RTOR_COPY_HELD], 2);
	assert_int_equal(counter[RTOR_COPY_NO_ROOM], 2);
	lab_close(lab);
}

static void keep_first(struct packet *packet, void *context)
{
	struct packet *kept = context;

	if (!kept->size)
		*kept = *packet;
}

/* On both ends of the pair. */
static void put_on_the_pair(const struct lab *lab, const struct packet *packet, uint32_t mark)
{
	struct sockaddr_ll to = { AF_PACKET, htons(ETHERTYPE_IP), .sll_halen = ETH_ALEN,
				  .sll_addr = { LAB_MAC } };
	struct if_nameindex *devices;
	int fd, ends = 0;

	netns_enter(&lab->netns[SENDER]);
	fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	devices = if_nameindex();
	netns_leave();
	assert_non_null(devices);
	assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_MARK, &mark, sizeof(mark)), 0);
	for (const struct if_nameindex *device = devices; device->if_index; device++) {
		if (!strstr(device->if_name, "rtor"))
			continue;
		to.sll_ifindex = (int)device->if_index;
		sendto(fd, packet->bytes, packet->size, 0, (void *)&to, sizeof(to));
		ends++;
	}
	assert_int_equal(ends, 2);
	if_freenameindex(devices);
	close(fd);
}

/* The frame is a segment that a connection is missing, and its mark is that connection's key. */
static void a_frame_that_is_not_the_hooks_own_has_no_effect(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));
	struct lab *other = lab_open(&config), *lab = lab_open(&config);
	struct stream *stream = open_warm(lab);
	const uint64_t packets = other->packets_from[SENDER];
	struct packet lost = {};
	uint64_t cookie = 0;

	getsockopt(stream->end[SENDER].fd, SOL_SOCKET, SO_COOKIE, &cookie,
		   &(socklen_t){ sizeof(cookie) });
	set_directly(RTOR_KEY_COPY_TRIES, 1);
	lab->link.path.loss = 1;
	lab->link.path.script = keep_first;
	lab->link.path.context = &lost;
	send_paced(stream, 1, MESSAGE_SIZE, 2 * RTT_MS);
	assert_int_equal(count_resent(lab), 1);

	put_on_the_pair(other, &lost, cookie);
	put_on_the_pair(lab, &lost, cookie);
	lab_run(other, RTT_MS);
	lab_run(lab, RTT_MS);
	assert_int_equal(other->packets_from[SENDER], packets);
	assert_int_equal(count_resent(lab), 1);
	lab_close(other);
	lab_close(lab);
}

int test_copies_own(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(the_host_may_drop_a_write_of_several_segments),
		wire_test(a_copy_holds_no_bytes_of_a_connection_that_sent_at_the_same_time),
		wire_test(nor_any_that_its_own_has_written_since),
		slow_test(a_frame_that_is_not_the_hooks_own_has_no_effect),
		slow_test(a_zero_copy_send_completes_at_its_ack),
		slow_test(a_packet_is_charged_for_all_of_its_buffer),
	};
	const struct CMUnitTest upgrade[] = {
		slow_test(a_reload_from_the_last_release_makes_its_live_connections_safe),
	};

	return getenv("RTOR_UPGRADE") ? run_group("upgrade", upgrade) :
					run_group("copies_own", tests);
}
