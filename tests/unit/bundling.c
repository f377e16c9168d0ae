// SPDX-License-Identifier: GPL-2.0
/* A bundle's headers must be those that TCP would have written for the longer segment. */
#include "dup/bundling.h"

#include <string.h>

#include "unit.h"

struct description {
	bool ipv6;
	uint64_t seed; /* for all that is not given here */
	uint32_t seq, length;
	uint8_t flags;
	uint8_t options[40];
	size_t option_size;
};

static void put(uint8_t *at, uint32_t value, size_t size)
{
	while (size--)
		*at++ = value >> 8 * size;
}

static uint32_t sum_of(const uint8_t *bytes, size_t size, uint32_t sum)
{
	for (size_t i = 0; i < size; i++)
		sum += i % 2 ? bytes[i] : bytes[i] << 8;
	while (sum > 0xffff)
		sum -= 0xffff;
	return sum;
}

/* From RFCs 791, 8200 and 9293, with the checksum left for the device to finish. */
static struct headers write_headers(struct description packet)
{
	const size_t ip_size = packet.ipv6 ? 40 : 20, tcp_size = 20 + packet.option_size;
	uint8_t bytes[100], *tcp = bytes + ip_size;
	struct headers headers = {};

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = random_next(&packet.seed);
	if (packet.ipv6) {
		bytes[0] = 0x60 | (bytes[0] & 15);
		put(bytes + 4, tcp_size + packet.length, 2);
	} else {
		bytes[0] = 0x45;
		put(bytes + 2, ip_size + tcp_size + packet.length, 2);
		put(bytes + 10, 0, 2);
		put(bytes + 10, ~sum_of(bytes, ip_size, 0), 2);
	}
	put(tcp + 4, packet.seq, 4);
	put(tcp + 12, tcp_size / 4 << 12 | packet.flags, 2);
	put(tcp + 16,
	    sum_of(bytes + (packet.ipv6 ? 8 : 12), packet.ipv6 ? 32 : 8,
		   6 + tcp_size + packet.length),
	    2);
	memcpy(tcp + 20, packet.options, packet.option_size);

	for (size_t i = 0; i < ip_size; i += 2)
		headers.ip[i / 2] = bytes[i] << 8 | bytes[i + 1];
	for (size_t i = 0; i < sizeof(headers.tcp); i += 2)
		headers.tcp[i / 2] = tcp[i] << 8 | tcp[i + 1];
	return headers;
}

static void add_option(struct description *packet, uint8_t kind, uint8_t size)
{
	memcpy(packet->options + packet->option_size, (uint8_t[]){ 1, 1, kind, size }, 4);
	packet->option_size += 2 + size;
}

static struct description any_packet(uint64_t *seed)
{
	struct description packet = { random_chance(seed, 0.5), random_next(seed), any_u32(seed),
				      random_between(seed, 1, 730),
				      random_chance(seed, 0.5) ? 0x10 : 0x18 };

	if (random_chance(seed, 0.5))
		add_option(&packet, 8, 10);
	if (random_chance(seed, 0.3))
		add_option(&packet, 5, 2 + 8 * random_between(seed, 1, 2));
	return packet;
}

static void extending_gives_the_headers_of_the_longer_segment(void **state)
{
	uint64_t seed = 1;

	for (int i = 0; i < CASES; i++) {
		struct description packet = any_packet(&seed);
		struct headers headers = write_headers(packet), longer;
		uint16_t bytes = random_between(&seed, 1, LARGEST_BUNDLE - packet.length);

		assert_true(can_extend(&headers));
		extend(&headers, bytes);
		packet.seq -= bytes;
		packet.length += bytes;
		longer = write_headers(packet);
		assert_memory_equal(&headers, &longer, sizeof(headers));
	}
}

static void any_other_option_or_flag_or_a_finished_checksum_rules_it_out(void **state)
{
	uint64_t seed = 2;

	for (int i = 0; i < CASES; i++) {
		struct description packet = any_packet(&seed);
		uint8_t kind = random_between(&seed, 9, 255),
			flag = 1 << random_between(&seed, 0, 7);
		struct headers headers;

		if (i % 4 == 0)
			add_option(&packet, kind, 6);
		else if (i % 4 == 1)
			packet.flags ^= flag == 0x08 ? 0x20 : flag;
		headers = write_headers(packet);
		if (i % 4 == 2)
			headers.tcp[TCP_SUM] ^= random_between(&seed, 1, 0xffff);
		else if (i % 4 == 3)
			headers.ip[0] = random_between(&seed, 0x46, 0x4f) << 8;
		assert_false(can_extend(&headers));
	}
}

static void a_bundle_fits_a_segment_and_takes_only_what_is_there(void **state)
{
	uint64_t seed = 3;

	assert_int_equal(prefix_size((struct earlier){ 500, 100, 400 }, 112, 1448), 100);
	assert_int_equal(prefix_size((struct earlier){ 1460, 1460, 5000 }, 112, 1448), 1336);
	for (int i = 0; i < CASES; i++) {
		const struct earlier earlier = { any_u32(&seed), any_u32(&seed), any_u32(&seed) };
		const uint64_t size = any_u32(&seed), mss = any_u32(&seed);
		const __u32 prefix = prefix_size(earlier, size, mss);

		assert_true(prefix <= earlier.kept && prefix <= earlier.unacked);
		assert_true(!prefix || (size + prefix <= mss && size + prefix <= LARGEST_BUNDLE));
	}
}

int test_bundling(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(extending_gives_the_headers_of_the_longer_segment),
		cmocka_unit_test(any_other_option_or_flag_or_a_finished_checksum_rules_it_out),
		cmocka_unit_test(a_bundle_fits_a_segment_and_takes_only_what_is_there),
	};

	return cmocka_run_group_tests_name("bundling", tests, NULL, NULL);
}
