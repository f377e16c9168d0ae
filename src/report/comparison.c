// SPDX-License-Identifier: GPL-2.0
#include "comparison.h"

#include <math.h>

#include "meter/buckets.h"

/* The share of the times that lie above each. */
static const double tails[QUANTILES] = { [P50] = 0.5, [P99] = 0.01, [P999] = 0.001 };

/* In each group, to judge at all; and to say that there is no difference. */
#define LEAST_BATCHES 3
#define LEAST_SAMPLES 50
#define ENOUGH_SAMPLES 1000

/* In standard errors: chance goes beyond this once in 200 times. */
#define BEYOND_CHANCE 2.8

static void add_batch(struct figures *all, const struct figures *batch)
{
	all->connections += batch->connections;
	all->packets += batch->packets;
	all->bytes += batch->bytes;
	all->lost += batch->lost;
	for (enum delivery kind = 0; kind < DELIVERIES; kind++) {
		all->sum_us[kind] += batch->sum_us[kind];
		for (int i = 0; i < TIME_BUCKETS; i++)
			all->times[kind][i] += batch->times[kind][i];
	}
}

static __u64 count_from(const __u64 times[TIME_BUCKETS], __u32 bucket)
{
	__u64 count = 0;

	while (bucket < TIME_BUCKETS)
		count += times[bucket++];
	return count;
}

/* Each is the middle of its bucket, so within 5%. */
static struct times read_times(const __u64 counts[TIME_BUCKETS])
{
	struct times times = { .samples = count_from(counts, 0) };

	for (enum quantile q = 0; q < QUANTILES && times.samples; q++) {
		__u32 bucket = 0;

		while ((double)count_from(counts, bucket + 1) > tails[q] * (double)times.samples)
			bucket++;
		times.us[q] = (bucket_bound(bucket) + bucket_bound(bucket + 1)) / 2 >> BOUND_SHIFT;
	}
	return times;
}

/* A group's share of the times from some bucket on. */
struct portion {
	double value, variance;
	double batches, connections;
};

static struct portion portion_from(const struct figures batch[BATCHES], const struct figures *all,
				   enum delivery kind, __u32 bucket)
{
	const double samples = (double)count_from(all->times[kind], 0);
	struct portion portion = { .value =
					   (double)count_from(all->times[kind], bucket) / samples };

	for (int i = 0; i < BATCHES; i++) {
		const double own = (double)count_from(batch[i].times[kind], 0);
		const double excess =
			(double)count_from(batch[i].times[kind], bucket) - portion.value * own;

		portion.batches += own > 0;
		portion.variance += excess * excess / (samples * samples);
	}
	portion.variance *= portion.batches / fmax(portion.batches - 1, 1);
	portion.variance = fmax(portion.variance, portion.value * (1 - portion.value) / samples);
	portion.connections = fmax((double)all->connections, portion.batches);
	return portion;
}

/*
 * How far apart chance can put two shares. A small group may happen to have none of the bad paths,
 * and then shows no spread of its own. So its connections are taken to vary as all do, at least.
 */
static double margin(const struct portion *a, const struct portion *b)
{
	const double pooled = (a->variance * a->connections * a->connections +
			       b->variance * b->connections * b->connections) /
			      (a->connections * b->connections);
	const double freedom = 2 * (fmin(a->batches, b->batches) - 1), z = BEYOND_CHANCE;

	/* Student's t, by the first terms of its series. */
	const double t = z + (pow(z, 3) + z) / (4 * freedom) +
			 (5 * pow(z, 5) + 16 * pow(z, 3) + 3 * z) / (96 * freedom * freedom);

	return t * sqrt(fmax(a->variance + b->variance, pooled));
}

static enum finding compare_quantile(const struct comparison *comparison,
				     const struct groups *groups, enum delivery kind,
				     enum quantile q)
{
	const struct summary *ours = &comparison->group[GROUP_RTOR];
	const struct summary *stock = &comparison->group[GROUP_CONTROL];
	const double our_us = ours->times[kind].us[q], stock_us = stock->times[kind].us[q];
	const double low_us = fmin(our_us, stock_us), high_us = fmax(our_us, stock_us);
	const __u32 middle = bucket_of((__u32)sqrt(low_us * high_us), 0);
	struct portion a, b;

	if (ours->times[kind].samples < LEAST_SAMPLES || stock->times[kind].samples < LEAST_SAMPLES)
		return TOO_FEW_SAMPLES;
	a = portion_from(groups->batch[GROUP_RTOR], &ours->all, kind, middle);
	b = portion_from(groups->batch[GROUP_CONTROL], &stock->all, kind, middle);
	if (fmin(a.batches, b.batches) < LEAST_BATCHES)
		return TOO_FEW_SAMPLES;
	if (high_us < 1.2 * low_us || high_us < low_us + 1000)
		return NO_DIFFERENCE;
	if (fabs(a.value - b.value) > margin(&a, &b))
		return a.value < b.value ? BETTER : WORSE;

	/* A quantile leaps where the slow times make up just its share. */
	return margin(&a, &b) < tails[q] / 2 ? NO_DIFFERENCE : TOO_FEW_SAMPLES;
}

static __u64 least_samples(const struct comparison *comparison, enum delivery kind)
{
	const __u64 ours = comparison->group[GROUP_RTOR].times[kind].samples;
	const __u64 stock = comparison->group[GROUP_CONTROL].times[kind].samples;

	return ours < stock ? ours : stock;
}

void compare_groups(struct comparison *comparison, const struct groups *groups)
{
	static const enum quantile order[] = { P99, P50, P999 };
	enum delivery usual;

	*comparison = (struct comparison){};
	for (enum group group = 0; group < GROUPS; group++) {
		struct summary *summary = &comparison->group[group];

		for (int i = 0; i < BATCHES; i++)
			add_batch(&summary->all, &groups->batch[group][i]);
		for (enum delivery kind = 0; kind < DELIVERIES; kind++)
			summary->times[kind] = read_times(summary->all.times[kind]);
	}
	usual = least_samples(comparison, DELIVERY_LARGE) >
				least_samples(comparison, DELIVERY_MESSAGE) ?
			DELIVERY_LARGE :
			DELIVERY_MESSAGE;
	if (least_samples(comparison, usual) < ENOUGH_SAMPLES)
		comparison->finding = TOO_FEW_SAMPLES;

	/* What is rare can show a difference, but does not hold the verdict up. */
	for (int i = 0; i < DELIVERIES * QUANTILES; i++) {
		const enum delivery kind = i / QUANTILES;
		const enum quantile q = order[i % QUANTILES];
		const enum finding finding = compare_quantile(comparison, groups, kind, q);

		if (finding <= comparison->finding ||
		    (finding == TOO_FEW_SAMPLES && (kind != usual || q == P999)))
			continue;
		comparison->finding = finding;
		comparison->delivery = kind;
		comparison->quantile = q;
	}
}

double loss_of(const struct summary *stock)
{
	return stock->all.lost > 0 ? (double)stock->all.lost / fmax((double)stock->all.packets, 1) :
				     0;
}

/* Below this p99.9 does not show a loss, and above that the brake is on; see brake/rule.h. */
#define LEAST_LOSS 0.001
#define MOST_LOSS 0.12

/* A held copy takes one more round trip, and a twin 5 ms at most. */
#define WORTH_A_TWIN_US 10000

enum advice advise(const struct summary *stock)
{
	const struct times *messages = &stock->times[DELIVERY_MESSAGE];

	if (stock->all.packets < ENOUGH_SAMPLES / 2)
		return ADVICE_WAIT;
	if (loss_of(stock) < LEAST_LOSS)
		return ADVICE_TOO_LITTLE_LOSS;
	if (loss_of(stock) > MOST_LOSS)
		return ADVICE_TOO_MUCH_LOSS;
	if (messages->samples <= stock->times[DELIVERY_LARGE].samples)
		return ADVICE_NOT_THIN;
	if (messages->us[P999] < 2 * messages->us[P50])
		return ADVICE_NO_TAIL;
	return messages->us[P50] < WORTH_A_TWIN_US ? ADVICE_THIN : ADVICE_DUP;
}
