// SPDX-License-Identifier: GPL-2.0
#include "reach.h"

#include <internal/jiffies.h>
#include <internal/rto_min.h>
#include <limits.h>
#include <stdio.h>

#include "base/output.h"
#include "system/module.h"
#include "system/probe.h"

#define MAX_WARNINGS 4

/* The kfunc engine has only the first. */
static const char *const limits[] = {
	"when no ACK arrives, as after a lone lost segment (rtor_thin is for that)",
	"without SACK or tail loss probes (from Linux 6.15 it can, on an RTO above a second)",
	"with more than one segment outstanding (on short paths the kernel's probe is earlier)",
	"in Disorder, Recovery or Loss, nor in CWR unless the base is BBR",
	"on a route that locks rto_min, or with kernel TLS on Linux 6.1",
	"for rtor_thin: without timestamps, or to give a stream that turns thick its stock RTO back",
	"for rtor_thin: below a floor of 44 ms while data flows both ways, or with Fast Open's black-hole detection",
};

static size_t count_limits(enum engine engine)
{
	return engine == ENGINE_KFUNC ? 1 : ARRAY_SIZE(limits);
}

/* What the other engine would change. */
static const char *trade(enum engine engine)
{
	if (engine == ENGINE_KFUNC)
		return "needs no module, but is exact only on short paths with SACK and one segment outstanding";
	return "would be exact at any RTT, with several segments outstanding, without SACK and in every state";
}

/* The longest RTT at which the earliest timeout that we can steer to still precedes the RTO. */
static unsigned int partial_rtt_ms(void)
{
	unsigned int hz = kernel_hz();

	if (!kernel_probe_heeds_rto_min())
		return 0;
	return jiffies_to_us(RTO_MIN_HIGHEST(hz) - RTO_MIN_LOWEST, hz) / 1000;
}

/* For an exact restart, two round trips must fit into the same time. */
static unsigned int exact_rtt_ms(void)
{
	return partial_rtt_ms() / 2;
}

static unsigned long tcp_sysctl(const char *name, unsigned long absent)
{
	unsigned long value;
	char path[128], text[32];

	snprintf(path, sizeof(path), "/proc/sys/net/ipv4/%s", name);
	return read_text(path, text, sizeof(text)) && parse_number(text, INT_MAX, &value) ? value :
											    absent;
}

/* What, in this kernel or network namespace, stops the bpf engine altogether. */
static size_t find_warnings(enum engine engine, const char *warnings[MAX_WARNINGS])
{
	unsigned long probes = tcp_sysctl("tcp_early_retrans", 3);
	unsigned int hz = kernel_hz();
	size_t count = 0;

	if (engine != ENGINE_BPF)
		return 0;
	if (!kernel_probe_heeds_rto_min())
		warnings[count++] =
			"this kernel's version lacks the fix 1c2709cfff1d, so the engine cannot restart a timer (rtor_thin still acts); use Linux 6.1.60, 6.5.9 or later, or the kfunc engine";
	if (!tcp_sysctl("tcp_sack", 1))
		warnings[count++] =
			"net.ipv4.tcp_sack is off, so the engine cannot act; set it to 1";
	if (probes != 3 && probes != 4)
		warnings[count++] =
			"net.ipv4.tcp_early_retrans turns tail loss probes off, so the engine cannot act; set it to 3";
	if (!rto_min_restorable(us_to_jiffies(tcp_sysctl("tcp_rto_min_us", 200000), hz), hz))
		warnings[count++] =
			"net.ipv4.tcp_rto_min_us is not within 2 jiffies to 200 ms, so the engine cannot act; set it to 200000";
	return count;
}

void reach_print_warnings(enum engine engine)
{
	const char *warnings[MAX_WARNINGS];
	size_t count = find_warnings(engine, warnings);

	for (size_t i = 0; i < count; i++)
		printf("warning: %s\n", warnings[i]);
}

void reach_print(enum engine engine)
{
	enum engine other = engine_other(engine);
	const char *why = engine_obstacle(other);

	printf("engine: %s\n", engine_name(engine));
	if (engine == ENGINE_BPF && !partial_rtt_ms())
		puts("  restarts no timer on this kernel; see the warning above");
	else if (engine == ENGINE_BPF)
		printf("  restarts exactly up to an RTT of about %u ms, and partly up to %u ms\n",
		       exact_rtt_ms(), partial_rtt_ms());
	else
		puts("  restarts exactly on every path");
	for (size_t i = 0; i < count_limits(engine); i++)
		printf("  cannot act %s\n", limits[i]);
	printf("other engine: %s\n  %s\n", engine_name(other), trade(engine));
	if (why)
		printf("  unavailable: %s\n", why);
}

void reach_to_json(json_object *report, enum engine engine)
{
	enum engine other = engine_other(engine);
	const char *warnings[MAX_WARNINGS], *why = engine_obstacle(other);
	size_t count = find_warnings(engine, warnings);
	json_object *member;

	put_text(report, "engine", engine_name(engine));
	if (engine == ENGINE_BPF) {
		put_number(report, "exact_rtt_ms", exact_rtt_ms());
		put_number(report, "partial_rtt_ms", partial_rtt_ms());
	}
	member = put_array(report, "cannot_act");
	for (size_t i = 0; i < count_limits(engine); i++)
		put_text(member, NULL, limits[i]);
	member = put_array(report, "warnings");
	for (size_t i = 0; i < count; i++)
		put_text(member, NULL, warnings[i]);

	member = put_object(report, "other_engine");
	put_text(member, "name", engine_name(other));
	put_text(member, "difference", trade(engine));
	put_bool(member, "available", !why);
	put_text(member, "reason", why);
}
