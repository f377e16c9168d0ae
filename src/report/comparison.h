/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An attachment's two groups side by side, as pure functions.
 *
 * A quantile differs if the two groups' values are a fifth and a millisecond apart, and if their
 * shares of the times above the middle of the two differ by more than chance. A connection's times
 * are not independent, so chance is judged by how much that share varies among the batches.
 */
#ifndef RTOR_REPORT_COMPARISON_H
#define RTOR_REPORT_COMPARISON_H

#include <internal/figures.h>
#include <stdbool.h>

enum quantile {
	P50,
	P99,
	P999,
	QUANTILES
};

struct times {
	__u64 samples;
	__u32 us[QUANTILES]; /* 0 without samples */
};

struct summary {
	struct figures all;
	struct times times[DELIVERIES];
};

/* Of several, the last in this order counts. */
enum finding {
	NO_DIFFERENCE,
	TOO_FEW_SAMPLES,
	BETTER,
	WORSE,
};

struct comparison {
	struct summary group[GROUPS];
	enum finding finding;

	/* Where it is better or worse. */
	enum delivery delivery;
	enum quantile quantile;
};

void compare_groups(struct comparison *comparison, const struct groups *groups);

enum advice {
	ADVICE_WAIT,
	ADVICE_TOO_LITTLE_LOSS,
	ADVICE_TOO_MUCH_LOSS,
	ADVICE_NOT_THIN,
	ADVICE_NO_TAIL,
	ADVICE_THIN,
	ADVICE_DUP,
};

/* The share of a stock group's packets that were lost. */
double loss_of(const struct summary *stock);

/* What is likely to help it. */
enum advice advise(const struct summary *stock);

#endif
