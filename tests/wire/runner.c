// SPDX-License-Identifier: GPL-2.0
/* Picks the tests to run, and runs each in a process of its own. */
#include <err.h>
#include <fnmatch.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "wire.h"

/*
 * A guest's own kernel can hold the lab up, though seldom. A test that fails after that is tried
 * again, and its last failure counts.
 */
#define TELLING_STALL (3 * MS / 4)
#define ATTEMPTS 5

const char *wanted_tests;
bool skips_slow_tests;

/* A test's exit status. */
enum verdict {
	PASSED,
	CUT_SHORT, /* by err(), before cmocka could report it */
	FAILED,
	STALLED
};

/* A test that fails leaves its lab open. Its sockets would go on resending, and be counted. */
static void reset_connections_at_exit(void)
{
	const struct linger reset = { .l_onoff = 1 };

	for (int fd = STDERR_FILENO + 1; fd < FD_SETSIZE; fd++)
		setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
}

/* In a process group of its own, so that a failure leaves nothing behind for the next try. */
static enum verdict run_once(const char *group, const struct CMUnitTest *test, FILE *output)
{
	pid_t child = fork();
	int status;

	if (!child) {
		setpgid(0, 0);
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		dup2(fileno(output), STDOUT_FILENO);
		if (!_cmocka_run_group_tests(group, test, 1, NULL, NULL))
			exit(PASSED);
		reset_connections_at_exit();
		printf("# the machine stalled for up to %.1f ms\n", to_ms(worst_stall));
		exit(clock_is_virtual() && worst_stall > TELLING_STALL ? STALLED : FAILED);
	}
	if (child < 0 || waitpid(child, &status, 0) < 0)
		err(1, "run %s", test->name);
	kill(-child, SIGKILL);
	if (WIFEXITED(status) && WEXITSTATUS(status) != CUT_SHORT && WEXITSTATUS(status) <= STALLED)
		return WEXITSTATUS(status);
	fprintf(output, "not ok - %s\n# it was cut short\n", test->name);
	return FAILED;
}

/* Returns whether it failed. The output of a try that stalled is shown as a comment. */
static bool run_past_stalls(const char *group, const struct CMUnitTest *test)
{
	for (int attempt = 1;; attempt++) {
		FILE *output = tmpfile();
		enum verdict verdict;
		char line[1024];

		if (!output)
			err(1, "make a file for the output of %s", test->name);
		verdict = run_once(group, test, output);
		if (verdict == STALLED && attempt == ATTEMPTS)
			verdict = FAILED;
		for (rewind(output); fgets(line, sizeof(line), output);)
			if (verdict == STALLED)
				printf("# stalled: %s", line);
			else if (strncmp(line, "1..", 3) != 0 && strncmp(line, "# ok", 4) != 0)
				fputs(line, stdout);
		fclose(output);
		if (verdict != STALLED)
			return verdict == FAILED;
	}
}

int run_selected(const char *name, const struct CMUnitTest *tests, size_t count)
{
	const char *part = getenv("RTOR_PART") ?: "all";
	int failures = 0;

	cmocka_set_test_filter(wanted_tests && fnmatch(wanted_tests, name, 0) ? wanted_tests :
										NULL);
	for (const struct CMUnitTest *test = tests; test < tests + count; test++) {
		const int marks = test->initial_state ? *(const int *)test->initial_state : 0;

		if (!(marks & ON_REAL_CLOCK) == clock_is_virtual() &&
		    strcmp(part, marks & IS_SLOW ? "quick" : "rest") != 0 &&
		    !(skips_slow_tests && marks & IS_SLOW))
			failures += run_past_stalls(name, test);
	}
	return failures;
}
