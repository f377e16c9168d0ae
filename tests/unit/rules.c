// SPDX-License-Identifier: GPL-2.0
#include "enrol/match.h"
#include "unit.h"

static void no_rule_matches_everything(void **state)
{
	static const struct rules none;
	const __u32 address[4] = { 1, 2, 3, 4 };

	assert_true(rules_match_ports(&none, 1, 2));
	assert_true(rules_match_peer(&none, address, false));
}

static void a_port_matches_at_either_end(void **state)
{
	static const struct rules web = { .ports = 2, .port = { 80, 443, 22 } };

	assert_true(rules_match_ports(&web, 443, 50000));
	assert_true(rules_match_ports(&web, 50000, 80));
	assert_false(rules_match_ports(&web, 22, 50000));
}

static void only_the_masked_bits_and_the_family_matter(void **state)
{
	uint64_t seed = 5;

	for (int i = 0; i < CASES; i++) {
		unsigned int word = random_between(&seed, 0, 3),
			     bit = 1U << random_between(&seed, 0, 31);
		struct prefix prefix = { .ipv4 = i & 1 };
		__u32 address[4];

		for (int j = 0; j < 4; j++) {
			address[j] = random_next(&seed);
			prefix.mask[j] = any_u32(&seed);
			prefix.address[j] = address[j] & prefix.mask[j];
		}
		assert_false(prefix_contains(&prefix, address, !prefix.ipv4));
		address[word] ^= bit;
		assert_int_equal(prefix_contains(&prefix, address, prefix.ipv4),
				 !(prefix.mask[word] & bit));
	}
}

int test_rules(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_rule_matches_everything),
		cmocka_unit_test(a_port_matches_at_either_end),
		cmocka_unit_test(only_the_masked_bits_and_the_family_matter),
	};

	return cmocka_run_group_tests_name("rules", tests, NULL, NULL);
}
