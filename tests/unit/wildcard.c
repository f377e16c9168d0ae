// SPDX-License-Identifier: GPL-2.0
#include "enrol/wildcard.h"

#include <fnmatch.h>

#include "unit.h"

#define LONGEST 8

static void make_up(char text[LONGEST + 1], const char *alphabet, int letters, uint64_t *seed)
{
	int length = (int)random_between(seed, 0, LONGEST);

	for (int i = 0; i < length; i++)
		text[i] = alphabet[random_between(seed, 0, letters - 1)];
	text[length] = '\0';
}

static void it_agrees_with_fnmatch_and_ends_in_time(void **state)
{
	uint64_t seed = 1;

	for (int i = 0; i < CASES; i++) {
		char pattern[LONGEST + 1], name[LONGEST + 1];
		enum wildcard_verdict verdict = WILDCARD_OPEN;
		struct wildcard match = {};

		make_up(pattern, "ab\\*?", 5, &seed);
		make_up(name, "ab\\*", 4, &seed);
		for (int step = 0; step < (LONGEST + 1) * (LONGEST + 1) && !verdict; step++)
			verdict = wildcard_step(&match, pattern[match.pattern_at],
						name[match.name_at]);
		assert_int_equal(verdict, fnmatch(pattern, name, FNM_NOESCAPE) ? WILDCARD_DIFFERS :
										 WILDCARD_MATCHES);
	}
}

int test_wildcard(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(
		it_agrees_with_fnmatch_and_ends_in_time) };

	return cmocka_run_group_tests_name("wildcard", tests, NULL, NULL);
}
