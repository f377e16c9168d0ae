// SPDX-License-Identifier: GPL-2.0
#include "groups.h"

#include "base/output.h"
#include "loader/figures.h"
#include "system/titles.h"

const char *const group_names[GROUPS] = { [GROUP_RTOR] = "with_rtor", [GROUP_CONTROL] = "control" };

static const char *const findings[] = {
	[NO_DIFFERENCE] = "no difference",
	[TOO_FEW_SAMPLES] = "too few samples yet",
	[BETTER] = "better",
	[WORSE] = "worse",
};

static const struct {
	const char *name, *key;
} quantiles[QUANTILES] = {
	[P50] = { "p50", "p50_us" },
	[P99] = { "p99", "p99_us" },
	[P999] = { "p99.9", "p999_us" },
};

static const struct {
	const char *option, *text;
} advices[] = {
	[ADVICE_WAIT] = { NULL, "That is too few samples yet to say what would help" },
	[ADVICE_TOO_LITTLE_LOSS] = { NULL,
				     "That is so little that neither --thin nor --dup is likely to help" },
	[ADVICE_TOO_MUCH_LOSS] = { NULL,
				   "That looks like congestion, so neither --thin nor --dup is likely to help" },
	[ADVICE_NOT_THIN] = { NULL,
			      "Most writes are large, so neither --thin nor --dup is likely to help" },
	[ADVICE_NO_TAIL] = { NULL,
			     "Stock TCP repairs those quickly, so neither --thin nor --dup is likely to help" },
	[ADVICE_THIN] = { "--thin",
			  "--thin is likely to help; on so short a path, --dup would add little" },
	[ADVICE_DUP] = { "--dup",
			 "--thin is likely to help, and --dup to save one more round trip for each loss" },
};

enum status groups_take(struct comparison *comparison, const struct instance *instance,
			const struct rules *rules, bool reset)
{
	static struct groups groups;
	const enum status status = figures_read(instance, rules, &groups, reset);

	compare_groups(comparison, &groups);
	return status;
}

static double packets_a_message(const struct summary *group)
{
	const __u64 writes =
		group->times[DELIVERY_MESSAGE].samples + group->times[DELIVERY_LARGE].samples;

	return writes ? (double)group->all.packets / (double)writes : 0;
}

static void print_row(FILE *to, const char *title, int decimals, double ours, double stock)
{
	fprintf(to, "  %-20s %14.*f %14.*f\n", title, decimals, ours, decimals, stock);
}

static void print_times(FILE *to, const char *title, const struct times *ours,
			const struct times *stock)
{
	print_row(to, title, 0, (double)ours->samples, (double)stock->samples);
	for (enum quantile q = 0; q < QUANTILES && ours->samples + stock->samples; q++) {
		fprintf(to, "    %-18s", quantiles[q].name);
		for (int i = 0; i < GROUPS; i++)
			if ((i ? stock : ours)->samples)
				fprintf(to, " %11.2f ms", (i ? stock : ours)->us[q] / 1e3);
			else
				fprintf(to, " %14s", "-");
		fputc('\n', to);
	}
}

static void print_verdict(FILE *to, const struct comparison *comparison, const struct rules *rules)
{
	const struct summary *ours = &comparison->group[GROUP_RTOR];
	const struct summary *stock = &comparison->group[GROUP_CONTROL];
	const enum delivery kind = comparison->delivery;
	const enum quantile q = comparison->quantile;

	if (rules_only_observe(rules))
		fprintf(to, "Loss: %.2f%% of the packets that it sends. %s.\n",
			100 * loss_of(stock), advices[advise(stock)].text);
	if (rules_only_observe(rules) && !ours->all.connections)
		return;
	if (comparison->finding >= BETTER)
		fprintf(to, "The %s of %s is %.1f ms with rtor, and %.1f ms without.\n",
			quantiles[q].name, kind == DELIVERY_LARGE ? "large writes" : "messages",
			ours->times[kind].us[q] / 1e3, stock->times[kind].us[q] / 1e3);
	else if (!rules_control_share(rules) && !stock->all.connections)
		fputs("There is no control group; attach with --share 50 to have one.\n", to);
	fprintf(to, "Verdict: %s.\n", findings[comparison->finding]);
}

void groups_print(FILE *to, const struct comparison *comparison, const struct rules *rules)
{
	const struct summary *ours = &comparison->group[GROUP_RTOR];
	const struct summary *stock = &comparison->group[GROUP_CONTROL];

	fprintf(to, "%s, with a share of %g%%. Times are from first leaving to the ACK.\n\n",
		title_of_cgroup(rules->cgroup).text, rules_percent(rules));
	fprintf(to, "  %-20s %14s %14s\n", "", "with rtor", "control");
	print_row(to, "connections", 0, (double)ours->all.connections,
		  (double)stock->all.connections);
	print_times(to, "samples", &ours->times[DELIVERY_MESSAGE], &stock->times[DELIVERY_MESSAGE]);
	print_times(to, "large writes", &ours->times[DELIVERY_LARGE],
		    &stock->times[DELIVERY_LARGE]);
	print_row(to, "packets", 0, (double)ours->all.packets, (double)stock->all.packets);
	print_row(to, "bytes", 0, (double)ours->all.bytes, (double)stock->all.bytes);
	print_row(to, "packets a message", 2, packets_a_message(ours), packets_a_message(stock));
	fputc('\n', to);
	print_verdict(to, comparison, rules);
}

static void put_times(json_object *to, const struct times *times)
{
	put_number(to, "samples", times->samples);
	for (enum quantile q = 0; q < QUANTILES; q++)
		put_number(to, quantiles[q].key, times->us[q]);
}

void groups_print_json(const struct comparison *comparison, const struct rules *rules)
{
	const struct summary *stock = &comparison->group[GROUP_CONTROL];
	json_object *report = json_object_new_object();

	put_text(report, "cgroup", rules->cgroup);
	put_fraction(report, "share", rules_percent(rules));
	for (enum group id = 0; id < GROUPS; id++) {
		const struct summary *group = &comparison->group[id];
		json_object *entry = put_object(report, group_names[id]);

		put_number(entry, "connections", group->all.connections);
		put_times(entry, &group->times[DELIVERY_MESSAGE]);
		put_number(entry, "packets", group->all.packets);
		put_number(entry, "bytes", group->all.bytes);
		put_fraction(entry, "packets_a_message", packets_a_message(group));
		put_times(put_object(entry, "large_writes"), &group->times[DELIVERY_LARGE]);
	}
	put_fraction(report, "loss_percent", 100 * loss_of(stock));
	put_text(report, "likely_to_help", advices[advise(stock)].option);
	put_text(report, "verdict", findings[comparison->finding]);
	print_json(report);
}
