// SPDX-License-Identifier: GPL-2.0
/* wire [PATTERN]: runs the wire tests, or those whose name or group matches. */
#include <err.h>
#include <stdio.h>

#include "wire.h"

int main(int argc, char **argv)
{
	int failed;

	if (!getenv("RTOR_NAME"))
		errx(2, "run this under scripts/sandbox");
	wanted_tests = argc > 1 ? argv[1] : NULL;
	setlinebuf(stdout);
	cmocka_set_message_output(CM_OUTPUT_TAP);
	failed = test_host() + test_rfc() + test_situations() + test_matrix() + test_thin() +
		 test_overlap() + test_harmless() + test_lossless() + test_outage() + test_live() +
		 test_observe() + test_gain() + test_claims() + test_groups() + test_patterns() +
		 test_brake() + test_middleboxes();
	skips_slow_tests = getenv("RTOR_ENGINE_ONLY");
	failed += test_copies() + test_young() + test_copies_harmless() + test_copies_own() +
		  test_copies_current() + test_fast_retransmit() + test_fixtures() + test_dsacks() +
		  test_redundancy() + test_flights() + test_redundancy_harmless() +
		  test_automatic();
	return !!failed;
}
