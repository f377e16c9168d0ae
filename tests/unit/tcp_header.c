// SPDX-License-Identifier: GPL-2.0
#include "copy/tcp_header.h"
#include "unit.h"

/* Ports, sequence number 0x11112222 and ACK number 0x33334444; then the size and flags. */
#define START 1, 2, 0x1111, 0x2222, 0x3333, 0x4444
#define RENEWED 1, 2, 0x1111, 0x2222, 0x3333, 0x5555

#define OLD_TIMESTAMP 0x0101, 0x080a, 0, 7, 0, 8
#define NEW_TIMESTAMP 0x0101, 0x080a, 0xaaaa, 0xbbbb, 0xcccc, 0xdddd
#define SACK 0x0101, 0x050a, 9, 9, 9, 9
#define NO_SACK 0x0101, 0x0101, 0x0101, 0x0101, 0x0101, 0x0101
#define MD5 0x0101, 0x1312, 9, 9, 9, 9, 9, 9, 9, 9
#define MPTCP 0x1e08, 0x2001, 9, 9

static const struct present later = { 0x33335555, 600, 0xaaaabbbb, 0xccccdddd };
static const struct present nothing_new = { 0x33334444, 600, 0xaaaabbbb, 0xccccdddd };

static size_t size_of(const struct whole_header *header)
{
	return TCP_SIZE + options_size(header->tcp);
}

static void a_plain_header_gets_the_present_and_loses_its_sack_blocks(void **state)
{
	static const struct whole_header cases[][2] = {
		{ { { START, 0x5018, 500, 77 } }, { { RENEWED, 0x5018, 600, 77 } } },
		{ { { START, 0x8019, 500, 77, 0, OLD_TIMESTAMP } },
		  { { RENEWED, 0x8019, 600, 77, 0, NEW_TIMESTAMP } } },
		{ { { START, 0x8038, 500, 77, 3, SACK } },
		  { { RENEWED, 0x8038, 600, 77, 3, NO_SACK } } },
		{ { { START, 0xb0d8, 500, 77, 0, OLD_TIMESTAMP, SACK } },
		  { { RENEWED, 0xb018, 600, 77, 0, NEW_TIMESTAMP, NO_SACK } } },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		struct whole_header header = cases[i][0];

		assert_true(renew(&header, &later));
		assert_memory_equal(&header, &cases[i][1], size_of(&cases[i][1]));
	}
}

static void it_echoes_congestion_that_has_been_seen_since(void **state)
{
	struct whole_header header = { { START, 0x5098 } };

	assert_true(renew(&header, &(struct present){ .ece = TCP_ECE }));
	assert_int_equal(header.tcp[TCP_FLAGS], 0x5058);
}

static void one_that_may_overtake_keeps_its_own_timestamp(void **state)
{
	struct whole_header header = { { START, 0x8018, 500, 77, 0, OLD_TIMESTAMP } };

	assert_true(
		renew(&header, &(struct present){ .clock = 70, .echo = 80, .may_overtake = true }));
	assert_int_equal(long_word(&header.tcp[TCP_CLOCK]), 7);
	assert_int_equal(long_word(&header.tcp[TCP_ECHO]), 80);
}

static void any_other_is_left_alone_and_fit_only_while_it_is_true(void **state)
{
	static const struct {
		struct whole_header header;
		bool has_accecn, is_fit;
	} cases[] = {
		{ { { START, 0xa018, 500, 77, 0, MD5 } }, .is_fit = true },
		{ { { START, 0xa018, 500, 77, 0, OLD_TIMESTAMP, MPTCP } }, .is_fit = true },
		{ { { START, 0x8158, 500, 77, 0, OLD_TIMESTAMP } }, true, true },
		{ { { START, 0xa098, 500, 77, 0, MD5 } } },
		{ { { START, 0xd018, 500, 77, 0, MD5, SACK } } },
		{ { { START, 0xd018, 500, 77, 0, OLD_TIMESTAMP, SACK, MPTCP } } },
		{ { { START, 0xb158, 500, 77, 0, OLD_TIMESTAMP, SACK } }, true },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		struct present same = nothing_new, other = later;
		struct whole_header header = cases[i].header;

		same.has_accecn = other.has_accecn = cases[i].has_accecn;
		assert_int_equal(renew(&header, &same), cases[i].is_fit);
		assert_false(renew(&header, &other));
		assert_memory_equal(&header, &cases[i].header, sizeof(header));
	}
}

static void the_window_ends_no_later_than_the_one_that_tcp_has_offered(void **state)
{
	assert_int_equal(window_field(1000, 65536, 1000, 7), 512);
	assert_int_equal(window_field(1000, 65536, 1001, 7), 511);
	assert_int_equal(window_field(0xfffffff0, 1000, 84, 0), 900);
	assert_int_equal(window_field(1000, 100, 1101, 0), 0);
	assert_int_equal(window_field(1000, 70000, 1000, 0), 65535);
}

int test_tcp_header(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_plain_header_gets_the_present_and_loses_its_sack_blocks),
		cmocka_unit_test(it_echoes_congestion_that_has_been_seen_since),
		cmocka_unit_test(one_that_may_overtake_keeps_its_own_timestamp),
		cmocka_unit_test(any_other_is_left_alone_and_fit_only_while_it_is_true),
		cmocka_unit_test(the_window_ends_no_later_than_the_one_that_tcp_has_offered),
	};

	return cmocka_run_group_tests_name("tcp header", tests, NULL, NULL);
}
