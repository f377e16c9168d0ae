// SPDX-License-Identifier: GPL-2.0
/* The option parser under a fuzzer. tests/wire/fixtures.c has the examples. */
#include "copy/dsack.h"

#include <string.h>

#include "unit.h"

#define ACK 0x02020202

/* Mostly options as they should be, with small numbers in them, and then a few bytes spoilt. */
static __u32 make_up(struct options *options, uint64_t *seed)
{
	static const __u8 kinds[][2] = { { 1, 1 },  { 1, 1 },	{ 8, 10 }, { 5, 10 }, { 5, 18 },
					 { 5, 26 }, { 19, 18 }, { 30, 8 }, { 0, 1 } };
	const __u32 size = 4 * random_between(seed, 0, MOST_OPTION_BYTES / 4);

	for (size_t i = 0; i < sizeof(options->bytes); i++)
		options->bytes[i] = random_between(seed, 0, 3);
	for (__u32 at = 0; at < size;) {
		const __u8 *kind = kinds[random_between(seed, 0, 8)];

		options->bytes[at] = kind[0];
		options->bytes[at + 1] = kind[1];
		at += kind[1];
	}
	while (random_chance(seed, 0.3))
		options->bytes[random_between(seed, 0, MOST_OPTION_BYTES - 1)] = any_u32(seed);
	return size;
}

/* As a receiver would. Returns the bytes of its SACK blocks, or -1 if it finds anything odd. */
static int read_blocks(const __u8 *bytes, __u32 size, __u8 *blocks)
{
	int length = 0;

	for (__u32 at = 0; at < size && bytes[at]; at += bytes[at] == 1 ? 1 : bytes[at + 1]) {
		if (bytes[at] == 1)
			continue;
		if ((bytes[at] != 5 && bytes[at] != 8) || bytes[at + 1] < 2 ||
		    at + bytes[at + 1] > size)
			return -1;
		if (bytes[at] == 5) {
			memcpy(blocks + length, bytes + at + 2, bytes[at + 1] - 2);
			length += bytes[at + 1] - 2;
		}
	}
	return length;
}

static void only_the_first_block_of_plain_options_ever_goes(void **state)
{
	unsigned int removed = 0;
	uint64_t seed = 1;

	for (int i = 0; i < 5 * CASES; i++) {
		struct options before, after;
		const __u32 size = make_up(&before, &seed);
		__u8 were[MOST_OPTION_BYTES] = {}, are[MOST_OPTION_BYTES] = {};
		struct dsack dsack = {};
		int length;

		if (!find_sack(&before, size, &dsack) || !read_dsack(&before, ACK, &dsack) ||
		    !dsack.may_change)
			continue;
		after = before;
		remove_dsack(&after, &dsack);
		length = read_blocks(before.bytes, size, were) - BLOCK_SIZE;
		assert_true(length >= 0 && dsack.at + 2 + BLOCK_SIZE <= size);
		assert_int_equal(read_blocks(after.bytes, size, are), length);
		assert_memory_equal(are, were + BLOCK_SIZE, length);
		assert_int_equal(word_at(were + 4), dsack.range.end);
		memcpy(after.bytes + dsack.at, before.bytes + dsack.at, 2 + BLOCK_SIZE);
		assert_memory_equal(&after, &before, sizeof(before));
		removed++;
	}
	assert_true(removed > 1000);
}

int test_dsack(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_the_first_block_of_plain_options_ever_goes),
	};

	return cmocka_run_group_tests_name("dsack", tests, NULL, NULL);
}
