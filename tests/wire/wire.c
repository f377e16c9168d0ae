// SPDX-License-Identifier: GPL-2.0
#include "wire.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <rtor/rtor.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

const char *const bases[3] = { "cubic", "reno", "bbr" };

const char *ours(const char *base)
{
	static char name[32];

	if (strcmp(base, "cubic") == 0)
		return getenv("RTOR_NAME");
	snprintf(name, sizeof(name), "%s_%s", getenv("RTOR_NAME"), base);
	return name;
}

bool engine_is_kfunc(void)
{
	return strcmp(getenv("RTOR_ENGINE") ?: "", "kfunc") == 0;
}

void shell(const char *command)
{
	if (system(command))
		fail_msg("failed: %s", command);
}

void rtor(const char *format, ...)
{
	char arguments[128], command[256];
	va_list args;

	va_start(args, format);
	vsnprintf(arguments, sizeof(arguments), format, args);
	va_end(args);
	snprintf(command, sizeof(command), RTOR_COMMAND "%s >/dev/null", arguments);
	shell(command);
}

void rtor_in(struct lab *lab, const char *arguments)
{
	char command[256];

	snprintf(command, sizeof(command), RTOR_COMMAND "%s >/dev/null 2>&1", arguments);
	netns_shell(&lab->netns[SENDER], command);
	lab_set_phase(lab);
}

void enter_cgroup(void)
{
	char command[128];

	snprintf(command, sizeof(command),
		 "mkdir -p " CGROUP " && echo %d >" CGROUP "/cgroup.procs", getpid());
	shell(command);
}

int open_pin(const char *name)
{
	char path[256];

	snprintf(path, sizeof(path), "%s/%s", getenv("RTOR_PIN_DIR"), name);
	return bpf_obj_get(path);
}

void set_directly(enum rtor_key key, uint32_t value)
{
	int fd = open_pin(RTOR_PIN_CONFIG);

	if (fd < 0) {
		rtor("%s", RTOR_LOAD);
		fd = open_pin(RTOR_PIN_CONFIG);
	}
	assert_int_equal(bpf_map_update_elem(fd, &(uint32_t){ key }, &value, BPF_ANY), 0);
	close(fd);
}

int restore_defaults(void **state)
{
#define X(KEY, name, type, initial, ...) set_directly(RTOR_KEY_##KEY, initial);
	RTOR_SETTINGS(X)
#undef X
	return 0;
}

json_object *rtor_report(const char *arguments)
{
	json_object *report;
	char command[256];
	FILE *output;

	snprintf(command, sizeof(command), RTOR_COMMAND "%s --json", arguments);
	output = popen(command, "r");
	report = output ? json_object_from_fd(fileno(output)) : NULL;
	assert_non_null(report);
	assert_int_equal(pclose(output), 0);
	return report;
}

/*
 * Straight from the map: in a guest, starting a program twice a scene takes longer than the scene.
 */
void take_counters(uint64_t counter[RTOR_COUNTER_COUNT])
{
	int fd = open_pin(RTOR_PIN_STATS), cpus = libbpf_num_possible_cpus();
	uint64_t slots[cpus][RTOR_STATS_SLOTS];
	const uint32_t key = 0;

	assert_int_equal(bpf_map_lookup_elem(fd, &key, slots), 0);
	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++) {
		counter[id] = 0;
		for (int cpu = 0; cpu < cpus; cpu++)
			counter[id] += slots[cpu][id];
	}
	memset(slots, 0, sizeof(slots));
	assert_int_equal(bpf_map_update_elem(fd, &key, slots, BPF_ANY), 0);
	close(fd);
}

static struct outcome measure(const struct lab *lab, uint32_t offset, unsigned int after)
{
	const struct segment *lost = lab_transmission(lab, offset, after);
	const struct segment *again = lab_transmission(lab, offset, after + 1);
	const struct segment *ack, *any = lost;

	if (!lost || !again)
		return (struct outcome){};
	while (!(++any)->resent)
		;
	ack = lab_ack_before(lab, again);
	return (struct outcome){ to_ms(again->time - lost->time),
				 to_ms(ack->time - lost->time),
				 ack->rto_us / 1e3,
				 ack->srtt_us / 1e3,
				 ack->ca_state,
				 to_ms(any->time - lost->time) };
}

/* Stock TCP plays without our hook. */
static struct lab *open_for(const char *algo, struct lab_config config)
{
	for (size_t i = 0; i < sizeof(bases) / sizeof(*bases); i++)
		if (!strcmp(algo, bases[i]))
			config.hook = NULL;
	return lab_open(&config);
}

static struct outcome play(const struct trial *trial, const char *algo, uint64_t *counter)
{
	struct outcome outcome;
	struct lab *lab;

	if (trial->prepare)
		shell(trial->prepare);
	if (counter)
		take_counters(counter);
	lab = open_for(algo, trial->lab);
	outcome = measure(lab, trial->scene(stream_open(lab, algo)), trial->after);
	lab_close(lab);
	if (counter)
		take_counters(counter);
	assert_true(outcome.resend > 0);
	return outcome;
}

struct result compare(const struct trial *trial)
{
	const char *base = trial->base ?: "cubic";
	struct result result;

	result.stock = play(trial, base, NULL);
	result.ours = play(trial, ours(trial->variant ?: base), result.counter);
	printf("# RTT %3.0f, ACK at %5.1f, RTO %3.0f: %s resent at %5.1f, ours at %5.1f\n",
	       trial->lab.path.rtt_ms, result.ours.ack, result.ours.rto, base, result.stock.resend,
	       result.ours.resend);
	return result;
}

static double measure_with(measuring_scene *scene, int argument, const struct lab_config *config,
			   const char *algo)
{
	struct lab *lab = open_for(algo, *config);
	const double figure = scene(stream_open(lab, algo), argument);

	lab_close(lab);
	return figure;
}

struct pair beside_cubic(measuring_scene *scene, int argument, const struct lab_config *config)
{
	struct pair pair;

	pair.stock = measure_with(scene, argument, config, "cubic");
	pair.ours = measure_with(scene, argument, config, ours("thin"));
	printf("# RTT %.0f, with %d: cubic %.2f, ours %.2f\n", config->path.rtt_ms, argument,
	       pair.stock, pair.ours);
	return pair;
}

void check_no_later(struct pair ms, const char *file, int line)
{
	check_between(ms.ours, 0, 1.05 * ms.stock + jiffy_ms(), "ours", file, line);
}

struct lab_config hooked(struct lab_config config)
{
	config.hook = getenv("RTOR_PIN_DIR");
	config.way_out = config.way_out ?: WAY_ETHERNET;
	return config;
}

void need_tool(const char *name)
{
	char command[64];

	snprintf(command, sizeof(command), "command -v %s >/dev/null", name);
	if (!system(command))
		return;
	snprintf(command, sizeof(command), "%s is not installed", name);
	skip_because(command);
}

double wheel_rounding(double timeout)
{
	double jiffies = timeout / jiffy_ms();

	/* A level has 64 slots, each as long as 8 of the level below. */
	return jiffy_ms() * (jiffies < 61 ? 1 : jiffies < 61 * 8 ? 8 : 64);
}

void check_between(double value, double low, double high, const char *what, const char *file,
		   int line)
{
	if (value >= low && value <= high)
		return;
	printf("# %s is %.2f, not within %.2f to %.2f\n", what, value, low, high);
	_fail(file, line);
}

void assert_at_rto(const struct outcome *ours)
{
	double late = 2 * jiffy_ms() +
		      (engine_is_kfunc() ? wheel_rounding(ours->rto - ours->ack) : jiffy_ms());

	assert_between(ours->resend, ours->rto, ours->rto + late);
}

void assert_restarted(const struct result *result)
{
	const struct outcome *stock = &result->stock;
	double full = stock->ack + stock->rto;

	assert_at_rto(&result->ours);
	assert_between(stock->resend, full, full + wheel_rounding(stock->rto) + jiffy_ms());
	assert_true(result->counter[RTOR_RESTART_EXACT] > 0);
}

void assert_as_stock(const struct result *result, enum rtor_counter reason)
{
	double stock = result->stock.resend;
	double spread = wheel_rounding(stock) + jiffy_ms();

	assert_between(result->ours.resend, stock - spread, stock + spread);
	if (reason != UNCOUNTED)
		assert_true(result->counter[reason] > 0);
}

unsigned int count_resent(const struct lab *lab)
{
	unsigned int resent = 0;

	for (size_t i = 0; i < lab->captured; i++)
		resent += lab->capture[i].resent;
	return resent;
}

double time_to_resend(const struct lab *lab, uint32_t offset, unsigned int nth)
{
	const struct segment *again = lab_transmission(lab, offset, nth);

	assert_non_null(again);
	return to_ms(again->time - lab_transmission(lab, offset, nth - 1)->time);
}

void skip_because(const char *reason)
{
	printf("# skipped: %s\n", reason);
	skip();
}
