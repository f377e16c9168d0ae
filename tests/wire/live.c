// SPDX-License-Identifier: GPL-2.0
/* What an operator does while connections are up. */
#include "wire.h"

#define BPFTOOL_RRTHRESH(bytes) \
	"bpftool map update pinned \"$RTOR_PIN_DIR/config\" key 0 0 0 0 value " bytes

static const char *while_connected;

/* Figure 1, with the command between the warm-up and the loss. */
static uint32_t scene_with_command(struct stream *stream)
{
	warm_up(stream, 2);
	shell(while_connected);
	lab_run(stream->lab, 10);
	lab_set_phase(stream->lab);
	worst_stall = 0; /* the idle lab's wait for the command does not count */
	return lose_last_of(stream, 3);
}

static struct result run_while_connected(const char *before, const char *command)
{
	while_connected = command;
	return compare(&(struct trial){ scene_with_command, .lab = AT(80, 40), .prepare = before });
}

static void bpftool_retunes_a_live_connection(void **state)
{
	struct result result;

	result = run_while_connected(BPFTOOL_RRTHRESH("0 0 0 0"), BPFTOOL_RRTHRESH("6 0 0 0"));
	assert_restarted(&result);

	result = run_while_connected(BPFTOOL_RRTHRESH("6 0 0 0"), BPFTOOL_RRTHRESH("0 0 0 0"));
	assert_as_stock(&result, RTOR_SKIP_TOO_MANY);
}

static void the_largest_rrthresh_is_safe(void **state)
{
	struct result result;

	result = run_while_connected(NULL, BPFTOOL_RRTHRESH("255 255 255 255"));
	assert_restarted(&result);
}

static void switching_off_reaches_a_live_connection(void **state)
{
	struct result result;

	result = run_while_connected(RTOR_COMMAND "set enabled on", RTOR_COMMAND "set enabled off");
	assert_as_stock(&result, UNCOUNTED);
}

/* An instance of another name takes its place, for the counters to be read from. */
static void unloading_leaves_a_live_connection_as_cubic(void **state)
{
	const char *own = RTOR_COMMAND "unload >/dev/null && " RTOR_COMMAND RTOR_LOAD " >/dev/null";
	struct result result;

	result = run_while_connected(own, RTOR_COMMAND "unload >/dev/null && " RTOR_COMMAND
						       "load --name other >/dev/null");
	shell(own);
	assert_as_stock(&result, UNCOUNTED);
}

static void the_next_load_gives_it_its_restarts_back(void **state)
{
	struct result result;

	result = run_while_connected(NULL, RTOR_COMMAND
				     "unload >/dev/null && " RTOR_COMMAND RTOR_LOAD " >/dev/null");
	assert_restarted(&result);
}

static void a_live_connection_still_restarts_after_an_upgrade(void **state)
{
	struct result result;

	result = run_while_connected(
		RTOR_COMMAND "reload >/dev/null",
		"build/tests/bin/rtor-next --pin-dir \"$RTOR_PIN_DIR\" reload >/dev/null");
	assert_restarted(&result);
}

int test_live(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(bpftool_retunes_a_live_connection),
		wire_test(the_largest_rrthresh_is_safe),
		wire_test(switching_off_reaches_a_live_connection),
		slow_test(a_live_connection_still_restarts_after_an_upgrade),
		wire_test(unloading_leaves_a_live_connection_as_cubic),
		slow_test(the_next_load_gives_it_its_restarts_back),
	};

	return run_group("live", tests);
}
