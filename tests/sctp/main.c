// SPDX-License-Identifier: GPL-2.0
/* sctp [PATTERN]: runs the SCTP tests, or those whose names match. */
#include <err.h>
#include <stdio.h>

#include "sctp.h"

struct assoc *open_at(double rtt_ms, struct assoc_config config)
{
	return assoc_open(lab_open(&(struct lab_config)AT(rtt_ms, ACKS_LINUX)), &config);
}

static double play(scene_fn *scene, double rtt_ms, struct assoc_config config)
{
	struct assoc *assoc = open_at(rtt_ms, config);
	double time = scene(assoc);

	close_with_lab(assoc);
	return time;
}

struct both play_both(scene_fn *scene, double rtt_ms, struct assoc_config config)
{
	struct both both;

	take_counters(both.counter);
	both.ours = play(scene, rtt_ms, config);
	take_counters(both.counter);
	config.restart = config.thin = false;
	both.stock = play(scene, rtt_ms, config);
	printf("# RTT %.0f: stock %.5g, ours %.5g\n", rtt_ms, both.stock, both.ours);
	return both;
}

int main(int argc, char **argv)
{
	if (!getenv("RTOR_SCTP") || !getenv("RTOR_NAME") || !clock_is_virtual())
		errx(2, "run this under scripts/vm and scripts/sandbox, with RTOR_SCTP=1");
	wanted_tests = argc > 1 ? argv[1] : NULL;
	setlinebuf(stdout);
	cmocka_set_message_output(CM_OUTPUT_TAP);
	return !!(test_restart() + test_thin_sctp() + test_lossless() + test_outages() +
		  test_extensions() + test_options() + test_small());
}
